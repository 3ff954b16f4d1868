"""What the package raises, and how it warns."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .results import Run, Study


class WeftError(Exception):
    """Its text is Weft's own message, where there is one."""

    command: Sequence[str] = ()
    exit_code: int | None = None
    log: str = ""  # all that the program and its launcher printed
    partial: Run | Study | None = None  # what was finished, if Weft wrote a summary


class ProgramNotFound(WeftError):
    """The program or its launcher cannot be started."""


class BadInput(WeftError):
    """An option or a file was refused, and nothing ran."""


class RunFailed(WeftError):
    """The run failed, or some runs of a study did."""


class Interrupted(WeftError):
    """A signal, `max_wall` or `weft ctl stop` ended it early. With a `run_dir` it can be resumed."""


class WeftWarning(UserWarning):
    """A warning that the program gave."""


def warn(message: str) -> None:
    """Blames the line that called into the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, WeftWarning, stacklevel=level)
