"""Linearisations for terms of the form `q·f(q, y)` that hold `y` where it was. For a turbine, they hold the head.

A tangent is wrong at `q = 0`, where it would forbid a running machine to stop. These are right there. What a term
gains from `y` goes into the objective instead, at its row's dual.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.compile.derivatives import Derivatives, scattered
from hydromod.solvers.compile.linearisation import (
    finite,
    implied_upper,
    intercepts_at,
    picking,
    tangent_program,
    with_columns,
    with_lines,
    with_rows,
)
from hydromod.solvers.methods.head_limits import Limits, limits_of, with_head_limits
from hydromod.solvers.methods.held_terms import FLOW_SAMPLES, UNIT_SAMPLES
from hydromod.solvers.methods.shared_losses import Sharing, with_shared_losses
from hydromod.solvers.program import Floats, Indices, Program, linear_part

_MOST_COLOURS = 50  # terms of more variables than this keep their tangent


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
        switches, self._least = switches_of(program, derivatives, self._factors)
        is_single = (switches >= 0) & (lower[switches] == 0) & (upper[switches] == 1)  # and so is one that switches it
        terms = np.concatenate((np.searchsorted(self._terms, jacobian.rows[counts]), is_single.nonzero()[0]))
        self._counted, first = np.unique(terms, return_index=True)
        self._counts = np.concatenate((jacobian.columns[counts], switches[is_single]))[first]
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
        self._sharing = self._find_sharing()
        self._prices = np.zeros(len(self._terms))  # the last that each term had
        self._switches, self._limits = switches, list[Limits]()

    def heed_head_limits(self) -> None:
        """From now on, let no unit run where the head keeps it from its least or most power. It costs HiGHS time."""
        if self.applies and not self._limits:
            rows = self._derivatives.rows[self._terms]
            self._limits = limits_of(self._program, self._derivatives, rows, self._switches)

    @property
    def has_shared_losses(self) -> bool:
        return self._sharing is not None

    def _find_sharing(self) -> Sharing | None:
        jacobian, shared = self._derivatives.jacobian, self._program.shared_flows
        if shared is None or not (is_shared := self._is_held & np.isin(jacobian.columns, shared)).any():
            return None
        columns, pair_flow = np.unique(jacobian.columns[is_shared], return_inverse=True)
        pair_term, colours = np.searchsorted(self._terms, jacobian.rows[is_shared]), _colours(self._derivatives)
        bounds = self._linear.lower[columns], implied_upper(self._linear)[columns]
        return Sharing(columns, pair_flow, pair_term, colours[columns], *bounds)

    def _with_shared_losses(self, linear: Program, x: Floats, duals: Floats | None) -> Program:
        if self._sharing is None or duals is None:
            return linear
        factors, units, _ = self._last_running(x)
        prices = duals[self._derivatives.rows[self._terms]]
        self._prices = np.where(prices != 0, prices, self._prices)  # a machine that is switched off has none

        def per_flow(point: Floats) -> Floats:
            return self._values(point, factors, units) / factors

        return with_shared_losses(linear, self._sharing, x, per_flow, x[self._factors], self._top, self._prices)

    def straight(self, x: Floats, duals: Floats | None) -> Program:
        """Each term as a line through zero and its value at the last `q` that was not zero."""
        factors, _, values = self._last_running(x)
        linear = self._with_slopes(x, duals, self._scale_to_limits(x) * values / factors)
        return self._with_head_limits(self._with_shared_losses(linear, x, duals), x)

    def sampled(self, x: Floats, duals: Floats | None) -> Program:
        """Each curved term as a mix of zero and samples. That sees losses grow with `q`, and needs no new integers."""
        curved, samples = self._curved, [self._last_running(x)]
        scale = self._scale_to_limits(x)
        slopes = scale * samples[0][2] / samples[0][0]
        slopes[curved] = 0
        linear = self._with_slopes(x, duals, slopes)
        counted, counts = self._counted[self._is_sampled_count], self._counts[self._is_sampled_count]
        linear.gain[counts] = self._program.gain[counts]  # the samples say what a unit is worth

        least = np.zeros(len(self._terms))
        least[counted] = self._least[counted]
        levels = int(min(self._most_units.max(), UNIT_SAMPLES))
        for units in (np.ceil(level * self._most_units / levels) for level in range(1, levels + 1)):
            top = self._top_with(self._counts, units[self._counted])
            grid = np.linspace(np.minimum(least * units, top), top, FLOW_SAMPLES + 1)[0 if len(counts) else 1 :]
            samples.extend((factors, units, self._values(x, factors, units)) for factors in grid)
        factors, units, values = np.array(samples).transpose(1, 0, 2)

        def mix(amounts: Floats, terms: Any) -> Any:
            """A row for each of `terms`, which weighs its samples' amounts. Every sample has a column."""
            columns = np.searchsorted(curved, terms) + len(curved) * np.arange(len(samples))[:, None]
            places = np.tile(np.arange(len(terms)), len(samples)), columns.ravel()
            return sparse.csr_array((amounts[:, terms].ravel(), places), (len(terms), len(samples) * len(curved)))

        rows = picking(self._derivatives.rows[self._terms[curved]], len(linear.row_lower))
        linear = with_columns(linear, rows.T @ mix(scale * values, curved))
        for variables, amounts, terms in ((self._factors[curved], factors, curved), (counts, units, counted)):
            linear = with_rows(linear, sparse.hstack([picking(variables, len(x)), -mix(amounts, terms)]), 0.0, 0.0)
        weights = sparse.hstack([sparse.csr_array((len(curved), len(x))), mix(np.ones_like(factors), curved)])
        return self._with_head_limits(self._with_shared_losses(with_rows(linear, weights, -np.inf, 1.0), x, duals), x)

    def _margins(self, x: Floats, limits: Limits) -> tuple[Floats, Floats]:
        """What one unit leaves of each limit at best, and the point at which it does."""
        top, one = self._top_with(limits.switch, 1), np.ones(len(self._terms))
        grid = np.linspace(np.minimum(self._least, top), top, FLOW_SAMPLES + 1)
        margins = limits.weight * np.array([self._values(x, factors, one)[limits.term] for factors in grid])
        point = x.copy()
        point[self._factors[limits.term]], point[self._counts] = grid[margins.argmax(axis=0), limits.term], 1
        return margins.max(axis=0) + limits.per_unit, point

    def _scale_to_limits(self, x: Floats) -> Floats:
        """A unit that runs has a head at which it can keep its limits, though the head at `x` may be another."""
        scale = np.ones(len(self._terms))
        for limits in self._limits:
            margins = self._margins(x, limits)[0]
            is_short = (margins < 0) & (margins > -abs(limits.per_unit))
            wanted = 1e-6 * abs(limits.per_unit) - limits.per_unit
            scale[limits.term[is_short]] = wanted[is_short] / (margins - limits.per_unit)[is_short]
        return scale

    def _with_head_limits(self, linear: Program, x: Floats) -> Program:
        jacobian = self._derivatives.jacobian
        is_head = self._is_held & ~self._program.integer[jacobian.columns]
        for limits in self._limits:
            margins, point = self._margins(x, limits)
            entries = (is_head * finite(jacobian(point)), (jacobian.rows, jacobian.columns))
            slopes = sparse.csr_array(entries, (len(self._derivatives.rows), len(x)))[self._terms[limits.term]]
            slopes = sparse.diags_array(limits.weight) @ slopes
            linear = with_head_limits(linear, limits, x, margins, slopes, self._linear.lower, self._linear.upper)
        return linear

    def _top_with(self, switches: NDArray[np.integer], units: Floats | int) -> Floats:
        """How large each factor can be when only these units run."""
        upper = self._linear.upper.copy()
        upper[switches] = units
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
        if self._sharing is not None:
            lost[self._sharing.columns] = 0
        slopes[is_held], slopes[self._entries], intercepts[self._terms] = 0, factor_slopes, 0
        linear = with_lines(self._program, derivatives, x, slopes, intercepts)
        return replace(linear, gain=linear.gain + lost, offset=float(linear.offset - lost @ x))


def switches_of(program: Program, derivatives: Derivatives, factors: NDArray[np.integer]) -> tuple[Indices, Floats]:
    """For each factor, the n of a row `q ≤ most·n`, or −1; and the `least` of a row `q ≥ least·n`, or 0."""
    matrix, is_linear = derivatives.matrix, np.ones(len(program.row_lower), bool)
    is_linear[derivatives.rows] = False
    rows = (is_linear & (np.diff(matrix.indptr) == 2)).nonzero()[0]
    entries = matrix.indptr[rows] + np.array([[0], [1]])
    entries = np.where(program.integer[matrix.indices[entries[0]]], entries[::-1], entries)
    (flow, units), (one, other) = matrix.indices[entries], matrix.data[entries]
    is_pair = program.integer[units] & (one * other < 0)
    at_most, at_least = program.row_upper[rows] == 0, program.row_lower[rows] == 0
    caps, floors = is_pair & np.where(one > 0, at_most, at_least), is_pair & np.where(one > 0, at_least, at_most)
    switches, least = np.full(len(program.gain), -1, np.int32), np.zeros(len(program.gain))
    switches[flow[caps]] = units[caps]
    np.maximum.at(least, flow[floors], -(other / one)[floors])
    return switches[factors], least[factors]


def _colours(derivatives: Derivatives) -> Indices:
    """By column. No two columns of one colour share a term, so a whole colour can be tried at once."""
    members, colour_of = derivatives.jacobian.function.sparsity_out(0).uni_coloring().get_triplet()
    colours = np.full(derivatives.matrix.shape[1], -1, np.int32)
    colours[members] = colour_of
    return colours


def _factor_entries(program: Program, derivatives: Derivatives, lower: Floats, upper: Floats) -> Any:
    """For each term that is zero whenever one of its variables is, that variable's entry in the Jacobian."""
    jacobian = derivatives.jacobian
    x = scattered(lower, upper, seed=0)
    may_be_factor = (lower == 0) & (upper > 0) & ~program.integer
    is_factor = np.zeros(len(jacobian.rows), bool)
    size = abs(derivatives.terms(x))
    colours = _colours(derivatives)
    for colour in range(min(colours.max(initial=-1) + 1, _MOST_COLOURS)):
        zeroed = (colours == colour) & may_be_factor
        vanishes = abs(derivatives.terms(np.where(zeroed, 0, x))) < 1e-12 * size
        is_factor |= zeroed[jacobian.columns] & vanishes[jacobian.rows]
    # Of two factors, take the one that an integer switches, and else the one that starts at zero.
    pattern = abs(derivatives.matrix)
    is_switched = pattern.T @ (pattern @ program.integer.astype(float)) > 0
    starts_at_zero = np.ones(len(x), bool) if program.guess is None else np.nan_to_num(program.guess) == 0
    entries = is_factor.nonzero()[0]
    entries = entries[np.argsort(-(2 * is_switched + starts_at_zero)[jacobian.columns[entries]], kind="stable")]
    return entries[np.unique(jacobian.rows[entries], return_index=True)[1]]
