"""Cases that other simulators have got wrong, and that only real processes can show."""

import os
import re

import pytest

from launch import MPIRUN, SEQUENTIAL, Layout, execute, weft

TWO_RANKS = Layout(2, 1)

# A failure must end every rank within seconds; this leaves room for a busy machine.
FAILURE_SECONDS = 30


def command(layout, *arguments):
    """The command line for a model of test/programs/hazard_models.cpp."""
    return layout.command(["run", *arguments], "hazard_models")


def answer(layout, folder, *arguments):
    """The lines of the closing summary that no layout may change, and the output file."""
    run = execute(command(layout, *arguments, "--output", folder / "output"))
    assert run.code == 0, str(run)
    events = re.search(r"committed +(\d+)", run.stdout)[1]
    result = f"{run.stdout.splitlines()[0]}\n{events} events\n{run.stdout[run.stdout.index('digest'):]}"
    return result, (folder / "output").read_bytes()


def fail_on_every_rank(layout, folder, *arguments):
    """Asserts that each rank exits with code 1 by itself. Returns the one error message."""
    words = command(layout, *arguments)
    # The wrapper hides each rank's code from mpirun, which would otherwise end the other ranks.
    at = len(MPIRUN) + 2
    words[at:at] = ["sh", "-c", '"$@"; echo $? > "$0/code.$OMPI_COMM_WORLD_RANK"', str(folder)]
    run = execute(words, FAILURE_SECONDS)
    assert [path.read_text() for path in folder.glob("code.*")] == ["1\n"] * layout.ranks, str(run)
    return only_error(run)


def only_error(run):
    errors = [line for line in run.stderr.splitlines() if " error: " in line]
    assert len(errors) == 1, str(run)
    assert run.stdout == "", str(run)
    return errors[0]


@pytest.mark.parametrize("kind, layout, cause", [
    ("receiver", Layout(2, 1), "to LP 16, but the LPs are 0 to 15"),
    ("negative", Layout(2, 2), "a delay of -1"),
    ("nan", Layout(3, 1), "a delay of nan"),
    ("exception", Layout(2, 1), "the valve is stuck"),
], ids=str)
def test_an_error_on_one_rank_ends_all_with_one_message(tmp_path, kind, layout, cause):
    message = fail_on_every_rank(layout, tmp_path, "mishap", "--kind", kind)
    assert re.search(rf"LP 15 .* at time 5, .*{cause}", message)


@pytest.mark.parametrize("layout", [SEQUENTIAL, Layout(1, 2), TWO_RANKS], ids=str)
def test_a_commit_hook_that_throws_ends_the_run(layout):
    run = execute(command(layout, "mishap", "--kind", "hook"), FAILURE_SECONDS)
    assert run.code == 1, str(run)
    assert "commit hook of LP 15 at time 5 failed: the ledger is shut" in only_error(run)


@pytest.mark.parametrize("arguments", [
    ["--end", "none", "--output", "/dev/full"],
    ["--end", "0.2", "--output", "/dev/full"],
    ["--end", "1", "--summary", "/dev/full"],
], ids=["output in mid-run", "output at the end", "summary"])
def test_a_full_disk_ends_every_rank(arguments):
    run = execute(command(TWO_RANKS, "scribes", *arguments), FAILURE_SECONDS)
    assert run.code == 1, str(run)
    assert "cannot write /dev/full: No space left on device" in only_error(run)


def test_an_unwritable_output_is_refused_before_the_run(tmp_path):
    path = tmp_path / "missing" / "output"
    run = execute(command(TWO_RANKS, "scribes", "--output", path), FAILURE_SECONDS)
    assert run.code == 2, str(run)
    assert f"cannot write {path}: No such file" in only_error(run)


def test_two_workers_in_a_one_core_mask_get_a_warning():
    cpu = min(os.sched_getaffinity(0))
    run = execute(["taskset", "-c", str(cpu), *Layout(1, 2).command(["run", "phold", "--end", "2"])])
    assert run.code == 0, str(run)
    assert len(re.findall(r"warning: .*--bind-to none", run.stderr)) == 1, str(run)


def test_a_million_lps_start_and_a_ranks_memory_follows_its_share():
    def peak(lps, layout):
        run = weft("run", "phold", "--lps", lps, "--start-events", 1, "--end", 0.11, layout=layout)
        assert run.code == 0 and run.summary["lps"] == lps, str(run)
        return run.summary["peak_memory_bytes"]

    whole = peak(1_000_000, Layout(1, 1)) - peak(4, Layout(1, 1))
    quarter = peak(1_000_000, Layout(4, 1)) - peak(4, Layout(4, 1))
    assert whole < 300e6
    assert quarter < 0.4 * whole


@pytest.mark.parametrize("arguments, layouts, expected", [
    (["couriers", "--end", 20], [Layout(2, 2), Layout(3, 1)], r"largest_payload +4194304"),
    (["chain"], [TWO_RANKS], r"ran out of events at time 1\n10001 events"),
    (["mishap", "--kind", "stop"], [Layout(2, 2), Layout(3, 1)], r"stopped by the model at time 5\n"),
], ids=["4 MB payloads", "10,000 zero-delay hops", "a stop with messages in flight"])
def test_ranks_give_the_sequential_answer(tmp_path, arguments, layouts, expected):
    oracle = answer(SEQUENTIAL, tmp_path, *arguments)
    assert re.search(expected, oracle[0])
    for layout in layouts:
        assert answer(layout, tmp_path, *arguments) == oracle, layout


def test_output_and_files_from_commit_hooks_are_the_same_on_ranks(tmp_path):
    def written(layout):
        folder = tmp_path / str(layout)
        folder.mkdir()
        answer(layout, folder, "scribes", "--end", 200, "--folder", folder, "--window", 5)
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    oracle = written(SEQUENTIAL)
    assert sum(oracle[str(lp)].count(b"\n") for lp in range(8)) == oracle["output"].count(b"\n") > 1000
    assert written(Layout(2, 2)) == oracle


@pytest.mark.parametrize("threading", ["auto", "single", "funneled", "serialized", "multiple"])
def test_tiny_runs_all_exit(tmp_path, threading):
    arguments = ["chain", "--hops", 9, "--mpi-threading", threading]
    oracle = answer(SEQUENTIAL, tmp_path, *arguments)
    for layout in [Layout(2, 2), Layout(3, 1), *[Layout(1, threads) for threads in (1, 2, 3, 5)] * 2]:
        assert answer(layout, tmp_path, *arguments) == oracle, layout
