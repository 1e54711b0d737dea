"""How the power of a machine with a head is modelled: as it is, or by an approximation that stays linear."""

from dataclasses import replace

from hydromod.components import HydroMachine
from hydromod.components.water import hydraulics
from hydromod.core import Case
from hydromod.errors import Fault, InputError, suggest
from hydromod.model.head.fixed import FixedHead
from hydromod.model.head.piecewise_knots import piecewise_laws

FORMULATIONS = ("fixed", "piecewise", "exact")


def check_formulation(formulation: str) -> None:
    if formulation not in FORMULATIONS:
        raise InputError([Fault(("formulation",), f"unknown: '{formulation}'. {suggest(formulation, FORMULATIONS)}")])


def formulated(case: Case, formulation: str) -> Case:
    """The case with a linear law for each machine whose own is not.

    The laws are fitted to the case's data once, so that every window and scenario of it has the same.
    """
    check_formulation(formulation)
    if formulation == "exact":
        return case if case.formulation == "exact" else replace(case, formulation="exact", approximations={})
    names = nonlinear_machines(case)
    laws = {name: FixedHead.of(case, name) for name in names} if formulation == "fixed" else piecewise_laws(case, names)
    return replace(case, formulation=formulation, approximations=laws)


def nonlinear_machines(case: Case) -> list[str]:
    """Those whose power is not proportional to their flow."""
    return list(
        {
            name: None
            for future in case.futures
            for name, it in future.components.items()
            if isinstance(it, HydroMachine) and not it.on_energy(future)
            if hydraulics.has_curve(it)
            or hydraulics.lost_head_m(it, 1.0)
            or any(end.level_moves for end in hydraulics.ends(it, future))
        }
    )
