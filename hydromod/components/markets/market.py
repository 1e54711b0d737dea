from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from typing import Any, Self

import numpy as np

from hydromod.components.markets import imbalance, position
from hydromod.components.markets.auction import Auction
from hydromod.components.markets.bid_curve import BidCurve
from hydromod.components.markets.called import callers
from hydromod.components.markets.exchange import Exchange
from hydromod.components.markets.order import SeriesOrOptimise, is_open
from hydromod.components.markets.positive_part import earn_on_positive_part
from hydromod.components.markets.premium import Premium
from hydromod.core import Block, Case, Check, Component, Expression, Name, Site, Solved, Step
from hydromod.core.part import HasSeries
from hydromod.core.power_bounds import power_range_mw
from hydromod.core.products import by_product, product_faults, product_starts
from hydromod.data.gates import DayAheadGate
from hydromod.data.values import NonNegativeSeries, Series
from hydromod.errors import Fault, Place
from hydromod.spec import Array, Duration, NonNegative, Number

DEFAULT_GATE = "D-1 12:00"


class Market(Component, Exchange):
    """A place to sell and buy. The net sale d is what arrives less what leaves, so it buys only if an edge leaves it.

        −max_buy_mw[t] ≤ d[t] ≤ max_sell_mw[t]
        with no bid it earns  Δ·(price·d − price_slope_per_mw·d²)
        with a bid it earns   Δ·(price·bid − price_slope_per_mw·bid²), and what its auctions earn
        position = bid + Σ trades + called reserve, and the imbalance is x = d − position
        the imbalance earns   Δ·(surplus_price·max(x, 0) − deficit_price·max(−x, 0) − imbalance_slope_per_mw·x²)
        and in both cases     Δ·(premium·d − buy_fee_per_mwh·max(−d, 0))

    Unless it may `speculate`, no order is made to be missed. An optimised order keeps the position within the plant's
    rating. In its steps the objective counts a surplus at no more than the latest price, and a deficit at no less.

    A step gets a binary only if a surplus counts for more than a deficit there, or the fee is negative.

    Columns: `power_mw` (the net sale), `price`, `bid_mw`, `surplus_mw`, `deficit_mw`, and with a curve such as
    `bid_at_40_mw` for each point. A market with products, auctions, slopes, a single imbalance price, a penalty or
    called reserve also has `position_mw`.
    """

    takes = gives = ("power",)
    passes_power = True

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
    surplus_price: Series | None = None
    """What each MWh above the bid earns."""
    deficit_price: Series | None = None
    """What each MWh below the bid costs."""
    surplus_factor: Number | None = None
    """Makes the surplus price `price + (factor − 1)·|price|`, so that 0.7 is a loss at any price. Absent: 1."""
    deficit_factor: Number | None = None
    """Makes the deficit price `price + (factor − 1)·|price|`. Absent: 1."""
    premium: Premium | None = None
    """A support scheme: `{per_mwh, floor, cap}`."""
    product: Duration | None = None
    """An optimised bid is level over each such block, counted from local midnight. Absent: one step."""
    gate: DayAheadGate | None = None
    """When a backtest bids for day D. Absent: `D-1 12:00`."""
    auctions: dict[Name, Auction] = {}  # noqa: RUF012 (pydantic copies it)
    """Later auctions on the same meter, by name and in the order of their gates."""
    imbalance_price: Series | None = None
    """One price for a surplus and a deficit. It needs `imbalance_penalty_per_mwh` or `speculate`."""
    imbalance_penalty_per_mwh: NonNegative | None = None
    """Plans and the objective count an imbalance at the latest auction price, this much worse. Profit does not."""
    speculate: bool = False
    """Whether plans may count on the imbalance price, and trade beyond the plant's rating."""
    imbalance_known_after: Duration = timedelta(0)
    """How long after a step's end a backtest's strategy learns its imbalance prices."""
    imbalance_slope_per_mw: NonNegative = 0.0
    """How far each MW of imbalance moves its own price against the plant."""
    price_slope_per_mw: NonNegative = 0.0
    """How far each MW of the bid, or of the net sale where there is no bid, moves the price against the plant."""

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        starts = product_starts(case, self.product)
        yield from self.exchange_faults()
        is_for_backtests = self.bid_mw is None and (imbalance.is_priced(self) or self.has_position(case))
        if isinstance(self.bid_curve, BidCurve) and not (self.curve or is_for_backtests):
            yield Fault(("bid_curve",), "needs bid_mw: optimise, or imbalance prices")
        elif self.curve and (self.price != by_product(np.minimum, self.price, starts)).any():
            cause = "clears at one price for each product, and the price varies within one"
            yield Fault(("bid_curve",), f"{cause}. Average the price over each product, or shorten product")
        yield from product_faults(case, self.product)
        yield from position.faults(self, case)
        yield from imbalance.faults(self)

    def map_series(self, change: Callable[[Any, Place], Any]) -> Self:
        def changed(name: str) -> Auction:
            return self.auctions[name].map_series(lambda series, keys: change(series, ("auctions", name, *keys)))

        market, auctions = super().map_series(change), {name: changed(name) for name in self.auctions}
        is_same = all(auction is self.auctions[name] for name, auction in auctions.items())
        return market if is_same else market.with_fields(auctions=auctions)

    def holder_of(self, keys: Place) -> tuple[HasSeries, Place]:
        return (self.auctions[str(keys[1])], keys[2:]) if keys[0] == "auctions" else (self, keys)

    def with_auctions(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        """A copy with other fields in some of its auctions."""
        changed = {name: self.auctions[name].with_fields(**fields) for name, fields in changes.items()}
        return self.with_fields(auctions=self.auctions | changed)

    @property
    def curve(self) -> BidCurve | None:
        """The one that a solve optimises. None once a backtest has put a cleared bid in its place."""
        return self.bid_curve if isinstance(self.bid_curve, BidCurve) and isinstance(self.bid_mw, str) else None

    @property
    def bid_gate(self) -> str:
        return self.gate or DEFAULT_GATE

    @property
    def products(self) -> list[timedelta | None]:
        return (
            [self.product, *(auction.product for auction in self.auctions.values())] if self.bid_mw is not None else []
        )

    def sale_price(self) -> Array:
        return self.price + self.premium.on(self.price) if self.premium else self.price

    def dearest_mwh(self, case: Case) -> float:
        prices = [self.price, *self.planned_imbalance_prices(case)]
        if self.auctions:
            prices.append(self.latest_price(case))
        if self.premium:
            prices.append(self.premium.on(self.price))
        return max(float(abs(each).max()) for each in prices)

    def has_position(self, case: Case) -> bool:
        """Whether there is more to it than one bid for each step, settled at a surplus and a deficit price."""
        has_terms = self.product or self.auctions or self.price_slope_per_mw or self.imbalance_slope_per_mw
        is_single = self.imbalance_price is not None or self.imbalance_penalty_per_mwh is not None
        return bool(has_terms or is_single or callers(case, self))

    def common_columns(self) -> list[str]:
        chosen = (name for name, auction in self.auctions.items() if isinstance(auction.trade_mw, str))
        trades = [] if self.bid_mw is None else [f"{name}.trade_mw" for name in chosen]
        return (self.curve.columns if self.curve else ["bid_mw"] * isinstance(self.bid_mw, str)) + trades

    def imbalance_prices(self) -> tuple[Array, Array]:
        """At which a surplus and a deficit are settled."""
        if self.imbalance_price is not None:
            return self.imbalance_price, self.imbalance_price
        surplus = self._by_factor(self.surplus_factor) if self.surplus_price is None else self.surplus_price
        deficit = self._by_factor(self.deficit_factor) if self.deficit_price is None else self.deficit_price
        return surplus, deficit

    def _by_factor(self, factor: float | None) -> Array:
        return self.price if factor is None else self.price + (factor - 1) * abs(self.price)

    def latest_price(self, case: Case) -> Array:
        """In each step, that of the last auction that was held for it."""
        price = self.price
        for auction in self.auctions.values():
            price = np.where(auction.is_held(case), auction.price, price)
        return price

    def planned_imbalance_prices(self, case: Case) -> tuple[Array, Array]:
        """At which a plan counts a surplus and a deficit."""
        if self.imbalance_penalty_per_mwh is not None:
            price = self.latest_price(case)
            return price - self.imbalance_penalty_per_mwh, price + self.imbalance_penalty_per_mwh
        surplus, deficit = self.imbalance_prices()
        if self.speculate or self.bid_mw is None or not (is_chosen := position.has_open_order(self, case)).any():
            return surplus, deficit
        price = self.latest_price(case)
        surplus = np.where(is_chosen, np.minimum(surplus, price), surplus)
        deficit = np.where(is_chosen, np.maximum(deficit, price), deficit)
        return surplus, deficit

    def lowest_price(self, case: Case) -> Array:
        """The least that one more MWh sold can earn, before any slope."""
        price = self.price if self.bid_mw is None else np.minimum(*self.planned_imbalance_prices(case))
        return price + (self.premium.on(self.price) if self.premium else 0) + min(self.buy_fee_per_mwh, 0)

    def most_given_mw(self, case: Case) -> Array | float:
        if self.max_buy_mw is not None:
            return self.max_buy_mw
        return np.inf if case.out_of(self, "power") else 0.0

    def most_taken_mw(self, case: Case) -> Array | float:
        return np.inf if self.max_sell_mw is None else self.max_sell_mw

    def ratings_mw(self, case: Case) -> tuple[Array | float, Array | float]:
        return self.most_given_mw(case), self.most_taken_mw(case) if case.into(self, "power") else 0.0

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        if self.bid_mw is not None:
            position.declare(self, block, site)

    def build_called(self, block: Block, site: Site) -> None:
        sale_mw, most_sold, most_bought = block.power_mw, self.max_sell_mw, self.max_buy_mw
        if most_sold is not None:
            site.constrain("max_sell_mw", lambda t: sale_mw[t] <= most_sold[t])
        if most_bought is not None:
            site.constrain("max_buy_mw", lambda t: -sale_mw[t] <= most_bought[t])

    def build(self, block: Block, site: Site) -> None:
        self.build_called(block, site)
        if self.bid_mw is None:
            self._sell_at_price(block, site)
        else:
            imbalance.build(self, block, site, *position.build(self, block, site))
        if self.premium:
            site.pay(-site.hours * self.premium.on(self.price), lambda t: block.power_mw[t])
        if self.buy_fee_per_mwh and site.case.out_of(self, "power"):
            self._pay_buy_fee(block, site)

    def _sell_at_price(self, block: Block, site: Site) -> None:
        """Called reserve passes the meter too, and has its own price."""
        called = [site.block(rule).called_mw for rule in callers(site.case, self)]

        def sold_mw(t: Step) -> Expression:
            return block.power_mw[t] - position.total(called, t) if called else block.power_mw[t]

        site.earn(lambda t: site.hours * self.price[t] * sold_mw(t))
        if self.price_slope_per_mw:
            site.pay_square("price_move", site.hours * self.price_slope_per_mw, sold_mw)

    def _pay_buy_fee(self, block: Block, site: Site) -> None:
        def span() -> tuple[Array, Array]:
            least_mw, most_mw = power_range_mw(site.case, self)
            return -most_mw, -least_mw

        missing = "needs max_sell_mw and max_buy_mw, because selling earns more than buying costs"
        gain = site.by_step(-site.hours * self.buy_fee_per_mwh)
        earn_on_positive_part(site, "bought_mw", lambda t: -block.power_mw[t], gain, span, missing)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        case, bid_mw, trades_mw = solved.case, self.bid_mw, None
        if bid_mw is not None:
            bid_mw = solved["bid_mw"] if is_open(bid_mw, case).any() else bid_mw
            trades_mw = [solved[position.trade_variable(number)] for number in range(len(self.auctions))]
        called_mw = sum(solved.of(rule)["called_mw"] for rule in callers(case, self))
        columns = self.columns(solved["power_mw"], bid_mw, trades_mw, called_mw if self.has_position(case) else None)
        return columns | self.curve.schedule(solved) if self.curve else columns

    def columns(
        self, sale_mw: Array, bid_mw: Array | None, trades_mw: list[Array] | None = None, called_mw: Any = None
    ) -> dict[str, Array]:
        """`called_mw` is None for a market that shows no position."""
        if bid_mw is None:
            bid_mw = sale_mw if called_mw is None else sale_mw - called_mw
        position_mw, extra = bid_mw, {}
        if called_mw is not None:
            trades_mw = trades_mw or [0 * sale_mw] * len(self.auctions)
            extra = {f"{name}.trade_mw": trade_mw for name, trade_mw in zip(self.auctions, trades_mw, strict=True)}
            extra["position_mw"] = position_mw = bid_mw + sum(trades_mw) + called_mw
        surplus_mw, deficit_mw = np.maximum(sale_mw - position_mw, 0), np.maximum(position_mw - sale_mw, 0)
        own = {"power_mw": sale_mw, "price": self.price, "bid_mw": bid_mw}
        return own | extra | {"surplus_mw": surplus_mw, "deficit_mw": deficit_mw}

    def audit_called(self, check: Check) -> None:
        least_mw = None if self.max_buy_mw is None else -self.max_buy_mw
        check.within("power_mw", check["power_mw"], least_mw, self.max_sell_mw)

    def audit(self, check: Check) -> None:
        case, sale_mw, bid_mw, hours = check.case, check["power_mw"], check["bid_mw"], check.hours
        self.audit_called(check)
        check.equal("price", check["price"], self.price)
        check.earn("energy", hours * self.price * bid_mw)
        check.pay("price slope", hours * self.price_slope_per_mw, bid_mw**2)
        called_mw = sum(check.of(rule)["called_mw"] for rule in callers(case, self))
        if self.bid_mw is None:
            check.equal("bid_mw", bid_mw, sale_mw - called_mw)
            position_mw = bid_mw + called_mw
            if self.auctions:
                check.warn("has no bid_mw, so it sells at its price and leaves its auctions out. Give bid_mw: optimise")
        else:
            position_mw = position.audit(self, check) + called_mw
        if self.has_position(case):
            check.equal("position_mw", check["position_mw"], position_mw)
        imbalance.audit(self, check, sale_mw - position_mw)
        if self.premium:
            check.earn("premium", hours * self.premium.on(self.price) * sale_mw)
        if self.buy_fee_per_mwh:
            check.earn("buy fee", hours * self.buy_fee_per_mwh * sale_mw.clip(max=0))
