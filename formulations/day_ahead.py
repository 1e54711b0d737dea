"""What the papers' day-ahead plans share: the plant as they model it, and a bid made from its schedule."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.machine import Machine
from hydromod.components.storage.store import Store
from hydromod.core import Block, Case, Columns, Part, Rule, Site, Solved
from hydromod.core.products import levelled, product_starts
from hydromod.errors import InfeasibleError
from hydromod.formulations.one_store import OneStore
from hydromod.formulations.simple_plant.plant import layout_of
from hydromod.horizon.reach import with_soft_final_levels
from hydromod.horizon.stage import Stage
from hydromod.model.optimise import NoOptimum
from hydromod.operation.day_plan import plan_or_none, with_day_ahead_wind
from hydromod.operation.strategies.base import Bid
from hydromod.operation.strategies.bidders import NO_PLAN, wind_bids, within_market_limits
from hydromod.operation.view import View
from hydromod.rules import Exclusive, OutputBand, Reserve, StoredWaterOnly
from hydromod.spec import Array

TIE_BREAK = 1e-5  # on each step's price, so that of equal schedules the one that sells first wins, in any unit
_KEPT_RULES = Exclusive | OutputBand | Reserve | StoredWaterOnly
_UNCOMMITTED = {"min_mw": 0.0, "min_m3s": 0.0, "start_cost": 0.0, "stop_cost": 0.0, "forbidden_mw": ()}
_UNCOMMITTED |= {"no_load_cost_per_hour": 0.0}


def expected_station(view: View, steps: range) -> OneStore:
    """The plant as expected at a gate, over steps that begin with the day that is bid for.

    As in the papers, it takes one price for what it sells and buys nothing, and its machines run at any power.
    """
    case = with_day_ahead_wind(view, view.expected_plant(steps), steps.start)
    market = case.parts[layout_of(view).market.name]
    assert isinstance(market, Market)
    starts = product_starts(case, market.product)
    sale = Market.model_construct(
        name=market.name,
        price=levelled(market.price, starts) + TIE_BREAK * (len(steps) - np.arange(len(steps))),
        premium=market.premium,
        max_sell_mw=market.max_sell_mw,
        max_buy_mw=np.zeros(len(steps)),
    )
    parts: list[Part] = [sale]
    parts += (part.with_fields(**_UNCOMMITTED) for part in case.components.values() if isinstance(part, Machine))
    for name in (name for name, rule in case.rules.items() if isinstance(rule, OutputBand)):
        band = view.part(name)  # each day has its own α
        parts.append(case.parts[name].with_fields(max_alpha=band.max_alpha, reward_per_hour=band.reward_per_hour))
    others = (
        name for name, rule in case.rules.items() if not isinstance(rule, _KEPT_RULES) or vars(rule).get("machines")
    )
    if battery := layout_of(view).battery:
        turbine = layout_of(view).turbine.name
        parts.append(_Cycles.model_construct(name="(cycles) ", battery=case.parts[battery.name], turbine=turbine))
    return OneStore(case.without(*others).with_parts(*parts))


class _Cycles(Rule, abstract=True):
    """A battery's limit on cycles, for the turbine that stands for its discharge."""

    battery: Any
    turbine: str

    def build(self, block: Block, site: Site) -> None:
        self.battery.limit_cycles(block, site, site.block(self.turbine).power_mw)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def starting_content(view: View) -> float:
    """What the store held as the backtest began, in its own unit."""
    return float(layout_of(view).upper.initial)


def between_levels(case: Case, name: str, first: float, last: float, or_more: bool = False) -> Case:
    """The store runs from one content to another, unless the plant's own final level falls due."""
    store = case.parts[name]
    assert isinstance(store, Store)
    if store.field("final") is not None:
        last, or_more = store.field("final"), False
    last = max(last, store.field("final_min") or 0.0)
    ends = {"initial": first, "final": None if or_more else last, "final_min": last if or_more else None}
    fields = {f"{stem}_{store.unit}": content for stem, content in (ends | {"final_value_per": 0.0}).items()}
    return case.with_fields(name, **fields)


def best_schedule(view: View, case: Case) -> Columns:
    """A final level that is out of reach is approached as far as can be."""
    try:
        optimum = with_soft_final_levels(Stage(case, view.bidding.start)).solve(view.options, view.session)
    except NoOptimum:
        raise InfeasibleError(NO_PLAN) from None
    return optimum.schedules[0]


def as_plan(view: View, station: OneStore, schedule: Mapping[str, Array], first_mwh: float) -> dict[str, Array]:
    """The day of a schedule in MWh, level over each product, with the store's content in the plant's own unit."""
    day, store, market = view.bidding, station.upper.name, layout_of(view).market
    starts = product_starts(view.plant.window(day.start, day.stop), market.product)
    plan = {name: levelled(values[: len(day)], starts) for name, values in schedule.items() if name.endswith("_mw")}
    gained_mwh = levelled(np.diff(schedule[f"{store}.energy_mwh"][: len(day)], prepend=first_mwh), starts)
    return plan | {f"{store}.before": (first_mwh + np.cumsum(gained_mwh) - gained_mwh) / station.mwh_per_unit}


def bid_on_plan(view: View, make_plan: Callable[[], dict[str, Array]]) -> Bid:
    """A plan's sales. With no prices to go by, or no plan, it is the wind forecast."""
    market = layout_of(view).market.name
    if (plan := plan_or_none(view, make_plan, NO_PLAN)) is None:
        return Bid(wind_bids(view))
    return Bid(within_market_limits(view, market, plan[f"{market}.power_mw"]), plan)


def planned_powers_mw(view: View, step: int) -> tuple[float, float]:
    """What the plan behind a step's bid pumps and generates: nothing, where there is no plan."""
    return layout_of(view).powers_mw(lambda name: np.nan_to_num(view.plans[name][step]) if name in view.plans else None)
