"""Global bounds by SCIP."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
import pyscipopt

from hydromod.errors import InputError, SolverError
from hydromod.solvers.backends.duals import with_duals
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import finite
from hydromod.solvers.compile.presolve import linear_bounds
from hydromod.solvers.compile.replay import UnknownOperation, replay
from hydromod.solvers.deadline import Deadline, OutOfTime, run_interruptibly
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution, Unbounded, linear_part

_Term = Any  # a number, or one of PySCIPOpt's variables or expressions, which carry no types

_OPERATIONS: dict[int, Callable[..., _Term]] = {
    casadi.OP_ASSIGN: lambda a: a,
    casadi.OP_SUB: operator.sub,
    casadi.OP_MUL: operator.mul,
    casadi.OP_DIV: operator.truediv,
    casadi.OP_NEG: operator.neg,
    casadi.OP_TWICE: lambda a: 2 * a,
    casadi.OP_SQ: lambda a: a**2,
    casadi.OP_INV: lambda a: a**-1,
    casadi.OP_CONSTPOW: operator.pow,
    casadi.OP_POW: lambda a, b: a**b if isinstance(b, float) else pyscipopt.exp(b * _log(a)),
    casadi.OP_FABS: abs,
    casadi.OP_FMAX: lambda a, b: (a + b + abs(a - b)) / 2,
    casadi.OP_FMIN: lambda a, b: (a + b - abs(a - b)) / 2,
    casadi.OP_SQRT: pyscipopt.sqrt,
    casadi.OP_EXP: pyscipopt.exp,
    casadi.OP_LOG: pyscipopt.log,
    casadi.OP_SIN: pyscipopt.sin,
    casadi.OP_COS: pyscipopt.cos,
    casadi.OP_TAN: lambda a: pyscipopt.sin(a) / pyscipopt.cos(a),
    casadi.OP_TANH: lambda a: 1 - 2 / (pyscipopt.exp(2 * a) + 1),
}


def run_scip(
    program: Program,
    derivatives: Derivatives,
    options: Options,
    deadline: Deadline,
    start: Solution | None,
    stronger: tuple[Program, Floats] | None = None,
) -> Solution:
    """`stronger` is what SCIP is given instead: the program with more columns and valid rows, and the start in it."""
    try:
        if deadline.passed:
            raise OutOfTime
        given = (program, derivatives) if stronger is None else (stronger[0], Derivatives(stronger[0]))
        scip = ScipModel(*given, options, deadline)
    except OutOfTime:
        if start is None:
            raise
        return replace(start, status="feasible", notes=[*start.notes, "The time limit came before SCIP could start."])
    if start is not None:
        scip.suggest(start.values if stronger is None else stronger[1])
    if stronger is None and program.guess is not None and np.isfinite(program.guess).all():
        scip.suggest(program.guess)  # SCIP checks it
    status = scip.run(deadline)
    if status in ("inforunbd", "unbounded") and program.is_linear:
        aimless = ScipModel(linear_part(program), derivatives, options, deadline)
        status = aimless.run(deadline)
        if aimless.model.getNSols():
            raise Unbounded
    if status == "infeasible" and start is None:
        raise Infeasible
    if status in ("inforunbd", "unbounded"):
        raise SolverError("SCIP found no bound on the objective. A limit may be missing.")

    best = start
    if scip.model.getNSols():
        values = scip.best_values()[: len(program.gain)]
        objective = derivatives.objective(program, values)
        if start is None or objective > start.objective + 1e-7 * abs(start.objective):
            try:
                found = Solution("feasible", objective, None, values, None, "scip", "pyscipopt")
                found = with_duals(found, program, derivatives, deadline)
            except SolverError:
                if start is None:
                    raise
            else:
                best = found if start is None or found.objective > start.objective else start
    if best is None:
        raise OutOfTime if status == "timelimit" else SolverError(f"SCIP stopped with the status '{status}'.")
    bound = scip.bound(best.objective)
    # SCIP measures its gap at a point that may lean on its feasibility tolerance.
    proved = within_gap(best.objective, bound, options.gap + 1e-6)
    return replace(best, status="optimal" if proved else "feasible", bound=bound, solver="scip", route="pyscipopt")


class ScipModel:
    def __init__(self, program: Program, derivatives: Derivatives, options: Options, deadline: Deadline) -> None:
        self._program, self._derivatives = program, derivatives
        self.model = model = pyscipopt.Model()
        model.hideOutput(not options.verbose)
        model.setParams({"limits/gap": options.gap, "misc/catchctrlc": False})
        model.setParam("propagating/obbt/dualfeastol", 1e-7)  # at the default its LP solver prints complaints
        self._lower, self._upper = linear_bounds(program)
        self._x = x = [
            model.addVar(vtype="I" if whole else "C", lb=_side(low), ub=_side(high), obj=gain)
            for whole, low, high, gain in zip(program.integer, self._lower, self._upper, program.gain, strict=True)
        ]
        model.setMaximize()
        model.addObjoffset(program.offset)
        terms = dict(zip(derivatives.rows.tolist(), _translated(derivatives.terms.function, x, deadline), strict=True))
        start, columns, values = (getattr(derivatives.matrix, name).tolist() for name in ("indptr", "indices", "data"))
        lengths = np.diff(program.row_start)
        for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            if deadline.passed:
                raise OutOfTime
            if (row in terms or lengths[row] > 1) and (low > -math.inf or high < math.inf):  # others are bounds
                entries = range(start[row], start[row + 1])
                body = pyscipopt.quicksum(values[entry] * x[columns[entry]] for entry in entries) + terms.get(row, 0.0)
                model.addCons(pyscipopt.ExprCons(body, _side(low), _side(high)))
        self._extra_gain = None
        if program.nonlinear_gain is not None:  # SCIP's objective is linear
            self._extra_gain = model.addVar(lb=None, obj=1.0)
            model.addCons(self._extra_gain - _translated(derivatives.gain.function, x, deadline)[0] <= 0)

    def suggest(self, values: Floats) -> None:
        solution = self.model.createSol()
        for variable, value in zip(self._x, values.tolist(), strict=True):
            solution[variable] = value
        if self._extra_gain is not None:
            solution[self._extra_gain] = finite(self._derivatives.gain(values))[0]
        self.model.addSol(solution)

    def run(self, deadline: Deadline) -> str:
        self.model.setParam("limits/time", min(deadline.left_s, 1e20))
        try:
            # SCIP's differentiation library numbers every thread that it meets, and crashes after 64.
            run_interruptibly(self.model.optimizeNogil, self.model.interruptSolve, deadline, lane="scip")
        except Exception as error:  # pyscipopt raises nothing narrower
            raise SolverError(f"SCIP failed: {error}") from None
        status = self.model.getStatus()
        return "timelimit" if status == "userinterrupt" else status

    def best_values(self) -> Floats:
        solution = self.model.getBestSol()
        values = np.clip([solution[variable] for variable in self._x], self._lower, self._upper)
        return np.where(self._program.integer, values.round() + 0.0, values)

    def bound(self, objective: float) -> float | None:
        """None where SCIP has none, or where a known solution refutes it."""
        bound = self.model.getDualbound()
        if self.model.isInfinity(abs(bound)) or bound < objective - 1e-5 * max(abs(objective), 1):
            return None
        return max(bound, objective)


def _translated(function: casadi.Function, x: list[_Term], deadline: Deadline) -> list[_Term]:
    def add_in_time(one: _Term, other: _Term) -> _Term:
        """A large hill chart is thousands of terms in each step."""
        if deadline.passed:
            raise OutOfTime
        return one + other

    if deadline.passed:
        raise OutOfTime
    try:
        return replay(function, x.__getitem__, _OPERATIONS | {casadi.OP_ADD: add_in_time})
    except UnknownOperation as unknown:
        raise InputError(f"solver 'scip' cannot take the operation '{unknown.name}'. Use the default solver.") from None


def _log(argument: _Term) -> _Term:
    return math.log(argument) if isinstance(argument, float) else pyscipopt.log(argument)


def _side(limit: float) -> float | None:
    return float(limit) if math.isfinite(limit) else None
