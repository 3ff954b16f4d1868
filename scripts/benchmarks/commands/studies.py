"""Times a study of many runs of about a millisecond each, on one thread, two threads and two ranks.

Each cell is the time of the study, and its share of the time on one thread. Exits 1 if a run fails or a
layout changes the digest.
"""

import argparse
from functools import partial

from ..options import Parser
from ..output import print_table
from ..race import race_to_one_answer
from ..weft import RANKS, THREADS, Layout, Weft

ONE_THREAD = Layout("Weft, 1 thread", ("--threads", "1"))
SHORT_RUN = "phold --lps 64 --end 12".split()


def add_options(parser: Parser) -> None:
    parser.add_run_options()
    parser.add_argument("--runs", type=int, default=1000, help="in each study (default: 1000)")
    parser.require_positive("runs")


def run(args: argparse.Namespace) -> None:
    weft = Weft(args.weft, args.timeout)
    layouts = (ONE_THREAD, THREADS, RANKS)
    studies = {
        "replications": ["--replications", args.runs],
        "a sweep": ["--sweep", f"mean=1:{1 + (args.runs - 1) / 1e6:.6f}:0.000001"],
    }
    rows = {}
    for title, study in studies.items():
        attempts = {layout.title: partial(weft.run, layout, [*SHORT_RUN, *study]) for layout in layouts}
        times = [each.wall_seconds for each in race_to_one_answer(title, attempts, args.repeats).values()]
        rows[title] = [f"{time:.3f} s, {time / times[0]:.2f}" for time in times]
    print_table(f"{args.runs:,} short runs", [layout.title for layout in layouts], rows)
    print(f"Medians of {args.repeats}.")
