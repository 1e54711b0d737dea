"""A waterway whose flow follows the level of the reservoir that it leaves: a weir, or a spillway with a gate.

The curve's points cut the reservoir's volume into layers, which fill from the bottom up. A binary says whether a layer
holds water. Points that the level cannot reach make no layer, so a weir that stays dry leaves an LP an LP.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Protocol

import numpy as np
from pydantic import AfterValidator

from hydromod.components.water.curves.curve import Points, require_rising
from hydromod.components.water.flow_ranges import volumes_in_reach_m3
from hydromod.components.water.levels import WaterBody
from hydromod.components.water.reservoir import Reservoir
from hydromod.core import Block, Case, Check, Expression, Quantity, Site, Step
from hydromod.data.values import at_step
from hydromod.errors import Fault, a
from hydromod.solvers.bounds.terms import CurveOf
from hydromod.spec import NonNegative, Number

SPARE = 0.01  # the outer layers reach this share beyond the reservoir's limits, so that they never bind in their place


def _rises(points: Points) -> Points:
    require_rising(points)
    if any(a[1] > b[1] for a, b in pairwise(points)):
        raise ValueError("should be points [m, m³/s], in which the flow does not fall as the level rises")
    return points


OverflowCurve = Annotated[tuple[tuple[Number, NonNegative], ...], AfterValidator(_rises)]


class Weir(Protocol):
    """What these functions use of a water edge."""

    name: str
    overflow: Any
    gated: bool

    @property
    def source(self) -> str: ...
    @property
    def target(self) -> str: ...


class Layer(NamedTuple):
    bottom_m3: float
    top_m3: float
    m3s_per_m: float
    jump_m3s: float  # where the curve's first point has a flow


def flow_at(weir: Weir, level_m: Quantity) -> Quantity:
    levels_m, flows_m3s = np.array(weir.overflow).T
    return np.interp(level_m, levels_m, flows_m3s, left=0.0)


def faults(weir: Weir, case: Case) -> Iterable[Fault]:
    lake, below = case.components[weir.source], case.components[weir.target]
    if not weir.overflow:
        if weir.gated:
            yield Fault(("gated",), "needs an overflow curve")
    elif not isinstance(lake, Reservoir) or not lake.has_level(case):
        cause = "has no level_m" if isinstance(lake, Reservoir) else f"is {a(lake.kind)}"
        yield Fault(("overflow",), f"follows the level of the reservoir that the edge leaves, and {lake.name} {cause}")
    elif not isinstance(below, WaterBody):
        cause = f"is for a spillway, and {below.name} is {a(below.kind)}"
        yield Fault(("overflow",), f"{cause}. Lead the edge to a reservoir or river")


def layers(weir: Weir, case: Case) -> list[Layer]:
    lake: Any = case.components[weir.source]
    (low_m3, high_m3), (levels_m, flows_m3s) = lake.range_m3, np.array(weir.overflow).T
    low_m, high_m = lake.height_at(low_m3), lake.height_at(high_m3)
    inner_m = levels_m[(low_m + 1e-9 < levels_m) & (levels_m < high_m - 1e-9)]
    volumes_m3 = np.array([low_m3, *lake.level_m.volume_m3(inner_m, low_m3, high_m3), high_m3])
    volumes_m3[[0, -1]] += SPARE * np.diff(volumes_m3)[[0, -1]] * [-1, 1]
    slopes = np.array([0, *np.diff(flows_m3s) / np.diff(levels_m), 0])
    first = int(np.searchsorted(levels_m, low_m + 1e-9, "right"))
    found = [
        Layer(bottom_m3, top_m3, float(slopes[piece]), float(flows_m3s[0]) * (piece == 1 and first == 0))
        for piece, (bottom_m3, top_m3) in enumerate(pairwise(volumes_m3.tolist()), first)
    ]
    most_m3 = volumes_in_reach_m3(lake, case)[1][-1]
    return [layer for layer in found if layer.bottom_m3 <= most_m3]


def _bottom_m3s(weir: Weir, lake: Any, lowest: Layer) -> float:
    low_m = lake.height_at(lake.range_m3[0])
    return float(flow_at(weir, low_m + 1e-9) + lowest.m3s_per_m * (lake.height_at(lowest.bottom_m3) - low_m - 1e-9))


def _rise_m3s(lake: Any, layer: Layer) -> float:
    return layer.m3s_per_m * float(lake.height_at(layer.top_m3) - lake.height_at(layer.bottom_m3))


def is_curved(weir: Weir, case: Case) -> bool:
    """Whether the flow is not straight in the volume within some layer."""
    lake: Any = case.components[weir.source]
    return lake.height_moves and not lake.level_m.is_straight and any(it.m3s_per_m for it in layers(weir, case))


def follow_level(weir: Weir, block: Block, site: Site) -> None:
    lake: Any = site.case.components[weir.source]
    if not lake.height_moves:
        given_m3s, parts = flow_at(weir, lake.height_range_m(site.case)[0]), []
    else:
        stack = layers(weir, site.case)
        given_m3s = _bottom_m3s(weir, lake, stack[0])
        parts = _fill(weir, block, site, stack) if len(stack) > 1 or stack[0].m3s_per_m else []

    @block.Constraint(site.steps)
    def overflow(block: Block, t: Step) -> Expression:
        curve_m3s = at_step(given_m3s, t) + sum(m3s * variable[t] for m3s, variable in parts if m3s)
        return block.flow[t] <= curve_m3s if weir.gated else block.flow[t] == curve_m3s


def _fill(weir: Weir, block: Block, site: Site, stack: list[Layer]) -> list[tuple[float, Expression]]:
    """The variables that add to the flow, each with its factor."""
    lake: Any = site.case.components[weir.source]
    is_exact = is_curved(weir, site.case) and weir.name not in site.case.approximations
    most_m3 = volumes_in_reach_m3(lake, site.case)[1]
    fills: list[Expression] = []
    parts: list[tuple[float, Expression]] = []

    def add(number: int, layer: Layer) -> None:
        fill = site.variable(high=1.0)
        setattr(block, f"fill_{number}", fill)
        if fills:
            is_wet = site.variable(high=1.0 * (most_m3 >= layer.bottom_m3), integer=True)
            setattr(block, f"is_wet_{number}", is_wet)
            site.constrain(f"layer_{number}_dry", lambda t: fill[t] <= is_wet[t])
            site.constrain(f"layer_{number}_rests", lambda t: is_wet[t] <= fills[number - 1][t])
            parts.append((layer.jump_m3s, is_wet))
        fills.append(fill)
        if not (is_exact and layer.m3s_per_m):
            parts.append((_rise_m3s(lake, layer), fill))
            return
        origin, span, floor_m = layer.bottom_m3, layer.top_m3 - layer.bottom_m3, float(lake.height_at(layer.bottom_m3))
        name, depth = f"depth_{number}_m", CurveOf(lambda it: lake.level_m.expression(it, origin, span) - floor_m)
        if site.builder.is_relaxed:
            depth_m = site.define(name, depth, fill)
        else:
            depth_m = site.variable(low=-np.inf)
            setattr(block, name, depth_m)
            site.constrain(f"layer_{number}_depth", lambda t: depth_m[t] == depth.function(fill[t]))
        parts.append((layer.m3s_per_m, depth_m))

    for number, layer in enumerate(stack):
        add(number, layer)

    @block.Constraint(site.steps)
    def overflow_layers(block: Block, t: Step) -> Expression:
        filled = sum((it.top_m3 - it.bottom_m3) / lake.scale * fill[t] for it, fill in zip(stack, fills, strict=True))
        return filled - lake.driver(site, t) == -lake.scaled(stack[0].bottom_m3)

    return parts


def _by_chords_m3s(weir: Weir, case: Case, volume_m3: Quantity) -> Quantity:
    """As the linear formulations have it: straight in the volume within each layer."""
    lake, stack = case.components[weir.source], layers(weir, case)
    shares = [np.clip((volume_m3 - it.bottom_m3) / (it.top_m3 - it.bottom_m3), 0, 1) for it in stack]
    rises = (_rise_m3s(lake, it) * share + it.jump_m3s * (share > 0) for it, share in zip(stack, shares, strict=True))
    return _bottom_m3s(weir, lake, stack[0]) + sum(rises)


def audit(weir: Weir, check: Check) -> None:
    lake: Any = check.case.components[weir.source]
    level_m = np.broadcast_to(lake.true_level_m(check.of(lake)), check.steps)
    if weir.name in check.case.approximations:
        least_m3s, most_m3s = (
            _by_chords_m3s(weir, check.case, lake.true_driver(check.of(lake)) + m3) for m3 in (-0.1, 0.1)
        )
    else:
        least_m3s, most_m3s = (flow_at(weir, level_m + doubt_m) for doubt_m in (-1e-6, 1e-6))
    check.within("flow_m3s, by its overflow curve,", check["flow_m3s"], None if weir.gated else least_m3s, most_m3s)
    if (beyond := level_m > weir.overflow[-1][0] + 1e-4).any():
        when = check.when(beyond)
        check.warn(f"{lake.name} stands above the overflow curve's last point at {when}. It is taken as flat there")
