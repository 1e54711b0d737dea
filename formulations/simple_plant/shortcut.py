"""A step of a simple plant, worked out with no solver. It is a third of a backtest's time otherwise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydromod.components import Bus, EnergyReservoir, Market, Pump, Reservoir, River, Solar, Turbine, Wind
from hydromod.components.units import fewest_units
from hydromod.core import Case, Part
from hydromod.core.kinds import is_shipped
from hydromod.data.values import is_in_use
from hydromod.errors import InputError
from hydromod.formulations.simple_plant.plant import layout_of, limit_at
from hydromod.model.storage import storage
from hydromod.operation.dispatch import SLACK
from hydromod.operation.power_routes import routes_from
from hydromod.operation.view import View
from hydromod.rules import Exclusive, StoredWaterOnly

_PLAIN_PARTS = (Wind, Solar, Pump, EnergyReservoir, Turbine, Market, Bus, River, Exclusive, StoredWaterOnly)
_STILL_PARTS = (Wind, Solar, Pump, Reservoir, Turbine, Market, Bus, River)


class Shortcut:
    def __init__(self, view: View) -> None:
        case = view.plant
        self._is_plain, self._still_market = _is_plain(view), _still_market(view)
        self._routes = {name: routes_from(case, name) for name, part in case.components.items() if part.has_power}
        self.spillways = _spillways(view)

    def row(self, view: View, set_points: Mapping[str, float]) -> dict[str, Any] | None:
        """The columns of one step, or None where it takes a solver."""
        if self._is_plain:
            return self._by_arithmetic(view, set_points)
        return self._at_rest(view, set_points) if self._still_market else None

    def _by_arithmetic(self, view: View, set_points: Mapping[str, float]) -> dict[str, Any] | None:
        """The same answer as the solver's for a simple plant, unless a line or the market is at its limit."""
        plant, now, hours = layout_of(view), view.now, view.hours
        pump, store, turbine, market = plant.pump, plant.store, plant.turbine, plant.market
        available = view.wind_mw
        given = {name: min(max(set_points.get(name, most), 0.0), most) for name, most in available.items()}
        given |= {farm.name: available[farm.name] for farm in plant.farms if not farm.curtailable}
        pump_mw = min(max(set_points.get(pump.name, 0.0), 0.0), plant.pump_mw(now))
        turbine_mw = min(max(set_points.get(turbine.name, 0.0), 0.0), plant.turbine_mw(now))
        together_mw = pump_mw + turbine_mw if pump_mw and turbine_mw else 0.0
        if market.name in set_points or (together_mw and not plant.runs_both_ways):
            return None
        before_mwh, inflow_mw = view.level(store.name), plant.inflow_mw(now)
        idle_mwh = plant.idle_mwh(before_mwh, now)
        room_mwh = plant.max_mwh(now) - idle_mwh + turbine.stored_mw(hours) * turbine_mw
        usable_mwh = idle_mwh - plant.min_mwh(now) + pump.stored_mw(hours) * pump_mw * bool(together_mw)
        pump_mw = min(pump_mw, max(room_mwh, 0.0) / pump.stored_mw(hours))
        turbine_mw = min(turbine_mw, max(usable_mwh, 0.0) / turbine.stored_mw(hours))
        if pump.name not in self._routes[market.name]:
            pump_mw = min(pump_mw, sum(mw for name, mw in given.items() if pump.name in self._routes[name]))
        if pump_mw + turbine_mw < together_mw - SLACK:  # each then limits the other
            return None
        energy_mwh = idle_mwh + hours * (pump.stored_mw(pump_mw) - turbine.stored_mw(turbine_mw))
        spill_mw = max(energy_mwh - plant.max_mwh(now), 0.0) / hours
        overdrawn = view.plant.rules and turbine.stored_mw(hours) * turbine_mw > before_mwh + SLACK
        flows = self._flows(view, given | {turbine.name: turbine_mw}, market.name, pump.name, pump_mw)
        sale_mw = sum(given.values()) + turbine_mw - pump_mw
        if flows is None or overdrawn or usable_mwh < -SLACK or spill_mw > inflow_mw + SLACK:
            return None
        if (trade := _trade(view, market, sale_mw)) is None:
            return None
        row = {f"{store.name}.energy_mwh": energy_mwh - hours * spill_mw, f"{store.name}.spill_mw": spill_mw} | flows
        for name, power_mw in given.items():
            row |= {f"{name}.power_mw": power_mw, f"{name}.curtailed_mw": available[name] - power_mw}
        for machine, power_mw in ((pump, pump_mw), (turbine, turbine_mw)):
            units_on = fewest_units(np.array(power_mw), machine.max_mw[now], machine.count)
            row |= {f"{machine.name}.power_mw": power_mw, f"{machine.name}.units_on": units_on}
        return {name: (value,) for name, value in (row | trade).items()}

    def _at_rest(self, view: View, set_points: Mapping[str, float]) -> dict[str, Any] | None:
        """Where no water moved in the last step and none is asked to, only the farms and the market change."""
        market, row = view.part(self._still_market), {name: view.so_far.last(name) for name in view.so_far.names}
        if any(power_mw or name in view.farms or name == market.name for name, power_mw in set_points.items()):
            return None
        if any(value for name, value in row.items() if name.endswith((".flow_m3s", ".units_on"))):
            return None
        given = view.wind_mw
        flows, trade = self._flows(view, given, market.name), _trade(view, market, sum(given.values()))
        if flows is None or trade is None:
            return None
        for name, power_mw in given.items():
            row |= {f"{name}.power_mw": power_mw, f"{name}.curtailed_mw": 0.0}
        return {name: (value,) for name, value in (row | flows | trade).items()}

    def _flows(
        self, view: View, given_mw: dict[str, float], market: str, pump: str = "", pump_mw: float = 0.0
    ) -> dict[str, float] | None:
        """The pump is fed by the farms in turn and then by the market, which takes the rest."""
        case, trips = view.plant, []
        for name, power_mw in given_mw.items():
            pumped_mw = min(power_mw, pump_mw) if pump in self._routes[name] else 0.0
            trips += [(name, pump, pumped_mw), (name, market, power_mw - pumped_mw)]
            pump_mw -= pumped_mw
        flows = {line.name: 0.0 for line in case.edges.values() if line.section == "power"}
        for source, target, power_mw in [*trips, (market, pump, pump_mw)]:
            if power_mw > SLACK and target not in self._routes[source]:
                return None
            for line in self._routes[source].get(target, ()):
                flows[line.name] += power_mw
        for name, flow_mw in flows.items():
            edge: Any = case.parts[name]
            if flow_mw and (back := case.opposite(edge)) and flows[back.name]:
                return None
            if edge.max_mw is not None and flow_mw > edge.max_mw[view.now] + SLACK:
                return None
        return {f"{name}.flow_mw": flow_mw for name, flow_mw in flows.items()}


def _trade(view: View, market: Market, sale_mw: float) -> dict[str, Any] | None:
    """The market's columns, or None beyond its limits."""
    now = view.now
    most_bought_mw = np.inf if market.max_buy_mw is None else market.max_buy_mw[now]
    if not -most_bought_mw - SLACK <= sale_mw <= limit_at(market.max_sell_mw, now, np.inf) + SLACK:
        return None
    bid_mw, called_mw = view.feeds.bids[market.name].values[now], 0.0 if market.has_position(view.plant) else None
    trades_mw: list[Any] = [trade_mw[0] for trade_mw in view.trades_mw(market.name, range(now, now + 1))]
    trade = market.with_fields(price=market.price[now]).columns(sale_mw, bid_mw, trades_mw, called_mw)  # type: ignore[arg-type]
    return {f"{market.name}.{column}": value for column, value in trade.items()}


def _still_market(view: View) -> str:
    """The one market of a plant whose lakes stay as they are while its machines rest. Empty for any other plant."""
    case = view.plant
    parts, waterways = case.components.values(), [edge for edge in case.edges.values() if edge.section == "water"]
    lakes, markets = ([part for part in parts if isinstance(part, kind)] for kind in (Reservoir, Market))
    machines = {part.name for part in storage(case)}
    fields = (vars(part).values() for part in (*lakes, *waterways, *(it for it in parts if isinstance(it, River))))
    is_still = (
        all(_is_one_of(part, _STILL_PARTS) for part in parts)
        and all(
            _is_one_of(rule, (Exclusive,)) and machines.issuperset(vars(rule)["components"])
            for rule in case.rules.values()
        )
        and len(markets) == len(view.feeds.bids) == 1
        and any(isinstance(part, Reservoir) and part.height_moves for part in parts)
        and not any(np.any(vars(lake)["inflow_m3s"]) for lake in lakes)
        and not any(vars(edge)["delay"] for edge in waterways)
        and all((each == each[0]).all() for values in fields for each in values if isinstance(each, np.ndarray))
        and _has_free_lines(case)
    )
    return markets[0].name if is_still else ""


def _spillways(view: View) -> dict[str, float]:
    """Those of a simple plant's lake, with the MW in each m³/s, so that a spill weighs the same in m³ as in MWh."""
    try:
        layout = layout_of(view)
        ends = {edge.name: view.plant.parts[edge.target] for edge in view.plant.out_of(layout.upper, "water")}
        return {name: 3600 * layout.mwh_per_unit for name, end in ends.items() if isinstance(end, Reservoir | River)}
    except InputError:
        return {}


def _is_one_of(part: Part, kinds: tuple[type, ...]) -> bool:
    return isinstance(part, kinds) and is_shipped(type(part))


def _has_free_lines(case: Case) -> bool:
    return all(line.efficiency == 1 and not is_in_use(line.cost_per_mwh) for line in case.lines)


def _is_plain(view: View) -> bool:
    """Whether a step can be worked out with no solver."""
    try:
        layout, case = layout_of(view), view.plant
    except InputError:
        return False
    machines = {part.name for part in (*layout.pumps, *layout.turbines)}
    return (
        len(machines) == 2
        and layout.lower is None
        and all(_is_one_of(part, _PLAIN_PARTS) for part in (*case.components.values(), *case.rules.values()))
        and all(set(getattr(rule, "components", machines)) == machines for rule in case.rules.values())
        and _has_free_lines(case)
        and not (layout.pump.is_committed or layout.turbine.is_committed)
    )
