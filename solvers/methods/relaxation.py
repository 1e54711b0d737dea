"""A nonlinear program as an LP that is right near its optimum."""

from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import tangent_program
from hydromod.solvers.compile.presolve import linear_bounds
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.fixed_head import FixedHeadLinearisation
from hydromod.solvers.methods.multistart import solve_continuous
from hydromod.solvers.methods.tangents import with_more_tangents
from hydromod.solvers.program import Options, Program, without_integers


def linearised_at_optimum(program: Program, options: Options) -> Program:
    """With its integers relaxed. Columns and rows that are added come last."""
    derivatives = Derivatives(program)
    found = solve_continuous(without_integers(program), derivatives, options, Deadline(options.time_limit_s))
    held = FixedHeadLinearisation(program, derivatives, *linear_bounds(program), found.values)
    if not held.applies:
        linear = tangent_program(program, derivatives, found.values)
    else:
        linear = (held.sampled if held.is_curved else held.straight)(found.values, found.duals)
    return without_integers(with_more_tangents(linear, program, found.values))
