"""How HiGHS searches the `piecewise` formulation, whose relaxation is weak where heads move a lot."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydromod import solvers
from hydromod.core import ScheduleView
from hydromod.errors import SolverError
from hydromod.model.assemble import Assembly, assemble
from hydromod.model.problem import compiled
from hydromod.solvers.compile.array_model import ArrayModel
from hydromod.solvers.deadline import Deadline, log_to_stderr
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution, Unbounded
from hydromod.solvers.selection import check_options, solve_convex

DEFAULT_LIMIT_S = 60.0  # a cascade's last percent of proof could take days


def applies(assembly: Assembly, options: Options) -> bool:
    case = assembly.case
    return case.formulation == "piecewise" and bool(case.approximations) and options.solver in (None, "highs")


def search(assembly: Assembly, program: Program, options: Options) -> Solution:
    """Begin in the cells of the exact formulation's local optimum. The bound owes nothing to that."""
    check_options(options)
    deadline, start = Deadline(options.time_limit_s or DEFAULT_LIMIT_S), None
    with suppress(Infeasible, Unbounded, SolverError):
        start = _start(assembly, program, deadline) if program.integer.any() else None
    with log_to_stderr(options.verbose):
        solution = solve_convex(program, options, deadline, start=start)
    if solution.status == "feasible" and options.time_limit_s is None:
        solution.notes.append(f"the piecewise search stops after {DEFAULT_LIMIT_S:g} s, unless it has a time limit")
    return solution


def _start(assembly: Assembly, program: Program, deadline: Deadline) -> Floats | None:
    exact = assemble(replace(assembly.case, formulation="exact", approximations={}))
    if not isinstance(exact.model, ArrayModel):
        return None
    local = Options("highs+ipopt", time_limit_s=max(0.4 * deadline.left_s, 1e-3))
    problem = compiled(exact)
    problem.load(solvers.solve(problem.program, local).values)
    held = []
    for builder, columns in zip(assembly.builders, exact.columns({}), strict=True):
        case, values = builder.case, {name: column for name, column in columns.items() if name.endswith(".units_on")}
        for name, law in case.approximations.items():
            if hasattr(law, "pieces_of"):
                values |= law.pieces_of(case.parts[name], ScheduleView(case, columns, case.parts[name]))
        held.append(values)
    owners, lower, upper = assembly.owners(), program.lower.copy(), program.upper.copy()
    for group in (group for group in program.column_groups if id(group.block) in owners):
        part, scenario = owners[id(group.block)]
        if (column := held[scenario].get(f"{part.name}.{group.name}")) is not None:
            lower[group.columns] = upper[group.columns] = column[np.asarray(group.index)]
    return solve_convex(replace(program, lower=lower, upper=upper), Options(gap=1e-3), deadline.share(0.3)).values
