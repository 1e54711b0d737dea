"""A series that lives in a file, as an instance names it."""

import glob
import os
import re
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from hydromod.data.time import Zone
from hydromod.errors import InputError, suggest
from hydromod.spec import Duration, Number, Spec, brief

MAX_FILES = 20_000


def _paths(value: object) -> str | tuple[str, ...]:
    def path(item: object) -> str:
        if not isinstance(item, str | os.PathLike) or not str(item).strip() or "\0" in str(item):
            raise ValueError(f"should be a path, a pattern such as prices/*.csv or a list of them, not {brief(item)}")
        return str(os.fspath(item)).replace("\\", "/")

    return tuple(map(path, value)) if isinstance(value, list | tuple) and value else path(value)


def _label(value: object) -> object:
    """A header such as 2017 reaches us as a number."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def _labels(value: object) -> tuple[object, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _fill(value: Any) -> object:
    if (word := _word(value)) in ("previous", "linear"):
        return word
    try:
        if not isinstance(value, bool) and abs(float(value)) < float("inf"):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"should be previous, linear or a number, not {brief(value)}")


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {brief(name)}. Write it as utf-8, cp1250 or shift_jis") from None
    return name


_TEXT = {"type": ["string", "number"]}
Label = Annotated[str, BeforeValidator(_label), WithJsonSchema(_TEXT)]
Labels = Annotated[
    tuple[Label, ...], BeforeValidator(_labels), WithJsonSchema({"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]})
]


class FileSeries(Spec):
    """One column of a data file. Only `file` is always needed: a refusal names any other key that it takes."""

    file: Annotated[str | tuple[str, ...], BeforeValidator(_paths)]
    """A path relative to the instance file, a pattern such as `prices/*.csv`, or a list of them."""
    column: Label | None = None
    """A header, ignoring case and spacing, or a part that only one header has. Absent: the only column of numbers."""
    scale: Number = 1.0
    """A factor on every value, after the file's unit is converted to the field's."""
    zone: Zone | None = None
    """The time zone of stamps that have no offset. Absent: the one that the file names, else `time.zone`."""
    fill: Annotated[Literal["previous", "linear"] | float, BeforeValidator(_fill)] | None = None
    """What a step with no value gets: `previous`, `linear` or a number in the field's unit. Absent: it is an error."""
    floor: Number | None = None
    """Lower values are raised to this, in the field's unit, as for a turbine's idle draw. The result counts them."""
    year: Annotated[int, Field(ge=1800, le=2200)] | None = None
    """Reads from the day in this year on which the plant starts in its own, as for the wind of another year."""
    sheet: Label | None = None
    """A workbook's sheet by name or number from 1, or a JSON file's list by number. Absent: the only one with data."""
    where: dict[Label, Label] | None = None
    """Keeps the rows with these cells, as in `{PriceArea: DK1}`, where a file holds several areas or products."""
    unit: str | None = None
    """The unit of the file's values, such as `kW` or `ct/kWh`. Absent: the one that the file states, if any."""
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(_word)] | None = None
    """The order of day, month and year, for dates such as 03/04/2025."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as 1,234."""
    time_column: Labels | None = None
    """The column that holds the time, or a list such as `[Date, Hour]`. An empty list reads the rows by position."""
    stamped_at: Annotated[Literal["start", "middle", "end"], BeforeValidator(_word)] | None = None
    """Whether a stamp marks the `start`, `middle` or `end` of its step. Absent: the start, or as the file says."""
    step: Annotated[Duration, Field(ge=timedelta(seconds=1))] | None = None
    """How long each value holds, where the stamps do not show it or the rows after it are empty."""
    gap_marks: Labels = ()
    """Further cells that mean no value, such as -999."""
    real_values: Annotated[tuple[Number, ...], BeforeValidator(_labels)] = ()
    """Numbers that look like marks for gaps but are values, such as a price of -9999."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The text encoding, such as `cp1250`. Absent: UTF-8, UTF-16 or Windows-1252, as the file shows."""

    def anchored(self, folder: Path) -> Self:
        """The same series, with relative paths made absolute against `folder`."""
        return self._with_paths([_anchor(name, folder.resolve()) for name in self._names])

    def relative_to(self, folder: Path) -> Self:
        """The same series as a file in `folder` would name it."""
        return self._with_paths([_relative(_anchor(name, Path.cwd()), folder.resolve()) for name in self._names])

    def paths(self) -> list[Path]:
        """Every file that is named or matched, once."""
        paths = list(dict.fromkeys(path for name in self._names for path in _matches(name)))
        if len(paths) > MAX_FILES:
            raise InputError(f"{len(paths):,} files are more than the limit of {MAX_FILES:,} for one series")
        return paths

    @property
    def _names(self) -> tuple[str, ...]:
        return (self.file,) if isinstance(self.file, str) else self.file

    def _with_paths(self, names: list[str]) -> Self:
        return self.model_copy(update={"file": names[0] if isinstance(self.file, str) else tuple(names)})


def _anchor(name: str, folder: Path) -> str:
    if re.match("[A-Za-z]:/", name):
        return name
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises for a name such as ~prices.csv)
    return (path.parent.resolve() / path.name if ".." in path.parts else path).as_posix()


def _relative(name: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(name, folder)).as_posix() if Path(name).is_absolute() else name
    except ValueError:  # on another drive
        return name


def _matches(name: str) -> list[Path]:
    """Whatever exists under its very name is no pattern, so that a folder may be called `runs [2025]`."""
    path = Path(name)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        raise InputError(f"{name} is a folder. To read its files as one series, write {name.rstrip('/')}/*")
    if os.path.exists(path):  # noqa: PTH110
        return [path]
    root = next((parent for parent in path.parents if os.path.isdir(parent)), Path())  # noqa: PTH112
    rest = path.relative_to(root)
    found = [root / match for match in sorted(glob.glob(str(rest), root_dir=root, recursive=True))]  # noqa: PTH207
    # Excel keeps a lock file beside a workbook that is open.
    if files := [match for match in found if match.is_file() and not match.name.startswith("~$")]:
        return files
    if re.search(r"[*?]", str(rest)):
        raise InputError(f"no file matches {name}")
    hint = suggest(rest.parts[0], glob.glob("*", root_dir=root))  # noqa: PTH207
    raise InputError(f"there is no file {name}{'. ' + hint if hint.endswith('?') else ''}")
