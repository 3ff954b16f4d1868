"""Runs the real engine on simulated nodes of up to 128 cores, and on 16 nodes. See docs/scaling.md.

It first brings build/weft-cores up to date, unless --simulator names another.
Tables go to standard output as Markdown. Exits 1 if a run fails or a layout changes the digest.
"""

import argparse
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

from .. import ROOT
from ..options import LONG_TIMEOUT_SECONDS, Parser
from ..output import print_table, say
from ..plots import plot_axes, require_matplotlib
from ..process import Failed, run_timed
from ..weft import RANKS, SEQUENTIAL, THREADS, Weft
from ..workloads import WORKLOADS

# A model with its options, and an end time that the sequential engine takes about four seconds to reach.
ON_A_NODE = {
    "phold-million": ("phold --lps 1048576 --start-events 1 --remote 0.25 --lookahead 0", 56),
    "phold-dense": ("phold --lps 131072 --start-events 16 --remote 0.5 --lookahead 0.1", 32),
    "pcs": ("pcs --width 256 --height 256 --channels 10 --portables 50", 70),
    "traffic": ("traffic --width 1024 --height 1024 --cars 1048576", 35),
    "packets": ("packets --lps 262144", 40),
}
ON_A_CLUSTER = ("phold --lps 1048576 --start-events 4 --remote 1 --lookahead 0", 8)
WORKERS_PER_RANK = 16
CHECK_REPEATS = 5
PARTS = ("node", "cluster", "check")


@dataclass(frozen=True)
class Point:
    workload: str
    ranks: int
    workers: int
    speedup: float
    busiest_lock: str
    busiest_lock_share: float
    manager_share: float
    events_per_message: float


def simulate(args: argparse.Namespace, words: Sequence[object], digest: int | None = None) -> dict[str, Any]:
    command = [str(word) for word in (args.simulator, *words)]
    say(" ".join(command[1:]))
    run: dict[str, Any] = json.loads(run_timed(command, LONG_TIMEOUT_SECONDS).output)
    if digest not in (None, run["digest"]):
        raise Failed(f"{' '.join(command)} did not give the sequential digest")
    return run


def curve(args: argparse.Namespace, name: str, workload: tuple[str, int],
          layouts: Sequence[tuple[int, int]]) -> list[Point]:
    """The sequential engine runs first and last, since the host's speed drifts."""
    words = [*workload[0].split(), "--end", workload[1] * args.length]
    first = simulate(args, [*words, *SEQUENTIAL.options])
    runs = [simulate(args, [*words, "--ranks", ranks, "--threads", workers], first["digest"])
            for ranks, workers in layouts]
    sequential = mean([first["seconds"], simulate(args, [*words, *SEQUENTIAL.options])["seconds"]])
    points = []
    for (ranks, workers), run in zip(layouts, runs):
        lock = max(run["lock_shares"], key=run["lock_shares"].get)
        points.append(Point(name, ranks, workers, sequential / run["seconds"], lock, run["lock_shares"][lock],
                            run["manager_share"], run["remote_events"] / max(run["mpi_messages"], 1)))
    return points


def plot(name: str, curves: Mapping[str, list[Point]], quantity: str,
         value: Callable[[Point], float]) -> None:
    with plot_axes(name) as axes:
        for label, points in curves.items():
            workers = [point.ranks * point.workers for point in points]
            axes.plot(workers, [value(point) for point in points], marker="o", label=label)
        axes.set(title="Simulated", xlabel="workers", ylabel=quantity, xticks=workers, ylim=(0, None))


def measure_node(args: argparse.Namespace) -> None:
    layouts = [(1, workers) for workers in args.workers]
    curves = {name: curve(args, name, ON_A_NODE[name], layouts) for name in args.workloads}
    rows = {name: [f"{point.speedup:.1f} ({point.busiest_lock_share:.0%})" for point in points]
            for name, points in curves.items()}
    print_table("simulated: times sequential (busiest lock)", [str(count) for count in args.workers], rows)
    if args.json is not None:
        everything = [asdict(point) for points in curves.values() for point in points]
        args.json.write_text(json.dumps(everything, indent=2) + "\n")
    if args.plot:
        plot("cores", curves, "times sequential", lambda point: point.speedup)
        plot("locks", curves, "busiest lock, % of the time", lambda point: 100 * point.busiest_lock_share)


def measure_cluster(args: argparse.Namespace) -> None:
    points = curve(args, "phold-uniform", ON_A_CLUSTER, [(ranks, WORKERS_PER_RANK) for ranks in args.ranks])
    rows = {str(point.ranks): [f"{point.speedup:.1f}", f"{point.events_per_message:.0f}",
                               f"{point.manager_share:.0%}", f"{point.busiest_lock_share:.0%}"]
            for point in points}
    columns = ["times sequential", "events per message", "busiest manager", "busiest lock"]
    print_table(f"simulated: ranks of {WORKERS_PER_RANK} workers", columns, rows)
    if args.plot:
        plot("nodes", {"16 workers a rank": points}, "times sequential", lambda point: point.speedup)


def check_against_real_runs(args: argparse.Namespace) -> None:
    weft = Weft(args.simulator.with_name("weft"), LONG_TIMEOUT_SECONDS)
    layouts = {SEQUENTIAL: 1, THREADS: 1, RANKS: 2}
    rows = {}
    for name, workload in WORKLOADS.items():
        words = [*workload.arguments(), "--end", workload.end * args.length]
        rounds = [[(weft.run(layout, words).wall_seconds,
                    simulate(args, [*words, *layout.options, "--ranks", ranks])["seconds"])
                   for layout, ranks in layouts.items()] for _ in range(CHECK_REPEATS)]
        cells = []
        for layout in (1, 2):
            real, simulated = (
                median(times[0][kind] / times[layout][kind] for times in rounds) for kind in (0, 1))
            cells.append(f"{real:.2f} / {simulated:.2f} ({simulated / real - 1:+.0%})")
        rows[name] = cells
    print_table("times sequential: real / simulated (error)", ["2 threads", "2 ranks"], rows)


def add_options(parser: Parser) -> None:
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the one-rank figures there")
    parser.add_argument("--plot", action="store_true", help="draw the curves in docs/plots")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:2],
                        help="default: node cluster; check compares the simulator with real runs")
    parser.add_selection("--workloads", ON_A_NODE)
    parser.add_argument("--workers", nargs="+", type=int, default=[8, 16, 32, 64, 128], help="on a node")
    parser.add_argument("--ranks", nargs="+", type=int, default=[4, 8, 16], help="in a cluster")
    parser.add_argument("--length", type=float, default=1, help="a factor on every end time")
    parser.add_argument("--simulator", type=Path, metavar="PROGRAM", help="default: build/weft-cores")
    parser.require_positive("length")
    parser.require_program("simulator")


def run(args: argparse.Namespace) -> None:
    if args.plot:
        require_matplotlib()
    if args.json is not None:
        args.json.touch()
    if args.simulator is None:
        say("building weft-cores")
        run_timed([str(ROOT / "scripts/run.sh"), "--version"])
        run_timed(["cmake", "--build", str(ROOT / "build"), "--target", "weft-cores"])
        args.simulator = ROOT / "build/weft-cores"
    for part, measure in zip(PARTS, (measure_node, measure_cluster, check_against_real_runs)):
        if part in args.parts:
            measure(args)
