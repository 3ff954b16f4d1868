"""A program that calls Weft itself. Most of the checks are in programs/embedding.cpp."""

from launch import MPIRUN, execute, program


def figures(*launcher, mode):
    run = execute([*launcher, str(program().parent / "test/embedding"), mode])
    assert (run.code, run.stderr) == (0, ""), str(run)
    return [dict(pair.split("=") for pair in line.split()) for line in run.stdout.splitlines()]


def test_runs_on_threads_and_on_both_parts_of_a_split_communicator():
    [alone] = figures(mode="threads")
    odd, even, other_even = sorted(figures(*MPIRUN, "-np", "3", mode="ranks"), key=lambda line: line["ranks"])
    assert (odd["ranks"], even["ranks"]) == ("1", "2")
    assert even == other_even
    assert int(even["remote_events"]) > 0
    assert alone["fingerprint"] == even["fingerprint"] != odd["fingerprint"]
