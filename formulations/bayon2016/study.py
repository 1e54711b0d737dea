"""Which configuration earns more, and from which forecast error on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hydromod.components import Market
from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.formulations.bayon2016.configurations import parts_of, selling
from hydromod.formulations.bayon2016.days import audited, within_store, without_limits
from hydromod.formulations.bayon2016.own_plant import pumped_store
from hydromod.formulations.bayon2016.published import DEFICIT_FACTOR, PUMP_FACTORS, SURPLUS_FACTOR
from hydromod.formulations.own_plant import plant_first
from hydromod.model.result import Result
from hydromod.plant import Plant, load
from hydromod.spec import Array, format_duration

Side = Literal["surplus", "deficit"]
SIDES: tuple[Side, Side] = ("surplus", "deficit")


@dataclass(frozen=True)
class Choice:
    """The two configurations on the same wind. An error is a share of the actual wind, the same in every step."""

    perfect_profit: float
    """What (a) earns with a perfect forecast."""
    error_costs: dict[Side, float]
    """What an error of 100% costs (a), when the wind is above the bid and when it is below."""
    pumped_m3: Sequence[float]
    """What (b) pumps on each day."""
    releases: Sequence[Result]
    """How it is released, on the next day."""
    warnings: Sequence[str] = ()
    """What of the plant was simplified or left out."""
    wind_mw: Array = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    """The wind that both configurations have: what (b) pumps in each step."""
    imbalance_factors: tuple[float, float] = (SURPLUS_FACTOR, DEFICIT_FACTOR)
    """What a surplus earns and a deficit costs, by the price."""

    @property
    def pumping_profit(self) -> float:
        return sum(day.profit for day in self.releases)

    def selling_profit(self, error: float, side: Side) -> float:
        return self.perfect_profit - error * self.error_costs[side]

    def gain_percent(self, error: float, side: Side) -> float | None:
        """What (b) gains over (a), by equation 24. None where (a) earns nothing."""
        selling_profit = self.selling_profit(error, side)
        return 100 * (self.pumping_profit / selling_profit - 1) if selling_profit > 0 else None

    def break_even(self, side: Side) -> float | None:
        """The error from which (b) earns more. 0: it always does. None: never, as no surplus is above 100%."""
        lead, cost = self.perfect_profit - self.pumping_profit, self.error_costs[side]
        if lead <= 0:
            return 0.0
        return None if cost <= 0 or (side == "surplus" and lead > cost) else lead / cost


@plant_first
def sell_or_pump(
    wind_mw: ArrayLike | None = None,
    price: ArrayLike | None = None,
    plant: Plant | None = None,
    pump_factor: float | None = None,
    surplus_factor: float | None = None,
    deficit_factor: float | None = None,
    *,
    pumped_m3: float | None = None,
    on_day: Callable[[], object] = lambda: None,
) -> Choice:
    """Both configurations on the actual wind and the prices, which have one value for each of the plant's steps.

    `plant` is a reservoir, a turbine, a river and a market; by default the paper's. Longer data is cut into days as
    long as its horizon, each starting from its initial volume. `pumped_m3` stands in for each day's pumping.
    An imbalance factor that is not given is the market's own, or else the paper's.

    A plant of farms and a pumped store brings its own wind, prices and pump factor, which is otherwise 1.15. Its store
    is carried from day to day, and both configurations have the wind that it can pump.
    """
    plant = plant or load("bayon2016")
    own = pumped_store(plant)
    if own:
        if pumped_m3 is not None:
            raise InputError("pumped_m3 is for the paper's hydro plant. A pumped store takes what it has room for")
        wind_mw, price = own.wind_mw if wind_mw is None else wind_mw, own.market.price if price is None else price
        wind_mw, price = _arrays(wind_mw, price, own.time)
        days = within_store(own, wind_mw, price, own.pump_factor if pump_factor is None else pump_factor, on_day)
    elif wind_mw is None or price is None:
        raise InputError("give wind_mw and price, or a plant of farms and a pumped store that has them")
    else:
        wind_mw, price = _arrays(wind_mw, price, plant.case().time)
        pump_factor = PUMP_FACTORS[0] if pump_factor is None else pump_factor
        days = without_limits(plant, wind_mw, price, pump_factor, pumped_m3, on_day)
    market = own.market if own else parts_of(plant).market
    stated = _stated_factors(market, days.pumped_mw, is_whole=own is not None)
    factors = (
        stated.get("surplus", SURPLUS_FACTOR) if surplus_factor is None else surplus_factor,
        stated.get("deficit", DEFICIT_FACTOR) if deficit_factor is None else deficit_factor,
    )
    time = Time(steps=len(price), step=plant.time.step)
    # The profit of (a) is linear in the error, so three solves give all of it.
    perfect, long, short = (
        audited(selling(time, days.pumped_mw, share * days.pumped_mw, price, *factors)).profit for share in (1, 0, 2)
    )
    costs: dict[Side, float] = {"surplus": perfect - long, "deficit": perfect - short}
    return Choice(perfect, costs, days.pumped_m3, days.releases, own.warnings if own else [], days.pumped_mw, factors)


def _stated_factors(market: Market, wind_mw: Array, is_whole: bool) -> dict[Side, float]:
    """For each side that the market prices. In a whole plant, pricing one side settles the other at the price.

    An error is a fixed share of the wind, so imbalance prices cost exactly what their wind-weighted factors do. Wind
    that outlasts the market's series meets them again from their start.
    """
    fields = {side: ("imbalance_price", f"{side}_price", f"{side}_factor") for side in SIDES}
    stated = [side for side in SIDES if any(getattr(market, name) is not None for name in fields[side])]
    price = np.resize(market.price, len(wind_mw))
    worth = float(wind_mw @ abs(price))
    if not (stated and worth):
        return {}
    return {
        side: 1 + float(wind_mw @ (np.resize(settled, len(wind_mw)) - price)) / worth
        for side, settled in zip(SIDES, market.imbalance_prices(), strict=True)
        if is_whole or side in stated
    }


def _arrays(wind_mw: Any, price: Any, day: Time) -> tuple[Array, Array]:
    if hasattr(wind_mw, "iloc") and hasattr(price, "iloc") and not wind_mw.index.equals(price.index):
        raise InputError("wind_mw and price should have the same index")
    for index in (series.index for series in (wind_mw, price) if hasattr(series, "iloc")):
        if hasattr(index, "tz") and (index[1:] - index[:-1] != day.step).any():
            raise InputError(f"the stamps should follow each other by the plant's step, {format_duration(day.step)}")
    try:
        wind_mw, price = np.asarray(wind_mw, float), np.asarray(price, float)
    except (TypeError, ValueError):
        raise InputError("wind_mw and price should be lists of numbers") from None
    if wind_mw.ndim != 1 or wind_mw.shape != price.shape or not wind_mw.size:
        raise InputError(f"wind_mw and price need one value for each step, and have {wind_mw.size} and {price.size}")
    return wind_mw, price
