#!/usr/bin/python3
"""Times Weft, and any peers, on four PHOLD workloads, as multiples of scripts/yardstick.cpp.

A multiple is the yardstick's median wall time divided by the contestant's, so higher is faster. The runs are
interleaved, so that a noisy machine slows all of them alike. Tables go to standard output as Markdown.
Exits 1 if a run fails, Weft's layouts disagree, or its memory grows with run length.
"""

import argparse
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
MEGABYTE = 1_000_000
# The memory check's long run, in short runs.
LONG_RUN_FACTOR = 10
# A longer run meets a deeper worst rollback, and memory comes in 2 MiB slabs. A leak of one byte per event
# would add over 70 MB.
ALLOWED_GROWTH = 1.10
ALLOWED_GROWTH_BYTES = 16 * MEGABYTE
# Weft and the yardstick draw different random numbers; over millions of events their counts differ far less.
EVENT_COUNT_TOLERANCE = 0.01
# Time for mpirun to end its ranks after SIGTERM.
GRACE_SECONDS = 3
MPI_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


@dataclass(frozen=True)
class Workload:
    """The fields are in the order of the yardstick's arguments, and are named after Weft's options."""

    lps: int
    start_events: int
    remote: float
    lookahead: float
    end: int


@dataclass(frozen=True)
class Layout:
    title: str
    options: tuple[str, ...]
    launcher: tuple[str, ...] = ()


WORKLOADS = {
    "small": Workload(1024, 16, 0.5, 0.1, 500),
    "tight": Workload(8192, 1, 0.25, 0, 1000),
    "dense": Workload(131072, 16, 0.5, 0.1, 5),
    "wide": Workload(1048576, 1, 0.25, 0.1, 8),
}
LAYOUTS = {
    "sequential": Layout("Weft, sequential", ("--sync", "sequential")),
    "threads": Layout("Weft, 2 threads", ("--threads", "2")),
    "ranks": Layout(
        "Weft, 2 ranks (launch aside)",
        ("--threads", "1"),
        ("mpirun", "-np", "2", "--mca", "btl", "self,vader"),
    ),
}


class RunFailed(Exception):
    pass


class TimedOut(RunFailed):
    pass


@dataclass(frozen=True)
class WeftRun:
    seconds: float
    digest: str
    committed_events: int
    efficiency: float
    peak_bytes: int


@dataclass
class Measurement:
    """All the runs of one workload."""

    yardstick_events: int = 0
    yardstick_seconds: list[float] = field(default_factory=list)
    weft: dict[str, list[WeftRun]] = field(default_factory=dict)
    peer_seconds: dict[str, list[float]] = field(default_factory=dict)
    # Peers that did not finish, and what their cells say.
    dropped: dict[str, str] = field(default_factory=dict)

    def multiple(self, seconds: Iterable[float]) -> str:
        return f"{median(self.yardstick_seconds) / median(seconds):.2f}"

    def peak_bytes(self, layout: str) -> float:
        return median(run.peak_bytes for run in self.weft[layout])


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def stop(process: subprocess.Popen[str]) -> None:
    """Ends a command and its children: first politely, so that a launcher can end its ranks."""
    for signal_number in (signal.SIGTERM, signal.SIGKILL):
        try:
            os.killpg(process.pid, signal_number)
            process.communicate(timeout=GRACE_SECONDS)
        except (ProcessLookupError, subprocess.TimeoutExpired):
            continue


def run_timed(command: Sequence[str], timeout: float | None) -> tuple[float, str]:
    """Returns the wall time of the whole process, and its standard output."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        text=True, errors="replace", env=MPI_AS_ROOT | dict(os.environ), start_new_session=True,
    )
    try:
        output, errors = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        raise TimedOut(f"{shlex.join(command)} had not finished after {timeout:g} s") from None
    finally:
        if process.returncode is None:
            stop(process)
    seconds = time.perf_counter() - start
    if process.returncode != 0:
        raise RunFailed(f"{shlex.join(command)} exited with {process.returncode}\n{errors}".rstrip())
    return seconds, output


def build_yardstick() -> Path:
    source = ROOT / "scripts" / "yardstick.cpp"
    program = ROOT / "build" / "yardstick"
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        program.parent.mkdir(exist_ok=True)
        run_timed(["g++", "-std=c++20", "-O3", str(source), "-o", str(program)], timeout=None)
    return program


def run_weft(weft: Path, layout: Layout, workload: Workload, timeout: float) -> WeftRun:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "summary.json"
        command = [*layout.launcher, str(weft), "run", "phold", *layout.options, "--summary", str(path)]
        for name, value in asdict(workload).items():
            command += ["--" + name.replace("_", "-"), str(value)]
        seconds, _ = run_timed(command, timeout)
        try:
            summary = json.loads(path.read_text())
            return WeftRun(
                seconds=summary["wall_seconds"] if layout.launcher else seconds,
                digest=summary["digest"],
                committed_events=summary["committed_events"],
                efficiency=summary["committed_events"] / max(summary["processed_events"], 1),
                peak_bytes=summary["peak_memory_bytes"],
            )
        except (OSError, ValueError, KeyError) as error:
            raise RunFailed(f"{shlex.join(command)} left no usable summary: {error!r}") from None


def run_peer(name: str, command: str, workload: Workload, timeout: float, into: Measurement) -> None:
    # Not str.format, because a shell command may have braces of its own.
    for key, value in asdict(workload).items():
        command = command.replace("{" + key + "}", str(value))
    try:
        seconds, _ = run_timed(["sh", "-c", command], timeout)
        into.peer_seconds.setdefault(name, []).append(seconds)
    except RunFailed as error:
        say(f"{name}: {error}")
        into.dropped[name] = f"under {into.multiple([timeout])}" if isinstance(error, TimedOut) else "failed"


def measure(name: str, yardstick: Path, args: argparse.Namespace) -> Measurement:
    workload = WORKLOADS[name]
    result = Measurement()
    for repeat in range(args.repeats):
        say(f"{name}: round {repeat + 1} of {args.repeats}")
        seconds, output = run_timed([str(yardstick), *map(str, asdict(workload).values())], args.timeout)
        result.yardstick_seconds.append(seconds)
        result.yardstick_events = int(output)
        for layout in args.layouts:
            run = run_weft(args.weft, LAYOUTS[layout], workload, args.timeout)
            result.weft.setdefault(layout, []).append(run)
        for peer, command in dict(args.peer).items():
            if peer not in result.dropped:
                run_peer(peer, command, workload, args.timeout, result)
    return result


def print_table(title: str, columns: Sequence[str], rows: dict[str, list[str]]) -> None:
    lines = [[title, *columns], ["---", *["---:"] * len(columns)], *([row, *rows[row]] for row in rows)]
    print("".join(f"| {' | '.join(line)} |\n" for line in lines), flush=True)


def print_results(results: dict[str, Measurement], layouts: Sequence[str], peers: Iterable[str]) -> None:
    columns, cells = list(results), results.values()
    speed = {"yardstick, seconds": [f"{median(m.yardstick_seconds):.3f}" for m in cells]}
    memory, efficiency = {}, {}
    for layout in layouts:
        title = LAYOUTS[layout].title
        speed[title] = [m.multiple(run.seconds for run in m.weft[layout]) for m in cells]
        memory[title] = [f"{m.peak_bytes(layout) / MEGABYTE:.0f}" for m in cells]
        efficiency[title] = [f"{median(run.efficiency for run in m.weft[layout]):.1%}" for m in cells]
    for peer in peers:
        speed[peer] = [m.dropped.get(peer) or m.multiple(m.peer_seconds[peer]) for m in cells]
    print_table("multiple of the yardstick", columns, speed)
    print_table("peak memory of the largest rank, MB", columns, memory)
    print_table("efficiency: committed / processed", columns, efficiency)


def check_results(name: str, result: Measurement) -> list[str]:
    faults = []
    digests = {layout: sorted({run.digest for run in runs}) for layout, runs in result.weft.items()}
    if len({digest for seen in digests.values() for digest in seen}) > 1:
        faults.append(f"{name}: the digests differ: {digests}")
    faults += [
        f"{name}: Weft committed {events} events, but the yardstick ran {result.yardstick_events}"
        for events in {run.committed_events for runs in result.weft.values() for run in runs}
        if abs(events - result.yardstick_events) > EVENT_COUNT_TOLERANCE * result.yardstick_events
    ]
    faults += [f"{name}: the peer {peer} failed" for peer, cell in result.dropped.items() if cell == "failed"]
    return faults


def check_memory(results: dict[str, Measurement], args: argparse.Namespace) -> list[str]:
    faults = []
    rows: dict[str, list[str]] = {}
    for name, result in results.items():
        say(f"{name}: memory at {LONG_RUN_FACTOR}x run length")
        workload = replace(WORKLOADS[name], end=WORKLOADS[name].end * LONG_RUN_FACTOR)
        for layout in args.layouts:
            short = result.peak_bytes(layout)
            long = run_weft(args.weft, LAYOUTS[layout], workload, args.timeout * LONG_RUN_FACTOR).peak_bytes
            cell = f"{short / MEGABYTE:.0f} / {long / MEGABYTE:.0f}"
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


def parse_with_run_options(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds --weft, --repeats and --timeout, parses the command line, and checks those three."""
    parser.add_argument("--weft", type=Path, default=ROOT / "build" / "weft", help="default: build/weft")
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median (default: 3)")
    parser.add_argument("--timeout", type=float, default=70, help="seconds for one run (default: 70)")
    args = parser.parse_args()
    args.weft = args.weft.resolve()
    if args.repeats < 1 or not args.timeout > 0:
        parser.error("--repeats and --timeout must be positive")
    if not args.weft.is_file():
        parser.error(f"{args.weft} is missing; `scripts/run.sh --help` builds build/weft")
    return args


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=WORKLOADS, help="default: all")
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=LAYOUTS, help="default: all")
    parser.add_argument(
        "--peer", type=parse_peer, action="append", default=[], metavar="NAME=COMMAND",
        help="also time this shell command, with {lps} {start_events} {remote} {lookahead} {end} filled in; "
        "repeatable",
    )
    parser.add_argument(
        "--memory-check", action=argparse.BooleanOptionalAction, default=True,
        help=f"compare peak memory at 1x and {LONG_RUN_FACTOR}x run length",
    )
    args = parse_with_run_options(parser)
    args.layouts = list(dict.fromkeys(args.layouts))
    return args


def main() -> int:
    args = parse_arguments()
    # Unwinding stops the running command, which is in a session of its own.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    faults = []
    try:
        yardstick = build_yardstick()
        results = {name: measure(name, yardstick, args) for name in args.workloads}
        print_results(results, args.layouts, dict(args.peer))
        for name, result in results.items():
            faults += check_results(name, result)
        if args.memory_check:
            faults += check_memory(results, args)
    except (RunFailed, OSError) as error:
        faults.append(str(error))
    for fault in faults:
        say(f"error: {fault}")
    if not faults:
        print(f"Medians of {args.repeats}. Each workload gave one digest on every run of Weft.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
