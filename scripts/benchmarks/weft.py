"""Runs a model with the weft program on a layout of ranks and threads, and reads its summary."""

import json
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .process import Failed, run_timed


@dataclass(frozen=True)
class Layout:
    title: str
    options: tuple[str, ...]
    launcher: tuple[str, ...] = ()


SEQUENTIAL = Layout("Weft, sequential", ("--sync", "sequential"))
THREADS = Layout("Weft, 2 threads", ("--threads", "2"))
RANKS = Layout(
    "Weft, 2 ranks (launch aside)", ("--threads", "1"), ("mpirun", "-np", "2", "--mca", "btl", "self,vader"),
)
LAYOUTS = {"sequential": SEQUENTIAL, "threads": THREADS, "ranks": RANKS}


@dataclass(frozen=True)
class Run:
    # Of the whole process; under a launcher, the same as wall_seconds.
    seconds: float
    # The summary's, which leaves out starting the process and MPI.
    wall_seconds: float
    digest: str
    committed_events: int
    efficiency: float
    peak_bytes: int
    summary: Mapping[str, Any]


@dataclass(frozen=True)
class Weft:
    program: Path
    timeout: float | None = None

    def command(self, *arguments: object) -> list[str]:
        return [str(word) for word in (self.program, *arguments)]

    def call(self, *arguments: object) -> None:
        """For a step that prepares a measurement."""
        run_timed(self.command(*arguments), self.timeout)

    def run(self, layout: Layout, arguments: Sequence[object]) -> Run:
        """`arguments` are a model's name and its options."""
        model, *options = arguments
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "summary.json"
            command = [
                *layout.launcher, *self.command("run", model, *layout.options, "--summary", path, *options),
            ]
            seconds = run_timed(command, self.timeout).seconds
            try:
                summary = json.loads(path.read_text())
                # A study rolls nothing back, and does not have this key.
                processed = summary.get("processed_events", summary["committed_events"])
                return Run(
                    seconds=summary["wall_seconds"] if layout.launcher else seconds,
                    digest=summary["digest"],
                    committed_events=summary["committed_events"],
                    efficiency=summary["committed_events"] / max(processed, 1),
                    peak_bytes=summary["peak_memory_bytes"],
                    wall_seconds=summary["wall_seconds"],
                    summary=summary,
                )
            except (OSError, ValueError, KeyError) as error:
                raise Failed(f"{shlex.join(command)} left no usable summary: {error!r}") from None
