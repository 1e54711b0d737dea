"""The planes of terms, as rows of a linear program."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.bounds.terms import Law, Term
from hydromod.solvers.program import Floats

_STEEPEST = 1e9  # beyond which a plane does the solver more harm than good


class Cuts(NamedTuple):
    """`coefficients·x[columns of the member] ≤ sides`"""

    members: NDArray[np.intp]
    coefficients: Floats
    sides: Floats

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Cuts":
        return Cuts(*(each[chosen] for each in self))  # type: ignore[arg-type]

    def excess(self, points: Floats) -> Floats:
        return np.asarray((self.coefficients * points[self.members]).sum(axis=1) - self.sides)


def cuts_at(law: Law, points: Iterable[Floats], lower: Floats, upper: Floats) -> Cuts:
    """Each plane once, loosened by more than rounding can have moved it."""
    planes = [plane for point in points for plane in law.planes(point, lower, upper)]
    members = np.tile(np.arange(len(lower)), len(planes))
    coefficients, sides = (np.concatenate(each) for each in zip(*planes, strict=True))
    cuts = Cuts(members, coefficients, sides).where(np.isfinite(sides) & (abs(coefficients) < _STEEPEST).all(axis=1))
    members, coefficients, sides = cuts
    lower, upper = lower[members], upper[members]
    reach = abs(coefficients) * (upper - lower)
    is_tiny = (reach < 1e-7) | ((abs(coefficients) < 1e-6) & (reach < 1e-3))  # which would only upset the solver
    is_tiny[:, 0] = False
    sides = sides - np.where(is_tiny, np.minimum(coefficients * lower, coefficients * upper), 0).sum(axis=1)
    coefficients = np.where(is_tiny, 0.0, coefficients)
    sizes = np.nan_to_num(abs(coefficients) * np.maximum(abs(lower), abs(upper)), posinf=0.0).sum(axis=1)
    cuts = Cuts(members, coefficients, sides + 1e-9 * sizes + 1e-9)
    if len(planes) <= 4:
        return cuts
    return cuts.where(np.unique(np.c_[members, coefficients].astype(np.float32), axis=0, return_index=True)[1])


def cuts_all_round(law: Law, points: list[Floats], lower: Floats, upper: Floats, samples: int) -> Cuts:
    """Planes that together enclose the law over its whole ranges, and are tight at each of `points`."""
    if law.is_polyhedral:
        samples, points = 1, []
    return cuts_at(
        law, [*(law.sample(share, lower, upper) for share in np.linspace(0, 1, samples)), *points], lower, upper
    )


def as_rows(found: Iterable[tuple[Term, Cuts]], column_count: int) -> tuple[sparse.csr_array, Floats]:
    values, rows, columns, sides = [np.zeros(0)], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
    count = 0
    for term, cuts in found:
        values.append(cuts.coefficients.ravel())
        rows.append(count + np.arange(len(cuts.sides)).repeat(term.columns.shape[1]))
        columns.append(term.columns[cuts.members].ravel())
        sides.append(cuts.sides)
        count += len(cuts.sides)
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_array((np.concatenate(values), places), (count, column_count))
    matrix.eliminate_zeros()
    return matrix, np.concatenate(sides)
