"""The base classes of a strategy's two halves."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from hydromod.core import Columns
from hydromod.errors import InputError
from hydromod.operation.limit_orders import Curve
from hydromod.operation.view import View
from hydromod.spec import brief

Order = ArrayLike | Curve


class Bid(NamedTuple):
    """A day's bids with the schedule behind them, which an operator can read through `View.planned`."""

    mw: Order | Mapping[str, Order]
    plan: Columns | None = None


class Strategy:
    """Each run gets its own copy, so it may keep what it likes on `self`."""

    @property
    def label(self) -> str:
        """Its name in tables and plots."""
        return type(self).__name__.lower()


class Bidder(Strategy, ABC):
    """Makes the orders at each gate. One that only bids trades in no auction and offers no reserve."""

    @abstractmethod
    def bid(self, view: View) -> Order | Mapping[str, Order] | Bid:
        """The net sale in MW for each step of `view.bidding`. With several markets, a dict of those by name.

        Where a market or an auction has a `bid_curve`, its order may be a `Curve`.
        """

    def auction_order(self, view: View) -> Order | Bid | None:
        """What to sell in the auction `view.gate`, in MW for each step of `view.bidding`. A purchase is negative."""
        return None

    def reserve_offer(self, view: View) -> Mapping[str, ArrayLike] | Bid | None:
        """`up_mw` and `down_mw` in the reserve market `view.gate`, for each step of `view.bidding`.

        With `pricing`, also `up_offer_price_per_mw_hour`, and the same for down unless it is symmetric.
        """
        return None


class Operator(Strategy, ABC):
    """Runs the plant, one step at a time."""

    @abstractmethod
    def operate(self, view: View) -> Mapping[str, Any]:
        """Set points in MW for step `view.now`, by component. The plant goes as near to them as its limits allow.

        A pump or turbine that is left out rests, and a farm gives all it can.
        """


def makes_orders(bidder: Bidder, kind: str) -> bool:
    """Whether it has a method of its own for that kind of gate."""
    method = {"bid": "bid", "auction": "auction_order", "reserve": "reserve_offer"}[kind]
    return getattr(type(bidder), method) is not getattr(Bidder, method)


def require_hours(name: str, hours: Any) -> None:
    if isinstance(hours, bool) or not isinstance(hours, int | float) or not 0 < hours < 1e6:
        raise InputError(f"{name} should be a number of hours above 0, not {brief(hours)}")
