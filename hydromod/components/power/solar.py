from typing import Self

from pydantic import model_validator

from hydromod.components.power import renewable
from hydromod.components.power.renewable import Quantiles, Renewable
from hydromod.core import Block, Check, Site
from hydromod.core.sizing import NumberOrSize
from hydromod.data.values import NonNegativeSeries
from hydromod.spec import Fraction, Number


class Solar(Renewable):
    """A solar farm.

        available[t] = (1 − losses)·available_mw[t], or (1 − losses)·capacity_mw·capacity_factor[t]
        0 ≤ P[t] ≤ available[t], or P[t] = available[t] if it cannot be curtailed
        it pays  Δ·cost_per_mwh·P[t]

    Columns: `power_mw`, `curtailed_mw`.
    """

    follows_the_sun = True

    available_mw: NonNegativeSeries | None = None
    """The power on offer."""
    curtailable: bool = True
    """Whether it may give less than is available."""
    cost_per_mwh: Number = 0.0
    """The cost of each MWh that it gives."""
    capacity_mw: NumberOrSize | None = None
    """The installed power, which bounds quantiles and samples. With a `capacity_factor`, it may be a `size`."""
    capacity_factor: NonNegativeSeries | None = None
    """The share of `capacity_mw` on offer, from 0 to 1, in place of `available_mw`."""
    losses: Fraction = 0.0
    """The share of that power which is lost, as to dirt and inverters."""
    sd_mw: NonNegativeSeries | None = None
    """The standard deviation of a normal forecast error."""
    quantiles_mw: Quantiles | None = None
    """The forecast's quantiles by level, such as `{0.1: ..., 0.9: ...}`."""

    def build(self, block: Block, site: Site) -> None:
        renewable.limit_power(self, block, site)
        renewable.pay_running_cost(self, block, site)

    def audit(self, check: Check) -> None:
        renewable.audit(self, check)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.require_one_source("available_mw", "capacity_factor")
        return self
