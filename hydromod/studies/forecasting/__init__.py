"""Forecasters and their scores, and samples and scenarios drawn from a forecast."""
