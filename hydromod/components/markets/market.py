from collections.abc import Iterable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from hydromod.components.markets.bid_curve import BidCurve
from hydromod.components.markets.positive_part import earn_on_positive_part
from hydromod.core import Block, Case, Check, Component, Site, Solved
from hydromod.core.power_bounds import power_range_mw
from hydromod.data.values import NonNegativeSeries, Series, VariesByStep
from hydromod.errors import Fault
from hydromod.spec import Array, Number, Spec

OPTIMISE = "optimise"


def _optimise(value: Any) -> str | None:
    return OPTIMISE if isinstance(value, str) and value.strip().lower() in (OPTIMISE, "optimize") else None


SeriesOrOptimise = Annotated[Any, VariesByStep(other=_optimise, other_schema=lambda: {"enum": [OPTIMISE, "optimize"]})]


class Premium(Spec):
    """Each MWh sold is paid `clip(price + per_mwh, floor, cap)` in place of the price."""

    per_mwh: Number = 0.0
    """What is added to the price."""
    floor: Number | None = None
    """The least that is paid in all."""
    cap: Number | None = None
    """The most that is paid in all."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"floor {self.floor:g} is above cap {self.cap:g}")
        return self

    def on(self, price: Array) -> Array:
        low, high = -np.inf if self.floor is None else self.floor, np.inf if self.cap is None else self.cap
        return np.clip(price + self.per_mwh, low, high) - price


class Market(Component):
    """A place to sell and buy. The net sale d is what arrives less what leaves, so it buys only if an edge leaves it.

        −max_buy_mw[t] ≤ d[t] ≤ max_sell_mw[t]
        with no bid it earns  Δ·price·d
        with a bid it earns   Δ·(price·bid + surplus_price·max(d − bid, 0) − deficit_price·max(bid − d, 0))
        and in both cases     Δ·(premium·max(d, 0) − buy_fee_per_mwh·max(−d, 0))

    A step gets a binary only if its surplus price is above its deficit price, or its premium above the fee.

    Columns: `power_mw` (the net sale), `price`, `bid_mw`, `surplus_mw`, `deficit_mw`, and with a curve such as
    `bid_at_40_mw` for each point.
    """

    takes = gives = ("power",)

    price: Series
    """The price of one MWh."""
    sd_price: NonNegativeSeries | None = None
    """The standard deviation of a normal error in the price, for studies that draw samples."""
    max_sell_mw: NonNegativeSeries | None = None
    """The most that is sold."""
    max_buy_mw: NonNegativeSeries | None = None
    """The most that is bought."""
    buy_fee_per_mwh: Number = 0.0
    """Paid on top of the price for each MWh bought."""
    bid_mw: SeriesOrOptimise | None = None
    """The net sale that was promised, or `optimise` to choose one for all scenarios. Absent: there is no imbalance."""
    bid_curve: BidCurve | None = None
    """With `bid_mw: optimise`, bid a quantity at each of some prices: `{prices: [0, 40, 80], shape: steps}`."""
    surplus_price: Series | None = None
    """What each MWh above the bid earns."""
    deficit_price: Series | None = None
    """What each MWh below the bid costs."""
    surplus_factor: Number | None = None
    """The surplus price as a multiple of `price`. Absent: 1."""
    deficit_factor: Number | None = None
    """The deficit price as a multiple of `price`. Absent: 1."""
    premium: Premium | None = None
    """A support scheme: `{per_mwh, floor, cap}`."""

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        if self.bid_curve and not isinstance(self.bid_mw, str):
            yield Fault(("bid_curve",), "needs bid_mw: optimise")
        for side in ("surplus", "deficit"):
            if getattr(self, f"{side}_price") is not None and getattr(self, f"{side}_factor") is not None:
                yield Fault((f"{side}_factor",), f"give this or {side}_price, not both")

    @property
    def _curve(self) -> BidCurve | None:
        """None also once a backtest has put a cleared bid in its place."""
        return self.bid_curve if isinstance(self.bid_mw, str) else None

    def common_columns(self) -> list[str]:
        return self._curve.columns if self._curve else ["bid_mw"] * isinstance(self.bid_mw, str)

    def imbalance_prices(self) -> tuple[Array, Array]:
        """Of a surplus and of a deficit."""
        sides = ((self.surplus_price, self.surplus_factor), (self.deficit_price, self.deficit_factor))
        surplus, deficit = (
            self.price * (1 if factor is None else factor) if given is None else given for given, factor in sides
        )
        return surplus, deficit

    def lowest_price(self) -> Array:
        """The least that one more MWh sold can earn."""
        price = self.price if self.bid_mw is None else np.minimum(*self.imbalance_prices())
        return price + np.minimum(self.premium.on(self.price) if self.premium else 0, self.buy_fee_per_mwh)

    def most_given_mw(self, case: Case) -> Array | float:
        if self.max_buy_mw is not None:
            return self.max_buy_mw
        return np.inf if case.out_of(self, "power") else 0.0

    def most_taken_mw(self, case: Case) -> Array | float:
        return np.inf if self.max_sell_mw is None else self.max_sell_mw

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        if self._curve:
            self._curve.declare(block, site, self.price)
        elif isinstance(self.bid_mw, str):
            site.share("bid_mw", lambda: site.variable(low=-np.inf))

    def build(self, block: Block, site: Site) -> None:
        sale_mw, hours, most_sold, most_bought = block.power_mw, site.hours, self.max_sell_mw, self.max_buy_mw
        if most_sold is not None:
            site.constrain("max_sell_mw", lambda t: sale_mw[t] <= most_sold[t])
        if most_bought is not None:
            site.constrain("max_buy_mw", lambda t: -sale_mw[t] <= most_bought[t])
        if self.bid_mw is None:
            site.earn(lambda t: hours * self.price[t] * sale_mw[t])
        else:
            self._settle_bid(block, site)
        if self.premium or self.buy_fee_per_mwh:
            self._settle_premium_and_fee(block, site)

    def _settle_bid(self, block: Block, site: Site) -> None:
        """All of d − bid earns the surplus price, and a deficit pays the difference on top."""
        case, sale_mw, hours, (surplus, deficit) = site.case, block.power_mw, site.hours, self.imbalance_prices()
        bid_mw: Any = self.bid_mw
        lowest = highest = bid_mw
        if isinstance(self.bid_mw, str):
            bid_mw, none = block.bid_mw, np.zeros(len(site.steps))
            lowest, highest = none - self.most_given_mw(case), none + self.most_taken_mw(case)
            least, most = self._curve.ends(block) if self._curve else (bid_mw, bid_mw)
            site.constrain("bid_floor", lambda t: least[t] >= lowest[t], site.steps_where(np.isfinite(lowest)))
            site.constrain("bid_ceiling", lambda t: most[t] <= highest[t], site.steps_where(np.isfinite(highest)))
            site.price_as("bid_floor", self, "max_buy_mw")
            site.price_as("bid_ceiling", self, "max_sell_mw")
        site.earn(lambda t: hours * ((self.price[t] - surplus[t]) * bid_mw[t] + surplus[t] * sale_mw[t]))

        def span() -> tuple[Array, Array]:
            least_mw, most_mw = power_range_mw(case, self)
            return lowest - most_mw, highest - least_mw

        missing = "needs max_sell_mw and max_buy_mw, because a surplus earns more than a deficit costs in some steps"
        earn_on_positive_part(
            site, "deficit_mw", lambda t: bid_mw[t] - sale_mw[t], hours * (surplus - deficit), span, missing
        )

    def _settle_premium_and_fee(self, block: Block, site: Site) -> None:
        """All of d earns the premium, and what is bought gets it back and pays the fee."""
        premium = self.premium.on(self.price) if self.premium else np.zeros(len(site.steps))
        site.earn(lambda t: site.hours * premium[t] * block.power_mw[t])
        if site.case.out_of(self, "power"):

            def span() -> tuple[Array, Array]:
                least_mw, most_mw = power_range_mw(site.case, self)
                return -most_mw, -least_mw

            missing = "needs max_sell_mw and max_buy_mw, because selling earns more than buying costs in some steps"
            gain = site.hours * (premium - self.buy_fee_per_mwh).round(9)
            earn_on_positive_part(site, "bought_mw", lambda t: -block.power_mw[t], gain, span, missing)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = self.columns(solved["power_mw"], solved["bid_mw"] if isinstance(self.bid_mw, str) else self.bid_mw)
        return columns | self._curve.schedule(solved) if self._curve else columns

    def columns(self, sale_mw: Array, bid_mw: Array | None) -> dict[str, Array]:
        bid_mw = sale_mw if bid_mw is None else bid_mw
        surplus_mw = np.maximum(sale_mw - bid_mw, 0)
        deficit_mw = np.maximum(bid_mw - sale_mw, 0)
        return {
            "power_mw": sale_mw,
            "price": self.price,
            "bid_mw": bid_mw,
            "surplus_mw": surplus_mw,
            "deficit_mw": deficit_mw,
        }

    def audit(self, check: Check) -> None:
        sale_mw, bid_mw, hours = check["power_mw"], check["bid_mw"], check.hours
        check.within("power_mw", sale_mw, None if self.max_buy_mw is None else -self.max_buy_mw, self.max_sell_mw)
        if self._curve:
            self._curve.audit(check, self.price, -self.most_given_mw(check.case), self.max_sell_mw)
        elif isinstance(self.bid_mw, str):
            check.within("bid_mw", bid_mw, -self.most_given_mw(check.case), self.max_sell_mw)
        else:
            check.equal("bid_mw", bid_mw, sale_mw if self.bid_mw is None else self.bid_mw)
        surplus_mw, deficit_mw = (sale_mw - bid_mw).clip(min=0), (bid_mw - sale_mw).clip(min=0)
        check.equal("surplus_mw", check["surplus_mw"], surplus_mw)
        check.equal("deficit_mw", check["deficit_mw"], deficit_mw)
        check.equal("price", check["price"], self.price)
        check.earn("energy", hours * self.price * bid_mw)
        if self.bid_mw is not None:
            surplus_price, deficit_price = self.imbalance_prices()
            check.earn("surplus", hours * surplus_price * surplus_mw)
            check.earn("deficit", -hours * deficit_price * deficit_mw)
        elif any(
            vars(self)[f"{side}_{way}"] is not None for side in ("surplus", "deficit") for way in ("price", "factor")
        ):
            check.warn("has imbalance prices but no bid_mw, so it settles no imbalance")
        if self.premium:
            check.earn("premium", hours * self.premium.on(self.price) * sale_mw.clip(min=0))
        if self.buy_fee_per_mwh:
            check.earn("buy fee", hours * self.buy_fee_per_mwh * sale_mw.clip(max=0))
