"""PHOLD gives one answer on every layout, also where Time Warp is at its worst."""

import pytest

from launch import PARALLEL, SEQUENTIAL, Layout, execute, one_answer, weft

PHOLD = ("run", "phold", "--lps", 200, "--start-events", 4, "--end", 50)


@pytest.mark.parametrize("options", [(), ("--partition", "round-robin"), ("--lookahead", 0)],
                         ids=["block", "round_robin", "zero_lookahead"])
def test_one_answer(options):
    runs = one_answer(*PHOLD, *options)
    # 800 events in flight, each with a mean delay of 1, for 50 units of time.
    assert runs[SEQUENTIAL].summary["committed_events"] == pytest.approx(40_000, rel=0.05)
    assert runs[Layout(2, 1)].summary["remote_events"] > 0


def test_all_events_tied():
    runs = one_answer(*PHOLD, "--lookahead", 1, "--mean", 1)
    assert runs[SEQUENTIAL].summary["committed_events"] == 800 * 49


def test_a_handful_of_lps_that_roll_back():
    runs = one_answer("run", "phold", "--lps", 6, "--start-events", 4, "--remote", 1, "--lookahead", 0,
                      "--end", 500)
    assert runs[SEQUENTIAL].summary["rolled_back_events"] == 0
    assert sum(runs[layout].summary["rolled_back_events"] for layout in PARALLEL) > 0


def test_writing_the_output_does_not_change_the_fingerprint():
    logic = ["run", "logic", "--config", "configs/logic-small.toml"]
    written = weft(*logic)
    assert written.output and written.summary["fingerprint"] in execute(SEQUENTIAL.command(logic)).stdout


def test_the_seed_changes_the_digest():
    assert weft(*PHOLD).answer()["digest"] != weft(*PHOLD, "--seed", 2).answer()["digest"]


def test_small_config():
    run = weft("run", "phold", "--config", "configs/phold-small.toml", layout=Layout(1, 2))
    assert run.answer()["results"]["events"] == pytest.approx(1024 * 16 * 100, rel=0.02)
