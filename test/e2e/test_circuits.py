"""Circuits give their expected output, and one answer, on every layout and with every gate delay."""

import os
from pathlib import Path

import pytest

from launch import ROOT, SEQUENTIAL, one_answer

BENCHMARKS = ["c17", "c432", "c6288", "s27", "s5378", "s9234", "b15"]


def folder_of(circuit):
    if circuit not in BENCHMARKS:
        return ROOT / "configs/circuits"
    if not os.environ.get("WEFT_CIRCUITS"):
        pytest.skip("set WEFT_CIRCUITS to the folder of the ISCAS and ITC circuits")
    return Path(os.environ["WEFT_CIRCUITS"]).resolve()


def fnv1a(data):
    value = 2166136261
    for byte in data:
        value = (value ^ byte) * 16777619 % 2**32
    return value


@pytest.mark.parametrize("delay", ["unit", "zero", "random"])
@pytest.mark.parametrize("circuit", ["multiplier", *BENCHMARKS])
def test_output_is_as_expected(circuit, delay):
    stem = folder_of(circuit) / circuit
    expected = stem.with_suffix(".expected").read_bytes()
    run = one_answer("run", "logic", "--netlist", f"{stem}.bench", "--vectors", f"{stem}.vectors",
                     "--gate-delay", delay)[SEQUENTIAL]
    assert run.output == expected
    assert run.summary["stop_reason"] == "no_events"
    assert run.summary["results"]["cycles"] == expected.count(b"\n")
    assert run.summary["results"]["output_checksum"] == fnv1a(expected)
