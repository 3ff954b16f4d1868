"""Checkpoints: an interrupted run ends as the uninterrupted one does, and a resume refuses what would not."""

import json
import os
import random
import shutil
import signal
import time

import pytest

from launch import ROOT, SEQUENTIAL, Layout, assert_refused, execute, weft
from live import Live, answer_in, call, checkpoints, command, read_json, succeed

OFFICE = ["run", "office"]
NETLIST = ROOT / "configs/circuits/multiplier.bench"

# Each could go on for hours. The tests choose the end once they have seen how far a run has got.
ENDLESS = {
    "phold": ["--config", "configs/phold-small.toml"],
    "logic": ["--netlist", NETLIST, "--random-vectors", 1000000],
    "traffic": ["--config", "configs/traffic-small.toml"],
    "pcs": ["--config", "configs/pcs-small.toml"],
    "epidemic": ["--config", "configs/epidemic-small.toml"],
    "dragonfly": ["--config", "configs/dragonfly-small.toml"],
    "combat": ["--config", "configs/combat-small.toml"],
    "goal": ["--network", "dragonfly", "--hosts", 64, "--steps", 100, "--bytes", 1e9],
}
# Eight kills for each model.
KILLED = [Layout(3, 1), *[SEQUENTIAL, Layout(1, 2), Layout(1, 3)] * 2, Layout(2, 1)]


def resume(folder, *options, **how):
    return call("resume", folder, *options, own=True, **how)


def office_answer(tmp_path, end):
    succeed(*OFFICE, "--end", end, "--run-dir", tmp_path / "whole", "--output", tmp_path / "whole.csv")
    return answer_in(tmp_path / "whole")


@pytest.fixture
def office(tmp_path):
    """A run directory with checkpoints at times 10 and 20."""
    folder = tmp_path / "run"
    succeed(*OFFICE, "--end", 10, "--run-dir", folder, "--output", tmp_path / "out.csv")
    succeed("resume", folder, "--end", 20, own=True)
    return folder


@pytest.mark.parametrize("model", ENDLESS)
def test_signals_kills_and_changes_of_layout_leave_the_result_alone(tmp_path, monkeypatch, model):
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")
    chance = random.Random(model)
    folder = tmp_path / "run"
    arguments = ["run", model, *ENDLESS[model]]
    with Live(*arguments, "--end", 1e9, "--run-dir", folder, "--output", tmp_path / "out",
              "--checkpoint-every", "10ms", layout=Layout(2, 2)) as live:
        live.until_past(folder)
        os.kill(live.ranks()[chance.randrange(2)], signal.SIGUSR1)
        live.wait(75)
    assert read_json(folder / "summary.json")["stop_reason"] == "signal"

    for kill, layout in enumerate(KILLED):
        partition = chance.choice(["block", "round-robin"])
        with Live("resume", folder, "--partition", partition, layout=layout) as live:
            live.until_logged("running ")
            time.sleep(chance.uniform(0, 0.03))
            victim = chance.randrange(layout.ranks)
            if kill % 3 == 1:
                victim = 0
                live.freeze(victim, (folder / "checkpoint.tmp").exists)
            live.kill(victim)
        assert kill % 3 != 1 or (folder / "checkpoint.tmp").exists()

    assert call("resume", folder, "--max-wall", "1ms").code == 75
    end = 1.1 * read_json(folder / "summary.json")["gvt"]
    succeed("resume", folder, "--end", end)
    assert answer_in(folder) == weft(*arguments, "--end", end).answer()
    assert len(checkpoints(folder)) == 2 and not (folder / "checkpoint.tmp").exists()
    walls = [float(row.split(",")[0]) for row in (folder / "samples.csv").read_text().splitlines()[1:]]
    assert walls == sorted(walls)


def test_every_shipped_model_is_interrupted():
    listed = execute(command(["models"])[:2]).stdout.splitlines()
    assert {line.split()[0] for line in listed} == set(ENDLESS)


def test_output_trace_and_profile_go_on_with_nothing_lost_or_repeated(tmp_path):
    def files(name):
        return [word for kind in ("output", "trace", "profile")
                for word in (f"--{kind}", tmp_path / f"{name}.{kind}")]

    folder = tmp_path / "run"
    succeed(*OFFICE, "--end", 60, *files("whole"))
    succeed(*OFFICE, "--end", 20, "--run-dir", folder, *files("first"), layout=Layout(1, 2))
    for kind in ("output", "trace"):
        with open(tmp_path / f"first.{kind}", "a") as file:
            file.write("written after the checkpoint, by a run that was then killed")
    assert resume(folder, "--end", 40, layout=Layout(3, 1)).code == 0
    assert resume(folder, "--end", 60, *files("copy")).code == 0
    for kind in ("output", "trace", "profile"):
        assert (tmp_path / f"copy.{kind}").read_bytes() == (tmp_path / f"whole.{kind}").read_bytes(), kind

    description = read_json(tmp_path / "copy.trace.json")
    heading, *rows = (tmp_path / "copy.trace").read_text().splitlines()
    assert heading == "# sLP,sTS,rLP,rTS"
    assert description["event_data"] == {"file_name": str(tmp_path / "copy.trace"), "total_events": len(rows),
                                         "format": ["sLP", "sTS", "rLP", "rTS"]}


def test_two_lps_on_two_ranks_of_two_threads(tmp_path):
    folder = tmp_path / "run"
    arguments = ["run", "phold", "--lps", 2]
    with Live(*arguments, "--end", 1e12, "--run-dir", folder, "--checkpoint-every", "2ms",
              "--output", tmp_path / "out", layout=Layout(2, 2)) as live:
        live.until(lambda: any(path.name >= "checkpoint-00000005" for path in checkpoints(folder)))
        live.until_past(folder)
        live.process.send_signal(signal.SIGUSR1)
        live.wait(75)
    end = read_json(folder / "summary.json")["gvt"] + 10
    succeed("resume", folder, "--end", end)
    assert answer_in(folder) == weft(*arguments, "--end", end).answer()


def test_nine_lps_on_seven_threads_restored_a_hundred_times(tmp_path):
    folder = tmp_path / "run"
    succeed(*OFFICE, "--end", 1, "--run-dir", folder, "--output", tmp_path / "out")
    for end in range(2, 102):
        succeed("resume", folder, "--end", end, own=True, layout=Layout(1, 7))
    assert answer_in(folder) == office_answer(tmp_path, 101)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_checkpoint_of_each_format_opens(tmp_path, version):
    folder = shutil.copytree(ROOT / f"test/fixtures/checkpoint-v{version}", tmp_path / "run")
    run = succeed("resume", folder, "--end", 40, "--output", folder / "office.csv", own=True,
                  layout=Layout(1, 2))
    answer, fresh = answer_in(folder), office_answer(tmp_path, 40)
    # Format 1 has no hash of the output before it.
    assert ("the fingerprint will leave out" in run.stderr) == (version == 1)
    if version == 1:
        del answer["fingerprint"], fresh["fingerprint"]
    assert answer == fresh
    assert {**answer, "output": None} == {**read_json(folder / "at-40.json"), "output": None}


def test_a_finished_run_is_reported_again_but_cannot_end_earlier(office):
    before = answer_in(office)
    assert before["fingerprint"] in resume(office).stdout
    assert answer_in(office) == before
    assert_refused(resume(office, "--end", 15), "already passed --end 15")


@pytest.mark.parametrize("damage, cause", [
    (lambda data: data[:len(data) // 2], "it is cut short"),
    (lambda data: data[:-30] + bytes([data[-30] ^ 1]) + data[-29:], "a block fails its checksum"),
    (lambda data: bytes(len(data)), "it does not begin as a checkpoint does"),
], ids=["cut", "flipped", "zeroed"])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(office, tmp_path, damage, cause):
    older, newest = checkpoints(office)
    newest.write_bytes(damage(newest.read_bytes()))
    run = resume(office, "--end", 30)
    assert f"{newest} is damaged: {cause}; falling back to {older}" in run.stderr, str(run)
    assert answer_in(office) == office_answer(tmp_path, 30)
    assert older.exists() and not newest.exists()

    for path in checkpoints(office):
        path.write_bytes(damage(path.read_bytes()))
    assert_refused(resume(office), "no checkpoint is usable")


def test_a_resume_refuses_what_would_make_it_another_run(office, tmp_path):
    kept = {path: path.read_bytes() for path in [*checkpoints(office), tmp_path / "out.csv"]}
    assert_refused(resume(office, "--clerks", 8, layout=Layout(2, 1)),
                   "--clerks was '9' and cannot become '8'")
    assert_refused(resume(office, "--seed", 2), "--seed was '1' and cannot become '2'")
    assert_refused(resume(office, "--vice", "hang"), "unknown option --vice")
    assert_refused(resume(office, "--trace", tmp_path / "trace"), "this one began without it")
    assert_refused(resume(office, "--output", tmp_path / "copy", "--summary", tmp_path / "out.csv"),
                   "--summary would overwrite")
    assert_refused(resume(office, before=["env", "OFFICE_EDIT=revision"]), "in its revision: '1' is now '2'")
    assert_refused(resume(office, before=["env", "OFFICE_EDIT=lps"]), "in its number of LPs: '9' is now '10'")
    assert_refused(call("resume", office), "the model 'office', which this program does not have")
    assert_refused(resume(tmp_path / "absent"), "No such file or directory")
    assert {path: path.read_bytes() for path in kept} == kept

    (tmp_path / "run.toml").write_text('model = "office"\nclerks = 9\nseed = 1\nend = 25\n')
    assert resume(office, "--config", tmp_path / "run.toml", "--clerks", 9).code == 0
    assert answer_in(office) == office_answer(tmp_path, 25)


def test_a_resume_refuses_a_lost_or_altered_output(office, tmp_path):
    output = tmp_path / "out.csv"
    text = output.read_text()
    output.write_text(text.upper())
    assert_refused(resume(office), "it has been altered")
    output.write_text(text[:-1])
    assert_refused(resume(office), "it is shorter than")
    output.unlink()
    assert_refused(resume(office), "if it has moved, give its new path")


def test_an_input_may_move_or_be_saved_again_but_not_change(tmp_path):
    folder, netlist, moved = tmp_path / "run", tmp_path / "a.bench", tmp_path / "b.bench"
    shutil.copy(NETLIST, netlist)
    succeed("run", "logic", "--netlist", "a.bench", "--random-vectors", 5, "--end", 50, "--run-dir", "run",
            "--output", "out", before=["env", "-C", tmp_path])
    succeed("resume", folder, "--end", 100)
    netlist.write_text(NETLIST.read_text().replace("XOR", "OR", 1))
    assert_refused(call("resume", folder), f"the input {netlist} has changed since the checkpoint")
    netlist.unlink()
    assert_refused(call("resume", folder), f"cannot read {netlist}")
    moved.write_text(NETLIST.read_text(), encoding="utf-16", newline="\r\n")
    succeed("resume", folder, "--netlist", moved, "--end", "auto")
    assert answer_in(folder) == weft("run", "logic", "--netlist", NETLIST, "--random-vectors", 5).answer()


def test_a_resume_inherits_no_layout_and_no_limits(tmp_path):
    folder = tmp_path / "run"
    succeed(*OFFICE, "--end", 5, "--seed", 3, "--run-dir", folder, "--checkpoint-every", "1h", "--chain", 3,
            "--max-wall", "1h", "--memory-limit", "77G", "--summary", tmp_path / "first.json")
    first = (tmp_path / "first.json").read_text()
    assert resume(folder, layout=Layout(1, 2)).code == 0
    summary = read_json(folder / "summary.json")
    assert summary["options"].items() >= {"end": 5, "seed": 3, "checkpoint-every": "1h", "sync": "optimistic",
                                          "chain": "auto", "max-wall": "0", "summary": ""}.items()
    assert summary["options"]["memory-limit"] != "77G"
    assert summary["processed_events"] == json.loads(first)["processed_events"] > 0
    assert (tmp_path / "first.json").read_text() == first


def test_a_run_killed_before_its_first_checkpoint_can_only_start_again(tmp_path):
    with Live(*OFFICE, "--run-dir", tmp_path) as live:
        live.until_logged("running ")
    assert_refused(resume(tmp_path), "it ended before its first")
    succeed(*OFFICE, "--end", 5, "--run-dir", tmp_path)


def test_a_new_run_deletes_checkpoints_only_when_asked(office, tmp_path):
    kept = checkpoints(office)
    again = [*OFFICE, "--end", 5, "--run-dir", office]
    assert_refused(call(*again), "--overwrite deletes them")
    assert_refused(call(*again, "--overwrite", "--summary", tmp_path / "absent/summary.json"), "cannot write")
    assert checkpoints(office) == kept
    succeed(*again, "--overwrite")
    assert len(checkpoints(office)) == 1
    assert "at time 5\n" in resume(office).stdout


@pytest.mark.parametrize("layout", [SEQUENTIAL, Layout(1, 2)], ids=str)
def test_a_checkpoint_that_cannot_be_written_fails_the_run_and_spares_the_earlier_ones(tmp_path, layout):
    arguments = ["run", "phold", "--lps", 4096]
    succeed(*arguments, "--end", 1, "--run-dir", tmp_path)
    kept = {path: path.read_bytes() for path in checkpoints(tmp_path)}
    run = call("resume", tmp_path, "--end", 2, layout=layout, before=["prlimit", "--fsize=100000"])
    assert run.code == 1, str(run)
    assert f"a checkpoint failed: cannot write {tmp_path}/checkpoint.tmp: File too large" in run.stderr
    assert {path: path.read_bytes() for path in tmp_path.glob("checkpoint*")} == kept
    assert read_json(tmp_path / "status.json")["state"] == "failed"
    whole = weft(*arguments, "--end", 2)
    assert whole.summary["fingerprint"] in succeed("resume", tmp_path, "--end", 2).stdout
