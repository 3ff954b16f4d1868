"""Handlers that crash or loop: only under speculation, for real, and beyond what can be contained."""

import functools
import re
import shutil
import signal

import pytest

from launch import SEQUENTIAL, Layout, execute, program, weft

THREADS, RANKS = Layout(1, 2), Layout(2, 1)
CRASHES = {"assert": r"SIGABRT, from assert\(zero != 0\) at .*faulty_models.cpp:\d+",
           "divide": "SIGFPE|SIGABRT", "read": "SIGSEGV", "null-write": "SIGSEGV", "null-call": "SIGSEGV",
           "terminate": "SIGABRT", "recursion": "SIGSEGV, from a stack overflow",
           "allocating-recursion": "SIGSEGV, from a stack overflow"}
LOOPS = ["loop", "allocating-loop", "sending-loop"]
EVENT = r"LP 1 \(.*Store.*\) at time {}, handling Draw from LP 1: "

# Far beyond the grace that a stuck handler gets, and far short of its sleep.
PROMPT_SECONDS = 40


def shop(*options, layout=SEQUENTIAL):
    return weft("run", "shop", "--window", "none", *options, layout=layout, binary="faulty_models",
                timeout=PROMPT_SECONDS)


@functools.cache
def oracle():
    return shop().answer()


def assert_survives(run):
    assert run.answer() == oracle()
    assert run.summary["rolled_back_faults"] > 0
    assert re.search(r"faults +\d+ rolled back", run.stdout)
    assert run.stderr.count("crashed or did not return") == 1, str(run)
    assert "ssert" not in run.stderr


@pytest.mark.parametrize("layout", [THREADS, RANKS], ids=str)
@pytest.mark.parametrize("how", [*CRASHES, *LOOPS])
def test_a_fault_that_only_speculation_meets_is_rolled_back(how, layout):
    assert_survives(shop("--how", how, layout=layout))


@pytest.mark.parametrize("options", [
    ["--store", "undone"], ["--store", "undone-small"], ["--store", "undone-small", "--how", "loop"],
    ["--state-period", 5], ["--cancellation", "lazy"], ["--cancellation", "range"],
], ids=str)
def test_every_way_back_recovers_from_a_fault(options):
    assert_survives(shop(*options, layout=THREADS))


def test_a_container_that_speculation_breaks_without_a_fault_is_rolled_back():
    run = shop("--how", "pop", "--state-period", 1, layout=THREADS)
    assert run.answer() == oracle() and run.summary["rolled_back_events"] > 0


def test_a_handler_is_not_abandoned_while_it_holds_a_lock():
    assert shop("--lazy-tables", layout=THREADS).answer() == oracle()


def test_a_handler_with_an_undo_handler_may_throw_before_it_changes_anything():
    run = shop("--store", "undone", "--how", "throw", layout=THREADS)
    assert run.answer() == oracle() and run.summary["rolled_back_events"] > 0


def test_a_lone_worker_abandons_a_loop_that_keeps_it_from_the_cure():
    assert_survives(shop("--how", "loop", "--shard-size", 1, "--chain", 50, "--block", 2, "--send", "delayed",
                         layout=Layout(1, 1)))


@pytest.mark.parametrize("how, layout", [
    *[(how, layout) for how in CRASHES for layout in (SEQUENTIAL, THREADS)], ("assert", RANKS),
    ("wild-write", SEQUENTIAL), ("bad-free", SEQUENTIAL),
], ids=str)
def test_a_fault_that_commits_is_named_and_the_output_is_whole(how, layout):
    run = shop("--how", how, "--short", 100, layout=layout)
    assert run.code == 1, str(run)
    assert re.search(EVENT.format(100.5) + f"({CRASHES.get(how, 'SIG')})", run.stderr), str(run)
    assert run.output.decode().splitlines() == [f"draw at {time}.5" for time in range(1, 100)]


@pytest.mark.parametrize("layout", [SEQUENTIAL, THREADS], ids=str)
@pytest.mark.parametrize("place, doing", [("start", "0, starting"), ("finish", "200, finishing")])
def test_a_fault_in_start_or_finish_is_named(place, doing, layout):
    run = shop("--in", place, layout=layout)
    assert run.code == 1 and re.search(rf"LP 1 .* at time {doing}: SIGABRT", run.stderr), str(run)


def test_a_fault_in_a_replication_names_its_seed():
    run = execute(THREADS.command(["run", "shop", "--short", 20, "--replications", 2], "faulty_models"))
    assert run.code == 1 and re.search(r"--seed \d failed: " + EVENT.format(20.5), run.stderr), str(run)


@pytest.mark.parametrize("options, cause", [
    (["--how", "wild-write"], "SIGSEGV from a wild write"),
    (["--how", "bad-free"], "SIGABRT inside the allocator"),
    (["--store", "undone-carelessly"], "its undo handler cannot reverse"),
    (["--store", "undone-carelessly", "--how", "throw"], "its undo handler cannot reverse"),
    (["--how", "locked-assert"], "SIGABRT under a lock or in a static's initialiser"),
    (["--how", "sleep", "--max-wall", "0.2s"], "has not returned"),
], ids=str)
def test_what_cannot_be_contained_ends_with_a_last_line(options, cause):
    run = shop(*options, layout=THREADS)
    assert run.code == 1, str(run)
    last = run.stderr.splitlines()[-1]
    assert re.search(EVENT.format(r"[\d.]+") + f".*{cause}.*was speculative.*--sync sequential", last), last


def test_sigterm_ends_a_loop_that_is_not_speculative():
    command = THREADS.command(["run", "shop", "--how", "loop", "--short", 1], "faulty_models")
    run = execute(["timeout", "--preserve-status", "--foreground", "0.5", *command], PROMPT_SECONDS)
    assert run.code == 1, str(run)
    assert re.search(EVENT.format(1.5) + ".*was not speculative", run.stderr.splitlines()[-1]), str(run)


def test_it_stands_aside_when_told_to():
    run = shop("--short", 20, "--contain-faults", "off")
    assert run.code == -signal.SIGABRT and "Assertion `zero != 0' failed" in run.stderr, str(run)


def test_it_stands_aside_for_an_embedding_program_unless_asked():
    assert execute([str(program("faulty_models")), "embedded", "auto"]).code == -signal.SIGABRT
    run = execute([str(program("faulty_models")), "embedded", "on"])
    assert run.code == 0 and re.match(EVENT.format(20.5), run.stdout), str(run)


@pytest.mark.parametrize("choice, code", [("auto", -signal.SIGABRT), ("on", 1)])
def test_it_stands_aside_for_a_tracer_unless_asked(choice, code):
    assert shutil.which("strace"), "strace stands in for a debugger here"
    command = SEQUENTIAL.command(["run", "shop", "--short", 20, "--contain-faults", choice], "faulty_models")
    assert execute(["strace", "-o", "/dev/null", "-e", "trace=none", *command]).code == code
