"""The benchmark's shapes give one answer on every layout."""

import re

import pytest

from launch import SEQUENTIAL, Layout, execute, program, weft

SHAPES = "../weft-shapes"
NAMES = ["queues", "tables", "books", "hashes", "heaps", "arrays", "uneven", "packets", "notes", "timeouts",
         "flows", "clocked", "bursty"]


def test_every_shape_is_tried():
    listed = execute([str(program(SHAPES)), "models"]).stdout
    assert sorted(re.findall(r"^\s*([a-z]+)  ", listed, re.MULTILINE)) == sorted(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_one_answer(name):
    run = ("run", name, "--lps", 1024 if name == "uneven" else 96, "--end", 20 if name == "uneven" else 150)
    expected = weft(*run, binary=SHAPES).answer()
    assert weft(*run, layout=Layout(1, 2), binary=SHAPES).answer() == expected
    on_ranks = weft(*run, "--partition", "round-robin", "--window", 3, layout=Layout(2, 1), binary=SHAPES)
    assert on_ranks.answer() == expected
    assert on_ranks.summary["rolled_back_events"] > 0


def test_ties_save_no_state_in_a_program_that_never_stops():
    run = ("run", "clocked", "--lps", 500, "--end", 20)
    tied = weft(*run, "--window", 0, layout=Layout(1, 2), binary=SHAPES)
    assert tied.answer() == weft(*run, layout=SEQUENTIAL, binary=SHAPES).answer()
    # Only until events have been timed does it save any.
    assert tied.summary["saved_states"] < tied.summary["committed_events"] / 10
