"""The `slurm` fixture: a real slurmctld and two slurmd in a sandbox, shared by the tests of one file."""

import time

import pytest

from launch import TIMEOUT_SECONDS
from sandbox import require

NODES = ["node1", "node2"]
POLL_SECONDS = 0.1
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}

# A requeued job waits until its old credential has expired: two minutes by default, and 5 s at least.
CONFIG = """
ClusterName=weft
SlurmctldHost=head(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerType=sched/builtin
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
JobRequeue=1
KillWait=5
ReturnToService=2
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
TmpFS={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/%n.log
NodeName=node1 NodeAddr=127.0.0.1 Port=6821 CPUs=2
NodeName=node2 NodeAddr=127.0.0.1 Port=6822 CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""

# Slurm resolves no address, and Open MPI finds no network, where loopback is the only interface.
START = """
ip link add eth0 type veth peer name eth1
ip address add 10.77.0.1/24 dev eth0
ip link set eth0 up
ip link set eth1 up
cd "$TMPDIR"
mkdir state node1 node2
slurmctld -D >slurmctld.stderr 2>&1 &
for node in node1 node2; do
    unshare --uts sh -c "echo $node >/proc/sys/kernel/hostname; exec slurmd -D -N $node" >$node.stderr 2>&1 &
done
"""


class Slurm:
    """`run` and `check` take any command, such as srun, `scancel --signal` or `scontrol requeue`."""

    def __init__(self, sandbox):
        self.folder = sandbox.folder
        self.run = sandbox.run
        self.check = sandbox.check

    def submit(self, *arguments):
        """Runs sbatch in the project's root, and returns the job's id."""
        return self.check("sbatch", "--parsable", f"--output={self.folder}/job-%j.out", "--open-mode=append",
                          *arguments).strip()

    def job(self, job):
        """The fields of `scontrol show job`, such as JobState, ExitCode and Restarts."""
        words = self.check("scontrol", "--oneliner", "show", "job", job).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def output(self, job):
        """All that the job has printed, over all its restarts."""
        path = self.folder / f"job-{job}.out"
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def finish(self, job):
        """Waits for the job's end, and returns its fields."""
        self.wait_until(lambda: self.job(job)["JobState"] in ENDED, f"the end of job {job}")
        return self.job(job)

    def wait_until(self, condition, what):
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not condition():
            if time.monotonic() > deadline:
                logs = sorted([*self.folder.glob("*.stderr"), *self.folder.glob("job-*.out")])
                shown = "".join(f"\n== {log.name}\n{log.read_text(errors='replace')}" for log in logs)
                pytest.fail(f"waited {TIMEOUT_SECONDS} s for {what}{shown}", pytrace=False)
            time.sleep(POLL_SECONDS)


@pytest.fixture(scope="module")
def slurm(sandbox):
    require("slurmctld", "slurmd", "sbatch", "srun")
    config = sandbox.folder / "slurm.conf"
    config.write_text(CONFIG.format(folder=sandbox.folder), encoding="utf-8")
    # Without it, a Slurm command asks DNS for a controller.
    sandbox.environment["SLURM_CONF"] = config
    sandbox.name("10.77.0.1", "head", *NODES)
    sandbox.shell(START)
    cluster = Slurm(sandbox)
    idle = ["sinfo", "--noheader", "--Node", "--responding", "--states=idle", "--format=%N %t"]
    cluster.wait_until(lambda: cluster.run(*idle).stdout.splitlines() == [f"{node} idle" for node in NODES],
                       "two idle nodes")
    return cluster
