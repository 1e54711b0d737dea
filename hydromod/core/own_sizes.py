"""A field of a user's component that is given as a size. Its `build` sees the variable, and its `audit` the number."""

from typing import Any

from hydromod.core.case import Case
from hydromod.core.check import Check
from hydromod.core.part import Part, series_fields
from hydromod.core.site import Site
from hydromod.core.sizing import Size
from hydromod.core.solved import Solved
from hydromod.core.state import State
from hydromod.spec import Array


class _Level:
    """A size in the place of a series: the same in every step."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable

    def __getitem__(self, step: Any) -> Any:
        return self._variable


def sizes_of(part: Part, case: Case) -> dict[str, Size]:
    return case.own_sizes.get(part.name, {})


def declare(site: Site) -> None:
    block = site.block(site.part)
    for field, size in sizes_of(site.part, site.case).items():
        held = [state.initial for state in site.part.states(site.case) if state.size and state.size[1] == field]
        size.declare(block, site, least=max(held, default=0.0), name=f"{field}_size")


def with_variables(part: Part, site: Site) -> Part:
    variables = {field: getattr(site.block(part), f"{field}_size") for field in sizes_of(part, site.case)}
    if not variables:
        return part
    series = series_fields(type(part))
    return part.with_fields(**{field: _Level(it) if field in series else it for field, it in variables.items()})


def _levels_to_keep(part: Part, case: Case) -> list[State]:
    if not (case.keeps_levels and part.section == "components" and part.name in case.links):
        return []
    is_tank = bool(case.components[part.name].own_carriers())
    return [it for it in part.states(case) if (it.storing or is_tank) and it.name not in case.valued_states]


def keep_levels(site: Site) -> None:
    def keep(state: State) -> None:
        stored = state.stored(site.block(state.part))
        site.constrain(f"{state.column}_kept", lambda t: stored[t] >= state.initial, site.steps[-1:])

    for state in _levels_to_keep(site.case.parts[site.part.name], site.case) if site.case.links else ():
        keep(state)


def columns(part: Part, solved: Solved) -> dict[str, Array]:
    """The part's own, with each size under its field's name."""
    found = part.schedule(solved)
    for field in sizes_of(part, solved.case):
        found = {name: values for name, values in found.items() if name != f"{field}_size"}
        found[field] = solved[f"{field}_size"]
    return found


def with_numbers(part: Part, check: Check) -> Part:
    chosen, series = {field: check.of(part)[field] for field in sizes_of(part, check.case)}, series_fields(type(part))
    return part.with_fields(**{field: it if field in series else float(it[0]) for field, it in chosen.items()})


def audit(check: Check) -> None:
    for field, size in sizes_of(check.part, check.case).items():
        size.audit(check, field, term=f"size of {field}")
    for state in _levels_to_keep(check.part, check.case):
        check.at_least(f"the final {state.column}", check[state.column][-1], state.initial)
