"""run, sweep and resume: each chooses the files, runs the program, and reads what it wrote."""

from __future__ import annotations

import ast
import contextlib
import os
import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from .errors import BadInput, Interrupted, RunFailed, WeftError, warn
from .files import stamp
from .process import BAD_INPUT, Process
from .program import Launcher, PathName, find_program, flags, launcher_words, named_texts, sweep_flag
from .results import FRAMES, Run, Study, is_study, kernel_option, read_outcome, read_summary

STUDY_OPTIONS = ("replications", "kernel-sweep", "kernel-precision")
USUAL_FRAMES = ("output", "series", "tables")
INTERRUPTIONS = ("signal", "wall_limit", "request")
CONFIG_LINE = re.compile(r"^([\w-]+) = (.*)$", re.MULTILINE)


def run(model: str | None = None, *, options: Mapping[str, object] | None = None,
        frames: Iterable[str] | None = None, program: PathName | None = None, launcher: Launcher = None,
        scratch: PathName | None = None, verbose: bool = False, **keywords: object) -> Run:
    """Runs a model once. A program with one model needs no name for it.

    Each other keyword is an option, with its underscores as dashes; `options` takes exact names.
    `frames` chooses among "output", "series", "per_lp" and "tables". By default it is all that the run can
    give but "per_lp", which slows it.
    `launcher` goes before the program, such as "mpirun -np 2". `scratch` is a folder for temporary files that
    rank 0 can see. `verbose` shows the log as it comes.
    """
    call = Call(find_program(program), ["run", *filter(None, [model])], named_texts(options, keywords),
                launcher_words(launcher), scratch, verbose)
    settings = call.kernel_settings()
    if any(name in settings for name in STUDY_OPTIONS):
        raise BadInput("these options ask for a study of many runs: call weft.sweep")
    outcome = call.execute(settings, USUAL_FRAMES if frames is None else frames, insist=frames is not None)
    if not isinstance(outcome, Run):
        raise _other_kind(outcome, "these options made a study of many runs: call weft.sweep")
    return outcome


def sweep(model: str | None = None, grid: Mapping[str, str | Iterable[object]] | None = None, *,
          options: Mapping[str, object] | None = None, program: PathName | None = None,
          launcher: Launcher = None, scratch: PathName | None = None, verbose: bool = False,
          **keywords: object) -> Study:
    """Runs a model at every point of `grid`, which has the values for each option by its exact name.

    `replications=N` runs N seeds at each point, and needs no grid. The rest is as for `run`.
    """
    sweeps = [sweep_flag(name, values) for name, values in (grid or {}).items()]
    call = Call(find_program(program), ["run", *filter(None, [model]), *sweeps],
                named_texts(options, keywords), launcher_words(launcher), scratch, verbose)
    settings = call.kernel_settings()
    if not sweeps and not any(name in settings for name in STUDY_OPTIONS):
        call.given["replications"] = "1"
    outcome = call.execute(settings, (), insist=False)
    if not isinstance(outcome, Study):
        raise _other_kind(outcome, "these options made one plain run: call weft.run")
    return outcome


def resume(run_dir: PathName, *, options: Mapping[str, object] | None = None,
           program: PathName | None = None, launcher: Launcher = None, verbose: bool = False,
           **keywords: object) -> Run | Study:
    """Continues the run or the study in `run_dir`, on any layout. The rest is as for `run`."""
    folder = os.path.abspath(run_dir)
    call = Call(find_program(program), ["resume", folder], named_texts(options, keywords),
                launcher_words(launcher), None, verbose)
    settings = {**call.given_settings(), "run-dir": folder}
    # A run continues its output and its tables of itself, and has its series in the summary.
    frames = ["per_lp"]
    with contextlib.suppress(BadInput):
        before = read_summary(Path(folder, "summary.json"))
        per_lp = kernel_option(before["options"], "kernel-per-lp") or ""
        if is_study(before) or Path(per_lp).name != FRAMES["per_lp"][1]:
            frames = []
    return call.execute(settings, frames, insist=False)


def _other_kind(outcome: Run | Study, message: str) -> WeftError:
    error = BadInput(message)
    error.partial = outcome
    return error


@dataclass
class Call:
    program: Path
    words: list[str]
    given: dict[str, str]
    launcher: list[str]
    scratch: PathName | None
    verbose: bool

    def given_settings(self) -> dict[str, str]:
        """Takes no option to be the model's."""
        return _settings_among(self.given)

    def kernel_settings(self) -> dict[str, str]:
        """The kernel's files and study options that are set, so that no flag of ours overrides them. Only the
        program knows what a config sets, and whether a short name is the model's."""
        names = [*STUDY_OPTIONS, *(option for option, _ in FRAMES.values())]
        doubtful = {"config", *(name.removeprefix("kernel-") for name in names if name.startswith("kernel-"))}
        if doubtful & self.given.keys():
            # If this fails, so will the run, which says why.
            with contextlib.suppress(OSError, subprocess.CalledProcessError):
                config = subprocess.run([str(self.program), *self.words, *flags(self.given), "--dump-config"],
                                        stdin=subprocess.DEVNULL, capture_output=True, check=True).stdout
                lines = CONFIG_LINE.findall(os.fsdecode(config))
                # Python has all of TOML's escapes.
                return _settings_among({name: ast.literal_eval(text) if text.startswith('"') else text
                                        for name, text in lines})
        return self.given_settings()

    def execute(self, settings: Mapping[str, str], frames: Iterable[str], insist: bool) -> Run | Study:
        """Unless `insist`, it does without a frame whose file the program refuses to write."""
        wanted = [frames] if isinstance(frames, str) else list(frames)
        for frame in wanted:
            if frame not in FRAMES:
                raise BadInput(f"unknown frame {frame!r}; there are: {', '.join(FRAMES)}")
        run_dir = Path(settings["run-dir"]).absolute() if "run-dir" in settings else None
        # A resume continues the files, so they must last as long as the checkpoints.
        with contextlib.nullcontext(run_dir) if run_dir else self._temporary_folder() as folder:
            files = {option: str(folder / name) for option, name in (FRAMES[frame] for frame in wanted)
                     if option not in settings}
            summary = Path(settings.get("summary", folder / "summary.json"))
            fixed = dict(self.given)
            if not run_dir:
                fixed["summary"] = str(summary)
            elif "run-dir" in fixed:
                fixed["run-dir"] = str(run_dir)
            written = Written(summary, stamp(summary), run_dir, None if run_dir else folder)
            while True:
                command = [*self.launcher, str(self.program), *self.words, *flags({**fixed, **files})]
                unasked = tuple(f"--{option.removeprefix('kernel-')} has nothing" for option in files)
                process = Process(command, self.verbose, () if insist else unasked)
                try:
                    process.run()
                except KeyboardInterrupt as interrupt:
                    setattr(interrupt, "partial", written.partial(process))
                    raise
                refused = [] if insist else [option for option in files if _refuses(process, option)]
                if not refused:
                    return written.outcome(process)
                files = {option: path for option, path in files.items() if option not in refused}

    @contextlib.contextmanager
    def _temporary_folder(self) -> Iterator[Path]:
        """Under a launcher rank 0 may be on another host, which has a /tmp of its own."""
        parent = self.scratch or os.environ.get("WEFT_SCRATCH")
        parent = os.path.abspath(parent or (os.curdir if self.launcher else tempfile.gettempdir()))
        try:
            folder = tempfile.TemporaryDirectory(prefix=".weft-", dir=parent)
        except OSError as error:
            raise BadInput(f"cannot make a temporary folder in {parent}: {error.strerror}; "
                           "name another with scratch=") from None
        with folder as name:
            yield Path(name)


def _settings_among(options: Mapping[str, str]) -> dict[str, str]:
    names = ["summary", "run-dir", *STUDY_OPTIONS, *(option for option, _ in FRAMES.values())]
    return {name: text for name in names if (text := kernel_option(options, name))
            and not (name in STUDY_OPTIONS and text in ("0", "[]"))}


def _refuses(process: Process, option: str) -> bool:
    """As a run with no end refuses a series, or a program of an earlier Weft knows no such option."""
    mention = re.compile(rf"--(kernel-)?{option.removeprefix('kernel-')}(?![\w-])")
    return process.exit_code == BAD_INPUT and any(map(mention.search, process.errors))


@dataclass
class Written:
    """Where a process is to leave its summary, and what was there before."""

    summary: Path
    before: tuple[int, int, int] | None
    run_dir: Path | None
    scratch: Path | None

    def _is_new(self) -> bool:
        # Listing the folder makes NFS forget that the file was not there.
        with contextlib.suppress(OSError):
            os.listdir(self.summary.parent)
        return stamp(self.summary) not in (None, self.before)

    def _read(self, process: Process) -> Run | Study:
        outcome = read_outcome(self.summary, self.run_dir, self.scratch)
        outcome.log = process.log
        return outcome

    def partial(self, process: Process) -> Run | Study | None:
        with contextlib.suppress(BadInput):
            return self._read(process) if self._is_new() else None
        return None

    def outcome(self, process: Process) -> Run | Study:
        if process.exit_code != 0:
            raise self._failure(process)
        # Where file times are coarse, the summary of a quick run may look like the one before.
        if not self._is_new() and not self.summary.exists():
            raise process.error(RunFailed, f"{process.command[0]} ended well, but left no {self.summary}. If "
                                "rank 0 ran on another host, name a folder that both see with scratch=")
        outcome = self._read(process)
        if outcome.figures.get("stop_reason") in INTERRUPTIONS:
            raise self._failure(process)
        for message in outcome.warnings if isinstance(outcome, Study) else ():
            if message not in process.warnings:
                warn(message)
        return outcome

    def _failure(self, process: Process) -> WeftError:
        error = process.failure()
        error.partial = partial = self.partial(process)
        message = str(error)
        failures = partial.summary.get("failures") if partial else None
        if failures and isinstance(error, RunFailed) and failures[0]["message"] not in message:
            first = f"seed {failures[0]['seed']} failed: {failures[0]['message']}"
            message = f"{message}\n{first}" if process.errors else first
        if isinstance(error, Interrupted):
            message += f" ({partial.figures.get('stop_reason')})" if partial else ""
            message += f"; weft.resume({str(self.run_dir)!r}) continues it" if self.run_dir else ""
        error.args = (message,)
        return error
