"""The result of a plant's block that the user solved, alone or as a part of a larger Pyomo model."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, Suffix, Var

from hydromod.core.power_loops import burns_power
from hydromod.errors import InputError
from hydromod.model.assemble import Assembly
from hydromod.model.audit import audit_schedule
from hydromod.model.explain.limits import LimitPricing
from hydromod.model.own_pyomo import is_added, own_duals
from hydromod.model.problem import Problem
from hydromod.model.result import Result
from hydromod.solvers.compile.from_pyomo import CompiledModel, compile_model
from hydromod.solvers.program import Floats, Solution
from hydromod.solvers.pyomo_solver import data_of, last_solves

_BURNS = "power is burnt in a lossy loop. plant.solve(model=block) solves the whole model with binaries that stop that"


def result_of_block(assembly: Assembly) -> Result:
    holder: Any = assembly.model
    block = holder.model
    compiled, duals = _compiled_with_duals(block)
    program = compiled.program
    in_rows = (compiled.variables[column] for column in np.unique(program.entry_column[program.entry_value != 0]))
    held = {id(variable): variable.value for variable in in_rows}
    _require_solution(block, held)
    ours, has_changed = _our_solution(block, held)
    if has_changed or (duals is not None and _prices_a_slack_row(compiled, duals)):
        ours, duals, has_changed = None, None, True
    unsolved = [variable for variable in compiled.variables if variable.value is None]
    values = np.array([variable.value for variable in compiled.variables], float)
    values = np.where(np.isnan(values), np.clip(0.0, program.lower, program.upper), values)
    solution = ours or Solution("feasible", 0.0, None, values, None, "a solver of your own", "pyomo")
    solution = replace(solution, values=values, duals=duals)
    problem = Problem(assembly, program, compiled)
    schedules, decisions, claimed = problem.schedules(solution), assembly.decisions(), float(block.money())
    for variable in unsolved:  # which nothing uses. The model is left as it was
        variable.set_value(None)

    audit = audit_schedule(assembly.case, schedules)
    # The model's objective need not value this plant, and then a helper such as the deficit may be too large.
    audit.confirm(claimed, may_be_better=True)
    is_whole = block.model() is block and not assembly.has_other_objective
    notes = [*solution.notes, *([_BURNS] if any(map(burns_power, assembly.case.futures, schedules)) else [])]
    if has_changed:
        notes.append("the model has changed since its last solve, so there is no status and no dual. Solve it again")
    elif not is_whole:
        notes.append("it was solved in a model of your own. Its status and its duals are of that model's objective")
    return Result(
        case=assembly.case,
        scenario_columns=schedules,
        audit=audit,
        status=solution.status,
        objective=audit.objective,
        problem_class=program.problem_class,
        solver=solution.solver,
        route=solution.route,
        bound=solution.bound if is_whole else None,
        notes=notes,
        decisions=decisions,
        duals={} if duals is None else own_duals(problem, solution),
        find_limits=LimitPricing(assembly, program, solution, schedules),
    )


def _outwards(block: Any) -> Iterator[Any]:
    while block is not None:
        yield block
        block = block.parent_block()


def _require_solution(block: Any, values: dict[int, float | None]) -> None:
    """A solve that fails leaves the values of the one before it. The audit holds them to the plant's own limits."""
    if not values or None in values.values():
        raise InputError(f"the block {block.name} holds no solution. Solve its model first, and load the solution")
    model = block.model()
    rows = (row for row in model.component_data_objects(Constraint, active=True) if is_added(row.parent_component()))
    for limited in (*rows, *block.component_data_objects(Var)):
        amount = limited(exception=False)
        if amount is not None and _is_outside(amount, limited.lb, limited.ub):
            cause = f"its values break {limited.name}, so the last solve failed or the model has changed since"
            raise InputError(f"the block {block.name} holds no solution: {cause}. Solve it again")


def _is_outside(amount: float, low: float | None, high: float | None) -> bool:
    room = 1e-3 + 1e-5 * abs(amount)  # well beyond any solver's tolerance
    return (low is not None and amount < low - room) or (high is not None and amount > high + room)


def _our_solution(block: Any, values: dict[int, float | None]) -> tuple[Solution | None, bool]:
    """Where it is our solver that left the block's values, and whether the model has changed since."""
    for model in _outwards(block):
        solve = last_solves.get(model)
        if solve and values.items() <= solve.values.items():
            return solve.solution, data_of(compile_model(model).program) != solve.data
    return None, False


def _prices_a_slack_row(compiled: CompiledModel, duals: Floats) -> bool:
    """Then the duals are another solve's than the values, whichever solver left them."""
    for row in np.flatnonzero(abs(duals) > 1e-3 * abs(duals).max(initial=1)):
        constraint = compiled.constraints[row]
        amount = constraint(exception=False)
        sides = (side for side in (constraint.lb, constraint.ub) if side is not None)
        if amount is not None and all(_is_outside(amount, side, side) for side in sides):
            return True
    return False


def _compiled_with_duals(block: Any) -> tuple[CompiledModel, Floats | None]:
    """The model that has the block's duals, or else the block alone."""
    for model in _outwards(block):
        suffix = model.component("dual")
        if isinstance(suffix, Suffix) and len(suffix):
            with suppress(InputError):  # such as a model with an SOS
                compiled = compile_model(model)
                duals = compiled.sign * np.array([suffix.get(row, 0.0) for row in compiled.constraints], float)
                return compiled, duals
    return compile_model(block), None
