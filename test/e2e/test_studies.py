"""Studies: replications, sweeps, their table and precision, failed runs, and resuming."""

import csv
import math
import os
import signal
import statistics
import tomllib

import pytest

from launch import SEQUENTIAL, Layout, assert_refused, execute, program, weft
from live import Live, call, connect, ctl, read_json

PHOLD = ["run", "phold", "--lps", 16, "--end", 10]
ENDLESS = ["run", "phold", "--lps", 16, "--end", "none", "--replications", 5]

pytestmark = pytest.mark.usefixtures("prompt_mpirun")


def study(folder, *arguments, layout=Layout(1, 2), code=0):
    run = call(*arguments, "--summary", folder / "study.json", layout=layout)
    assert run.code == code, str(run)
    return run, read_json(folder / "study.json")


def test_each_is_the_plain_run_of_its_seed_on_every_layout(tmp_path):
    model = ["run", "logic", "--config", "configs/logic-small.toml", "--gate-delay", "random", "--end", 3000]
    one, other = (study(tmp_path, *model, "--seed", 7, "--replications", 3, layout=layout)[1]
                  for layout in (Layout(1, 1), Layout(2, 2)))
    for key in ("digest", "fingerprint", "results", "intervals", "replications", "committed_events"):
        assert one[key] == other[key]
    assert [each.pop("seed") for each in one["replications"]] == [7, 8, 9]
    assert len({each["digest"] for each in one["replications"]}) == 3
    for seed, each in enumerate(one["replications"], 7):
        plain = weft(*model, "--seed", seed).summary
        assert each == {key: plain[key] for key in each}


@pytest.mark.parametrize("count, tabled_t", [(2, 12.706), (3, 4.303), (10, 2.262), (31, 2.042)])
def test_intervals_follow_students_t(tmp_path, count, tabled_t):
    run, summary = study(tmp_path, *PHOLD, "--replications", count)
    assert any(interval["half_width"] > 0 for interval in summary["intervals"].values())
    for name, interval in summary["intervals"].items():
        values = [each["results"][name] for each in summary["replications"]]
        mean, half = statistics.mean(values), tabled_t * statistics.stdev(values) / math.sqrt(count)
        assert summary["results"][name] == pytest.approx(mean)
        assert interval["half_width"] == pytest.approx(half, rel=3e-4)
        assert interval["high"] - mean == pytest.approx(mean - interval["low"]) == interval["half_width"]
        assert f"{mean:.7g} +/- {interval['half_width']:.4g}" in run.stdout


def test_one_value_has_no_interval(tmp_path):
    run, summary = study(tmp_path, *PHOLD, "--replications", 1)
    assert summary["results"] == summary["replications"][0]["results"]
    assert {interval["half_width"] for interval in summary["intervals"].values()} == {None}


def test_options_of_a_single_run_are_refused(tmp_path):
    for option in ("--output", "--trace", "--profile", "--shard-profile", "--series",
                   "--per-lp", "--table-dir"):
        run = call(*PHOLD, "--replications", 2, option, tmp_path / "file")
        assert_refused(run, f"{option} makes no sense with --replications")
    assert not list(tmp_path.iterdir())
    assert_refused(call(*PHOLD, "--replications", 2, "--seed", 2**64 - 1), "past the largest seed")


def test_the_wall_limit_ends_them(tmp_path):
    _, summary = study(tmp_path, *ENDLESS, "--max-wall", "0.05s", code=75)
    assert (summary["stop_reason"], summary["replications"], summary["results"]) == ("wall_limit", [], {})


def test_a_signal_to_one_rank_ends_all(tmp_path):
    with Live(*ENDLESS, "--summary", tmp_path / "study.json", layout=Layout(2, 1)) as live:
        live.until_logged("running ")
        os.kill(live.ranks()[1], signal.SIGTERM)
        live.wait(75)
    assert read_json(tmp_path / "study.json")["stop_reason"] == "signal"


def own(*arguments, layout=Layout(1, 2), code=0):
    """With the models of test/programs/study_models.cpp."""
    run = execute(layout.command(arguments, "study_models"))
    assert run.code == code, str(run)
    return run


def hotel(folder, *arguments, **how):
    """Returns the run, the summary, and the table's bytes."""
    run = own("run", "hotel", *arguments, "--summary", folder / "s.json", "--table", folder / "t.csv", **how)
    return run, read_json(folder / "s.json"), (folder / "t.csv").read_bytes()


def rows_of(table):
    return list(csv.DictReader(table.decode().splitlines()))


def write_pages(folder, count):
    for page in range(1, count + 1):
        (folder / str(page)).write_text(page * "x")
    return ["--folder", folder, "--sweep", f"page=1:{count}"]


def test_a_grid_gives_one_table_on_every_layout(tmp_path):
    grid = [*write_pages(tmp_path, 3), "--sweep", "rate=0.7:0.9:0.1", "--sweep", "lit=false,true",
            "--replications", 2, "--seed", 5]
    run, summary, table = hotel(tmp_path, *grid, layout=SEQUENTIAL)
    for layout in (Layout(1, 2), Layout(3, 1)):
        _, other, other_table = hotel(tmp_path, *grid, layout=layout)
        assert other_table == table
        assert (other["points"], other["fingerprint"]) == (summary["points"], summary["fingerprint"])
    rows = rows_of(table)
    assert [tuple(row.values())[:4] for row in rows] == [
        (page, rate, lit, seed)
        for page in "123" for rate in ("0.7", "0.8", "0.9") for lit in ("FALSE", "TRUE") for seed in "56"]
    for row in rows:
        assert (row["bytes"], float(row["result.rate"])) == (row["page"], 2 * float(row["rate"]))
        assert row["lamps"] == ("3" if row["lit"] == "TRUE" else "")
    assert summary["sweep"][1] == {"name": "rate", "values": [0.7, 0.8, 0.9]}
    assert summary["points"][3]["options"] == {"page": 1, "rate": 0.8, "lit": True}
    assert summary["points"][3]["intervals"]["arrivals"]["count"] == 2
    assert "finished 36 runs at 18 points" in run.stdout and "page  rate  lit    runs  arrivals" in run.stdout

    _, plain, row = hotel(tmp_path, "--folder", tmp_path, "--page", 3, "--rate", 0.9, "--lit", "--seed", 6)
    assert plain["threads"] == 2 and plain["results"] == summary["points"][-1]["replications"][1]["results"]
    assert [(each["seed"], each["guests_mean"]) for each in rows_of(row)] == [("6", rows[-1]["guests_mean"])]


def test_the_end_the_warm_up_and_the_seed_can_be_swept(tmp_path):
    sweeps = ["--sweep", "end=auto,4", "--sweep", "seed=9,3", "--sweep", "warmup=0,2"]
    _, summary, table = hotel(tmp_path, *sweeps)
    assert [axis["name"] for axis in summary["sweep"]] == ["end", "warmup"]
    assert [row["seed"] for row in rows_of(table)] == 4 * ["9", "3"]
    plain = hotel(tmp_path, "--end", 4, "--warmup", 2, "--seed", 3)[1]
    assert summary["points"][-1]["replications"][1]["results"] == plain["results"]


@pytest.mark.parametrize("words, message", [
    ("--sweep rat=1,2", "unknown option 'rat'; did you mean rate?"),
    ("--sweep rate=", "has no values"),
    ("--sweep rate", "expected NAME=A,B,C"),
    ("--sweep rate=1,,2", "one of its values is empty"),
    ("--sweep rate=2:0", "rate '0': must be above 0"),
    ("--sweep rate=1,1.0", "the value '1' twice"),
    ("--sweep rate=1 --sweep rate=2", "swept twice"),
    ("--sweep threads=1,2", "--threads cannot change a run's results"),
    ("--sweep rate=1:1e12", "at most 1,000,000 runs"),
    ("--sweep rate=1:1000 --sweep page=1:1000 --replications 2", "at most 1,000,000 runs"),
    ("--sweep seed=1,2 --replications 2", "lists the seeds"),
    ("--sweep rate=1,2 --output x", "--output makes no sense with --sweep"),
    ("--sweep rate=1,2 --mishap refusal", "no room at the inn"),
    ("--sweep rate=1,2 --table /absent/t.csv", "cannot write /absent/t.csv"),
    ("--precision arrival=1%", "did you mean arrivals?"),
    ("--precision arrivals=0", "must be above 0"),
    ("--precision arrivals=1 --replications 9 --max-replications 8", "is below --replications"),
])
def test_a_bad_study_is_refused(words, message):
    assert_refused(own("run", "hotel", *words.split(), code=2), message)


def test_the_table_never_overwrites_an_input(tmp_path):
    pages = write_pages(tmp_path, 2)
    for sweep in (pages, ["--sweep", f"menu={tmp_path / '1'},{tmp_path / '2'}"], ["--menu", tmp_path / "2"]):
        assert_refused(own("run", "hotel", *sweep, "--table", tmp_path / "2", code=2), "name the same file")
        assert (tmp_path / "2").read_text() == "xx"


def test_a_config_sweeps_and_its_dump_does_the_same(tmp_path):
    (tmp_path / "a:1").write_text("soup")
    config = tmp_path / "c.toml"
    config.write_text('[sweep]\nsign = ["1:3", "a,b"]\nrate = "1:2"\nlit = [true, false]\nmenu = ["a:1"]\n')
    given = ["--config", config, "--sweep", "rate=3,4:5", "--lit"]
    _, summary, _ = hotel(tmp_path, *given)
    axes = {"sign": ["1:3", "a,b"], "rate": [3, 4, 5], "menu": ["a:1"]}
    assert [(axis["name"], axis["values"]) for axis in summary["sweep"]] == list(axes.items())
    dump = own("run", "hotel", *given, "--dump-config").stdout
    assert tomllib.loads(dump)["sweep"]["menu"] == [str(tmp_path / "a:1")]
    config.write_text(dump)
    assert own("run", "hotel", "--config", config, "--dump-config").stdout == dump
    assert hotel(tmp_path, "--config", config)[1]["fingerprint"] == summary["fingerprint"]
    config.write_text('sweep = [\n"rate=1,2",\n"lit=maybe"]\n')
    assert_refused(own("run", "hotel", "--config", config, code=2), "c.toml:3: sweep 'lit=maybe'")


def test_a_models_own_names_win(tmp_path):
    config, table = tmp_path / "c.toml", tmp_path / "t.csv"
    config.write_text('sweep = "floor"\ntable = 2\n[kernel-sweep]\nwarmup = [1, 2]\n')
    run = own("run", "namesakes", "--config", config, "--precision", 3, "--kernel-precision", "arrivals=50%",
              "--kernel-table", table)
    assert [row["warmup"] for row in rows_of(table.read_bytes())] == 10 * ["1.0"] + 10 * ["2.0"]
    assert "try --kernel-warmup " in run.stderr
    config.write_text("[sweep]\nrate = [1, 2]\n")
    assert_refused(own("run", "namesakes", "--config", config, code=2), "the kernel's is kernel-sweep")


@pytest.mark.parametrize("layout", [Layout(1, 2), Layout(2, 1)], ids=str)
def test_failed_runs_do_not_cost_the_others(tmp_path, layout):
    run, summary, table = hotel(tmp_path, "--sweep", "mishap=collapse,refusal,exception,hoard,none,crash",
                                "--end", 100, "--replications", 2, "--memory-limit", "100M",
                                "--contain-faults", "on", layout=layout, code=1)
    causes = {"collapse": "building the model: SIGABRT", "refusal": "no room", "exception": "jammed",
              "hoard": "memory", "crash": "SIGABRT"}
    assert [(each["options"]["mishap"], each["seed"]) for each in summary["failures"]] == [
        (mishap, seed) for mishap in causes for seed in (1, 2)]
    for each in summary["failures"]:
        mishap = each["options"]["mishap"]
        assert causes[mishap] in each["message"]
        assert run.stderr.count(f"--mishap {mishap} --seed {each['seed']} failed: {each['message']}") == 1
    assert "10 of 12 runs failed" in run.stderr
    assert table == hotel(tmp_path, "--sweep", "mishap=none", "--end", 100, "--replications", 2)[2]


def test_a_crash_under_a_lock_ends_the_study_in_order(tmp_path):
    run, summary, table = hotel(tmp_path, "--sweep", "mishap=none,lock", "--replications", 3,
                                "--contain-faults", "on", layout=Layout(1, 1), code=1)
    assert "crashed under a lock" in run.stderr and len(summary["failures"]) == len(rows_of(table)) == 1


def test_a_precision_takes_the_fewest_seeds_on_every_layout(tmp_path):
    given = ["--sweep", "rate=1,4,100", "--precision", "arrivals=4%", "--end", 5, "--max-replications", 60]
    run, summary, table = hotel(tmp_path, *given, layout=SEQUENTIAL)
    assert all(hotel(tmp_path, *given, layout=layout)[2] == table for layout in (Layout(1, 3), Layout(2, 2)))
    rare, middling, busy = (point["intervals"]["arrivals"] for point in summary["points"])
    assert rare["count"] == 60 > middling["count"] > busy["count"] == 10
    assert run.stderr.count("arrivals is not within +/- 4% at 1 of 3 points: with --rate 1 ") == 1
    assert middling["half_width"] <= 0.04 * summary["points"][1]["results"]["arrivals"]
    fewer = hotel(tmp_path, "--rate", 4, "--end", 5, "--replications", middling["count"] - 1)[1]
    assert fewer["intervals"]["arrivals"]["half_width"] > 0.04 * fewer["results"]["arrivals"]


def test_a_biased_start_gets_one_warning_whose_advice_helps(tmp_path):
    given = ["--sweep", "rate=20,30", "--replications", 10, "--end", 20]
    run, summary, _ = hotel(tmp_path, *given)
    warning, = summary["warnings"]
    assert "biases guests_mean at 2 of 2 points" in warning and run.stderr.count(warning) == 1
    assert summary["points"][0]["intervals"]["guests_mean"]["high"] < 20
    _, summary, _ = hotel(tmp_path, *given, "--warmup", warning.partition("--warmup ")[2].split()[0])
    interval = summary["points"][0]["intervals"]["guests_mean"]
    assert summary["warnings"] == [] and interval["low"] < 20 < interval["high"]


class Held(Live):
    """A study of six pages that is held in the build of the fourth."""

    def __init__(self, folder):
        self.hold, self.run_dir = folder / "4.hold", folder / "run"
        self.hold.touch()
        super().__init__("run", "hotel", *write_pages(folder, 6), "--run-dir", self.run_dir,
                         "--table", folder / "held.csv", layout=Layout(1, 1), own="study_models")

    def until_held(self):
        self.until_logged("running ")
        self.until(lambda: ctl(self.run_dir, "status")["finished_runs"] == 3)


def test_a_killed_study_resumes_without_repeating_its_runs(tmp_path):
    with Held(tmp_path) as live:
        live.until_held()
        assert_refused(own("resume", live.run_dir, code=2), "another run is live")
        live.kill(0)
    live.hold.unlink()
    journal, builds = live.run_dir / "study.journal", tmp_path / "builds"
    with journal.open("ab") as file:
        file.write(b"\2\0\0\0 half a record")

    assert_refused(own("run", "hotel", "--run-dir", live.run_dir, code=2), "the runs of an earlier study")
    for change in (["--rate", 3], ["--sweep", "page=1:7"], ["--sweep", "lit=true"], ["--replications", 2]):
        assert_refused(own("resume", live.run_dir, *change, code=2), "a resume continues the same study")
    (tmp_path / "3").write_text("other")
    assert_refused(own("resume", live.run_dir, code=2), "3 has changed since the study began")
    pages = write_pages(tmp_path, 6)

    builds.unlink()
    run = own("resume", live.run_dir, *pages, layout=Layout(2, 1))
    assert "torn or damaged" in run.stderr
    assert sorted(builds.read_text().split()) == list("11456")  # each rank checks the first point
    _, summary, table = hotel(tmp_path, *pages)
    assert (tmp_path / "held.csv").read_bytes() == table
    assert read_json(live.run_dir / "summary.json")["points"] == summary["points"]
    assert read_json(live.run_dir / "status.json")["state"] == "finished"

    own("run", "hotel", "--run-dir", live.run_dir, "--overwrite")
    assert not journal.exists()


def test_a_stopped_study_writes_what_has_finished(tmp_path):
    with Held(tmp_path) as live:
        live.until_held()
        assert "does not pause" in execute([str(program()), "ctl", str(live.run_dir), "pause"]).stderr
        with connect(live.run_dir) as client:
            client.sendall(b"stop\n")
            live.until_logged("asked to stop")
            live.hold.unlink()
            assert '"state": "stopped"' in client.makefile().read()
        live.wait(75)
    assert [row["page"] for row in rows_of((tmp_path / "held.csv").read_bytes())] == list("123")
    assert read_json(live.run_dir / "summary.json")["stop_reason"] == "request"
    assert "resumed with 3 finished" in own("resume", live.run_dir).stderr
    assert len(rows_of((tmp_path / "held.csv").read_bytes())) == 6


def test_a_slow_run_holds_up_no_other(tmp_path):
    hold = tmp_path / "20.hold"
    hold.touch()
    with Live("run", "hotel", *write_pages(tmp_path, 60), "--run-dir", tmp_path / "run", layout=Layout(2, 1),
              own="study_models") as live:
        live.until_logged("running ")
        live.until(lambda: ctl(tmp_path / "run", "status")["finished_runs"] == 59)
        hold.unlink()
        live.wait(0)
