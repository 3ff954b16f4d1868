"""The Python package, on the real programs."""

import importlib.util
import json
import math
import os
import pickle
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pytest

from launch import MPI_ENVIRONMENT, MPIRUN, ROOT, TIMEOUT_SECONDS, program
from launch import weft as command_line
from sandbox import unavailable

PACKAGE = ROOT / "scripts/python"
for needed in ("pandas", "matplotlib"):
    if importlib.util.find_spec(needed) is None:
        pytestmark = pytest.mark.usefixtures("lacks_a_package")
        break
else:
    sys.path.insert(0, str(PACKAGE))
    import numpy as np
    import pandas as pd
    import weft
    from weft.files import File

TWO_RANKS = [*MPIRUN, "-np", 2]
QUICK_TO_END = [*TWO_RANKS, "--mca", "odls_base_sigkill_timeout", 0]
CELLS = {"width": 3, "height": 3, "threads": 1}
ENDLESS = {"lps": 16, "end": 1e12, "threads": 1}


@pytest.fixture
def lacks_a_package():
    unavailable(f"{needed} is not installed")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working directory. It holds the system's temporary folder too, to show what is left behind."""
    for name, value in {**MPI_ENVIRONMENT, "WEFT": program(), "PYTHONPATH": PACKAGE, "MPLBACKEND": "agg",
                        "PYTHONDONTWRITEBYTECODE": 1}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.delenv("WEFT_SCRATCH", raising=False)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    assert not list(tmp_path.rglob(".weft-*"))


def wait_until(holds):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def state_of(run_dir):
    status = Path(run_dir, "status.json")
    return json.loads(status.read_text())["state"] if status.exists() else None


def test_a_run_equals_the_command_lines(folder):
    expected = command_line("run", "pcs", "--width", 3, "--height", 3, "--end", 20, "--interval", 5,
                            "--call-time", 0.1 + 0.2)
    run = weft.run("pcs", end=20, interval=5, call_time=0.1 + 0.2, **CELLS)
    assert run.results == expected.summary["results"]
    assert run.figures["fingerprint"] == expected.summary["fingerprint"]
    assert run.options["call-time"] == 0.1 + 0.2
    assert run.output_text == expected.output.decode()
    assert list(run.output["time"][:3]) == [5, 10, 15]
    assert pickle.loads(pickle.dumps(run)).output_text == run.output_text
    assert [path.name for path in folder.rglob("*")] == ["tmp"]


def test_values_of_many_types(folder):
    run = weft.run("pcs", channels=np.int16(4), end=np.float32(0.1), quiet=np.True_, overwrite=False,
                   seed=np.uint64(2**64 - 1), trace=Path("-a b=é.csv"), profile="", portables=None,
                   options={"move-rate": 1e-7}, **CELLS)
    expected = {"channels": 4, "end": float(np.float32(0.1)), "quiet": True, "overwrite": False,
                "seed": 2**64 - 1, "profile": "", "portables": 50, "move-rate": 1e-7}
    assert {name: run.options[name] for name in expected} == expected
    assert (folder / "-a b=é.csv").exists()


@pytest.mark.parametrize("call, message", [
    (lambda: weft.run("pcs", channels=-1), r"^--channels '-1': expected a whole number"),
    (lambda: weft.run("pcs", options={"move_rate": 1}), r"^unknown option --move_rate; did you mean"),
    (lambda: weft.run("pcz"), r"^unknown model 'pcz'"),
    (lambda: weft.run("pcs", config="absent.toml"), r"absent\.toml"),
    (lambda: weft.run("pcs", replications=2), r"call weft\.sweep"),
    (lambda: weft.run("pcs", frames=["serie"]), r"unknown frame 'serie'"),
    (lambda: weft.run("pcs", scratch="absent"), r"cannot make a temporary folder in .*absent"),
    (lambda: weft.sweep("pcs", {"channels": ["4\\", 5]}), r"its backslash"),
    (lambda: weft.resume("absent"), r"absent"),
    (lambda: weft.load("absent"), r"cannot read absent"),
    (lambda: weft.load(ROOT / "README.md"), r"README\.md is not JSON: .* line 1"),
])
def test_bad_input(call, message):
    with pytest.raises(weft.BadInput, match=message):
        call()


def test_arguments_that_are_no_options():
    with pytest.raises(TypeError, match="channels takes a number.* not a list"):
        weft.run("pcs", channels=[4, 6])
    with pytest.raises(TypeError, match="move-rate is given twice"):
        weft.run("pcs", move_rate=1, options={"move-rate": 2})
    with pytest.raises(TypeError, match="takes a list of values"):
        weft.sweep("pcs", {"channels": 4})


def test_where_the_program_is_found(folder, monkeypatch):
    installed = program()
    Path("mine").symlink_to(installed)
    assert weft.find_program() == installed
    assert weft.find_program("mine") == weft.find_program(Path("./mine")) == folder / "mine"
    monkeypatch.setenv("WEFT", "absent")
    with pytest.raises(weft.ProgramNotFound, match="WEFT names 'absent'"):
        weft.run("pcs")
    with pytest.raises(weft.ProgramNotFound, match="cannot start ./absent"):
        weft.run("pcs", program=installed, launcher="./absent -np 2")

    monkeypatch.delenv("WEFT")
    monkeypatch.setenv("PATH", str(folder / "tools"))
    places = {"a/scripts/python": "a/build", "b/share/weft/python": "b/bin", "c": "tools"}
    for package, beside in places.items():
        monkeypatch.setattr(weft.program, "__file__", str(folder / package / "weft/program.py"))
        with pytest.raises(weft.ProgramNotFound, match="put it on PATH"):
            weft.find_program()
        Path(beside).mkdir(parents=True)
        shutil.copy("mine", Path(beside, "weft"), follow_symlinks=False)
        assert weft.find_program() == folder / beside / "weft"


def test_the_package_has_the_programs_version():
    version = weft.run("phold", lps=4, end=1).figures["version"]
    assert f'\nversion = "{version}"\n' in (PACKAGE / "pyproject.toml").read_text()


def test_files_that_a_config_names_are_written_there():
    Path("run.toml").write_text('output = "é.csv"\nsummary = "mine.json"\ninterval = 1\n', encoding="utf-8")
    first = weft.run("pcs", config="run.toml", end=3, **CELLS)
    assert first.output_text == Path("é.csv").read_text() == weft.load("mine.json").output_text
    weft.run("pcs", config="run.toml", end=5, **CELLS)
    with pytest.raises(weft.WeftError, match="written again"):
        first.output
    with pytest.raises(weft.BadInput) as refusal:
        weft.run("pcs", config="run.toml", partition="absent")
    assert refusal.value.partial is None


@pytest.mark.filterwarnings("error")
def test_a_frame_that_was_not_asked_for_brings_no_warning():
    assert weft.run("phold", end=1).tables == {}
    with pytest.warns(weft.WeftWarning, match="declares no tables"):
        weft.run("phold", end=1, frames=["tables"])


def test_frames_can_be_chosen():
    run = weft.run("pcs", end=2, frames=(), **CELLS)
    with pytest.raises(weft.WeftError, match=r"frames=\['output'\]"):
        run.output
    endless = weft.run("mishap", program=program("hazard_models"), end="none", threads=1)
    assert endless.figures["stop_reason"] == "model" and endless.output_text


def test_a_launcher_keeps_its_files_out_of_tmp(folder):
    run = weft.run("pcs", end=5, interval=1, launcher=shlex.join(map(str, TWO_RANKS)), **CELLS)
    assert run.figures["ranks"] == 2
    assert Path(run.options["summary"]).parent.parent == folder
    assert run.output.equals(weft.run("pcs", end=5, interval=1, **CELLS).output)


def test_a_failure_has_wefts_message_and_not_the_launchers():
    with pytest.raises(weft.RunFailed, match="the valve is stuck") as failure:
        weft.run("mishap", kind="exception", program=program("hazard_models"), threads=1,
                 launcher=[*QUICK_TO_END, "--tag-output"])
    error = pickle.loads(pickle.dumps(failure.value))
    assert "\n" not in str(error) and "mpirun" in error.log
    assert (error.exit_code, error.command[0], error.partial) == (1, "mpirun", None)


@pytest.mark.parametrize("script, message", [("echo no nodes >&2; exit 2", "sh exited 2\nno nodes"),
                                             ("kill -9 $$", "killed by signal 9"),
                                             ("true", "left no .*summary.json")])
def test_a_launcher_that_runs_nothing(script, message):
    with pytest.raises(weft.RunFailed, match=message):
        weft.run("pcs", launcher=["sh", "-c", script])


def test_warnings_blame_the_caller():
    weft.run("office", program=program("unattended_models"), end=5, run_dir="run", threads=1)
    weft.resume("run", program=program("unattended_models"), end=10, threads=1)
    max(Path("run").glob("checkpoint-*")).write_bytes(b"torn")
    with pytest.warns(weft.WeftWarning, match="checkpoint-") as caught:
        weft.resume("run", program=program("unattended_models"), end=10, threads=1)
    assert caught[0].filename == __file__


def test_a_warning_comes_while_the_run_lasts():
    with warnings.catch_warnings(), pytest.raises(weft.WeftWarning, match="storm"):
        warnings.simplefilter("error", weft.WeftWarning)
        weft.run("tickers", program=program("unattended_models"), vice="storm", stall_warning="50ms", end=10,
                 threads=1, run_dir="run")
    assert state_of("run") == "stopped"


def test_resume_and_load():
    whole = weft.run("pcs", end=20, interval=1, **CELLS)
    weft.run("pcs", end=10, interval=1, run_dir="run", **CELLS)
    resumed = weft.resume("run", end=20, threads=2)
    assert resumed.figures["digest"] == whole.figures["digest"] and resumed.output.equals(whole.output)
    os.rename("run", "moved")
    assert weft.load("moved").output.equals(whole.output)


@pytest.mark.parametrize("launcher", [None, ["sh", "-c", '"$@"; exit 0', "hides-the-exit-code"]])
def test_a_time_limit(launcher):
    with pytest.raises(weft.Interrupted, match=r"wall_limit.*weft\.resume") as stop:
        weft.run("phold", max_wall="50ms", run_dir="run", launcher=launcher, **ENDLESS)
    assert stop.value.partial.figures["gvt"] < ENDLESS["end"]


@pytest.mark.parametrize("launcher, number", [(QUICK_TO_END, signal.SIGINT), (None, signal.SIGKILL)])
def test_the_run_stops_in_order_with_python(launcher, number):
    script = f"""import signal, weft
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    weft.run("phold", run_dir="run", max_wall={TIMEOUT_SECONDS}, launcher={launcher}, **{ENDLESS})
except KeyboardInterrupt as stop:
    print(stop.partial.figures["stop_reason"])"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True,
                          start_new_session=True) as python:
        wait_until(lambda: state_of("run") == "running" or python.poll() is not None)
        os.killpg(python.pid, number)
        assert python.communicate(timeout=TIMEOUT_SECONDS)[0] == ("signal\n" if launcher else "")
    wait_until(lambda: state_of("run") != "running" and Path("run/summary.json").exists())
    assert weft.load("run").figures["stop_reason"] == "signal" and list(Path("run").glob("checkpoint-*"))


@pytest.mark.parametrize("kind, cells, dtype, values", [
    ("text", ["007", "NA", '""', '"a,""b""\nc"', "TRUE"], None, ["007", "NA", "", 'a,"b"\nc', "TRUE"]),
    ("real", ["0.30000000000000004", "", "5e-324", "-inf"], "float64", [0.1 + 0.2, None, 5e-324, -math.inf]),
    ("integer", ["-1", "9007199254740993"], "int64", [-1, 2**53 + 1]),
    ("integer", ["18446744073709551615", "0"], "uint64", [2**64 - 1, 0]),
    ("integer", ["", "9007199254740993"], "Int64", [None, 2**53 + 1]),
    ("integer", ["", "18446744073709551615"], "UInt64", [None, 2**64 - 1]),
    ("integer", [], "int64", []),
    ("bool", ["TRUE", "FALSE"], "bool", [True, False]),
    ("bool", ["TRUE", ""], "boolean", [True, None]),
    ("bool", [], "bool", []),
])
def test_a_column_keeps_its_type(kind, cells, dtype, values):
    Path("t.csv").write_text("".join(f"{cell}\n" for cell in ["x", *cells]))
    column = File(Path("t.csv"), temporary=False).table({"x": kind})["x"]
    assert dtype is None or column.dtype == dtype
    assert [None if pd.isna(value) else value for value in column.tolist()] == values


def test_replications():
    study = weft.sweep("pcs", replications=3, seed=5, channels=4, end=10, **CELLS)
    alone = weft.run("pcs", seed=6, channels=4, end=10, **CELLS).results
    assert list(study.runs["seed"]) == [5, 6, 7] and study.failures.empty
    assert {name: study.runs[name][1] for name in alone} == alone
    point = study.points["blocking_probability"].iloc[0]
    assert point["count"] == 3 and point["mean"] == pytest.approx(study.runs["blocking_probability"].mean())
    assert point["half_width"] == pytest.approx(4.302653 * study.runs["blocking_probability"].sem())


def test_statistics_over_time_and_by_lp():
    run = weft.run("pcs", channels=4, end=20, series_every=2, frames=["series", "per_lp"], **CELLS)
    assert list(run.series["time"]) == list(range(2, 21, 2)) and list(run.per_lp["lp"]) == list(range(9))
    for counter in ("call_attempts", "channel_blocks"):
        assert run.series[counter].sum() == run.per_lp[counter].sum() == run.results[counter] > 0
    assert run.per_lp["busy_channels_mean"].mean() == pytest.approx(run.results["busy_channels_mean"])
    # From the summary's JSON, where the first came from CSV.
    weft.run("pcs", channels=4, end=10, series_every=2, run_dir="run", frames=["per_lp"], **CELLS)
    resumed = weft.resume("run", end=20)
    pd.testing.assert_frame_equal(resumed.series, run.series, check_exact=True)
    pd.testing.assert_frame_equal(resumed.per_lp, run.per_lp, check_exact=True)


def test_statistics_go_to_the_file_that_is_named():
    run = weft.run("pcs", end=5, series="mine.csv", **CELLS)
    assert len(run.series) == len(Path("mine.csv").read_text().splitlines()) - 1 > 0


def test_statistics_as_tables_and_histograms():
    run = weft.run("traffic", config=ROOT / "configs/traffic-small.toml", threads=1)
    declared = run.summary["tables"]["trips"]["columns"]
    trips, buckets = run.tables["trips"], run.histograms["trip_time"]
    kinds = {"bool": "b", "integer": "iu", "real": "f", "text": "O"}
    assert len(trips) > 0 and list(trips.columns) == list(declared)
    assert all(trips[name].dtype.kind in kinds[kind] for name, kind in declared.items())
    assert buckets["count"].sum() == run.results["trip_time_count"]
    mean = np.average(buckets["value"], weights=buckets["count"])
    assert mean == pytest.approx(run.results["trip_time_mean"], rel=0.01)


def test_a_sweep_has_its_runs_and_points():
    grid = {"channels": range(4, 9, 2), "call-time": np.array([0.1 + 0.2, 3])}
    study = weft.sweep("pcs", grid, replications=2, end=10, **CELLS)
    places = [(channels, call_time) for channels in (4, 6, 8) for call_time in (0.1 + 0.2, 3)]
    assert list(study.points.index) == places and study.swept == list(grid)
    assert study.runs[[*grid, "seed"]].values.tolist() == [[*at, seed] for at in places for seed in (1, 2)]
    alone = weft.run("pcs", channels=4, call_time=3, seed=2, end=10, **CELLS).results
    assert {name: study.runs[name][3] for name in alone} == alone
    means = study.runs.groupby(list(grid))["blocking_probability"].mean()
    assert list(study.points["blocking_probability", "mean"]) == pytest.approx(list(means))

    spread = weft.sweep("pcs", grid, replications=2, end=10, launcher=TWO_RANKS, table="t.csv", **CELLS)
    assert spread.runs.equals(study.runs) and spread.points.equals(study.points)
    pd.testing.assert_frame_equal(pd.read_csv("t.csv", float_precision="round_trip"), study.runs,
                                  check_exact=True, check_like=True)


def test_a_sweep_keeps_the_runs_that_did_not_fail():
    with pytest.raises(weft.RunFailed, match="the valve is stuck") as failure:
        weft.sweep("mishap", {"kind": ["exception", "stop"]}, program=program("hazard_models"), threads=1)
    study = failure.value.partial
    assert list(study.runs["kind"]) == ["stop"] and list(study.points.index) == ["exception", "stop"]
    assert list(study.failures["kind"]) == ["exception"] and "valve" in study.failures["message"][0]


def test_a_sweep_of_a_long_range_or_of_odd_values():
    study = weft.sweep("phold", {"mean": range(1, 2004, 2)}, lps=2, end=1, threads=1)
    assert list(study.runs["mean"]) == list(study.points.index) == list(range(1, 2004, 2))
    for values, message in ((["4,5", 6], "'4,5': expected a whole number"), ([], "no values")):
        with pytest.raises(weft.BadInput, match=message):
            weft.sweep("pcs", {"channels": values})


def test_a_sweep_resumes_and_loads():
    study = weft.sweep("pcs", {"channels": "4:8:2"}, end=10, run_dir="study", **CELLS)
    assert len(study.runs) == 3 and study.points["blocking_probability", "half_width"].isna().all()
    assert weft.load("study").runs.equals(study.runs) and weft.resume("study").runs.equals(study.runs)


def test_the_sweep_of_the_example_draws_a_plot():
    subprocess.run([sys.executable, PACKAGE / "plot_blocking.py", "plot.svg"], check=True,
                   timeout=TIMEOUT_SECONDS)
    # A set of error bars for each curve.
    assert Path("plot.svg").read_text().count('id="LineCollection_') >= 2


def test_the_manuals_sweeps_and_statistics():
    names = {}
    for listing in re.findall(r"^```python\n(.*?)^```$", (ROOT / "docs/python.md").read_text(), re.M | re.S):
        exec(listing, names)
    assert names["blocking"]["mean"].is_monotonic_decreasing and Path("blocking.png").stat().st_size > 0
    assert len(names["run"].tables["trips"]) > 0 and len(names["study"].runs) == 8
