"""A plant that is run with what is known at the time: gates, orders, forecasts and strategies."""
