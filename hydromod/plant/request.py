"""What `plant.solve` asks for: the whole horizon, windows of it, or a model that the user changed in Pyomo."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial

from hydromod.errors import InputError, SolverError
from hydromod.horizon.rolling import solve_rolling
from hydromod.model.own_pyomo import assembly_of, require_something_to_solve
from hydromod.model.result import Result
from hydromod.model.solve import solve_assembly, solve_case
from hydromod.plant.formulation import Formulable, Formulation, formulated, name_of
from hydromod.solvers.deadline import ctrl_c_ends_the_time
from hydromod.solvers.program import Options

PROVE_LIMIT_S = 300.0  # a gap may be out of reach


def solve_as_asked(
    plant: Formulable,
    options: Options,
    formulation: Formulation,
    model: object,
    window: str | timedelta | None,
    lookahead: str | timedelta | None,
    end_values: bool,
    progress: Callable[[int, int], None] | None,
) -> Result:
    if lookahead is not None and window is None:
        raise InputError("a lookahead needs a window")
    if options.prove is not None and window is not None:
        raise InputError("prove needs the whole horizon at once, since a window's bound says nothing of the rest")
    if model is not None:
        if window is not None or name_of(formulation) != "exact":
            raise InputError("a model is solved whole, in the formulation that to_pyomo was given")
        assembly = assembly_of(model, formulated(plant, "exact"))
        require_something_to_solve(model)
        return _whole(partial(solve_assembly, assembly), options)
    case = formulated(plant, formulation)
    if options.prove is not None and case.is_approximate:
        name = case.formulation_name
        raise InputError(f"prove needs the exact formulation. The {name} one's bound is of its own claim alone")
    if window is not None:
        return solve_rolling(case, window, lookahead, options, progress, end_values)
    return _whole(partial(solve_case, case, with_bound=True), options)


def _whole(solve: Callable[[Options], Result], options: Options) -> Result:
    """A proof has a time limit, and Ctrl-C ends it as that limit would."""
    if options.prove is None:
        return solve(options)
    limit_s = PROVE_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    with ctrl_c_ends_the_time() as ctrl_c:
        try:
            result = solve(replace(options, time_limit_s=limit_s))
        except SolverError:
            if ctrl_c.was_pressed:  # before there was any schedule
                raise KeyboardInterrupt from None
            raise
    if ctrl_c.was_pressed:
        result.notes.append("Ctrl-C ended the search, as its time limit would. This is the best schedule so far.")
    elif options.time_limit_s is None and result.seconds >= limit_s:
        result.notes.append(f"A proof stops after {limit_s:g} s, unless it has a time limit of its own.")
    return result
