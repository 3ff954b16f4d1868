#!/usr/bin/python3
"""Times the compilation of models/template, as a Release build does it, and prints one line for a manual.

It calls the compiler directly, so no cache takes part. Linking is not included.
"""

import argparse
import os
import shlex
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "models/template/my_model.cpp"
FLAGS = ["-std=c++20", "-ffp-contract=off", "-O3", "-DNDEBUG"]


def compile_seconds(compiler: list[str]) -> float:
    with tempfile.TemporaryDirectory(prefix="weft-") as folder:
        start = time.perf_counter()
        subprocess.run([*compiler, *FLAGS, f"-I{ROOT}/kernel/include", "-c", SOURCE],
                       cwd=folder, env={**os.environ, "CCACHE_DISABLE": "1"}, check=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--compiler", default=os.environ.get("CXX", "c++"))
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be 1 or more")
    compiler = shlex.split(arguments.compiler)
    version = subprocess.check_output([*compiler, "--version"], text=True).splitlines()[0]
    times = [compile_seconds(compiler) for _ in range(arguments.runs)]
    print(f"The template compiles in {median(times):.1f} s (median of {len(times)}, "
          f"{min(times):.1f} to {max(times):.1f} s; {version}, {' '.join(FLAGS)}).")


if __name__ == "__main__":
    main()
