"""Runs variants of one Weft command in turn, for the scripts that compare them."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from bench import LAYOUTS, ROOT, RunFailed, run_timed

WEFT = ROOT / "build" / "weft"
TIMEOUT_SECONDS = 120
TWO_RANKS = " ".join(LAYOUTS["ranks"].launcher)


@dataclass(frozen=True)
class Timing:
    """Medians. The time is the summary's, which leaves MPI's launch out."""

    seconds: float
    events: int
    efficiency: float
    peak_bytes: float

    @property
    def rate(self) -> float:
        """In millions of committed events per second."""
        return self.events / self.seconds / 1e6


def summary_of(command: str) -> dict[str, Any]:
    """`command` is words without quoting, of which one is `weft`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "summary.json"
        words = [str(WEFT) if word == "weft" else word for word in command.split()]
        run_timed([*words, "--summary", str(path)], TIMEOUT_SECONDS)
        summary: dict[str, Any] = json.loads(path.read_text())
        return summary


def race(commands: Mapping[str, str], repeats: int, one_answer: bool = True) -> dict[str, Timing]:
    """The runs are interleaved, so that a noisy machine slows all of them alike."""
    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            runs[name].append(summary_of(command))
    if one_answer and len({run["digest"] for some in runs.values() for run in some}) > 1:
        raise RunFailed(f"these gave different digests: {list(commands.values())}")
    return {name: medians(some) for name, some in runs.items()}


def medians(runs: Sequence[Mapping[str, Any]]) -> Timing:
    seconds, efficiency, peak = (
        median(run[key] for run in runs) for key in ("wall_seconds", "efficiency", "peak_memory_bytes")
    )
    return Timing(seconds, runs[0]["committed_events"], efficiency, peak)
