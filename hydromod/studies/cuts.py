"""End values for a short plan, from a long one."""

import os
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from hydromod.core import Case
from hydromod.core.sizing import sizes_in
from hydromod.errors import Fault, InputError
from hydromod.horizon.long_plan import DEFAULT_POINTS, FutureValue, left_out, rest_of
from hydromod.horizon.rolling import whole_steps
from hydromod.model.optimise import NoOptimum
from hydromod.model.solve import explained
from hydromod.plant import Plant
from hydromod.report.output.seal import write_sealed
from hydromod.rules import EndValue
from hydromod.rules.end_value import Cut
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options
from hydromod.spec import brief, format_duration

MOST_POINTS = 10_000


@dataclass(frozen=True)
class EndValueCuts:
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

    def rule(self, name: str = "end value") -> EndValue:
        """To add to the short plant."""
        return EndValue(name=name, cuts=tuple(Cut(**cut) for cut in self.cuts))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {**vars(self), "step": format_duration(self.step)}

    def save(self, path: str | os.PathLike[str]) -> Path:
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
    first, per_step = whole_steps("after", after or "0", case, 0), step and whole_steps("step", step, case, 1)
    if faults := _faults(case, first, points):
        raise InputError(faults)

    def future(of: Case) -> FutureValue:
        return FutureValue(of, time_limit, -(-of.time.steps // per_step) if per_step else None)

    try:
        value = future(rest_of(case, first, future(case).path()) if first else case)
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
    )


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
        warnings.append(f"{averaged}. That hides shorter peaks in price, and so tends to understate the water's value")
    if "MI" in value.problem_class:
        warnings.append("the long plan's integers were relaxed, so its units may run below their minimums")
    if value.is_linearised:
        warnings.append("heads were linearised along the long plan's own path, so the cuts are less exact far from it")
    if len(case.risk.weights) > 1:
        warnings.append("each scenario is known from the start, which overstates what the long plan can earn")
    if not value.is_feasible():
        warnings.append("the long plan has no schedule from its own start. The steep cuts lead to starts that have one")
    return warnings
