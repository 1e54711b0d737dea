from hydromod.components.power.renewable import Renewable
from hydromod.series.values import NonNegativeSeries


class Solar(Renewable):
    """A solar farm.

        0 ≤ P[t] ≤ available_mw[t], or P[t] = available_mw[t] if it cannot be curtailed

    Columns: `power_mw`, `curtailed_mw`.
    """

    available_mw: NonNegativeSeries
    """The power on offer."""
