"""Ranges of power in which a unit may not run. Between them lie bands, and all running units are in one of those.

With n[b] the units in band b:

    Σ n[b]·bottom[b] ≤ P ≤ Σ n[b]·top[b]
    Σ n[b] = n, and only one n[b] is above 0
"""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from hydromod.components.machine import Machine
from hydromod.core import Block, Check, Expression, Site, Step
from hydromod.core.power_bounds import big_m
from hydromod.core.sizing import largest
from hydromod.errors import Fault
from hydromod.spec import NonNegative


def _rises(zone: tuple[float, float]) -> tuple[float, float]:
    if zone[0] >= zone[1]:
        raise ValueError(f"should be [low, high], and {zone[0]:g} is not below {zone[1]:g}")
    return zone


Zones = tuple[Annotated[tuple[NonNegative, NonNegative], AfterValidator(_rises)], ...]


def bands_mw(machine: Machine) -> list[tuple[float, float]]:
    """Where a unit may run. One that is a single point between two zones does not count."""
    rating_mw, bands, bottom = float(np.max(largest(machine.max_mw))), [], 0.0
    for low, high in [*sorted(machine.forbidden_mw), (np.inf, np.inf)]:
        if low > bottom and low >= machine.min_mw and bottom <= rating_mw:
            bands.append((bottom, min(low, big_m(rating_mw))))
        bottom = max(bottom, high)
    return bands


def faults(machine: Machine) -> Iterable[Fault]:
    rating_mw = np.max(largest(machine.max_mw))
    widths_mw = [min(top, rating_mw) - max(bottom, machine.min_mw) for bottom, top in bands_mw(machine)]
    if (
        machine.forbidden_mw
        and machine.min_mw <= rating_mw > 0
        and not (any(widths_mw) or (widths_mw and machine.min_mw == rating_mw))
    ):
        yield Fault(("forbidden_mw",), f"leaves nothing between min_mw {machine.min_mw:g} and max_mw {rating_mw:g}")


def keep_out(machine: Machine, block: Block, site: Site) -> None:
    if not machine.forbidden_mw or not (bands := bands_mw(machine)):
        return
    (bottom_mw, top_mw), higher = bands[0], bands[1:]
    chosen = [_band(number, machine, block, site) for number in range(1, len(bands))]

    def edge_mw(t: Step, first_mw: float, side: int) -> Expression:
        beyond = sum((band[side] - first_mw) * units[t] for band, (_, units) in zip(higher, chosen, strict=True))
        return first_mw * block.units_on[t] + beyond

    def all_in_one_band(t: Step) -> Expression:
        in_first = block.units_on[t] - sum(units[t] for _, units in chosen)
        return in_first <= machine.count * (1 - sum(is_used[t] for is_used, _ in chosen))

    site.constrain("forbidden_mw_below", lambda t: block.power_mw[t] >= edge_mw(t, bottom_mw, 0))
    site.constrain("forbidden_mw_above", lambda t: block.power_mw[t] <= edge_mw(t, top_mw, 1))
    if chosen:
        site.constrain("units_in_bands", lambda t: sum(units[t] for _, units in chosen) <= block.units_on[t])
    if chosen and machine.count > 1:
        site.constrain("one_band", all_in_one_band)


def _band(number: int, machine: Machine, block: Block, site: Site) -> tuple[Expression, Expression]:
    """Whether the band is used, and by how many units."""
    setattr(block, f"uses_band_{number}", is_used := site.binary())
    if machine.count == 1:
        return is_used, is_used
    setattr(block, f"units_in_band_{number}", units := site.variable(high=machine.count))
    site.constrain(f"band_{number}", lambda t: units[t] <= machine.count * is_used[t])
    return is_used, units


def audit(machine: Machine, check: Check) -> None:
    for low_mw, high_mw in machine.forbidden_mw:
        unit_mw = check["power_mw"] / np.maximum(check["units_on"], 1)
        depth_mw = np.minimum(unit_mw - low_mw, high_mw - unit_mw)
        check.at_most(f"a unit's depth in the forbidden zone from {low_mw:g} to {high_mw:g} MW", depth_mw, 0)
