"""Three hosts, each a network namespace with a name of its own, joined by TCP over a bridge."""

import json
import shutil

import pytest

from launch import ROOT, program, weft

HOSTS = ["node1", "node2", "node3"]

BRIDGE = """
ip link add switch type bridge
ip address add 10.77.0.254/24 dev switch
ip link set switch up
for n in 1 2 3; do
    ip netns add node$n
    ip link add port$n type veth peer name eth0 netns node$n
    ip link set port$n master switch up
    ip -n node$n address add 10.77.0.$n/24 dev eth0
    ip -n node$n link set eth0 up
    ip -n node$n link set lo up
done
"""

# Stands in for ssh. On all hosts but the first, an empty file system hides the folder `disk`.
AGENT = """#!/bin/sh
host=$1
shift
[ "$host" = node1 ] || hide="mount -t tmpfs none $TMPDIR/disk"
exec ip netns exec "$host" unshare --uts sh -ec "echo $host >/proc/sys/kernel/hostname; $hide
$*"
"""


@pytest.fixture(scope="module")
def mpirun(sandbox):
    sandbox.name("10.77.0.254", "head")
    for number, host in enumerate(HOSTS, 1):
        sandbox.name(f"10.77.0.{number}", host)
    sandbox.shell(BRIDGE)
    shutil.copytree(ROOT / "configs", sandbox.folder / "disk")
    agent = sandbox.folder / "agent"
    agent.write_text(AGENT, encoding="utf-8")
    agent.chmod(0o755)
    return lambda *words: sandbox.check("mpirun", "--hostfile", "scripts/slurm/hostfile", "--bind-to", "none",
                                        "--mca", "plm_rsh_agent", agent, "--mca", "plm_rsh_no_tree_spawn", 1,
                                        *words)


def test_the_hosts_share_no_address_and_no_disk(sandbox, mpirun):
    look = f"echo $(uname -n) $(ip -4 -br address show eth0) $(ls {sandbox.folder}/disk/phold-small.toml)"
    lines = sorted(line.split() for line in mpirun("sh", "-c", look).splitlines())
    assert [(words[0], words[3], len(words[4:])) for words in lines] == [
        ("node1", "10.77.0.1/24", 1), ("node2", "10.77.0.2/24", 0), ("node3", "10.77.0.3/24", 0)]


@pytest.mark.parametrize("arguments", [
    "phold --config {disk}/phold-small.toml --end 5",
    "logic --netlist {disk}/circuits/multiplier.bench --random-vectors 10",
])
def test_three_hosts_give_the_sequential_result(sandbox, mpirun, arguments):
    disk = sandbox.folder / "disk"
    words = ["run", *(word.format(disk=disk) for word in arguments.split())]
    mpirun(program(), *words, "--threads", 1, "--summary", disk / "summary.json", "--output", disk / "output")
    summary = json.loads((disk / "summary.json").read_text(encoding="utf-8"))
    expected = weft(*words).answer()
    assert (disk / "output").read_bytes() == expected.pop("output")
    assert {key: summary[key] for key in expected} == expected
    assert summary["ranks"] == 3
    assert summary["remote_events"] > 0


def test_a_profile_from_three_hosts_places_their_next_run(sandbox, mpirun):
    disk = sandbox.folder / "disk"
    words = ["run", "logic", "--netlist", disk / "circuits/multiplier.bench", "--random-vectors", 10]

    def summary(*options):
        mpirun(program(), *words, "--threads", 1, "--summary", disk / "summary.json", *options)
        return json.loads((disk / "summary.json").read_text(encoding="utf-8"))

    block = summary("--profile", disk / "graph")
    sandbox.check(program(), "partition", disk / "graph", "--parts", 3, "-o", disk / "parts")
    cut = summary("--partition", disk / "parts")
    assert cut["fingerprint"] == block["fingerprint"]
    assert cut["remote_events"] < block["remote_events"]
