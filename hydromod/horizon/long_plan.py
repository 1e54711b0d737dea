"""What a long plan earns, as a function of what its stores start with.

The plan is made convex: its integers are relaxed, and its heads are linearised at the optimum from its own start.
Its value is then concave in the starting contents, so each solve gives a plane that lies above it everywhere: a cut.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from time import perf_counter
from typing import Any

import numpy as np

from hydromod import solvers
from hydromod.core import Case
from hydromod.errors import InputError, SolverError
from hydromod.horizon.coarse import coarsened, even_steps
from hydromod.horizon.path import Path, travelling_m3
from hydromod.model.head.linear_laws import is_nonlinear, with_linear_laws
from hydromod.model.optimise import NoOptimum
from hydromod.model.problem import problem_of
from hydromod.model.ties import with_ties_settled
from hydromod.rules.end_value import Cut
from hydromod.solvers.program import Indices, Infeasible, Options, Program, Solution, Unbounded
from hydromod.spec import Array

MOST_STEPS, MOST_NONLINEAR_STEPS = 1500, 400
DEFAULT_POINTS = 25
_NEAREST = 0.005  # the least distance of a start from the expected one, as a share of each store's range


class FutureValue:
    """`steps` is how many the plan is averaged to. Raises `NoOptimum` where no start has a schedule."""

    def __init__(
        self, case: Case, time_limit_s: float | None = None, steps: int | None = None, at_fixed_head: bool = False
    ) -> None:
        from hydromod.solvers.compile.linearisation import elastic

        self._began, self._options = perf_counter(), Options(time_limit_s=time_limit_s)
        case = replace(case, formulation="exact", approximations={}, has_open_start=True)
        most_steps = MOST_NONLINEAR_STEPS if is_nonlinear(case) else MOST_STEPS
        self.case = coarsened(case, steps or even_steps(case.time.steps, most_steps))
        if at_fixed_head:
            with suppress(InputError):  # such as tunnels in a loop
                self.case = with_linear_laws(self.case, "fixed")
        self.states = [state for state in self.case.futures[0].states.values() if not state.is_cyclic]
        self._problem, self._session = problem_of(self.case), solvers.Session()
        program = self._problem.program
        self.problem_class, self.is_linearised = program.problem_class, not program.fits_highs
        self._rows = self._incoming_rows(program)
        try:
            linear = program if program.fits_highs else _linearised(program, self._left())
        except (Infeasible, Unbounded) as error:
            raise NoOptimum(self._problem, isinstance(error, Unbounded)) from None
        # A start from which the plan has no schedule pays dearly to become one that has, which gives a steep cut.
        # So may a tangent be broken, far from where it was drawn.
        self._first_slack = len(linear.gain)
        tangents = [term.rows for term in program.nonlinear_rows if self.is_linearised]
        linear = elastic(linear, np.concatenate([self._rows.ravel(), *tangents]))
        self._linear = replace(linear, integer=np.zeros_like(linear.integer))

    def _incoming_rows(self, program: Program) -> Indices:
        """Those that fix each level, by scenario. Any other start, such as a ramp's, is left free: it is not known."""
        row_of = {(id(group.block), group.name): group.first_row for group in program.row_groups}
        columns_of = {(id(group.block), group.name): group.columns for group in program.column_groups}
        rows = np.zeros((len(self.states), len(self.case.futures)), int)
        for scenario, builder in enumerate(self._problem.assembly.builders):
            levels = [id(state.stored(builder.blocks[state.part])) for state in self.states]
            for key, incoming in builder.incoming.items():
                block = builder.blocks[incoming.part.name]
                row = row_of[id(block), f"{incoming.name}_is"]
                if key in levels:
                    rows[levels.index(key), scenario] = row
                    continue
                own = [name for name in builder.model.names(block) if getattr(block, name) is incoming.values]
                span = columns_of.get((id(block), own[0])) if own else None
                program.row_lower[row] = -np.inf if span is None else program.lower[span].min()
                program.row_upper[row] = np.inf if span is None else program.upper[span].max()
        return rows

    def _left(self) -> Options:
        return self._options.after(self._began)

    def _solve(self, start: Array) -> Solution:
        shift = np.zeros(len(self._linear.row_lower))
        shift[self._rows] = ((start - self.initial) / self._scales)[:, None]
        program = replace(
            self._linear, row_lower=self._linear.row_lower + shift, row_upper=self._linear.row_upper + shift
        )
        try:
            return solvers.solve(program, self._left(), self._session)
        except (Infeasible, Unbounded) as error:
            raise NoOptimum(self._problem, isinstance(error, Unbounded)) from None

    @property
    def initial(self) -> Array:
        return np.array([state.initial for state in self.states])

    @property
    def _scales(self) -> Array:
        return np.array([state.scale for state in self.states])

    def is_feasible(self, start: Array) -> bool:
        return bool(self._solve(start).values[self._first_slack :].max(initial=0) < 1e-6)

    def path(self) -> Path:
        """What it does from its own start, as the mean over its scenarios."""
        solution, problem, weights = self._solve(self.initial), self._problem, self.case.risk.weights
        duals = _duals(solution)
        solution = with_ties_settled(problem, self._linear, solution, self._left(), self._session)
        schedules = problem.schedules(
            replace(solution, values=solution.values[: len(problem.program.gain)], duals=None)
        )
        worth = _worth_to_later_steps(problem.program, duals)
        columns_of = {(id(group.block), group.name): group.columns for group in problem.program.column_groups}
        path = Path(self.case, {}, {}, {}, {}, {})
        for state in self.states:
            blocks = [builder.blocks[state.part] for builder in problem.assembly.builders]
            levels = np.average([columns[state.key] for columns in schedules], axis=0, weights=weights)
            path.levels[state.name] = np.append(state.initial, levels).clip(min=min(np.min(state.least), 0))
            values = [worth[columns_of[id(block), state.variable]] for block in blocks]
            path.values[state.name] = np.sum(values, axis=0) / state.scale
            path.usual_values[state.name] = float(abs(path.values[state.name]).mean())
            path.travelling[state.name] = travelling_m3(state, self.case.futures[0], schedules[0])
        for name in (name for name, part in self.case.components.items() if part.has_power):
            path.powers_mw[name] = np.average([it[f"{name}.power_mw"] for it in schedules], axis=0, weights=weights)
        return path

    def cut_at(self, start: Array) -> Cut:
        solution = self._solve(start)
        slopes = _duals(solution)[self._rows].sum(axis=1) / self._scales + 0.0
        return Cut.of(solution.objective - float(slopes @ start), zip(self.states, slopes, strict=True))

    def cuts(self, points: int = DEFAULT_POINTS, bends: int = 0) -> list[Cut]:
        """One from each start, but for those that repeat another. A cliff between two starts would be missed, so
        some more are made at the cuts' nearest bend on either side."""
        found: list[Cut] = []

        def add(start: Array) -> bool:
            cut = self.cut_at(start)
            is_new = not any(np.allclose(self._slopes(cut), self._slopes(it), rtol=1e-7, atol=0) for it in found)
            if is_new:
                found.append(cut)
            return is_new

        for start in islice(self._starts(points), points):
            add(start)
        for limits in self.ranges():
            for _ in range(bends):
                if not add(self._first_bend(found, limits)):
                    break
        return found

    def _slopes(self, cut: Cut) -> Array:
        slopes = cut.slopes
        return np.array([slopes[state.name] for state in self.states])

    def _first_bend(self, cuts: list[Cut], towards: Array) -> Array:
        """Where the first cut, which is from the plan's own start, gives way to another."""
        slopes, way = np.array([self._slopes(cut) for cut in cuts]), towards - self.initial
        heights, rates = [cut.constant for cut in cuts] + slopes @ self.initial, slopes @ way
        sinks = rates < rates[0]
        return self.initial + way * ((heights - heights[0])[sinks] / (rates[0] - rates[sinks])).min(initial=1)

    def ranges(self) -> tuple[Array, Array]:
        """Of the levels at the start. One that has no limit is taken to stay near."""
        near = np.maximum(abs(self.initial), 1)
        lows, highs = np.array([(state.least[0], state.most[0]) for state in self.states], float).T
        return np.where(np.isinf(lows), self.initial - near, lows), np.where(
            np.isinf(highs), self.initial + near, highs
        )

    def _starts(self, points: int) -> Iterator[Array]:
        """The plan's own, then pairs on either side of it, from the limits in to where a short plan will end."""
        lows, highs = self.ranges()
        random = np.random.default_rng(0)
        yield self.initial
        for number, reach in enumerate(np.geomspace(1, max(_NEAREST, 2 / points**2), points // 2)):
            way = random.uniform(-1, 1, len(lows)) if number % 2 else np.ones(len(lows))
            for sign in (1, -1):
                yield np.clip(self.initial + sign * reach * way / abs(way).max() * (highs - lows), lows, highs)


def _linearised(program: Program, options: Options) -> Program:
    from hydromod.solvers.methods.relaxation import linearised_at_optimum  # which loads CasADi

    return linearised_at_optimum(program, options)


def _duals(solution: Solution) -> Array:
    if solution.duals is None:
        raise SolverError("the time limit was reached before the long plan was solved")
    return solution.duals


def _worth_to_later_steps(program: Program, duals: Array) -> Array:
    """By column: what one more of it would add through the rows of later steps, whichever those are."""
    row_steps, column_steps = np.full(len(program.row_lower), -1), np.full(len(program.gain), np.inf)
    for rows in (rows for rows in program.row_groups if _is_by_step(rows.index)):
        row_steps[rows.rows] = rows.index
    for columns in (columns for columns in program.column_groups if _is_by_step(columns.index)):
        column_steps[columns.columns] = columns.index
    entry_row = program.entry_row
    is_later = row_steps[entry_row] > column_steps[program.entry_column]
    worth = -1.0 * is_later * duals[entry_row] * program.entry_value
    return np.bincount(program.entry_column, worth, len(program.gain)).astype(float)


def _is_by_step(index: Any) -> bool:
    return index is not None and len(index) > 0 and isinstance(index[0], int | np.integer)


def rest_of(case: Case, first: int, levels: Mapping[str, float]) -> Case:
    """The plan from a step on. Its waterways start empty, as a cut counts water in transit as arrived."""
    return with_waterways(case.window(first, case.time.steps).starting_at(levels), in_transit_m3s=0.0)


def left_out(case: Case) -> list[str]:
    """Warnings of users' states that have no value in a cut."""
    links = ((name, link) for name, own in case.links.items() for link in own if link.owner == name and not link.field)
    return [
        f"{name}.{link.column} has no end value, as site.earlier gets no plain field for it" for name, link in links
    ]


def with_waterways(case: Case, **fields: object) -> Case:
    return case.with_parts(*(edge.with_fields(**fields) for edge in case.edges.values() if vars(edge).get("delay")))
