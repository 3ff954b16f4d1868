"""Runs contestants in turn, so that a noisy machine slows all of them alike, and takes their medians."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from statistics import median
from typing import Any, Generic, TypeVar

from .output import say
from .process import Failed
from .weft import Run

Name = TypeVar("Name")
Sample = TypeVar("Sample")


class DropOut(Exception):
    """Raised by a contestant's attempt, with the reason, to leave the race without ending it."""


@dataclass
class Contestant(Generic[Sample]):
    attempt: Callable[[], Sample]
    samples: list[Sample] = field(default_factory=list)
    # Why it takes no more turns; empty while it does.
    dropped: str = ""


def interleave(title: str, contestants: Sequence[Contestant[Any]], repeats: int) -> None:
    """Gives each contestant one turn per round, in order."""
    for repeat in range(repeats):
        say(f"{title}: round {repeat + 1} of {repeats}")
        for contestant in contestants:
            if not contestant.dropped:
                try:
                    contestant.samples.append(contestant.attempt())
                except DropOut as reason:
                    contestant.dropped = str(reason)


def race(title: str, attempts: Mapping[Name, Callable[[], Sample]], repeats: int) -> dict[Name, list[Sample]]:
    """Interleaves attempts that do not depend on each other, and returns the samples of each."""
    contestants = {name: Contestant(attempt) for name, attempt in attempts.items()}
    interleave(title, list(contestants.values()), repeats)
    return {name: contestant.samples for name, contestant in contestants.items()}


def digest_faults(title: str, runs: Mapping[Name, Sequence[Run]]) -> list[str]:
    """One fault if the runs did not all give the same digest, and otherwise none."""
    digests = {name: sorted({run.digest for run in some}) for name, some in runs.items()}
    if len({digest for seen in digests.values() for digest in seen}) > 1:
        return [f"{title}: the digests differ: {digests}"]
    return []


def fail_on(faults: Iterable[str]) -> None:
    if found := list(faults):
        raise Failed(*found)


@dataclass(frozen=True)
class Medians:
    """Each field of Run, over the repeats."""

    seconds: float
    wall_seconds: float
    committed_events: float
    efficiency: float
    peak_bytes: float

    @property
    def rate(self) -> float:
        """In millions of committed events per second."""
        return self.committed_events / self.wall_seconds / 1e6


def medians(runs: Sequence[Run]) -> Medians:
    return Medians(**{each.name: median(getattr(run, each.name) for run in runs) for each in fields(Medians)})


def race_to_one_answer(
    title: str, attempts: Mapping[Name, Callable[[], Run]], repeats: int
) -> dict[Name, Medians]:
    """Races variants of one simulation, and fails if their digests differ."""
    runs = race(title, attempts, repeats)
    fail_on(digest_faults(title, runs))
    return {name: medians(some) for name, some in runs.items()}


def speedup(seconds: float, over: float) -> str:
    """A cell for how many times as fast a contestant is as the reference, which took `over` seconds."""
    return f"{over / seconds:.2f}"
