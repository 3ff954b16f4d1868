"""Times the logic model against Icarus Verilog, on one netlist and the same random vectors.

Icarus gets the netlist as gate primitives with the same delays; compiling that is not timed. Both write the
outputs of every cycle. Exits 1 if a run fails or the outputs differ.
"""

import argparse
import random
import re
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from ..options import Parser
from ..output import print_table
from ..process import Failed, run_timed
from ..race import race, speedup
from ..weft import SEQUENTIAL, THREADS, Layout, Weft

ICARUS = "Icarus Verilog"
DELAYS = {"unit": 1, "zero": 0}


def translate(netlist: str, delay: int, vectors: Path, cycles: int, output: Path) -> tuple[str, int]:
    """A .bench netlist as a Verilog program that runs the vectors, and its number of inputs."""
    nets: dict[str, str] = {}
    ports: dict[str, list[str]] = {"input": [], "output": []}
    drivers = []
    registers = set()
    for target, kind, pins in re.findall(r"^\s*(?:(\S+?)\s*=\s*)?(\w+)\s*\(([^)]*)\)", netlist, re.MULTILINE):
        names = [nets.setdefault(net.strip(), f"n{len(nets)}") for net in (target, *pins.split(",")) if net]
        kind = kind.lower().replace("buff", "buf")
        if kind in ports:
            ports[kind] += names
        elif kind == "dff":
            registers.add(names[0])
            drivers.append(f"{names[0]} <= {names[1]};")
        else:
            drivers.append(f"{kind} {f'#{delay}' if delay else ''} ({', '.join(names)});")
    registers |= set(ports["input"])
    lines = [
        "module bench;",
        *(f"reg {net} = 0;" if net in registers else f"wire {net};" for net in nets.values()),
        *(driver for driver in drivers if "<=" not in driver),
        f"reg [{len(ports['input']) - 1}:0] vectors [0:{cycles - 1}];",
        "integer cycle, file;",
        f'initial begin $readmemb("{vectors}", vectors); file = $fopen("{output}", "w");',
        f"for (cycle = 0; cycle < {cycles}; cycle = cycle + 1) begin",
        f"{{{', '.join(ports['input'])}}} = vectors[cycle];",
        f"#{len(nets)} $fdisplay(file, \"%b\", {{{', '.join(ports['output'])}}});",
        *(driver for driver in drivers if "<=" in driver),
        "end $fclose(file); end endmodule",
    ]
    return "\n".join(lines), len(ports["input"])


def add_options(parser: Parser) -> None:
    parser.add_argument("netlist", type=Path, help="a circuit in the ISCAS .bench format")
    parser.add_argument("--cycles", type=int, default=10_000, help="default: 10000")
    parser.add_argument("--gate-delay", choices=DELAYS, default="unit", help="default: unit")
    parser.require_positive("cycles")
    parser.add_run_options()


def run(args: argparse.Namespace) -> None:
    weft = Weft(args.weft, args.timeout)
    with tempfile.TemporaryDirectory() as folder:
        vectors, source, compiled, theirs, ours = (Path(folder, name) for name in "abcde")
        delay = DELAYS[args.gate_delay]
        verilog, inputs = translate(args.netlist.read_text(), delay, vectors, args.cycles, theirs)
        source.write_text(verilog)
        draw = random.Random(1)
        vectors.write_text("".join(f"{draw.getrandbits(inputs):0{inputs}b}\n" for _ in range(args.cycles)))
        run_timed(["iverilog", "-o", str(compiled), str(source)], args.timeout)

        def run_weft(layout: Layout) -> float:
            options = ["--netlist", args.netlist, "--vectors", vectors, "--output", ours]
            seconds = weft.run(layout, ["logic", "--gate-delay", args.gate_delay, *options]).seconds
            if ours.read_text() != theirs.read_text():
                raise Failed(f"{layout.title}: the outputs are not those of {ICARUS}")
            return seconds

        samples = race(args.netlist.stem, {
            ICARUS: lambda: run_timed(["vvp", "-n", str(compiled)], args.timeout).seconds,
            **{layout.title: partial(run_weft, layout) for layout in (SEQUENTIAL, THREADS)},
        }, args.repeats)
    times = {name: median(some) for name, some in samples.items()}
    print_table(f"{args.netlist.stem}, {args.cycles} cycles", ["seconds", f"speed over {ICARUS}"], {
        name: [f"{seconds:.2f}", speedup(seconds, over=times[ICARUS])] for name, seconds in times.items()})
    print(f"Medians of {args.repeats}. Every run gave the same outputs.")
