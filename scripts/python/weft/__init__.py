"""Runs a Weft program, here or through a launcher, and returns pandas frames. See python.md in the manual."""

from .commands import resume, run, sweep
from .errors import BadInput, Interrupted, ProgramNotFound, RunFailed, WeftError, WeftWarning
from .program import find_program
from .results import Run, Study, load

__all__ = ["BadInput", "Interrupted", "ProgramNotFound", "Run", "RunFailed", "Study", "WeftError",
           "WeftWarning", "find_program", "load", "resume", "run", "sweep"]
