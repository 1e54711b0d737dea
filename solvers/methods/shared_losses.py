"""What a fixed-head linearisation misses where machines share a tunnel or a tailrace.

Holding the head charges a rise in the shared flow y only to the water that ran before. The water that is added loses
that head too. Left out, this makes idle steps look better than they are, and the search swings between them. So the
objective gets both parts, sampled around the last y:

    Σ price·q·(loss(y) − loss(y₀))  +  price·|y − y₀|·|loss(y) − loss(y₀)|
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.compile.linearisation import picking, with_columns, with_rows
from hydromod.solvers.program import Floats, Program

_REACH = np.array([0.0, 0.06, 0.2, 0.5, 1.0])  # as shares of the most that the machines on it take


class Sharing(NamedTuple):
    """Each pair of a shared flow and a term that it enters."""

    columns: NDArray[np.integer]  # the shared flows
    pair_flow: NDArray[np.integer]  # as places in `columns`
    pair_term: NDArray[np.integer]
    colours: NDArray[np.integer]  # by shared flow. No two of one colour enter the same term
    lower: Floats
    upper: Floats

    def total(self, by_pair: Floats) -> Floats:
        return np.bincount(self.pair_flow, by_pair, len(self.columns)).astype(float)


def with_shared_losses(
    linear: Program,
    sharing: Sharing,
    x: Floats,
    per_flow: Callable[[Floats], Floats],
    flows: Floats,
    most_flows: Floats,
    prices: Floats,
) -> Program:
    """`per_flow(x)` is each term for one unit of its factor. The other arrays are by term too."""
    terms, start = sharing.pair_term, x[sharing.columns]
    span, base, pairs = sharing.total(most_flows[terms]), per_flow(x)[terms], sharing.total(np.ones(len(terms)))

    def gain_at(flow: Floats) -> Floats:
        change = np.zeros(len(terms))
        for colour in np.unique(sharing.colours):
            moved, is_moved = x.copy(), sharing.colours == colour
            moved[sharing.columns[is_moved]] = flow[is_moved]
            change = np.where(is_moved[sharing.pair_flow], prices[terms] * (base - per_flow(moved)[terms]), change)
        return sharing.total(flows[terms] * change) - abs(flow - start) * sharing.total(abs(change)) / pairs

    widths, gains = [], []
    for way in (1, -1):
        grid = np.clip(
            start + way * _REACH[:, None] * span, np.minimum(sharing.lower, start), np.maximum(sharing.upper, start)
        )
        width = abs(np.diff(grid, axis=0))
        slopes = np.diff([np.zeros(len(start)), *map(gain_at, grid[1:])], axis=0) / np.where(
            width > 1e-9, width, np.nan
        )
        gains.append(np.fmin.accumulate(slopes))  # each piece is then used only after those before it
        widths.append(np.vstack([width[:-1], np.full(len(start), np.inf)]))
    up, down = (np.where(np.isnan(own), -np.nan_to_num(other[0]), own) for own, other in (gains, gains[::-1]))
    down = np.minimum(down, -up[0])  # going both ways at once must not pay

    count, pieces = len(start), len(_REACH) - 1
    moves = sparse.hstack([way * sparse.eye_array(count) for way in (-1, 1) for _ in range(pieces)])
    rows = sparse.hstack([picking(sharing.columns, len(linear.gain)), moves])
    linear = with_columns(linear, moves.shape[1], gain=np.ravel([up, down]), upper=np.ravel(widths))
    return with_rows(linear, rows, start, start)
