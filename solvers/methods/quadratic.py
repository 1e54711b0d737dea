"""A convex program with squares and no integers: LPs on tangents find its active set, and one linear system ends it.

HiGHS's own active-set QP solver is not used, since it can stall on large problems and fail on degenerate ones
(https://github.com/ERGO-Code/HiGHS/issues/992 and https://github.com/ERGO-Code/HiGHS/issues/2894).
"""

from dataclasses import replace

import numpy as np

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import BASIC, NONBASIC, Basis, HighsModel, Session, solve_linear
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.gap import within_gap
from hydromod.solvers.methods.active_set import PRICE_TOLERANCE, Point, is_optimum, reduced_gains, stationary_point
from hydromod.solvers.methods.tangents import Places, Quadratic, Tangents, around, grid
from hydromod.solvers.program import Floats, Options, Program, Solution, Unbounded, endless_directions

MOST_LPS = 60
_PATIENCE = 6  # LPs, after which a gap of 1e-8 will do where rows hold squares. Others get three times as many
_WIDENINGS = 4
_SETTLED = 1e-8  # the distance between a variable and the value that its price asks for, as a share of its size


def solve_quadratic(program: Program, options: Options, deadline: Deadline, session: Session | None = None) -> Solution:
    quadratic = Quadratic(program)
    model = TangentModel(quadratic, options, None if session is None else session.recall(program))
    best, bound = None, np.inf
    for number in range(MOST_LPS):
        try:
            vertex, bound = model.vertex(deadline)
        except OutOfTime:
            break
        basis = model.own_basis(vertex.values)
        point = None if basis is None else stationary_point(quadratic, basis, vertex.duals)
        exact = point if point is not None and is_optimum(quadratic, point, model.lower, model.upper) else None
        if session is not None:
            session.keep(basis._replace(values=exact.values) if basis and exact else basis)
        if exact is not None:
            return model.solution(exact, -np.inf)
        owners, points = _next_tangents(model.tangents, vertex, point)
        mended = quadratic.mended(vertex.values)
        if quadratic.meets_rows(mended):
            found = model.solution(vertex._replace(values=mended), bound)
            is_late = number >= _PATIENCE * (3 if quadratic.in_rows is None else 1)
            if (is_late or not len(owners)) and within_gap(found.objective, bound, 0.0):
                return found
            best = found if best is None or found.objective > best.objective else best
        if not len(owners):
            break
        if number == 0:
            more = grid(vertex.values[quadratic.columns])
            owners, points = np.append(owners, more[0]), np.append(points, more[1])
        model.add(owners, points)
    if best is None:
        raise OutOfTime if deadline.passed else SolverError("HiGHS's tangents did not settle. Try the solver 'ipopt'.")
    return replace(best, status="feasible", bound=max(bound, best.objective), duals=None)


def _next_tangents(tangents: Tangents, vertex: Point, stationary: Point | None) -> tuple[Places, Floats]:
    """Between where each variable is and where its price would put it, and closely around the best guess."""
    quadratic = tangents.quadratic
    y, curvature = vertex.values[quadratic.columns], 2 * quadratic.curvature(vertex.duals)
    pull, near = reduced_gains(quadratic, vertex)[quadratic.columns], _SETTLED * (1 + abs(y))
    away = np.divide(pull, curvature, out=np.zeros(len(y)), where=curvature > 0)
    is_open = (abs(away) > near) & (abs(pull) > PRICE_TOLERANCE)
    guess = y + away / 2 if stationary is None else stationary.values[quadratic.columns]
    is_moved = (abs(guess - y) > near) & is_open.any()
    # A guess that comes a second time is likely right. It is left alone unless it holds much of the gap.
    loss = pull * away * is_open
    is_open = (is_open | is_moved) & (tangents.distances(guess) > near) | (loss > loss.max() / 100)
    if quadratic.in_rows is not None:  # a square that has no price may still break its row
        is_open |= (quadratic.breaches(vertex.values) @ abs(quadratic.in_rows) > 0) & (tangents.distances(y) > near)
    spread = np.maximum(abs(away), abs(guess - y)) / 8
    is_wide = is_open & (spread > near / 8)
    wanted = (is_open, y), (is_wide, y + away / 2), (is_wide, guess - spread), (is_wide, guess + spread)
    chosen = (*wanted, (is_open & is_moved, guess))
    return np.concatenate([it.nonzero()[0] for it, _ in chosen]), np.concatenate([at[it] for it, at in chosen])


class TangentModel(HighsModel):
    """The LP on a program's tangents. It keeps its basis as more are added."""

    def __init__(self, quadratic: Quadratic, options: Options, start: Basis | None) -> None:
        program, squared = quadratic.program, quadratic.columns
        self.tangents = Tangents(quadratic, np.zeros(len(squared)) if start is None else start.values[squared])
        if start is not None:
            self.tangents.add(*around(start.values[squared]))
        self._linear = self.tangents.program()
        super().__init__(self._linear, options)
        self.highs.setOptionValue("dual_feasibility_tolerance", PRICE_TOLERANCE / 10)
        self.lower, self.upper = (each[: len(program.gain)].copy() for each in self.matrix.bounds(self._linear))
        self.lower[squared], self.upper[squared] = -np.inf, np.inf
        if start is not None:
            self.start_from(start)

    def add(self, owners: Places, points: Floats) -> None:
        tangents, count = self.tangents, len(owners)
        tangents.add(owners, points)
        # Neighbouring tangents now differ by less than HiGHS would perturb them, and undoing that is slow.
        self.highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)
        gains, entries = tangents.entries(owners, points)
        lower, upper = tangents.bounds()
        rows = np.searchsorted(self.matrix.kept, entries.indices).astype(np.int32)
        starts, old = entries.indptr[:-1].astype(np.int32), tangents.columns[:-count]
        self.highs.changeColsBounds(len(old), old, lower[:-count], upper[:-count])
        self.highs.addCols(count, gains, lower[-count:], upper[-count:], len(rows), starts, rows, entries.data)

    def vertex(self, deadline: Deadline) -> tuple[Point, float]:
        """The LP's optimum as a point of the program, and its objective, which bounds the program's."""
        if deadline.passed or not self._run(deadline):
            raise OutOfTime
        found, duals = self.highs.getSolution(), np.zeros(len(self._linear.row_lower))
        self._values, duals[self.matrix.kept] = np.array(found.col_value), found.row_dual
        return Point(self.tangents.gathered(self._values), duals), self.highs.getObjectiveValue()

    def _run(self, deadline: Deadline) -> bool:
        """Tangents that are too flat leave the LP unbounded where the program is not."""
        for widening in range(_WIDENINGS):
            try:
                return self.run(self._linear, deadline)
            except Unbounded:
                if not widening and _gains_without_limit(self.tangents.quadratic.program, deadline):
                    raise
            self.tangents.reach = self.tangents.reach * 100
            self.add(*self.tangents.outermost())
        raise SolverError("a price slope is too small to limit what is traded. Give a limit in MW.")

    def own_basis(self, x: Floats) -> Basis | None:
        """In the program's own columns: a squared one is basic if any of its tangents is."""
        tangents, self._upper = self.tangents, np.append(self.upper, np.full(len(self._values) - len(x), np.inf))
        if (basis := self.basis()) is None:
            return None
        is_basic = np.bincount(tangents.owners, basis.columns[tangents.columns] == BASIC) > 0
        basis.columns[tangents.quadratic.columns] = np.where(is_basic, BASIC, NONBASIC)
        return Basis(basis.columns[: len(x)], basis.rows, x)

    def solution(self, point: Point, bound: float) -> Solution:
        quadratic, x = self.tangents.quadratic, np.clip(point.values, self.lower, self.upper)
        objective, reduced = quadratic.objective(x), reduced_gains(quadratic, point)
        duals = self.matrix.duals(point.duals[self.matrix.kept], reduced * (abs(reduced) > PRICE_TOLERANCE))
        return Solution("optimal", objective, max(bound, objective), x, duals, "highs", "highspy")


def _gains_without_limit(program: Program, deadline: Deadline) -> bool:
    return solve_linear(endless_directions(program), Options(), deadline).objective > 1e-7
