"""A data file as hydromod reads it, to look at before a plant uses it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydromod.data.gaps import gaps_of
from hydromod.data.readers.files import FileReader
from hydromod.data.source import FileSeries
from hydromod.data.time import MAX_STEPS
from hydromod.data.track import DAY, MINUTE, Ticks, Track, clock_of, length_text, moment, span_text
from hydromod.errors import InputError

_Path = str | os.PathLike[str]
_GAPS_SHOWN = 20


def read_series(file: _Path | Sequence[_Path], column: str | None = None, **keys: Any) -> "Reading":
    """Read a data file, a pattern such as `prices/*.csv`, or a list of them, as a plant would.

    `keys` are those of a series in an instance, such as `zone`, `sheet`, `where` and `date_order`. The values stay
    the file's own, in its own unit. With several columns and none named, only the names and the times are read.
    """
    if for_plants := [key for key in ("scale", "fill", "floor", "year") if key in keys]:
        raise InputError(f"`{for_plants[0]}` is for a plant's series: a reading shows the file's own values")
    keys |= {"file": file, "column": column}
    return Reading(FileReader().track(FileSeries(**keys), survey=True))


class Reading:
    """What `read_series` found. Print it, or take its `summary()` or its values `to_pandas()`."""

    def __init__(self, track: Track) -> None:
        lengths, unit = track.ends - track.starts, track.stated.unit
        # Local days, weeks and months count as one step each, of their usual length.
        self._length = float(np.mean(lengths)) if track.by_calendar else track.step if track.stamped else 0
        self._step = round(self._length / DAY) * DAY if track.by_calendar else int(self._length)
        self._steps_by_row = self._steps_in(lengths) if track.stamped else np.ones(len(track.values), np.int64)
        is_energy = unit and unit.base == "MWh"  # a longer row's is shared among its steps
        self._track = replace(track, values=track.values / self._steps_by_row) if is_energy else track

    def _steps_in(self, lengths: Ticks) -> Ticks:
        return np.rint(lengths / self._length).astype(np.int64)

    def _edges(self) -> Ticks:
        track = self._track
        if not track.by_calendar:
            return np.arange(track.starts[0], track.ends[-1] + 1, track.step)
        holes = zip(track.ends, self._steps_in(track.starts[1:] - track.ends[:-1]), strict=False)
        missing = [start + self._step * np.arange(count) for start, count in holes if count]
        return np.unique(np.concatenate([track.starts, track.ends, *missing]))

    def summary(self) -> dict[str, Any]:
        """The dict that `hydromod series --json` prints. `rows` counts the steps from `first` to `last`."""
        track, step = self._track, self._step
        rows = int(self._steps_in(track.ends[-1] - track.starts[0])) if step else len(track.values)
        valued = ~np.isnan(track.values)
        values, weights = track.values[valued], self._steps_by_row[valued]
        gaps = list(zip(*gaps_of(track), strict=True))[:_GAPS_SHOWN] if step and track.column else ()
        stated = track.stated
        names = stated.doubt or " and ".join(stated.rivals) or ("" if stated.unit else stated.names)
        unknown = f"its unit is not known from {names!r}. A plant may need `unit` for it"
        return {
            "file": track.name,
            "columns": list(track.columns),
            "column": track.column or None,
            "unit": track.unit,
            "currency": track.stated.currency or None,
            "step_minutes": (step / MINUTE if step % MINUTE else step // MINUTE) or None,
            "first": _utc(track.starts[0]) if step else None,
            "last": _utc(track.starts[-1] if track.by_calendar else track.ends[-1] - step) if step else None,
            "rows": rows,
            "missing": rows - int(weights.sum()) if track.column else None,
            "sum": float(f"{(values * weights).sum():.14g}") if track.column else None,
            "min": float(values.min()) if len(values) else None,
            "max": float(values.max()) if len(values) else None,
            "gaps": [{"first": _utc(start), "steps": int(self._steps_in(end - start))} for start, end in gaps],
            "how": list(track.how),
            "warnings": [*track.warnings, *([unknown] if names else [])],
        }

    def to_pandas(self) -> pd.Series:
        """A value for every step, NaN in gaps, under the stamp that begins it."""
        track = self._track
        if not track.column:
            raise InputError(f"{track.name} has several columns. Name one of: {', '.join(track.columns)}")
        if not track.stamped:
            return pd.Series(track.values, name=track.column, copy=True)
        if self._steps_in(track.ends[-1] - track.starts[0]) > MAX_STEPS:
            raise InputError(f"{track.name} spans more than the limit of {MAX_STEPS:,} steps")
        edges = self._edges()
        index = pd.DatetimeIndex(edges[:-1].astype("datetime64[us]"), name="time").tz_localize("UTC")
        return pd.Series(track.means(edges), index.tz_convert(clock_of(track.zone)), name=track.column)

    def __repr__(self) -> str:
        track, facts = self._track, self.summary()
        lines = {"File": track.name, "Read as": "; ".join(track.how), "Columns": ", ".join(map(repr, track.columns))}
        if track.stamped:
            lines["Span"] = f"{span_text(track.starts[0], track.ends[-1], track.zone)} ({track.zone})"
        lines["Steps"] = f"{facts['rows']:,}{f' of {length_text(self._step)}' if track.stamped else ''}"
        if not track.column:
            lines["Values"] = "name a column to see its values and gaps"
        else:
            unit = track.unit or track.stated.currency
            lines["Column"] = f"{track.column!r}, {f'in {unit}' if unit else 'with no known unit'}"
            if facts["min"] is not None:
                mean = facts["sum"] / (facts["rows"] - facts["missing"])
                lines["Values"] = "{min:,.8g} to {max:,.8g}, mean {0:,.6g}, sum {sum:,.12g}".format(mean, **facts)
            lines["Gaps"] = self._gaps_text(facts["missing"])
        warnings = [("Warning", note) for note in facts["warnings"]]
        text = [f"{name:<9}{line}" for name, line in [*lines.items(), *warnings]]
        return "\n".join("".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in line) for line in text)

    def _gaps_text(self, missing: int) -> str:
        track = self._track
        if not missing or not track.stamped:
            return f"{missing:,} without a value" if missing else "none"
        starts, ends = gaps_of(track)
        spans = [span_text(start, end, track.zone) for start, end in zip(starts[:3], ends, strict=False)]
        more = f" and {len(starts) - 3:,} more" if len(starts) > 3 else ""
        return f"{missing:,} {'step' if missing == 1 else 'steps'}: {', '.join(spans)}{more}"


def _utc(tick: int) -> str:
    stamp = moment(tick).replace(tzinfo=None)
    return f"{stamp.isoformat(timespec='seconds' if stamp.second else 'minutes')}Z"
