"""Money that bends at zero, such as the price of an imbalance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hydromod.core import Site
from hydromod.core.power_bounds import big_m, require_finite
from hydromod.core.site import StepRule
from hydromod.data.track import Mask
from hydromod.spec import Array


def earn_on_positive_part(
    site: Site, name: str, amount: StepRule, gain: Array, span: Callable[[], tuple[Array, Array]], missing: str
) -> None:
    """Earn `gain[t]·max(amount(t), 0)`, through a variable `name`."""
    if gain.any():
        part = positive_part(site, name, amount, gain > 0, span, missing)
        site.earn(lambda t: gain[t] * part[t])


def positive_part(
    site: Site, name: str, amount: StepRule, pays: Mask, span: Callable[[], tuple[Array, Array]], missing: str
) -> Any:
    """A new variable `name` that equals `max(amount(t), 0)`.

    Where more of it costs, the objective itself presses it down onto the maximum. Where more `pays` and the amount can
    have either sign, a binary is needed, and with it the amount's `span`.
    """
    block, part = site.block(site.part), site.variable()
    setattr(block, name, part)
    site.constrain(f"{name}_floor", lambda t: part[t] >= amount(t))
    if not pays.any():
        return part
    low, high = span()
    either_sign = pays & (low < 0) & (high > 0)
    require_finite(site.part, np.stack([low, high])[:, either_sign], missing)
    one_sign, is_positive = site.steps_where(pays & ~either_sign), (low >= 0).astype(float)
    site.constrain(f"{name}_ceiling", lambda t: part[t] <= is_positive[t] * amount(t), one_sign)
    steps, low, high = site.steps_where(either_sign), -big_m(-low), big_m(high)
    setattr(block, f"has_{name}", on := site.binary(steps))
    site.constrain(f"{name}_if_off", lambda t: part[t] <= high[t] * on[t], steps)
    site.constrain(f"{name}_if_on", lambda t: part[t] <= amount(t) - low[t] * (1 - on[t]), steps)
    return part
