"""Among equally good schedules, the one that spills the least and the latest, and then runs its stores the least.

The objective, the bound and the duals stay those of the first solve.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydromod import solvers
from hydromod.core import Case, Part
from hydromod.core.edges import Edge
from hydromod.core.power_loops import lossy_pairs
from hydromod.errors import SolverError
from hydromod.model.problem import Problem
from hydromod.model.storage import planned_ahead
from hydromod.solvers.program import (
    ColumnGroup,
    Floats,
    Infeasible,
    Options,
    Program,
    Solution,
    Unbounded,
    with_integers_fixed,
)

SPILL = 100.0  # what a spilled MWh or 3,600 m³ weighs, beside a MWh through a machine
NOISE = 1e-7
NUDGE = 1e-3  # of the largest gain: what a spill costs where a local solver is to avoid it


def with_ties_settled(
    problem: Problem,
    program: Program,
    solution: Solution,
    options: Options,
    session: solvers.Session | None,
    spares_machines: bool = True,
) -> Solution:
    """The `program` that was solved is the problem's own, or one with more columns."""
    x = solution.values
    if problem.assembly.is_the_users or solution.status == "feasible" or len(x) != len(program.gain):
        return solution
    spill = _spill(problem, len(x))
    burning = _burning(problem, x)
    if not spares_machines and (spill + burning) @ x <= NOISE:
        return solution
    cycling = _cycling(problem, len(x)) + burning
    if (spill + cycling) @ x <= NOISE:
        return solution
    with suppress(SolverError, Infeasible, Unbounded):
        if program.fits_highs:
            face = _optimal_face(program, solution)
            tidier = solvers.solve(replace(face, gain=-spill - cycling), replace(options, solver=None), session).values
        else:
            tidier = _nudged(problem, solution, spill, options)
        lost = _objective(program, x) - _objective(program, tidier)
        if lost <= (1e-10 if program.fits_highs else 1e-7) * abs(solution.objective - program.baseline) + NOISE:
            return replace(solution, values=tidier)
    return solution


def _objective(program: Program, x: Floats) -> float:
    return float(program.gain @ x + (np.sum(program.nonlinear_gain(x)) if program.nonlinear_gain else 0.0))


def _spill(problem: Problem, columns: int) -> Floats:
    """By column: what its spill weighs."""
    spill = np.zeros(columns)
    for part, group in _groups(problem, "flow_m3s", "spill_mw"):
        if _is_spill(part, group.name, problem.assembly.case.futures[0]):
            count = group.columns.stop - group.columns.start
            spill[group.columns] = SPILL * (2 - np.arange(count) / count)
    return spill


def _cycling(problem: Problem, columns: int) -> Floats:
    """By column: whether it passes through a store's machines."""
    cycling, machines = np.zeros(columns), {part.name for part in planned_ahead(problem.assembly.case.futures[0])}
    for part, group in _groups(problem, "flow_mw"):
        cycling[group.columns] = isinstance(part, Edge) and bool(machines & {part.source, part.target})
    return cycling


def _burning(problem: Problem, x: Floats) -> Floats:
    """By column: whether it is a lossy line that runs both ways somewhere. Left so, it would cost a second search."""
    burning = np.zeros(len(x))
    pairs = [pair for pair in lossy_pairs(problem.assembly.case) if not pair.is_in_store]
    groups = _groups(problem, "flow_mw") if pairs else []
    for pair in pairs:
        forth, back = ([group.columns for part, group in groups if part.name == it.part.name] for it in pair.flows)
        for one, other in zip(forth, back, strict=True):
            burning[one] = burning[other] = np.minimum(x[one], x[other]).max() > NOISE
    return burning


def _groups(problem: Problem, *names: str) -> list[tuple[Part, ColumnGroup]]:
    owners = problem.assembly.owners()
    groups = (group for group in problem.program.column_groups if group.name in names and id(group.block) in owners)
    return [(owners[id(group.block)][0], group) for group in groups]


def _is_spill(part: Part, variable: str, case: Case) -> bool:
    """An edge has a flow of its own only where no machine or tunnel is at either end."""
    if isinstance(part, Edge):
        return variable == "flow_m3s" and bool(
            case.into(case.parts[part.source], "water") or part.source in case.states
        )
    return variable == "spill_mw" and part.name in case.states


def _optimal_face(program: Program, solution: Solution) -> Program:
    """An LP of the optima with these integers: whatever has a price stays where it is."""
    x, face = solution.values, with_integers_fixed(program, solution.values)
    entry_row = program.entry_row
    is_held = np.zeros(len(x), bool)
    for squares in program.squares.values():
        is_held[squares.columns] = True
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for term in program.nonlinear_rows:
        row_lower[term.rows], row_upper[term.rows] = -np.inf, np.inf
        is_held[program.entry_column[np.isin(entry_row, term.rows)]] = True
    duals = solution.duals
    if duals is None:
        raise SolverError("the solver gave no duals")
    reduced = program.gain - np.bincount(program.entry_column, duals[entry_row] * program.entry_value, len(x))
    is_held |= abs(reduced) > NOISE
    row_lower = np.where((duals > NOISE) & np.isfinite(row_upper), row_upper, row_lower)
    row_upper = np.where((duals < -NOISE) & np.isfinite(row_lower), row_lower, row_upper)
    return replace(
        face,
        offset=0.0,
        baseline=0.0,
        lower=np.where(is_held, x, face.lower),
        upper=np.where(is_held, x, face.upper),
        row_lower=row_lower,
        row_upper=row_upper,
        nonlinear_rows=[],
        nonlinear_gain=None,
    )


def _nudged(problem: Problem, solution: Solution, spill: Floats, options: Options) -> Floats:
    """A local solve from the optimum with a small cost on spill, if a lake spills water that is worth nothing."""
    from hydromod.solvers.compile.derivatives import Derivatives
    from hydromod.solvers.deadline import Deadline
    from hydromod.solvers.methods.polish import polish

    program, x = problem.program, solution.values
    if not (spill.any() and _spills_with_room(problem, solution)):
        return x
    nudged = replace(program, gain=program.gain - NUDGE * abs(program.gain).max() * spill / spill.max())
    _, found = polish(nudged, Derivatives(nudged), x, solution.objective, options, Deadline(options.time_limit_s))
    return x if found is None else found.values


def _spills_with_room(problem: Problem, solution: Solution) -> bool:
    for case, columns in zip(problem.assembly.case.futures, problem.schedules(solution), strict=True):
        for state in (state for state in case.states.values() if state.unit == "m3"):
            edges = case.out_of(case.parts[state.part], "water")
            spills = [columns[f"{it.name}.flow_m3s"] for it in edges if not case.components[it.target].has_power]
            has_room = columns[state.key] < 0.999 * state.limits(columns)[1]
            is_free = ~(np.abs(columns.get(f"{state.part}.water_value", 0.0)) > 1e-6)
            if spills and (has_room & is_free & (sum(spills) > 1e-3)).any():
                return True
    return False
