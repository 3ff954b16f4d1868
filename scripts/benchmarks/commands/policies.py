"""Times the load balancers against no balancing, and --window auto against fixed windows.

Each figure is a ratio of median wall times, without MPI's launch, and higher is faster. The runs of a row are
interleaved, so that a noisy machine slows all of them alike. Tables go to standard output as Markdown.
Exits 1 if a run fails or a policy changes the digest.
"""

import argparse
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

from .. import ROOT
from ..options import Parser
from ..output import print_table
from ..process import Failed, TimedOut
from ..race import Contestant, DropOut, digest_faults, fail_on, interleave, medians, speedup
from ..weft import LAYOUTS, RANKS, Layout, Run, Weft

CONFIGS = ROOT / "configs"
STRATEGIES = ("greedy", "refine", "gossip", "mincut")
# Multiples of a model's middle window.
SWEEP = (1 / 16, 1 / 4, 1, 4, 16)
# A contestant that takes this many times as long as its row's first is not run again, for the sake of time.
HOPELESS = 2.5
# What starting the processes may take, on top of that.
LAUNCH_SECONDS = 1.5


@dataclass(frozen=True)
class Case:
    model: str
    config: str
    options: tuple[str, ...] = ()
    middle_window: float = 1


BALANCE_CASES = {
    "PHOLD combo": (Case("phold", "phold-combo"), STRATEGIES),
    "Traffic Route": (Case("traffic", "traffic-route"), ("greedy", "mincut")),
}
WINDOW_CASES = (
    Case("phold", "phold-small", ("--end", "200"), 0.5),
    Case("logic", "logic-small", (), 4),
    Case("traffic", "traffic-small", (), 2),
    Case("pcs", "pcs-small", (), 0.5),
    Case("epidemic", "epidemic-small", (), 100),
    Case("dragonfly", "dragonfly-small", (), 100),
    Case("combat", "combat-small", (), 0.1),
)


def race_values(
    args: argparse.Namespace, layout: Layout, case: Case, option: str, values: Sequence[str]
) -> dict[str, list[Run]]:
    """Runs the case with each value in turn. The first is the reference; a time-out leaves no sample."""

    def run_with(value: str, patience: float) -> Run:
        arguments = [case.model, *case.options, option, value, "--config", CONFIGS / f"{case.config}.toml"]
        return Weft(args.weft, patience + LAUNCH_SECONDS).run(layout, arguments)

    def challenge(value: str) -> Run:
        patience = HOPELESS * reference.samples[-1].wall_seconds
        try:
            result = run_with(value, patience)
        except TimedOut:
            raise DropOut("timed out") from None
        if result.wall_seconds > patience:
            contestants[value].dropped = "hopeless"
        return result

    title = f"{case.config}, {option}"
    reference = Contestant(partial(run_with, values[0], args.timeout))
    contestants: dict[str, Contestant[Run]] = {values[0]: reference}
    contestants |= {value: Contestant(partial(challenge, value)) for value in values[1:]}
    interleave(title, list(contestants.values()), args.repeats)
    runs = {value: contestant.samples for value, contestant in contestants.items()}
    fail_on(digest_faults(title, runs))
    return runs


def median_seconds(samples: Mapping[str, Sequence[Run]]) -> dict[str, float]:
    return {value: medians(runs).wall_seconds for value, runs in samples.items() if runs}


def bench_balance(args: argparse.Namespace) -> None:
    for title, (case, strategies) in BALANCE_CASES.items():
        samples = race_values(args, RANKS, case, "--balance", ("none", *strategies))
        seconds = median_seconds(samples)
        columns = ["seconds", "speed over none", "busiest / mean", "moves", "remote events"]
        rows = {
            strategy: [
                f"{seconds[strategy]:.2f}",
                speedup(seconds[strategy], over=seconds["none"]),
                f"{median(run.summary['load_imbalance'] for run in runs):.2f}",
                f"{median(run.summary['migrations'] for run in runs):g}",
                f"{median(run.summary['remote_events'] / run.committed_events for run in runs):.1%}",
            ] if runs else ["timed out", *[""] * (len(columns) - 1)]
            for strategy, runs in samples.items()
        }
        print_table(f"{title}, 2 ranks", columns, rows)


def bench_windows(args: argparse.Namespace) -> None:
    layout = LAYOUTS[args.window_layout]
    rows = {}
    for case in WINDOW_CASES:
        widths = [f"{case.middle_window * factor:g}" for factor in SWEEP]
        fixed = median_seconds(race_values(args, layout, case, "--window", ("auto", *widths)))
        auto = fixed.pop("auto")
        if not fixed:
            raise Failed(f"{case.config}: every fixed window timed out")
        best = min(fixed, key=fixed.__getitem__)
        edge = " (end of the sweep)" if best in (widths[0], widths[-1]) else ""
        rows[case.model] = [f"{auto:.3f}", best + edge, f"{fixed[best]:.3f}", speedup(auto, fixed[best])]
    print_table(layout.title, ["auto, seconds", "best window", "its seconds", "speed of auto over it"], rows)


PARTS = {"balance": bench_balance, "window": bench_windows}


def add_options(parser: Parser) -> None:
    parser.add_selection("--parts", PARTS)
    parser.add_argument(
        "--window-layout", choices=("threads", "ranks"), default="threads",
        help="time the windows on two of these (default: threads)",
    )
    parser.add_run_options()


def run(args: argparse.Namespace) -> None:
    # The configs name their files from the project's root.
    os.chdir(ROOT)
    for part in args.parts:
        PARTS[part](args)
    print(f"Medians of {args.repeats}. Each case gave one digest under every policy.")
