"""The transport over the real MPI, through test/programs/transport_checks.cpp."""

from launch import MPIRUN, execute, program

MIB = 1 << 20
GIB = 1 << 30


def figures(check, ranks=2, options=()):
    checks = program().parent / "test/transport_checks"
    run = execute([*MPIRUN, "-np", str(ranks), *options, str(checks), check])
    assert run.code == 0, str(run)
    return {name: int(value) for name, value in map(str.split, run.stdout.splitlines())}


def test_messages_keep_their_order_across_channels_and_pieces():
    assert figures("order", ranks=3) == {f"received_by_{rank}": 1400 for rank in range(3)}


def test_a_flood_waits_with_its_sender_while_the_receiver_stalls():
    flood = figures("stall")
    assert flood["backlog"] > 62 * MIB
    assert flood["receiver_growth"] < 16 * MIB
    # Without flow control the same flood piles up at the receiver.
    assert figures("stall-unlimited")["receiver_growth"] > 48 * MIB


def test_more_than_2_gb_in_one_message_arrives_whole_and_is_held_once():
    # Each rank holds the message. Most of the time goes on page faults, so malloc should use huge pages.
    huge = figures("huge", options=["-x", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1"])
    assert huge["backlog"] > 2 * GIB
    assert 2 * GIB < huge["receiver_peak"] < 2.5 * GIB
