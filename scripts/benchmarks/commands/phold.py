"""Times Weft, and any peers, on four PHOLD workloads, as multiples of scripts/yardstick.cpp.

A multiple is the yardstick's median wall time divided by the contestant's, so higher is faster. The runs are
interleaved, so that a noisy machine slows all of them alike. Tables go to standard output as Markdown.
Exits 1 if a run fails, Weft's layouts disagree, or its memory grows with run length.
"""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median

from .. import ROOT
from ..options import Parser
from ..output import MEGABYTE, megabytes, print_table, say
from ..process import Failed, Finished, TimedOut, faults_of, run_timed
from ..race import Contestant, DropOut, digest_faults, fail_on, interleave, medians, speedup
from ..weft import LAYOUTS, Run, Weft
from ..workloads import WORKLOADS, Workload

# The memory check's long run, in short runs.
LONG_RUN_FACTOR = 10
# A longer run meets a deeper worst rollback, and memory comes in 2 MiB slabs. A leak of one byte per event
# would add over 70 MB.
ALLOWED_GROWTH = 1.10
ALLOWED_GROWTH_BYTES = 16 * MEGABYTE
# Weft and the yardstick draw different random numbers; over millions of events their counts differ far less.
EVENT_COUNT_TOLERANCE = 0.01
# The cell of a peer that exited with an error.
PEER_FAILED = "failed"


@dataclass(frozen=True)
class Measurement:
    """All the runs of one workload."""

    yardstick: Contestant[Finished]
    weft: dict[str, list[Run]]
    # The reason a peer dropped out is what its cell says.
    peers: dict[str, Contestant[Finished]]


def median_seconds(contestant: Contestant[Finished]) -> float:
    return median(sample.seconds for sample in contestant.samples)


def build_yardstick() -> Path:
    source = ROOT / "scripts" / "yardstick.cpp"
    program = ROOT / "build" / "yardstick"
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        program.parent.mkdir(exist_ok=True)
        run_timed(["g++", "-std=c++20", "-O3", str(source), "-o", str(program)])
    return program


def run_peer(
    name: str, command: str, workload: Workload, timeout: float, yardstick: Contestant[Finished]
) -> Finished:
    # Not str.format, because a shell command may have braces of its own.
    for key, value in asdict(workload).items():
        command = command.replace("{" + key + "}", str(value))
    try:
        return run_timed(["sh", "-c", command], timeout)
    except Failed as error:
        say(f"{name}: {error}")
        bound = f"under {speedup(timeout, over=median_seconds(yardstick))}"
        raise DropOut(bound if isinstance(error, TimedOut) else PEER_FAILED) from None


def measure(name: str, program: Path, args: argparse.Namespace) -> Measurement:
    workload, weft = WORKLOADS[name], Weft(args.weft, args.timeout)
    yardstick = Contestant(partial(run_timed, [str(program), *map(str, astuple(workload))], args.timeout))
    layouts = {
        layout: Contestant(partial(weft.run, LAYOUTS[layout], workload.arguments()))
        for layout in args.layouts
    }
    peers = {
        peer: Contestant(partial(run_peer, peer, command, workload, args.timeout, yardstick))
        for peer, command in args.peer
    }
    interleave(name, [yardstick, *layouts.values(), *peers.values()], args.repeats)
    return Measurement(yardstick, {layout: each.samples for layout, each in layouts.items()}, peers)


def print_results(results: Mapping[str, Measurement], layouts: Sequence[str], peers: Iterable[str]) -> None:
    yardstick = [median_seconds(result.yardstick) for result in results.values()]
    speed = {"yardstick, seconds": [f"{seconds:.3f}" for seconds in yardstick]}
    memory, efficiency = {}, {}
    for layout in layouts:
        title = LAYOUTS[layout].title
        row = [medians(result.weft[layout]) for result in results.values()]
        speed[title] = [speedup(cell.seconds, over) for cell, over in zip(row, yardstick)]
        memory[title] = [megabytes(cell.peak_bytes) for cell in row]
        efficiency[title] = [f"{cell.efficiency:.1%}" for cell in row]
    for peer in peers:
        speed[peer] = [
            result.peers[peer].dropped or speedup(median_seconds(result.peers[peer]), over)
            for result, over in zip(results.values(), yardstick)
        ]
    print_table("multiple of the yardstick", list(results), speed)
    print_table("peak memory of the largest rank, MB", list(results), memory)
    print_table("efficiency: committed / processed", list(results), efficiency)


def check_results(name: str, result: Measurement) -> list[str]:
    expected = int(result.yardstick.samples[-1].output)
    faults = digest_faults(name, result.weft)
    faults += [
        f"{name}: Weft committed {events} events, but the yardstick ran {expected}"
        for events in {run.committed_events for runs in result.weft.values() for run in runs}
        if abs(events - expected) > EVENT_COUNT_TOLERANCE * expected
    ]
    faults += [
        f"{name}: the peer {peer} failed"
        for peer, contestant in result.peers.items() if contestant.dropped == PEER_FAILED
    ]
    return faults


def check_memory(results: Mapping[str, Measurement], args: argparse.Namespace) -> list[str]:
    weft = Weft(args.weft, args.timeout * LONG_RUN_FACTOR)
    faults = []
    rows: dict[str, list[str]] = {}
    for name, result in results.items():
        say(f"{name}: memory at {LONG_RUN_FACTOR}x run length")
        workload = replace(WORKLOADS[name], end=WORKLOADS[name].end * LONG_RUN_FACTOR)
        for layout in args.layouts:
            short = medians(result.weft[layout]).peak_bytes
            long = weft.run(LAYOUTS[layout], workload.arguments()).peak_bytes
            cell = megabytes(short, long)
            rows.setdefault(LAYOUTS[layout].title, []).append(cell)
            if long > short * ALLOWED_GROWTH + ALLOWED_GROWTH_BYTES:
                faults.append(f"{name}, {layout}: memory grows with run length ({cell} MB)")
    print_table(f"peak memory at 1x / {LONG_RUN_FACTOR}x run length, MB", list(results), rows)
    return faults


def parse_peer(text: str) -> tuple[str, str]:
    name, _, command = text.partition("=")
    if not name or not command:
        raise argparse.ArgumentTypeError(f"expected NAME=COMMAND, not {text!r}")
    return name, command


def add_options(parser: Parser) -> None:
    parser.add_workloads_and_layouts()
    parser.add_argument(
        "--peer", type=parse_peer, action="append", default=[], metavar="NAME=COMMAND",
        help="also time this shell command, with {lps} {start_events} {remote} {lookahead} {end} filled in; "
        "repeatable",
    )
    parser.add_argument(
        "--memory-check", action=argparse.BooleanOptionalAction, default=True,
        help=f"compare peak memory at 1x and {LONG_RUN_FACTOR}x run length",
    )
    parser.add_run_options()


def run(args: argparse.Namespace) -> None:
    yardstick = build_yardstick()
    results = {name: measure(name, yardstick, args) for name in args.workloads}
    print_results(results, args.layouts, dict(args.peer))
    faults = [fault for name, result in results.items() for fault in check_results(name, result)]
    if args.memory_check:
        try:
            faults += check_memory(results, args)
        except (Failed, OSError) as error:
            faults += faults_of(error)
    fail_on(faults)
    print(f"Medians of {args.repeats}. Each workload gave one digest on every run of Weft.")
