"""An end value that needs no plan of the future, and so no forecast of it."""

from collections.abc import Iterator

import numpy as np

from hydromod.core import Case
from hydromod.horizon.stage import Stage
from hydromod.horizon.targets import Target, dearest_mwh
from hydromod.spec import Array

SHORT_TERM_HOURS = 48  # a store that is emptied in less has no use for a plan beyond the stage
LEAST_PRICE = 0.01  # of a stored MWh


class RuleOfThumb:
    """A small store's energy is worth about what it would sell for, and less the fuller the store is.

    A large one follows a straight path from its initial to its final level: it is dear below that, and cheap above.
    """

    def __init__(self, whole: Case) -> None:
        self._whole = whole

    def valued(self, stage: Stage) -> Stage:
        return stage.aiming_at(self._targets(stage.case, stage.stop))

    def _targets(self, case: Case, stop: int) -> Iterator[Target]:
        lowest, low, high, highest = _sale_prices(case)
        for name, state in case.states.items():
            mwh = state.mwh_per_unit(case)
            if name in case.valued_states or not (mwh and state.storing):
                continue
            least, most = float(state.least[-1]), float(state.most[-1])
            held_mwh = (most - least) * state.storing.mwh_per_unit(case, onward=False)
            if held_mwh <= SHORT_TERM_HOURS * state.storing.discharge_mw(case):
                target, prices = (least + most) / 2, np.array([high, low])
            else:
                start = self._whole.states[name]
                end = least if start.final_level is None else start.final_level
                target = start.initial + (end - start.initial) * stop / self._whole.time.steps
                prices = np.array([highest, lowest])
            below, above = mwh * np.maximum(prices, LEAST_PRICE)
            yield Target.of(state, case.time.steps - 1, target, below=below - above, worth=above)


def _sale_prices(case: Case) -> Array:
    """Four prices for a MWh, from the lowest to the highest. On an island they come from the fuel that it saves."""
    components = case.components.values()
    prices = [price for price in (part.sale_price() for part in components) if price is not None]
    if prices:
        ranked = np.sort(np.max(prices, axis=0))
        levels = ranked[(np.array([0, 0.35, 0.65, 1]) * (len(ranked) - 1)).round().astype(int)]
    else:
        fuel = [cost for cost in (part.fuel_cost_per_mwh() for part in components) if cost > 0]
        levels = min(fuel, default=dearest_mwh(case)) * np.array([0.5, 0.7, 0.9, 1.02])
    return np.maximum(levels, LEAST_PRICE) + np.arange(4) * 1e-3
