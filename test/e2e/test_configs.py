"""warped2's configs, --dump-config, and that the manual lists every option and key."""

import json
import math
import re
import subprocess
import tomllib

import pytest

from launch import ROOT, TIMEOUT_SECONDS, assert_refused, execute, program, weft
from live import read_json

WARPED2 = ROOT / "test/fixtures/warped2.json"
MODELS = sorted(path.name.removesuffix("-small.toml") for path in ROOT.glob("configs/*-small.toml"))


def cli(*words):
    return execute([str(word) for word in (program(), *words)])


def dump(*words):
    run = cli("run", *words, "--dump-config")
    assert run.code == 0, str(run)
    return run.stdout


def test_warped2_keys_are_mapped_or_explained(tmp_path):
    tied = ["run", "phold", "--lps", 8, "--lookahead", 1]
    run = cli(*tied, "--config", WARPED2, "--summary", tmp_path / "s.json")
    assert run.code == 0, str(run)
    summary = read_json(tmp_path / "s.json")
    expected = {"end": math.nextafter(5, 6), "threads": 2, "ltsf-queues": 2, "cancellation": "lazy",
                "state-period": 4, "gvt": "sync", "gvt-trigger": "time:2", "aggregate": 7,
                "partition": "round-robin", "sync": "optimistic"}
    assert {name: summary["options"][name] for name in expected} == expected
    before, through = (weft(*tied, "--end", end).summary["digest"] for end in (5, 5.5))
    assert before != through == summary["digest"]
    values = re.findall(r'"[a-z-]+": [^{]', WARPED2.read_text())
    assert len(re.findall(r"warped2.json:\d+: \S+ (is --|sets no option: )", run.stderr)) == len(values)
    assert "warped2.json:12: time-warp.communication.max-msg-size sets no option" in run.stderr


def test_warped2_files_and_no_limit(tmp_path):
    config = tmp_path / "c.json"
    config.write_text(json.dumps({"max-sim-time": 0, "simulation-type": "sequential",
                                  "partitioning": {"type": "profile-guided"},
                                  "statistics": {"type": "metis", "file": "g"},
                                  "time-warp": {"statistics-file": "s", "worker-threads": 3}}))
    options = tomllib.loads(dump("phold", "--config", config, "--threads", 5))
    expected = {"end": "none", "sync": "sequential", "shard-profile": "statistics.out", "profile": "g",
                "summary": "s", "threads": 5}
    assert {name: options[name] for name in expected} == expected


@pytest.mark.parametrize("text, message", [
    ('{"time-warp": {\n"worker-thread": 1}}', "c:2: unknown key 'time-warp.worker-thread'; did you mean "
     "time-warp.worker-threads?"),
    ('{"simulation-type": "timewarp"}', "did you mean time-warp?"),
    ('{\n"max-sim-time": -1\n}', "c:2: max-sim-time: expected a number, 0 or more"),
    ('{"max-sim-time": 1e999}', "c:1: "),
    ('{"time-warp": {"worker-threads": 0}}', "c:1: time-warp.worker-threads: threads '0'"),
    ('{"time-warp": 3}', "time-warp must be an object"),
    ('{"max-sim-time": 1, "max-sim-time": 2}', "max-sim-time is given twice"),
    ('{\n\n"max-sim-time" 1}', "c:3: syntax error"),
    pytest.param('{"statistics":' + "[" * 500_000, "has no arrays", id="deep arrays"),
    pytest.param('{"max-sim-time":' * 50_000, "must be a number or a string", id="deep objects"),
    ("replicatons = 2", "did you mean replications?"),
])
def test_bad_configs(tmp_path, text, message):
    (tmp_path / "c").write_text(text)
    assert_refused(cli("run", "phold", "--config", tmp_path / "c"), message)


@pytest.mark.parametrize("model", MODELS)
def test_a_dump_reproduces_the_run_from_another_directory(tmp_path, model):
    end = 2000.1 if model == "dragonfly" else 20.1
    given = [model, "--config", f"configs/{model}-small.toml", "--seed", 2**64 - 1, "--end", end]
    (tmp_path / "dump.toml").write_text(dump(*given, "--sync", "sequential", "--summary", "again.json"))
    subprocess.run([program(), "run", model, "--config", "dump.toml"], cwd=tmp_path, check=True,
                   timeout=TIMEOUT_SECONDS)
    again, first = read_json(tmp_path / "again.json"), weft("run", *given).summary
    assert again["options"]["seed"] == 2**64 - 1 and again["committed_events"] > 0
    assert (again["digest"], again["results"]) == (first["digest"], first["results"])


def test_a_dump_keeps_any_text_and_runs_nothing(tmp_path):
    awkward = str(tmp_path / "a\"b'\\c\nseed = 9\t\x01\x7f # \u00e9\u2028\U0001f9f5")
    text = dump("phold", "--output", awkward, "--window", 1e19, "--end", "none")
    assert not list(tmp_path.iterdir())
    assert tomllib.loads(text)["output"] == awkward
    (tmp_path / "dump.toml").write_text(text)
    assert dump("phold", "--config", tmp_path / "dump.toml") == text
    assert_refused(cli("run", "phold", "--output", "\udcff", "--dump-config"), "not UTF-8")
    assert_refused(cli("run", "phold", "--dump-confg"), "did you mean --dump-config?")


def keys_in(value):
    if isinstance(value, list):
        return set().union(*map(keys_in, value))
    if not isinstance(value, dict):
        return set()
    named_by_user = ("options", "results")
    inner = [list(held.values()) if key == "intervals" else held
             for key, held in value.items() if key not in named_by_user]
    return set(value) | keys_in(inner)


def test_the_manual_has_every_command_option_and_summary_key(tmp_path):
    manual = (ROOT / "docs/options.md").read_text()
    commands = re.findall(r"^  (\w+) ", cli("--help").stdout, re.MULTILINE)
    options = {option for command in commands
               for option in re.findall(r"--[a-z][a-z-]*", cli(command, "--help").stdout)}
    assert {"--threads", "--parts", "--dump-config"} <= options
    assert options - set(re.findall(r"--[a-z][a-z-]*", manual)) == set()
    assert [command for command in commands if f"`weft {command}" not in manual] == []

    small = ["run", "phold", "--lps", 16, "--end", 5, "--threads", 2]
    cli(*small, "--run-dir", tmp_path / "run")
    cli(*small, "--replications", 2, "--summary", tmp_path / "study.json")
    keys = keys_in([read_json(tmp_path / "run/summary.json"), read_json(tmp_path / "study.json")])
    assert {"busy_seconds", "half_width"} <= keys
    assert keys - set(re.findall(r"`(\w+)`", manual)) == set()
