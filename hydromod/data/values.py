"""Fields that may vary by step, and the forms that their values take."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import GetJsonSchemaHandler
from pydantic_core import core_schema

from hydromod.data.files import PLAIN_NUMBER
from hydromod.data.gates import after_midnight, read_gate
from hydromod.data.inline import InlineSeries
from hydromod.data.source import FileSeries
from hydromod.errors import Fault, InputError, Place, suggest
from hydromod.spec import LARGEST, Spec, brief, short

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_UNITS = {"_per_mw_hour": "per MW per hour", "_per_mwh": "per MWh", "price": "per MWh", "_mwh": "MWh", "_mw": "MW"}
_UNITS |= {"_m3s": "m3/s", "_m3": "m3", "_ms": "m/s", "_m": "m"}


@dataclass(frozen=True, eq=False)
class Forecast:
    """What was expected, and what then happened. One of the two may be absent."""

    forecast: Any = None
    actual: Any = None
    updates: dict[str, Any] | None = None  # newer forecasts by their gates, the earliest first

    @property
    def expected(self) -> Any:
        if self.updates:
            return next(reversed(self.updates.values()))
        return self.actual if self.forecast is None else self.forecast

    @property
    def realised(self) -> Any:
        return self.expected if self.actual is None else self.actual

    def __repr__(self) -> str:
        return f"Forecast({', '.join(f'{key}={short(each)}' for key, each in given_keys(self).items())})"


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One series for each scenario."""

    scenarios: tuple[Any, ...]

    def __repr__(self) -> str:
        return f"<{len(self.scenarios):,} scenarios>"


def given_keys(value: Forecast | Scenarios) -> dict[str, Any]:
    """The map that a file would hold."""
    return {key: each for key, each in vars(value).items() if each is not None}


def each_series(value: Any, change: Callable[[Any, Place], Any], keys: Place = ()) -> Any:
    """The same form, with `change(series, its keys)` in place of each plain series in it."""
    if isinstance(value, Scenarios):
        return Scenarios(tuple(change(each, (*keys, "scenarios", n)) for n, each in enumerate(value.scenarios)))
    if isinstance(value, Forecast):
        sides = given_keys(value)
        updates = {gate: change(each, (*keys, "updates", gate)) for gate, each in sides.pop("updates", {}).items()}
        sides = {key: each_series(each, change, (*keys, key)) for key, each in sides.items()}
        return Forecast(**sides, updates=updates or None)
    return change(value, keys)


def unit_of(field: str) -> str | None:
    """The unit that a series field's name ends in."""
    unit = next((unit for ending, unit in _UNITS.items() if field.endswith(ending)), None)
    return None if unit and "_per_" in field and not unit.startswith("per") else unit


@contextmanager
def paths_relative_to(folder: Path) -> Iterator[None]:
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def _parse(value: Any, gaps: bool, forms: tuple[str, ...] = ("forecast", "actual", "updates", "scenarios")) -> Any:
    """`forms` are the keys that may wrap a series here."""
    if isinstance(value, Forecast | Scenarios):
        value = given_keys(value)
    if not isinstance(value, Mapping):
        return _plain(value, gaps)
    if "values" in value and "file" not in value:
        return InlineSeries(**value).to_pandas()
    if "file" in value or (value and set(value) <= set(FileSeries.model_fields)):
        return _plain(FileSeries(**value), gaps)
    if unknown := [key for key in value if key not in forms]:
        raise InputError([Fault((key,), f"unknown key. {suggest(key, ['file', *forms])}") for key in unknown])
    if set(value) <= {"updates"} or ("scenarios" in value and len(value) > 1):
        raise ValueError("should have either file, or forecast and actual, or scenarios")
    if "scenarios" not in value:
        return _forecast(dict(value), gaps)
    if not isinstance(value["scenarios"], list | tuple | np.ndarray) or not len(value["scenarios"]):
        raise InputError([Fault(("scenarios",), "should be a list with one series for each scenario")])
    numbered = enumerate(value["scenarios"])
    return Scenarios(_parse_all([(("scenarios", number), each, ()) for number, each in numbered], gaps))


def _forecast(sides: dict[str, Any], gaps: bool) -> Forecast:
    updates = _by_gate(sides.pop("updates", {}))
    items = [((key,), each, ("scenarios",) if key == "forecast" else ()) for key, each in sides.items()]
    parsed = _parse_all([*items, *((("updates", gate), each, ()) for gate, each in updates.items())], gaps)
    sides, updates = dict(zip(sides, parsed, strict=False)), dict(zip(updates, parsed[len(sides) :], strict=True))
    if updates and isinstance(sides.get("forecast"), Scenarios):
        raise InputError([Fault(("updates",), "would take the place of the forecast's scenarios. Give one of the two")])
    return Forecast(**sides, updates=updates or None)


def _by_gate(updates: Any) -> dict[str, Any]:
    try:
        if not isinstance(updates, Mapping):
            raise ValueError(f"should be a map from a gate such as D 08:00 to a series, not {brief(updates)}")
        by_gate = {read_gate(gate): series for gate, series in updates.items()}
        if len(by_gate) < len(updates):
            raise ValueError("has two series for one gate")
    except ValueError as error:
        raise InputError([Fault(("updates",), str(error))]) from None
    return {gate: by_gate[gate] for gate in sorted(by_gate, key=after_midnight)}


def _parse_all(items: list[Any], gaps: bool) -> tuple[Any, ...]:
    parsed, faults = [], []
    for keys, value, forms in items:
        try:
            parsed.append(_parse(value, gaps, forms))
        except InputError as error:
            faults += [fault.under(*keys) for fault in error.faults]
        except ValueError as error:
            faults.append(Fault(keys, str(error)))
    if faults:
        raise InputError(faults)
    return tuple(parsed)


def _plain(value: Any, gaps: bool) -> Any:
    if isinstance(value, FileSeries):
        return value.anchored(_folder.get() or Path.cwd())
    if getattr(value, "ndim", 1) > 1:
        raise ValueError(f"should have one value for each step, not the shape {value.shape}")
    if hasattr(value, "to_numpy"):
        if _is_stamped(getattr(value, "index", None)):
            return value.copy()
        value = value.to_numpy()
    value = [_unquoted(item) for item in value] if isinstance(value, list | tuple) else _unquoted(value)
    if np.ma.isMaskedArray(value):
        value = np.ma.filled(value.astype(float), np.nan)
    if not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0):
        if not _is_number(value := value.item() if isinstance(value, np.ndarray) else value):
            if isinstance(value, int | float) and abs(value) >= LARGEST:
                raise ValueError(f"{brief(value)} is too large for a solver. Leave out a limit that does not apply")
            raise ValueError(f"should be a number, a list of numbers or {{file, column}}, not {brief(value)}")
        return float(value)
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    if not ((abs(value) < LARGEST).all() if is_numeric else all(map(_is_number, value))):
        for step, item in enumerate(value):
            if not (_is_number(item) or (gaps and (item is None or (isinstance(item, float) and np.isnan(item))))):
                raise InputError([Fault((step,), f"should be a number, not {brief(item)}")])
    values = np.array(value, float)
    values.flags.writeable = False
    return values


def _unquoted(value: Any) -> Any:
    """Some tools write every number as text."""
    return float(value) if isinstance(value, str) and PLAIN_NUMBER.fullmatch(value) else value


def _is_stamped(index: Any) -> bool:
    index = getattr(index, "left", index)  # of intervals
    return getattr(index, "inferred_type", "") in ("datetime64", "datetime", "date", "period", "string")


def _is_number(value: Any) -> bool:
    is_numeric = isinstance(value, int | float | np.integer | np.floating) and type(value) is not bool
    return is_numeric and -LARGEST < value < LARGEST


@dataclass(frozen=True)
class VariesByStep:
    """Marks a field as a series. `other` reads the field's other forms, and gives None for a series.

    With `keeps_number`, a plain number stays one in the case, and is read with `at_step`. With `keeps_gaps`,
    a step with no value is NaN there.
    """

    lowest: float = -np.inf
    other: Callable[[Any], Any] | None = None
    other_schema: Callable[[], dict[str, Any]] | None = None
    keeps_number: bool = False
    keeps_gaps: bool = False

    def _validate(self, value: Any) -> Any:
        if self.other and (parsed := self.other(value)) is not None:
            return parsed
        parsed = _parse(value, self.keeps_gaps)
        if self.keeps_number and isinstance(parsed, float) and parsed < self.lowest:
            raise ValueError(f"should be at least {self.lowest:g}, not {parsed:g}")
        return parsed

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self._validate)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        series = {"x-series": "WithGaps" if self.keeps_gaps else ""}  # the instance's schema defines a series once
        return {"anyOf": [series, self.other_schema()]} if self.other_schema else series


def is_series(value: Any) -> bool:
    """Whether a series field holds a series, and not one of its other forms."""
    if type(value) is np.ndarray:
        return True
    return isinstance(value, FileSeries) or not isinstance(value, str | Spec | None)


Series = Annotated[Any, VariesByStep()]
"""A field that may vary by step. In `build` and `audit` it is a numpy array with one value for each step."""
NonNegativeSeries = Annotated[Any, VariesByStep(lowest=0)]
SeriesWithGaps = Annotated[Any, VariesByStep(keeps_gaps=True)]
NumberOrSeries = Annotated[Any, VariesByStep(keeps_number=True)]
NonNegativeNumberOrSeries = Annotated[Any, VariesByStep(lowest=0, keeps_number=True)]


def at_step(value: Any, t: Any) -> Any:
    """Of a number or a series."""
    return value[t] if isinstance(value, np.ndarray) else value


def is_in_use(value: object) -> bool:
    """A series is in use even where it is all zero, so that every window and scenario of it has the same model."""
    return not isinstance(value, int | float) or value != 0


def path_in_instance(path: str | Path) -> Path:
    """Relative to the instance file that is being read, if one is."""
    return (_folder.get() or Path.cwd()) / Path(path).expanduser()
