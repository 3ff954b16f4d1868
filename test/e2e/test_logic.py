"""The logic model's options, its input files, and how it refuses bad ones."""

import sys

import pytest

from launch import ROOT, SEQUENTIAL, Layout, assert_refused, execute, one_answer, weft

MULTIPLIER = ROOT / "configs/circuits/multiplier"
PORTS = "INPUT(a)\nINPUT(b)\nOUTPUT(z)\n"
GOOD = PORTS + "z = AND(a, b)\n"


def logic_on(folder, netlist, vectors, encoding="utf-8"):
    """Writes the two files, and returns the arguments that simulate them."""
    (folder / "n.bench").write_bytes(netlist.encode(encoding))
    (folder / "v.txt").write_bytes(vectors.encode(encoding))
    return "run", "logic", "--netlist", folder / "n.bench", "--vectors", folder / "v.txt"


def test_small_config_multiplies():
    run = weft("run", "logic", "--config", "configs/logic-small.toml", layout=Layout(1, 2))
    assert run.answer()["output"] == MULTIPLIER.with_suffix(".expected").read_bytes()


def test_shipped_multiplier_is_what_the_script_writes(tmp_path):
    run = execute([sys.executable, "scripts/make_multiplier.py", str(tmp_path / "m")])
    assert run.code == 0, str(run)
    for suffix in (".bench", ".vectors", ".expected"):
        assert (tmp_path / f"m{suffix}").read_bytes() == MULTIPLIER.with_suffix(suffix).read_bytes()


def test_random_vectors_depend_on_the_seed_alone():
    arguments = ("run", "logic", "--netlist", f"{MULTIPLIER}.bench", "--random-vectors", 100)
    output = one_answer(*arguments, layouts=[Layout(2, 2)])[SEQUENTIAL].output
    assert len(output.splitlines()) == 100
    assert len(set(output.splitlines())) > 90
    for delay in ("zero", "random"):
        assert weft(*arguments, "--gate-delay", delay).answer()["output"] == output
    assert weft(*arguments, "--seed", 2).answer()["output"] != output


@pytest.mark.parametrize("delay", ["unit", "zero", "random"])
def test_odd_but_legal_netlist(tmp_path, delay):
    netlist = ("INPUT(a)\nINPUT(unused)\nOUTPUT(a)\nOUTPUT(toggle)\nOUTPUT(late)\nOUTPUT(wide)\nOUTPUT(a)\n"
               "toggle = DFF(next)\nnext = NOT(toggle)\nlate = DFF(early)\nearly = DFF(a)\n"
               f"wide = XNOR({'a, ' * 301}toggle)\ndangling = NOR(a, late)\n")
    run = weft(*logic_on(tmp_path, netlist, "10\n11\n00\n01\n10\n"), "--gate-delay", delay)
    assert run.answer()["output"].split() == [b"10001", b"11011", b"00110", b"01100", b"10001"]


def test_a_glitch_is_counted_and_not_printed(tmp_path):
    # Each rise of a is one transition of n and a pulse on z; each fall is one transition of n.
    run = weft(*logic_on(tmp_path, "INPUT(a)\nOUTPUT(z)\nn = NOT(a)\nz = AND(a, n)\n", "1\n0\n1\n"))
    results = run.answer()["results"]
    assert run.output == b"0\n0\n0\n"
    assert (results["gates"], results["flip_flops"], results["transitions"]) == (2, 0, 7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_editors_save_them(tmp_path, encoding):
    netlist = "# caf\u00e9\r\n" + GOOD.replace("\n", " \r\n\r\n").replace(", ", ",\t\u00a0")
    run = weft(*logic_on(tmp_path, netlist, "01\r\n11 # d\u00e9j\u00e0\r\n\r\n10", encoding))
    assert run.answer()["output"] == b"0\n1\n0\n"


BAD_FILES = {
    "undefined": (PORTS + "z = AND(a, c)\n", "00\n", "n.bench:4: undefined net 'c'"),
    "driven_twice": (GOOD + "z = OR(a, b)\n", "00\n", "n.bench:5: net 'z' is driven twice"),
    "loop": (PORTS + "z = AND(a, y)\ny = NOT(z)\n", "00\n", "n.bench:4: loop without a flip-flop"),
    "unknown_gate": (PORTS + "z = MUX(a, b)\n", "00\n", "n.bench:4: unknown gate 'MUX'"),
    "fan_in": (PORTS + "z = NOT(a, b)\n", "00\n", "n.bench:4: NOT takes one input"),
    "syntax": (PORTS + "z = AND(a, b\n", "00\n", "n.bench:4: missing ')'"),
    "binary": (PORTS + "\0\1\2\n", "00\n", "n.bench:4: found a NUL byte"),
    "width": (GOOD, "00\n\n101\n", "v.txt:3: the vector has width 3"),
    "character": (GOOD, "00\n1x\n", "v.txt:2: value 2 is not 0 or 1"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_bad_file_is_refused(tmp_path, case):
    netlist, vectors, message = BAD_FILES[case]
    assert_refused(weft(*logic_on(tmp_path, netlist, vectors)), message)


# mpirun waits a second or more after a rank fails, so one case stands for each place that can refuse.
@pytest.mark.parametrize("case", ["binary", "loop", "width"])
def test_bad_file_is_reported_once_by_many_ranks(tmp_path, case):
    netlist, vectors, message = BAD_FILES[case]
    assert_refused(weft(*logic_on(tmp_path, netlist, vectors), layout=Layout(3, 1)), message)


@pytest.mark.parametrize("options, message", [
    (["--random-vectors", 1], "needs --netlist"),
    (["--netlist", f"{MULTIPLIER}.bench"], "needs --vectors"),
    (["--netlist", f"{MULTIPLIER}.bench", "--vectors", f"{MULTIPLIER}.vectors", "--random-vectors", 1],
     "not both"),
    (["--netlist", "no-such.bench", "--random-vectors", 1], "no-such.bench"),
])
def test_bad_options_are_refused(options, message):
    assert_refused(weft("run", "logic", *options), message)
