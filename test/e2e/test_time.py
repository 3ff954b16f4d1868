"""Edges of virtual time, and stops that must not wait for a long lookahead."""

import json

import pytest

from launch import SEQUENTIAL, Layout, execute, weft

THREADS, RANKS = Layout(1, 2), Layout(2, 1)

# The slow LP of `skew` needs five minutes to reach the fast one.
PROMPT_SECONDS = 30


def run(*arguments, layout=SEQUENTIAL):
    return weft("run", *arguments, layout=layout, binary="faulty_models")


@pytest.mark.parametrize("layout", [SEQUENTIAL, THREADS, RANKS], ids=str)
def test_delays_that_vanish_get_one_warning(layout):
    vanishing = run("epoch", layout=layout)
    assert vanishing.summary["vanished_delays"] == 1000
    assert vanishing.stderr.count("warning: delays vanish beside the time") == 1, str(vanishing)
    assert "LP 0 (Epoch::Hopper) at time 1.7e+18 used a delay of 100, where times are 256" in vanishing.stderr
    for hop in (0, 256):
        assert "vanish" not in run("epoch", "--hop", hop, layout=layout).stderr


def stop_and_resume(folder, monkeypatch, layout, model, kernel):
    """Returns the summary of the stopped run."""
    def call(on, *arguments):
        return execute(on.command(arguments, "faulty_models"), PROMPT_SECONDS)

    stopped = call(layout, "run", "skew", *model, *kernel, "--max-wall", "0.7s", "--run-dir", folder,
                   "--output", folder / "out")
    assert stopped.code == 75, str(stopped)
    summary = json.loads((folder / "summary.json").read_text())
    written = (folder / "out").read_bytes()
    monkeypatch.setenv("SKEW_HURRY", "1")
    whole = run("skew", *model).answer()
    assert whole["output"].startswith(written)
    assert call(SEQUENTIAL if layout == RANKS else RANKS, "resume", folder).code == 0
    assert json.loads((folder / "summary.json").read_text())["fingerprint"] == whole["fingerprint"]
    assert (folder / "out").read_bytes() == whole["output"]
    return summary


@pytest.mark.parametrize("layout, model, kernel", [
    (RANKS, [], []), (THREADS, ["--hooks"], ["--window", "none"]), (RANKS, [], ["--sync", "conservative"]),
], ids=str)
def test_a_stop_does_not_wait_for_a_long_lookahead(tmp_path, monkeypatch, layout, model, kernel):
    summary = stop_and_resume(tmp_path, monkeypatch, layout, model, kernel)
    assert summary["gvt"] < 10_000


def test_nor_when_one_lp_suddenly_slows_down(tmp_path, monkeypatch):
    summary = stop_and_resume(tmp_path, monkeypatch, RANKS, ["--slow-from", 300_000],
                              ["--sync", "conservative"])
    # On a busy machine the run may stop before it slows, and is then level.
    if summary["committed_events"] > 2 * summary["gvt"]:
        assert summary["results"] == {}
    else:
        assert summary["results"]["ticks"] == summary["committed_events"]


def test_commit_hooks_of_replications_run_one_at_a_time():
    done = execute(THREADS.command(["run", "hooks", "--replications", 6], "faulty_models"))
    assert done.code == 0 and "1194 events" in done.stdout, str(done)
