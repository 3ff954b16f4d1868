"""--replications: many seeds, one answer on every layout, and their statistics."""

import math
import os
import signal
import statistics

import pytest

from launch import MPIRUN, Layout, assert_refused, execute, program, weft
from live import Live, call, read_json

PHOLD = ["run", "phold", "--lps", 16, "--end", 10]
ENDLESS = ["run", "phold", "--lps", 16, "--end", "none", "--replications", 5]


@pytest.fixture(autouse=True)
def prompt_launcher(monkeypatch):
    """Otherwise mpirun sleeps for two seconds after any exit code but 0."""
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")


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
    for option in ("--output", "--trace", "--profile", "--run-dir", "--shard-profile"):
        run = call(*PHOLD, "--replications", 2, option, tmp_path / "file")
        assert_refused(run, f"{option} makes no sense with --replications")
    assert not list(tmp_path.iterdir())
    assert_refused(call(*PHOLD, "--replications", 2, "--seed", 2**64 - 1), "past the largest seed")


def test_a_failure_names_its_seed_and_ends_the_endless_others():
    run = execute([*MPIRUN, "-np", "2", str(program().parent / "test/embedding"), "run", "--end", "none",
                   "--threads", "1", "--replications", "4", "--doomed-seed", "2"])
    assert (run.code, run.stdout) == (1, ""), str(run)
    assert run.stderr.count("the replication with --seed 2 failed") == 1 and "stumbled" in run.stderr


def test_the_wall_limit_ends_them(tmp_path):
    _, summary = study(tmp_path, *ENDLESS, "--max-wall", "0.05s", code=75)
    assert (summary["stop_reason"], summary["replications"], summary["results"]) == ("wall_limit", [], {})


def test_a_signal_to_one_rank_ends_all(tmp_path):
    with Live(*ENDLESS, "--summary", tmp_path / "study.json", layout=Layout(2, 1)) as live:
        live.until_logged("running ")
        os.kill(live.ranks()[1], signal.SIGTERM)
        live.wait(75)
    assert read_json(tmp_path / "study.json")["stop_reason"] == "signal"
