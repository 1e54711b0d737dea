"""A file's values in the unit of their field."""

from dataclasses import replace

import numpy as np

from hydromod.data.source import FileSeries
from hydromod.data.track import HOUR, Ticks, Track
from hydromod.data.units import FOR_A_ROW, Unit
from hydromod.errors import InputError
from hydromod.spec import Array, brief

_CAPACITY = "per MW per hour"
_HOUR_OR_ROW = "Add `unit: {0}/row` if a price pays for its whole row, as FCR's does, or `unit: {0}/h` if for each hour"
_IN_AN_HOUR = {("MWh", "MW"): 1, ("m3", "m3/s"): 1 / 3600, ("per MW", _CAPACITY): 1, (FOR_A_ROW, _CAPACITY): 1}


def converted(track: Track, source: FileSeries, wanted: str | None, name: str) -> tuple[Track, str]:
    """The track in the field's unit and scaled, and a few words on any conversion."""
    rivals = track.stated.rivals
    if rivals and (wanted or "per").startswith("per") and source.scale == 1:
        keys = " or ".join(f"`unit: {currency}/MWh`" for currency in rivals)
        raise InputError(f"{name} names {' and '.join(rivals)}. Say which is this column's, as in {keys}")
    unit = _unit_meant(track, source, wanted, name) if wanted else None
    factor = _factor(unit, wanted, track.ends - track.starts) if unit and wanted else 1.0
    is_by_scale = wanted and not unit and source.scale != 1 and not all(each.base for each in track.stated.units)
    words = f"converted from {track.stated.names} to {wanted} by `scale`" if is_by_scale else ""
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
    with np.errstate(over="ignore"):
        values = track.values * factor * source.scale
    if np.isinf(values).any():
        raise InputError(f"{name} has values that are too large once scaled")
    return replace(track, values=values), words


def _unit_meant(track: Track, source: FileSeries, wanted: str, name: str) -> Unit | None:
    """Of the units that the file states, the one to convert from. None if it states none, or `scale` converts."""
    stated, lengths = track.stated, track.ends - track.starts
    if stated.doubt:
        raise InputError(
            f"{name}: {brief(stated.doubt)} may state a unit or a multiplier, and is not understood. Say what the "
            "values are in with `unit`, spelt like kW, m3/h or ct/kWh, and give any multiplier as `scale`"
        )
    fitting = [unit for unit in stated.units if _fits(unit, wanted)]
    unknown = [unit for unit in stated.units if not unit.base]
    factors = [_factor(unit, wanted, lengths) for unit in fitting]
    if fitting and all(np.all(factor == factors[0]) for factor in factors):
        return fitting[0]
    if source.scale != 1 and (fitting or unknown or any(unit.base == "share" for unit in stated.units)):
        return None
    if fitting:
        raise InputError(f"{name}: its titles name {stated.names}. Say which it is, as in `unit: {fitting[0].name}`")
    if unknown:
        fix = f"If the values are in {wanted}, add `unit: {wanted}`. "
        fix += f"Otherwise give `unit` in a known spelling, or the factor to {wanted} as `scale`"
        if wanted == _CAPACITY and unknown[0].name.upper().endswith(("SP", "TU")):  # a settlement period
            fix = _HOUR_OR_ROW.format(f"{stated.currency}/MW")
        raise InputError(f"{name}: its unit {brief(unknown[0].name)} is not known. {fix}")
    if stated.units and not stated.is_shared:
        unit = stated.units[0]
        fix = "Add `scale`" if unit.base == "share" else f"Choose another column, or correct it with `unit: {wanted}`"
        raise InputError(f"{name} is in {unit.name}, but this field is in {wanted}. {fix}")
    return None


def _fits(unit: Unit, wanted: str) -> bool:
    is_same = unit.base == wanted or {unit.base, wanted} == {"per MWh", _CAPACITY}
    return is_same or (unit.base, wanted) in _IN_AN_HOUR


def _factor(unit: Unit, wanted: str, lengths: Ticks) -> float | Array:
    if (unit.base, wanted) not in _IN_AN_HOUR:
        return unit.factor
    if unit.base == "per MW" and (lengths != HOUR).any():
        raise InputError(f"{unit.name} may be for an hour or for a row. {_HOUR_OR_ROW.format(unit.name)}")
    return unit.factor * _IN_AN_HOUR[unit.base, wanted] * (HOUR / lengths)
