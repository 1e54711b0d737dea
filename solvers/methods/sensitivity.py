"""What the optimum gains as some rows are eased: one-sided derivatives, which duals give only where no two rows tie.

Near a solution only its active rows matter, so the gain is the optimum of an LP in the direction of change `d`:

    maximise gain·d, with A·d within the eased sides of the active rows

A switch that the solution leaves free, such as that of an idle pump, may be set either way. That takes a MILP, which
is solved only where the LP with those switches relaxed gains more than the LP with them held.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution, Unbounded

Mask = NDArray[np.bool_]

NOISE = 1e-7
_NODES = 20  # a limit that is the same on every machine, unlike one of time


class Rate(NamedTuple):
    gain: float
    binds: Mask  # by row


class Sensitivity:
    """`switches` are the integer columns, and those that only count their changes. After `deadline` they are held."""

    def __init__(self, program: Program, solution: Solution, switches: Mask, deadline: Deadline) -> None:
        assert solution.duals is not None
        x, duals = solution.values, solution.duals
        if program.is_quadratic:
            from hydromod.solvers.methods.tangents import Quadratic

            quadratic = Quadratic(program)
            program = quadratic.tangent_at(x[quadratic.columns])
        elif not program.is_linear:
            from hydromod.solvers.compile.derivatives import Derivatives
            from hydromod.solvers.compile.linearisation import tangent_program

            program = tangent_program(program, Derivatives(program), x)
        self._program, self._x, self._switches, self._session = program, x, switches, Session()
        self._deadline = deadline
        row, terms = program.entry_row, program.entry_value * x[program.entry_column]
        self._activity, size = (np.bincount(row, each, len(duals)).astype(float) for each in (terms, abs(terms)))
        self._at_low = _is_active(self._activity - program.row_lower, size, -duals)
        self._at_high = _is_active(program.row_upper - self._activity, size, duals)
        self._duals = _pressing(duals, self._at_low, self._at_high)
        explained = np.bincount(program.entry_column, program.entry_value * self._duals[row], len(x))
        reduced = program.gain - explained
        at_low, at_high = _is_active(x - program.lower, x, -reduced), _is_active(program.upper - x, x, reduced)
        # With the solver's rounding left in the gain, a direction that is worth nothing would pay without limit.
        self._held = replace(
            program,
            gain=np.where(switches, 0.0, explained + _pressing(reduced, at_low, at_high)),
            offset=0.0,
            lower=np.where(at_low | switches, 0.0, -np.inf),
            upper=np.where(at_high | switches, 0.0, np.inf),
            integer=np.zeros_like(switches),
        )

    def rate(self, easing: Floats) -> Rate:
        """The gain for each unit of a small change that widens each row by `easing`. An equation moves either way."""
        easing = easing * (self._at_low | self._at_high)
        if not easing.any():
            return Rate(0.0, easing > 0)
        is_equation = self._program.row_lower == self._program.row_upper
        shifts = [(-easing, easing)]
        if easing[is_equation].any():
            shifts = [
                (np.where(is_equation, way, -1) * easing, np.where(is_equation, way, 1) * easing) for way in (1, -1)
            ]
        scale = easing.max()
        gain, binds = max((self._rate(low / scale, high / scale) for low, high in shifts), key=lambda rate: rate.gain)
        return Rate(gain * scale, binds & (easing > 0))

    def _rate(self, low: Floats, high: Floats) -> Rate:
        sides = np.where(self._at_low, low, -np.inf), np.where(self._at_high, high, np.inf)
        best = Rate(float(self._duals @ np.where(self._duals > 0, high, low)), abs(self._duals) > NOISE)
        if best.gain > NOISE:  # else nothing gains: the duals give an upper limit
            try:
                best = _solved(
                    replace(self._held, row_lower=sides[0], row_upper=sides[1]), Deadline(None), self._session
                )
            except Infeasible:
                return Rate(0.0, best.binds)
            except (Unbounded, SolverError):
                return best
        if self._deadline.passed:
            return best
        with suppress(Infeasible, Unbounded, SolverError):
            if self._free is not None and self._free.most(*sides) > best.gain * (1 + 1e-6) + NOISE:
                return max(best, self._free.rate(*sides), key=lambda rate: rate.gain)
        return best

    @cached_property
    def _free(self) -> "_FreeSwitches | None":
        if not self._program.integer.any():
            return None
        return _FreeSwitches(self._program, self._held, self._x, self._switches, self._activity, self._deadline)


class _FreeSwitches:
    """The direction's program, in which the switches may take any values that fit the solution and cost no more.

    Each row with a switch is there twice: as it is, for the switch's change alone, and with the direction added, where
    the switch and the row's slack are magnified since the direction stands for a small change.
    """

    def __init__(
        self, program: Program, held: Program, x: Floats, switches: Mask, activity: Floats, deadline: Deadline
    ) -> None:
        rows, row, column, value = len(activity), program.entry_row, program.entry_column, program.entry_value
        is_switch = switches[column] & (value != 0)
        weight = np.zeros(rows)
        np.maximum.at(weight, row[is_switch], abs(value[is_switch]))
        has_flow = np.bincount(row, ~switches[column], rows) > 0
        self._is_switched, self._is_mixed = weight > 0, (weight > 0) & has_flow
        magnified = np.where(self._is_mixed, max(1e3, rows / 2) / np.maximum(weight, 1e-9), 1.0)
        room_low = np.minimum(program.row_lower - activity, 0)
        room_high = np.maximum(program.row_upper - activity, 0)
        self._room = tuple(np.where(abs(room) > 1e-6, room, 0.0) * magnified for room in (room_low, room_high))

        mixed, costs = self._is_mixed.nonzero()[0], (switches & (program.gain != 0)).nonzero()[0]
        again = is_switch & self._is_mixed[row]
        entry_row = np.concatenate(
            (row, rows + np.searchsorted(mixed, row[again]), np.full(len(costs), rows + len(mixed)))
        )
        self._more = np.append(room_low[mixed] - 1e-6, -1e-6), np.append(room_high[mixed] + 1e-6, np.inf)
        whole = np.where(program.integer, x.round(), x)
        self._program = replace(
            held,
            lower=np.where(switches, np.minimum(program.lower - whole, 0), held.lower),
            upper=np.where(switches, np.maximum(program.upper - whole, 0), held.upper),
            row_start=np.searchsorted(entry_row, np.arange(rows + len(mixed) + 2)).astype(np.int32),
            entry_column=np.concatenate((column, column[again], costs)).astype(np.int32),
            entry_value=np.concatenate(
                (np.where(is_switch, value * magnified[row], value), value[again], program.gain[costs])
            ),
        )
        self._integer, self._session, self._rows = program.integer, Session(), rows
        self._deadline = deadline
        self._is_optimum: bool | None = None

    def _with_sides(self, low: Floats, high: Floats) -> Program:
        sides = [
            np.append(np.where(self._is_switched, room + np.where(np.isfinite(side), side, 0.0), side), more)
            for side, room, more in zip((low, high), self._room, self._more, strict=True)
        ]
        return replace(self._program, row_lower=sides[0], row_upper=sides[1])

    def most(self, low: Floats, high: Floats) -> float:
        """With the switches relaxed."""
        if self._is_optimum is False:
            return -np.inf
        return _solved(self._with_sides(low, high), self._deadline, self._session).gain

    def rate(self, low: Floats, high: Floats) -> Rate:
        """Nothing, if a switch gains even with no row eased: the search stopped short of the optimum."""
        if self._is_optimum is None:
            unchanged = (np.where(np.isfinite(side), 0.0, side) for side in (low, high))
            self._is_optimum = self._searched(*unchanged).gain < 1e-4
        if not self._is_optimum:
            return Rate(0.0, np.zeros(self._rows, bool))
        gain, binds = self._searched(low, high)
        return Rate(gain, binds[: self._rows])

    def _searched(self, low: Floats, high: Floats) -> Rate:
        return _solved(replace(self._with_sides(low, high), integer=self._integer), self._deadline)


def _solved(program: Program, deadline: Deadline, session: Session | None = None) -> Rate:
    start = np.zeros(len(program.gain)) if program.integer.any() else None
    found = solve_linear(program, Options(gap=1e-6), deadline, session, start, _NODES)
    if found.duals is None:
        raise SolverError("the direction has no duals")
    return Rate(found.objective, abs(found.duals) > NOISE)


def _is_active(slack: Floats, size: Floats, pressure: Floats) -> Mask:
    """An interior point stays a little inside the rows that it presses on."""
    return slack <= NOISE + 1e-12 * abs(size) + np.clip(pressure, 0, 1e-3)


def _pressing(prices: Floats, at_low: Mask, at_high: Mask) -> Floats:
    return np.where(np.where(prices > 0, at_high, at_low), prices, 0.0)
