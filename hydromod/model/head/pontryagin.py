"""The solver `pontryagin`, for a plant of Bayón's shape: a lake, a turbine, a river and a market."""

from collections.abc import Callable
from functools import reduce
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import Market, Reservoir, River, Turbine
from hydromod.components.units import fewest_units
from hydromod.components.water import hydraulics
from hydromod.components.water.curves.level_curve import LevelCurve
from hydromod.core import Case, Columns, ScheduleView
from hydromod.core.kinds import is_shipped, shipped_base
from hydromod.data.values import is_in_use
from hydromod.model.audit import audit_schedule
from hydromod.model.result import Result
from hydromod.rules import OutputBand
from hydromod.solvers.methods.pontryagin import OutOfReach, Release, Shot, solve_release
from hydromod.spec import Array


class Shape(NamedTuple):
    lake: Any
    turbine: Any
    river: Any
    market: Any


def _physics_of(part: Any) -> type | None:
    return shipped_base(type(part)) if is_shipped(type(part)) else type(part)


def shape_of(case: Case) -> Shape:
    """Raises `OutOfReach` with the reason if the plant has another."""
    kinds: list[Any] = [_physics_of(component) for component in case.components.values()]
    needed: list[Any] = [Reservoir, Turbine, River, Market]
    if len(kinds) != len(needed) or set(kinds) != set(needed):
        found = ", ".join(f"{kinds.count(kind)} × {kind.kind}" for kind in dict.fromkeys(kinds))
        raise OutOfReach(f"it takes one reservoir, turbine, river and market, and this plant has {found}")
    lake, turbine, river, market = shape = Shape(*(list(case.components.values())[kinds.index(it)] for it in needed))
    edges = {f"{a.name} -> {b.name}" for a, b in ((lake, turbine), (turbine, river), (turbine, market))}
    if others := [name for name in case.edges if name not in edges]:
        raise OutOfReach(f"it has one way for the water, through the turbine, and this plant also has {others[0]}")
    return shape


def _require_plain(case: Case) -> None:
    lake, turbine, _, market = shape_of(case)
    rules = [name for name, rule in case.rules.items() if not _is_a_band(rule, turbine.name)]
    extras = [
        f"{edge.name}'s cost"
        for edge in case.edges.values()
        if is_in_use(vars(edge).get("cost_per_mwh", vars(edge).get("cost_per_m3")))
    ]
    if turbine.unit_friction_m_per_m3s2:
        extras.append(f"{turbine.name}.unit_friction_m_per_m3s2")
    for is_so, reason in (
        (len(case.risk.weights) > 1, "it has no scenarios"),
        (
            rules,
            f"its only rule is an output_band on the turbine, with no reward, and this plant has {''.join(rules[:1])}",
        ),
        (hydraulics.curves(turbine), f"it takes one efficiency, and {turbine.name} has a curve"),
        (extras, f"it has no place for {''.join(extras[:1])}"),
        (turbine.is_committed, f"it has no starts and stops, and {turbine.name} has a minimum or a start cost"),
        (case.is_sized, "it chooses no sizes"),
        (lake.cyclic, f"it starts from a given volume, and {lake.name} is cyclic"),
        (not isinstance(lake.final_value_per_m3, float), f"it takes one final value, and {lake.name}'s falls"),
        (market.bid_mw is not None or market.premium, f"it takes one price, and {market.name} has a bid or a premium"),
        (market.price_slope_per_mw, f"it takes the price as given, and {market.name} has a price_slope_per_mw"),
    ):
        if is_so:
            raise OutOfReach(reason)


def _is_a_band(rule: Any, turbine: str) -> bool:
    return _physics_of(rule) is OutputBand and rule.component == turbine and rule.reward_per_hour is None


def release_of(case: Case) -> Release:
    """The plant as plain arrays, with the tightest of its limits."""
    _require_plain(case)
    case = case.futures[0]
    (lake, turbine, river, market), steps = shape_of(case), case.time.steps
    [line], waterways = case.out_of(turbine, "power"), case.into(turbine, "water") + case.out_of(turbine, "water")
    bands: list[Any] = list(case.rules.values())

    def highest(*limits: Any) -> Array:
        return reduce(np.maximum, (each for each in limits if each is not None), np.zeros(steps))

    def lowest(*limits: Any) -> Array:
        return reduce(np.minimum, (each for each in limits if each is not None), np.full(steps, np.inf))

    min_m3, max_m3 = highest(lake.min_m3), lowest(lake.max_m3)
    min_m3[-1] = max(min_m3[-1], lake.final_min_m3 or 0, lake.final_m3 or 0)
    max_m3[-1] = max_m3[-1] if lake.final_m3 is None else lake.final_m3
    sold_mw = None if market.max_sell_mw is None else market.max_sell_mw / line.efficiency
    return Release(
        hours=case.time.hours,
        price=line.efficiency * market.price - turbine.cost_per_mwh,
        inflow_m3s=np.zeros(steps) if lake.inflow_m3s is None else lake.inflow_m3s,
        tailwater_m=river.level_m,
        min_mw=highest(*(band.min_mw for band in bands)),
        max_mw=lowest(turbine.most_units * turbine.max_mw, line.max_mw, sold_mw, *(band.max_mw for band in bands)),
        min_m3s=highest(*(edge.min_m3s for edge in waterways)),
        max_m3s=lowest(turbine.max_m3s and turbine.most_units * turbine.max_m3s, *(edge.max_m3s for edge in waterways)),
        min_m3=min_m3,
        max_m3=max_m3,
        initial_m3=lake.initial,
        level_m=_level_and_rise(lake),
        mw_per_m3s_per_m=turbine.shaft_mw(1.0, 1.0, turbine.efficiency) * turbine.generator_efficiency,
        tailwater_rise_m_per_m3s=turbine.tailwater_rise_m_per_m3s,
        friction_m_per_m3s2=turbine.friction_m_per_m3s2,
        head_at=lake.head_at,
        final_value_per_m3=lake.final_value_per_m3,
    )


def _level_and_rise(lake: Any) -> Callable[[int, float], tuple[float, float]]:
    if not isinstance(lake.level_m, LevelCurve):
        return lambda t, _: (float(lake.level_m[t]), 0.0)
    level, (low_m3, high_m3) = lake.level_m.function(), lake.range_m3
    rise = level.deriv() if lake.level_m.polynomial else level.derivative()

    def at(_: int, volume_m3: float) -> tuple[float, float]:
        # A shot that misses leaves the lake's limits, where a fitted curve means nothing. It goes on straight there.
        inside_m3 = min(max(volume_m3, low_m3), high_m3)
        slope = float(rise(inside_m3))
        return float(level(inside_m3)) + slope * (volume_m3 - inside_m3), slope

    return at


def solve_by_shooting(case: Case, time_limit_s: float | None = None) -> tuple[Result, Shot]:
    """An audited result like any solver's, and the shot behind it, which has K."""
    began = perf_counter()
    shot = solve_release(release_of(case), time_limit_s)
    columns = _columns(case.futures[0], shot)
    audit = audit_schedule(case, columns)
    audit.confirm(shot.objective)
    result = Result(case, [columns], audit, "locally_optimal", shot.objective, "NLP", "pontryagin", "shooting")
    result.seconds = perf_counter() - began
    return result, shot


def _columns(case: Case, shot: Shot) -> Columns:
    lake, turbine, _, market = shape_of(case)
    [line] = case.out_of(turbine, "power")
    columns = {f"{lake.name}.volume_m3": shot.volume_m3, f"{lake.name}.water_value": shot.water_value}
    for_flow = fewest_units(shot.flow_m3s, turbine.max_m3s or np.inf, turbine.most_units)
    columns |= {
        f"{lake.name}.level_m": lake.true_level_m(ScheduleView(case, columns, lake)),
        f"{turbine.name}.power_mw": shot.power_mw,
        f"{turbine.name}.units_on": np.maximum(
            fewest_units(shot.power_mw, turbine.max_mw, turbine.most_units), for_flow
        ),
        f"{turbine.name}.flow_m3s": shot.flow_m3s,
        f"{turbine.name}.head_m": hydraulics.true_head_m(turbine, ScheduleView(case, columns, turbine)),
    }
    columns |= {f"{market.name}.{key}": it for key, it in market.columns(line.efficiency * shot.power_mw, None).items()}
    flows = {name: shot.power_mw if edge is line else shot.flow_m3s for name, edge in case.edges.items()}
    return columns | {f"{name}.{case.edges[name].column}": values for name, values in flows.items()}
