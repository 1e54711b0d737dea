"""Linearisations for terms of the form `q·f(q, y)` that hold `y` where it was. For a turbine, they hold the head.

A tangent is wrong at `q = 0`, where it would forbid a running machine to stop. These are right there. What a term
gains from `y` goes into the objective instead, at its row's dual.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from hydromod.solvers.compile.derivatives import Derivatives, scattered
from hydromod.solvers.compile.linearisation import (
    finite,
    implied_upper,
    intercepts_at,
    tangent_program,
    with_columns,
    with_lines,
    with_rows,
)
from hydromod.solvers.program import Floats, Program, linear_part

_MOST_COLOURS = 50  # terms of more variables than this keep their tangent
_FLOW_SAMPLES, _UNIT_SAMPLES = 8, 6


class FixedHeadLinearisation:
    def __init__(self, program: Program, derivatives: Derivatives, lower: Floats, upper: Floats, x: Floats) -> None:
        self._program, self._derivatives = program, derivatives
        jacobian = derivatives.jacobian
        self._entries = _factor_entries(program, derivatives, lower, upper)
        self._terms, self._factors = jacobian.rows[self._entries], jacobian.columns[self._entries]
        self._is_held = np.isin(jacobian.rows, self._terms)
        self._is_held[self._entries] = False
        # An integer inside a term is taken to count the units that share `q`.
        counts = (self._is_held & (program.integer & (lower == 0) & (upper < 1e3))[jacobian.columns]).nonzero()[0]
        self._counted, first = np.unique(np.searchsorted(self._terms, jacobian.rows[counts]), return_index=True)
        self._counts = jacobian.columns[counts[first]]
        self._most_units = np.ones(len(self._terms))
        self._most_units[self._counted] = np.maximum(np.floor(upper[self._counts]), 1)

        bounded = replace(program, lower=lower, upper=upper)
        self._linear = linear_part(bounded)
        certain = implied_upper(self._linear)[self._factors]
        likely = implied_upper(tangent_program(bounded, derivatives, x))[self._factors]
        self._top = np.minimum(certain, np.where(likely > 0, 1.3 * likely, np.inf))
        has_top = np.isfinite(self._top)
        self._top[~has_top | (self._top <= 0)] = 1.0
        self._usual = 0.7 * self._top  # what a factor that is zero now is likely to be when it is not

        self.applies = bool(len(self._entries))
        is_plain = not (len(counts) or program.nonlinear_gain)
        self.covers_all = is_plain and np.isin(jacobian.rows, self._terms).all()
        low, high = (self._values(x, share * self._top, self._most_units) / share for share in (0.5, 1.0))
        is_curved = has_top & ~np.isclose(low, high, rtol=1e-5, atol=0)
        self._curved = is_curved.nonzero()[0]
        self.is_curved = bool(len(self._curved))
        self._is_sampled_count = is_curved[self._counted]

    def straight(self, x: Floats, duals: Floats | None) -> Program:
        """Each term as a line through zero and its value at the last `q` that was not zero."""
        factors, _, values = self._last_running(x)
        return self._with_slopes(x, duals, values / factors)

    def sampled(self, x: Floats, duals: Floats | None) -> Program:
        """Each curved term as a mix of zero and samples. That sees losses grow with `q`, and needs no new integers."""
        curved, samples = self._curved, [self._last_running(x)]
        slopes = samples[0][2] / samples[0][0]
        slopes[curved] = 0
        linear = self._with_slopes(x, duals, slopes)
        counted, counts = self._counted[self._is_sampled_count], self._counts[self._is_sampled_count]
        linear.gain[counts] = self._program.gain[counts]  # the samples say what a unit is worth

        levels = int(min(self._most_units.max(), _UNIT_SAMPLES))
        for units in (np.ceil(level * self._most_units / levels) for level in range(1, levels + 1)):
            grid = np.linspace(0, self._top_with(units), _FLOW_SAMPLES + 1)[0 if len(counts) else 1 :]
            samples.extend((factors, units, self._values(x, factors, units)) for factors in grid)
        factors, units, values = np.array(samples).transpose(1, 0, 2)

        def mix(amounts: Floats, terms: Any) -> Any:
            """A row for each of `terms`, which weighs its samples' amounts. Every sample has a column."""
            columns = np.searchsorted(curved, terms) + len(curved) * np.arange(len(samples))[:, None]
            places = np.tile(np.arange(len(terms)), len(samples)), columns.ravel()
            return sparse.csr_array((amounts[:, terms].ravel(), places), (len(terms), len(samples) * len(curved)))

        rows = _picking(self._derivatives.rows[self._terms[curved]], len(linear.row_lower))
        linear = with_columns(linear, rows.T @ mix(values, curved))
        for variables, amounts, terms in ((self._factors[curved], factors, curved), (counts, units, counted)):
            linear = with_rows(linear, sparse.hstack([_picking(variables, len(x)), -mix(amounts, terms)]), 0.0, 0.0)
        weights = sparse.hstack([sparse.csr_array((len(curved), len(x))), mix(np.ones_like(factors), curved)])
        return with_rows(linear, weights, -np.inf, 1.0)

    def _top_with(self, units: Floats) -> Floats:
        """How large each factor can be when only these units run."""
        upper = self._linear.upper.copy()
        upper[self._counts] = units[self._counted]
        return np.clip(implied_upper(replace(self._linear, upper=upper))[self._factors], 0, self._top)

    def _values(self, x: Floats, factors: Floats, units: Floats) -> Floats:
        x = x.copy()
        x[self._factors], x[self._counts] = factors, units[self._counted]
        return finite(self._derivatives.terms(x)[self._terms])

    def _last_running(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Each term's factor, units and value at `x`, or where it last ran."""
        is_running = x[self._factors] > 1e-4 * self._usual
        self._usual = np.where(is_running, x[self._factors], self._usual)
        units = np.clip(np.ceil(self._usual / self._top * self._most_units), 1, self._most_units)
        units[self._counted] = np.where(is_running[self._counted], x[self._counts], units[self._counted])
        return self._usual, units, self._values(x, self._usual, units)

    def _with_slopes(self, x: Floats, duals: Floats | None, factor_slopes: Floats) -> Program:
        derivatives, jacobian, is_held = self._derivatives, self._derivatives.jacobian, self._is_held
        slopes = finite(jacobian(x))
        intercepts = intercepts_at(derivatives, x, slopes)
        lost = np.zeros(len(x))
        if duals is not None:
            prices = duals[derivatives.rows[jacobian.rows[is_held]]]
            np.add.at(lost, jacobian.columns[is_held], -prices * slopes[is_held])
        slopes[is_held], slopes[self._entries], intercepts[self._terms] = 0, factor_slopes, 0
        linear = with_lines(self._program, derivatives, x, slopes, intercepts)
        return replace(linear, gain=linear.gain + lost, offset=float(linear.offset - lost @ x))


def _picking(positions: Any, length: int) -> Any:
    """The matrix that picks these positions from a vector."""
    count = len(positions)
    return sparse.csr_array((np.ones(count), (np.arange(count), positions)), (count, length))


def _factor_entries(program: Program, derivatives: Derivatives, lower: Floats, upper: Floats) -> Any:
    """For each term that is zero whenever one of its variables is, that variable's entry in the Jacobian."""
    jacobian = derivatives.jacobian
    x = scattered(lower, upper, seed=0)
    may_be_factor = (lower == 0) & (upper > 0) & ~program.integer
    is_factor = np.zeros(len(jacobian.rows), bool)
    size = abs(derivatives.terms(x))
    # No two columns of one colour share a term, so a whole colour can be tried at once.
    colours = jacobian.function.sparsity_out(0).uni_coloring()
    members, colour_of = (np.array(part, np.intp) for part in colours.get_triplet())
    for colour in range(min(colours.size2(), _MOST_COLOURS)):
        zeroed = np.zeros(len(x), bool)
        zeroed[members[colour_of == colour]] = True
        zeroed &= may_be_factor
        vanishes = abs(derivatives.terms(np.where(zeroed, 0, x))) < 1e-12 * size
        is_factor |= zeroed[jacobian.columns] & vanishes[jacobian.rows]
    # Of two factors, take the one that an integer switches, and else the one that starts at zero.
    pattern = abs(derivatives.matrix)
    is_switched = pattern.T @ (pattern @ program.integer.astype(float)) > 0
    starts_at_zero = np.ones(len(x), bool) if program.guess is None else np.nan_to_num(program.guess) == 0
    entries = is_factor.nonzero()[0]
    entries = entries[np.argsort(-(2 * is_switched + starts_at_zero)[jacobian.columns[entries]], kind="stable")]
    return entries[np.unique(jacobian.rows[entries], return_index=True)[1]]
