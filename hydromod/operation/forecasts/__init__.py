"""What a backtest expects of each series that has not come out yet. All that is learned here comes from the feeds."""

from hydromod.operation.forecasts.expected import Forecasts, chosen_forecasters

__all__ = ["Forecasts", "chosen_forecasters"]
