"""Finds the states of users' parts, from what they name in `site.earlier`, by building two steps of the plant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hydromod.core import Block, Case, Component, Expression, Part, Site, Step
from hydromod.core.case import CERTAIN
from hydromod.core.edges import ARROW, PowerEdge
from hydromod.core.kinds import shipped_base
from hydromod.core.part import series_fields
from hydromod.core.site import Builder, Incoming, StepRule
from hydromod.core.state import Link, Measured
from hydromod.errors import SolverError
from hydromod.model.optimise import NoOptimum, optimise
from hydromod.model.problem import Problem, problem_of
from hydromod.solvers.program import ColumnGroup, Options, Program, RowGroup
from hydromod.spec import Array

GRID = "(grid) "  # no part's name can end in a space


def with_links(case: Case) -> Case:
    own = [part for part in case.parts.values() if shipped_base(type(part)) is None]
    if not own:
        return case
    waiting = [name for name, rule in case.rules.items() if rule.needs_states]
    whole = replace(case.scenario(0), risk=CERTAIN).without(*waiting)
    first = whole.window(0, min(whole.time.steps, 2))
    first = first.with_parts(*(_with_distinct_numbers(first.parts[part.name]) for part in own))
    problem = problem_of(replace(first, has_open_start=True))
    (builder,), links = problem.assembly.builders, dict[str, tuple[Link, ...]]()
    for part in own:
        named = [each for (name, _), each in builder.named.items() if name == part.name]
        series = _varying_series(whole.parts[part.name])
        found = [_link(each, builder.case.parts[part.name], problem, bool(series)) for each in named]
        levels = [link for link in found if link.is_level]
        if len(levels) == 1 and isinstance(part, Component) and part.has_power and not part.own_carriers():
            steps = {0, *(int(step) for values in series for step in (values.argmin(), values.argmax()))}
            trials = [_measured(whole.window(t, t + 1).futures[0], part.name, levels[0]) for t in sorted(steps)]
            found[found.index(levels[0])] = levels[0]._replace(measured=_merged(trials))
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


def _merged(trials: list[Measured | None]) -> Measured | None:
    """Of the steps where its series are at their extremes. One in which it cannot run tells no efficiency."""
    found = np.array([trial[:4] for trial in trials if trial])
    if not len(found):
        return None
    most = found.max(axis=0)
    is_steady = (np.isclose(found, most, rtol=1e-5) | (found == 0))[:, :2].all()
    return Measured._make([*most.tolist(), bool(is_steady)])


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
    gains = program.gain[group.columns]
    return link._replace(
        final_value=float(gains[-1] - gains[:-1].sum()),
        loses_both_ways=_loses_both_ways(problem, part, group),
        is_level=True,
        least=_as_field(part, link, *least, -np.inf if has_varying_series and least[0] else least[0]),
        most=_as_field(part, link, *most, np.inf if has_varying_series else most[0]),
    )


def _loses_both_ways(problem: Problem, part: Part, level: ColumnGroup) -> bool:
    """Whether a line and the one back fail to cancel in a balance of the level."""
    program, (builder,) = problem.program, problem.assembly.builders
    first_column = {id(it.block): it.first_column for it in program.column_groups if it.name == "flow_mw"}
    lines = ((line, builder.case.opposite(line)) for line in builder.case.into(part, "power"))
    pairs = [[first_column[id(builder.blocks[it.name])] for it in pair if it] for pair in lines if pair[1]]
    balances = (entries for _, entries in _first_rows(program, level) if level.first_column in entries)
    return any(abs(row.get(line, 0) + row.get(back, 0)) > 1e-9 for row in balances for line, back in pairs)


def _first_rows(program: Program, variable: ColumnGroup) -> Iterator[tuple[RowGroup, dict[int, float]]]:
    """Each constraint of a variable's block, with its first row's entries by column."""
    for rows in program.row_groups:
        if rows.block is variable.block and rows.rows.stop > rows.first_row:
            span = slice(*program.row_start[rows.first_row : rows.first_row + 2])
            yield rows, dict(zip(program.entry_column[span].tolist(), program.entry_value[span].tolist(), strict=True))


def _limits(problem: Problem, group: ColumnGroup) -> tuple[tuple[float, str], tuple[float, str]]:
    """The least and the most of a variable in step 0, each with the name of the row that sets it."""
    program, column = problem.program, group.columns.start
    sizes = {it.columns.start: it.name for it in program.column_groups if it.name.endswith("_size")}
    lows, highs = [(float(program.lower[column]), "")], [(float(program.upper[column]), "")]
    for rows, entries in _first_rows(program, group):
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
    """Gives and takes what it is told to, or else as much as it can."""

    takes = gives = ("power",)

    given_mw: float | None
    taken_mw: float | None

    def build(self, block: Block, site: Site) -> None:
        for name, flow, power_mw in (("given", site.power_out, self.given_mw), ("taken", site.power_in, self.taken_mw)):
            if power_mw is None:
                site.pay(-1e6, flow)
            elif not isinstance(flow(0), float):  # it has such a line
                site.constrain(name, partial(_equals, flow, power_mw))


def _equals(flow: StepRule, power_mw: float, t: Step) -> Expression:
    return flow(t) == power_mw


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

    def step(level: float, given_mw: float | None = 0.0, taken_mw: float | None = 0.0) -> tuple[float, float]:
        """The level after it, and the energy that came or went."""
        grid = _Grid.model_construct(name=GRID, given_mw=given_mw, taken_mw=taken_mw)
        problem = problem_of(Case(plant.time, {name: part.with_fields(**{link.field: level}), GRID: grid, **lines}))
        problem.program.integer[:] = False
        (columns,) = optimise(problem, Options()).schedules
        return float(columns[f"{name}.{link.column}"][0]), hours * abs(float(columns[f"{GRID}.power_mw"][0]))

    def rating_mw(level: float, **how: None) -> float:
        with suppress(NoOptimum):  # as where a demand empties it
            return step(level, **how)[1] / hours
        return step(middle, **how)[1] / hours

    hours, middle = plant.time.hours, (least + most) / 2
    with suppress(NoOptimum, SolverError, KeyError):
        idle, charged, discharged = step(middle)[0], 0.0, 0.0
        intake_mw = rating_mw(least, given_mw=None) if "power" in part.takes else 0.0
        output_mw = rating_mw(most, taken_mw=None) if "power" in part.gives else 0.0
        if intake_mw > 1e-6:
            level, mwh = step(middle, given_mw=intake_mw / 10)
            charged = (level - idle) / mwh
        if output_mw > 1e-6:
            level, mwh = step(middle, taken_mw=output_mw / 10)
            discharged = mwh / (idle - level) if level < idle else 0.0
        return Measured(float(f"{charged:.10g}"), float(f"{discharged:.10g}"), output_mw, intake_mw)
    return None
