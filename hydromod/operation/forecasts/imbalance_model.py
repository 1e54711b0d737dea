"""An imbalance price less the latest auction price: its usual margin, and how long a departure from that lasts."""

from typing import NamedTuple

import numpy as np

from hydromod.data.track import Ticks
from hydromod.operation.forecasts.regression import persistence
from hydromod.spec import Array

SIGNS = {"surplus_price": -1, "deficit_price": 1}  # a penalty is sign·(imbalance price − latest price)
IMBALANCE_PERSISTENCE = 0.72  # the share of a departure that is left after an hour
FIRST_PENALTY = 0.05  # of the spot price, until imbalance prices have been seen
EVENED = 0.4  # which side is the dearer changes from month to month, so each side's mean moves towards the other's
LASTING_SPREAD = 0.15  # of the spot price: the prior's standard deviation for a single price's mean spread
LEAST_PRIOR_DAYS = 3.0


class Margin(NamedTuple):
    by_slot: Array  # for each time of day
    persistence: float  # for each step

    def after(self, last: float, slots: Ticks) -> Array:
        """`slots` are those of the last known step and of the steps that follow it."""
        mean = self.by_slot[slots]
        return mean[1:] + (last - mean[0]) * self.persistence ** np.arange(1, len(slots))


def usual_penalty(field: str, penalties: dict[str, Array], prices: Array, hours: float, slots: int) -> Margin:
    """Of one of two prices, the same at each time of day. `penalties` has each side's recent past."""
    own = penalties[field]
    mean = own.mean() + EVENED * (np.mean(list(penalties.values())) - own.mean())
    mean += (FIRST_PENALTY * abs(prices).mean() - mean) * 24 / (24 + len(prices) * hours)
    return Margin(np.full(slots, SIGNS[field] * mean), persistence(own - own.mean(), IMBALANCE_PERSISTENCE, hours))


def usual_spread(spreads: Array, their_slots: Ticks, prices: Array, hours: float, slots: int) -> Margin:
    """Of a single price: the mean at each time of day, shrunk towards 0 as far as its history is short or noisy."""
    prior_days = max(spreads.var() / ((LASTING_SPREAD * abs(prices).mean()) ** 2 + 1e-9), LEAST_PRIOR_DAYS)
    totals, days = (np.bincount(their_slots, weights, slots) for weights in (spreads, None))
    mean = totals / (days + prior_days)
    return Margin(mean, persistence(spreads - mean[their_slots], IMBALANCE_PERSISTENCE, hours))
