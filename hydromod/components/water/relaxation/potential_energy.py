"""A lake's balance of potential energy. With x what it stores, r(x) the rise of its level, Φ the integral of r, and d
the x at the share s of the step at which its head is read:

    Δ·(arriving − leaving + inflow)·r(d) = Φ(x[t]) − Φ(x[t−1]) + ρ

With δ = x[t] − x[t−1], Taylor's theorem around d bounds ρ in two ways, for some ξ and ζ within the step:

    ρ = (s²·r'(ξ) − (1 − s)²·r'(ζ))·δ²/2
    ρ = −r''(ξ)·δ³/24, where s = ½

And ρ is δ times a difference of two levels.
"""

from functools import partial
from typing import Any

import numpy as np

from hydromod.components.water.curves.curve import at_least, spline_at
from hydromod.components.water.levels import Rise
from hydromod.components.water.relaxation.energy_flows import (
    carrier_of,
    flow_times,
    net_inflow_times,
    regular_and_spilled,
    tunnel_with_the_flow_of,
)
from hydromod.core import Block, Expression, Quantity, Site, Step
from hydromod.solvers.bounds.covariance import Covariance, LossyCovariance
from hydromod.solvers.bounds.enclosure import Function, derivative, spline_range
from hydromod.solvers.bounds.terms import CurveOf, CurveOfSum


def balance(lake: Any, block: Block, site: Site, share: float) -> None:
    rise = lake.rise_spline()
    integral = rise.antiderivative()
    integral.c[-1] -= integral(0.0)
    potential = site.define("potential", CurveOf(lambda x: spline_at(integral, x)), block.stored)
    brought = net_inflow_times(lake, Rise(lake), site)

    def before(t: Step) -> Expression:
        return potential[(t - 1) % len(site.steps)] if lake.cyclic else site.earlier(potential, t)

    def remainder(t: Step) -> Expression:
        return site.hours * brought(t) - potential[t] + before(t)

    span = lake.scaled(np.array(lake.range_m3))
    if share != 0.5 or spline_range(derivative(rise), *span).low >= 0:  # Φ is then convex, and at most its mean
        at_head = site.name("potential_at_head", lambda t: share * potential[t] + (1 - share) * before(t))
        _tie_covariances(lake, block, site, Covariance(rise, integral), at_head)

    if lake.level_m.is_straight and share == 0.5:
        site.constrain("potential_energy", lambda t: remainder(t) == 0)
        return
    arriving, leaving = (partial(regular_and_spilled, lake, site, is_arriving=it) for it in (True, False))
    inflow_m3s = site.by_step(0.0 if lake.inflow_m3s is None else lake.inflow_m3s)
    regular = site.name("regular", lambda t: site.hours * (inflow_m3s[t] + arriving(t)[0] - leaving(t)[0]))
    added = site.name("added", lambda t: site.hours * arriving(t)[1])
    taken = site.name("taken", lambda t: site.hours * leaving(t)[1])
    parts = site.name("change", lambda t: regular[t] + added[t] - taken[t]), regular, added, taken
    least = site.define("least_remainder", CurveOfSum(_remainder(rise, span, share, -1)), *parts)
    most = least
    if not lake.level_m.is_straight:
        most = site.define("most_remainder", CurveOfSum(_remainder(rise, span, share, 1)), *parts)
    site.constrain("potential_energy_at_least", lambda t: remainder(t) >= least[t])
    site.constrain("potential_energy_at_most", lambda t: remainder(t) <= most[t])


def _tie_covariances(lake: Any, block: Block, site: Site, law: Covariance, potential: Expression) -> None:
    driver = block.stored if lake.head_at == "end" else block.at_head
    for edges, is_arriving in ((site.case.into(lake, "water"), True), (site.case.out_of(lake, "water"), False)):
        for carrier, flow in (carrier_of(edge, site, is_arriving) for edge in edges):
            product = flow_times(carrier, Rise(lake), site, flow)
            arguments = getattr(site.block(carrier), flow), block.rise_m, driver, potential
            site.relate(law, product, *arguments)
            tunnel = tunnel_with_the_flow_of(carrier, site.case)
            if tunnel is not None and tunnel.has_rise(site):
                lossy = LossyCovariance(law.level, law.integral, tunnel.loss_m_per_m3s2)
                site.relate(lossy, product, *arguments, flow_times(tunnel, Rise(tunnel), site))


def _remainder(rise: Any, span: Quantity, share: float, side: int) -> Function:
    """The most that ρ can be for each δ, or with a side of −1 the least."""
    slopes, bends = (np.array(spline_range(it, *span)) for it in (derivative(rise), derivative(derivative(rise))))
    (own, other), is_straight = slopes[::-side], not bends.any()
    square = float(own * share**2 - other * (1 - share) ** 2) / 2
    cube, spread = float(-bends.mean() / 24), float(side * np.ptp(bends) / 48)
    range_m = float(spline_range(rise, *span).width)

    def bound(change: Quantity) -> Quantity:
        if is_straight:
            return square * change**2
        inward = -side * square
        if share == 0.5:
            inward = at_least(-side * (cube * change + spread * abs(change)), inward)
        return -side * abs(change) * at_least(inward * abs(change), -range_m)

    return bound
