"""Checkpoints in parts: ranks that share the run directory write and read them side by side."""

import contextlib
import shutil

import pytest

from launch import SEQUENTIAL, Layout, assert_refused, execute, weft
from live import Live, answer_in, call, checkpoints, ctl, read_json, succeed
from sandbox import unavailable

OFFICE = ["run", "office", "--clerks", 40]
WIDE_LPS = 150000
WIDE = ["run", "phold", "--lps", WIDE_LPS]
TWO, THREE = Layout(2, 1), Layout(3, 1)
MIB = 1 << 20
THROUGH_RANK_0 = "checkpoints go through rank 0"


def parts(folder):
    """The files of each folder of parts."""
    return {each: sorted(each.iterdir()) for each in folder.glob("parts-*")}


def parts_of(checkpoint):
    """The header has the id that names their folder."""
    (files,) = [files for each, files in parts(checkpoint.parent).items()
                if bytes.fromhex(each.name.removeprefix("parts-"))[::-1] in checkpoint.read_bytes()]
    return files


def on_rank(rank, script):
    """Words for before the program, so that one rank runs `script`, in which "$@" is the program."""
    return ["sh", "-c", f'[ "$OMPI_COMM_WORLD_RANK" = {rank} ] || exec "$@"; {script}', "sh"]


@pytest.fixture(autouse=True)
def end_failed_jobs_at_once(monkeypatch):
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Checkpoints of three parts at time 10, and of two at time 20."""
    folder = tmp_path_factory.mktemp("parts") / "run"
    run = succeed(*OFFICE, "--end", 10, "--run-dir", folder, "--output", folder / "out", layout=THREE)
    assert THROUGH_RANK_0 not in run.stderr
    succeed("resume", folder, "--end", 20, "--partition", "round-robin", own=True, layout=Layout(2, 2))
    assert [len(parts_of(path)) for path in checkpoints(folder)] == [3, 2]
    return folder


@pytest.fixture
def office(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def resume(folder, end, *options, **how):
    return call("resume", folder, "--end", end, "--output", folder / "out", *options, own=True, **how)


def assert_reaches(folder, end, run):
    assert run.code == 0, str(run)
    assert answer_in(folder) == weft(*OFFICE, "--end", end, binary="unattended_models").answer()


@pytest.mark.parametrize("layout, counts", [(SEQUENTIAL, [2]), (Layout(5, 1), [2, 5])], ids=str)
def test_parts_resume_on_another_layout_and_go_with_their_checkpoint(office, layout, counts):
    assert_reaches(office, 30, resume(office, 30, layout=layout))
    assert sorted(map(len, parts(office).values())) == counts
    newest = checkpoints(office)[-1]
    files = [newest, *(parts_of(newest) if layout.ranks > 1 else [])]
    assert read_json(office / "status.json")["checkpoint"]["bytes"] == sum(f.stat().st_size for f in files)

    (office / "parts-of-my-own").mkdir()
    succeed(*OFFICE, "--end", 1, "--run-dir", office, "--overwrite")
    assert list(parts(office)) == [office / "parts-of-my-own"]


def test_a_damaged_part_is_named_and_the_checkpoint_before_is_used(office):
    older, newest = checkpoints(office)
    part = parts_of(newest)[1]
    data = part.read_bytes()
    part.write_bytes(data[:-30] + bytes([data[-30] ^ 1]) + data[-29:])
    run = resume(office, 30, layout=TWO)
    assert f"{newest} is damaged: its part {part}: a block fails its checksum; falling back to {older}" \
        in run.stderr, str(run)
    assert_reaches(office, 30, run)
    assert not part.parent.exists()

    lost = [parts_of(path)[1] for path in checkpoints(office)]
    for path in lost:
        path.unlink()
    run = resume(office, 40, layout=TWO)
    assert_refused(run, "no checkpoint is usable")
    assert all(f"its part {path}: cannot read it: No such file" in run.stderr for path in lost), str(run)


# What the last of three ranks has at the run directory's path. With the overlay it sees what rank 0 writes,
# but keeps its own writes to itself.
@pytest.mark.parametrize("mount", [
    "mount -t tmpfs none {run}",
    "mount -t tmpfs none {own} && mkdir {own}/upper {own}/work && "
    "mount -t overlay none -o lowerdir={run},upperdir={own}/upper,workdir={own}/work {run}",
], ids=["own disk", "overlay"])
def test_where_one_rank_does_not_share_the_directory_rank_0_does_the_writing(office, tmp_path, mount):
    (tmp_path / "own").mkdir()
    mount = mount.format(run=office, own=tmp_path / "own")
    probe = execute(["unshare", "--mount", "sh", "-c", mount])
    if probe.code != 0:
        unavailable(f"this system refuses the mount ({probe.stderr.strip()})")
    kept = parts_of(checkpoints(office)[-1])
    apart = on_rank(2, f"""exec unshare --mount sh -c '{mount} && exec "$@"' sh "$@" """)
    run = resume(office, 30, layout=THREE, before=apart)
    assert THROUGH_RANK_0 in run.stderr and "damaged" not in run.stderr, str(run)
    assert_reaches(office, 30, run)
    assert list(parts(office).values()) == [kept]
    assert_reaches(office, 40, resume(office, 40))


def test_each_rank_reads_its_share_on_any_layout(tmp_path):
    folder, partition = tmp_path / "run", tmp_path / "partition"
    partition.write_text("".join(f"{lp * lp // 7 % 3}\n" for lp in range(WIDE_LPS)))
    # A shell's counts include those of the children that it has waited for.
    counted = ["sh", "-c", f'"$@" && cat /proc/$$/io >{tmp_path}/io$OMPI_COMM_WORLD_RANK', "sh"]

    def bytes_read(*arguments):
        succeed(*arguments, layout=THREE, before=counted)
        return [int((tmp_path / f"io{rank}").read_text().split()[1]) for rank in range(3)]

    besides = bytes_read(*WIDE, "--end", 0.1, "--run-dir", folder, "--partition", partition)
    for placement in (partition, "round-robin"):
        sizes = [path.stat().st_size for path in parts_of(checkpoints(folder)[-1])]
        assert min(sizes) > 2 * MIB
        read = bytes_read("resume", folder, "--end", 0.2, "--partition", placement)
        # Once to check it, and once to restore it.
        for rank in range(3):
            assert abs(read[rank] - besides[rank] - 2 * sizes[rank]) < MIB, (read, besides, sizes)
    assert answer_in(folder)["fingerprint"] == weft(*WIDE, "--end", 0.2).answer()["fingerprint"]


@pytest.mark.parametrize("victim", [0, 1])
def test_a_rank_killed_while_it_writes_its_part_loses_nothing(tmp_path, victim):
    folder = tmp_path / "run"
    arguments = ["run", "office", "--clerks", 9000]
    with Live(*arguments, "--end", 1e9, "--run-dir", folder, "--output", tmp_path / "out",
              "--checkpoint-every", "20ms", layout=TWO) as live:
        live.until_past(folder, 3)
        ctl(folder, "checkpoint")

        def unfinished():
            """A whole part ends in a head of 24 bytes, whose type is all ones."""
            with contextlib.suppress(FileNotFoundError):
                return [path for path in folder.glob(f"parts-*/*{victim}.part")
                        if path.read_bytes()[-24:-20] not in (b"", b"\xff" * 4)]
            return []
        live.freeze(victim, unfinished)
        live.kill(victim)
    (torn,) = unfinished()
    newest = checkpoints(folder)[-1]
    assert torn not in parts_of(newest)

    run = call("resume", folder, "--max-wall", "1ms", own=True, layout=THREE)
    assert run.code == 75 and "damaged" not in run.stderr, str(run)
    assert checkpoints(folder)[0] == newest and len(parts(folder)) == 2 and not torn.exists()
    end = read_json(folder / "summary.json")["gvt"] + 1
    succeed("resume", folder, "--end", end, own=True, layout=Layout(1, 2))
    assert answer_in(folder) == weft(*arguments, "--end", end, binary="unattended_models").answer()


def test_a_rank_that_cannot_write_its_part_fails_the_run_and_spares_the_earlier_checkpoints(tmp_path):
    succeed(*WIDE, "--end", 0.1, "--run-dir", tmp_path, layout=TWO)
    kept = checkpoints(tmp_path), parts(tmp_path)
    # The limit leaves room for MPI's shared memory.
    run = call("resume", tmp_path, "--end", 0.2, layout=TWO,
               before=on_rank(1, f'exec prlimit --fsize={5 * MIB} "$@"'))
    assert run.code == 1, str(run)
    assert f"a checkpoint failed: on rank 1: cannot write {tmp_path}/parts-" in run.stderr, str(run)
    assert "000001.part: File too large; any earlier ones are whole" in run.stderr, str(run)
    assert read_json(tmp_path / "status.json")["state"] == "failed"
    assert (checkpoints(tmp_path), parts(tmp_path)) == kept
    succeed("resume", tmp_path, "--end", 0.2)
    assert answer_in(tmp_path)["fingerprint"] == weft(*WIDE, "--end", 0.2).answer()["fingerprint"]
