"""Races this build of weft against another, on the four PHOLD workloads.

A ratio is the other's median wall time divided by this one's, so above 1 this build is faster. On two ranks,
MPI's launch is left out. The runs are interleaved, so that a noisy machine slows both builds alike. Tables go
to standard output as Markdown. Exits 1 if a run fails, or a workload's digests differ.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..options import Parser
from ..output import megabytes, print_table
from ..race import Medians, digest_faults, fail_on, medians, race, speedup
from ..weft import LAYOUTS, Weft
from ..workloads import WORKLOADS

# Each table's title, and its cell from this build's medians and the other's.
TABLES: dict[str, Callable[[Medians, Medians], str]] = {
    "speed of this build over the other": lambda this, other: speedup(this.seconds, over=other.seconds),
    "seconds, this / other": lambda this, other: f"{this.seconds:.3f} / {other.seconds:.3f}",
    "peak MB of the largest rank, this / other":
        lambda this, other: megabytes(this.peak_bytes, other.peak_bytes),
}


def add_options(parser: Parser) -> None:
    parser.add_argument("other", type=Path, metavar="OTHER_WEFT", help="the other build's weft program")
    parser.require_program("other")
    parser.add_workloads_and_layouts()
    parser.add_run_options()


def run(args: argparse.Namespace) -> None:
    builds = {"this": Weft(args.weft, args.timeout), "other": Weft(args.other, args.timeout)}
    results, faults = {}, []
    for name in dict.fromkeys(args.workloads):
        # The two runs behind a ratio are neighbours in time.
        runs = race(name, {
            (layout, build): partial(weft.run, LAYOUTS[layout], WORKLOADS[name].arguments())
            for layout in args.layouts for build, weft in builds.items()
        }, args.repeats)
        results[name] = {key: medians(some) for key, some in runs.items()}
        faults += digest_faults(name, {", ".join(key): some for key, some in runs.items()})
    for title, cell in TABLES.items():
        print_table(title, list(results), {
            LAYOUTS[layout].title: [cell(of[layout, "this"], of[layout, "other"]) for of in results.values()]
            for layout in args.layouts
        })
    fail_on(faults)
    print(f"Medians of {args.repeats}. Each workload gave one digest on every run of both builds.")
