#!/usr/bin/python3
"""Reruns the source papers' experiments on Weft, and plots each into docs/plots/ as SVG.

It needs Debian's python3-matplotlib and a built build/weft. The figures also go to standard output.
Exits 1 if a run fails or a policy changes the digest.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench import ROOT, RunFailed, print_table, say
from race import TWO_RANKS, race

Rates = dict[str, list[float]]


@dataclass(frozen=True)
class Experiment:
    """Each series is a command with {} for the value."""

    title: str
    axis: str
    values: Sequence[object]
    series: Mapping[str, str]
    # Whether the value changes the model, so that only the series share a digest.
    varies_model: bool = False


# Without a lookahead, every event is speculative and every policy has its say.
PHOLD = "weft run phold --lps 4096 --start-events 4 --lookahead 0"
CLASSIC = f"{PHOLD} --end 15 --threads 2 --shard-size 1"
RANKS = f"{TWO_RANKS} {PHOLD} --threads 1"
# Each rank has a worker and, where the model has one, a manager thread.
UNBOUND = f"{TWO_RANKS} --bind-to none {PHOLD} --threads 1"
EPIDEMIC = "weft run epidemic --config configs/epidemic-small.toml --threads 2"
QUEUES = ("ladder", "ladder2", "heap", "heap3", "multiset")
GVTS = ("mattern", "sync", "async-reduce")

EXPERIMENTS = {
    "chain": Experiment("Chain and block size", "size", (1, 4, 16, 64, 256), {
        "chain, one LP per shard": f"{CLASSIC} --chain {{}}",
        "block, one LP per shard": f"{CLASSIC} --chain 1 --block {{}}",
        "chain, default shards": f"{PHOLD} --end 30 --threads 2 --chain {{}}",
    }),
    "ltsf": Experiment("LTSF queues, one LP per shard", "queues", (1, 2), {
        ltsf: f"{CLASSIC} --chain 1 --ltsf {ltsf} --ltsf-queues {{}}" for ltsf in ("locked", "skiplist")
    }),
    "queues-lps": Experiment("Event queues by LP count", "LPs", (256, 4096, 65536), {
        queue: f"weft run phold --start-events 2 --lookahead 0 --threads 2 --event-queue {queue} "
        "--lps {} --end {end}" for queue in QUEUES
    }, varies_model=True),
    "queues-work": Experiment("Event queues by granularity", "ns of work per event", (0, 300, 2000), {
        queue: f"{PHOLD} --end 10 --threads 2 --event-queue {queue} --work {{}}" for queue in QUEUES
    }, varies_model=True),
    "period": Experiment("State-saving period", "period", (1, 2, 4, 16, 64, "auto"), {
        "PHOLD": f"{PHOLD} --end 100 --threads 2 --state-period {{}}",
        "epidemic": f"{EPIDEMIC} --state-period {{}}",
    }),
    "aggregation": Experiment("Aggregation, two ranks", "most events per message", (1, 5, 32, 512), {
        "PHOLD": f"{RANKS} --end 50 --aggregate {{}}",
    }),
    "threading": Experiment(
        "MPI threading model, two ranks", "model", ("single", "funneled", "serialized", "multiple"), {
            "PHOLD": f"{UNBOUND} --end 50 --mpi-threading {{}}",
        }),
    "allocator": Experiment("Allocator", "allocator", ("arena", "system"), {
        "PHOLD": f"{PHOLD} --end 150 --threads 2 --allocator {{}}",
        "PHOLD, 262,144 LPs": "weft run phold --lps 262144 --start-events 2 --lookahead 0 --end 5 "
        "--threads 2 --allocator {}",
    }),
    "window": Experiment("Window and poll trigger", "window", (0.003, 0.03, 0.3, 3, 30, "auto"), {
        f"poll threshold {threshold or 'off'}":
        f"{PHOLD} --end 40 --threads 2 --shard-size 512 --window {{}} --poll-threshold {threshold}"
        for threshold in (0, 2, 6)
    }),
    "gvt": Experiment(
        "GVT algorithm and trigger, two ranks", "trigger", ("auto", "count:2000", "leash:0.2"), {
            gvt: f"{RANKS} --end 60 --gvt {gvt} --gvt-trigger {{}}" for gvt in GVTS
        }),
    "balance": Experiment(
        "Balancers, two ranks", "strategy", ("none", "greedy", "refine", "gossip", "mincut"), {
            "PHOLD combo": f"{TWO_RANKS} weft run phold --config configs/phold-combo.toml --end 6 "
            "--balance {}",
        }),
}
# Where the LP count varies, the end time keeps the run near this many events.
EVENTS_BY_LP_COUNT = 600_000


def command_for(template: str, value: object) -> str:
    end = EVENTS_BY_LP_COUNT / 2 / value if isinstance(value, int) and value > 0 else 0
    return template.format(value, end=end)


def measure(experiment: Experiment, repeats: int) -> Rates:
    rates: Rates = {name: [] for name in experiment.series}
    if experiment.varies_model:
        for value in experiment.values:
            commands = {name: command_for(template, value) for name, template in experiment.series.items()}
            for name, timing in race(commands, repeats).items():
                rates[name].append(timing.rate)
    else:
        for name, template in experiment.series.items():
            commands = {str(value): command_for(template, value) for value in experiment.values}
            rates[name] = [timing.rate for timing in race(commands, repeats).values()]
    return rates


def plot(experiment: Experiment, rates: Rates, path: Path) -> None:
    # Imported here, so that the linters need no plotting library.
    importlib.import_module("matplotlib").rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "weft"})
    figure = importlib.import_module("matplotlib.figure").Figure(figsize=(6, 3), layout="constrained")
    axes = figure.subplots()
    width = 0.8 / len(rates)
    for index, (name, series) in enumerate(rates.items()):
        offset = (index + 0.5) * width - 0.4
        axes.bar([at + offset for at in range(len(series))], series, width, label=name)
    axes.set_xticks(range(len(experiment.values)), [str(value) for value in experiment.values])
    axes.set(title=experiment.title, xlabel=experiment.axis, ylabel="M committed events / s")
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS, help="default: all")
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median (default: 3)")
    args = parser.parse_args()
    os.chdir(ROOT)
    folder = ROOT / "docs" / "plots"
    folder.mkdir(exist_ok=True)
    try:
        importlib.import_module("matplotlib")
        for name in args.only:
            say(name)
            experiment = EXPERIMENTS[name]
            rates = measure(experiment, args.repeats)
            rows = {series: [f"{rate:.3g}" for rate in row] for series, row in rates.items()}
            print_table(experiment.title, [str(value) for value in experiment.values], rows)
            plot(experiment, rates, folder / f"{name}.svg")
    except ImportError:
        say("error: the plots need matplotlib: apt-get install python3-matplotlib")
        return 1
    except (RunFailed, OSError) as error:
        say(f"error: {error}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
