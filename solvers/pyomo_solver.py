"""Our solvers for any Pyomo model, as `SolverFactory("hydromod")`."""

import math
import re
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from time import perf_counter
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.core import Constraint, Objective, SymbolMap, maximize, minimize
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.opt import OptSolver, SolutionStatus, SolverResults
from pyomo.opt import TerminationCondition as Ending
from pyomo.util.vars_from_expressions import get_vars_from_components

from hydromod.errors import InputError, SolverError, suggest
from hydromod.solvers.compile.from_pyomo import CompiledModel, compile_model
from hydromod.solvers.deadline import OutOfTime
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution, Unbounded
from hydromod.solvers.selection import CLASSES, solve

_OPTIONS = ("solver", "gap", "time_limit")
_ENDINGS = {"optimal": Ending.optimal, "locally_optimal": Ending.locallyOptimal}


class Solve(NamedTuple):
    solution: Solution
    values: dict[int, float]  # by the id of each variable
    data: int  # a hash of the model's numbers at the time


last_solves: WeakKeyDictionary[Any, Solve] = WeakKeyDictionary()  # by model, for `plant.result_from`


def data_of(program: Program) -> int:
    arrays = (program.gain, program.lower, program.upper, program.row_lower, program.row_upper, program.entry_value)
    return hash(tuple(each.tobytes() for each in arrays))


def leave_solution(compiled: CompiledModel, solution: Solution, data: int) -> None:
    """After `plant.solve(model=)`, so that the model holds no duals of an earlier solve beside its new values."""
    model, results = compiled.model, SolverResults()
    wanted = {name for name, _ in active_import_suffix_generator(model)}
    last_solves[model] = Solve(solution, _add_solution(results, compiled, solution, wanted), data)
    getattr(model, "solutions", ModelSolutions(model)).load_from(results)


class PyomoSolver:
    """Its `options` are `solver`, `gap` and `time_limit`, as in `plant.solve`."""

    name = type = "hydromod"

    def __init__(self, options: Mapping[str, Any] | None = None, solver: str | None = None) -> None:
        self.options = Bunch(**dict(options or {}), **({"solver": solver} if solver else {}))

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(number) for number in re.findall("[0-9]+", version("hydromod")))

    def warm_start_capable(self) -> bool:
        return False

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        self.options.update(OptSolver._options_string_to_dict(options) if isinstance(options, str) else options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """It holds nothing between solves."""

    def solve(
        self,
        model: Any,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        suffixes: Sequence[str] = (),
        keepfiles: bool = False,
        symbolic_solver_labels: bool = False,
    ) -> SolverResults:
        """The last two have no effect, since no file is written. Where there is no solution, the results say why."""
        began, chosen = perf_counter(), self._options(options or {}, timelimit, tee)
        if not (hasattr(model, "is_constructed") and model.is_constructed()):
            raise InputError("solve takes a ConcreteModel or a block. Of an AbstractModel, call create_instance first")
        compiled, solution, results = compile_model(model), None, SolverResults()
        try:
            solution = solve(compiled.program, chosen)
            ending, message = _ending(solution, chosen), " ".join(solution.notes)
        except (Infeasible, Unbounded) as proof:
            ending = Ending.infeasible if isinstance(proof, Infeasible) else Ending.unbounded
            message = f"the model is {ending}"
        except SolverError as error:
            ending, message = Ending.maxTimeLimit if isinstance(error, OutOfTime) else Ending.error, str(error)
        results.solver.name = f"hydromod:{solution.solver}" if solution else self.name
        results.solver.termination_condition, results.solver.message = ending, message
        results.solver.status = Ending.to_solver_status(ending)
        results.solver.wallclock_time = perf_counter() - began
        _describe(results, compiled, solution)
        last_solves.pop(model, None)
        if solution is not None:
            wanted = {*suffixes, *(name for name, _ in active_import_suffix_generator(model))}
            values = _add_solution(results, compiled, solution, wanted)
            last_solves[model] = Solve(solution, values, data_of(compiled.program))
            if load_solutions:
                getattr(model, "solutions", ModelSolutions(model)).load_from(results)
                results.solution.clear()
        return results

    def _options(self, given: Mapping[str, Any], timelimit: float | None, tee: bool) -> Options:
        options: dict[str, Any] = {**self.options, **given, **({} if timelimit is None else {"time_limit": timelimit})}
        for name in options.keys() - set(_OPTIONS):
            raise InputError(f"the solver hydromod has no option '{name}'. {suggest(name, _OPTIONS)}")
        solver = options.get("solver")
        if solver is not None and str(solver).lower() not in CLASSES:
            raise InputError(f"hydromod has no solver '{solver}'. {suggest(solver, CLASSES)}")
        return Options(solver, options.get("gap", Options.gap), options.get("time_limit"), tee)


def _ending(solution: Solution, options: Options) -> Ending:
    return _ENDINGS.get(solution.status, Ending.feasible if options.time_limit_s is None else Ending.maxTimeLimit)


def _describe(results: SolverResults, compiled: CompiledModel, solution: Solution | None) -> None:
    program, problem = compiled.program, results.problem
    problem.name, problem.sense = compiled.model.name, maximize if compiled.sign > 0 else minimize
    problem.number_of_variables, problem.number_of_constraints = len(program.gain), len(program.row_lower)
    problem.number_of_integer_variables, problem.number_of_objectives = int(program.integer.sum()), 1
    if solution is not None:
        bound = math.inf if solution.bound is None else solution.bound
        problem.lower_bound, problem.upper_bound = sorted(
            compiled.sign * float(it) for it in (solution.objective, bound)
        )


def _add_solution(
    results: SolverResults, compiled: CompiledModel, solution: Solution, suffixes: set[str]
) -> dict[int, float]:
    """Gives the values. A variable that nothing uses gets none, as from Pyomo's other solvers."""
    entry, symbols = results.solution.add(), SymbolMap()
    used = set(map(id, get_vars_from_components(compiled.model, (Constraint, Objective), False, active=True)))
    entry.status = SolutionStatus(_ENDINGS.get(solution.status, Ending.feasible).value)
    results._smap, values = symbols, {}
    has_duals = solution.duals is not None
    costs = _reduced_costs(compiled, solution) if has_duals and "rc" in suffixes else None
    for column, variable in enumerate(compiled.variables):
        if id(variable) in used:
            symbols.addSymbol(variable, f"x{column}")
            values[id(variable)] = value = float(solution.values[column])
            entry.variable[f"x{column}"] = {"Value": value} | ({} if costs is None else {"Rc": float(costs[column])})
    if solution.duals is not None and "dual" in suffixes:
        for row, constraint in enumerate(compiled.constraints):
            if constraint.parent_component() is None or constraint.model() is None:  # a second solve's own
                continue
            symbols.addSymbol(constraint, f"c{row}")
            entry.constraint[f"c{row}"] = {"Dual": compiled.sign * float(solution.duals[row]) + 0.0}
    return values


def _reduced_costs(compiled: CompiledModel, solution: Solution) -> Floats:
    from hydromod.solvers.compile.derivatives import Derivatives  # which loads CasADi

    derivatives, x = Derivatives(compiled.program), solution.values
    slopes = compiled.program.gain + derivatives.gradient(x)
    return np.asarray(compiled.sign * (slopes - derivatives.slopes(x).T @ solution.duals) + 0.0)
