#!/usr/bin/python3
"""Runs Weft's benchmarks: `bench.py [SUBCOMMAND] [OPTIONS]`. The code is in benchmarks/, beside this file."""

import argparse
import importlib
import signal
import sys
from typing import Protocol, cast

from benchmarks.options import Parser
from benchmarks.output import say
from benchmarks.process import Failed, faults_of

# Each is benchmarks/commands/NAME.py.
SUBCOMMANDS = {
    "phold": "four PHOLD workloads, against the yardstick and any peers",
    "against": "the same workloads, against another build of weft",
    "models": "two threads against the sequential engine, on every model",
    "shapes": "models as people write them, against the sequential engine",
    "logic": "the logic model against Icarus Verilog",
    "goal": "a GOAL schedule from its text to the answer, against a peer",
    "cores": "simulated nodes of up to 128 cores, and clusters",
    "policies": "the load balancers, and the automatic window",
    "sizes": "checkpoints and large inputs",
    "statistics": "the cost of a histogram in every event, and of a row for every LP",
    "studies": "many short runs on two threads and two ranks, against one thread",
    "experiments": "the papers' experiments, with their plots",
    "compile": "the time to compile the model template",
}
DEFAULT = "phold"


class Subcommand(Protocol):
    """What a subcommand's module defines. Its docstring is its help."""

    def add_options(self, parser: Parser) -> None: ...

    def run(self, args: argparse.Namespace) -> None:
        """Prints the results. Raises Failed if a run or a check fails."""


def parse(words: list[str]) -> tuple[Subcommand, argparse.Namespace]:
    parser = Parser()
    if words and not words[0].startswith("-"):
        name, *words = words
        if name not in SUBCOMMANDS:
            parser.usage = "%(prog)s [SUBCOMMAND] [OPTIONS]"
            parser.error(f"no subcommand {name!r}; choose from {', '.join(SUBCOMMANDS)}")
        parser.prog += f" {name}"
    else:
        name = DEFAULT
        parser.appendix = f"\nsubcommands, each with its own --help (default: {DEFAULT}):\n"
        parser.appendix += "".join(f"  {each:<22}{summary}\n" for each, summary in SUBCOMMANDS.items())
    subcommand = cast(Subcommand, importlib.import_module(f"benchmarks.commands.{name}"))
    parser.description = subcommand.__doc__
    subcommand.add_options(parser)
    return subcommand, parser.parse_checked(words)


def main() -> int:
    subcommand, args = parse(sys.argv[1:])
    # Unwinding stops the running command, which is in a session of its own.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        subcommand.run(args)
    except (Failed, OSError) as error:
        for fault in faults_of(error):
            say(f"error: {fault}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
