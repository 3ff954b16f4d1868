"""Reruns the source papers' experiments on Weft, and plots each into docs/plots/ as SVG.

It needs Debian's python3-matplotlib. The figures also go to standard output.
Exits 1 if a run fails or a policy changes the digest.
"""

import argparse
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from .. import ROOT
from ..options import LONG_TIMEOUT_SECONDS, Parser
from ..output import print_table
from ..plots import plot_axes, require_matplotlib
from ..race import race_to_one_answer
from ..weft import RANKS, THREADS, Layout, Run, Weft

Rates = dict[str, list[float]]


@dataclass(frozen=True)
class Experiment:
    """Each series is a model's name and its options, with {} for the value."""

    title: str
    axis: str
    values: Sequence[object]
    series: Mapping[str, str]
    layout: Layout = THREADS
    # Whether the value changes the model, so that only the series share a digest.
    varies_model: bool = False


# Without a lookahead, every event is speculative and every policy has its say.
PHOLD = "phold --lps 4096 --start-events 4 --lookahead 0"
CLASSIC = f"{PHOLD} --end 15 --shard-size 1"
# Each rank has a worker and, where the model has one, a manager thread.
UNBOUND_RANKS = replace(RANKS, launcher=(*RANKS.launcher, "--bind-to", "none"))
# Leaves the number of threads to the config, or to Weft.
PLAIN_RANKS = replace(RANKS, options=())
EPIDEMIC = "epidemic --config configs/epidemic-small.toml"
QUEUES = ("ladder", "ladder2", "heap", "heap3", "multiset")
GVTS = ("mattern", "sync", "async-reduce")

EXPERIMENTS = {
    "chain": Experiment("Chain and block size", "size", (1, 4, 16, 64, 256), {
        "chain, one LP per shard": f"{CLASSIC} --chain {{}}",
        "block, one LP per shard": f"{CLASSIC} --chain 1 --block {{}}",
        "chain, default shards": f"{PHOLD} --end 30 --chain {{}}",
    }),
    "ltsf": Experiment("LTSF queues, one LP per shard", "queues", (1, 2), {
        ltsf: f"{CLASSIC} --chain 1 --ltsf {ltsf} --ltsf-queues {{}}" for ltsf in ("locked", "skiplist")
    }),
    "queues-lps": Experiment("Event queues by LP count", "LPs", (256, 4096, 65536), {
        queue: f"phold --start-events 2 --lookahead 0 --event-queue {queue} --lps {{}} --end {{end}}"
        for queue in QUEUES
    }, varies_model=True),
    "queues-work": Experiment("Event queues by granularity", "ns of work per event", (0, 300, 2000), {
        queue: f"{PHOLD} --end 10 --event-queue {queue} --work {{}}" for queue in QUEUES
    }, varies_model=True),
    "period": Experiment("State-saving period", "period", (1, 2, 4, 16, 64, "auto"), {
        "PHOLD": f"{PHOLD} --end 100 --state-period {{}}",
        "epidemic": f"{EPIDEMIC} --state-period {{}}",
    }),
    "aggregation": Experiment("Aggregation, two ranks", "most events per message", (1, 5, 32, 512), {
        "PHOLD": f"{PHOLD} --end 50 --aggregate {{}}",
    }, RANKS),
    "threading": Experiment(
        "MPI threading model, two ranks", "model", ("single", "funneled", "serialized", "multiple"), {
            "PHOLD": f"{PHOLD} --end 50 --mpi-threading {{}}",
        }, UNBOUND_RANKS),
    "allocator": Experiment("Allocator", "allocator", ("arena", "system"), {
        "PHOLD": f"{PHOLD} --end 150 --allocator {{}}",
        "PHOLD, 262,144 LPs": "phold --lps 262144 --start-events 2 --lookahead 0 --end 5 --allocator {}",
    }),
    "window": Experiment("Window and poll trigger", "window", (0.003, 0.03, 0.3, 3, 30, "auto"), {
        f"poll threshold {threshold or 'off'}":
        f"{PHOLD} --end 40 --shard-size 512 --window {{}} --poll-threshold {threshold}"
        for threshold in (0, 2, 6)
    }),
    "gvt": Experiment(
        "GVT algorithm and trigger, two ranks", "trigger", ("auto", "count:2000", "leash:0.2"), {
            gvt: f"{PHOLD} --end 60 --gvt {gvt} --gvt-trigger {{}}" for gvt in GVTS
        }, RANKS),
    "balance": Experiment(
        "Balancers, two ranks", "strategy", ("none", "greedy", "refine", "gossip", "mincut"), {
            "PHOLD combo": "phold --config configs/phold-combo.toml --end 6 --balance {}",
        }, PLAIN_RANKS),
}
# Where the LP count varies, the end time keeps the run near this many events.
EVENTS_BY_LP_COUNT = 600_000


def arguments_for(template: str, value: object) -> list[str]:
    end = EVENTS_BY_LP_COUNT / 2 / value if isinstance(value, int) and value > 0 else 0
    return template.format(value, end=end).split()


def measure(weft: Weft, experiment: Experiment, repeats: int) -> Rates:
    def attempt(series: str, value: object) -> Callable[[], Run]:
        return partial(weft.run, experiment.layout, arguments_for(experiment.series[series], value))

    rates: Rates = {series: [] for series in experiment.series}
    if experiment.varies_model:
        for value in experiment.values:
            attempts = {series: attempt(series, value) for series in experiment.series}
            timings = race_to_one_answer(f"{experiment.title}, {value}", attempts, repeats)
            for series, timing in timings.items():
                rates[series].append(timing.rate)
    else:
        for series in experiment.series:
            attempts = {str(value): attempt(series, value) for value in experiment.values}
            timings = race_to_one_answer(f"{experiment.title}, {series}", attempts, repeats)
            rates[series] = [timing.rate for timing in timings.values()]
    return rates


def plot(experiment: Experiment, rates: Rates, name: str) -> None:
    with plot_axes(name) as axes:
        width = 0.8 / len(rates)
        for index, (label, series) in enumerate(rates.items()):
            offset = (index + 0.5) * width - 0.4
            axes.bar([at + offset for at in range(len(series))], series, width, label=label)
        axes.set_xticks(range(len(experiment.values)), [str(value) for value in experiment.values])
        axes.set(title=experiment.title, xlabel=experiment.axis, ylabel="M committed events / s")


def add_options(parser: Parser) -> None:
    parser.add_selection("--only", EXPERIMENTS)
    parser.add_run_options(LONG_TIMEOUT_SECONDS)


def run(args: argparse.Namespace) -> None:
    require_matplotlib()
    # The configs name their files from the project's root.
    os.chdir(ROOT)
    for name in args.only:
        experiment = EXPERIMENTS[name]
        rates = measure(Weft(args.weft, args.timeout), experiment, args.repeats)
        rows = {series: [f"{rate:.3g}" for rate in row] for series, row in rates.items()}
        print_table(experiment.title, [str(value) for value in experiment.values], rows)
        plot(experiment, rates, name)
