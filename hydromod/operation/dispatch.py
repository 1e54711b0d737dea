"""From an operator's set points to what the plant does: the nearest point that every limit allows."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Any

from hydromod.core import Columns
from hydromod.errors import InputError, suggest
from hydromod.horizon.reach import GUARD_HOURS
from hydromod.horizon.targets import Target, dearest_mwh
from hydromod.model.storage import storage
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.planning import best_plan
from hydromod.operation.strategies.by_name import SHORTCUT
from hydromod.operation.view import View
from hydromod.spec import brief

# What each MW missed weighs, in multiples of the dearest MWh. Curtailing is the least harm. Going above a set point
# is the most, or a full store would run its turbine to make room for its pump.
CURTAILED, BELOW, SPILLED, ABOVE = 10.0, 20.0, 60.0, 200.0
SLACK = 1e-9


class Dispatcher:
    def __init__(self, view: View) -> None:
        self._session, case = WindowSession(), view.plant
        self._powered = [name for name, part in case.components.items() if part.has_power]
        self._shortcut = SHORTCUT.cls(view)
        has_final_level = any(state.final_level is not None for state in case.states.values())
        self._homing_from = case.time.steps - (round(2 * GUARD_HOURS / view.hours) if has_final_level else 0)

    def follow(self, view: View, set_points: Any) -> Columns:
        """The columns of one step."""
        self._check(set_points)
        if 0 < view.now < self._homing_from:
            row = self._shortcut.row(view, set_points)
            if row is not None and row.keys() == view.so_far.names and self._leaves_enough(view, row):
                return row
        stop = view.time.steps if view.now >= self._homing_from else view.now + 1
        return best_plan(view, stop, self._session, view.now + 1, self._targets(view, set_points, stop))[0]

    def _leaves_enough(self, view: View, row: Columns) -> bool:
        states, ranges = view.plant.states, view.reach.ranges.items()
        return all(row[states[name].key][0] >= lows[view.now] - SLACK for name, (lows, _) in ranges)

    def _check(self, set_points: Any) -> None:
        if not isinstance(set_points, Mapping):
            raise InputError(f"operate should return a dict of MW by component, not {brief(set_points)}")
        for name, power_mw in set_points.items():
            if name not in self._powered:
                raise InputError(f"there is no component '{name}' with power to set. {suggest(name, self._powered)}")
            if not isinstance(power_mw, Real) or not isfinite(power_mw):
                raise InputError(f"the set point of {name} should be a number of MW, not {brief(power_mw)}")

    def _targets(self, view: View, set_points: Mapping[str, float], stop: int) -> list[Target]:
        """Storage with no set point rests, and a farm gives all it can. The rest does what pays."""
        weight = dearest_mwh(view.case(range(view.now, stop))) * view.hours
        resting = {part.name: 0.0 for part in storage(view.plant)}
        targets = []
        for name, target_mw in {**resting, **view.wind_mw, **set_points}.items():
            below = CURTAILED if name in view.farms else BELOW
            targets.append(Target(name, "power_mw", 0, float(target_mw), below * weight, ABOVE * weight))
        for state in view.plant.states.values():
            if state.unit == "mwh" and state.inflow is not None:
                targets.append(Target(state.part, "spill_mw", 0, 0.0, above=SPILLED * weight))
        for name, mw_per_m3s in self._shortcut.spillways.items():
            targets.append(Target(name, "flow", 0, 0.0, above=SPILLED * weight * mw_per_m3s))
        return targets
