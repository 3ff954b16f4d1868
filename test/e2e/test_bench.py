"""scripts/bench.py takes its flags, with and without a subcommand, and its smallest runs work."""

import json
import re
import shutil
import sys

import pytest

from launch import ROOT, execute, program

RUN_FLAGS = ["--weft", "absent", "--repeats", "1"]
TIMED_FLAGS = [*RUN_FLAGS, "--timeout", "5"]
SELECTION = ["--workloads", "small", "wide", "--layouts", "sequential", "threads", "ranks"]
PHOLD_FLAGS = [*SELECTION, "--peer", "a=true", "--memory-check", "--no-memory-check", *TIMED_FLAGS]
FLAGS = {
    "phold": PHOLD_FLAGS,
    "against": [sys.executable, *SELECTION, *TIMED_FLAGS],
    "models": TIMED_FLAGS,
    "shapes": ["--shapes", "books", "notes", "--other", sys.executable, *TIMED_FLAGS],
    "logic": ["c17.bench", "--cycles", "5", *TIMED_FLAGS],
    "goal": ["--schedule", "a.goal", "--peer", "true", *TIMED_FLAGS],
    "cores": ["--json", "cores.json", "--plot", "--parts", "check", "--ranks", "2", "--simulator", "absent"],
    "policies": ["--parts", "balance", "window", "--window-layout", "ranks", *TIMED_FLAGS],
    "sizes": ["--folder", ".", *RUN_FLAGS],
    "statistics": TIMED_FLAGS,
    "studies": ["--runs", "10", *TIMED_FLAGS],
    "experiments": ["--only", "chain", "gvt", *TIMED_FLAGS],
}
CIRCUIT = ROOT / "configs/circuits/multiplier.bench"
SMALLEST = ["--workloads", "tight", "--layouts", "sequential", "--repeats", "1"]


def bench(*arguments, root=ROOT):
    return execute([str(word) for word in (sys.executable, "-B", root / "scripts/bench.py", *arguments)])


def shortened_weft(path, extra_options=""):
    """A program that runs weft to time 2, in place of the --end that comes last in a workload."""
    path.write_text(f'#!/bin/bash\nexec "{program()}" "${{@:1:$#-1}}" 2 {extra_options}\n')
    path.chmod(0o755)
    return path


def test_help_lists_every_subcommand():
    run = bench("--help")
    assert run.code == 0, str(run)
    listed = set(re.findall(r"^  (\w+)  ", run.stdout, re.MULTILINE))
    files = {path.stem for path in (ROOT / "scripts/benchmarks/commands").glob("[a-z]*.py")}
    assert listed == files


@pytest.mark.parametrize("words", [PHOLD_FLAGS, *([name, *flags] for name, flags in FLAGS.items())],
                         ids=["default", *FLAGS])
def test_flags_parse(words):
    # The program is looked for last, once every flag has been accepted.
    run = bench(*words)
    assert run.code == 2 and "absent is missing" in run.stderr, str(run)


@pytest.mark.parametrize("words, message", [
    (["nonesuch"], "no subcommand 'nonesuch'"),
    (["--repeats", "0"], "must be positive"),
    (["compile", "--runs", "0"], "must be positive"),
    (["against"], "required: OTHER_WEFT"),
    (["against", "nowhere"], "nowhere is missing"),
])
def test_bad_arguments(words, message):
    run = bench(*words)
    assert run.code == 2 and message in run.stderr, str(run)


def test_phold_without_a_subcommand(tmp_path):
    # A copy, so that the yardstick is not built in the checkout.
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    run = bench(*SMALLEST, "--weft", program(), "--no-memory-check", "--peer", "peer=test {lps} = 8192",
                root=tmp_path)
    assert run.code == 0, str(run)
    assert re.match(r"\| multiple of the yardstick \| tight \|\n.*\n\| yardstick, seconds \| [\d.]+ \|\n"
                    r"\| Weft, sequential \| [\d.]+ \|\n\| peer \| [\d.]+ \|\n", run.stdout), str(run)
    assert run.stdout.endswith("Medians of 1. Each workload gave one digest on every run of Weft.\n")


def test_against_the_same_build(tmp_path):
    weft = shortened_weft(tmp_path / "weft")
    run = bench("against", weft, "--weft", weft, *SMALLEST, "--layouts", "sequential", "threads")
    assert run.code == 0, str(run)
    assert re.match(r"\| speed of this build over the other \| tight \|\n.*\n"
                    r"\| Weft, sequential \| [\d.]+ \|\n\| Weft, 2 threads \| [\d.]+ \|\n", run.stdout)


def test_against_a_build_with_another_answer(tmp_path):
    other = shortened_weft(tmp_path / "other", "--seed 2")
    run = bench("against", other, "--weft", shortened_weft(tmp_path / "weft"), *SMALLEST)
    assert run.code == 1 and "tight: the digests differ" in run.stderr, str(run)


def test_shapes_beside_another_build():
    shapes = program("../weft-shapes")
    run = bench("shapes", "--shapes", "clocked", "--weft", shapes, "--other", shapes, "--repeats", 1)
    assert run.code == 0, str(run)
    assert re.search(r"^\| clocked( \| [\d.]+){5} \| \d+ / \d+ / \d+ \|$", run.stdout, re.MULTILINE), str(run)


def test_logic_beside_icarus():
    run = bench("logic", CIRCUIT, "--cycles", 50, "--weft", program(), "--repeats", 1)
    assert run.code == 0 and run.stdout.endswith("Every run gave the same outputs.\n"), str(run)


def test_compile_with_a_compiler_that_does_nothing():
    run = bench("compile", "--runs", "2", "--compiler", "true")
    assert run.code == 0 and "median of 2" in run.stdout, str(run)


def test_cores_writes_its_figures(tmp_path):
    run = bench("cores", "--simulator", program().with_name("weft-cores"), "--workloads", "phold-million",
                "--workers", 2, 20, "--parts", "node", "--length", 0.005, "--json", tmp_path / "cores.json")
    assert run.code == 0 and "simulated" in run.stdout, str(run)
    points = json.loads((tmp_path / "cores.json").read_text())
    assert [(point["workload"], point["workers"]) for point in points] == [
        ("phold-million", 2), ("phold-million", 20)]
    assert all(point["speedup"] > 0 and 0 < point["busiest_lock_share"] <= 1 for point in points)
