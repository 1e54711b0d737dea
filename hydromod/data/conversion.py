"""A file's values in the unit of their field."""

from dataclasses import replace

import numpy as np

from hydromod.data.source import FileSeries
from hydromod.data.track import HOUR, Ticks, Track
from hydromod.data.units import Unit
from hydromod.errors import InputError
from hydromod.spec import Array, brief

_IN_AN_HOUR = {("MWh", "MW"): 1, ("m3", "m3/s"): 1 / 3600, ("per MW", "per MW per hour"): 1}


def converted(track: Track, source: FileSeries, wanted: str | None, name: str) -> tuple[Track, str, list[str]]:
    """The track in the field's unit and scaled, a few words on any conversion, and any doubts."""
    unit, doubts = _unit_meant(track, source, wanted, name) if wanted else (None, [])
    factor = _factor(unit, wanted, track.ends - track.starts) if unit and wanted else 1.0
    words = ""
    if unit and np.any(factor != 1):
        words = f"converted from {unit.name}{' in each step' if unit.base != wanted else ''} to {wanted}"
        # A scale of 0.001 may be a share of a fleet, but one of 0.0283 can only be the conversion from ft3/s.
        ratio = float(np.median(np.maximum(factor, 1 / factor)))
        is_round = abs(ratio - round(ratio)) < 1e-6
        repeats = np.isclose(np.median(factor), source.scale, rtol=1e-3 if is_round else 0.02, atol=0)
        if repeats and source.unit is None and source.scale != 1:
            if is_round:
                raise InputError(
                    f"{name} is {words} already, and `scale: {source.scale:g}` would do that again. "
                    f"Leave `scale` out, or add `unit: {unit.name}` to have both"
                )
            factor, words = 1.0, f"{words} by `scale` alone"
        elif source.scale != 1 and source.unit is None:
            doubts.append(f"`scale: {source.scale:g}` is applied after the conversion, so it should not include it")
    with np.errstate(over="ignore"):
        values = track.values * factor * source.scale
    if np.isinf(values).any():
        raise InputError(f"{name} has values that are too large once scaled")
    return replace(track, values=values), words, doubts


def _unit_meant(track: Track, source: FileSeries, wanted: str, name: str) -> tuple[Unit | None, list[str]]:
    """Of the units that the file states, the one to convert from."""
    stated, lengths = track.stated, track.ends - track.starts
    fitting = [unit for unit in stated.units if _fits(unit, wanted)]
    unknown = [unit for unit in stated.units if not unit.base]
    factors = [_factor(unit, wanted, lengths) for unit in fitting]
    if fitting and all(np.all(factor == factors[0]) for factor in factors):
        return fitting[0], []
    if fitting or unknown:
        cause = (
            f"its titles name {' and '.join(unit.name for unit in fitting)}"
            if fitting
            else f"its unit {brief(unknown[0].name)} is not known"
        )
        if source.scale != 1:
            return None, [f"{cause}, so `scale` is taken to convert it to {wanted}"]
        if fitting:
            raise InputError(f"{name}: {cause}. Say which is this column's, as in `unit: {fitting[0].name}`")
        raise InputError(
            f"{name}: {cause}. If the values are in {wanted}, add `unit: {wanted}`. "
            f"Otherwise give `unit` in a known spelling, or the factor to {wanted} as `scale`"
        )
    if stated.units and not stated.is_shared:
        unit = stated.units[0]
        if unit.base == "share" and source.scale != 1:
            return None, []
        fix = "Add `scale`" if unit.base == "share" else f"Choose another column, or correct it with `unit: {wanted}`"
        raise InputError(f"{name} is in {unit.name}, but this field is in {wanted}. {fix}")
    if passed_over := stated.doubt or " and ".join(unit.name for unit in stated.units):
        return None, [f"is taken to be in {wanted}, as {brief(passed_over)} is no such unit. To be sure, add `unit`"]
    return None, []


def _fits(unit: Unit, wanted: str) -> bool:
    is_same = unit.base == wanted or {unit.base, wanted} == {"per MWh", "per MW per hour"}
    return is_same or (unit.base, wanted) in _IN_AN_HOUR


def _factor(unit: Unit, wanted: str, lengths: Ticks) -> float | Array:
    if (unit.base, wanted) not in _IN_AN_HOUR:
        return unit.factor
    if unit.base == "per MW" and (lengths != HOUR).any():
        raise InputError(
            f"{unit.name} may be for an hour or for a row. Add `unit: {unit.name}/h`, and `scale` if need be"
        )
    return unit.factor * _IN_AN_HOUR[unit.base, wanted] * (HOUR / lengths)
