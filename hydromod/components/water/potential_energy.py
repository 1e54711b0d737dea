"""A lake's balance of potential energy. With x what it stores, r(x) the rise of its level, Φ the integral of r, and d
the x at the share s of the step at which its head is read:

    Δ·(arriving − leaving + inflow)·r(d) = Φ(x[t]) − Φ(x[t−1]) + ρ

By Taylor's theorem around d, with δ = x[t] − x[t−1] and some ξ within the step:

    ρ = (s − ½)·r'(d)·δ² − (s³ + (1 − s)³)/6·r''(ξ)·δ³
"""

from functools import partial
from typing import Any

import numpy as np

from hydromod.components.water.curve import spline_at
from hydromod.components.water.energy_flows import net_inflow_times, open_flow
from hydromod.components.water.levels import Rise
from hydromod.core import Block, Expression, Quantity, Site, Step
from hydromod.solvers.bounds.enclosure import Function, derivative, spline_range
from hydromod.solvers.bounds.terms import CurveOf, CurveOfSum


def balance(lake: Any, block: Block, site: Site, share: float) -> None:
    rise = lake.rise_spline()
    integral = rise.antiderivative()
    integral.c[-1] -= integral(0.0)
    potential = site.define("potential", CurveOf(lambda x: spline_at(integral, x)), block.stored)
    brought = net_inflow_times(lake, Rise(lake), site)

    def remainder(t: Step) -> Expression:
        before = potential[(t - 1) % len(site.steps)] if lake.cyclic else site.earlier(potential, t)
        return site.hours * brought(t) - potential[t] + before

    if lake.level_m.is_straight and share == 0.5:
        site.constrain("potential_energy", lambda t: remainder(t) == 0)
        return
    change = site.name("change", lambda t: block.stored[t] - lake.stored_before(site, t))
    arriving, leaving = (partial(open_flow, lake, site, is_arriving=it) for it in (True, False))
    added = site.name("added", lambda t: site.hours * arriving(t))
    taken = site.name("taken", lambda t: site.hours * leaving(t))
    regular = site.name("regular", lambda t: site.hours * (lake.net_m3s(site, t) - arriving(t) + leaving(t)))
    parts = change, regular, added, taken
    span = lake.scaled(np.array(lake.range_m3))
    least = site.define("least_remainder", CurveOfSum(_remainder(rise, span, share, -1)), *parts)
    most = least
    if not lake.level_m.is_straight:
        most = site.define("most_remainder", CurveOfSum(_remainder(rise, span, share, 1)), *parts)
    site.constrain("potential_energy_at_least", lambda t: remainder(t) >= least[t])
    site.constrain("potential_energy_at_most", lambda t: remainder(t) <= most[t])


def _remainder(rise: Any, span: Quantity, share: float, side: int) -> Function:
    """The most that ρ can be for each δ, or with a side of −1 the least."""
    squares = (share - 0.5) * np.array(spline_range(derivative(rise), *span))
    cubes = -(share**3 + (1 - share) ** 3) / 6 * np.array(spline_range(derivative(derivative(rise)), *span))
    square, cube, spread = (float(it) for it in (side * (side * squares).max(), cubes.mean(), side * np.ptp(cubes) / 2))
    if not (cube or spread):
        return lambda change: square * change**2
    return lambda change: square * change**2 + cube * change**3 + spread * abs(change) ** 3
