"""The shipped configs on real threads and ranks, and load balancing between two real ranks."""

import functools

import pytest

from launch import ROOT, Layout, one_answer, weft

TWO_RANKS = Layout(2, 1)

# The start of each run, since the whole takes a second on each layout.
BRIEFLY = {"combat": 5, "dragonfly": 3000, "epidemic": 300, "goal": 1e6, "logic": 1000, "pcs": 5,
           "phold": 5, "traffic": 4}

# Load is counted in events, which a busy machine cannot distort. With half of the LPs in the heavy block, the
# first rank commits two thirds of them. The work makes the run span many looks at the load on any machine.
COMBO = ("run", "phold", "--imbalance", "combo", "--heavy-share", 0.5, "--work", 100, "--heavy-work", 300,
         "--lps", 512, "--end", 60)
ROUTE = ("run", "traffic", "--config", "configs/traffic-route.toml", "--width", 24, "--height", 24,
         "--cars", 4000, "--source-share", 0.5, "--end", 150)
BY_EVENTS = ("--balance-metric", "events", "--balance-every", "2ms")


@functools.cache
def sequential_answer(arguments):
    return weft(*arguments).answer()


def balanced(arguments, strategy):
    run = weft(*arguments, *BY_EVENTS, "--balance", strategy, layout=TWO_RANKS)
    assert run.answer() == sequential_answer(arguments), str(run)
    assert (run.summary["migrated_lps"] > 0) == (strategy != "none"), str(run)
    return run.summary


@pytest.mark.parametrize("config", sorted(path.name for path in ROOT.glob("configs/*-small.toml")))
def test_a_small_config_has_one_answer(config):
    model = config.removesuffix("-small.toml")
    one_answer("run", model, "--config", f"configs/{config}", "--end", BRIEFLY[model],
               layouts=[Layout(1, 2), Layout(2, 2), Layout(3, 1)])


def test_combo_is_uneven_without_balancing():
    assert balanced(COMBO, "none")["load_imbalance"] > 1.25


@pytest.mark.parametrize("strategy", ["greedy", "refine", "gossip", "mincut"])
def test_a_strategy_evens_out_combo(strategy):
    assert balanced(COMBO, strategy)["load_imbalance"] < 1.15


def test_mincut_leaves_fewer_remote_events_than_greedy():
    assert balanced(ROUTE, "mincut")["remote_events"] < balanced(ROUTE, "greedy")["remote_events"]
