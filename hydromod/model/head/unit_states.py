"""The states of a lake's machines from step to step: how many units are on, and which may not switch yet."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.components.machine import Machine
from hydromod.core import Case
from hydromod.data.values import at_step
from hydromod.rules import Exclusive
from hydromod.spec import Array

MOST_STATES = 200
_MOST_CHOICES = 1000  # of the units on, before a rule or a least time bars any


class _Units(NamedTuple):
    """One machine. The lists hold the steps that still count for `min_up` and `min_down`, oldest first."""

    on: int
    starts: tuple[int, ...]
    stops: tuple[int, ...]

    def switched_to(self, on: int) -> "_Units":
        return _Units(on, (*self.starts, max(on - self.on, 0))[1:], (*self.stops, max(self.on - on, 0))[1:])


class UnitStates(NamedTuple):
    """State 0 is the one before the first step. A switch leads from one state to another, or to itself."""

    machines: Sequence[Machine]
    units_on: NDArray[np.intp]  # by state and machine
    before: NDArray[np.intp]  # by switch
    after: NDArray[np.intp]
    hours: float

    def switching_cost(self, t: int) -> Array:
        change = self.units_on[self.after] - self.units_on[self.before]
        start, stop = np.array([(at_step(it.start_cost, t), at_step(it.stop_cost, t)) for it in self.machines]).T
        running = self.units_on[self.after] @ [self.hours * it.no_load_cost_per_hour for it in self.machines]
        return np.asarray(np.maximum(change, 0) @ start + np.maximum(-change, 0) @ stop + running)


def unit_states(machines: Sequence[Machine], case: Case) -> UnitStates | None:
    """None if there are too many. A machine without commitment has all its units on, or none."""
    if math.prod(machine.count + 1 if machine.is_committed else 2 for machine in machines) > _MOST_CHOICES:
        return None
    rivals = [
        np.array([machine.name in rule.components for machine in machines])
        for rule in case.rules.values()
        if isinstance(rule, Exclusive)
    ]
    states, switches = [tuple(_initial(machine, case) for machine in machines)], []
    numbers = {states[0]: 0}
    for number, state in enumerate(states):  # the list grows as states are reached
        for following in product(*map(_following, machines, state)):
            if any(np.count_nonzero(among * [units.on for units in following]) > 1 for among in rivals):
                continue
            if following not in numbers:
                numbers[following] = len(states)
                states.append(following)
            if len(states) > MOST_STATES:
                return None
            switches.append((number, numbers[following]))
    if not switches:
        return None
    units_on, (before, after) = np.array([[units.on for units in state] for state in states]), np.array(switches).T
    return UnitStates(machines, units_on, before, after, case.time.hours)


def _initial(machine: Machine, case: Case) -> _Units:
    if not machine.is_committed:
        return _Units(0, (), ())
    first, *later = np.atleast_1d(machine.initially_on).tolist()
    up, down = (max(-(-least // case.time.step) - 1, 0) for least in (machine.min_up, machine.min_down))
    up, down = (min(steps, len(later) + case.time.steps) for steps in (up, down))  # more would change nothing
    units = _Units(first, (0,) * up, (0,) * down)
    for on in later:
        units = units.switched_to(on)
    return units


def _following(machine: Machine, units: _Units) -> Iterator[_Units]:
    allowed = range(sum(units.starts), machine.count - sum(units.stops) + 1)
    return map(units.switched_to, allowed if machine.is_committed else (0, machine.count))
