"""An order is what a plant promises a market in each step: a bid, a trade or a reserve offer.

It is a series, or `optimise`. In a backtest's plans it is a series with NaN in the steps that are still open.
"""

from datetime import timedelta
from typing import Annotated, Any

import numpy as np

from hydromod.core import Case, Check, Site
from hydromod.core.products import product_starts
from hydromod.data.track import Mask
from hydromod.data.values import VariesByStep
from hydromod.spec import Array

OPTIMISE = "optimise"
Order = Any


def _optimise(value: Any) -> str | None:
    return OPTIMISE if isinstance(value, str) and value.strip().lower() in (OPTIMISE, "optimize") else None


def _schema() -> dict[str, Any]:
    return {"enum": [OPTIMISE, "optimize"]}


SeriesOrOptimise = Annotated[Any, VariesByStep(other=_optimise, other_schema=_schema)]
NonNegativeSeriesOrOptimise = Annotated[Any, VariesByStep(0, _optimise, _schema)]


def made_mw(order: Order, case: Case) -> Array:
    """With NaN in the steps that the optimiser chooses."""
    return np.full(case.time.steps, np.nan) if isinstance(order, str) else order


def is_open(order: Order, case: Case) -> Mask:
    return np.isnan(made_mw(order, case))


def is_decided(case: Case) -> bool:
    """Whether a rule holds its orders at what another solve chose."""
    return any(hasattr(rule, "holds_decisions") for rule in case.rules.values())


def declare_order(site: Site, name: str, order: Order, low: float = -np.inf) -> None:
    """Give the block a variable that all scenarios share, fixed in the steps where the order is made."""
    made = made_mw(order, site.case)
    lows, highs = (np.where(np.isnan(made), limit, made) for limit in (low, np.inf))
    site.share(name, lambda: site.variable(low=lows, high=highs))


def keep_level(site: Site, name: str, order: Order, product: timedelta | None) -> None:
    """Hold the block's variable level over each product, as far as it is open."""
    if product is not None and site.case is site.builder.futures[0]:  # the others share it
        values, steps = getattr(site.block(site.part), name), site.steps_where(_tied(site.case, order, product))
        site.constrain(f"{name}_product", lambda t: values[t] == values[t - 1], steps)


def audit_order(check: Check, column: str, order: Order, product: timedelta | None) -> None:
    """It is as it was made, and level over each product where it was open."""
    values, made = check[column], made_mw(order, check.case)
    if not isinstance(order, str):
        check.equal(column, values, np.where(np.isnan(made), values, made) if np.isnan(made).any() else made)
    if product is not None and (tied := _tied(check.case, order, product)).any():
        check.equal(f"{column}, within its product,", values, np.where(tied, check.earlier(values, 0.0), values))


def _tied(case: Case, order: Order, product: timedelta) -> Mask:
    """The open steps that continue a product."""
    free = is_open(order, case)
    return free & np.roll(free, 1) & ~product_starts(case, product)
