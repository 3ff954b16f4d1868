"""Times the compilation of models/template, as a Release build does it, and prints one line for a manual.

It calls the compiler directly, so no cache takes part. Linking is not included.
"""

import argparse
import os
import shlex
import tempfile
from functools import partial
from statistics import median

from .. import ROOT
from ..options import Parser
from ..process import run_timed
from ..race import race

SOURCE = ROOT / "models/template/my_model.cpp"
FLAGS = ["-std=c++20", "-ffp-contract=off", "-O3", "-DNDEBUG"]


def compile_seconds(compiler: list[str]) -> float:
    with tempfile.TemporaryDirectory(prefix="weft-") as folder:
        files = [f"-I{ROOT}/kernel/include", "-c", str(SOURCE), "-o", f"{folder}/model.o"]
        return run_timed([*compiler, *FLAGS, *files]).seconds


def add_options(parser: Parser) -> None:
    parser.add_repeats("--runs")
    parser.add_argument("--compiler", default=os.environ.get("CXX", "c++"), help="default: $CXX, or c++")


def run(args: argparse.Namespace) -> None:
    os.environ["CCACHE_DISABLE"] = "1"
    compiler = shlex.split(args.compiler)
    version = run_timed([*compiler, "--version"]).output.partition("\n")[0]
    times, = race("template", {version: partial(compile_seconds, compiler)}, args.repeats).values()
    print(f"The template compiles in {median(times):.1f} s (median of {len(times)}, "
          f"{min(times):.1f} to {max(times):.1f} s; {version}, {' '.join(FLAGS)}).")
