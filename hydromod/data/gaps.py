"""Where a track has no value, and what `fill` puts there."""

from dataclasses import replace

import numpy as np

from hydromod.data.track import Ticks, Track


def gaps_of(track: Track) -> tuple[Ticks, Ticks]:
    """The start and end of each stretch with no value, between the track's first and last row."""
    valued = ~np.isnan(track.values)
    starts = np.append(track.starts[0], track.ends[valued])
    ends = np.append(track.starts[valued], track.ends[-1])
    return starts[starts < ends], ends[starts < ends]


def filled(track: Track, edges: Ticks, fill: str | float) -> Track:
    """The track with its gaps filled before any averaging. A gap with nothing to fill it from stays NaN."""
    valued = ~np.isnan(track.values)
    starts, ends, values = track.starts[valued], track.ends[valued], track.values[valued]
    # A gap is cut into the rows that it lacks, so that a power curve sees each of them.
    row = int(np.median(track.ends - track.starts))
    lacking = [np.arange(first, min(stop, edges[-1]), row) for first, stop in zip(*gaps_of(track), strict=True)]
    cuts = np.unique(np.concatenate([edges, starts, ends, *lacking]))
    before = np.searchsorted(starts, cuts[:-1], side="right") - 1
    previous = np.append(values, np.nan)[before]
    is_gap = cuts[:-1] >= np.append(ends, cuts[0])[before]
    fillers = previous if isinstance(fill, str) else np.full(len(previous), fill)
    if fill == "linear":
        middles, step = (cuts[:-1] + cuts[1:]) // 2 - starts[0], track.step
        # The pieces of one missing row get one value, as they would if the row were there.
        middles = np.where(np.diff(cuts) < step, middles // step * step + step // 2, middles)
        fillers = np.interp(middles, (starts + ends) // 2 - starts[0], values, left=np.nan, right=np.nan)
    return replace(track, values=np.where(is_gap, fillers, previous), starts=cuts[:-1], ends=cuts[1:])
