"""A machine of the test's own: private network, host name, mounts and process ids. It needs root.

Its first process waits on a pipe from the test. However the test ends, the pipe closes, and the kernel then
ends every process inside and drops the interfaces and mounts.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from launch import MPI_ENVIRONMENT, TIMEOUT_SECONDS, execute

UNSHARE = ["unshare", "--net", "--uts", "--ipc", "--mount", "--pid", "--fork", "--mount-proc"]

# Names come from a hosts file of its own, so nothing depends on the machine's name or on DNS.
BOOT = """
set -e
ip link set lo up
echo head >/proc/sys/kernel/hostname
echo '127.0.0.1 localhost' >"$1/hosts"
mount --bind "$1/hosts" /etc/hosts
mount -t tmpfs none /run
mount -t tmpfs none /dev/shm
echo ready
read -r || true
"""

PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(f"{reason}, and CI may not skip this test", pytrace=False)
    pytest.skip(reason)


def require(*programs):
    for name in programs:
        if shutil.which(name, path=PATH) is None:
            unavailable(f"{name} is not installed")


class Sandbox:
    """`folder` is scratch space that both sides see. `environment` is for every command inside."""

    def __init__(self, folder, holder):
        self.folder = folder
        self.holder = holder
        self.environment = {"PATH": PATH, "TMPDIR": folder, "OMPI_MCA_pml": "ob1",
                            "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_mpi_yield_when_idle": 1, **MPI_ENVIRONMENT}

    def command(self, *words):
        """A command line that runs `words` inside, in the caller's working directory."""
        spaces = f"/proc/{self.holder.pid}/ns"
        enter = ["nsenter", f"--target={self.holder.pid}", "--net", "--uts", "--ipc", "--mount",
                 f"--pid={spaces}/pid_for_children", "--wd=."]
        # A Slurm job that runs the tests must not lend them its allocation or its controller.
        unset = [f"--unset={name}" for name in os.environ if name.startswith(("SLURM", "SBATCH", "SRUN"))]
        settings = [f"{name}={value}" for name, value in self.environment.items()]
        return [str(word) for word in (*enter, "env", *unset, *settings, *words)]

    def run(self, *words, timeout=TIMEOUT_SECONDS):
        return execute(self.command(*words), timeout)

    def check(self, *words):
        """Runs a command that must succeed, and returns its standard output."""
        run = self.run(*words)
        assert run.code == 0, str(run)
        return run.stdout

    def shell(self, script):
        return self.check("bash", "-ec", script)

    def name(self, address, *names):
        with open(self.folder / "hosts", "a", encoding="utf-8") as hosts:
            print(address, *names, file=hosts)


@pytest.fixture(scope="module")
def sandbox():
    if os.geteuid() != 0:
        unavailable("network namespaces need root")
    require("unshare", "nsenter", "ip", "mount")
    probe = execute([*UNSHARE, "true"])
    if probe.code != 0:
        unavailable(f"this system refuses namespaces ({probe.stderr.strip()})")
    # Not pytest's folder, whose long name leaves too little room for the path of a Unix socket.
    with tempfile.TemporaryDirectory(prefix="weft-") as folder:
        with subprocess.Popen([*UNSHARE, "bash", "-c", BOOT, "boot", folder], env={"PATH": PATH},
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8",
                              start_new_session=True) as holder:
            assert holder.stdout.readline() == "ready\n"
            yield Sandbox(Path(folder), holder)
