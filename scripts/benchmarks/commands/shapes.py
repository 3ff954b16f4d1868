"""Times models as people write them, the shapes in models/shapes, against Weft's own sequential engine.

Beside two threads and two ranks stands what the machine allows: the gain from two sequential runs at once.
Tables go to standard output as Markdown. Exits 1 if a run fails or a layout changes the digest.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from ..options import Parser
from ..output import megabytes, print_table
from ..race import race_to_one_answer
from ..weft import RANKS, SEQUENTIAL, THREADS, Run, Weft

SHAPES = ("queues", "tables", "books", "hashes", "heaps", "arrays", "uneven", "packets", "notes", "timeouts",
          "flows", "clocked", "bursty")


def two_at_once(weft: Weft, arguments: list[str]) -> Run:
    """As one run that took half the time of the slower."""
    with ThreadPoolExecutor() as pool:
        slower = max(pool.map(weft.run, [SEQUENTIAL] * 2, [arguments] * 2), key=lambda run: run.wall_seconds)
    return replace(slower, wall_seconds=slower.wall_seconds / 2)


def measure(name: str, args: argparse.Namespace) -> tuple[dict[str, float], list[str]]:
    """The shape's ratios by column, and its other cells."""
    weft = Weft(args.weft, args.timeout)
    attempts = {
        "sequential": partial(weft.run, SEQUENTIAL, [name]),
        "2 threads": partial(weft.run, THREADS, [name]),
        "2 ranks": partial(weft.run, RANKS, [name]),
        "2 runs at once": partial(two_at_once, weft, [name]),
    }
    if args.other is not None:
        attempts["other"] = partial(Weft(args.other, args.timeout).run, SEQUENTIAL, [name])
    results = race_to_one_answer(name, attempts, args.repeats)
    one, other = results.pop("sequential"), results.pop("other", None)
    ratios = {column: one.wall_seconds / result.wall_seconds for column, result in results.items()}
    if other is not None:
        ratios["sequential, over the other build's"] = other.wall_seconds / one.wall_seconds
    memory = megabytes(one.peak_bytes, results["2 threads"].peak_bytes, results["2 ranks"].peak_bytes)
    return ratios, [f"{1e3 / one.rate:.0f}", memory]


def add_options(parser: Parser) -> None:
    parser.add_selection("--shapes", SHAPES)
    parser.add_argument(
        "--other", type=Path, metavar="PROGRAM", help="also run this build of the shapes, sequentially")
    parser.require_program("other")
    parser.add_run_options(program="weft-shapes")


def run(args: argparse.Namespace) -> None:
    results = {name: measure(name, args) for name in dict.fromkeys(args.shapes)}
    rows = {name: [*(f"{ratio:.2f}" for ratio in ratios.values()), *cells]
            for name, (ratios, cells) in results.items()}
    columns = list(results[args.shapes[0]][0])
    means = [geometric_mean(ratios[column] for ratios, _ in results.values()) for column in columns]
    rows["geometric mean"] = [*(f"{mean:.2f}" for mean in means), "", ""]
    columns += ["ns per event", "MB: sequential / 2 threads / a rank"]
    print_table("speed over sequential", columns, rows)
    print(f"Medians of {args.repeats}. Each shape gave one digest on every run.")
