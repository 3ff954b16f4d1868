"""Runs and times a command. Each has a session of its own, which is ended if the wait is cut short."""

import os
import shlex
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

# Time for mpirun to end its ranks after SIGTERM.
GRACE_SECONDS = 3
MPI_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
# The unit of ru_maxrss.
KIBIBYTE = 1024


class Failed(Exception):
    """A run or a check failed. Each argument describes one fault."""


class TimedOut(Failed):
    pass


@dataclass(frozen=True)
class Finished:
    """The wall time of the whole process, and its standard output."""

    seconds: float
    output: str


def faults_of(error: Exception) -> list[str]:
    return list(error.args) if isinstance(error, Failed) else [str(error)]


def stop(process: subprocess.Popen[str]) -> None:
    """Ends a command and its children: first politely, so that a launcher can end its ranks."""
    for signal_number in (signal.SIGTERM, signal.SIGKILL):
        try:
            os.killpg(process.pid, signal_number)
            process.communicate(timeout=GRACE_SECONDS)
        except (ProcessLookupError, subprocess.TimeoutExpired):
            continue


@contextmanager
def started(command: Sequence[str], stdout: int, stderr: int | None) -> Iterator[subprocess.Popen[str]]:
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr,
        text=True, errors="replace", env=MPI_AS_ROOT | dict(os.environ), start_new_session=True,
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            stop(process)


def check_exit(command: Sequence[str], code: int, errors: str = "") -> None:
    if code != 0:
        raise Failed(f"{shlex.join(command)} exited with {code}\n{errors}".rstrip())


def run_timed(command: Sequence[str], timeout: float | None = None) -> Finished:
    start = time.perf_counter()
    with started(command, subprocess.PIPE, subprocess.PIPE) as process:
        try:
            output, errors = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise TimedOut(f"{shlex.join(command)} had not finished after {timeout:g} s") from None
    seconds = time.perf_counter() - start
    check_exit(command, process.returncode, errors)
    return Finished(seconds, output)


def run_for_peak(command: Sequence[str]) -> tuple[float, int]:
    """Returns the wall time and the peak memory in bytes, for a command that does not report its own.

    The peak is never below this script's own, which the child has until it starts the program.
    """
    start = time.perf_counter()
    with started(command, subprocess.DEVNULL, None) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    check_exit(command, process.returncode)
    return seconds, usage.ru_maxrss * KIBIBYTE
