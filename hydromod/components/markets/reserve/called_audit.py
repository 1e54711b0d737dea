"""The audit of a full call of reserve: each part's own, of a schedule in which some steps are called.

Those steps lie so far apart that no ramp or delay links two of them, and each pass takes the next ones.
"""

from typing import Any

import numpy as np

from hydromod.components import Reservoir
from hydromod.components.machine import Machine
from hydromod.components.markets.reserve.call import Call, calls, reach
from hydromod.components.markets.reserve.offer import SIGN, Offer
from hydromod.components.markets.reserve.routes import could_be_passed, could_burn, counted_share, is_lossless
from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Conduit, WaterBody
from hydromod.core import Case, Check, Component, Part, ScheduleView, own_sizes
from hydromod.core.check import Findings
from hydromod.core.kinds import is_shipped
from hydromod.core.power_loops import goes_round
from hydromod.core.state import State
from hydromod.data.track import Mask
from hydromod.spec import Array


def audit_call(check: Check, call: Call) -> None:
    case, reached = check.case, reach(check.case)
    delays = (getattr(case.parts[name], "delay", None) for name in reached.waterways)
    stride = min(max([1, *(-(-delay // case.time.step) for delay in delays if delay)]) + 1, check.steps)
    names = [*call.machines, *reached.markets, *reached.grid, *reached.waterways, *reached.lakes, *reached.rules]
    steps = np.arange(check.steps)
    passes = [CalledColumns(check, call, steps % stride == first) for first in range(stride)]
    failures: dict[tuple[str, str], str] = {}
    for part in (reached.case.parts[name] for name in names):
        found = _failures(part, passes)
        if found and not is_shipped(type(part)):  # it may link steps that lie far apart, as a running total does
            singly = (_failures(part, [CalledColumns(check, call, steps == step)]) for step in steps)
            found = next(filter(None, singly), {})
        failures |= found
    check.findings.checks += len(names)
    for (name, _), failure in failures.items():
        check.fail(f"{call.label}, {name}'s {failure}")
    _audit_lines(check, call)


def _failures(part: Part, passes: list["CalledColumns"]) -> dict[tuple[str, str], str]:
    """The first of each check, from any pass."""
    failures: dict[tuple[str, str], str] = {}
    for columns in passes:
        check = _CalledCheck(columns, part, failures)
        (own_sizes.with_numbers(part, check) if check.case.own_sizes else part).audit_called(check)
    return failures


class CalledColumns(dict[str, Array]):
    """The schedule, with a full call in the chosen steps."""

    def __init__(self, scheduled: ScheduleView, call: Call, chosen: Mask) -> None:
        self.scheduled, self.call, self.chosen = scheduled, call, chosen
        self.reached = reach(scheduled.case)

    def __missing__(self, key: str) -> Array:
        name, _, column = key.rpartition(".")
        values = self.scheduled.columns[key]
        called = self._called(self.reached.case.parts[name], column) if name in self.reached.case.parts else None
        self[key] = values if called is None else np.where(self.chosen, called, values)
        return self[key]

    def _called(self, part: Any, column: str) -> Array | None:
        """None for what stays as scheduled."""
        call, reached = self.call, self.reached
        view, scheduled = ScheduleView(reached.case, self, part), self.scheduled.of(part)
        stored = f"{call.owner.name}.{part.name}.{call.name}_{column}"
        if column == "level_m" and isinstance(part, WaterBody):
            return part.true_level_m(view)
        if part.name in reached.case.edges:
            moves = part.name in (*reached.grid, *reached.waterways) and column != "max_mw"
            return self.scheduled.columns[stored] if moves else None
        if stored in self.scheduled.columns:
            return self.scheduled.columns[stored]
        if part.name in call.machines and any(state.column == column for state in _users_levels(reached.case, part)):
            return np.full(view.steps, np.nan)  # which no check sees: `duration` says what the call needs of it
        if column == "power_mw" and part.name in call.machines:
            return scheduled[column] + (-1 if "power" in part.takes else 1) * call.rise_mw(scheduled, part.name)
        if column == "power_mw" and part.name in reached.markets:
            return view.power_in - view.power_out
        if column == "units_on" and isinstance(part, Machine) and not part.is_committed:
            return part.most_units
        if column == "head_m" and part.name in call.machines:
            return hydraulics.true_head_m(part, view)
        if column == "flow_m3s" and part.name in (*call.machines, *reached.waterways):
            return view.water_out
        if column == "loss_m" and isinstance(part, Conduit):
            return part.height_at(view["flow_m3s"])
        if column == "volume_m3" and isinstance(part, Reservoir):
            change_m3s = view.water_in - view.water_out - (scheduled.water_in - scheduled.water_out)
            return scheduled[column] + 3600 * min(call.hours, view.hours) * change_m3s
        return None


def _users_levels(case: Case, part: Part) -> list[State]:
    return part.states(case) if part.name in case.links else []


class _CalledCheck(Check):
    """It looks at the called steps alone, and keeps no money and no warning."""

    def __init__(self, columns: CalledColumns, part: Part, failures: dict[tuple[str, str], str]) -> None:
        super().__init__(columns.reached.case, columns, part, Findings())
        self.scheduled = columns.scheduled.of(part)
        self._chosen, self._failures = columns.chosen, failures
        self._is_passing = part.name in columns.reached.passing

    def at_least(self, what: str, values: Any, limit: Any, unit: float = 1.0, origin: Any = 0.0) -> None:
        if self._is_passing and what == "flow_m3s" and not np.any(limit):
            return
        super().at_least(what, values, limit, unit, origin)

    def _compare(self, what: str, excess: Any, values: Any, limit: Any, verb: str, unit: float, origin: Any) -> None:
        if np.shape(excess) == self._chosen.shape:  # any other is no limit in one step
            what = what.removeprefix("the ").replace("power_mw", "power")
            is_seen = self._chosen & ~np.isnan(excess) if self.part.name in self.case.links else self._chosen
            super()._compare(
                what, np.where(is_seen, excess, 0.0), np.nan_to_num(values), np.nan_to_num(limit), verb, unit, origin
            )

    def fail(self, message: str) -> None:
        self._failures.setdefault((self.part.name, message.partition(" is ")[0]), message)


def _audit_lines(check: Check, call: Call) -> None:
    for name, component in check.case.components.items():
        called, scheduled = _every_step(check, call).of(name), check.of(name)
        if name in reach(check.case).markets:
            _audit_delivery(check, call, component)
        elif component.has_power and name not in reach(check.case).grid:
            fall_mw = _taken_mw(scheduled) - _taken_mw(called)
            check.equal(f"{call.label}, the change on {name}'s lines", fall_mw, call.rise_mw(check, name))
        if could_be_passed(component, check.case):
            passing_mw = np.minimum(called.power_in, called.power_out)
            check.at_most(f"{call.label}, while it gives power, the power into {name}", passing_mw, 0)
        if name in call.machines and not ("power" in component.takes and "power" in component.gives):
            check.at_least(f"{call.label}, {name}'s power", called["power_mw"], 0)


def _every_step(schedule: ScheduleView, call: Call) -> ScheduleView:
    return ScheduleView(schedule.case, CalledColumns(schedule, call, np.ones(schedule.steps, bool)), schedule.part)


def _taken_mw(schedule: ScheduleView) -> Array:
    return schedule.power_in - schedule.power_out


def _audit_delivery(check: Check, call: Call, market: Component) -> None:
    case, name, offers = check.case, market.name, call.sold_at(market, check.case)
    sale_mw, scheduled_mw = _taken_mw(_every_step(check, call).of(market)), _taken_mw(check.of(market))
    if call.offers:
        baseline_mw = _taken_mw(_every_step(check, case.derived(calls)[0]).of(market)) if call.running else scheduled_mw
        offered_mw = sum(offer.held_mw(check) for offer in offers)
        rise_mw = call.sign * (sale_mw - baseline_mw)
        check.within(f"{call.label}, what reaches {name}", rise_mw, offered_mw, None if offers else 0)
        for offer in (offer for offer in offers if could_burn(case, offer.side)):
            _audit_burning(check, call, offer)
    elif is_lossless(case) or not offers:
        called_mw = sum(SIGN[offer.side] * offer.called * offer.held_mw(check) for offer in offers)
        check.equal(f"what the call adds to {name}'s net sale", scheduled_mw - sale_mw, called_mw)


def _audit_burning(check: Check, call: Call, offer: Offer) -> None:
    """Power may go round a lossy loop under a call only where the machines' shares back the offer without that."""
    case, called = check.case, _every_step(check, call).columns
    burns = np.any([goes_round(case, called, line) for line in case.lines if line.efficiency < 1], axis=0)
    backed_mw = sum(counted_share(case, offer, name) * offer.share_mw(check, name) for name in offer.rule.machines)
    check.at_most(f"{call.label}, while power is burnt, the held offer", burns * offer.held_mw(check), backed_mw)
