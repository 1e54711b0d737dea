"""A battery that is called up and down within one step gives and takes power that its net power does not show.

With u and d the shares that are called, the calls up fall in the part w = u/(u + d) of the step. There it gives
w·D + up, where D is its discharge less its charge without the calls. Whatever of that is beyond the step's net
discharge is cycled: it leaves the store and comes back, with its wear and its losses.

    cycled[t] = max(w·D[t] + up[t] − discharge[t], 0)
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hydromod.components.markets.called import Answer, answers
from hydromod.components.markets.positive_part import positive_part
from hydromod.core import Block, Case, Check, Component, Quantity, Site, Step
from hydromod.core.power_loops import burning_pays
from hydromod.spec import Array


def is_called_both_ways(battery: Component, case: Case) -> bool:
    return {answer.sign for answer in answers(case, battery)} == {1, -1}


def _excess_and_most(
    battery: Component, case: Case, share: Callable[[Answer], Quantity], column: Callable[[str], Quantity], t: Step
) -> tuple[Quantity, Quantity]:
    """What is cycled if that is positive, and all that is called in a step with calls both ways."""
    up, down = ([answer for answer in answers(case, battery) if answer.sign == sign] for sign in (1, -1))
    up_share, down_share = (np.max([answer.called for answer in side], axis=0) for side in (up, down))
    up_mw, down_mw = (sum(answer.called[t] * share(answer) for answer in side) for side in (up, down))
    is_both = ((up_share > 0) & (down_share > 0))[t] * 1.0
    part_up = (up_share / np.maximum(up_share + down_share, 1e-12))[t]
    given_mw = part_up * (-column("power_mw") - up_mw + down_mw) + up_mw
    return is_both * (given_mw - column("discharge_mw")), is_both * (up_mw + down_mw)


def build(battery: Any, block: Block, site: Site) -> None:
    """Give the block `cycled_mw`. It needs a binary only where burning power in the losses would pay."""

    def amounts(t: Step) -> tuple[Quantity, Quantity]:
        def share(answer: Answer) -> Quantity:
            return getattr(site.block(answer.rule), answer.variable)[t]

        return _excess_and_most(battery, site.case, share, lambda name: getattr(block, name)[t], t)

    def span() -> tuple[Array, Array]:
        swing_mw = 2 * site.by_step(battery.most_given_mw(site.case))
        return -swing_mw, swing_mw

    positive_part(site, "cycled_mw", lambda t: amounts(t)[0], burning_pays(site.case), span, "needs a max_mw")
    site.constrain("cycled_within_calls", lambda t: block.cycled_mw[t] <= amounts(t)[1])


def audit(battery: Component, check: Check) -> None:
    def share(answer: Answer) -> Array:
        return check.of(answer.rule)[answer.column]

    excess_mw, called_mw = _excess_and_most(battery, check.case, share, check.__getitem__, slice(None))
    check.within("cycled_mw", check["cycled_mw"], np.maximum(excess_mw, 0), called_mw)
