"""Any other solver that Pyomo knows."""

import io
import math
import signal
from contextlib import nullcontext, suppress
from dataclasses import replace
from subprocess import TimeoutExpired
from typing import Any, NamedTuple, NoReturn

import numpy as np
from pyomo.common.tee import capture_output
from pyomo.environ import Objective, SolverFactory
from pyomo.environ import TerminationCondition as Ending
from pyomo.opt import SolverResults, SolverStatus

from hydromod.errors import InputError, SolverError, suggest
from hydromod.solvers.backends.duals import with_duals
from hydromod.solvers.backends.highs import solve_linear
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.export import minimised
from hydromod.solvers.compile.from_pyomo import CompiledModel
from hydromod.solvers.deadline import Deadline, OutOfTime, most_threads
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import Infeasible, Options, Solution, linear_part

_Solver = Any  # Pyomo's interfaces share no base class


class _Family(NamedTuple):
    """What is known of every Pyomo interface to one solver."""

    gap_option: str | None = None
    time_option: str | None = None  # for interfaces that drop Pyomo's own `timelimit`
    classes: tuple[str, ...] = ("LP", "MILP", "NLP", "MINLP")
    is_global: bool = False  # whether its bound and its "infeasible" hold for a problem that is not convex
    minimises: bool = False  # whether it gets the negated objective, as the bound of a maximum has the wrong sign
    threads_option: str | None = None
    stops_at_squares: bool = False  # whether its usual interfaces take no more than products of two variables
    beyond_squares: str | None = None  # the interface that does


_LINEAR, _CONTINUOUS = ("LP", "MILP"), ("LP", "NLP")
_FAMILIES = {
    "highs": _Family("mip_rel_gap", classes=_LINEAR),
    "cbc": _Family("ratioGap", classes=_LINEAR, minimises=True),
    "glpk": _Family("mipgap", classes=_LINEAR),
    "cplex": _Family("mip_tolerances_mipgap", "timelimit", threads_option="threads", stops_at_squares=True),
    "xpress": _Family("miprelstop", "timelimit", threads_option="threads"),
    "mosek": _Family("dparam.mio_tol_rel_gap", "dparam.optimizer_max_time", stops_at_squares=True),
    "gurobi": _Family(
        "MIPGap",
        "TimeLimit",
        is_global=True,
        threads_option="Threads",
        stops_at_squares=True,
        beyond_squares="gurobi_direct_minlp",
    ),
    "scip": _Family("limits/gap", is_global=True),
    "baron": _Family("EpsR", "MaxTime", is_global=True),
    "maingo": _Family(is_global=True),
    "couenne": _Family(is_global=True),
    "bonmin": _Family(),
    "ipopt": _Family(classes=_CONTINUOUS),
    "conopt": _Family(classes=_CONTINUOUS),
}
_SOLVED = (Ending.optimal, Ending.globallyOptimal, Ending.locallyOptimal)
_INTERRUPTED = (Ending.userInterrupt, Ending.resourceInterrupt)


def solve_by_name(model: CompiledModel | None, options: Options, deadline: Deadline, own_names: list[str]) -> Solution:
    name = str(options.solver).lower()
    family = next((family for key, family in _FAMILIES.items() if key in name), _Family())
    # Pyomo and the solvers under it print warnings on standard output.
    with nullcontext() if options.verbose else capture_output(io.StringIO(), capture_fd=True):
        solver = _available(name, own_names)
        if model is None:
            raise InputError(f"solver '{name}' needs the Pyomo model. Pass it as `model`.")
        if (problem_class := model.program.problem_class) not in family.classes:
            raise InputError(f"solver '{name}' cannot solve this problem, which is of class {problem_class}.")
        if family.stops_at_squares and not _is_at_most_quadratic(model):
            if family.beyond_squares is None:
                raise InputError(
                    f"solver '{name}' takes only linear and quadratic terms, and this problem has others. "
                    "Use the default solver or scip, or the piecewise formulation."
                )
            name, solver = family.beyond_squares, _available(family.beyond_squares, own_names)
        try:
            results = _run(solver, name, family, model, options, deadline)
            ending = results.solver.termination_condition
            has_point = len(results.solution) > 0 and len(results.solution(0).variable) > 0
            has_point &= ending != Ending.intermediateNonInteger  # CBC out of time, with only the relaxation
            if has_point:
                results.solver.status = SolverStatus.ok  # CPLEX calls Ctrl-C an error. The point is checked below
                model.model.solutions.load_from(results)
        except TimeoutExpired:  # Pyomo ends a program that overruns its limit
            raise OutOfTime from None
        except Exception as error:  # each interface raises its own kinds
            raise SolverError(f"solver '{name}' failed: {error}") from error

    if ending in _INTERRUPTED and not deadline.was_interrupted:  # the solver took the Ctrl-C for itself
        signal.raise_signal(signal.SIGINT)
    program = model.program
    is_trusted = program.is_linear or family.is_global
    if ending in (Ending.infeasible, Ending.infeasibleOrUnbounded, Ending.unbounded):
        _explain(name, ending, model, family, deadline)
    if not has_point:
        if ending in (Ending.maxTimeLimit, Ending.intermediateNonInteger):
            raise OutOfTime
        raise SolverError(f"solver '{name}' gave no solution. It stopped with the status '{ending}'.")

    values = np.nan_to_num(np.array([variable.value for variable in model.variables], float))
    values = np.clip(np.where(program.integer, values.round() + 0.0, values), program.lower, program.upper)
    derivatives = Derivatives(program)
    bound = _bound(results, -1 if family.minimises else model.sign) if is_trusted else None
    found = Solution("feasible", derivatives.objective(program, values), bound, values, None, name, "pyomo")
    found = with_duals(found, program, derivatives, deadline)
    if program.problem_class == "LP" and found.duals is not None:  # the duals are the proof
        return replace(found, status="optimal", bound=found.objective)
    if within_gap(found.objective, found.bound, options.gap + 1e-6):
        return replace(found, status="optimal")
    return replace(found, status="locally_optimal") if ending in _SOLVED and not program.is_linear else found


def _available(name: str, own_names: list[str]) -> _Solver:
    # Pyomo would run any other word as a program. "asl:NAME" asks for that on purpose.
    known = [*(known for known in SolverFactory if not known.startswith(("_", "hydromod"))), "bonmin", "couenne"]
    if name not in known and not name.startswith("asl:"):
        raise InputError(f"unknown solver '{name}'. {suggest(name, dict.fromkeys([*own_names, *known]))}")
    # A plain name, such as cplex, may stand for a program, where pip has installed only the library.
    for interface in (name, f"{name}_direct") if f"{name}_direct" in known else (name,):
        with suppress(Exception):  # some interfaces fail as soon as they look for their library
            solver = SolverFactory(interface)
            if solver.available(exception_flag=False):
                return solver
    raise InputError(f"solver '{name}' is not installed, or has no licence. These always work: {', '.join(own_names)}.")


def _is_at_most_quadratic(model: CompiledModel) -> bool:
    terms = [model.constraints[row].body for term in model.program.nonlinear_rows for row in term.rows]
    terms += [objective.expr for objective in model.model.component_data_objects(Objective, active=True)]
    return all(term.polynomial_degree() in (0, 1, 2) for term in terms)


def _run(
    solver: _Solver, name: str, family: _Family, model: CompiledModel, options: Options, deadline: Deadline
) -> SolverResults:
    settings: dict[str, Any] = {"tee": options.verbose, "load_solutions": False}
    if family.gap_option and model.program.integer.any() | (family.is_global and not model.program.is_linear):
        solver.options[family.gap_option] = options.gap
    if family.threads_option and most_threads():
        solver.options[family.threads_option] = most_threads()
    if math.isfinite(deadline.seconds):
        settings["timelimit"] = seconds = max(deadline.left_s, 0.01)
        if family.time_option:
            solver.options[family.time_option] = seconds
        if "glpk" in name:  # it takes whole seconds only
            settings["timelimit"] = math.ceil(seconds)
    if name.endswith("_persistent"):
        solver.set_instance(model.model)
    with minimised(model.model) if family.minimises else nullcontext():
        return solver.solve(model.model, **settings)


def _explain(name: str, ending: Ending, model: CompiledModel, family: _Family, deadline: Deadline) -> NoReturn:
    """Interfaces confuse infeasible with unbounded, and local solvers claim both without proof. HiGHS decides."""
    program = model.program
    if ending == Ending.infeasible and family.is_global:
        raise Infeasible
    solve_linear(program if program.is_linear else linear_part(program), Options(), deadline.with_grace())
    raise SolverError(f"solver '{name}' stopped with the status '{ending}', but that is not proved.")


def _bound(results: SolverResults, sign: float) -> float | None:
    bound = results.problem.upper_bound if sign > 0 else results.problem.lower_bound
    return sign * bound if isinstance(bound, int | float) and abs(bound) < 1e20 else None
