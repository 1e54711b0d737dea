"""Units that start and stop. With U and D the least steps up and down (Rajan and Takriti 2005):

n[t] − n[t−1] = starts[t] − stops[t]
Σ starts[t−U+1 … t] ≤ n[t]
Σ stops[t−D+1 … t] ≤ count − n[t]
"""

from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from hydromod.core import Block, Case, Check, Expression, ScheduleView, Site, Step
from hydromod.core.sizing import Size, largest
from hydromod.spec import Array

if TYPE_CHECKING:
    from hydromod.components.power.machine import Machine


def _steps(duration: timedelta, case: Case) -> int:
    return -(-duration // case.time.step)


def _history(machine: "Machine") -> Array:
    return np.atleast_1d(machine.initially_on).astype(float)


def build(machine: "Machine", block: Block, site: Site) -> None:
    units_on, history = block.units_on, _history(machine)
    up, down = _steps(machine.min_up, site.case), _steps(machine.min_down, site.case)
    if isinstance(machine.max_mw, Size):
        _limit_to_size(machine, block, site)
    else:
        site.constrain("max_mw", lambda t: block.power_mw[t] <= machine.max_mw[t] * units_on[t])
    if machine.min_mw:
        site.constrain("min_mw", lambda t: block.power_mw[t] >= machine.min_mw * units_on[t])
    if not (machine.start_cost or up > 1 or down > 1):
        return
    block.starts, block.stops = site.variable(high=machine.count), site.variable(high=machine.count)
    site.earn(lambda t: -machine.start_cost * block.starts[t])

    @block.Constraint(site.steps)
    def switching(block: Block, t: Step) -> Expression:
        return units_on[t] - site.earlier(units_on, t, history[-1]) == block.starts[t] - block.stops[t]

    def recent(switches: Expression, sign: int, t: Step, steps: int) -> Expression:
        past = (0.0, *np.maximum(sign * np.diff(history), 0))
        return sum(site.earlier(switches, t, past, by) for by in range(min(steps, len(site.steps) + len(past))))

    if up > 1:
        site.constrain("min_up", lambda t: recent(block.starts, 1, t, up) <= units_on[t])
    if down > 1:
        site.constrain("min_down", lambda t: recent(block.stops, -1, t, down) <= machine.count - units_on[t])


def _limit_to_size(machine: "Machine", block: Block, site: Site) -> None:
    """P ≤ n·size. With n written in binary digits, each digit's share is at most `size`, and 0 unless it is set."""
    most_mw, digits = largest(machine.max_mw), []

    def add_digit(worth: int) -> None:
        setattr(block, f"has_{worth}_units", is_set := site.binary())
        setattr(block, f"rating_of_{worth}_mw", rating_mw := site.variable())
        site.constrain(f"max_mw_of_{worth}", lambda t: rating_mw[t] <= block.size)
        site.constrain(f"max_mw_without_{worth}", lambda t: rating_mw[t] <= most_mw * is_set[t])
        digits.append((worth, is_set, rating_mw))

    site.constrain("max_mw", lambda t: block.power_mw[t] <= machine.count * block.size)
    if machine.count == 1:
        site.constrain("max_mw_running", lambda t: block.power_mw[t] <= most_mw * block.units_on[t])
        return
    for place in range(machine.count.bit_length()):
        add_digit(2**place)
    site.constrain("units", lambda t: block.units_on[t] == sum(worth * is_set[t] for worth, is_set, _ in digits))
    site.constrain("max_mw_running", lambda t: block.power_mw[t] <= sum(worth * mw[t] for worth, _, mw in digits))


def audit(machine: "Machine", check: Check) -> None:
    units_on = check["units_on"]
    check.equal("units_on", units_on, units_on.round())
    check.within("units_on", units_on, 0, machine.count * (largest(machine.max_mw) > 0))
    check.at_least("power_mw", check["power_mw"], machine.min_mw * units_on)
    changes = np.diff(np.concatenate((_history(machine), units_on)))
    starts, stops = np.maximum(changes, 0), np.maximum(-changes, 0)
    for duration, switches, units, what in (
        (machine.min_up, starts, units_on, "for min_up, units_on"),
        (machine.min_down, stops, machine.count - units_on, "for min_down, the number of units off"),
    ):
        if (steps := min(_steps(duration, check.case), len(changes))) > 1:
            check.at_least(what, units, np.convolve(switches, np.ones(steps))[: len(changes)][-check.steps :])
    if machine.start_cost:
        check.earn("starts", -machine.start_cost * starts[-check.steps :])


def recent_units(machine: "Machine", past: ScheduleView) -> tuple[int, ...]:
    """As much of the past as the least times up and down need."""
    steps = max(_steps(max(machine.min_up, machine.min_down), past.case), 1)
    return tuple(np.concatenate((_history(machine), past["units_on"]))[-steps:].round().astype(int).tolist())
