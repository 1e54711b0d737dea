"""From parts as the user gave them to a `Case`, with every fault that can be found on the way."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.components import Market, Wind
from hydromod.core import Case, Component, Part
from hydromod.core.case import CERTAIN, Origin
from hydromod.core.edges import ARROW, Edge
from hydromod.core.part import series_fields
from hydromod.core.risk import Risk
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.data.values import Forecast, Scenarios, each_series, unit_of
from hydromod.errors import Fault, FaultInEveryFuture, InputError, Place
from hydromod.model.actuals import SPREADS
from hydromod.model.links import with_links
from hydromod.plant.currency import Priced, holds_money, settle_currency
from hydromod.rules import ReserveMarket
from hydromod.spec import Array

if TYPE_CHECKING:
    from hydromod.data.align import Aligned, Aligner, Gaps

_is_unfinished: ContextVar[bool] = ContextVar("is_unfinished", default=False)


@contextmanager
def unfinished_series() -> Iterator[None]:
    """Let forecasts, actual series and orders end early, as they do in daily use. Their later steps are NaN."""
    token = _is_unfinished.set(True)
    try:
        yield
    finally:
        _is_unfinished.reset(token)


def plain_series(parts: Iterable[Part]) -> list[tuple[Place, Any]]:
    """Every number, list, file and pandas Series in the parts' series fields, with its place."""
    found: list[tuple[Place, Any]] = []

    def collect(value: Any, keys: Place) -> Any:
        each_series(value, lambda series, place: found.append((place, series)), (part.section, part.name, *keys))
        return value

    for part in parts:
        part.map_series(collect)
    return found


def has_files(parts: Iterable[Part]) -> bool:
    return any(isinstance(series, FileSeries) for _, series in plain_series(parts))


def file_stamps(parts: Iterable[Part]) -> object:
    """What changes when one of the parts' data files does."""
    try:
        paths = [path for _, series in plain_series(parts) if isinstance(series, FileSeries) for path in series.paths()]
        return [(path, (status := path.stat()).st_mtime_ns, status.st_size) for path in paths]
    except (InputError, OSError):
        return object()


class CaseBuilder:
    """`broken` has the parts that could not even be made, with their classes where those are known."""

    def __init__(
        self, time: Time, parts: Iterable[Part], broken: Mapping[str, type[Part] | None] | None = None
    ) -> None:
        self.time, self.parts, self.broken = time, list(parts), dict(broken or {})
        self.faults: list[Fault] = []
        self.origins: list[Origin] = []
        self.scenario_counts: dict[Place, int] = {}
        self.priced: list[Priced] = []
        self.has_actuals = False
        self.averaged: dict[Place, Aligned] = {}  # the series that are finer than the steps

    @cached_property
    def aligner(self) -> "Aligner":
        from hydromod.data.align import Aligner

        return Aligner(self.time)

    def case(self, risk: Risk | None, name: str, currency: str | None) -> Case:
        """`currency` is the one that the user gave, if any."""
        case = self.unchecked_case(risk, name, currency)
        if self.faults:
            raise InputError(self.faults)
        return case

    def unchecked_case(self, risk: Risk | None, name: str, currency: str | None) -> Case:
        """Whatever is wrong with it is in `faults`."""
        if self.time.start is None:
            self._start_with_the_data()
        parts = [self._aligned(part) for part in self.parts] if self.time.steps else []
        risk = self._weighed(risk or CERTAIN)
        self._check_ends()
        currency, faults = settle_currency(currency, self.priced)
        self.faults += faults
        sound = (part for part in parts if not self.broken.keys() & {part.name, *part.name.split(ARROW)})
        whole = {part.name: part.settled() for part in sound}
        case = Case(self.time, whole, risk, name, currency, origins=tuple(self.origins))
        if not self.faults:
            with suppress(Exception):  # a plant that cannot be built gets its message from the checks, or the solve
                case = with_links(case)
        self._check_parts(case)
        if not self.parts and not self.broken:
            self.faults.append(Fault(("components",), "the plant has none"))
        return case

    def _start_with_the_data(self) -> None:
        starts = {}
        for place, series in plain_series(self.parts):
            if not isinstance(series, float | np.ndarray):
                try:
                    starts[place] = self.aligner.start_of(series, self.time.zone)
                except InputError as error:
                    self.faults += [fault.under(*place) for fault in error.faults]
        stamped = [(place, self.time.model_copy(update={"start": start})) for place, start in starts.items() if start]
        if not stamped:
            if not self.time.steps:
                self.faults.append(Fault(("time", "start"), "is required with an end, unless a series has stamps"))
            return
        first_place, first = stamped[0]
        for place, other in stamped:
            if other.start != first.start:
                message = (
                    f"begins at {other.label(0)}, and {Fault(first_place, '')} at {first.label(0)}. Give time.start"
                )
                self.faults.append(Fault(place, message))
        try:
            self.time = self.time.starting(max(other.start for _, other in stamped if other.start))
        except InputError as error:
            self.faults += [fault.under("time") for fault in error.faults]

    def _aligned(self, part: Part) -> Part:
        def field(value: Any, keys: Place) -> Any:
            expected = value.expected if isinstance(value, Forecast) else value
            self.has_actuals |= isinstance(value, Forecast)
            if isinstance(expected, Scenarios):
                self.scenario_counts[part.section, part.name, *keys] = len(expected.scenarios)
            return each_series(value, one, keys)

        def one(series: Any, keys: Place) -> Any:
            try:
                may_end_early = _is_unfinished.get() and comes_out_later(part, keys)
                steps = self._steps_so_far(series) if may_end_early else self.time.steps
                if steps == self.time.steps:
                    return self._values(series, part, keys, self.time)
                so_far = self._values(series, part, keys, self.time.window(0, steps)) if steps else ()
                return np.append(so_far, np.full(self.time.steps - steps, np.nan))
            except InputError as error:
                place = (part.section, part.name, *keys)
                if not any(fault.place[: len(place)] == place for fault in self.faults):
                    self.faults += [fault.under(*place) for fault in error.faults]
                self.broken[part.name] = type(part)
                return series

        aligned = part.map_series(field)
        if isinstance(aligned, Wind) and aligned.speed_ms is not None and part.name not in self.broken:
            return self._by_power_if_averaged(aligned)
        return aligned

    def _by_power_if_averaged(self, farm: Wind) -> Wind:
        """The mean speed does not give the mean power: neither within a step, nor over a forecast's scenarios."""
        field = (farm.name, "speed_ms")
        has_scenarios = isinstance(farm.speed_ms, Forecast) and isinstance(farm.speed_ms.forecast, Scenarios)
        if not has_scenarios and not any(place[:2] == field for place in self.averaged):
            return farm

        def power_mw(speed_ms: Array, place: Place) -> Array:
            values = farm.curve_mw(speed_ms)
            if place in self.averaged:
                means = self.averaged[place].mean_of(farm.curve_mw)
                values[: len(means)] = means  # an unfinished series is shorter
            values.flags.writeable = False
            return values

        for number, origin in enumerate(self.origins):
            if origin.place[:2] == field:
                place = (farm.name, "available_mw", *origin.place[2:])
                description = f"{origin.description}; speeds go through the power curve before any averaging"
                self.origins[number] = origin._replace(place=place, description=description)
        return farm.with_availability(each_series(farm.speed_ms, power_mw, field))

    def _steps_so_far(self, series: Any) -> int:
        if isinstance(series, float | np.ndarray):
            return min(np.size(series), self.time.steps) if np.ndim(series) else self.time.steps
        return self.aligner.steps_so_far(series, self.time)

    def _values(self, series: Any, part: Part, keys: Place, time: Time) -> Array:
        holder, (field, *_) = part.holder_of(keys)
        place, mark = (part.name, *keys), series_fields(type(holder))[str(field)]
        lowest = mark.lowest
        if isinstance(series, float):
            if series < lowest:
                raise InputError(f"should be at least {lowest:g}, not {series:g}")
            values = np.full(time.steps, series)
        else:
            if isinstance(series, np.ndarray):
                values = series
            else:
                gaps: Gaps = "kept" if mark.keeps_gaps else "refused"
                used = holder.used_steps(time) if mark.keeps_gaps else None
                read = self.aligner.align(series, time, unit_of(str(field)), gaps, used)
                filled = None if read.filled is None else np.pad(read.filled, (0, self.time.steps - time.steps))
                self.origins.append(Origin(place, read.description, read.notes, read.fill, filled))
                values = read.values
                if read.finer and field == "speed_ms":
                    self.averaged[place] = read
                    below = read.mean_of(lambda speed_ms: np.minimum(speed_ms, 0))  # the curve would hide these
                    values = np.where(below < 0, below, values)
                if read.currency and any(holds_money(str(key)) for key in keys):
                    is_scaled = "scale" in series.model_fields_set
                    self.priced.append(Priced((part.section, *place), read.currency, is_scaled, read.notes))
            if len(values) != time.steps:
                raise InputError(f"has {len(values)} values for {time.steps} steps")
            if (values < lowest).any():
                step = int((values < lowest).argmax())
                cause = f"should be at least {lowest:g}, and is {values[step]:g} at {time.label(step)}"
                raise InputError(cause + _way_in(series, lowest))
        values.flags.writeable = False
        return values

    def _weighed(self, risk: Risk) -> Risk:
        if not self.scenario_counts:
            return risk
        first_place, count = next(iter(self.scenario_counts.items()))
        against = f"{Fault(first_place, '')} has {count}"
        if risk.probabilities:
            count, against = len(risk.probabilities), f"there are {len(risk.probabilities)} probabilities"
        for place, other in self.scenario_counts.items():
            if other != count:
                self.faults.append(Fault(place, f"has {other} scenarios, and {against}"))
                self.broken.setdefault(str(place[1]), None)
        return risk if risk.probabilities else risk.model_copy(update={"probabilities": (1 / count,) * count})

    def _check_ends(self) -> None:
        classes: dict[str, Any] = self.broken | {part.name: type(part) for part in self.parts}
        for edge in self.parts:
            if ARROW in edge.name and isinstance(edge, Edge):
                source, target = classes[edge.source], classes[edge.target]
                known = source and target and issubclass(source, Component) and issubclass(target, Component)
                if faults := list(edge.end_faults(source, target)) if known else []:
                    self.faults += [fault.under(edge.section, edge.name) for fault in faults]
                    self.broken[edge.name] = type(edge)

    def _check_parts(self, case: Case) -> None:
        """Parts next to a broken one are left out: their faults would only be echoes."""
        touched = [part.name for part in self.parts if self.broken.keys() & part.name.split(ARROW)]
        doubtful = {end for name in (*self.broken, *touched) for end in name.split(ARROW)}
        names = [name for name, part in case.parts.items() if not (doubtful and doubtful & set(_mentioned(part)))]
        versions = [case.scenario(number) for number in range(len(case.risk.weights))]
        versions += [case.realised().scenario(0)] if self.has_actuals else []
        found: dict[Place, list[Fault]] = {}
        by_version = [
            [fault.under(it.parts[name].section, name) for name in names for fault in it.parts[name].faults(it)]
            for it in versions
        ]
        everywhere = set.intersection(*({fault.place for fault in faults} for faults in by_version))
        for faults in by_version:
            faults = [it for it in faults if it.place in everywhere or not isinstance(it, FaultInEveryFuture)]
            for place in {fault.place: None for fault in faults if fault.place not in found}:
                found[place] = [fault for fault in faults if fault.place == place]
        self.faults += [fault for faults in found.values() for fault in faults]


def comes_out_later(part: Part, keys: Place) -> bool:
    """Whether a series is a forecast, an actual or an order, and so not known in advance."""
    field, *forms = part.holder_of(keys)[1]
    is_order = isinstance(part, Market | ReserveMarket) and field in ("bid_mw", "trade_mw", "up_mw", "down_mw")
    return is_order or field in SPREADS or not {"forecast", "actual", "updates"}.isdisjoint(forms)


def _way_in(series: object, lowest: float) -> str:
    """The remedy for values that are too low."""
    if not isinstance(series, FileSeries):
        return ""
    return f". To raise such values, as for a turbine's idle draw, add `floor: {lowest:g}`"


def _mentioned(part: Part) -> Iterator[str]:
    yield from part.name.split(ARROW)
    if part.section == "rules":
        for _, value in part:
            yield from (each for each in (value if isinstance(value, tuple) else [value]) if isinstance(each, str))
