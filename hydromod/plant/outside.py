"""What a plant's data holds before its time and after it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from hydromod.components import Wind
from hydromod.core import Case, Part
from hydromod.core.part import series_fields
from hydromod.data.time import Time
from hydromod.data.values import unit_of
from hydromod.errors import InputError, Place
from hydromod.plant.case_builder import plain_series
from hydromod.spec import Array

MOST_HOURS_BEFORE = 21 * 8766


def before_the_start(parts: Iterable[Part], case: Case) -> dict[Place, Array]:
    """The actual series as far back as each reaches, with NaN in its gaps."""
    sources = [it for it in _stamped(parts, case) if it[0][-1] == "actual" and not getattr(it[1], "year", None)]
    if not sources:
        return {}
    from hydromod.data.align import Aligner

    aligner, time, found = Aligner(), case.time, dict[Place, Array]()
    for place, source, part in sources:
        start = aligner.start_of(source, time.zone)
        if start and time.start and start + time.step <= time.start:
            steps = min((time.start - start) // time.step, round(MOST_HOURS_BEFORE / time.hours))
            found |= {at[:-1]: it for at, it in _read(aligner, place, source, part, case, time.window(-steps, 0))}
    return found


def after_the_end(parts: Iterable[Part], case: Case, steps: int) -> dict[Place, Array]:
    """Each series that has stamps, over some more steps, with NaN where it has no value."""
    from hydromod.data.align import Aligner

    aligner, time = Aligner(), case.time.window(case.time.steps, case.time.steps + steps)
    return dict(found for each in _stamped(parts, case) for found in _read(aligner, *each, case, time))


def _stamped(parts: Iterable[Part], case: Case) -> Iterator[tuple[Place, Any, Part]]:
    for part in parts if case.time.start else ():
        for place, source in plain_series([part]):
            if not isinstance(source, float | np.ndarray):
                yield place[1:], source, part


def _read(aligner: Any, place: Place, source: Any, part: Part, case: Case, time: Time) -> Iterator[tuple[Place, Array]]:
    holder, (field, *_) = part.holder_of(place[1:])
    with suppress(InputError):  # such as a file with no stamps
        if aligner.start_of(source, time.zone) or getattr(source, "year", None):
            read = aligner.align(source, time, unit_of(str(field)), "partial")
            if isinstance(part, Wind) and field == "speed_ms" and vars(case.parts[part.name])["speed_ms"] is None:
                yield (part.name, "available_mw", *place[2:]), read.mean_of(part.curve_mw)
            else:
                yield place, np.maximum(read.values, series_fields(type(holder))[str(field)].lowest)
