"""What the user holds: a plant, its graph and its instance file."""

from hydromod.plant.plant import Plant
from hydromod.plant.reading import load

__all__ = ["Plant", "load"]
