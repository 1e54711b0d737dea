"""A nonlinear program as an LP that is right near its optimum."""

from contextlib import suppress

import numpy as np

from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import tangent_program
from hydromod.solvers.compile.presolve import linear_bounds
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.methods.fixed_head import FixedHeadLinearisation
from hydromod.solvers.methods.multistart import first_guess, solve_continuous
from hydromod.solvers.methods.tangents import with_more_tangents
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Unbounded, without_integers

_LARGE, _LPS = 2000, 5  # columns, beyond which a few LPs come near enough in a fraction of Ipopt's time


def linearised_at_optimum(program: Program, options: Options) -> Program:
    """With its integers relaxed. Columns and rows that are added come last."""
    derivatives, deadline, bounds = Derivatives(program), Deadline(options.time_limit_s), linear_bounds(program)
    if len(program.gain) > _LARGE and program.integer.any():
        with suppress(Infeasible, Unbounded):  # at the heads of some LP
            x = first_guess(program, *bounds)
            if (held := FixedHeadLinearisation(program, derivatives, *bounds, x)).applies:
                return _settled(program, held, x, deadline)
    found = solve_continuous(without_integers(program), derivatives, options, deadline)
    held = FixedHeadLinearisation(program, derivatives, *bounds, found.values)
    if held.applies:
        return _held_at(program, held, found.values, found.duals)
    linear = tangent_program(program, derivatives, found.values)
    return without_integers(with_more_tangents(linear, program, found.values))


def _held_at(program: Program, held: FixedHeadLinearisation, x: Floats, duals: Floats | None) -> Program:
    linear = (held.sampled if held.is_curved else held.straight)(x, duals)
    return without_integers(with_more_tangents(linear, program, x))


def _settled(program: Program, held: FixedHeadLinearisation, x: Floats, deadline: Deadline) -> Program:
    """Drawn at the mean of some LPs' optima, since the last alone would swing."""
    session, duals = Session(), np.zeros(len(program.row_lower))
    for count in range(1, _LPS + 1):
        found = solve_linear(_held_at(program, held, x, duals), Options(), deadline, session)
        if found.duals is None:
            raise OutOfTime
        share = 2 / (count + 1)
        x, duals = x + share * (found.values[: len(x)] - x), duals + share * (found.duals[: len(duals)] - duals)
    return _held_at(program, held, x, duals)
