"""Profile a run, partition the profile with Weft or gpmetis, and run on the partition."""

import pytest

from launch import LAYOUTS, SEQUENTIAL, Layout, assert_refused, execute, program, weft
from test_circuits import folder_of

TWO_RANKS = Layout(2, 1)
LOGIC = ("run", "logic", "--config", "configs/logic-small.toml")
PHOLD = ("run", "phold", "--lps", 6, "--end", 20)


def partition(*arguments):
    return execute([str(word) for word in (program(), "partition", *arguments)])


def cut(profile, parts, *options):
    """Returns the partition file, and the printed (cut, balance) of min-cut and of block placement."""
    file = profile.with_suffix(f".{parts}")
    run = partition(profile, "--parts", parts, "-o", file, *options)
    assert run.code == 0, str(run)
    rows = [line.split() for line in run.stdout.splitlines()[2:]]
    assert [row[0] for row in rows] == ["min-cut", "block"], str(run)
    return file, *((int(row[1]), float(row[3])) for row in rows)


def numbers(file):
    return [[int(word) for word in line.split()] for line in file.read_text().splitlines() if line[0] != "%"]


def assert_metis_accepts(profile, parts):
    """Returns the partition file that gpmetis writes."""
    check = execute(["graphchk", str(profile)])
    assert "The format of the graph is correct!" in check.stdout, str(check)
    run = execute(["gpmetis", str(profile), str(parts)])
    assert run.code == 0 and "Edgecut" in run.stdout, str(run)
    return profile.with_name(f"{profile.name}.part.{parts}")


@pytest.fixture(scope="module")
def multiplier(tmp_path_factory):
    """The profile of the shipped circuit, and the sequential answer."""
    profile = tmp_path_factory.mktemp("multiplier") / "profile"
    return profile, weft(*LOGIC, "--profile", profile).answer()


def test_profile_is_the_same_on_every_layout(tmp_path):
    profiles = set()
    for layout in LAYOUTS:
        profile = tmp_path / str(layout)
        run = weft("run", "phold", "--lps", 50, "--end", 30, "--remote", 0.5, "--profile", profile,
                   layout=layout)
        assert sum(row[0] for row in numbers(profile)[1:]) == run.answer()["committed_events"]
        profiles.add(profile.read_bytes())
    assert len(profiles) == 1


@pytest.mark.parametrize("circuit", ["multiplier", "s5378", "b15"])
def test_min_cut_halves_the_remote_events(circuit, tmp_path):
    stem, profile = folder_of(circuit) / circuit, tmp_path / "profile"
    model = ("run", "logic", "--netlist", f"{stem}.bench", "--vectors", f"{stem}.vectors")
    block = weft(*model, "--profile", profile, layout=TWO_RANKS)
    file, (least_cut, balance), (block_cut, _) = cut(profile, 2)
    placed = weft(*model, "--partition", file, layout=TWO_RANKS)

    assert placed.answer() == block.answer()
    assert (placed.summary["remote_events"], block.summary["remote_events"]) == (least_cut, block_cut)
    assert least_cut <= block_cut / 2
    loads = [0, 0]
    for (part,), row in zip(numbers(file), numbers(profile)[1:], strict=True):
        loads[part] += row[0]
    assert balance == pytest.approx(2 * max(loads) / block.summary["committed_events"], abs=0.001)
    assert balance <= 1.05
    for parts in (3, 8, 64):
        _, (_, balance), _ = cut(profile, parts)
        assert balance <= 1.05, parts


def test_gpmetis_reads_the_profile_and_its_parts_fold_onto_the_ranks(multiplier):
    profile, answer = multiplier
    file = assert_metis_accepts(profile, 8)
    rank = [part // 4 for (part,) in numbers(file)]
    crossing = sum(events for lp, row in enumerate(numbers(profile)[1:])
                   for to, events in zip(row[1::2], row[2::2]) if rank[lp] < rank[to - 1])
    run = weft(*LOGIC, "--partition", file, layout=Layout(2, 2))
    assert run.answer() == answer
    assert run.summary["remote_events"] == crossing


@pytest.mark.parametrize("layout", [SEQUENTIAL, Layout(1, 2), Layout(3, 1)], ids=str)
def test_one_file_serves_any_rank_count_that_divides_its_parts(multiplier, layout):
    profile, answer = multiplier
    assert weft(*LOGIC, "--partition", cut(profile, 12)[0], layout=layout).answer() == answer


def test_shard_profile_changes_neither_the_ranks_nor_the_answer(multiplier):
    profile, answer = multiplier
    run = weft(*LOGIC, "--shard-profile", profile, layout=Layout(2, 2))
    assert run.answer() == answer
    _, _, (block_cut, _) = cut(profile, 2)
    assert run.summary["remote_events"] == block_cut
    assert_refused(weft(*PHOLD, "--shard-profile", profile), "LPs, but the model has 6")


def test_metis_accepts_silent_lps(tmp_path):
    profile = tmp_path / "profile"
    weft("run", "phold", "--lps", 200, "--start-events", 1, "--remote", 1, "--lookahead", 0, "--end", 0.7,
         "--profile", profile).answer()
    assert [0] in numbers(profile)
    assert len(numbers(assert_metis_accepts(profile, 2))) == 200


def test_no_edges_and_more_parts_than_lps(tmp_path):
    profile = tmp_path / "profile"
    model = ("run", "phold", "--lps", 2, "--end", 20, "--remote", 0)
    answer = weft(*model, "--profile", profile).answer()
    assert numbers(profile)[0] == [2, 0, 11]
    assert weft(*model, "--partition", cut(profile, 9)[0], layout=Layout(3, 1)).answer() == answer


def test_warped2_profile_is_cut_by_lp_id(tmp_path):
    # Two rings, of the even and of the odd LPs below 12. LPs 12 and 13 are silent.
    order = sorted(range(12), key=str)
    lines = ["", "%% vertices, edges, format", "12 12 001 "]
    for lp in order:
        lines += [f"%: Cell_{lp}", "".join(f"{order.index((lp + step) % 12) + 1} 5 " for step in (2, 10))]
    profile = tmp_path / "profile"
    profile.write_text("\n".join(lines) + "\n")
    file, least, _ = cut(profile, 2, "--lps", 14)
    parts = [part for (part,) in numbers(file)]
    assert least == (0, 1.0)
    assert len(parts) == 14 and parts[:12] in ([0, 1] * 6, [1, 0] * 6)


@pytest.mark.parametrize("text, message", [
    ("0\n1\n", "parts: the partition has 2 LPs, but the model has 6"),
    ("0\n1\n2\n" * 2, "has 3 parts (its highest number is 2), which is not a multiple of the 2 ranks"),
    ("0\n1\n-1\n0\n1\n0\n", "parts:3: a part number must be a whole number"),
    (None, "--partition must be block, round-robin or a file: cannot read"),
], ids=["lps", "parts", "line", "missing"])
def test_a_partition_that_does_not_fit_is_refused(text, message, tmp_path):
    file = tmp_path / "parts"
    if text:
        file.write_text(text)
    assert_refused(weft(*PHOLD, "--partition", file, layout=TWO_RANKS), message)


def test_bad_input_destroys_no_file(tmp_path):
    profile, file = tmp_path / "profile", tmp_path / "parts"
    profile.write_text("2 1\n2\n3\n")
    file.write_text("precious")
    assert_refused(partition(profile, "--parts", 2, "-o", file), "profile:3: neighbour 3 is out of range")
    assert_refused(partition(profile, "--parts", 0, "-o", file), "--parts")
    assert_refused(partition(profile, "-o", file), "--parts K")
    assert_refused(partition(profile, "--parts", 2), "-o FILE")
    assert_refused(partition(file, "--parts", 2, "-o", file), "would overwrite the profile")
    assert_refused(weft(*PHOLD, "--profile", file, "--partition", profile), "profile:1: expected one part")
    assert file.read_text() == "precious"


def test_an_unwritable_profile_is_refused_before_the_run(tmp_path):
    run = weft(*PHOLD, "--profile", tmp_path / "missing/profile")
    assert_refused(run, "cannot write")
    assert "running" not in run.stderr
