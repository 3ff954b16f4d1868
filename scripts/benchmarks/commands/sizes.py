#!/usr/bin/python3
"""Measures a checkpoint of wide PHOLD, and time and memory at 1x and 10x netlist, profile and checkpoint.

Tables go to standard output as Markdown. Exits 1 if a run fails, or a cost grows much faster than its size.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench import LAYOUTS, MEGABYTE, ROOT, WORKLOADS, RunFailed, print_table, run_timed, say

FACTOR = 10
# Ten times the data no longer fits the caches, and sorting adds a logarithm. A quadratic step would give 100.
ALLOWED_TIME_GROWTH = 3 * FACTOR
ALLOWED_MEMORY_GROWTH = 1.2 * FACTOR
# As many as the largest ISCAS'89 circuits have.
USUAL_GATES = 20_000
USUAL_PROFILE_LPS = 20_000
USUAL_CHECKPOINT_LPS = WORKLOADS["wide"].lps // FACTOR


@dataclass(frozen=True)
class Cost:
    file_bytes: int
    seconds: float
    peak_bytes: int


def wide_phold(lps: int) -> list[str]:
    wide = WORKLOADS["wide"]
    return ["run", "phold", "--lps", str(lps), "--start-events", str(wide.start_events),
            "--remote", str(wide.remote), "--lookahead", str(wide.lookahead)]


def cost_of(command: list[str], file: Path) -> Cost:
    """The peak is never below this script's own, which the child has until it starts the program."""
    size = file.stat().st_size
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RunFailed(f"{' '.join(command)} exited with {os.waitstatus_to_exitcode(status)}")
    return Cost(size, time.perf_counter() - start, usage.ru_maxrss * 1024)


def netlist_cost(weft: str, folder: Path, scale: int) -> Cost:
    """Reads a random circuit, and runs one vector through it."""
    inputs, nets, chance = 64, USUAL_GATES * scale, random.Random(1)
    path = folder / "circuit.bench"
    with path.open("w") as file:
        file.writelines(f"INPUT(n{net})\n" for net in range(inputs))
        file.write(f"OUTPUT(n{nets - 1})\n")
        file.writelines(f"n{net} = NAND(n{chance.randrange(net)}, n{chance.randrange(net)})\n"
                        for net in range(inputs, nets))
    return cost_of([weft, "run", "logic", "--netlist", str(path), "--random-vectors", "1", "--quiet"], path)


def profile_cost(weft: str, folder: Path, scale: int) -> Cost:
    """Reads a profile, and cuts it in eight."""
    path = folder / "profile.graph"
    run_timed([weft, *wide_phold(USUAL_PROFILE_LPS * scale), "--end", "8", "--profile", str(path)], None)
    return cost_of([weft, "partition", str(path), "--parts", "8", "-o", str(folder / "parts")], path)


def checkpoint_cost(weft: str, folder: Path, scale: int) -> Cost:
    """Verifies and restores a finished run's checkpoint, and writes the next."""
    run_timed([weft, *wide_phold(USUAL_CHECKPOINT_LPS * scale), "--end", "1", "--run-dir", str(folder)], None)
    return cost_of([weft, "resume", str(folder), "--quiet"], max(folder.glob("checkpoint-*")))


def check_growth(weft: str, args: argparse.Namespace) -> list[str]:
    jobs: dict[str, Callable[[str, Path, int], Cost]] = {
        "netlist": netlist_cost, "profile": profile_cost, "checkpoint": checkpoint_cost}
    rows, faults = {}, []
    for name, job in jobs.items():
        say(f"{name}: 1x and {FACTOR}x")
        costs = []
        for scale in (1, FACTOR):
            runs = []
            for _ in range(args.repeats):
                with tempfile.TemporaryDirectory(dir=args.folder) as folder:
                    runs.append(job(weft, Path(folder), scale))
            costs.append(sorted(runs, key=lambda cost: cost.seconds)[len(runs) // 2])
        small, large = costs
        rows[name] = [f"{small.file_bytes / MEGABYTE:.1f} / {large.file_bytes / MEGABYTE:.1f}",
                      f"{small.seconds:.3f} / {large.seconds:.3f}",
                      f"{small.peak_bytes / MEGABYTE:.0f} / {large.peak_bytes / MEGABYTE:.0f}"]
        if large.seconds > ALLOWED_TIME_GROWTH * small.seconds:
            faults.append(f"{name}: time grows faster than size ({rows[name][1]} s)")
        if large.peak_bytes > ALLOWED_MEMORY_GROWTH * small.peak_bytes:
            faults.append(f"{name}: memory grows faster than size ({rows[name][2]} MB)")
    print_table(f"1x / {FACTOR}x size", ["file, MB", "seconds", "peak memory, MB"], rows)
    return faults


def print_checkpoint_cost(weft: str, args: argparse.Namespace) -> None:
    """A run with a directory differs from one without by the checkpoint at its end."""
    wide, rows = WORKLOADS["wide"], {}
    for layout in LAYOUTS.values():
        say(f"one checkpoint: {layout.title}")
        figures = []
        for _ in range(args.repeats):
            with tempfile.TemporaryDirectory(dir=args.folder) as folder:
                path = Path(folder, "summary.json")
                command = [*layout.launcher, weft, *wide_phold(wide.lps), "--end", str(wide.end),
                           *layout.options]
                run_timed([*command, "--summary", str(path)], None)
                plain = json.loads(path.read_text())
                run_timed([*command, "--run-dir", folder], None)
                saved = json.loads(path.read_text())
                checkpoint = json.loads(Path(folder, "status.json").read_text())["checkpoint"]
            figures.append((checkpoint["bytes"] / MEGABYTE, checkpoint["seconds"],
                            saved["wall_seconds"] - plain["wall_seconds"],
                            (saved["peak_memory_bytes"] - plain["peak_memory_bytes"]) / MEGABYTE))
        size, writing, added, memory = map(median, zip(*figures))
        rows[layout.title] = [f"{size:.0f}", f"{writing:.2f}", f"{added:.2f}", f"{memory:.0f}"]
    print_table("one checkpoint of wide PHOLD",
                ["file, MB", "writing and syncing, s", "added to the run, s", "added memory, MB"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weft", type=Path, default=ROOT / "build" / "weft", help="default: build/weft")
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median (default: 3)")
    parser.add_argument("--folder", type=Path, help="write the files here (default: the temporary folder)")
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be positive")
    try:
        print_checkpoint_cost(str(args.weft.resolve()), args)
        faults = check_growth(str(args.weft.resolve()), args)
    except (RunFailed, OSError) as error:
        faults = [str(error)]
    for fault in faults:
        say(f"error: {fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
