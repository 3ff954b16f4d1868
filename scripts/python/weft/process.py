"""Runs one command to its end, picks Weft's messages out of what it prints, and leaves no process behind."""

from __future__ import annotations

import contextlib
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field

from .errors import BadInput, Interrupted, ProgramNotFound, RunFailed, WeftError, warn

BAD_INPUT = 2
INTERRUPTED = 75
# How long a launcher gets to end its ranks, which are in process groups of their own.
GRACE_SECONDS = 3
# Of a failure without a message of Weft's: enough for the launcher's or the loader's complaint.
QUOTED_LINES = 20

# A launcher may put a label before it. The last words of a crash have no time.
LOG_LINE = re.compile(r"(?:\d\d:\d\d:\d\d|weft:) (info|warning|error): (.*)")


@dataclass
class Process:
    command: list[str]
    verbose: bool = False
    ignored: tuple[str, ...] = ()  # how the warnings begin that are not to be passed on
    exit_code: int | None = None
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def run(self) -> None:
        """Warns as the program does. On any exception, such as Ctrl-C, it first stops the program."""
        try:
            # In a session of its own, since mpirun answers a terminal's Ctrl-C by killing its ranks.
            child = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                     stderr=subprocess.STDOUT, encoding="utf-8", errors="replace",
                                     start_new_session=True)
        except OSError as error:
            raise ProgramNotFound(f"cannot start {self.command[0]}: {error.strerror}") from None
        with child:
            try:
                with _ended_with_python(child):
                    self._follow(child)
            finally:
                _kill(child)
                self.exit_code = child.returncode

    def _follow(self, child: subprocess.Popen[str]) -> None:
        try:
            for warning in self._read(child):
                warn(warning)
        except BaseException:
            # Launchers pass this signal on, and wait for the checkpoint.
            _signal(child, signal.SIGUSR1)
            print("weft: stopping the run; Ctrl-C now kills it", file=sys.stderr)
            for warning in self._read(child):
                print(f"weft: {warning}", file=sys.stderr)
            raise

    def _read(self, child: subprocess.Popen[str]) -> Iterator[str]:
        """Yields each warning, until the program has ended."""
        for line in child.stdout or ():
            self.lines.append(line)
            if self.verbose:
                print(line, end="", file=sys.stderr, flush=True)
            match = LOG_LINE.search(line)
            if match and match[1] == "error":
                self.errors.append(match[2])
            elif match and match[1] == "warning" and not match[2].startswith(self.ignored):
                self.warnings.append(match[2])
                yield match[2]
        child.wait()

    @property
    def log(self) -> str:
        return "".join(self.lines)

    def error(self, kind: type[WeftError], message: str) -> WeftError:
        error = kind(message)
        error.command, error.exit_code, error.log = self.command, self.exit_code, self.log
        return error

    def failure(self) -> WeftError:
        """For a run that did not finish. MPICH's launcher may exit 0 after a signal."""
        code = self.exit_code or INTERRUPTED
        if self.errors:
            kind = {BAD_INPUT: BadInput, INTERRUPTED: Interrupted}.get(code, RunFailed)
            return self.error(kind, "\n".join(dict.fromkeys(self.errors)))
        if code == INTERRUPTED:
            return self.error(Interrupted, "stopped early")
        how = f"was killed by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited {code}"
        said = [line.rstrip() for line in self.lines if line.strip("-= \n")]
        return self.error(RunFailed, "\n".join([f"{self.command[0]} {how}", *said[-QUOTED_LINES:]]))


def _signal(child: subprocess.Popen[str], number: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, number)


def _kill(child: subprocess.Popen[str]) -> None:
    """Does nothing to one that has been waited for, whose id may be another's by now."""
    if child.returncode is not None:
        return
    try:
        _signal(child, signal.SIGTERM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(GRACE_SECONDS)
    finally:
        if child.returncode is None:
            _signal(child, signal.SIGKILL)
            child.wait()


@contextlib.contextmanager
def _ended_with_python(child: subprocess.Popen[str]) -> Iterator[None]:
    """If Python is killed, as a notebook's kernel is on a restart, the pipe closes without its line."""
    script = 'read -r line || kill -s USR1 -- "-$0"'
    guard = subprocess.Popen(["/bin/sh", "-c", script, str(child.pid)], stdin=subprocess.PIPE,
                             stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
    try:
        yield
    finally:
        guard.communicate(b"\n")
