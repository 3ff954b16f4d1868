"""Reads the files of a run into frames, exactly."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from .errors import WeftError


def stamp(path: Path) -> tuple[int, int, int] | None:
    """It changes when the file is written. None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class File:
    """A temporary one is held in memory. Another is read when it is wanted, unless it has changed by then."""

    def __init__(self, path: Path, temporary: bool) -> None:
        self.path = path
        self._stamp = stamp(path)
        self._data = path.read_bytes() if temporary and self._stamp else None

    def open(self) -> BinaryIO:
        if self._data is not None:
            return io.BytesIO(self._data)
        if not self.path.is_file():
            raise WeftError(f"cannot read {self.path}: there is no such file")
        if stamp(self.path) != self._stamp:
            raise WeftError(f"{self.path} has been written again since this run")
        return self.path.open("rb")

    def text(self) -> str:
        with self.open() as stream:
            return stream.read().decode(errors="replace")

    def frame(self, **how: Any) -> pd.DataFrame:
        """Only an empty cell is missing, and not a word such as NA."""
        how = {"na_values": [""], "keep_default_na": False, "float_precision": "round_trip",
               "index_col": False, "low_memory": False, "encoding_errors": "replace", **how}
        with self.open() as stream:
            try:
                return pd.read_csv(stream, **how)
            except pd.errors.EmptyDataError:
                return pd.DataFrame()
            except ValueError as error:
                raise WeftError(f"cannot read {self.path} as CSV: {error}") from None

    def table(self, columns: Mapping[str, str]) -> pd.DataFrame:
        """`columns` has the declared types. An integer or a bool with gaps gets pandas' nullable type."""
        fixed = {"text": str, "real": "float64"}
        # A row of one missing cell is a blank line.
        frame = self.frame(dtype={name: fixed[kind] for name, kind in columns.items() if kind in fixed},
                           na_values={name: [""] for name, kind in columns.items() if kind != "text"},
                           skip_blank_lines=False)
        if list(frame.columns) != list(columns):
            raise WeftError(f"{self.path} has the columns {list(frame.columns)}, not {list(columns)}")
        for name, kind in columns.items():
            if kind == "bool":
                frame[name] = frame[name].astype("boolean" if frame[name].isna().any() else bool)
            elif kind == "integer" and frame[name].dtype.kind not in "iu":
                frame[name] = self._integers(name)
        return frame

    def _integers(self, name: str) -> pd.Series:
        """From their text, since pandas takes a column with gaps for reals, which have only 53 bits."""
        cells = self.frame(usecols=[name], dtype=str, na_filter=False, skip_blank_lines=False)[name]
        values = [int(cell) if cell else None for cell in cells]
        kind = "UInt64" if any(value and value >= 2**63 for value in values) else "Int64"
        return pd.Series(values, dtype=kind if None in values else kind.lower())
