"""Gaps and tolerances are relative to what a solution can change: its objective less the program's baseline."""

from collections.abc import Callable
from dataclasses import replace

from hydromod.solvers.program import Program, Solution

ROUNDING = 1e-13  # what adding a large baseline and taking it off again loses, as a share of it


def above_baseline(program: Program, solve: Callable[[Program], Solution]) -> Solution:
    """Solve with the baseline taken out, so that every stopping rule sees only the rest."""
    if not (baseline := program.baseline):
        return solve(program)
    found = solve(replace(program, offset=program.offset - baseline, baseline=0.0))
    bound = None if found.bound is None else found.bound + baseline
    return replace(found, objective=found.objective + baseline, bound=bound)


def within_gap(objective: float, bound: float | None, gap: float, baseline: float = 0.0) -> bool:
    allowed = (gap + 1e-8) * abs(objective - baseline) + 2e-6 + ROUNDING * abs(baseline)
    return bound is not None and bound - objective <= allowed
