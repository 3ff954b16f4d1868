"""Times two threads against Weft's own sequential engine: on the papers' models, and at the extremes.

Tables go to standard output as Markdown. The logic rows need WEFT_CIRCUITS, a folder with s5378.bench and
b15.bench. Exits 1 if a run fails or a layout changes the digest.
"""

import argparse
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from .. import ROOT
from ..options import LONG_TIMEOUT_SECONDS, Parser
from ..output import megabytes, print_table, say
from ..race import Medians, medians, race, race_to_one_answer, speedup
from ..weft import SEQUENTIAL, THREADS, Layout, Weft

# By title, a model's name and its options.
Cases = dict[str, Sequence[object]]

PAPERS: Cases = {
    name: [name, "--config", f"configs/{name}-paper.toml"]
    for name in ("traffic", "pcs", "epidemic", "dragonfly", "combat", "phold")
}
EXTREMES: Cases = {
    "PHOLD, 10 µs of work per event": "phold --work 10000 --end 8".split(),
    "PHOLD, 64 LPs, remote 0.9, no lookahead":
        "phold --lps 64 --start-events 1 --remote 0.9 --lookahead 0 --end 200000".split(),
}
# Each runs about 30 million events.
SIZES: Cases = {
    f"{lps:,}": f"phold --lps {lps} --start-events 1 --remote 0.25 --end {end}".split()
    for lps, end in {100_000: 300, 1_000_000: 30, 10_000_000: 3}.items()
}
EIGHT_THREADS = Layout("Weft, 8 threads", ("--threads", "8"))


def logic_cases(circuits: Path | None) -> Cases:
    if circuits is None:
        say("skipping logic: WEFT_CIRCUITS is not set")
        return {}
    return {
        f"logic, {name}": ["logic", "--netlist", circuits / f"{name}.bench", "--random-vectors", vectors]
        for name, vectors in {"s5378": 10_000, "b15": 4000}.items()
    }


def race_layouts(
    weft: Weft, title: str, arguments: Sequence[object], layouts: Sequence[Layout], repeats: int
) -> list[Medians]:
    attempts = {layout.title: partial(weft.run, layout, arguments) for layout in layouts}
    return list(race_to_one_answer(title, attempts, repeats).values())


def against_sequential(weft: Weft, cases: Cases, repeats: int) -> None:
    rows = {}
    for title, arguments in cases.items():
        one, two = race_layouts(weft, title, arguments, (SEQUENTIAL, THREADS), repeats)
        rows[title] = [
            f"{one.committed_events / 1e6:.3g}", f"{one.rate:.3g}", f"{two.rate:.3g}",
            speedup(two.wall_seconds, over=one.wall_seconds), f"{two.efficiency:.1%}",
            megabytes(two.peak_bytes),
        ]
    columns = ["M events", "sequential, M/s", "2 threads, M/s", "ratio", "efficiency", "MB"]
    print_table("model", columns, rows)


def oversubscribed(weft: Weft, repeats: int) -> None:
    two, eight = race_layouts(weft, "8 threads", ["phold", "--end", 500], (THREADS, EIGHT_THREADS), repeats)
    kept = speedup(eight.wall_seconds, over=two.wall_seconds)
    print(f"On the small workload, 8 threads keep {kept} of the speed of 2.\n")


def by_size(weft: Weft, repeats: int) -> None:
    rows = {}
    for title, layout in {"sequential": SEQUENTIAL, "2 threads": THREADS}.items():
        attempts = {lps: partial(weft.run, layout, arguments) for lps, arguments in SIZES.items()}
        runs = race(f"sizes, {title}", attempts, repeats)
        rows[title] = [f"{1e3 / medians(some).rate:.0f}" for some in runs.values()]
    print_table("nanoseconds per event, by LPs", list(SIZES), rows)


def add_options(parser: Parser) -> None:
    parser.add_run_options(LONG_TIMEOUT_SECONDS)


def run(args: argparse.Namespace) -> None:
    weft = Weft(args.weft, args.timeout)
    circuits = Path(os.environ["WEFT_CIRCUITS"]).resolve() if "WEFT_CIRCUITS" in os.environ else None
    # The configs name their files from the project's root.
    os.chdir(ROOT)
    against_sequential(weft, PAPERS | logic_cases(circuits) | EXTREMES, args.repeats)
    oversubscribed(weft, args.repeats)
    by_size(weft, args.repeats)
    print(f"Medians of {args.repeats}.")
