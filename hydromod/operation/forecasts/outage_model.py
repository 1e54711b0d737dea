"""Units, lines and other limits. An outage lasts until the data says that it ends."""

import numpy as np

from hydromod.errors import Place
from hydromod.spec import Array


def is_a_limit(place: Place) -> bool:
    field = str(place[-1])
    return field in ("available", "open") or field.startswith("max_")


def limit_ahead(known: Array, forecasts: list[Array], stop: int) -> Array:
    """What follows the known steps. A forecast can end only an outage that it shows itself."""
    last = len(known) - 1
    ahead = known[last:]
    for forecast in (forecast[last:stop] for forecast in forecasts):
        ahead = np.append(forecast, ahead[len(forecast) :])
    shows_it = np.logical_or.accumulate(ahead <= known[last])
    ahead = np.where(shows_it, ahead, known[last])
    return np.pad(ahead, (0, stop - last - len(ahead)), "edge")[1:]
