"""Figures for the manual, as SVG files that change only when their data does."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import ROOT
from .process import Failed


def require_matplotlib() -> None:
    # Imported by name, so that the linters need no plotting library.
    try:
        importlib.import_module("matplotlib.figure")
    except ImportError:
        raise Failed("the plots need matplotlib: apt-get install python3-matplotlib") from None


@contextmanager
def plot_axes(name: str) -> Iterator[Any]:
    """What is drawn on them goes to docs/plots/NAME.svg, with a legend."""
    importlib.import_module("matplotlib").rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "weft"})
    figure = importlib.import_module("matplotlib.figure").Figure(figsize=(6, 3), layout="constrained")
    axes = figure.subplots()
    yield axes
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    folder = ROOT / "docs" / "plots"
    folder.mkdir(exist_ok=True)
    figure.savefig(folder / f"{name}.svg", metadata={"Date": None, "Creator": None})
