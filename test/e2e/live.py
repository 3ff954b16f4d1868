"""Starts the program in the background, and watches or steers it through its run directory."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from launch import MPI_ENVIRONMENT, ROOT, SEQUENTIAL, TIMEOUT_SECONDS, Run, end_group, execute, program

POLL_SECONDS = 0.003
OWN_MODELS = {"office", "tickers"}


def command(arguments, layout=SEQUENTIAL, own=False, before=()):
    """`own` picks unattended_models, which a run of one of its models gets unasked, or names another."""
    words = layout.command(arguments)
    at = words.index(str(program()))
    if own or OWN_MODELS.intersection(words):
        words[at] = str(program(own if isinstance(own, str) else "unattended_models"))
    return [*words[:at], *map(str, before), *words[at:]]


def call(*arguments, **how):
    return execute(command(arguments, **how))


def succeed(*arguments, **how):
    run = call(*arguments, **how)
    assert run.code == 0, str(run)
    return run


def ctl(folder, request):
    run = execute([str(program()), "ctl", str(folder), request])
    assert run.code == 0, str(run)
    return json.loads(run.stdout)


def connect(folder):
    """A client of our own for the control socket."""
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(TIMEOUT_SECONDS)
    descriptor = os.open(folder, os.O_PATH)
    try:
        client.connect(f"/proc/self/fd/{descriptor}/control.sock")
    finally:
        os.close(descriptor)
    return client


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def checkpoints(folder):
    return sorted(folder.glob("checkpoint-*.weft"))


def answer_in(folder):
    """The result of the run that last ended in `folder`, in the form of Run.answer()."""
    summary = read_json(folder / "summary.json")
    output = summary["output_file"] and Path(summary["output_file"]).read_bytes()
    return Run([], 0, "", "", summary, output).answer()


def stat_of(pid):
    """The fields of /proc/PID/stat from the state on, or None once the process has ended."""
    with contextlib.suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        if fields[0] != "Z":
            return fields
    return None


class Live:
    """A run in the background, which a `with` block leaves no process of."""

    def __init__(self, *arguments, **how):
        self.words = command(arguments, **how)
        self.stream = tempfile.NamedTemporaryFile(prefix="weft-")
        self.process = subprocess.Popen(self.words, cwd=ROOT, env={**os.environ, **MPI_ENVIRONMENT},
                                        stdin=subprocess.DEVNULL, stdout=self.stream, stderr=self.stream,
                                        start_new_session=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            for pid in self.ranks().values():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            end_group(self.process)
        self.stream.close()

    def log(self):
        return Path(self.stream.name).read_text(encoding="utf-8")

    def ranks(self):
        """The process id of each rank."""
        if self.words[0] != "mpirun":
            return {0: self.process.pid}
        ranks = {}
        for children in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            with contextlib.suppress(OSError):
                for pid in children.read_text().split():
                    for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                        if entry.startswith(b"OMPI_COMM_WORLD_RANK="):
                            ranks[int(entry.partition(b"=")[2])] = int(pid)
        return ranks

    def until(self, condition, poll=POLL_SECONDS):
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            ended = self.process.poll() is not None
            if condition():
                return
            assert not ended and time.monotonic() < deadline, f"{' '.join(self.words)}\n{self.log()}"
            time.sleep(poll)

    def until_logged(self, text):
        self.until(lambda: text in self.log())

    def until_past(self, folder, gvt=0):
        """Waits until the live run's GVT is beyond `gvt`."""
        self.until_logged("running ")

        def is_past():
            with connect(folder) as client:
                client.sendall(b"status\n")
                return json.loads(client.makefile().read().removeprefix("ok\n"))["gvt"] > gvt
        self.until(is_past)

    def freeze(self, rank, condition):
        """Stops a rank at a moment when `condition` holds."""
        pid = self.ranks()[rank]

        def is_still(thread):
            fields = stat_of(thread)
            return fields is None or fields[0] == "T"

        def is_caught():
            if not condition():
                return False
            os.kill(pid, signal.SIGSTOP)
            self.until(lambda: all(map(is_still, os.listdir(f"/proc/{pid}/task"))), poll=0)
            if condition():
                return True
            os.kill(pid, signal.SIGCONT)
            return False
        self.until(is_caught, poll=0.0001)

    def kill(self, rank):
        """Kills one rank, and waits until all have ended."""
        ranks = self.ranks()
        os.kill(ranks[rank], signal.SIGKILL)
        self.process.wait(10)
        while any(map(stat_of, ranks.values())):
            time.sleep(0.001)

    def wait(self, code):
        assert self.process.wait(TIMEOUT_SECONDS) == code, f"{' '.join(self.words)}\n{self.log()}"
