"""Results go to standard output as Markdown, and progress to standard error."""

import sys
from collections.abc import Mapping, Sequence

MEGABYTE = 1_000_000


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(title: str, columns: Sequence[str], rows: Mapping[str, Sequence[str]]) -> None:
    lines = [[title, *columns], ["---", *["---:"] * len(columns)], *([row, *rows[row]] for row in rows)]
    print("".join(f"| {' | '.join(line)} |\n" for line in lines), flush=True)


def megabytes(*sizes: float, decimals: int = 0) -> str:
    """A cell for sizes in bytes, such as `13` or `13 / 20`."""
    return " / ".join(f"{size / MEGABYTE:.{decimals}f}" for size in sizes)
