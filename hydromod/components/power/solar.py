from hydromod.components.power import renewable
from hydromod.components.power.renewable import Quantiles, Renewable
from hydromod.core import Block, Check, Site
from hydromod.data.values import NonNegativeSeries
from hydromod.spec import NonNegative, Number


class Solar(Renewable):
    """A solar farm.

        0 ≤ P[t] ≤ available_mw[t], or P[t] = available_mw[t] if it cannot be curtailed

    Columns: `power_mw`, `curtailed_mw`.
    """

    follows_the_sun = True

    available_mw: NonNegativeSeries
    """The power on offer."""
    curtailable: bool = True
    """Whether it may give less than is available."""
    cost_per_mwh: Number = 0.0
    """The cost of each MWh that it gives."""
    capacity_mw: NonNegative | None = None
    """The installed power, which bounds quantiles and samples."""
    sd_mw: NonNegativeSeries | None = None
    """The standard deviation of a normal forecast error."""
    quantiles_mw: Quantiles | None = None
    """The forecast's quantiles by level, such as `{0.1: ..., 0.9: ...}`."""

    def build(self, block: Block, site: Site) -> None:
        renewable.limit_power(self, block, site)
        renewable.pay_running_cost(self, block, site)

    def audit(self, check: Check) -> None:
        renewable.audit(self, check)
