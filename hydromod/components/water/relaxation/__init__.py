"""Constraints that every schedule meets already, which only the proof of a bound needs."""
