from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from hydromod.components.power import renewable
from hydromod.components.power.renewable import Quantiles, Renewable
from hydromod.core import Block, Check, Site
from hydromod.data.values import NonNegativeSeries, each_series
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, NonNegative, Number, PositiveCount


class Wind(Renewable):
    """A wind farm, given by its power or by the wind's speed.

        available[t] = available_mw[t], or count·power_curve(speed_ms[t])
        0 ≤ P[t] ≤ available[t], or P[t] = available[t] if it cannot be curtailed

    Columns: `power_mw`, `curtailed_mw`.
    """

    available_mw: NonNegativeSeries | None = None
    """The power on offer, from the whole farm."""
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
    speed_ms: NonNegativeSeries | None = None
    """The wind's speed at hub height, in place of `available_mw`. Finer data is averaged after the power curve."""
    power_curve: tuple[tuple[NonNegative, NonNegative], ...] | None = None
    """Points `[m/s, MW]` of one turbine: linear between them, and zero outside."""
    count: PositiveCount = 1
    """How many turbines have that curve."""

    def availability_mw(self) -> Array:
        if self.speed_ms is None:
            return super().availability_mw()
        return self.curve_mw(self.speed_ms)

    def curve_mw(self, speed_ms: Array) -> Array:
        """What all its turbines give at these speeds."""
        speeds, powers = np.array(self.power_curve).T
        return self.count * np.asarray(np.interp(speed_ms, speeds, powers, left=0, right=0))

    def with_availability(self, available_mw: Any) -> Self:
        return self.with_fields(available_mw=available_mw, speed_ms=None, power_curve=None, count=1)

    def build(self, block: Block, site: Site) -> None:
        renewable.limit_power(self, block, site)
        renewable.pay_running_cost(self, block, site)

    def audit(self, check: Check) -> None:
        renewable.audit(self, check)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.available_mw is None) == (self.speed_ms is None):
            raise ValueError("give either available_mw, or speed_ms with a power_curve")
        if self.speed_ms is None and (self.power_curve is not None or self.count != 1):
            raise ValueError("power_curve and count go with speed_ms. available_mw is the whole farm's power")
        speeds = [speed for speed, _ in self.power_curve or ()]
        if self.speed_ms is not None and (len(speeds) < 2 or any(low >= high for low, high in pairwise(speeds))):
            raise InputError([Fault(("power_curve",), "should be two or more points [m/s, MW], by rising speed")])
        return self

    def for_long_steps(self) -> Self:
        """The mean speed does not give the mean power."""
        if self.speed_ms is None:
            return self
        return self.with_availability(each_series(self.speed_ms, lambda speed_ms, _: self.curve_mw(speed_ms)))
