"""A battery that is called up and down within one step gives and takes power that its net power does not show.

With u and d the shares that are called, the calls up fall in the part w = u/(u + d) of the step. All that they ask for
leaves the store, beside any discharge D that is planned without the calls. Whatever of that is beyond the step's net
discharge is cycled: it leaves the store and comes back, with its wear and its losses.

    cycled[t] = max(w·max(D[t], 0) + up[t] − discharge[t], 0)
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.markets.called import Answer, answers
from hydromod.components.markets.positive_part import positive_part
from hydromod.core import Block, Case, Check, Component, Quantity, Site, Step
from hydromod.core.power_loops import burning_pays
from hydromod.spec import Array


class _Calls(NamedTuple):
    up_mw: Quantity
    down_mw: Quantity
    part_up: Quantity  # of the step
    is_two_way: Quantity  # 1 or 0

    def planned_mw(self, power_mw: Quantity) -> Quantity:
        """Discharge less charge, without the calls."""
        return -power_mw - self.up_mw + self.down_mw

    def excess_mw(self, planned_discharge_mw: Quantity, discharge_mw: Quantity) -> Quantity:
        return self.is_two_way * (self.part_up * planned_discharge_mw + self.up_mw - discharge_mw)

    @property
    def most_cycled_mw(self) -> Quantity:
        return self.is_two_way * (self.up_mw + self.down_mw)


def is_called_both_ways(battery: Component, case: Case) -> bool:
    return {answer.sign for answer in answers(case, battery)} == {1, -1}


def _calls(battery: Component, case: Case, held_mw: Callable[[Answer], Quantity], t: Step) -> _Calls:
    up, down = ([answer for answer in answers(case, battery) if answer.sign == sign] for sign in (1, -1))
    up_share, down_share = (np.max([answer.called for answer in side], axis=0) for side in (up, down))
    up_mw, down_mw = (sum(answer.called[t] * held_mw(answer) for answer in side) for side in (up, down))
    part_up = up_share / np.maximum(up_share + down_share, 1e-12)
    return _Calls(up_mw, down_mw, part_up[t], ((up_share > 0) & (down_share > 0))[t] * 1.0)


def build(battery: Any, block: Block, site: Site) -> None:
    """Give the block `cycled_mw`. It needs binaries only where burning power in the losses would pay."""

    def calls(t: Step) -> _Calls:
        return _calls(battery, site.case, lambda answer: getattr(site.block(answer.rule), answer.variable)[t], t)

    def span() -> tuple[Array, Array]:
        swing_mw = 2 * site.by_step(battery.most_given_mw(site.case))
        return -swing_mw, swing_mw

    def planned_mw(t: Step) -> Quantity:
        return calls(t).planned_mw(block.power_mw[t])

    def excess_mw(t: Step) -> Quantity:
        return calls(t).excess_mw(block.planned_discharge_mw[t], block.discharge_mw[t])

    pays = burning_pays(site.case)
    positive_part(site, "planned_discharge_mw", planned_mw, pays, span, "needs a max_mw")
    positive_part(site, "cycled_mw", excess_mw, pays, span, "needs a max_mw")
    site.constrain("cycled_within_calls", lambda t: block.cycled_mw[t] <= calls(t).most_cycled_mw)


def audit(battery: Component, check: Check) -> None:
    calls = _calls(battery, check.case, lambda answer: check.of(answer.rule)[answer.column], slice(None))
    excess_mw = calls.excess_mw(np.maximum(calls.planned_mw(check["power_mw"]), 0), check["discharge_mw"])
    check.within("cycled_mw", check["cycled_mw"], np.maximum(excess_mw, 0), calls.most_cycled_mw)
