"""A user's own table of series, in place of a reproduction's synthetic ones."""

import os
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from hydromod.data.align import Aligner
from hydromod.data.reading import read_series
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.spec import Array, format_duration


def read_table(
    file: str | os.PathLike[str], units: Mapping[str, str], step: timedelta, zone: str, fill: str | float | None
) -> tuple[Time, dict[str, Array], list[str]]:
    """The columns that `units` names, in those units, over every whole step that the file covers.

    Stamps with no offset are in `zone`. It also gives warnings of the conversions and the filled steps.
    """
    found = read_series(file, next(iter(units)), zone=zone).summary()
    if found["first"] is None:
        raise InputError(f"{file} needs a column of time stamps")
    steps = found["rows"] * timedelta(minutes=found["step_minutes"]) // step
    if not steps:
        raise InputError(f"{file} covers less than one step of {format_duration(step)}")
    time, aligner = Time(start=datetime.fromisoformat(found["first"]), steps=steps, step=step, zone=zone), Aligner()
    keys: dict[str, Any] = {"file": file, "zone": zone, "fill": fill}
    read = {column: aligner.align(FileSeries(column=column, **keys), time, unit) for column, unit in units.items()}
    notes = [note for each in read.values() for note in each.notes]
    return time, {column: each.values for column, each in read.items()}, notes
