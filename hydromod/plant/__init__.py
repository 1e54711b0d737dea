"""What the user holds: a plant, its graph and its instance file."""

from hydromod.plant.load import load
from hydromod.plant.plant import Plant

__all__ = ["Plant", "load"]
