"""The study's rules as a backtest's strategy. They are the `filter` operator."""

from hydromod.operation.strategies.by_name import Pair


def method() -> Pair:
    account = "Follows a plan: the market's own bid, or else the wind forecast."
    return Pair(None, "filter", method=f"{account} It pumps each surplus and generates each deficit, at any price.")
