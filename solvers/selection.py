"""Which solver takes which program. Each is imported only when it is needed."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING

from hydromod.errors import Fault, InputError, SolverError
from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.deadline import Deadline, log_to_stderr
from hydromod.solvers.gap import above_baseline
from hydromod.solvers.program import Floats, Options, Program, Solution

if TYPE_CHECKING:
    from hydromod.solvers.compile.from_pyomo import CompiledModel

_NONLINEAR_DEFAULTS = {"NLP": "ipopt", "MINLP": "highs+ipopt"}
CLASSES = {
    "highs": ("LP", "MILP"),
    "ipopt": ("LP", "NLP"),
    "highs+ipopt": ("LP", "MILP", "NLP", "MINLP"),
    "scip": ("LP", "MILP", "NLP", "MINLP"),
}
# Pyomo's interface of this name needs a library that pip does not install, and takes no time limit.
_ALIASES = {"cyipopt": "ipopt"}
# These call the same library as our own, but cannot pass it the `abs` that curves and tunnels are written with.
_NONLINEAR_ALIASES = {"scip_direct": "scip", "scip_persistent": "scip"}


def _plain_name(solver_name: str) -> str:
    return _ALIASES.get(solver_name.lower(), solver_name.lower())


def needs_pyomo(solver_name: str | None) -> bool:
    """Whether `solve` needs the Pyomo model as well as its program."""
    return isinstance(solver_name, str) and _plain_name(solver_name) not in CLASSES


def default_solver(program: Program) -> str:
    return "highs" if program.fits_highs else _NONLINEAR_DEFAULTS[program.problem_class]


def chosen_solver(program: Program, options: Options) -> str:
    if options.solver is None:
        return default_solver(program)
    name = _plain_name(options.solver)
    if name == "appsi_highs" and options.prove is not None:  # Ctrl-C could not end it and keep its schedule
        return "highs"
    return name if program.is_linear else _NONLINEAR_ALIASES.get(name, name)


def able_solvers(program: Program) -> list[str]:
    """Of our own. HiGHS also takes the nonlinear programs that are quadratic."""
    problem_class, fits_highs = program.problem_class, program.fits_highs
    return [name for name, classes in CLASSES.items() if problem_class in classes or (name == "highs" and fits_highs)]


def proves_its_answer(program: Program, solver_name: str | None) -> bool:
    """Whether the solver's own bound is all that is needed."""
    is_by_highs = solver_name is None or _plain_name(solver_name) in ("highs", "highs+ipopt")
    return program.is_linear or (is_by_highs and program.is_quadratic)


def solve(
    program: Program, options: Options, session: Session | None = None, model: "CompiledModel | None" = None
) -> Solution:
    """The best point that the solver finds. `Infeasible` and `Unbounded` are raised only with a proof."""
    check_options(options)
    _require_numbers(program)
    name = chosen_solver(program, options)
    if name in CLASSES and name not in (able := able_solvers(program)):
        problem_class, fit = program.problem_class, " or ".join(able)
        raise InputError(f"solver '{name}' cannot solve this problem, which is of class {problem_class}. Use {fit}.")
    route = _route(name, program, session, model)  # loading a solver's libraries is not charged to the time limit
    with log_to_stderr(options.verbose):
        return above_baseline(program, lambda shifted: route(shifted, options, Deadline(options.time_limit_s)))


def _route(
    name: str, program: Program, session: Session | None, model: "CompiledModel | None"
) -> Callable[[Program, Options, Deadline], Solution]:
    if name not in CLASSES:
        from hydromod.solvers.backends.by_name import solve_by_name

        def by_name(shifted: Program, options: Options, deadline: Deadline) -> Solution:
            with model.with_offset(shifted.offset) if model else nullcontext() as its_model:
                return solve_by_name(its_model, options, deadline, list(CLASSES))

        return by_name
    if name == "scip":
        import_module("hydromod.solvers.backends.scip")
        from hydromod.solvers.methods.nonlinear import solve_globally

        return solve_globally
    if program.fits_highs and name != "ipopt":
        if not program.is_linear:
            import_module("hydromod.solvers.methods.outer_approximation")
        return partial(solve_convex, session=session)
    from hydromod.solvers.methods.nonlinear import solve_locally

    return solve_locally


def solve_convex(
    program: Program, options: Options, deadline: Deadline, session: Session | None = None, start: Floats | None = None
) -> Solution:
    """As `solve_linear`, for a program that may also be quadratic."""
    if program.is_linear:
        return solve_linear(program, options, deadline, session, start)
    from hydromod.solvers.methods import outer_approximation, quadratic  # which load scipy

    if program.integer.any():
        return outer_approximation.solve_mixed(program, options, deadline, session, start)
    return quadratic.solve_quadratic(program, options, deadline, session)


def check_options(options: Options) -> None:
    faults = []
    if options.solver is not None and not isinstance(options.solver, str):
        faults.append(Fault(("solver",), f"must be a name such as 'highs', not {options.solver!r}"))
    if not (_is_number(options.gap) and 0 <= options.gap <= 1):
        faults.append(Fault(("gap",), f"must be a fraction from 0 to 1, such as 1e-4, not {options.gap!r}"))
    if options.prove is not None and not (_is_number(options.prove) and 0 <= options.prove <= 1):
        faults.append(Fault(("prove",), f"must be a fraction from 0 to 1, such as 0.001, not {options.prove!r}"))
    limit = options.time_limit_s
    if limit is not None and not (_is_number(limit) and limit > 0):
        faults.append(Fault(("time_limit",), f"must be a number of seconds above 0, not {limit!r}"))
    if faults:
        raise InputError(faults)


def _is_number(value: object) -> bool:
    return isinstance(value, float | Real) and not isinstance(value, bool)


def _require_numbers(program: Program) -> None:
    """HiGHS takes NaN without a word, and reads a gain of 1e20 as infinite."""
    coefficients = (program.gain, program.entry_value, *(term.weights for term in program.squares.values()))
    limits = (program.lower, program.upper, program.row_lower, program.row_upper)
    # By extremes, which carry NaN and need no copy of a large model.
    is_in_range = all(each.min(initial=0) > -1e20 and each.max(initial=0) < 1e20 for each in coefficients)
    if not (is_in_range and math.isfinite(program.offset)) or any(math.isnan(each.max(initial=0)) for each in limits):
        raise SolverError("the model holds NaN, or a coefficient that is infinite or above 1e20.")
