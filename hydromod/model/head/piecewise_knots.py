"""Where the knots of the `piecewise` formulation go: as few as keep its error small."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hydromod.components import Reservoir
from hydromod.components.water import hydraulics
from hydromod.core import Case
from hydromod.core.power_bounds import require_finite
from hydromod.errors import Fault, InputError
from hydromod.model.head.piecewise import Piecewise, StraightPieces, power_range_mw
from hydromod.model.reachable import reachable_m3
from hydromod.spec import Array

MOST_PIECES = 8
MAX_UNITS = 200
SPARE = 1e-5  # the outer knots lie this share beyond a limit, so that they never bind in its place
TOLERANCE = 0.005  # as a share of the greatest power, or of the greatest head


def piecewise_laws(case: Case, names: Sequence[str]) -> dict[str, Piecewise | StraightPieces]:
    moving: dict[str, set[str]] = {name: set() for name in names}  # by machine: its heights that move
    heads_m: dict[str, list[float]] = {}  # by height: the greatest head of each machine
    for name in names:
        for future, machine in _versions(case, name):
            for part in (part for part in hydraulics.heights(machine, future) if part.height_moves):
                heads_m.setdefault(part.name, []).append(np.max(hydraulics.head_range_m(machine, future)[1]))
                moving[name].add(part.name)
    knots = {name: _height_knots(case, name, TOLERANCE * min(each)) for name, each in heads_m.items()}
    laws: dict[str, Piecewise | StraightPieces] = {}
    for name in names:
        its = {part: knots[part] for part in sorted(moving[name])}
        laws[name] = Piecewise(_flow_knots(case, name, Piecewise([], its)), its)
    return laws | {name: StraightPieces(each) for name, each in knots.items()}


def _versions(case: Case, name: str) -> list[tuple[Case, Any]]:
    return [(future, future.components[name]) for future in case.futures]


def _height_knots(case: Case, name: str, tolerance_m: float) -> Array:
    """Volumes for a lake, and flows for a tunnel or a tailrace."""
    versions = _versions(case, name)
    part = versions[0][1]
    ranges = np.array(
        [reachable_m3(future, it) if isinstance(it, Reservoir) else it.driver_range(future) for future, it in versions]
    )
    require_finite(
        part, ranges, "needs a limit on its flow to be piecewise. Give it, its edges or its machines a max_m3s"
    )
    spare = SPARE * max(np.ptp(ranges), 1.0)
    drivers = np.linspace(ranges.min() - spare, ranges.max() + spare, 513)
    heights_m = part.height_at(drivers)
    # The error of the chords is least when the knots crowd where the curve bends.
    bends = np.sqrt(abs(np.gradient(np.gradient(heights_m))))
    reach = np.cumsum(bends + 0.1 * bends.mean() + 1e-6)
    for pieces in range(1, MOST_PIECES + 1):
        knots = np.interp(np.linspace(reach[0], reach[-1], pieces + 1), reach, drivers)
        if abs(np.interp(drivers, knots, part.height_at(knots)) - heights_m).max() <= tolerance_m:
            break
    return knots


def _flow_knots(case: Case, name: str, law: Piecewise) -> list[Array]:
    versions = _versions(case, name)
    machine, heads_m = versions[0][1], np.array([law.heads_m(each, future) for future, each in versions])
    low_m, high_m, spans = heads_m.min(), heads_m.max(), []
    if hydraulics.shares_load(machine) and machine.count > MAX_UNITS:
        cause = (
            f"the piecewise formulation has cells for each number of units with a curve, and takes {MAX_UNITS} at most"
        )
        raise InputError([Fault((machine.section, name, "count"), cause)])
    for units in range(1, machine.count + 1) if hydraulics.shares_load(machine) else [machine.count]:
        # The margin lets the cells, which are a little off, reach the rating too.
        most_m3s = (1 + TOLERANCE) * max(hydraulics.most_flow_m3s(each, low_m, high_m, units) for _, each in versions)
        require_finite(machine, most_m3s, "needs max_m3s to be piecewise, because its head can fall to zero")
        least_m3s = machine.min_m3s * (units if hydraulics.shares_load(machine) else 1)
        spans.append((least_m3s, min(max(most_m3s, 1.001 * least_m3s), units * (machine.max_m3s or np.inf))))
    if all(least == most for least, most in spans):
        return [np.array([0, most]) for _, most in spans]

    def error(units: int, knots: Array) -> float:
        flow_m3s, head_m = np.meshgrid(np.linspace(*spans[units - 1], 65), np.linspace(low_m, high_m, 5))
        ends_m = (low_m, high_m) if law.knots else (head_m, head_m)  # a head that is given adds no error
        true_mw = machine.power_at(flow_m3s, head_m, units)
        ranges_mw = np.array(power_range_mw(machine, units, knots, ends_m, flow_m3s, head_m))
        return abs(ranges_mw - true_mw).max() / abs(true_mw).max()

    for pieces in range(1, MOST_PIECES + 1):
        # Below the least flow lies one more piece, in which no unit runs.
        sheets = [np.unique([0, *np.linspace(least, most * (1 + SPARE), pieces + 1)]) for least, most in spans]
        if all(error(units, knots) <= TOLERANCE for units, knots in enumerate(sheets, 1)):
            break
    return sheets
