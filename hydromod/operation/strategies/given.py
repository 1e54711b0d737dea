from hydromod.errors import InputError
from hydromod.operation.strategies.base import Bid
from hydromod.operation.strategies.trading import Trader
from hydromod.operation.view import View


class Given(Trader):
    """The bids that the plant's markets have in `bid_mw`. The engine makes them, since it alone holds them."""

    def bid(self, view: View) -> Bid:
        raise InputError("it needs a bid_mw series in each market that has imbalance prices")
