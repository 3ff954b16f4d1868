"""weft analyze, on traces worked out by hand and against a plain forward computation."""

import random
import re

import pytest

from launch import assert_refused, execute, program


@pytest.fixture
def analyze(tmp_path):
    def run(text):
        (tmp_path / "trace.csv").write_bytes(text.encode())
        return execute([str(program()), "analyze", str(tmp_path / "trace.csv")])
    return run


def figure(run, name):
    assert run.code == 0, str(run)
    return float(re.search(rf"^{name} +([\d.]+)", run.stdout, re.MULTILINE)[1])


def chains(run, kind):
    """The number of chains in each class of length, and the events in them."""
    rows = [line.split() for line in run.stdout.split(f"{kind} chains\n")[1].splitlines()[1:6]]
    return [int(row[1]) for row in rows], [int(row[3]) for row in rows]


@pytest.mark.parametrize("rows, path", [
    ("0,0,1,1 1,1,2,2 2,2,0,3 0,3,1,4", 4),  # one token
    ("0,0,0,1 1,0,1,1 2,0,2,1 0,1,0,2 1,1,1,2 2,1,2,2", 2),  # three LPs that never talk
    ("0,0,0,1 0,1,1,2 0,1,2,2 1,2,3,3 2,2,3,4", 4),  # a fork, whose join takes its two events in turn
    ("0,0,0,1 0,0,0,2 0,0,0,3 0,1,1,4", 3),  # the last event hangs on LP 0's first, not its latest
    ("0,0,0,1 0,1,1,1 1,1,2,1", 3),  # zero delays
    ("0,0,0,1 0,0,0,1 0,1,1,2 1,2,2,3", 3),  # of two possible causes, the first
    ("0,0,0,0 0,0,1,1", 1),  # start() may have sent both
])
def test_critical_path(analyze, rows, path):
    run = analyze(rows.replace(" ", "\n"))
    assert figure(run, "critical path") == path
    assert figure(run, "most speed-up") == pytest.approx(len(rows.split()) / path, abs=0.005)
    assert run.stderr == ""


def test_chains_of_each_kind(analyze):
    # LP a has events at 1 2 3 4 5 6. That at 3 was sent at 1, and that at 5 comes from b.
    # Local: 12, 34, 6. Linked: 1234, 6. Global: 12, 3456. LP c has six that were all sent at the start.
    rows = "a,0,a,1 a,0,a,2 a,1,a,3 a,2,a,4 b,0,a,5 a,2,a,6".split() + [f"c,0,c,{t}" for t in range(7, 13)]
    lines = ["\ufeffsLP,sTS,rLP,rTS", *rows[:3], "# a comment", *rows[3:], ""]
    run = analyze("\r\n\r\n".join(lines).replace(",", ", "))
    assert (figure(run, "events"), figure(run, "LPs"), figure(run, "critical path")) == (12, 3, 6)
    assert chains(run, "local") == ([1, 2, 0, 0, 1], [1, 4, 0, 0, 6])
    assert chains(run, "linked") == ([1, 0, 0, 1, 1], [1, 0, 0, 4, 6])
    assert chains(run, "global") == ([0, 1, 0, 1, 1], [0, 2, 0, 4, 6])


def test_a_trace_of_many_blocks_matches_a_forward_pass(analyze):
    draw = random.Random(1)
    rows, events, depth_of_lp = [], [], {}
    for time in range(1, 30_000):
        sender, sent, depth = draw.choice(events[-200:]) if time > 50 else (0, 0, 0)
        lp = draw.randrange(50)
        depth_of_lp[lp] = 1 + max(depth, depth_of_lp.get(lp, 0))
        events.append((lp, time, depth_of_lp[lp]))
        rows.append(f"{sender},{sent},{lp},{time}\n")
    assert figure(analyze("".join(rows)), "critical path") == max(depth_of_lp.values())


def test_a_missing_cause_is_a_warning(analyze):
    run = analyze("0,5,1,6\n")
    assert figure(run, "critical path") == 1
    assert "lacks 1 of the events" in run.stderr


@pytest.mark.parametrize("line, message", [
    ("0,1,1", "expected the 4 fields"),
    ("0,x,1,3", "sTS must be a finite number, not 'x'"),
    ("0,1,1,nan", "rTS must be a finite number"),
    ("0,1,,3", "rLP is empty"),
    ("0,4,1,3", "rTS 3 is before sTS 4"),
    ("0,0,1,1", "rTS 1 follows 2"),
    pytest.param("0" * 2**21, "this line is too long", id="endless"),
])
def test_a_bad_line_is_named(analyze, line, message):
    assert_refused(analyze(f"0,0,0,2\n\n{line}\n"), f"trace.csv:3: {message}")


def test_no_trace(analyze, tmp_path):
    assert_refused(analyze("sLP,sTS,rLP,rTS\n"), "trace.csv: there are no events")
    assert_refused(execute([str(program()), "analyze", str(tmp_path / "none")]), "none: No such file")
    assert_refused(execute([str(program()), "analyze", str(tmp_path)]), "must be a regular file")
