"""The best point of a nonlinear program for one choice of its integers."""

from hydromod.solvers.backends.ipopt import as_solution, run_ipopt
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.nonlinear_presolve import Presolved
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.multistart import SMALL, or_nearer, refute_boundedness
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution, with_integers_fixed

# Twin units at equal load can be a saddle, along which Ipopt crawls for hundreds of steps that gain next to nothing.
SETTINGS = {
    "max_iter": 500,
    "acceptable_tol": 1e-2,
    "acceptable_obj_change_tol": 1e-7,
    "acceptable_compl_inf_tol": 1e-6,
    "acceptable_iter": 5,
}
# Fixed integers can make some equations repeat others. In a large matrix rounding hides that, and Ipopt then stalls.
_IF_LARGE = {"perturb_always_cd": "yes"}


def polish(
    program: Program, derivatives: Derivatives, chosen: Floats, promise: float, options: Options, deadline: Deadline
) -> tuple[Floats, Solution | None]:
    """Where Ipopt ends with the integers of `chosen`, and the solution if that is one.

    A small program that ends below the objective `promise` is solved again, staying near `chosen`.
    """
    try:
        presolved = Presolved(with_integers_fixed(program, chosen), derivatives)
    except Infeasible:
        return chosen, None
    settings = SETTINGS | _IF_LARGE if len(presolved.columns) > SMALL else SETTINGS
    run = run_ipopt(presolved, chosen, deadline, options.verbose, settings)
    if run.ending == "diverged":
        refute_boundedness(program, derivatives, chosen, deadline)
        return chosen, None
    found = as_solution(run, presolved)
    if len(presolved.columns) <= SMALL and (found is None or found.objective < promise):
        found = or_nearer(found, presolved, chosen, options, deadline)
    return run.values if found is None else found.values, found
