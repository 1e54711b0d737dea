"""Finds the states of users' parts, from what they name in `site.earlier`, by building one step of the plant."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod.core import Block, Case, Component, Part, Site
from hydromod.core.case import CERTAIN
from hydromod.core.edges import ARROW, PowerEdge
from hydromod.core.part import series_fields, shipped_base
from hydromod.core.site import Builder, Incoming
from hydromod.core.state import Link, Measured
from hydromod.errors import SolverError
from hydromod.model.optimise import NoOptimum, optimise
from hydromod.model.problem import Problem, problem_of
from hydromod.solvers.program import ColumnGroup, Options
from hydromod.spec import Array

GRID = "(grid) "  # no part's name can end in a space


def with_links(case: Case) -> Case:
    own = [part for part in case.parts.values() if shipped_base(type(part)) is None]
    if not own:
        return case
    whole = replace(case.scenario(0), risk=CERTAIN)
    waiting = [name for name, rule in case.rules.items() if rule.needs_states]
    step = whole.without(*waiting).window(0, 1)
    step = step.with_parts(*(_with_distinct_numbers(step.parts[part.name]) for part in own))
    problem = problem_of(replace(step, has_open_start=True))
    (builder,), links = problem.assembly.builders, dict[str, tuple[Link, ...]]()
    for part in own:
        named = [each for (name, _), each in builder.named.items() if name == part.name]
        series = _varying_series(whole.parts[part.name])
        found = [_link(each, builder.case.parts[part.name], problem, bool(series)) for each in named]
        levels = [link for link in found if link.is_level]
        if len(levels) == 1 and isinstance(part, Component) and part.has_power:
            measured = _measured(builder.case, part.name, levels[0])
            if measured and waiting:
                others = (_measured(whole.window(t, t + 1), part.name, levels[0]) for t in _extremes(series))
                is_steady = all(other and np.allclose(other[:2], measured[:2], rtol=1e-6) for other in others)
                measured = measured._replace(is_steady=is_steady)
            found[found.index(levels[0])] = levels[0]._replace(measured=measured)
        if found:
            links[part.name] = tuple(found)
    return replace(case, links=links)


def _with_distinct_numbers(part: Part) -> Part:
    """So that the very object which `earlier` is handed tells its field, even where two fields are equal."""
    fields = type(part).model_fields
    numbers = {name: value for name, value in part if isinstance(value, int | float) and not isinstance(value, bool)}
    return part.with_fields(
        **{name: float(repr(value)) for name, value in numbers.items() if fields[name].annotation is not int}
    )


def _varying_series(part: Part) -> list[Array]:
    series = (getattr(part, field) for field in series_fields(type(part)))
    return [values for values in series if isinstance(values, np.ndarray) and np.ptp(values) != 0]


def _extremes(series: list[Array]) -> set[int]:
    return {int(step) for values in series for step in (values.argmin(), values.argmax())}


def _column_of(values: Any, builder: Builder) -> tuple[str, str]:
    for name, block in builder.blocks.items():
        for column in builder.model.names(block):
            if getattr(block, column) is values:
                return name, column
    return "", ""


def _link(incoming: Incoming, part: Part, problem: Problem, has_varying_series: bool) -> Link:
    builder, program = problem.assembly.builders[0], problem.program
    owner, column = _column_of(incoming.values, builder)
    fields = [name for name, value in part if value is incoming.before]
    link = Link(owner, column, fields[0] if owner and len(fields) == 1 else "")
    block = builder.blocks[part.name]
    group = next((it for it in program.column_groups if it.block is block and it.name == column), None)
    if group is None or owner != part.name or not link.field or program.integer[group.columns].any():
        return link
    least, most = _limits(problem, group)
    return link._replace(
        is_level=True,
        least=_as_field(part, link, *least, -np.inf if has_varying_series and least[0] else least[0]),
        most=_as_field(part, link, *most, np.inf if has_varying_series else most[0]),
    )


def _limits(problem: Problem, group: ColumnGroup) -> tuple[tuple[float, str], tuple[float, str]]:
    """The least and the most of a variable in step 0, each with the name of the row that sets it."""
    program, column = problem.program, group.columns.start
    sizes = {it.columns.start: it.name for it in program.column_groups if it.name.endswith("_size")}
    lows, highs = [(float(program.lower[column]), "")], [(float(program.upper[column]), "")]
    for rows in (each for each in program.row_groups if each.block is group.block and each.rows.stop > each.first_row):
        span = slice(*program.row_start[rows.first_row : rows.first_row + 2])
        entries = dict(zip(program.entry_column[span].tolist(), program.entry_value[span].tolist(), strict=True))
        factor = entries.pop(column, 0.0)
        if factor and not entries:
            low, high = sorted((program.row_lower[rows.first_row] / factor, program.row_upper[rows.first_row] / factor))
            lows.append((float(low), rows.name))
            highs.append((float(high), rows.name))
        elif factor and len(entries) == 1 and (size := next(iter(entries))) in sizes and entries[size] == -factor:
            highs.append((float(program.upper[size]), sizes[size].removesuffix("_size")))
    return max(lows), min(highs, key=lambda high: (high[0], not high[1]))


def _as_field(part: Part, link: Link, limit: float, row: str, otherwise: float) -> str | float:
    """A limit is followed through every step if it is a field."""
    numbers = {name: value for name, value in part if isinstance(value, float | np.ndarray) and name != link.field}
    equal = [name for name, value in numbers.items() if np.ndim(value) <= 1 and np.ravel(value)[0] == limit]
    if row in equal:
        return row
    return equal[0] if limit and len(equal) == 1 else otherwise


class _Grid(Component, abstract=True):
    """Takes and gives what it is told to. With no `taken_mw`, it takes all that it can get."""

    takes = gives = ("power",)

    given_mw: float
    taken_mw: float | None

    def build(self, block: Block, site: Site) -> None:
        if site.case.out_of(self, "power"):
            site.constrain("given", lambda t: site.power_out(t) == self.given_mw)
        if self.taken_mw is None:
            site.earn(lambda t: 1e6 * site.power_in(t))
        elif site.case.into(self, "power"):
            site.constrain("taken", lambda t: site.power_in(t) == self.taken_mw)


def _measured(plant: Case, name: str, link: Link) -> Measured | None:
    """From single steps of the part alone. None where it cannot be run so, as when it reads another part."""
    part = plant.components[name]
    least, most = (
        float(np.ravel(getattr(part, it))[0]) if isinstance(it, str) else it for it in (link.least, link.most)
    )
    if not np.isfinite(most - least) or most <= least:
        return None
    ends = [(GRID, name)] * ("power" in part.takes) + [(name, GRID)] * ("power" in part.gives)
    lines = {ARROW.join(pair): PowerEdge.model_construct(name=ARROW.join(pair)) for pair in ends}
    middle, small_mw = (least + most) / 2, (most - least) / 1e3 / plant.time.hours

    def step(level: float, given_mw: float = 0.0, taken_mw: float | None = 0.0) -> tuple[float, float, float]:
        """The level after it, the money, and the power that left."""
        grid = _Grid.model_construct(name=GRID, given_mw=given_mw, taken_mw=taken_mw)
        problem = problem_of(Case(plant.time, {name: part.with_fields(**{link.field: level}), GRID: grid, **lines}))
        problem.program.integer[:] = False
        found = optimise(problem, Options())
        (columns,) = found.schedules
        return (
            float(columns[f"{name}.{link.column}"][0]),
            found.solution.objective,
            float(columns[f"{GRID}.power_mw"][0]),
        )

    with suppress(NoOptimum, SolverError, KeyError):
        idle_level, idle_money, _ = step(middle)
        is_valued = abs(step(1.01 * middle - 0.01 * least)[1] - idle_money) > 1e-9
        rating_mw = step(most, taken_mw=None)[2] if "power" in part.gives else 0.0
        charged = discharged = wear = 0.0
        mwh = small_mw * plant.time.hours
        if "power" in part.takes:
            charged = (step(middle, given_mw=small_mw)[0] - idle_level) / mwh
        if rating_mw > small_mw:
            level, money, _ = step(middle, taken_mw=small_mw)
            discharged, wear = mwh / (idle_level - level) if level < idle_level else 0.0, (idle_money - money) / mwh
        return Measured(round(charged, 9), round(discharged, 9), round(rating_mw, 9), round(wear, 6), is_valued)
    return None
