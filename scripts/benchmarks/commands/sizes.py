"""Measures a checkpoint of wide PHOLD, and time and memory at 1x and 10x netlist, profile and checkpoint.

Tables go to standard output as Markdown. Exits 1 if a run fails, or a cost grows much faster than its size.
"""

import argparse
import json
import random
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import TypeVar

from ..options import Parser
from ..output import megabytes, print_table
from ..process import run_for_peak
from ..race import fail_on, race
from ..weft import LAYOUTS, Layout, Weft
from ..workloads import WORKLOADS

Result = TypeVar("Result")

WIDE = WORKLOADS["wide"]
FACTOR = 10
# Ten times the data no longer fits the caches, and sorting adds a logarithm. A quadratic step would give 100.
ALLOWED_TIME_GROWTH = 3 * FACTOR
ALLOWED_MEMORY_GROWTH = 1.2 * FACTOR
# As many as the largest ISCAS'89 circuits have.
USUAL_GATES = 20_000
USUAL_PROFILE_LPS = 20_000
USUAL_CHECKPOINT_LPS = WIDE.lps // FACTOR


@dataclass(frozen=True)
class Cost:
    file_bytes: int
    seconds: float
    peak_bytes: int


def in_new_folder(parent: Path | None, job: Callable[[Path], Result]) -> Callable[[], Result]:
    def attempt() -> Result:
        with tempfile.TemporaryDirectory(dir=parent) as folder:
            return job(Path(folder))
    return attempt


def cost_of(command: list[str], file: Path) -> Cost:
    return Cost(file.stat().st_size, *run_for_peak(command))


def netlist_cost(weft: Weft, scale: int, folder: Path) -> Cost:
    """Reads a random circuit, and runs one vector through it."""
    inputs, nets, chance = 64, USUAL_GATES * scale, random.Random(1)
    path = folder / "circuit.bench"
    with path.open("w") as file:
        file.writelines(f"INPUT(n{net})\n" for net in range(inputs))
        file.write(f"OUTPUT(n{nets - 1})\n")
        file.writelines(f"n{net} = NAND(n{chance.randrange(net)}, n{chance.randrange(net)})\n"
                        for net in range(inputs, nets))
    return cost_of(weft.command("run", "logic", "--netlist", path, "--random-vectors", 1, "--quiet"), path)


def profile_cost(weft: Weft, scale: int, folder: Path) -> Cost:
    """Reads a profile, and cuts it in eight."""
    path = folder / "profile.graph"
    weft.call("run", *replace(WIDE, lps=USUAL_PROFILE_LPS * scale).arguments(), "--profile", path)
    return cost_of(weft.command("partition", path, "--parts", 8, "-o", folder / "parts"), path)


def checkpoint_cost(weft: Weft, scale: int, folder: Path) -> Cost:
    """Verifies and restores a finished run's checkpoint, and writes the next."""
    weft.call("run", *replace(WIDE, lps=USUAL_CHECKPOINT_LPS * scale, end=1).arguments(), "--run-dir", folder)
    return cost_of(weft.command("resume", folder, "--quiet"), max(folder.glob("checkpoint-*")))


def check_growth(weft: Weft, args: argparse.Namespace) -> list[str]:
    jobs = {"netlist": netlist_cost, "profile": profile_cost, "checkpoint": checkpoint_cost}
    rows, faults = {}, []
    for name, job in jobs.items():
        costs = race(f"{name}, 1x and {FACTOR}x", {
            scale: in_new_folder(args.folder, partial(job, weft, scale)) for scale in (1, FACTOR)
        }, args.repeats)
        small, large = (
            sorted(runs, key=lambda cost: cost.seconds)[len(runs) // 2] for runs in costs.values())
        rows[name] = [megabytes(small.file_bytes, large.file_bytes, decimals=1),
                      f"{small.seconds:.3f} / {large.seconds:.3f}",
                      megabytes(small.peak_bytes, large.peak_bytes)]
        if large.seconds > ALLOWED_TIME_GROWTH * small.seconds:
            faults.append(f"{name}: time grows faster than size ({rows[name][1]} s)")
        if large.peak_bytes > ALLOWED_MEMORY_GROWTH * small.peak_bytes:
            faults.append(f"{name}: memory grows faster than size ({rows[name][2]} MB)")
    print_table(f"1x / {FACTOR}x size", ["file, MB", "seconds", "peak memory, MB"], rows)
    return faults


def one_checkpoint(weft: Weft, layout: Layout, folder: Path) -> tuple[float, float, float, float]:
    """Returns the checkpoint's bytes and seconds, and the seconds and bytes of memory it adds to the run.

    A run with a directory differs from one without by the checkpoint at its end.
    """
    plain = weft.run(layout, WIDE.arguments())
    saved = weft.run(layout, [*WIDE.arguments(), "--run-dir", folder])
    checkpoint = json.loads((folder / "status.json").read_text())["checkpoint"]
    return (checkpoint["bytes"], checkpoint["seconds"],
            saved.wall_seconds - plain.wall_seconds, saved.peak_bytes - plain.peak_bytes)


def print_checkpoint_cost(weft: Weft, args: argparse.Namespace) -> None:
    attempts = {
        layout.title: in_new_folder(args.folder, partial(one_checkpoint, weft, layout))
        for layout in LAYOUTS.values()
    }
    rows = {}
    for title, figures in race("one checkpoint", attempts, args.repeats).items():
        size, writing, added, memory = (median(column) for column in zip(*figures))
        rows[title] = [megabytes(size), f"{writing:.2f}", f"{added:.2f}", megabytes(memory)]
    print_table("one checkpoint of wide PHOLD",
                ["file, MB", "writing and syncing, s", "added to the run, s", "added memory, MB"], rows)


def add_options(parser: Parser) -> None:
    parser.add_run_options(timeout=None)
    parser.add_argument("--folder", type=Path, help="write the files here (default: the temporary folder)")


def run(args: argparse.Namespace) -> None:
    weft = Weft(args.weft)
    print_checkpoint_cost(weft, args)
    fail_on(check_growth(weft, args))
