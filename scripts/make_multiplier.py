#!/usr/bin/python3
"""Write a pipelined array multiplier for the logic model: PREFIX.bench, .vectors and .expected.

The expected outputs come from integer multiplication, not from the netlist, so they check both
this generator and the simulator.
"""

import argparse
import random
from pathlib import Path


class Netlist:
    """Collects the gates of a .bench file, naming their nets in order."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def gate(self, kind: str, *pins: str) -> str:
        net = f"n{len(self.lines)}"
        self.lines.append(f"{net} = {kind}({', '.join(pins)})")
        return net

    def register(self, nets: list[str]) -> list[str]:
        return [self.gate("DFF", net) for net in nets]

    def add_bits(self, bits: list[str]) -> tuple[str, str]:
        """A half or full adder. Returns the sum and the carry."""
        total = self.gate("XOR", *bits)
        if len(bits) == 2:
            return total, self.gate("NOR", *(self.gate("NOT", bit) for bit in bits))
        x, y, z = bits
        return total, self.gate("NAND", self.gate("NAND", x, y), self.gate("NAND", z, self.gate("OR", x, y)))

    def add(self, short: list[str], long: list[str]) -> list[str]:
        """A ripple-carry adder, least significant bit first. The sum has one bit more than `long`."""
        total: list[str] = []
        carry: list[str] = []
        for place, bit in enumerate(long):
            low, high = self.add_bits([bit, *short[place:place + 1], *carry])
            total.append(low)
            carry = [high]
        return total + carry


def multiplier(bits: int, rows_per_stage: int) -> tuple[list[str], int]:
    """Returns the lines of the netlist, and the cycles from a vector to its product."""
    netlist = Netlist()
    a = [f"a[{place}]" for place in range(bits)]
    b = [f"b[{place}]" for place in range(bits)]
    ports = [f"INPUT({net})" for net in a[::-1] + b[::-1]]
    product: list[str] = []
    latency = 0
    for row in range(bits):
        b_bit = b.pop(0)
        partial = [netlist.gate("AND", a_bit, b_bit) for a_bit in a]
        product = product[:row] + netlist.add(product[row:], partial) if row else partial
        if (row + 1) % rows_per_stage == 0 or not b:
            a = netlist.register(a) if b else []
            b = netlist.register(b)
            product = netlist.register(product)
            latency += 1
    ports += [f"OUTPUT(p[{place}])" for place in reversed(range(len(product)))]
    buffers = [f"p[{place}] = BUF({net})" for place, net in enumerate(product)]
    title = [
        f"# p = a * b for unsigned {bits}-bit numbers, {latency} cycles later. Most significant bits first.",
        f"# Written by scripts/make_multiplier.py --bits {bits} --rows-per-stage {rows_per_stage}",
    ]
    return title + ports + netlist.lines + buffers, latency


def operands(bits: int, cycles: int, seed: int) -> list[tuple[int, int]]:
    """The extreme cases, then random ones."""
    top = 2**bits - 1
    extremes = [(top, top), (0, 0), (top, 1), (1, top), (top, 0)][:cycles]
    draw = random.Random(seed)
    drawn = [(draw.getrandbits(bits), draw.getrandbits(bits)) for _ in range(cycles - len(extremes))]
    return extremes + drawn


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", help="path of the three files, without a suffix")
    parser.add_argument("--bits", type=int, default=12, help="width of each operand (default %(default)s)")
    parser.add_argument("--rows-per-stage", type=int, default=3,
                        help="rows of adders between two registers (default %(default)s)")
    parser.add_argument("--cycles", type=int, default=200, help="number of vectors (default %(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="for the operands (default %(default)s)")
    args = parser.parse_args()
    if args.bits < 2 or args.rows_per_stage < 1 or args.cycles < 1:
        parser.error("--bits must be at least 2, and --rows-per-stage and --cycles at least 1")

    lines, latency = multiplier(args.bits, args.rows_per_stage)
    pairs = operands(args.bits, args.cycles, args.seed)
    products = ([0] * latency + [a * b for a, b in pairs])[:args.cycles]
    files = {
        "bench": lines,
        "vectors": [f"{a:0{args.bits}b}{b:0{args.bits}b}" for a, b in pairs],
        "expected": [f"{product:0{2 * args.bits}b}" for product in products],
    }
    try:
        for suffix, content in files.items():
            Path(f"{args.prefix}.{suffix}").write_text("\n".join(content) + "\n", encoding="ascii")
    except OSError as error:
        parser.error(f"cannot write {error.filename}: {error.strerror}")


if __name__ == "__main__":
    main()
