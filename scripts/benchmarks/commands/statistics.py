"""Times PHOLD with and without a histogram value in every event, and a table with a row for every LP.

Exits 1 if a run fails, or if recording changes the digest.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from ..options import Parser
from ..output import print_table
from ..race import race_to_one_answer
from ..weft import LAYOUTS, THREADS, Weft
from ..workloads import WORKLOADS

TABLE_SIZES = (125_000, 250_000, 500_000, 1_000_000)


def add_options(parser: Parser) -> None:
    parser.add_run_options()


def recording_costs(weft: Weft, name: str, repeats: int) -> list[str]:
    plain = WORKLOADS[name].arguments()
    attempts = {
        (layout.title, records): partial(weft.run, layout, plain + ["--record-delays"] * records)
        for layout in LAYOUTS.values() for records in (False, True)
    }
    times = {key: each.wall_seconds for key, each in race_to_one_answer(name, attempts, repeats).items()}
    return [f"{times[each.title, True] / times[each.title, False] - 1:+.0%}" for each in LAYOUTS.values()]


def table_costs(weft: Weft, lps: int, repeats: int) -> list[str]:
    plain = ["phold", "--lps", lps, "--start-events", 1, "--end", 2, "--record-delays"]
    with tempfile.TemporaryDirectory() as folder:
        attempts = {
            "without": partial(weft.run, THREADS, plain),
            "with": partial(weft.run, THREADS, [*plain, "--per-lp", Path(folder) / "lps.csv"]),
        }
        times = race_to_one_answer(f"{lps:,} rows", attempts, repeats)
    extra = times["with"].seconds - times["without"].seconds
    return [f"{extra:.2f} s", f"{extra / lps * 1e6:.2f} µs"]


def run(args: argparse.Namespace) -> None:
    weft = Weft(args.weft, args.timeout)
    print_table("time added by recording", [layout.title for layout in LAYOUTS.values()],
                {name: recording_costs(weft, name, args.repeats) for name in WORKLOADS})
    print_table("LPs in --per-lp", ["time added", "for each"],
                {f"{lps:,}": table_costs(weft, lps, args.repeats) for lps in TABLE_SIZES})
    print(f"Medians of {args.repeats}.")
