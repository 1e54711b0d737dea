"""The Pyomo model that a user takes away, changes and brings back."""

from dataclasses import replace
from typing import Any

from hydromod.core import Case
from hydromod.errors import InputError
from hydromod.model.assemble import Assembly, assemble
from hydromod.solvers.compile.array_model import ArrayModel


def pyomo_model(case: Case) -> Any:
    assembly = assemble(case, in_pyomo=True)
    assert not isinstance(assembly.model, ArrayModel)
    assembly.model.model.hydromod = assembly
    return assembly.model.model


def assembly_of(model: Any, case: Case) -> Assembly:
    """The assembly behind a model, which must have been built from this case."""
    if not isinstance(assembly := getattr(model, "hydromod", None), Assembly):
        raise InputError("model should be one that plant.to_pyomo() gave")
    built = assembly.case
    differences = [name for name in {**built.parts, **case.parts} if built.parts.get(name) != case.parts.get(name)]
    differences = ["time"] if vars(built.time) != vars(case.time) else differences
    if differences := differences + ["scenarios"] * (vars(built.risk) != vars(case.risk)):
        listed = ", ".join(differences[:5]) + ", ..." * (len(differences) > 5)
        raise InputError(f"the model is not this plant's as it now stands. What differs: {listed}. Call to_pyomo again")
    return replace(assembly, case=replace(built, name=case.name, currency=case.currency, origins=case.origins))
