"""A file that a model reads in parts: on ranks, packed, through a pipe, across a resume and in studies."""

import gzip
import json
import os
import threading

import pytest

from launch import MPIRUN, SEQUENTIAL, Layout, assert_refused, execute, program

# Comments make it three parts long, with few lines to parse.
LINES = 600
TEXT = "".join(f"{line} #{'.' * 15000}\n" for line in range(LINES)).encode()
WEIGHTED = sum(line * ((line + 1) % 6 + 1) for line in range(LINES))
TWO_RANKS = Layout(2, 1)

pytestmark = pytest.mark.usefixtures("prompt_mpirun")


def adding(*arguments, layout=SEQUENTIAL, verb=("run", "adding")):
    return execute(layout.command([*verb, *arguments], "input_model"))


def results(folder, *arguments, layout=SEQUENTIAL):
    run = adding(*arguments, "--summary", folder / "summary.json", layout=layout)
    assert run.code == 0, str(run)
    return json.loads((folder / "summary.json").read_text())["results"]


@pytest.fixture
def numbers(tmp_path):
    (tmp_path / "numbers").write_bytes(TEXT)
    return tmp_path / "numbers"


def packed(data):
    if "zlib" in execute([str(program("input_model")), "--version"]).stdout:
        pytest.skip("built without zlib")
    return gzip.compress(data, compresslevel=0)


@pytest.mark.parametrize("option, value, held", [
    ("--partition", "block", 18), ("--partition", "round-robin", 18), ("--partition", "parts", 1 + 5 * 5),
    ("--balance", "greedy", 36)])
def test_a_rank_holds_the_lps_that_it_may_run(tmp_path, numbers, option, value, held):
    (tmp_path / "parts").write_text("1\n1\n0\n1\n1\n1\n")
    value = tmp_path / value if value == "parts" else value
    assert results(tmp_path, "--numbers", numbers, option, value, layout=TWO_RANKS) == {
        "weighted": WEIGHTED, "held": held}


def test_the_least_lookahead_holds_on_all_ranks(tmp_path, numbers):
    arguments = ["--numbers", numbers, "--sync", "conservative", "--promise"]
    # Alone, rank 1's promise would be broken by its own delays of 4 to 6.
    assert results(tmp_path, *arguments, 50, layout=TWO_RANKS)["weighted"] == WEIGHTED
    assert_refused(adding(*arguments, 0, layout=TWO_RANKS), "needs a lookahead above 0")


@pytest.mark.parametrize("study", [[], ["--replications", 4]])
def test_gzip_comes_through_a_pipe(tmp_path, study):
    data = packed(TEXT[:5000]) + packed(TEXT[5000:])
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[data], daemon=True).start()
    assert results(tmp_path, "--numbers", tmp_path / "pipe", *study, layout=TWO_RANKS)["weighted"] == WEIGHTED


@pytest.mark.parametrize("before, after, message", [
    (b"\n304 ", b"\nx04 ", "numbers:305: a line must be"),
    (b"\n599 ", b"\n\0 ", "numbers:600: found a NUL byte")])
def test_an_error_on_one_rank_ends_all(numbers, before, after, message):
    numbers.write_bytes(TEXT.replace(before, after))
    assert_refused(adding("--numbers", numbers, layout=TWO_RANKS), message)


@pytest.mark.parametrize("layout", [SEQUENTIAL, TWO_RANKS], ids=str)
def test_garbled_text_is_blamed_on_its_damaged_gzip(numbers, layout):
    numbers.write_bytes(packed(TEXT).replace(b"\n4 #", b"\nx #"))
    assert_refused(adding("--numbers", numbers, layout=layout), "numbers: the gzip data is damaged")


@pytest.mark.parametrize("study", [[], ["--replications", 2]])
def test_it_is_found_beside_the_config_and_never_overwritten(tmp_path, numbers, study):
    (tmp_path / "run.toml").write_text('numbers = "numbers"\n')
    assert results(tmp_path, "--config", tmp_path / "run.toml", *study)["weighted"] == WEIGHTED
    assert_refused(adding("--numbers", numbers, "--summary", numbers, *study), "an input")
    assert numbers.read_bytes() == TEXT


@pytest.mark.parametrize("study", [[], ["--replications", 2]])
def test_a_resume_wants_the_same_text_to_its_end(tmp_path, numbers, study):
    (tmp_path / "small").write_text("small\n")
    results(tmp_path, "--numbers", numbers, "--whole", tmp_path / "small", "--first-part-only", "--run-dir",
            tmp_path / "run", "--end", 3, *study)
    resume = ("resume", tmp_path / "run")
    numbers.write_bytes(TEXT.replace(b"\n599 ", b"\n598 "))
    assert_refused(adding(verb=resume), "numbers has changed since")
    numbers.write_bytes(TEXT.replace(b"\n", b"\r\n"))
    run = adding(verb=resume, layout=TWO_RANKS)
    assert run.code == 0, str(run)


@pytest.mark.parametrize("study", [[], ["--replications", "40", "--sweep", "numbers=numbers,more"]])
def test_only_rank_0_needs_the_file(tmp_path, study):
    for name in "numbers", "more":
        (tmp_path / name).write_text("".join(f"{line}\n" for line in range(LINES)))
    (tmp_path / "empty").mkdir()
    command = [program("input_model"), "run", "adding", "--threads", "1",
               *(study or ["--numbers", "numbers"]), "--summary", tmp_path / "summary.json"]
    run = execute([str(word) for word in (*MPIRUN, "-np", 1, "--wdir", tmp_path, *command, ":",
                                          "-np", 1, "--wdir", tmp_path / "empty", *command)])
    assert run.code == 0, str(run)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert {point["results"]["weighted"] for point in summary.get("points", [summary])} == {WEIGHTED}
