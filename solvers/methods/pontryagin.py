"""The best release from one lake by Pontryagin's maximum principle (Bayón and others 2016), on plain arrays.

With s = 3600·Δ, and θ = 0, ½ or 1 for a level read at the step's start, middle or end:

    V[t] = V[t−1] + s·(inflow − q)
    P    = c·q·(level(V[t−1] + θ·s·(inflow − q)) − tailwater − k1·q − k2·q²)

λ[t] is the value of a cubic metre at the end of step t, and K = λ[−1]. The conditions are derived for these steps
rather than sampled from the continuous ones, so they have the same optimum as the model that Ipopt solves:

    Y(q) = Δ·price·(P_q/s + P_V) = λ[t−1]     the coordination equation; ≤ at a lower limit, ≥ at an upper one
    λ[t] = λ[t−1]·P_q / (P_q + s·P_V)         the paper's exponential factor, which also holds at a power limit
    λ[t] = λ[t−1] − Δ·price·P_V               at a flow limit

Each K thus gives one schedule, and shooting finds the K whose schedule ends where it must.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from hydromod.errors import SolverError
from hydromod.spec import Array

_HEAD_AT = {"start": 0.0, "mid": 0.5, "end": 1.0}


class OutOfReach(SolverError):
    """The maximum principle, as the paper states it, does not cover this plant. The message says why."""


@dataclass(frozen=True)
class Release:
    """One lake that empties through one turbine into a river. Every array has one value for each step."""

    hours: float
    price: Array
    inflow_m3s: Array
    tailwater_m: Array
    min_mw: Array
    max_mw: Array
    min_m3s: Array
    max_m3s: Array
    min_m3: Array  # the last values of these two say where the lake must end
    max_m3: Array
    initial_m3: float
    level_m: Callable[[int, float], tuple[float, float]]  # (step, volume) to the level and its rise for each m³
    mw_per_m3s_per_m: float
    tailwater_rise_m_per_m3s: float = 0.0
    friction_m_per_m3s2: float = 0.0
    head_at: Literal["start", "mid", "end"] = "mid"
    final_value_per_m3: float = 0.0


@dataclass
class Shot:
    """The schedule that one K gives."""

    k: float
    final_value: float  # λ after the last step
    flow_m3s: Array
    power_mw: Array
    volume_m3: Array
    water_value: Array  # of a cubic metre that arrives in a step, and so also raises that step's head
    opening: Array  # where the flow lies between its limits, from 0 to 1
    imbalance: Array  # Y − λ[t−1]
    objective: float
    misses_m3: list[float] = field(default_factory=list)  # how far each shot up to this one ended from its target


class _Limit(NamedTuple):
    flow_m3s: float
    on_power: bool


class _Step:
    """The turbine in one step, from a known volume."""

    def __init__(self, release: Release, t: int, volume_m3: float) -> None:
        self.release, self.t, self.volume_m3 = release, t, volume_m3
        self.seconds = 3600 * release.hours
        self.earning = release.hours * float(release.price[t])
        self.inflow_m3s, self.tailwater_m = float(release.inflow_m3s[t]), float(release.tailwater_m[t])

    def output(self, q: float) -> tuple[float, float, float]:
        """P, P_q and P_V."""
        r = self.release
        c, k1, k2 = r.mw_per_m3s_per_m, r.tailwater_rise_m_per_m3s, r.friction_m_per_m3s2
        seconds = _HEAD_AT[r.head_at] * self.seconds
        level, rise = r.level_m(self.t, self.volume_m3 + seconds * (self.inflow_m3s - q))
        net_head = level - self.tailwater_m - k1 * q - k2 * q * q
        return c * q * net_head, c * (net_head - q * (seconds * rise + k1 + 2 * k2 * q)), c * q * rise

    def coordination(self, q: float) -> float:
        _, by_flow, by_volume = self.output(q)
        return self.earning * (by_flow / self.seconds + by_volume)

    def limits(self, all_water_m3s: float) -> tuple[_Limit, _Limit]:
        """The least and the most flow, on the side of the curve where more water gives more power."""
        r, t = self.release, self.t
        least = _Limit(float(r.min_m3s[t]), False)
        most = _Limit(min(float(r.max_m3s[t]), all_water_m3s), False)
        if self.output(least.flow_m3s)[1] <= 0:
            return least, least
        if self.output(most.flow_m3s)[1] < 0:
            most = _Limit(_root(lambda q: self.output(q)[1], least.flow_m3s, most.flow_m3s), False)
        if self.output(most.flow_m3s)[0] > r.max_mw[t]:
            most = _Limit(_root(lambda q: self.output(q)[0] - r.max_mw[t], least.flow_m3s, most.flow_m3s), True)
        if self.output(least.flow_m3s)[0] < r.min_mw[t]:
            least = _Limit(_root(lambda q: self.output(q)[0] - r.min_mw[t], least.flow_m3s, most.flow_m3s), True)
        return least, most

    def best_flow(self, value: float, least: float, most: float) -> float:
        first, last = self.coordination(least), self.coordination(most)
        if first > value > last:
            return _root(lambda q: self.coordination(q) - value, least, most)
        return most if (first + last) / 2 > value else least


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function crosses zero, or else the end at which it comes nearest."""
    at_low, at_high = function(low), function(high)
    if at_low * at_high >= 0:
        return low if abs(at_low) <= abs(at_high) else high
    return float(brentq(function, low, high, xtol=1e-15 * (high - low), rtol=1e-14, maxiter=300))


def shoot(release: Release, k: float, openings: Mapping[int, float] | None = None) -> Shot:
    """Follow the coordination equation forwards from K. `openings` sets the flow of steps where it leaves a choice."""
    seconds = 3600 * release.hours
    # Bounds a turbine without limits of its own. No schedule that the lake allows comes near it.
    all_water_m3s = 2 * (release.initial_m3 / seconds + float(np.abs(release.inflow_m3s).sum())) + 1
    volume, value, rows = release.initial_m3, k, []
    for t in range(len(release.price)):
        step = _Step(release, t, volume)
        least, most = step.limits(all_water_m3s)
        span = most.flow_m3s - least.flow_m3s
        if openings and t in openings:
            q = least.flow_m3s + openings[t] * span
        else:
            q = step.best_flow(value, least.flow_m3s, most.flow_m3s)
        power, by_flow, by_volume = step.output(q)
        imbalance, value_before = step.coordination(q) - value, value
        if by_volume and _Limit(q, True) in (least, most):
            value *= by_flow / (by_flow + seconds * by_volume)
        else:
            value -= step.earning * by_volume
        volume += seconds * (step.inflow_m3s - q)
        arriving = value + _HEAD_AT[release.head_at] * (value_before - value)
        rows.append((q, power, volume, arriving, (q - least.flow_m3s) / span if span else 0.0, imbalance))
    flow, power_mw, volumes, values, opening, imbalances = np.array(rows).T
    objective = release.hours * float(release.price @ power_mw) + release.final_value_per_m3 * volume
    return Shot(k, value, flow, power_mw, volumes, values, opening, imbalances, objective)


def solve_release(release: Release, time_limit_s: float | None = None) -> Shot:
    """The schedule that meets the maximum principle. Raises `OutOfReach` rather than give one that does not."""
    search = _Search(release, time_limit_s)
    if search.miss(0.0) > search.tolerance_m3 or search.miss(search.dearest) < -search.tolerance_m3:
        raise OutOfReach("no K above zero brings the lake to its final volume")
    k = _root(search.miss, 0.0, search.dearest)
    shot = search.last if abs(search.miss(k)) <= search.tolerance_m3 else search.across_jump(k)
    _check_limits(release, shot, search.tolerance_m3)
    shot.misses_m3 = search.misses_m3
    return shot


class _Search:
    """Shots at one target, with their record and their clock."""

    last: Shot

    def __init__(self, release: Release, time_limit_s: float | None) -> None:
        self.release = release
        self.deadline = time.monotonic() + (math.inf if time_limit_s is None else time_limit_s)
        self.misses_m3: list[float] = []
        self.shots: dict[float, Shot] = {}
        self.scale_m3 = max(float(release.max_m3.max()), 3600 * release.hours * float(release.inflow_m3s.max()), 1.0)
        self.scale_m3 = min(self.scale_m3, release.initial_m3 + 3600 * release.hours * release.inflow_m3s.sum() + 1)
        self.tolerance_m3 = 1e-10 * self.scale_m3
        tops_m3 = np.maximum(release.max_m3, release.initial_m3)
        head_m = max(release.level_m(t, top)[0] - release.tailwater_m[t] for t, top in enumerate(tops_m3))
        per_m3 = float(np.abs(release.price).max()) * release.mw_per_m3s_per_m * abs(head_m) / 3600
        self.dearest = 100 * (per_m3 + abs(release.final_value_per_m3)) or 1.0

    def miss(self, k: float, openings: Mapping[int, float] | None = None) -> float:
        """Zero where the lake ends on a limit that holds it back, or between its limits with λ at the final value."""
        if time.monotonic() > self.deadline:
            raise SolverError("the time limit passed before the shooting found K")
        known = not openings and k in self.shots
        self.last = self.shots[k] if known else shoot(self.release, k, openings)
        final_m3, release = float(self.last.volume_m3[-1]), self.release
        overvalued = (self.last.final_value - release.final_value_per_m3) / self.dearest * 100 * self.scale_m3
        miss = float(np.clip(overvalued, final_m3 - release.max_m3[-1], final_m3 - release.min_m3[-1]))
        if not known:
            self.misses_m3.append(miss)
        if not openings:
            self.shots[k] = self.last
        return miss

    def across_jump(self, k: float) -> Shot:
        """Without losses Y does not fall with the flow, so steps flip from shut to open at one K. Part-open those."""
        below, above = (shoot(self.release, k + side * 1e-11 * self.dearest) for side in (-1, 1))
        steps = np.flatnonzero(np.abs(below.opening - above.opening) > 0.5).tolist()

        def miss_at(opening: float) -> float:
            return self.miss(k, dict.fromkeys(steps, opening))

        for _ in range(30 if steps else 0):
            if abs(miss_at(_root(miss_at, 0.0, 1.0))) > self.tolerance_m3:
                break
            if np.abs(self.last.imbalance[steps]).max() <= 1e-11 * self.dearest:
                return self.last
            k += float(self.last.imbalance[steps].mean())
        raise OutOfReach("the coordination equation has no single root: the losses do not grow enough with the flow")


def _check_limits(release: Release, shot: Shot, tolerance_m3: float) -> None:
    outside = np.maximum(release.min_m3 - shot.volume_m3, shot.volume_m3 - release.max_m3) > 2 * tolerance_m3
    if outside.any():
        step = int(outside.argmax())
        raise OutOfReach(f"the lake reaches a limit in step {step}, and its conditions allow that only at the end")
    outside = np.maximum(release.min_mw - shot.power_mw, shot.power_mw - release.max_mw) > 1e-7
    if outside.any():
        raise OutOfReach(f"no flow keeps the turbine within its limits in step {int(outside.argmax())}")
