"""The options that subcommands share. Each comes with its check, so no subcommand repeats one."""

import argparse
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from . import ROOT
from .weft import LAYOUTS
from .workloads import WORKLOADS

# Far beyond any run of Weft on a standard workload.
TIMEOUT_SECONDS = 70
# For subcommands with larger runs.
LONG_TIMEOUT_SECONDS = 120


class Parser(argparse.ArgumentParser):
    def __init__(self) -> None:
        super().__init__()
        # Follows the help as it is, where an epilog would be rewrapped.
        self.appendix = ""
        # Run in order after parsing, so that they see defaults too. They may tidy a value, or call error().
        self.checks: list[Callable[[argparse.Namespace], None]] = []

    def format_help(self) -> str:
        return super().format_help() + self.appendix

    def parse_checked(self, words: Sequence[str]) -> argparse.Namespace:
        args = self.parse_args(words)
        for check in self.checks:
            check(args)
        return args

    def add_selection(self, flag: str, choices: Collection[str]) -> None:
        """Some of `choices`, as a list in the order given; by default, all."""
        self.add_argument(flag, nargs="+", choices=choices, default=list(choices), help="default: all")

    def add_workloads_and_layouts(self) -> None:
        self.add_selection("--workloads", WORKLOADS)
        self.add_selection("--layouts", LAYOUTS)
        self.checks.append(lambda args: setattr(args, "layouts", list(dict.fromkeys(args.layouts))))

    def add_repeats(self, *aliases: str, timeout: float | None = None) -> None:
        """Also adds --timeout, if given its default."""
        self.add_argument(
            "--repeats", *aliases, type=int, default=3, help="runs behind each median (default: 3)")
        if timeout is None:
            self.require_positive("repeats")
        else:
            self.add_argument(
                "--timeout", type=float, default=timeout, help=f"seconds for one run (default: {timeout:g})")
            self.require_positive("repeats", "timeout")

    def add_run_options(self, timeout: float | None = TIMEOUT_SECONDS, program: str = "weft") -> None:
        """Adds --weft, --repeats and, unless its default is None, --timeout."""
        self.add_argument(
            "--weft", type=Path, default=ROOT / "build" / program, help=f"default: build/{program}")
        self.add_repeats(timeout=timeout)
        self.require_program("weft", f"; after `scripts/run.sh --help`, `ninja -C build {program}` builds it")

    def require_positive(self, *names: str) -> None:
        def check(args: argparse.Namespace) -> None:
            if not all(getattr(args, name) > 0 for name in names):
                self.error(f"{' and '.join(f'--{name}' for name in names)} must be positive")
        self.checks.append(check)

    def require_program(self, name: str, advice: str = "") -> None:
        """Also makes the path absolute, since a subcommand may change directory."""
        def check(args: argparse.Namespace) -> None:
            if getattr(args, name) is None:
                return
            path = getattr(args, name).resolve()
            if not path.is_file():
                self.error(f"{path} is missing{advice}")
            setattr(args, name, path)
        self.checks.append(check)
