"""A market's position: the bid and each auction's trade, which stay within the market's limits as they add up."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.markets.called import callers
from hydromod.components.markets.order import audit_order, declare_order, is_decided, is_open, keep_level, made_mw
from hydromod.core import Block, Case, Check, Expression, Site, Step
from hydromod.core.power_bounds import most_leaving_mw
from hydromod.core.products import by_product, product_starts
from hydromod.core.sizing import Size
from hydromod.data.gates import after_midnight
from hydromod.data.track import Mask
from hydromod.errors import Fault
from hydromod.spec import Array

Market = Any  # that class imports this file
ROUNDING_MW = 1e-6


def trade_variable(number: int) -> str:
    """By number, since an auction's name may be any text."""
    return f"trade_{number}_mw"


def limits_mw(market: Market, case: Case) -> tuple[Array, Array]:
    none = np.zeros(case.time.steps)
    return none - market.most_given_mw(case), none + market.most_taken_mw(case)


def has_open_order(market: Market, case: Case) -> Mask:
    """The steps in which the optimiser chooses the bid or a trade."""
    trades_mw = (auction.ordered_mw(case, auction.is_held(case)) for auction in market.auctions.values())
    return np.isnan(sum(trades_mw, made_mw(market.bid_mw, case)))


def _ratings_mw(market: Market, case: Case) -> Array:
    """What the rest of the plant could give, and take. What it takes includes the losses on the way to it."""
    others = (part.ratings_mw(case) for part in case.components.values() if part.name != market.name)
    ratings_mw = np.zeros((2, case.time.steps))
    for given_mw, taken_mw in others:
        ratings_mw[0] += given_mw
        ratings_mw[1] += taken_mw
    if any(line.efficiency < 1 for line in case.lines):
        ratings_mw[1] = np.maximum(ratings_mw[1], most_leaving_mw(case, market))
    return ratings_mw


def _unbuilt_mw(case: Case, side: int, size_of: Callable[[Any], Any], t: Step) -> Any:
    """The part of the rating that rests on sizes which are not built. Side 0 gives, and side 1 takes."""
    parts: list[Any] = [part for part in case.components.values() if isinstance(getattr(part, "max_mw", None), Size)]
    parts = [part for part in parts if part.max_mw.max]
    ratings_mw = (np.broadcast_to(part.ratings_mw(case)[side], case.time.steps)[t] for part in parts)
    return sum(mw * (1 - size_of(part) / part.max_mw.max) for part, mw in zip(parts, ratings_mw, strict=True))


class Rated(NamedTuple):
    """The least and the most that the position may be after one order, in the steps in which that is optimised."""

    lowest_mw: Array
    highest_mw: Array
    follows_sizes: Mask | bool = False  # the steps in which no order is given, so that the rating alone counts


def rated_positions(name: str, futures: Sequence[Case]) -> list[Rated]:
    """After the bid, and after each auction: the plant's rating, or what is ordered already if that is beyond it."""
    case, markets = futures[0], [future.parts[name] for future in futures]
    market: Market = markets[0]
    unlimited_mw = np.full(case.time.steps, np.inf)
    if market.speculate or is_decided(case) or not has_open_order(market, case).any():
        return [Rated(-unlimited_mw, unlimited_mw)] * (1 + len(market.auctions))
    most_mw = np.max(list(map(_ratings_mw, markets, futures)), axis=0)
    products: list[timedelta | None] = [market.product, *(auction.product for auction in market.auctions.values())]
    for product in products:  # an order is level over its product
        most_mw = by_product(np.maximum, most_mw, product_starts(case, product))
    # By future, order and step.
    orders_mw = np.array([[made_mw(it.bid_mw, case), *trades_mw(it, futures)] for it in markets])  # type: ignore[attr-defined]
    ordered_mw = np.nancumsum(orders_mw, axis=1)
    highest_mw = np.maximum(most_mw[0], np.maximum.accumulate(ordered_mw.max(axis=0)))
    lowest_mw = np.minimum(-most_mw[1], np.minimum.accumulate(ordered_mw.min(axis=0)))
    is_chosen = np.isnan(orders_mw[0])
    follows_sizes = is_chosen & ~ordered_mw.any(axis=(0, 1)) & case.is_sized
    lowest_mw, highest_mw = np.where(is_chosen, lowest_mw, -np.inf), np.where(is_chosen, highest_mw, np.inf)
    return list(map(Rated, lowest_mw, highest_mw, follows_sizes))


def faults(market: Market, case: Case) -> Iterator[Fault]:
    gates = [(name, auction.gate) for name, auction in market.auctions.items() if auction.gate]
    for (earlier, its_gate), (name, gate) in pairwise([("the bid", market.bid_gate), *gates]):
        if after_midnight(gate) <= after_midnight(its_gate):
            cause = f"{gate} should come after {earlier}'s gate, {its_gate}. List auctions in the order of their gates"
            yield Fault(("auctions", name, "gate"), cause)
    for name, auction in market.auctions.items():
        yield from (fault.under("auctions", name) for fault in auction.faults(case))
    if market.bid_mw is None or not market.auctions:
        return
    position_mw, (lowest, highest) = made_mw(market.bid_mw, case), limits_mw(market, case)
    for name, auction in market.auctions.items():
        position_mw = position_mw + (trade_mw := auction.ordered_mw(case, auction.is_held(case)))
        if (beyond := (trade_mw != 0) & (abs(position_mw - position_mw.clip(lowest, highest)) > ROUNDING_MW)).any():
            step = int(beyond.argmax())
            cause = f"takes the position to {position_mw[step]:g} MW at {case.time.label(step)}"
            yield Fault(("auctions", name, "trade_mw"), f"{cause}, beyond what max_buy_mw and max_sell_mw allow")


def trades_mw(market: Market, futures: Sequence[Case]) -> list[Array]:
    """Each auction's. One that any scenario does not hold trades nothing, since trades are common to all."""
    versions: list[Any] = [(future, future.parts[market.name]) for future in futures]
    return [
        auction.ordered_mw(futures[0], np.all([it.auctions[name].is_held(case) for case, it in versions], axis=0))
        for name, auction in market.auctions.items()
    ]


def declare(market: Market, block: Block, site: Site) -> None:
    if market.curve:
        market.curve.declare(block, site, market.price, market.product)
    elif is_open(market.bid_mw, site.case).any():
        declare_order(site, "bid_mw", market.bid_mw)
    for number, order_mw in enumerate(trades_mw(market, site.builder.futures)):
        if np.isnan(order_mw).any():
            declare_order(site, trade_variable(number), order_mw)
        else:  # a given trade may differ by scenario
            setattr(block, trade_variable(number), site.variable(low=order_mw, high=order_mw))


def build(market: Market, block: Block, site: Site) -> tuple[list[Any], Array, Array]:
    """Earn the bid and the trades. Gives all that adds up to the position, and the least and most of their orders."""
    case = site.case
    bid_mw: Any = getattr(block, "bid_mw", market.bid_mw)
    site.earn(lambda t: site.hours * market.price[t] * bid_mw[t])
    if market.price_slope_per_mw:
        site.pay_square("price_move", site.hours * market.price_slope_per_mw, lambda t: bid_mw[t])
    orders, known_mw = [bid_mw], made_mw(market.bid_mw, case)
    rated = site.across_scenarios(rated_positions, market.name)
    if np.isnan(known_mw).any():
        least, most = market.curve.ends(block) if market.curve else (bid_mw, bid_mw)
        _keep_within_limits(market, site, "bid", [least], [most], np.isnan(known_mw), rated[0])
        if market.curve:
            market.curve.keep_level(site, market.product)
        else:
            keep_level(site, "bid_mw", market.bid_mw, market.product)
    for number, (auction, order_mw) in enumerate(
        zip(market.auctions.values(), trades_mw(market, site.builder.futures), strict=True)
    ):
        auction.build(site, trade_variable(number), order_mw)
        if order_mw.any():
            orders, known_mw = [*orders, getattr(block, trade_variable(number))], known_mw + order_mw
            steps = np.isnan(known_mw) & (order_mw != 0)
            _keep_within_limits(market, site, f"position_{number}", orders, orders, steps, rated[number + 1])
    lowest, highest = (np.where(np.isnan(known_mw), limit, known_mw) for limit in limits_mw(market, case))
    return [*orders, *(site.block(rule).called_mw for rule in callers(case, market))], lowest, highest


def total(amounts: list[Any], t: Step) -> Expression:
    return sum((each[t] for each in amounts[1:]), amounts[0][t])


def _keep_within_limits(
    market: Market, site: Site, name: str, least: list[Any], most: list[Any], steps: Mask, rated: Rated
) -> None:
    """One row for the market's limit or the plant's rating, whichever is nearer."""
    limit_low, limit_high = limits_mw(market, site.case)
    lowest, highest = np.maximum(limit_low, rated.lowest_mw), np.minimum(limit_high, rated.highest_mw)
    has_floor, has_ceiling = (site.steps_where(steps & np.isfinite(limit)) for limit in (lowest, highest))
    site.constrain(f"{name}_floor", lambda t: total(least, t) >= lowest[t], has_floor)
    site.constrain(f"{name}_ceiling", lambda t: total(most, t) <= highest[t], has_ceiling)
    if (sized := steps & rated.follows_sizes & np.isfinite(rated.highest_mw - rated.lowest_mw)).any():

        def unbuilt(side: int, t: Step) -> Expression:
            return _unbuilt_mw(site.case, side, lambda part: _size_variable(site.block(part)), t)

        chosen = site.steps_where(sized)
        site.constrain(f"{name}_built_floor", lambda t: total(least, t) >= rated.lowest_mw[t] + unbuilt(1, t), chosen)
        site.constrain(f"{name}_built_ceiling", lambda t: total(most, t) <= rated.highest_mw[t] - unbuilt(0, t), chosen)
    site.price_as(f"{name}_floor", market, "max_buy_mw", (limit_low > rated.lowest_mw).astype(float))
    site.price_as(f"{name}_ceiling", market, "max_sell_mw", (limit_high < rated.highest_mw).astype(float))


def _size_variable(block: Block) -> Any:
    return block.power_size if hasattr(block, "power_size") else block.size


def _built_limits_mw(check: Check, rated: Rated) -> tuple[Array, Array]:
    given_mw, taken_mw = (
        rated.follows_sizes * _unbuilt_mw(check.case, side, lambda part: check.of(part)["max_mw"], slice(None))
        for side in (0, 1)
    )
    return rated.lowest_mw + taken_mw, rated.highest_mw - given_mw


def audit_ratings(check: Check, futures: Sequence[Case]) -> None:
    market: Market = check.part
    rated = [_built_limits_mw(check, each) for each in rated_positions(market.name, futures)]
    position_mw = check["bid_mw"]
    for column in market.curve.columns if market.curve else ["bid_mw"]:
        check.within(f"{column}, by the plant's rating,", check[column], *rated[0])
    for name, limits_mw in zip(market.auctions, rated[1:], strict=True):
        position_mw = position_mw + check[f"{name}.trade_mw"]
        check.within(f"the position after {name}, by the plant's rating,", position_mw, *limits_mw)


def audit(market: Market, check: Check) -> Array:
    """Check the bid and the trades, and count the trades' money. Gives their sum."""
    position_mw, (lowest, highest) = check["bid_mw"], limits_mw(market, check.case)

    def check_limits(what: str, steps: Any) -> None:
        if steps.any():
            check.within(what, position_mw, np.where(steps, lowest, -np.inf), np.where(steps, highest, np.inf))

    if market.curve:
        market.curve.audit(check, market.price, lowest, market.max_sell_mw, market.product)
    else:
        audit_order(check, "bid_mw", market.bid_mw, market.product)
        check_limits("bid_mw", is_open(market.bid_mw, check.case))
    for name, auction in market.auctions.items():
        auction.audit(check, name)
        position_mw = position_mw + (trade_mw := check[f"{name}.trade_mw"])
        check_limits(f"the position after {name}", abs(trade_mw) > ROUNDING_MW)
    return position_mw
