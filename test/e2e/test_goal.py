"""GOAL schedules give LogGOPSim's times on every layout and across a resume, and a sound timeline."""

import csv
import gzip
import json
import shlex

import pytest

from launch import ROOT, SEQUENTIAL, Layout, assert_refused, execute, one_answer, program, weft

FOLDER = ROOT / "test/fixtures/goal"
SCHEDULES = sorted(path.stem for path in FOLDER.glob("*.expected"))
EVERY_FEATURE = FOLDER / "every-feature.goal"

pytestmark = pytest.mark.usefixtures("prompt_mpirun")


@pytest.mark.parametrize("name", SCHEDULES)
def test_every_host_finishes_when_it_does_in_loggopsim(tmp_path, name):
    expected = (FOLDER / f"{name}.expected").read_bytes()
    run = ["run", "goal", "--schedule", FOLDER / f"{name}.goal"]
    whole = one_answer(*run, layouts=[Layout(1, 2), Layout(3, 1)])[SEQUENTIAL]
    assert whole.output == expected

    half = whole.summary["results"]["makespan"] / 2
    output = tmp_path / "hosts.csv"
    execute(Layout(1, 2).command([*run, "--end", half, "--run-dir", tmp_path / "run", "--output", output]))
    assert output.read_bytes() != expected
    resumed = weft("resume", tmp_path / "run", "--end", "none", layout=Layout(2, 1))
    assert resumed.answer() == whole.answer()


def test_a_packed_schedule_is_read(tmp_path):
    packed = tmp_path / "schedule.goal.gz"
    packed.write_bytes(gzip.compress(EVERY_FEATURE.read_bytes()))
    expected = EVERY_FEATURE.with_suffix(".expected").read_bytes()
    assert weft("run", "goal", "--schedule", packed).output == expected


def test_the_readme_sweeps_the_latency_and_plots_the_makespan(tmp_path):
    lines = (ROOT / "README.md").read_text().splitlines()
    for line in (line for line in lines if line.startswith("build/weft") and "latency" in line):
        words = shlex.split(line, comments=True)[1:]
        placed = [f"{tmp_path}/{word}" if "latency" in word else word for word in words]
        run = execute([str(program()), *placed])
        assert run.code == 0, str(run)
    with open(tmp_path / "latency.csv") as table:
        makespans = [float(row["makespan"]) for row in csv.DictReader(table)]
    assert [later - earlier for earlier, later in zip(makespans, makespans[1:])] == [126 * 500] * 9
    assert "makespan" in (tmp_path / "latency.report.html").read_text()


def test_a_deadlock_exits_1_with_one_message(tmp_path):
    schedule = tmp_path / "stuck.goal"
    schedule.write_text("num_ranks 2\nrank 0 {\na: recv 1b from 1\n}\nrank 1 {\nb: recv 1b from 0\n}\n")
    run = weft("run", "goal", "--schedule", schedule, layout=Layout(2, 1))
    assert run.code == 1, str(run)
    assert run.stderr.count("stuck.goal:3) waits for a message from host 1") == 1, str(run)
    assert run.stderr.count("stuck.goal:6) waits for a message from host 0") == 1, str(run)


def test_the_timeline_has_the_chosen_hosts_work_on_any_layout(tmp_path):
    def timeline(layout, *more):
        path = tmp_path / "timeline.json"
        run = weft("run", "goal", "--schedule", EVERY_FEATURE, "--timeline", path, *more, layout=layout)
        assert run.code == 0, str(run)
        return run, path.read_bytes()

    run, text = timeline(SEQUENTIAL, "--timeline-hosts", "0-2,4", "--table-dir", tmp_path)
    assert timeline(Layout(2, 2), "--timeline-hosts", "0-2,4")[1] == text
    assert run.answer() == weft("run", "goal", "--schedule", EVERY_FEATURE).answer()
    events = json.loads(text)
    assert {event["pid"] for event in events} == {0, 1, 2, 4}
    row = (tmp_path / "hosts.csv").read_text().splitlines()[2]
    _, _, computing, communicating, _ = map(float, row.split(","))
    busy = sum(event["dur"] for event in events if event["ph"] == "X" and event["pid"] == 1)
    assert 1000 * busy == pytest.approx(computing + communicating)
    starts, ends = ([event["id"] for event in events if event["ph"] == phase] for phase in "sf")
    assert starts and sorted(starts) == sorted(ends) == sorted(set(ends))
    assert_refused(weft("run", "goal", "--timeline", tmp_path / "t", "--timeline-hosts", 64), "from 0 to 63")
