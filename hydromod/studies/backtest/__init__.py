"""Replay history knowing only what an operator knew, and settle at the real prices."""

from hydromod.operation.strategies.base import Bid, Bidder, Operator
from hydromod.operation.view import View
from hydromod.studies.backtest.result import Backtest
from hydromod.studies.backtest.several import Backtests
from hydromod.studies.backtest.study import backtest

__all__ = ["Backtest", "Backtests", "Bid", "Bidder", "Operator", "View", "backtest"]
