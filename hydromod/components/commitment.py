"""Units that start and stop. With U and D the steps of `min_up` and `min_down` (Rajan and Takriti 2005):

n[t] − n[t−1] = starts[t] − stops[t]
Σ starts[t−U+1 … t] ≤ n[t]
Σ stops[t−D+1 … t] ≤ count − n[t]
it pays  start_cost·starts[t] + stop_cost·stops[t]
"""

from collections.abc import Callable
from datetime import timedelta
from typing import TypeVar

import numpy as np

from hydromod.components.machine import Machine
from hydromod.core import Block, Case, Check, Expression, ScheduleView, Site, Step
from hydromod.spec import Array

SomeMachine = TypeVar("SomeMachine", bound=Machine)

_MOST_TERMS = 100  # in a row. A longer sum is carried from step to step, or the model would grow with its square


def _steps(duration: timedelta, case: Case) -> int:
    return -(-duration // case.time.step)


def _history(machine: Machine) -> Array:
    return np.atleast_1d(machine.initially_on).astype(float)


def count_starts_and_stops(machine: Machine, block: Block, site: Site) -> None:
    """Pay for each start and stop, and keep the least times up and down."""
    up, down = _steps(machine.min_up, site.case), _steps(machine.min_down, site.case)
    if site.builder.is_twin or not machine.is_committed or not (machine.pays_to_switch or up > 1 or down > 1):
        return
    units_on, history = block.units_on, _history(machine)
    if site.case.has_open_start:  # nothing is known of what comes before
        history = history[-1:]
    block.starts, block.stops = site.variable(high=machine.count), site.variable(high=machine.count)
    site.pay(machine.start_cost, lambda t: block.starts[t])
    site.pay(machine.stop_cost, lambda t: block.stops[t])

    @block.Constraint(site.steps)
    def switching(block: Block, t: Step) -> Expression:
        return units_on[t] - site.earlier(units_on, t, float(history[-1])) == block.starts[t] - block.stops[t]

    if up > 1:
        started = _recent(site, "starts", np.diff(history), up)
        site.constrain("min_up", lambda t: started(t) <= units_on[t])
    if down > 1:
        stopped = _recent(site, "stops", -np.diff(history), down)
        site.constrain("min_down", lambda t: stopped(t) <= machine.count - units_on[t])


def _recent(site: Site, name: str, earlier_changes: Array, steps: int) -> Callable[[Step], Expression]:
    """The sum of the starts or stops in the last `steps` steps."""
    block = site.block(site.part)
    switches, past = getattr(block, name), (0.0, *np.maximum(earlier_changes, 0))
    steps = min(steps, len(site.steps) + len(past))
    if steps <= _MOST_TERMS:
        return lambda t: sum(site.earlier(switches, t, past, by) for by in range(steps))
    total, before = site.variable(), sum(past[-steps:])
    setattr(block, f"recent_{name}", total)
    site.constrain(
        f"count_of_recent_{name}",
        lambda t: total[t] == site.earlier(total, t, before) + switches[t] - site.earlier(switches, t, past, steps),
    )
    return lambda t: total[t]


def audit(machine: Machine, check: Check) -> None:
    if not machine.is_committed:
        if machine.min_up or machine.min_down:
            check.warn("min_up and min_down have no effect, because a unit with no min_mw can run at zero power")
        return
    units_on = check["units_on"]
    check.equal("units_on", units_on, units_on.round())
    check.within("units_on", units_on, 0, machine.most_units * ~machine.is_out)
    check.at_least("power_mw", check["power_mw"], machine.min_mw * units_on)
    changes = np.diff(np.concatenate((_history(machine), units_on)))
    starts, stops = np.maximum(changes, 0), np.maximum(-changes, 0)
    for duration, switches, units, what in (
        (machine.min_up, starts, units_on, "for min_up, units_on"),
        (machine.min_down, stops, machine.count - units_on, "for min_down, the number of units off"),
    ):
        if (steps := min(_steps(duration, check.case), len(changes))) > 1:
            check.at_least(what, units, np.convolve(switches, np.ones(steps))[: len(changes)][-check.steps :])
    check.pay("starts", machine.start_cost, starts[-check.steps :])
    check.pay("stops", machine.stop_cost, stops[-check.steps :])


def carried(machine: SomeMachine, past: ScheduleView) -> SomeMachine:
    """With as much of the past as the least times up and down need."""
    if not machine.is_committed:
        return machine
    steps = max(_steps(max(machine.min_up, machine.min_down), past.case), 1)
    recent = np.concatenate((_history(machine), _units_on(machine, past)))[-steps:]
    return machine.with_fields(initially_on=tuple(recent.round().astype(int).tolist()))


def _units_on(machine: Machine, past: ScheduleView) -> Array:
    """A meter has the power alone, which tells whether a single unit runs."""
    is_metered = f"{machine.name}.units_on" not in past.columns and f"{machine.name}.power_mw" in past.columns
    if is_metered and machine.count == 1 and machine.min_mw:
        return (past["power_mw"] / machine.min_mw).clip(0, 1).round()
    return past["units_on"]
