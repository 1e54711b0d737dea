"""The plant's state at a moment. What the instance says of its start is for that time, and so is never taken for it."""

import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from hydromod.components import Reservoir
from hydromod.components.water.curves.level_curve import LevelCurve
from hydromod.core import Case, Columns, Part, ScheduleView
from hydromod.core.edges import edge_name
from hydromod.core.state import Memory, State
from hydromod.errors import Fault, InputError, suggest
from hydromod.horizon.past import ScheduleSoFar
from hydromod.spec import brief
from hydromod.studies.orders.past import GAUGE

OVERFULL = 0.05  # the share of its range by which a level may be above its most. More is likely another unit
_METRES = re.compile(r"\s*(-?\d+\.?\d*)\s*m\s*")


def with_levels(case: Case, levels: Mapping[str, Any], past: Columns, now: int) -> Case:
    """Each store starts as `levels` say, or else as the past ends."""
    plain, faults = case.realised().scenario(0), []
    if not isinstance(levels, Mapping):
        raise InputError([Fault(("levels",), f"should be such as {{'upper': 120}}, not {brief(levels)}")])
    gauges = {f"{name}.{GAUGE}": name for name in plain.states}
    levels = {gauges.get(name, name): f"{it}m" if name in gauges else it for name, it in levels.items()}
    for name in levels.keys() - plain.states.keys():
        faults.append(Fault(("levels",), f"there is no store '{name}'. {suggest(name, plain.states)}"))
    for name, state in plain.states.items():
        given = levels.get(name, _last_of(past, state))
        if given is None and np.nanmax(state.most) == np.nanmin(state.least):  # a pond that stores nothing
            given = float(np.nanmax(state.most))
        if given is None:
            if now or state.is_cyclic:
                cause = f"give {state.part}'s {state.column} at {case.time.label(now)}, by --level or --past"
                cause += f". The past has no {state.key} then" if past else ""
                faults.append(Fault(("levels",), cause))
            continue
        try:
            level = _content(plain.parts[state.part], state, given)
        except ValueError as cause:
            faults.append(Fault(("levels", name) if name in levels else ("past", state.key), str(cause)))
        else:
            case = case.with_fields(state.part, **{state.field: level}, **{"cyclic": False} if state.is_cyclic else {})
    if faults:
        raise InputError(faults)
    return case


def with_cycles(case: Case, cycles: Mapping[str, Any]) -> Case:
    """By a path such as `battery.initial_cycles`."""
    for path, count in cycles.items():
        name = path.rpartition(".")[0]
        most = vars(case.parts[name]).get("max_cycles_per_day") or 0
        if not isinstance(count, Real) or not 0 <= float(count) <= most:
            raise InputError([Fault((path,), f"should be from 0 to max_cycles_per_day {most:g}, not {brief(count)}")])
        case = case.with_fields(name, initial_cycles=float(count))
    return case


def _last_of(past: Columns, state: State) -> float | str | None:
    for column, form in ((state.key, float), (f"{state.part}.{GAUGE}", "{:.9f}m".format)):
        if column in past and not np.isnan(past[column][-1]):
            return form(past[column][-1])
    return None


def _content(store: Part, state: State, given: Any) -> float:
    """In the store's own unit, from that or from a gauge's metres."""
    least, most = float(np.nanmin(state.least, initial=0)), float(np.nanmax(state.most))
    highest = most + OVERFULL * (most - float(np.nanmin(state.least)))
    curve = store.level_m if isinstance(store, Reservoir) and isinstance(store.level_m, LevelCurve) else None
    if isinstance(given, str) and (metres := _METRES.fullmatch(given)):
        if curve is None or curve.is_flat:
            raise ValueError(f"{state.part} has no level_m that follows its volume, so give its {state.column}")
        lowest = curve.points[0][0] if curve.points else max(np.nanmin(state.least) - (highest - most), 0.0)
        low_m, high_m = curve.at(np.array([lowest, highest]))
        if not low_m <= float(metres[1]) <= high_m:
            raise ValueError(f"should be from {low_m:.2f} to {float(curve.at(most)):.2f} m, not {float(metres[1]):g} m")
        return float(curve.volume_m3(np.array([float(metres[1])]), lowest, highest)[0])
    noise = 1e-6 * state.scale
    if not isinstance(given, Real) or isinstance(given, bool) or not least - noise <= float(given) <= highest + noise:
        raise ValueError(f"should be a number from {least:.10g} to {most:.10g}, not {brief(given)}")
    if curve and 0 < float(given) < 1e-3 * most and curve.at(least) - 1 <= float(given) <= curve.at(most) + 1:
        raise ValueError(f"{float(given):g} m³ would be an empty lake. For a gauge's metres, write {float(given):g}m")
    return max(float(given), least)


def so_far_of(case: Case, past: Columns, delivery: int, now: int, changed: Collection[str]) -> ScheduleSoFar:
    """The past, with the levels that the case now starts at. `changed` are the fields that the user has set for now."""
    so_far, plain = ScheduleSoFar(case.time.steps), case.realised().scenario(0)
    if not now:
        return so_far
    columns = dict(past)
    for state in plain.states.values():
        columns[state.key] = np.append(past.get(state.key, np.full(now, np.nan))[:-1], state.initial)
    done, ahead, faults = plain.window(0, now), plain.window(now, now + 1), list[Fault]()
    for part in (part for part in done.parts.values() if part.has_state(plain)):
        memories = [it for it in part.memories(ahead) if not _is_set(part, it, changed)]
        is_corrected = len(memories) < len(part.memories(ahead))
        if is_corrected or not _goes_on(part, done, columns):
            so_far.uncarried.add(part.name)
            faults += _unknown(part, memories, (delivery - now) * case.time.hours, case.time.label(now), bool(past))
    if faults:
        raise InputError(faults)
    if past:
        so_far.write(columns, now)
    return so_far


def _is_set(part: Part, memory: Memory, changed: Collection[str]) -> bool:
    return f"{part.name}.{memory.field}" in map(edge_name, changed)


def _goes_on(part: Part, done: Case, columns: Columns) -> bool:
    """Whether the past has all that the part reads."""
    try:
        with np.errstate(invalid="raise"):
            carried = part.carry(ScheduleView(done, columns, part))
    except (KeyError, FloatingPointError):
        return False
    moved = (value for field, value in vars(carried).items() if value is not vars(part)[field])
    return not any(np.isnan(value).any() for value in moved if isinstance(value, float | tuple))


def _unknown(
    part: Part, memories: list[Memory], hours_to_delivery: float, when: str, has_past: bool
) -> Iterator[Fault]:
    """One that fades before delivery may stay unknown, unless the instance gives it for another time."""
    for memory in memories:
        is_given = memory.field and getattr(part, memory.field) != type(part).model_fields[memory.field].default
        if is_given or memory.hours > hours_to_delivery or not hours_to_delivery:
            column = memory.column or "what its carry reads"
            lacking = f"The past lacks {column} up to then" if has_past else f"Give --past with {column}"
            other_way = f', or give it by --set "{part.name}.{memory.field}=..."' if memory.field else ""
            yield Fault((part.name,), f"its {memory.field or 'state'} at {when} is not known. {lacking}{other_way}")
