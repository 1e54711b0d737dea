"""What one step can do to a lake: the flows of its machines and what they earn, tabled by the volume at its start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydromod.components import Market, Pump, Reservoir, Tailrace, Turbine
from hydromod.components.water import hydraulics
from hydromod.components.water.flow_ranges import volumes_in_reach_m3
from hydromod.components.water.reservoir import SHARE_OF_END
from hydromod.core import ScheduleView
from hydromod.data.values import at_step
from hydromod.spec import Array

_VOLUMES, _HEADS, _FINE_FLOWS = 97, 33, 200  # points in the tables
_FLOWS = (1, 25, 7, 4)  # tried for each machine, by how many machines have a flow to choose


class Moves(NamedTuple):
    """Each array is by machine, by volume and by choice of flows."""

    flow_m3s: Array
    power_mw: Array
    margin_mw: Array  # below zero where the units cannot keep their limits


class Lake:
    """A lake with its machines. All else, such as the water that other plants send it, stays as in a schedule."""

    def __init__(self, schedule: ScheduleView, machines: Sequence[Pump | Turbine], market: Market) -> None:
        lake, case = schedule.part, schedule.case
        assert isinstance(lake, Reservoir)
        self.reservoir, self.machines, self._schedule = lake, machines, schedule
        self.steps, self.step_s = schedule.steps, 3600 * schedule.hours
        self.initial_m3, self.water_value = lake.start(schedule), np.nan_to_num(schedule["water_value"])
        self.min_m3, self.max_m3 = (np.array(np.broadcast_to(it, self.steps), float) for it in lake.limits(schedule))
        reach_m3 = np.append(volumes_in_reach_m3(lake, case), self.initial_m3)
        self.volumes_m3 = np.linspace(reach_m3.min(), reach_m3.max() + 1e-3, _VOLUMES)
        self.min_m3[-1] = max(self.min_m3[-1], lake.final_min_m3 or 0)
        self._final_m3 = self.initial_m3 if lake.cyclic else lake.final_m3
        if self._final_m3 is not None:  # a pump of fixed speed cannot aim, so within half a step of flow must do
            top_m3s = max(hydraulics.most_flow_m3s(it, *hydraulics.head_range_m(it, case)) for it in machines)
            near_m3 = min(self.step_s * top_m3s, np.ptp(self.volumes_m3)) / (2 * _FLOWS[1])
            self.min_m3[-1], self.max_m3[-1] = self._final_m3 - near_m3, self._final_m3 + near_m3

        self.fills = np.array([1.0 if case.out_of(it, "water")[0].target == lake.name else -1.0 for it in machines])
        self.inflow_m3s = (schedule["volume_m3"] - lake.content_before(schedule)) / self.step_s
        self.inflow_m3s -= self.fills @ [schedule.of(machine)["flow_m3s"] for machine in machines]
        self.most_spill_m3s, self.spill_cost = np.zeros(self.steps), np.zeros(self.steps)
        for edge in case.out_of(lake, "water"):
            if not (case.components[edge.target].has_power or edge.overflow):
                least_m3s = 0 if edge.min_m3s is None else edge.min_m3s
                self.inflow_m3s += schedule.of(edge)["flow_m3s"] - least_m3s
                self.most_spill_m3s += np.inf if edge.max_m3s is None else edge.max_m3s - least_m3s
                self.spill_cost = np.maximum(self.spill_cost, edge.cost_per_m3)

        self.money_per_mw = np.array([schedule.hours * self._price(machine, market) for machine in machines])
        # With a bid, the slope is the bid's, and so no part of what one more MW earns.
        self._slope = schedule.hours * market.price_slope_per_mw * (market.bid_mw is None)
        self._sells = np.array([-1.0 if machine.lifts else 1.0 for machine in machines])
        own_mw = self._sells @ [schedule.of(machine)["power_mw"] for machine in machines]
        self._others_sell_mw = schedule.of(market)["power_mw"] - own_mw
        self._far_ends = [next(end for end in hydraulics.ends(it, case) if end is not lake) for it in machines]
        self._far_level_m = self._by_step([end.true_level_m(schedule.of(end)) for end in self._far_ends])
        self.rating_mw = self._by_step([machine.rating_mw(schedule.of(machine)) for machine in machines])
        self._tables: dict[tuple[float, ...], Moves] = {}

    def money(self, t: int, power_mw: Array) -> Array:
        """What the machines earn in a step, with what they move the price for the whole sale."""
        money = np.tensordot(self.money_per_mw[:, t], power_mw, 1)
        if not self._slope:
            return money
        own_mw = np.tensordot(self._sells, power_mw, 1)
        return np.asarray(money - self._slope * own_mw * (own_mw + 2 * self._others_sell_mw[t]))

    def final_value(self, volume_m3: Array) -> Array:
        if self._final_m3 is None:
            return np.array([self.reservoir.final_value(each) for each in volume_m3])
        return self.reservoir.final_value(self._final_m3) + self.water_value[-1] * (volume_m3 - self._final_m3)

    def _by_step(self, series: Sequence[Array | float]) -> Array:
        return np.array([np.broadcast_to(each, self.steps) for each in series]).T

    def _price(self, machine: Pump | Turbine, market: Market) -> Array:
        """What one MWh of its power earns. Losses and tariffs count on its own line only."""
        case = self._schedule.case
        lines = case.into(machine, "power") if machine.lifts else case.out_of(machine, "power")
        line = next((it for it in lines if market.name in (it.source, it.target)), lines[0])
        price = market.price + (market.premium.on(market.price) if market.premium else 0)
        if machine.lifts:
            return -(price + market.buy_fee_per_mwh + line.cost_per_mwh) / line.efficiency - machine.cost_per_mwh
        return np.asarray(price * line.efficiency - line.cost_per_mwh - machine.cost_per_mwh)

    def moves(self, t: int, units_on: Sequence[int]) -> Moves | None:
        """None if these units cannot run in this step."""
        running = []
        for machine, units in zip(self.machines, units_on, strict=True):
            most = at_step(machine.most_units * ~machine.is_out, t)
            if units > most and (machine.is_committed or not most):
                return None
            running.append(int(min(units, most)))
        # An inflow moves the head within a step so little that steps with nearly the same one share a table.
        drift_m3 = (cell_m3 := np.ptp(self.volumes_m3) / 500) * round(self.inflow_m3s[t] * self.step_s / cell_m3)
        held_m = [0 if _follows_flow(end) else m for end, m in zip(self._far_ends, self._far_level_m[t], strict=True)]
        if (key := (*running, drift_m3, *held_m, *self.rating_mw[t])) not in self._tables:
            self._tables[key] = self._tabled(t, running, drift_m3)
        return self._tables[key]

    def _tabled(self, t: int, units_on: list[int], drift_m3: float) -> Moves:
        running = [number for number, units in enumerate(units_on) if units]
        has_choice = [self.machines[number].min_mw < self.rating_mw[t, number] for number in running]
        count = _FLOWS[min(sum(has_choice), len(_FLOWS) - 1)]
        shares = [it.ravel() for it in np.meshgrid(*(np.linspace(0, 1, count if it else 1) for it in has_choice))]
        shape = len(self.machines), _VOLUMES, len(shares[0]) if shares else 1
        moves = Moves(np.zeros(shape), np.zeros(shape), np.full(shape, 1.0))
        ranges = [self._flow_range(t, number, units_on[number]) for number in running]
        level_m = self._level_m(self.volumes_m3[:, None] + np.zeros(shape[1:]))
        for _ in range(4):  # the flows follow the head, and the head the flows
            for number, share, (levels_m, least_m3s, most_m3s, _) in zip(running, shares, ranges, strict=True):
                moves.flow_m3s[number] = (1 - share) * np.interp(level_m, levels_m, least_m3s)
                moves.flow_m3s[number] += share * np.interp(level_m, levels_m, most_m3s)
            change_m3 = drift_m3 + self.step_s * np.tensordot(self.fills, moves.flow_m3s, 1)
            level_m = self._level_m(self.volumes_m3[:, None] + SHARE_OF_END[self.reservoir.head_at] * change_m3)
        for number, (levels_m, _, _, margin_mw) in zip(running, ranges, strict=True):
            power_mw = self._power_mw(t, number, units_on[number], moves.flow_m3s[number], level_m)
            moves.power_mw[number], moves.margin_mw[number] = power_mw, np.interp(level_m, levels_m, margin_mw)
            for low_mw, high_mw in units_on[number] * np.array(self.machines[number].forbidden_mw):
                outside_mw = np.maximum(low_mw - power_mw, power_mw - high_mw)
                moves.margin_mw[number] = np.minimum(moves.margin_mw[number], outside_mw)
        return moves

    def _level_m(self, volume_m3: Array) -> Array:
        return np.asarray(self.reservoir.height_at(np.clip(volume_m3, *self.reservoir.range_m3)))

    def _power_mw(self, t: int, number: int, units: int, flow_m3s: Array, level_m: Array) -> Array:
        machine, far_end = self.machines[number], self._far_ends[number]
        above_m = level_m - (far_end.height_at(flow_m3s) if _follows_flow(far_end) else self._far_level_m[t, number])
        is_upper = machine.lifts == (self.fills[number] > 0)
        return np.asarray(machine.power_at(flow_m3s, above_m if is_upper else -above_m, units))

    def _flow_range(self, t: int, number: int, units: int) -> tuple[Array, Array, Array, Array]:
        """At some levels of the lake: the least and the most flow, and by how much the limits on power can be met."""
        machine, case = self.machines[number], self._schedule.case
        least_mw, most_mw = units * machine.min_mw, units * self.rating_mw[t, number]
        top_m3s = min(1.02 * hydraulics.most_flow_m3s(machine, *hydraulics.head_range_m(machine, case), units), 1e6)
        top_m3s = units * (machine.max_m3s or top_m3s / units)
        flows_m3s = np.linspace(units * machine.min_m3s, top_m3s, _FINE_FLOWS)
        levels_m = np.linspace((reached_m := self._level_m(self.volumes_m3)).min(), reached_m.max(), _HEADS)
        powers_mw = self._power_mw(t, number, units, np.tile(flows_m3s, (_HEADS, 1)), levels_m[:, None])
        powers_mw = np.maximum.accumulate(powers_mw, axis=1)
        least_m3s, most_m3s = np.array([np.interp([least_mw, most_mw], row, flows_m3s) for row in powers_mw]).T
        return levels_m, least_m3s, most_m3s, np.minimum(powers_mw[:, -1] - least_mw, most_mw - powers_mw[:, 0])


def _follows_flow(end: object) -> bool:
    return isinstance(end, Tailrace) and end.height_moves
