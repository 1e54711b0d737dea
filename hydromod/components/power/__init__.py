"""Farms, loads, buses and thermal units, and what all machines share."""
