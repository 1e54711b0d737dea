"""The strategic operation of Castronuovo and others (2014), equations 35 to 51."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hydromod import solvers
from hydromod.components import Bus, Market, Wind
from hydromod.components.water.edge import WaterEdge
from hydromod.core import Block, Case, Rule, Site, Solved
from hydromod.core.edges import ARROW, PowerEdge
from hydromod.formulations.simple_plant.plant import SimplePlant, layout_of
from hydromod.model.optimise import NoOptimum, optimise
from hydromod.model.problem import problem_of
from hydromod.operation.forecasts.forecasters import Yesterday
from hydromod.operation.strategies.base import Operator, require_hours
from hydromod.operation.view import View
from hydromod.spec import Array

NO_SCHEDULE = "the intraday schedule could not meet the store's limits, so the store rested"


@dataclass
class Strategic(Operator):
    """Schedule the store a few times a day, and then hold those set points whatever the wind does.

        minimise  Σ |turbine − pump|·(1 − η)/(1 + η)·price + |wind + turbine − pump − bid|·penalty

    η is the round trip's efficiency. The price is yesterday's, and each side's penalty is yesterday's mean, unless a
    series is plain and so known. The wind is the day-ahead forecast, corrected by its last error.
    """

    every_hours: float = 6.0
    window_hours: float = 12.0
    _net_mw: dict[int, float] = field(default_factory=dict, init=False, repr=False)
    _session: solvers.Session = field(default_factory=solvers.Session, init=False, repr=False)
    example = "strategic, or strategic:6,12 for a window of 12 hours every 6"

    def __post_init__(self) -> None:
        require_hours("the time between windows", self.every_hours)
        require_hours("the window", self.window_hours)

    def operate(self, view: View) -> dict[str, float]:
        layout, now = layout_of(view), view.now
        if now not in self._net_mw:
            kept, seen = (max(round(hours / view.hours), 1) for hours in (self.every_hours, self.window_hours))
            steps = range(now, min(now + max(seen, kept), len(view.position_mw)))
            self._net_mw = dict(zip(steps[:kept], self._schedule(view, steps).tolist(), strict=False))
        return layout.set_points(self._net_mw[now], now)

    def _schedule(self, view: View, steps: range) -> Array:
        """The store's net output. The paper's plant is built from the general parts, with its loss as the money."""
        layout = SimplePlant(expected := view.case(steps))
        pump, store, turbine, market, farms = layout.pump, layout.store, layout.turbine, layout.market, layout.farms
        wind_mw = np.sum([farm.availability_mw() for farm in farms], axis=0)
        price, long_penalty, short_penalty = _paper_prices(view, steps)
        round_trip = layout.pump.stored_mw(1.0) / layout.turbine.stored_mw(1.0)
        loss = (1 - round_trip) / (1 + round_trip) * abs(price)
        nominal_mw = sum(np.inf if farm.capacity_mw is None else farm.capacity_mw for farm in farms)
        sale = Market.model_construct(
            name=market.name,
            price=np.zeros(len(steps)),
            bid_mw=view.position_mw[steps.start : steps.stop],
            surplus_price=-long_penalty,
            deficit_price=short_penalty,
            max_sell_mw=np.maximum(wind_mw, nominal_mw) if np.isfinite(nominal_mw) else None,
        )
        farm = Wind.model_construct(name=farms[0].name, available_mw=wind_mw, curtailable=False)
        bus = Bus.model_construct(name="(bus) ")
        free = {
            "cost_per_mwh": 0.0,
            "start_cost": 0.0,
            "stop_cost": 0.0,
            "no_load_cost_per_hour": 0.0,
            "min_mw": 0.0,
            "forbidden_mw": (),
        }
        lines = [(farm, bus), (turbine, bus), (bus, pump), (bus, sale)]
        parts = [
            *(farm, bus, sale, pump.with_fields(**free), turbine.with_fields(**free)),
            store.open_ended().with_fields(final_value_per_mwh=0.0),
            *(PowerEdge.model_construct(name=one.name + ARROW + other.name) for one, other in lines),
            *(WaterEdge.model_construct(name=a.name + ARROW + b.name) for a, b in ((pump, store), (store, turbine))),
            _Losses.model_construct(name="(losses) ", machines=(pump.name, turbine.name), per_mwh=loss),
        ]
        try:
            case = Case(expected.time, {part.name: part for part in parts})
            (plan,) = optimise(problem_of(case, view.options.solver), view.options, self._session).schedules
        except NoOptimum:
            view.warn(NO_SCHEDULE)
            return np.zeros(len(steps))
        return plan[f"{turbine.name}.power_mw"] - plan[f"{pump.name}.power_mw"]


class _Losses(Rule, abstract=True):
    """Equation 36: energy pays for the losses whichever way it goes."""

    holds_when_called = False

    machines: tuple[str, str]
    per_mwh: Any

    def build(self, block: Block, site: Site) -> None:
        pump, turbine = map(site.block, self.machines)
        site.earn(lambda t: -site.hours * self.per_mwh[t] * (pump.power_mw[t] + turbine.power_mw[t]))

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def _paper_prices(view: View, steps: range) -> tuple[Array, Array, Array]:
    """The spot price, and the penalties of a surplus and of a deficit."""
    market, day, first = layout_of(view).market, view.steps_per_day, view.today.start
    window = slice(steps.start, steps.stop)
    price = view.known(market.name, "price")
    guess = price[window]
    if first and (market.name, "price") in view.feeds.actual:
        guess = Yesterday()(price[:first], steps.stop - first, day)[steps.start - first :]
    elif len(guess) < len(steps):
        guess = view.expected(market.name, "price", steps)
    if (penalty := market.imbalance_penalty_per_mwh) is not None:
        return guess, np.full(len(steps), penalty), np.full(len(steps), penalty)
    penalties = []
    for side, sign, actual in zip(("surplus", "deficit"), (-1, 1), market.imbalance_prices(), strict=True):
        field = f"{side}_price" if market.imbalance_price is None else "imbalance_price"
        if (market.name, field) in view.feeds.actual:
            known = min(first, len(view.known(market.name, field)))
            last_day = slice(max(known - day, 0), known)
            margin = np.full(len(steps), np.mean(actual[last_day] - price[last_day]) if known else 0.0)
        elif getattr(market, field) is not None:
            margin = actual[window] - view.expected(market.name, "price", steps)
        else:
            factor = getattr(market, f"{side}_factor")
            margin = abs(guess) * (0.0 if factor is None else factor - 1)
        penalties.append(np.maximum(sign * margin, 0))
    return guess, penalties[0], penalties[1]
