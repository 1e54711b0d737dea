"""Wishes that a window's solve pays for missing: set points, and what its stores should be left with."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import Battery, EnergyReservoir, Junction, Market, Tailrace, Thermal, Tunnel, Turbine
from hydromod.components.water import hydraulics
from hydromod.components.water.store import Store
from hydromod.core import Block, Case, Component, Expression, Rule, Site, Solved, Step
from hydromod.model.baseline import valued_stores
from hydromod.model.windows import open_ended, stores
from hydromod.spec import Array

TARGETS = "(targets) "  # no part's name can end in a space
SHORT_TERM_HOURS = 48  # a store that its turbines empty in less has no use for a plan beyond the window
GUARD_HOURS = 24
TIE_BREAK = 1e-4  # for each MWh
LEAST_PRICE = 0.01  # of a stored MWh
GUARD, FINAL = 500.0, 2000.0  # in multiples of the dearest MWh, and above what a set point weighs


class Target(NamedTuple):
    """A column's value in one step earns `worth` for each unit, and pays for each unit below or above the target."""

    part: str
    column: str
    step: int
    target: float
    below: float = 0.0
    above: float = 0.0
    worth: float = 0.0
    unit: float = 1.0  # keeps m³ from the solver


class Targets(Rule, abstract=True):
    holds_when_called = False

    targets: tuple[Target, ...]

    def build(self, block: Block, site: Site) -> None:
        for number, wish in enumerate(self.targets):
            values = getattr(site.block(wish.part), wish.column)
            if wish.worth:
                start = getattr(
                    site.case.parts[wish.part], "initial", 0.0
                )  # what is there already must not widen the gap
                site.earn_once(wish.worth * (values[wish.step] - start))
            for name, sign, cost in ((f"below_{number}", -1.0, wish.below), (f"above_{number}", 1.0, wish.above)):
                if cost:
                    setattr(block, name, miss := site.scalar())
                    site.earn_once(-cost * wish.unit * miss)
                    excess = (values[wish.step] - wish.target) * (sign / wish.unit)
                    site.constrain(f"is_{name}", partial(_is_covered, miss - excess), site.steps[:1])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def _is_covered(spare: Expression, _: Step) -> Expression:
    return spare >= 0


def with_targets(case: Case, targets: list[Target]) -> Case:
    return case.with_parts(Targets.model_construct(name=TARGETS, targets=tuple(targets))) if targets else case


def dearest_mwh(case: Case) -> float:
    """The most money that one MWh can make or cost."""
    amounts = [1.0]
    for part in case.components.values():
        if isinstance(part, Market):
            amounts += [float(abs(prices).max()) for prices in (part.price, *part.planned_imbalance_prices(case))]
            amounts += [float(abs(part.latest_price(case)).max())] if part.auctions else []
            amounts += [float(abs(part.premium.on(part.price)).max()) if part.premium else 0.0]
    for fields in map(vars, case.parts.values()):
        for field in ("cost_per_mwh", "wear_cost_per_mwh", "unserved_cost_per_mwh", "start_cost", "stop_cost"):
            if isinstance(cost := fields.get(field), int | float | np.ndarray):
                amounts.append(float(np.abs(cost).max()) / (1.0 if field.endswith("mwh") else case.time.hours))
    return max(amounts)


def final_level(store: Store) -> float | None:
    return store.field("final_min") if store.field("final") is None else store.field("final")


def water_left(window: Case, whole: Case, stop: int) -> Iterator[Target]:
    """A value for what each store holds when a window stops short of the true end.

    A small store's water is worth about what it would sell for, and less the fuller the store is. A large one
    follows a straight target path from its initial to its final level: water is dear below the line and cheap above it.
    """
    prices, last, valued = None, window.time.steps - 1, {store.name for store in valued_stores(window)}
    for store in stores(window):
        if store.name in valued or not (mwh := _mwh_per_unit(window, store)):
            continue
        prices = _sale_prices(window) if prices is None else prices
        least, most = store.field("min"), float(store.field("max")[-1])
        least = 0.0 if least is None else float(least[-1])
        if (most - least) * _mwh_per_unit(window, store, onward=False) <= SHORT_TERM_HOURS * _rating_mw(window, store):
            target, dear, cheap = (least + most) / 2, *prices[[2, 1]]
        else:
            start: Any = whole.parts[store.name]
            end = least if final_level(start) is None else final_level(start)
            target, dear, cheap = start.initial + (end - start.initial) * stop / whole.time.steps, *prices[[3, 0]]
        if isinstance(store, Battery):  # what it holds has yet to pay for its wear
            dear, cheap = np.maximum(np.array([dear, cheap]) - np.mean(store.wear_cost_per_mwh), LEAST_PRICE)
        yield Target(store.name, store.content, last, target, mwh * (dear - cheap), worth=mwh * cheap, unit=store.scale)


def _rating_mw(case: Case, store: Store) -> float:
    """The most power that it can be emptied at."""
    if isinstance(store, Battery):
        return float(store.max_mw.max())
    return sum(part.count * part.max_mw.max() for part in _outlets(case, store) if isinstance(part, Turbine))


def _sale_prices(window: Case) -> Array:
    """Four prices for a MWh, from the lowest to the highest. On an island they come from the fuel that it saves."""
    parts = window.components.values()
    prices = [
        part.price + (part.premium.on(part.price) if part.premium else 0) for part in parts if isinstance(part, Market)
    ]
    if prices:
        ranked = np.sort(np.max(prices, axis=0))
        levels = ranked[(np.array([0, 0.35, 0.65, 1]) * (len(ranked) - 1)).round().astype(int)]
    else:
        costs = (float(np.mean(part.cost_per_mwh)) for part in parts if isinstance(part, Thermal))
        fuel = [cost for cost in costs if cost > 0]
        levels = np.full(4, min(fuel, default=dearest_mwh(window))) * [0.5, 0.7, 0.9, 1.02]
    return np.maximum(levels, LEAST_PRICE) + np.arange(4) * 1e-3


def _outlets(case: Case, start: Component) -> list[Component]:
    """The machines and lakes that water reaches next, by way of any tunnels, junctions and tailraces."""
    found, passed = {}, [start]
    for here in passed:
        for below in (case.components[edge.target] for edge in case.out_of(here, "water")):
            if not isinstance(below, Tunnel | Junction | Tailrace):
                found[below.name] = below
            elif all(below is not each for each in passed):
                passed.append(below)
    return list(found.values())


def _mwh_per_unit(case: Case, start: Component, onward: bool = True, seen: tuple[str, ...] = ()) -> float:
    """What one MWh or m³ generates on its best way down."""
    if isinstance(start, Battery):
        return start.discharge_efficiency
    best = 0.0
    for below in _outlets(case, start):
        mwh = 0.0
        if isinstance(below, Turbine) and isinstance(start, EnergyReservoir):
            best = max(best, 1 / below.stored_mw(1.0))
            continue
        if isinstance(below, Turbine):
            head_m = float(np.mean([np.mean(np.maximum(head, 0)) for head in hydraulics.head_range_m(below, case)]))
            mwh = float(below.power_at(1e-3, head_m)) / 3.6
        if onward and isinstance(below, Store | Turbine) and below.name not in seen:
            mwh += _mwh_per_unit(case, below, seen=(*seen, start.name))
        best = max(best, mwh)
    return best


def keep_for_the_end(window: Case, needed: Mapping[str, Array], stop: int) -> Iterator[Target]:
    """Leave each store what its later limits need, and nothing could bring back."""
    for store in stores(window):
        least, floor = float(needed[store.name][stop - 1]), store.field("min")
        if least > (0.0 if floor is None else floor[-1]):
            cost = FINAL * dearest_mwh(window) * (_mwh_per_unit(window, store) or 1 / store.scale)
            yield Target(store.name, store.content, window.time.steps - 1, least, cost, unit=store.scale)


def keep_what_is_free(window: Case) -> Iterator[Target]:
    """Where the forecast sees no use for it, water is still better stored than wasted: the forecast may be wrong."""
    for store in stores(window):
        yield Target(store.name, store.content, 0, 0.0, worth=TIE_BREAK * _mwh_per_unit(window, store))


def guard_final_levels(window: Case) -> Iterator[Target]:
    """Through the last day, draw a store below its final level only by what half its least inflow will bring back.

    To count on the wind for a refill would be a bet.
    """
    steps, hours = window.time.steps, window.time.hours
    for store in stores(window):
        if (final := final_level(store)) is not None:
            cost = GUARD * dearest_mwh(window) * (_mwh_per_unit(window, store) or 1 / store.scale)
            retained = max(1 - getattr(store, "loss_per_hour", 0.0), 0.5) ** hours
            inflow = getattr(store, "inflow_mw", getattr(store, "inflow_m3s", None))
            refill = 0.0 if inflow is None else max(float(inflow.min()), 0.0) * hours * store.scale / 2
            for left in range(1, min(round(GUARD_HOURS / hours), steps)):
                target = final / retained**left - left * refill
                yield Target(store.name, store.content, steps - 1 - left, target, below=cost, unit=store.scale)


def with_soft_final_levels(window: Case) -> tuple[Case, list[Target]]:
    """For when they are out of reach: get as near as can be."""
    targets, bound = [], [store for store in stores(window) if final_level(store) is not None]
    for store in bound:
        cost = FINAL * dearest_mwh(window) * (_mwh_per_unit(window, store) or 1 / store.scale)
        above, last = 0.0 if store.field("final") is None else cost, window.time.steps - 1
        targets.append(
            Target(store.name, store.content, last, final_level(store) or 0.0, cost, above, unit=store.scale)
        )
    return open_ended(window), targets
