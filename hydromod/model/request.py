"""What `plant.solve` asks for: the whole horizon, windows of it, or a model that the user changed in Pyomo."""

from collections.abc import Callable
from datetime import timedelta

from hydromod.core import Case
from hydromod.errors import InputError
from hydromod.model.head.formulation import formulated
from hydromod.model.own_pyomo import assembly_of
from hydromod.model.result import Result
from hydromod.model.rolling import solve_rolling
from hydromod.model.solve import solve_assembly, solve_case
from hydromod.solvers.program import Options


def solve_as_asked(
    case: Case,
    options: Options,
    formulation: str,
    model: object,
    window: str | timedelta | None,
    lookahead: str | timedelta | None,
    end_values: bool,
    progress: Callable[[int, int], None] | None,
) -> Result:
    if lookahead is not None and window is None:
        raise InputError("a lookahead needs a window")
    if end_values and window is None:
        raise InputError("end values are for the windows of a rolling horizon. Give a window")
    if options.prove is not None and window is not None:
        raise InputError("prove needs the whole horizon at once, since a window's bound says nothing of the rest")
    if model is not None:
        if window is not None or formulation != "exact":
            raise InputError("a model is solved whole, in the formulation that to_pyomo was given")
        return solve_assembly(assembly_of(model, case), options)
    case = formulated(case, formulation)
    if options.prove is not None and case.approximations:
        raise InputError(f"prove needs the exact formulation. The {formulation} one's bound is of its own claim alone")
    return (
        solve_case(case, options, with_bound=True)
        if window is None
        else solve_rolling(case, window, lookahead, options, progress, end_values)
    )
