"""What a long plan earns, as a function of what its stores start with.

The plan is made convex: its integers are relaxed, and its heads are linearised at the optimum from its own start.
Its value is then concave in the starting contents, so each solve gives a plane that lies above it everywhere: a cut.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from time import perf_counter

import numpy as np

from hydromod import solvers
from hydromod.core import Case
from hydromod.errors import SolverError
from hydromod.horizon.coarse import coarsened
from hydromod.horizon.stage import Stage
from hydromod.model.head.formulation import is_nonlinear
from hydromod.model.optimise import NoOptimum
from hydromod.model.problem import problem_of
from hydromod.rules.end_value import Cut, EndValue
from hydromod.solvers.program import Indices, Infeasible, Options, Program, Solution, Unbounded
from hydromod.spec import Array

END_VALUE = "(end value) "  # no part's name can end in a space
MOST_STEPS, MOST_NONLINEAR_STEPS = 1500, 400
DEFAULT_POINTS = 25
_NEAREST = 0.005  # the least distance of a start from the expected one, as a share of each store's range


class FutureValue:
    """`steps` is how many the plan is averaged to. Raises `NoOptimum` where no start has a schedule."""

    def __init__(self, case: Case, time_limit_s: float | None = None, steps: int | None = None) -> None:
        from hydromod.solvers.compile.linearisation import elastic
        from hydromod.solvers.methods.relaxation import linearised_at_optimum  # which loads CasADi

        self._began, self._options = perf_counter(), Options(time_limit_s=time_limit_s)
        self._given, case = case, replace(case, formulation="exact", approximations={}, has_open_start=True)
        most_steps = MOST_NONLINEAR_STEPS if is_nonlinear(case) else MOST_STEPS
        self.case = coarsened(case, steps or -(-case.time.steps // -(-case.time.steps // most_steps)))
        self.states = [state for state in self.case.futures[0].states.values() if not state.is_cyclic]
        self._problem, self._session = problem_of(self.case), solvers.Session()
        program = self._problem.program
        self.problem_class, self.is_linearised = program.problem_class, not program.fits_highs
        self._rows = self._incoming_rows(program)
        try:
            linear = program if program.fits_highs else linearised_at_optimum(program, self._left())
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

    def is_feasible(self) -> bool:
        """From its own start."""
        return bool(self._solve(self.initial).values[self._first_slack :].max(initial=0) < 1e-6)

    def path(self) -> dict[str, Array]:
        """Each store's expected content from its own start, after 0, 1, 2, ... of the steps that were given."""
        self._problem.load(self._solve(self.initial).values[: len(self._problem.program.gain)])
        assembly, steps = self._problem.assembly, self._given.time.steps
        ends, found = np.linspace(0, steps, self.case.time.steps + 1), {}
        for state in self.states:
            levels = [assembly.model.value(each.blocks[state.part], state.column) for each in assembly.builders]
            mean = np.average(levels, axis=0, weights=self.case.risk.weights)
            found[state.name] = np.interp(np.arange(steps + 1), ends, [state.initial, *mean])
            found[state.name] = found[state.name].clip(min=min(np.min(state.least), 0))
        return found

    def cut_at(self, start: Array) -> Cut:
        solution = self._solve(start)
        if solution.duals is None:
            raise SolverError("the time limit was reached before the cuts were found")
        slopes = solution.duals[self._rows].sum(axis=1) / self._scales + 0.0
        by_unit: dict[str, dict[str, float]] = {}
        for state, slope in zip(self.states, slopes, strict=True):
            by_unit.setdefault(f"per_{state.unit}", {})[state.name] = float(slope)
        return Cut(constant=solution.objective - float(slopes @ start), **dict(sorted(by_unit.items())))

    def cuts(self, points: int = DEFAULT_POINTS) -> list[Cut]:
        """One from each start, but for those that repeat another."""
        found: list[Cut] = []
        for start in islice(self._starts(points), points):
            cut = self.cut_at(start)
            if not any(
                np.allclose(list(cut.slopes.values()), list(it.slopes.values()), rtol=1e-7, atol=0) for it in found
            ):
                found.append(cut)
        return found

    def _starts(self, points: int) -> Iterator[Array]:
        """The plan's own, then pairs on either side of it, from the limits in to where a short plan will end."""
        near = np.maximum(abs(self.initial), 1)  # for a level that has no limit
        lows = np.array([state.least[0] for state in self.states], float)
        highs = np.array([state.most[0] for state in self.states], float)
        lows, highs = (
            np.where(np.isinf(lows), self.initial - near, lows),
            np.where(np.isinf(highs), self.initial + near, highs),
        )
        random = np.random.default_rng(0)
        yield self.initial
        for number, reach in enumerate(np.geomspace(1, _NEAREST, points // 2)):
            way = random.uniform(-1, 1, len(lows)) if number % 2 else np.ones(len(lows))
            for sign in (1, -1):
                yield np.clip(self.initial + sign * reach * way / abs(way).max() * (highs - lows), lows, highs)


class LongPlan:
    """An end value from a coarse plan of all that follows a stage."""

    def __init__(self, whole: Case) -> None:
        self._whole = whole
        self._path: dict[str, Array] | None = None
        self.time_limit_s: float | None = None

    def valued(self, stage: Stage) -> Stage:
        """With cuts in place of its own final values, which the plan of the rest has at the true end."""
        if self._path is None:
            self._path = FutureValue(self._whole, self.time_limit_s).path()
        rest = rest_of(self._whole, stage.stop, self._path)
        cuts = EndValue.model_construct(name=END_VALUE, cuts=tuple(FutureValue(rest, self.time_limit_s).cuts()))
        case = stage.case.without(*(name for name, rule in stage.case.rules.items() if rule.valued_names))
        return stage.with_case(_with_waterways(case, counts_at_end=True).with_parts(cuts))


def rest_of(case: Case, first: int, path: Mapping[str, Array]) -> Case:
    """The plan from a step of its path on. Its waterways start empty, as a cut counts water in transit as arrived."""
    rest = case.window(first, case.time.steps).starting_at({name: float(it[first]) for name, it in path.items()})
    return _with_waterways(rest, in_transit_m3s=0.0)


def left_out(case: Case) -> list[str]:
    """Warnings of users' states that have no value in a cut."""
    links = ((name, link) for name, own in case.links.items() for link in own if link.owner == name and not link.field)
    return [
        f"{name}.{link.column} has no end value, as site.earlier gets no plain field for it" for name, link in links
    ]


def _with_waterways(case: Case, **fields: object) -> Case:
    return case.with_parts(*(edge.with_fields(**fields) for edge in case.edges.values() if vars(edge).get("delay")))
