"""The Pyomo model that a user takes away, changes and brings back."""

import math
from copy import copy
from dataclasses import replace
from typing import Any

from hydromod.core import Case
from hydromod.errors import InputError
from hydromod.model.assemble import Assembly, assemble
from hydromod.model.problem import Problem
from hydromod.solvers.compile.array_model import ArrayModel
from hydromod.solvers.program import Solution


def pyomo_model(case: Case) -> Any:
    from pyomo.core import Constraint

    assembly = assemble(case, in_pyomo=True)
    assert not isinstance(assembly.model, ArrayModel)
    assembly.model.model.hydromod = assembly
    for constraint in assembly.model.model.component_objects(Constraint):
        constraint.is_the_plants = True  # a mark on each, since it must outlast a clone
    return assembly.model.model


def assembly_of(model: Any, case: Case) -> Assembly:
    """The assembly behind a model, which must have been built from this case."""
    if not isinstance(assembly := getattr(model, "hydromod", None), Assembly):
        raise InputError("the model should be one that plant.to_pyomo() gave. Of a larger model, pass that block")
    built = assembly.case.original.case if assembly.case.original else assembly.case
    differences = [name for name in {**built.parts, **case.parts} if built.parts.get(name) != case.parts.get(name)]
    differences = ["time"] if vars(built.time) != vars(case.time) else differences
    if differences := differences + ["scenarios"] * (vars(built.risk) != vars(case.risk)):
        listed = ", ".join(differences[:5]) + ", ..." * (len(differences) > 5)
        raise InputError(f"the model is not this plant's as it now stands. What differs: {listed}. Call to_pyomo again")
    # A block's rule moves what it returns into a block of Pyomo's own, and leaves the first one empty.
    holder: Any = copy(assembly.model)
    holder.model = model
    named = replace(assembly.case, name=case.name, currency=case.currency, origins=case.origins)
    return replace(assembly, case=named, model=holder)


def require_something_to_solve(block: Any) -> None:
    from pyomo.core import Objective

    whole = block.model()
    if whole is None:
        raise InputError(f"the block {block.name} is part of no model. Add it to a ConcreteModel")
    if not any(active is block for active in whole.block_data_objects(active=True)):
        raise InputError(f"the block {block.name} is deactivated, or lies in a block that is. Activate it")
    if next(whole.component_data_objects(Objective, active=True), None) is None:
        raise InputError(
            "the model has no active objective, so any schedule would do. Activate the plant's `objective`, or add "
            "one of your own"
        )


def own_duals(problem: Problem, solution: Solution) -> dict[str, float]:
    """Of the constraints that the user added, by Pyomo's names. NaN where the solver gave none."""
    if problem.pyomo is None or not problem.assembly.is_the_users:
        return {}
    sign, duals = problem.pyomo.sign, solution.duals
    return {
        constraint.name: math.nan if duals is None else sign * float(duals[row]) + 0.0
        for row, constraint in enumerate(problem.pyomo.constraints)
        if is_added(constraint.parent_component())
    }


def is_added(constraint: Any) -> bool:
    """What a second solve added has left the model again."""
    return constraint is not None and constraint.model() is not None and not hasattr(constraint, "is_the_plants")
