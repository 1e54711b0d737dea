"""End values for a short plan, from a long one."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, partial
from itertools import product
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.components.water.levels import WaterBody
from hydromod.core import Case
from hydromod.core.sizing import sizes_in
from hydromod.core.state import UNITS, State
from hydromod.errors import Fault, InputError
from hydromod.horizon.coarse import BLOCK
from hydromod.horizon.long_plan import DEFAULT_POINTS, FutureValue, left_out, rest_of
from hydromod.horizon.path import Path as PlannedPath
from hydromod.horizon.rolling import whole_steps
from hydromod.migrations import SAVED_FORMAT
from hydromod.model.optimise import NoOptimum
from hydromod.model.solve import explained
from hydromod.operation.strategies.no_storage import has_inflow
from hydromod.plant import Plant
from hydromod.report.kit.plots import Chart
from hydromod.report.output.seal import write_sealed
from hydromod.report.pages import Tables
from hydromod.report.run import Reported
from hydromod.report.text import visible
from hydromod.rules import EndValue
from hydromod.rules.end_value import Cut
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options
from hydromod.spec import brief, format_duration

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

MOST_POINTS = 10_000
DATES, SHARES = 24, (0.05, 0.25, 0.5, 0.75, 0.95)  # of the table of water values


@dataclass(frozen=True, repr=False)
class EndValueCuts(Reported):
    """What `end_value_cuts` gives."""

    cuts: list[dict[str, Any]]
    """As the `end_value` rule takes them."""
    expected: dict[str, float]
    """What the long plan holds in each store when the short one ends."""
    water_values: dict[str, float]
    """What one more m³ or MWh is worth at those contents."""
    step: timedelta
    """The step that the long plan was solved in."""
    currency: str
    warnings: list[str]
    _case: Case
    _plan: Callable[[Case], FutureValue]

    @cached_property
    def _path(self) -> PlannedPath:
        return self._plan(self._case).path()

    @cached_property
    def table(self) -> "pd.DataFrame":
        """Water values by date and level: `per_unit` of the store's own, and `per_mwh` that its water can generate."""
        import pandas as pd

        case, rows = self._case, []
        for first in np.unique(np.linspace(0, case.time.steps, DATES, endpoint=False).astype(int)).tolist():
            try:
                value = self._plan(rest_of(case, first, self._path.levels_at(first / case.time.steps)))
            except NoOptimum:  # a moving head needs a schedule to be linearised at
                continue
            rows += [(first, *row) for row in _by_level(value)]
        table = pd.DataFrame(rows, columns=["first", "store", "share", "level", "unit", "per_unit", "per_mwh"])
        return table.set_index(case.time.index[table.pop("first")])

    @property
    def tables(self) -> Tables:
        is_coarse = self._path.case.time.steps < self._case.time.steps
        return {"water_values": self.table, "long_plan": self._path.table(BLOCK if is_coarse else 1)}

    def plot(self) -> "go.Figure":
        """The water values by date and level, as a plotly figure."""
        from hydromod.report.pages.long_plan import water_value_charts

        plots = [plot for chart in water_value_charts(self.summary(), self.table) for plot in chart.plots]
        return Chart(", ".join(self.expected), plots).figure()

    def save_report(self, folder: str | os.PathLike[str], table_format: str = "csv") -> Path:
        """Write summary.json, report.html, the water values and the long plan."""
        return Reported.save(self, folder, table_format)

    def _files_read(self) -> frozenset[Path]:
        return self._case.files_read

    def __repr__(self) -> str:
        return visible(f"<EndValueCuts: {len(self.cuts)} cuts, water values {self.water_values}>")

    def rule(self, name: str = "end value") -> EndValue:
        """To add to the short plant."""
        return EndValue(name=name, cuts=tuple(Cut(**cut) for cut in self.cuts))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        summary = {"format": SAVED_FORMAT, "study": "cuts", "name": self._case.name, "step": format_duration(self.step)}
        return summary | {
            key: getattr(self, key) for key in ("cuts", "expected", "water_values", "currency", "warnings")
        }

    def save(self, path: str | os.PathLike[str]) -> Path:  # type: ignore[override]
        """Write a YAML or JSON file that `end_value` reads. It replaces only a file of cuts."""
        from hydromod.data.files.document import dump_document, read_document

        require_cut_file(path := Path(path))
        if path.exists() and path.stat().st_size:
            content = read_document(path).data
            if not (isinstance(content, dict) and "cuts" in content):
                raise InputError(f"{path} is no file of cuts, and would be replaced. Choose another file name")
        return write_sealed(path, "cuts", {path.name: dump_document({"cuts": self.cuts}, path.suffix)})


def require_cut_file(path: Path) -> None:
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        raise InputError(f"a file of cuts should end in .yaml, .yml or .json, not '{path.suffix}'")


def end_value_cuts(
    plant: Plant,
    after: str | timedelta | None = None,
    step: str | timedelta | None = None,
    points: int = DEFAULT_POINTS,
    time_limit: float | None = None,
) -> EndValueCuts:
    """Solve a long plant from `points` starting contents, and give the cuts for `end_value` in a short one.

    The long plant begins where the short one ends, or `after` that long before. Its series are averaged to about
    `step`, by default so far that it solves quickly. With scenarios, the cuts are of the objective over all of them.
    """
    case = plant.case()
    check_options(options := Options(time_limit_s=time_limit))
    first = whole_steps("after", after or "0", case, 0)
    per_step = whole_steps("step", step, case, 1) if step else None
    if faults := _faults(case, first, points):
        raise InputError(faults)

    future = partial(_long_plan, time_limit, per_step)
    try:
        value = future(rest_of(case, first, future(case).path().levels_at(first / case.time.steps)) if first else case)
        cuts = value.cuts(points)
    except NoOptimum as failure:
        raise explained(failure, options) from None
    return EndValueCuts(
        cuts=[cut.model_dump(exclude_unset=True) for cut in cuts],
        expected={state.name: state.initial for state in value.states},
        water_values=cuts[0].slopes,
        step=value.case.time.step,
        currency=case.currency,
        warnings=[*_warnings(case, value), *case.reading_warnings],
        _case=case,
        _plan=future,
    )


def _by_level(value: FutureValue) -> Iterator[tuple[Any, ...]]:
    """In a closed loop, the upper lake's water comes from the lower one."""
    case, (lows, highs) = value.case.futures[0], value.ranges()
    lower = _lower_lake(case, value.states)
    for (number, state), share in product(enumerate(value.states), SHARES):
        if number == lower:
            continue
        way, level = np.eye(len(lows))[number], lows[number] + share * (highs[number] - lows[number])
        if lower is not None and state.unit == "m3":
            way[lower] = -1
        start, worth = value.initial + (level - state.initial) * way, np.nan
        if ((lows <= start) & (start <= highs))[way < 0].all() and value.is_feasible(start):
            slopes = value.cut_at(start).slopes
            worth = way @ [slopes[it.name] for it in value.states]
        mwh = state.mwh_per_unit(case)
        yield state.name, share, level, UNITS.get(state.unit, ""), worth, worth / mwh if mwh else np.nan


def _lower_lake(case: Case, states: list[State]) -> int | None:
    """Its place among the states, if two lakes have no other water than each other's."""
    lakes = [part for part in case.components.values() if isinstance(part, WaterBody)]
    numbers = [number for number, state in enumerate(states) if state.unit == "m3"]
    if len(lakes) != 2 or len(numbers) != 2 or has_inflow(case):
        return None
    return min(numbers, key=lambda number: states[number].mwh_per_unit(case))


def _long_plan(time_limit_s: float | None, per_step: int | None, case: Case) -> FutureValue:
    return FutureValue(case, time_limit_s, per_step and ceil(case.time.steps / per_step))


def _faults(case: Case, first: int, points: object) -> list[Fault]:
    faults = [
        Fault((part.section, part.name, field), "cuts cannot choose a size. Solve for it first, and give the number")
        for part in case.parts.values()
        for field in sizes_in(part)
    ]
    if isinstance(points, bool) or not isinstance(points, int) or not 1 <= points <= MOST_POINTS:
        faults.append(Fault(("points",), f"should be a whole number from 1 to {MOST_POINTS:,}, not {brief(points)}"))
    if first >= case.time.steps:
        faults.append(
            Fault(
                ("after",),
                f"should be shorter than the long plant's {format_duration(case.time.steps * case.time.step)}",
            )
        )
    if not case.states:
        faults.append(
            Fault((), "cuts need a store, or a part of your own that gives site.earlier a field as its start")
        )
    elif all(state.is_cyclic for state in case.states.values()):
        cause = "is cyclic, and cuts need a store that starts from a given content. Give it an initial one instead"
        faults.append(Fault(("components", next(iter(case.states))), cause))
    return faults


def _warnings(case: Case, value: FutureValue) -> list[str]:
    warnings = [f"{name} is cyclic, so the cuts leave it out" for name, it in case.states.items() if it.is_cyclic]
    warnings += left_out(case)
    if value.case.time.step > case.time.step:
        averaged = f"the series were averaged to steps of {value.case.time.hours:.3g}h"
        warnings.append(f"{averaged}. That blunts short peaks in price, and so tends to understate the water's value")
    if "MI" in value.problem_class:
        warnings.append("the long plan's integers were relaxed, so its units may run below their minimums")
    if value.is_linearised:
        warnings.append("heads were linearised along the long plan's own path, so the cuts are less exact far from it")
    if len(case.risk.weights) > 1:
        warnings.append("each scenario is known from the start, which overstates what the long plan can earn")
    if not value.is_feasible(value.initial):
        cause = "the long plan has no schedule from its own start"
        warnings.append(f"{cause}. Its cuts are steep, to steer the stores to levels that have one")
    return warnings
