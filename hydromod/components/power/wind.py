from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from hydromod.components.power import renewable
from hydromod.components.power.renewable import Quantiles, Renewable
from hydromod.core import Block, Check, Site
from hydromod.core.sizing import NumberOrSize
from hydromod.data.values import NonNegativeSeries, each_series
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, Fraction, NonNegative, Number, Positive, PositiveCount

_HEIGHTS = ("speed_height_m", "hub_height_m", "shear")


class Wind(Renewable):
    """A wind farm, given by its power or by the wind's speed.

        gross[t] = available_mw[t], or capacity_mw·capacity_factor[t], or count·power_curve(v[t])
        v[t] = speed_ms[t]·(hub_height_m/speed_height_m)^shear
        available[t] = (1 − losses)·gross[t]
        0 ≤ P[t] ≤ available[t], or P[t] = available[t] if it cannot be curtailed
        it pays  Δ·cost_per_mwh·P[t]

    Columns: `power_mw`, `curtailed_mw`.
    """

    available_mw: NonNegativeSeries | None = None
    """The power on offer, from the whole farm."""
    curtailable: bool = True
    """Whether it may give less than is available."""
    cost_per_mwh: Number = 0.0
    """The cost of each MWh that it gives."""
    capacity_mw: NumberOrSize | None = None
    """The installed power, which bounds quantiles and samples. With a `capacity_factor`, it may be a `size`."""
    capacity_factor: NonNegativeSeries | None = None
    """The share of `capacity_mw` on offer, from 0 to 1, in place of `available_mw`."""
    losses: Fraction = 0.0
    """The share of that power which is lost, as to wakes, cables and downtime."""
    sd_mw: NonNegativeSeries | None = None
    """The standard deviation of a normal forecast error."""
    quantiles_mw: Quantiles | None = None
    """The forecast's quantiles by level, such as `{0.1: ..., 0.9: ...}`."""
    speed_ms: NonNegativeSeries | None = None
    """The wind's speed, in place of `available_mw`. Finer data is averaged after the power curve."""
    power_curve: tuple[tuple[NonNegative, NonNegative], ...] | None = None
    """Points `[m/s, MW]` of one turbine: linear between them, and zero outside."""
    count: PositiveCount = 1
    """How many turbines have that curve."""
    speed_height_m: Positive | None = None
    """Where `speed_ms` was measured. Absent: at the hub."""
    hub_height_m: Positive | None = None
    """To which that speed is raised."""
    shear: Fraction | None = None
    """The exponent of the power law by which it is raised, such as 0.14 over open land."""

    def availability_mw(self) -> Array:
        if self.speed_ms is None:
            return super().availability_mw()
        return self.curve_mw(self.speed_ms)

    def curve_mw(self, speed_ms: Array) -> Array:
        """What all its turbines give at these measured speeds."""
        speeds, powers = np.array(self.power_curve).T
        if self.hub_height_m and self.speed_height_m and self.shear:
            speed_ms = speed_ms * (self.hub_height_m / self.speed_height_m) ** self.shear
        return (1 - self.losses) * self.count * np.asarray(np.interp(speed_ms, speeds, powers, left=0, right=0))

    def with_availability(self, available_mw: Any) -> Self:
        unused = dict.fromkeys(("speed_ms", "power_curve", *_HEIGHTS))
        return super().with_availability(available_mw).with_fields(count=1, **unused)

    def build(self, block: Block, site: Site) -> None:
        renewable.limit_power(self, block, site)
        renewable.pay_running_cost(self, block, site)

    def audit(self, check: Check) -> None:
        renewable.audit(self, check)
        if (rated_mw := max((mw for _, mw in self.power_curve or ()), default=0)) >= 500:
            check.warn(f"its power_curve gives {rated_mw:,g} MW for one turbine. Is that in kW?")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.capacity_factor is None and (self.available_mw is None) == (self.speed_ms is None):
            raise ValueError("give either available_mw, or speed_ms with a power_curve, or a capacity_factor")
        self.require_one_source("available_mw", "speed_ms", "capacity_factor")
        given = [field for field in _HEIGHTS if getattr(self, field) is not None]
        if given and (self.speed_ms is None or len(given) < len(_HEIGHTS)):
            raise InputError([Fault((given[0],), "speed_height_m, hub_height_m and shear go together, with speed_ms")])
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
