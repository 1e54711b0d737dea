"""Pumps, turbines, reservoirs and rivers, and their curves."""
