"""Finds the program, and spells Python's values as its flags."""

from __future__ import annotations

import numbers
import os
import shlex
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Union

from .errors import BadInput, ProgramNotFound

PathName = Union[str, "os.PathLike[str]"]
Launcher = Union[str, Sequence[object], None]

# A word of a command line may have 128 KiB. Shorter ranges are listed, which suits a text option too.
LONGEST_LISTED_RANGE = 1000


def find_program(program: PathName | None = None) -> Path:
    """`program`; else the one that WEFT names; else the `weft` that came with this package, or is on PATH."""
    named = program if program is not None else os.environ.get("WEFT") or None
    if named is None:
        candidates = [*_beside_package(), "weft"]
        complaint = "cannot find the weft program: put it on PATH, set WEFT, or pass program="
    else:
        # Path("./model") has lost its dot, and must not be looked for on PATH.
        candidates = [named] if isinstance(named, str) else []
        candidates.append(os.path.abspath(os.path.expanduser(named)))
        source = "WEFT" if program is None else "program="
        complaint = f"{source} names {os.fspath(named)!r}, which is not an executable file"
    for candidate in candidates:
        if found := shutil.which(candidate):
            return Path(found).absolute()
    raise ProgramNotFound(complaint)


def _beside_package() -> list[str]:
    folder = Path(__file__).resolve().parent.parent
    if folder.match("scripts/python"):
        return [str(folder.parents[1] / "build/weft")]
    if folder.match("share/weft/python"):
        return [str(folder.parents[2] / "bin/weft")]
    return []


def launcher_words(launcher: Launcher) -> list[str]:
    if isinstance(launcher, str):
        return shlex.split(launcher)
    return [text_of("launcher", word) for word in launcher or ()]


def text_of(name: str, value: object) -> str:
    """A real is spelt so that Weft reads the same double."""
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):
        value = value.item()  # one of numpy's scalars
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    raise TypeError(f"{name} takes a number, a bool, a string or a path, not a {type(value).__name__}")


def named_texts(exact: Mapping[str, object] | None, keywords: Mapping[str, object]) -> dict[str, str]:
    """Options by their names on the command line. None stands for one that is not given."""
    texts: dict[str, str] = {}
    dashed = [(name.replace("_", "-"), value) for name, value in keywords.items()]
    for name, value in [*(exact or {}).items(), *dashed]:
        if value is None:
            continue
        if name in texts:
            raise TypeError(f"the option {name} is given twice")
        texts[name] = text_of(name, value)
    return texts


def flags(texts: Mapping[str, str]) -> list[str]:
    """Joined by `=`, a value may begin with a dash. An empty one would then take the next word."""
    return [word for name, text in texts.items()
            for word in ([f"--{name}={text}"] if text else [f"--{name}", ""])]


def sweep_flag(name: str, values: str | Iterable[object]) -> str:
    """A string is in Weft's own syntax already."""
    if isinstance(values, str):
        return f"--kernel-sweep={name}={values}"
    if not isinstance(values, Iterable):
        raise TypeError(f"the sweep of {name} takes a list of values, not a {type(values).__name__}")
    if isinstance(values, range) and len(values) > LONGEST_LISTED_RANGE and values.step > 0:
        return f"--kernel-sweep={name}={values[0]}:{values[-1]}:{values.step}"
    texts = [text_of(name, value).replace(",", "\\,") for value in values]
    for text in texts[:-1]:
        if text.endswith("\\"):
            raise BadInput(f"cannot sweep {name} over {text!r}: its backslash would join it to the next")
    return f"--kernel-sweep={name}={','.join(texts)}"
