"""A finished run or study, as its summary and its files tell it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import BadInput, WeftError
from .files import File
from .program import PathName

INTERVAL = ("half_width", "low", "high", "count")
# For each frame, the kernel's option that names its file, and that file's name where the package chooses.
FRAMES = {"output": ("output", "output.csv"), "series": ("kernel-series", "series.csv"),
          "per_lp": ("kernel-per-lp", "per-lp.csv"), "tables": ("kernel-table-dir", "tables")}


def kernel_option(options: Mapping[str, Any], name: str) -> Any:
    """Among all of a run's options, the kernel's has its long name only if the model has the short one."""
    return options.get(name, options.get(name.removeprefix("kernel-")))


class Outcome:
    """What a run and a study share."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary = summary
        self.model: str = summary["model"]
        self.options: dict[str, Any] = summary["options"]
        self.figures: dict[str, Any] = {key: value for key, value in summary.items()
                                        if not isinstance(value, (dict, list))}
        self.log = ""  # all that the program printed, unless this was loaded


class Run(Outcome):
    """One run. Each frame is made when it is first used."""

    def __init__(self, summary: dict[str, Any], files: dict[str, File], tables: dict[str, File]) -> None:
        super().__init__(summary)
        self.results: dict[str, float] = summary["results"]
        self._files = files
        self._tables = tables

    def __repr__(self) -> str:
        return f"<weft.Run of {self.model}: {self.results}>"

    def _lacks(self, frame: str) -> WeftError:
        return WeftError(f"this run of {self.model} kept no {frame}; ask with frames=[{frame!r}]")

    def _file(self, frame: str) -> File:
        if frame not in self._files:
            raise self._lacks(frame)
        return self._files[frame]

    @cached_property
    def output(self) -> pd.DataFrame:
        """The model's output, read as CSV with a header."""
        return self._file("output").frame()

    @property
    def output_text(self) -> str:
        return self._file("output").text()

    @cached_property
    def series(self) -> pd.DataFrame:
        """The statistics over time: `time`, and what was observed since the row before."""
        if "series" not in self.summary:
            return self._file("series").frame()
        return pd.DataFrame({name: pd.Series(cells, dtype="float64" if None in cells or not cells else None)
                             for name, cells in self.summary["series"].items()})

    @cached_property
    def per_lp(self) -> pd.DataFrame:
        """The statistics of each `lp`."""
        return self._file("per_lp").frame()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's tables, with the types that it declared."""
        declared = self.summary.get("tables", {})
        if declared and not self._tables:
            raise self._lacks("tables")
        return {name: file.table(declared[name]["columns"]) for name, file in self._tables.items()}

    @cached_property
    def histograms(self) -> dict[str, pd.DataFrame]:
        """For each, the `value` and the `count` of every bucket that is not empty."""
        return {name: pd.DataFrame({"value": pd.Series(entry.get("values", []), dtype="float64"),
                                    "count": pd.Series(entry.get("counts", []), dtype="int64")})
                for name, entry in self.summary.get("statistics", {}).items() if entry["kind"] == "histogram"}


class Study(Outcome):
    """Replications, a sweep, or both."""

    def __init__(self, summary: dict[str, Any]) -> None:
        super().__init__(summary)
        self.swept: list[str] = [entry["name"] for entry in summary.get("sweep", [])]
        self.warnings: list[str] = summary.get("warnings", [])
        self._points: list[dict[str, Any]] = summary["points"] if self.swept else [summary]

    def __repr__(self) -> str:
        runs = sum(len(point["replications"]) for point in self._points)
        failed = len(self.summary.get("failures", []))
        return f"<weft.Study of {self.model}: points {len(self._points)}, runs {runs}, failures {failed}>"

    def _place(self, entry: Mapping[str, Any]) -> dict[str, Any]:
        return {name: entry["options"][name] for name in self.swept}

    def _rows(self, rows: list[dict[str, Any]], *more: str) -> pd.DataFrame:
        return pd.DataFrame(rows or dict.fromkeys([*self.swept, "seed", *more], ()))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run: the swept options, `seed`, and the results."""
        taken = {*self.swept, "seed"}
        return self._rows([{**self._place(point), "seed": run["seed"],
                            **{f"result.{name}" if name in taken else name: _number(value)
                               for name, value in run["results"].items()}}
                           for point in self._points for run in point["replications"]])

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A row for each failed run: the swept options, `seed` and `message`."""
        return self._rows([{**self._place(failure), "seed": failure["seed"], "message": failure["message"]}
                           for failure in self.summary.get("failures", [])], "message")

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row for each point, indexed by the swept options. Under each result's name are the columns
        `mean`, `half_width`, `low`, `high` and `count`, for its 95% confidence interval."""
        names = list(dict.fromkeys(name for point in self._points for name in point["results"]))
        columns = {}
        for name in names:
            columns[name, "mean"] = [_number(point["results"].get(name)) for point in self._points]
            for part in INTERVAL:
                absent = 0 if part == "count" else None
                columns[name, part] = [_number(point["intervals"].get(name, {}).get(part, absent))
                                       for point in self._points]
        frame = pd.DataFrame(columns, index=range(len(self._points)))
        if self.swept:
            places = pd.DataFrame([self._place(point) for point in self._points], columns=self.swept)
            frame.index = places.set_index(self.swept).index
        return frame


def _number(value: float | None) -> float:
    return float("nan") if value is None else value


def is_study(summary: Mapping[str, Any]) -> bool:
    return "replications" in summary or "points" in summary


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise BadInput(f"{path} is not JSON: {error}") from None
    if not (isinstance(summary, dict) and {"model", "options"} <= summary.keys()
            and ("results" in summary or "points" in summary)):
        raise BadInput(f"{path} is not a summary of Weft's")
    return summary


def read_outcome(path: Path, run_dir: Path | None = None, scratch: Path | None = None) -> Run | Study:
    """`run_dir` is where the run's directory is now. Files under `scratch` are about to be deleted."""
    summary = read_summary(path)
    if is_study(summary):
        return Study(summary)
    former_dir = summary["options"].get("run-dir")

    def file(name: str) -> File:
        found = Path(name)
        if run_dir and former_dir and found.is_relative_to(former_dir):
            found = run_dir / found.relative_to(former_dir)
        elif not found.exists() and (path.parent / found).exists():
            found = path.parent / found
        return File(found.absolute(), temporary=scratch is not None and found.is_relative_to(scratch))

    names = {frame: kernel_option(summary["options"], FRAMES[frame][0]) for frame in ("series", "per_lp")
             if "statistics" in summary}
    names["output"] = summary.get("output_file") or summary["options"].get("output")
    tables = {name: file(table["file"]) for name, table in summary.get("tables", {}).items() if table["file"]}
    return Run(summary, {frame: file(name) for frame, name in names.items() if name}, tables)


def load(path: PathName) -> Run | Study:
    """Opens a run directory, or the file that `--summary` wrote."""
    found = Path(path)
    return read_outcome(found / "summary.json", found) if found.is_dir() else read_outcome(found)
