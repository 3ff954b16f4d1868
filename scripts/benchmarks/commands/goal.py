"""Times a GOAL schedule from its text to the answer, and shows how time and memory grow with built-in ones.

A peer is a shell command that takes the schedule's path as $1 and does all that is needed to simulate it.
Exits 1 if a run fails or a layout changes the digest.
"""

import argparse
from functools import partial
from pathlib import Path
from statistics import median

from ..options import Parser
from ..output import print_table
from ..process import run_for_peak
from ..race import digest_faults, fail_on, medians, race
from ..weft import LAYOUTS, THREADS, Run, Weft

WORK = "--compute 60000 --jitter 0.6".split()
GROWTH = {
    "halo, 100 steps": "--hosts 4096 --bytes 4096 --steps 100",
    "halo, 1,000 steps": "--hosts 4096 --bytes 4096 --steps 1000",
    "all-to-all, 640 hosts": "--pattern all-to-all --hosts 640",
    "all-to-all, 2,024 hosts": "--pattern all-to-all --hosts 2024",
}


def add_options(parser: Parser) -> None:
    parser.add_run_options()
    parser.add_argument("--schedule", type=Path, help="the file to time; without one, only growth is shown")
    parser.add_argument("--peer", metavar="COMMAND", help="a shell command to time beside Weft")


def cells(seconds: float, peak_bytes: float) -> list[str]:
    return [f"{seconds:.2f}", f"{peak_bytes / 1e6:.0f}"]


def time_file(weft: Weft, args: argparse.Namespace) -> None:
    runs: dict[str, list[Run]] = {layout.title: [] for layout in LAYOUTS.values()}
    peer = []
    for _ in range(args.repeats):
        for layout in LAYOUTS.values():
            runs[layout.title].append(weft.run(layout, ["goal", "--schedule", args.schedule]))
        if args.peer:
            peer.append(run_for_peak(["sh", "-c", args.peer, "peer", str(args.schedule)]))
    fail_on(digest_faults(args.schedule.name, runs))
    rows = {title: cells(medians(some).seconds, medians(some).peak_bytes) for title, some in runs.items()}
    if peer:
        rows["peer"] = cells(median(seconds for seconds, _ in peer), median(peak for _, peak in peer))
    print_table(args.schedule.name, ["seconds", "peak MB"], rows)


def run(args: argparse.Namespace) -> None:
    weft = Weft(args.weft, args.timeout)
    if args.schedule:
        time_file(weft, args)
    attempts = {
        title: partial(weft.run, THREADS, ["goal", *words.split(), *WORK]) for title, words in GROWTH.items()
    }
    rows = {}
    for title, runs in race("growth", attempts, args.repeats).items():
        operations = runs[0].summary["results"]["operations"]
        rows[title] = [f"{operations / 1e6:.2f}", *cells(medians(runs).seconds, medians(runs).peak_bytes)]
    print_table("on two threads", ["million operations", "seconds", "peak MB"], rows)
    print(f"Medians of {args.repeats}.")
