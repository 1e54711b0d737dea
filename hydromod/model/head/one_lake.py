"""A second opinion where one lake's head moves: a dynamic programme proposes commitments, and Ipopt polishes them.

The programme sees the head exactly, but of the rest of the plant only a price. That is safe, since a proposal counts
only once it meets every row of the whole program.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from time import perf_counter

import numpy as np

from hydromod.components import Market, Pump, Reservoir, Turbine
from hydromod.components.water import hydraulics
from hydromod.core import ScheduleView
from hydromod.errors import SolverError
from hydromod.model.head.dynamic_programme import Path, best_paths
from hydromod.model.head.lake_moves import Lake
from hydromod.model.head.unit_states import unit_states
from hydromod.model.problem import Problem
from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import elastic, tangent_program
from hydromod.solvers.compile.presolve import linear_bounds
from hydromod.solvers.deadline import Deadline, log_to_stderr
from hydromod.solvers.methods.diving import solve_relaxed
from hydromod.solvers.methods.fixed_head import FixedHeadLinearisation
from hydromod.solvers.methods.multistart import first_guess
from hydromod.solvers.methods.polish import polish
from hydromod.solvers.program import Floats, Infeasible, Options, Solution, Unbounded
from hydromod.solvers.selection import check_options

_SOLVER = "highs+ipopt"
_MOST_MACHINES, _MANY_STEPS = 4, 48
_PROPOSALS = 4
_NEAR = 5e-4  # how far the programme may misjudge a path, as a share of the money that changes hands
_NODES = 50


def solve(problem: Problem, options: Options, search: Callable[[Options], Solution]) -> Solution:
    """The best of `search` and the programme."""
    check_options(options)
    began, first = perf_counter(), None
    # Over many steps the search may use up the time, while the programme needs little.
    if options.time_limit_s is not None and problem.assembly.case.time.steps > _MANY_STEPS:
        first = _from_scratch(problem, replace(options, time_limit_s=0.7 * options.time_limit_s))
    try:
        found = search(options.after(began))
    except SolverError:
        if first is None:
            raise
        return first
    if found.solver != _SOLVER:  # SCIP came to the rescue
        return first if first and first.objective > found.objective and found.status != "optimal" else found
    if first and first.objective > found.objective:
        found = replace(found, objective=first.objective, values=first.values, duals=first.duals)
    return improved(problem, found, options.after(began))


def _from_scratch(problem: Problem, options: Options) -> Solution | None:
    """The rest of the plant and the water values are taken from an LP with the head at its first guess."""
    began, program = perf_counter(), problem.program
    if _parts_of(problem) is None:
        return None
    with suppress(Infeasible, Unbounded, SolverError):
        lower, upper = linear_bounds(program)
        x = first_guess(program, lower, upper)
        linear = FixedHeadLinearisation(program, Derivatives(program), lower, upper, x).straight(x, None)
        rough = solve_relaxed(linear, Deadline(options.time_limit_s), Session())
        rough = replace(rough, status="feasible", objective=-np.inf, bound=None, solver=_SOLVER)
        if (found := improved(problem, rough, options.after(began))) is not rough:
            return found
    return None


def improved(problem: Problem, found: Solution, options: Options) -> Solution:
    """`found`, or something better."""
    program, deadline, lake = problem.program, Deadline(options.time_limit_s), _lake_of(problem, found)
    if lake is None or (states := unit_states(lake.machines, problem.assembly.builders[0].case)) is None:
        return found
    derivatives, best = Derivatives(program), found
    with log_to_stderr(options.verbose):
        for path in _near_the_best(lake, best_paths(lake, states, deadline.share(0.7))):
            if deadline.passed:
                break
            with suppress(Infeasible, Unbounded, SolverError):
                chosen = _completed(problem, derivatives, lake, path, found.values, deadline)
                other = polish(program, derivatives, chosen, best.objective, options, deadline)[1]
                if other is None or other.duals is None:
                    continue
                if other.objective > best.objective + 1e-7 * abs(other.objective - program.baseline):
                    best = replace(other, status=found.status, solver=_SOLVER, route=f"highspy+{other.route}")
    return best


def _lake_of(problem: Problem, found: Solution) -> Lake | None:
    if (parts := _parts_of(problem)) is None:
        return None
    lake, machines, market = parts
    return Lake(ScheduleView(problem.assembly.builders[0].case, problem.schedules(found)[0], lake), machines, market)


def _parts_of(problem: Problem) -> tuple[Reservoir, list[Pump | Turbine], Market] | None:
    case = problem.assembly.builders[0].case
    lakes = [it for it in case.components.values() if isinstance(it, Reservoir) and it.height_moves]
    markets = [it for it in case.components.values() if isinstance(it, Market)]
    if len(problem.assembly.builders) > 1 or case.approximations or not lakes or not markets:
        return None
    machines = [it for it in case.components.values() if isinstance(it, Pump | Turbine) and not it.on_energy(case)]
    for lake in sorted(lakes, key=lambda it: -np.ptp(it.height_range_m(case))):
        # A second lake may only be the other end of the same machines.
        if 0 < len(machines) <= _MOST_MACHINES and all(
            any(end is lake for end in hydraulics.ends(it, case)) for it in machines
        ):
            return lake, machines, markets[0]
    return None


def _near_the_best(lake: Lake, paths: Iterator[Path]) -> Iterator[Path]:
    if (first := next(paths, None)) is None:
        return
    yield first
    turnover = abs(lake.money_per_mw * lake.rating_mw.T * first.units_on).sum()
    yield from (path for path in islice(paths, _PROPOSALS - 1) if path.value > first.value - _NEAR * turnover)


def _completed(
    problem: Problem, derivatives: Derivatives, lake: Lake, path: Path, x: Floats, deadline: Deadline
) -> Floats:
    """A whole point near the path. HiGHS chooses the other variables, such as the binaries of a rule."""
    program, blocks = problem.program, problem.assembly.builders[0].blocks
    columns = {(id(group.block), group.name): group.columns for group in program.column_groups}
    x, lower, upper = x.copy(), program.lower.copy(), program.upper.copy()
    x[columns[id(blocks[lake.reservoir.name]), "stored"]] = lake.reservoir.scaled(path.volume_m3)
    for machine, units_on, flow_m3s in zip(lake.machines, path.units_on, path.flow_m3s, strict=True):
        flows = columns[id(blocks[machine.name]), "flow_m3s"]
        x[flows], lower[flows], upper[flows] = flow_m3s, 0.98 * flow_m3s, np.minimum(upper[flows], 1.02 * flow_m3s)
        if machine.is_committed:
            units = columns[id(blocks[machine.name]), "units_on"]
            x[units] = lower[units] = upper[units] = units_on.clip(lower[units], upper[units])  # a user may fix some
    tangent = tangent_program(program, derivatives, x)

    def best_within(lower: Floats, upper: Floats) -> Floats:
        linear = elastic(replace(tangent, lower=lower, upper=upper), derivatives.rows)
        return solve_linear(linear, Options(), deadline, most_nodes=_NODES).values[: len(x)]

    try:
        return best_within(lower, upper)
    except Infeasible:  # a limit that the programme does not know may still be met by other flows
        return best_within(*np.where(program.integer, (lower, upper), (program.lower, program.upper)))
