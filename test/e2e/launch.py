"""Runs the weft program that WEFT names, on a layout of ranks and threads, as a user would."""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Far beyond any run in the tests, even on a busy machine: reaching it means a hang.
TIMEOUT_SECONDS = 120

# How long mpirun gets to end its ranks, which are in process groups of their own.
GRACE_SECONDS = 5

# Shared memory only. Naming the ob1 layer saves each launch a search for network hardware.
MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", "--mca", "btl", "self,vader",
          "--mca", "pml", "ob1", "--mca", "mpi_yield_when_idle", "1"]
MPI_ENVIRONMENT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


@dataclass(frozen=True)
class Layout:
    """One rank runs without a launcher. No threads means the sequential engine."""

    ranks: int = 1
    threads: int = 0

    def __str__(self):
        return f"{self.ranks}x{self.threads}" if self.threads else "sequential"

    def command(self, arguments, binary=None):
        """`binary` names one of test/programs/, in place of weft."""
        launcher = [*MPIRUN, "-np", self.ranks] if self.ranks > 1 else []
        engine = ["--threads", self.threads] if self.threads else ["--sync", "sequential"]
        return [str(word) for word in (*launcher, program(binary), *arguments, *engine)]


SEQUENTIAL = Layout()
PARALLEL = [Layout(1, 2), Layout(2, 1), Layout(2, 2), Layout(3, 1)]
LAYOUTS = [SEQUENTIAL, *PARALLEL]


@dataclass
class Run:
    command: list
    code: int
    stdout: str
    stderr: str
    summary: dict | None = None  # None if the run wrote no such file
    output: bytes | None = None

    def __str__(self):
        return f"{' '.join(self.command)}\nexit code {self.code}\n{self.stdout}{self.stderr}"

    def answer(self):
        """All that must be equal on every layout. The run must have succeeded."""
        assert self.code == 0, str(self)
        result = {key: self.summary[key] for key in ("digest", "fingerprint", "results", "committed_events")}
        return {**result, "output": self.output}


def program(binary=None):
    if "WEFT" not in os.environ:
        pytest.fail("set WEFT to the path of the weft program", pytrace=False)
    path = Path(os.environ["WEFT"]).resolve()
    return path.parent / "test" / binary if binary else path


def end_group(process):
    """Ends the process group that `process` leads, and returns what it had printed."""
    with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
        os.killpg(process.pid, signal.SIGTERM)
        process.communicate(timeout=GRACE_SECONDS)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    return process.communicate(timeout=GRACE_SECONDS)


def execute(command, timeout=TIMEOUT_SECONDS):
    """Runs a command in the project's root. What it prints must be valid UTF-8."""
    process = subprocess.Popen(command, cwd=ROOT, env={**os.environ, **MPI_ENVIRONMENT}, encoding="utf-8",
                               stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                               start_new_session=True)
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        stdout, stderr = end_group(process)
        pytest.fail(f"still running after {timeout} s: {' '.join(command)}\n{stdout}{stderr}", pytrace=False)
    except KeyboardInterrupt:
        end_group(process)
        raise
    return Run(command, process.returncode, stdout, stderr)


def weft(*arguments, layout=SEQUENTIAL, timeout=TIMEOUT_SECONDS, binary=None):
    """Runs `weft ARGUMENTS` with --summary and --output, and reads both files back."""
    with tempfile.TemporaryDirectory(prefix="weft-") as folder:
        summary, output = Path(folder, "summary.json"), Path(folder, "output")
        run = execute(layout.command([*arguments, "--summary", summary, "--output", output], binary), timeout)
        if summary.exists() and summary.stat().st_size > 0:
            run.summary = json.loads(summary.read_text(encoding="utf-8"))
        if output.exists():
            run.output = output.read_bytes()
    return run


def one_answer(*arguments, layouts=PARALLEL):
    """Asserts that each layout gives the sequential answer. Returns the runs by layout."""
    runs = {SEQUENTIAL: weft(*arguments)}
    expected = runs[SEQUENTIAL].answer()
    for layout in layouts:
        run = runs[layout] = weft(*arguments, layout=layout)
        assert run.answer() == expected, str(run)
        assert (run.summary["ranks"], run.summary["threads"]) == (layout.ranks, layout.threads), str(run)
    return runs


def assert_refused(run, message):
    """Asserts exit code 2, with `message` on standard error exactly once."""
    assert run.code == 2, str(run)
    assert run.stderr.count(message) == 1, str(run)
    assert run.stdout == "", str(run)
