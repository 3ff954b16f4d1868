#!/usr/bin/python3
"""Times two threads against Weft's own sequential engine: on the papers' models, and at the extremes.

Tables go to standard output as Markdown. The logic row needs WEFT_CIRCUITS, a folder with b15.bench.
Exits 1 if a run fails or a layout changes the digest.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from bench import MEGABYTE, ROOT, RunFailed, print_table, run_timed, say
from race import WEFT, race, summary_of

PAPER_MODELS = ("traffic", "pcs", "epidemic", "dragonfly", "combat", "phold")
EXTREMES = {
    "PHOLD, 10 µs of work per event": "weft run phold --work 10000 --end 8",
    "PHOLD, 64 LPs, remote 0.9, no lookahead":
        "weft run phold --lps 64 --start-events 1 --remote 0.9 --lookahead 0 --end 200000",
}
# Each runs about 30 million events.
SIZES = {100_000: 300, 1_000_000: 30, 10_000_000: 3}


def logic_case(folder: Path) -> dict[str, str]:
    if "WEFT_CIRCUITS" not in os.environ:
        say("skipping logic: WEFT_CIRCUITS is not set")
        return {}
    run = f"weft run logic --netlist {os.environ['WEFT_CIRCUITS']}/b15.bench"
    profile, parts = folder / "profile", folder / "parts"
    summary_of(f"{run} --random-vectors 200 --profile {profile}")
    run_timed([str(WEFT), "partition", str(profile), "--parts", "2", "-o", str(parts)], None)
    return {"logic, b15, min-cut": f"{run} --random-vectors 4000 --partition {parts}"}


def against_sequential(cases: dict[str, str], repeats: int) -> None:
    rows = {}
    for title, run in cases.items():
        say(title)
        one, two = race({"one": f"{run} --sync sequential", "two": f"{run} --threads 2"}, repeats).values()
        rows[title] = [
            f"{one.events / 1e6:.3g}", f"{one.rate:.3g}", f"{two.rate:.3g}", f"{two.rate / one.rate:.2f}",
            f"{two.efficiency:.1%}", f"{two.peak_bytes / MEGABYTE:.0f}",
        ]
    columns = ["M events", "sequential, M/s", "2 threads, M/s", "ratio", "efficiency", "MB"]
    print_table("model", columns, rows)


def oversubscribed(repeats: int) -> None:
    run = "weft run phold --end 500"
    two, eight = race({"two": f"{run} --threads 2", "eight": f"{run} --threads 8"}, repeats).values()
    print(f"On the small workload, 8 threads keep {eight.rate / two.rate:.2f} of the speed of 2.\n")


def by_size(repeats: int) -> None:
    rows = {}
    for title, layout in {"sequential": "--sync sequential", "2 threads": "--threads 2"}.items():
        say(f"sizes, {title}")
        runs = {
            f"{lps:,}": f"weft run phold --lps {lps} --start-events 1 --remote 0.25 --end {end} {layout}"
            for lps, end in SIZES.items()
        }
        rows[title] = [f"{1e3 / timing.rate:.0f}" for timing in race(runs, repeats, False).values()]
    print_table("nanoseconds per event, by LPs", [f"{lps:,}" for lps in SIZES], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median (default: 3)")
    repeats = parser.parse_args().repeats
    if "WEFT_CIRCUITS" in os.environ:
        os.environ["WEFT_CIRCUITS"] = os.path.abspath(os.environ["WEFT_CIRCUITS"])
    os.chdir(ROOT)
    try:
        with tempfile.TemporaryDirectory() as folder:
            papers = {name: f"weft run {name} --config configs/{name}-paper.toml" for name in PAPER_MODELS}
            against_sequential(papers | logic_case(Path(folder)) | EXTREMES, repeats)
        oversubscribed(repeats)
        by_size(repeats)
    except (RunFailed, OSError) as error:
        say(f"error: {error}")
        return 1
    print(f"Medians of {repeats}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
