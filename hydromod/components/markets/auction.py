from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from hydromod.components.markets.exchange import Exchange
from hydromod.components.markets.order import OPTIMISE, SeriesOrOptimise, audit_order, keep_level, made_mw
from hydromod.core import Case, Check, Site
from hydromod.core.products import by_product, local_clock, product_faults, product_starts
from hydromod.data.gates import RESULTS_AFTER_GATE, Gate, TimeOfDay, after_midnight
from hydromod.data.time import Time
from hydromod.data.track import Mask, ticks
from hydromod.data.values import NonNegativeSeries, SeriesWithGaps
from hydromod.errors import Fault
from hydromod.spec import Array, Duration, NonNegative


class Auction(Exchange):
    """A later auction on a market's meter. A trade is a sale, or a purchase if it is negative.

        −max_mw[t] ≤ trade[t] ≤ max_mw[t], level over each product, and 0 where the auction is not held
        it earns  Δ·(price·trade − fee_per_mwh·|trade|)

    Column of the market: `ida1.trade_mw`, for an auction named `ida1`.
    """

    price: SeriesWithGaps
    """The cleared price of one MWh. In a gap, `null` in a list, the auction was not held."""
    trade_mw: SeriesOrOptimise = OPTIMISE
    """What is sold, or `optimise` to choose one trade for all scenarios."""
    max_mw: NonNegativeSeries | None = None
    """The most that is sold, and the most that is bought."""
    fee_per_mwh: NonNegative = 0.0
    """Paid on each MWh sold or bought."""
    product: Duration | None = None
    """An optimised trade is level over each such block. Absent: one step."""
    gate: Gate | None = None
    """When orders close, such as `D-1 15:00`, or `D 10:00` on the day of delivery. A backtest needs it."""
    first_delivery: TimeOfDay | None = None
    """The time of day from which it delivers. It is never before the results, 20 minutes after the gate."""

    def faults(self, case: Case) -> Iterator[Fault]:
        yield from (*product_faults(case, self.product), *self.exchange_faults())
        if self.gate and self.first_delivery and after_midnight(self.first_delivery) < after_midnight(self.gate):
            yield Fault(("first_delivery",), f"{self.first_delivery} is before the gate, {self.gate}")
        if self.max_mw is not None and (over := abs(made_mw(self.trade_mw, case)) > self.max_mw).any():
            yield Fault(("trade_mw",), f"is beyond max_mw at {case.time.label(int(over.argmax()))}")

    def delivers(self, case: Case, has_clock: bool = True) -> Mask:
        """The steps that it is for. A gate means nothing to a plant that has no clock."""
        opens = after_midnight(self.first_delivery) if self.first_delivery else timedelta(0)
        if self.gate and has_clock:
            opens = max(opens, after_midnight(self.gate) + RESULTS_AFTER_GATE)
        return local_clock(case).after_midnight >= ticks(opens) if opens else np.ones(case.time.steps, bool)

    def used_steps(self, time: Time) -> Mask:
        return self.delivers(Case(time=time, parts={}), time.start is not None)

    def whole_products(self, case: Case) -> Mask:
        """The steps that a backtest can order for."""
        return by_product(np.logical_and, self.delivers(case), product_starts(case, self.product))

    def is_held(self, case: Case) -> Mask:
        """The steps that it delivers and has a price for."""
        return self.delivers(case, case.time.start is not None) & ~np.isnan(self.price)

    def ordered_mw(self, case: Case, is_held: Mask) -> Array:
        """With NaN where the optimiser chooses, which it does for whole products only."""
        order_mw = made_mw(self.trade_mw, case)
        is_whole = by_product(np.logical_and, is_held, product_starts(case, self.product))
        return np.where(np.where(np.isnan(order_mw), is_whole, is_held), order_mw, 0.0)

    def build(self, site: Site, name: str, order_mw: Array) -> None:
        """`name` is that of the block's variable."""
        block, hours, price, most_mw = site.block(site.part), site.hours, np.nan_to_num(self.price), self.max_mw
        trade_mw = getattr(block, name)
        keep_level(site, name, order_mw, self.product)
        site.earn(lambda t: hours * price[t] * trade_mw[t])
        if most_mw is not None:
            steps = site.steps_where(np.isnan(order_mw))
            site.constrain(f"{name}_most_sold", lambda t: trade_mw[t] <= most_mw[t], steps)
            site.constrain(f"{name}_most_bought", lambda t: -trade_mw[t] <= most_mw[t], steps)
        if self.fee_per_mwh:
            setattr(block, f"{name}_bought", bought_mw := site.variable())
            site.constrain(f"{name}_bought_floor", lambda t: bought_mw[t] >= -trade_mw[t])
            site.pay(hours * self.fee_per_mwh, lambda t: trade_mw[t] + 2 * bought_mw[t])

    def audit(self, check: Check, name: str) -> None:
        column, is_held = f"{name}.trade_mw", self.is_held(check.case)
        trade_mw = check[column]
        audit_order(check, column, self.ordered_mw(check.case, is_held), self.product)
        check.within(column, trade_mw, None if self.max_mw is None else -self.max_mw, self.max_mw)
        check.earn(f"{name} trades", check.hours * np.nan_to_num(self.price) * trade_mw)
        check.pay(f"{name} fee", check.hours * self.fee_per_mwh, abs(trade_mw))
        if (lapsed := ~is_held & (np.nan_to_num(made_mw(self.trade_mw, check.case)) != 0)).any():
            check.warn(f"{name} was not held at {check.when(lapsed)}, so its trade_mw lapses there")
