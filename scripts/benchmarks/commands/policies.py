#!/usr/bin/python3
"""Times the load balancers against no balancing, and --window auto against fixed windows.

Each figure is a ratio of median wall times, without MPI's launch, and higher is faster. The runs of a row are
interleaved, so that a noisy machine slows all of them alike. Tables go to standard output as Markdown.
Exits 1 if a run fails or a policy changes the digest.
"""

import argparse
import json
import os
import signal
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from bench import (
    LAYOUTS, ROOT, Layout, RunFailed, TimedOut, parse_with_run_options, print_table, run_timed, say,
)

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


@dataclass(frozen=True)
class Sample:
    seconds: float
    digest: str
    load_imbalance: float
    migrations: int
    remote_share: float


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


def run_once(weft: Path, layout: Layout, case: Case, timeout: float) -> Sample:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "summary.json"
        command = [*layout.launcher, str(weft), "run", case.model, *layout.options, *case.options]
        run_timed([*command, "--config", f"{CONFIGS / case.config}.toml", "--summary", str(path)], timeout)
        summary = json.loads(path.read_text())
    return Sample(
        seconds=summary["wall_seconds"],
        digest=summary["digest"],
        load_imbalance=summary["load_imbalance"],
        migrations=summary["migrations"],
        remote_share=summary["remote_events"] / summary["committed_events"],
    )


def race(
    args: argparse.Namespace, layout: Layout, case: Case, option: str, values: Sequence[str]
) -> dict[str, list[Sample]]:
    """Runs the case with each value in turn. The first is the reference; a time-out leaves no sample."""
    samples: dict[str, list[Sample]] = {value: [] for value in values}
    running = list(values)
    for repeat in range(args.repeats):
        say(f"{case.config}, {option}: round {repeat + 1} of {args.repeats}")
        patience = args.timeout
        for value in list(running):
            contestant = replace(case, options=(*case.options, option, value))
            try:
                sample = run_once(args.weft, layout, contestant, patience + LAUNCH_SECONDS)
            except TimedOut:
                if value == values[0]:
                    raise
                running.remove(value)
                continue
            samples[value].append(sample)
            if value == values[0]:
                patience = HOPELESS * sample.seconds
            elif sample.seconds > patience:
                running.remove(value)
    if len({sample.digest for runs in samples.values() for sample in runs}) > 1:
        raise RunFailed(f"{case.config}: {option} changed the digest")
    return samples


def median_seconds(samples: Mapping[str, Sequence[Sample]]) -> dict[str, float]:
    return {value: median(run.seconds for run in runs) for value, runs in samples.items() if runs}


def bench_balance(args: argparse.Namespace) -> None:
    for title, (case, strategies) in BALANCE_CASES.items():
        samples = race(args, LAYOUTS["ranks"], case, "--balance", ("none", *strategies))
        seconds = median_seconds(samples)
        columns = ["seconds", "speed over none", "busiest / mean", "moves", "remote events"]
        rows = {
            strategy: [
                f"{seconds[strategy]:.2f}",
                f"{seconds['none'] / seconds[strategy]:.2f}",
                f"{median(run.load_imbalance for run in runs):.2f}",
                f"{median(run.migrations for run in runs):g}",
                f"{median(run.remote_share for run in runs):.1%}",
            ] if runs else ["timed out", *[""] * (len(columns) - 1)]
            for strategy, runs in samples.items()
        }
        print_table(f"{title}, 2 ranks", columns, rows)


def bench_windows(args: argparse.Namespace) -> None:
    layout = LAYOUTS[args.window_layout]
    rows = {}
    for case in WINDOW_CASES:
        widths = [f"{case.middle_window * factor:g}" for factor in SWEEP]
        fixed = median_seconds(race(args, layout, case, "--window", ("auto", *widths)))
        auto = fixed.pop("auto")
        if not fixed:
            raise RunFailed(f"{case.config}: every fixed window timed out")
        best = min(fixed, key=fixed.__getitem__)
        edge = " (end of the sweep)" if best in (widths[0], widths[-1]) else ""
        rows[case.model] = [f"{auto:.3f}", best + edge, f"{fixed[best]:.3f}", f"{fixed[best] / auto:.2f}"]
    print_table(layout.title, ["auto, seconds", "best window", "its seconds", "speed of auto over it"], rows)


PARTS = {"balance": bench_balance, "window": bench_windows}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument(
        "--window-layout", choices=("threads", "ranks"), default="threads",
        help="time the windows on two of these (default: threads)",
    )
    return parse_with_run_options(parser)


def main() -> int:
    args = parse_arguments()
    # Unwinding stops the running command, which is in a session of its own.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        # The configs name their files from the project's root.
        os.chdir(ROOT)
        for part in args.parts:
            PARTS[part](args)
    except (RunFailed, OSError) as error:
        say(f"error: {error}")
        return 1
    print(f"Medians of {args.repeats}. Each case gave one digest under every policy.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
