"""An LP mostly keeps machines and batteries to one way unasked, and takes a fraction of the time."""

from dataclasses import replace

import numpy as np

from hydromod import solvers
from hydromod.core import Case, Check, Columns
from hydromod.core.check import Findings
from hydromod.core.kinds import is_shipped
from hydromod.core.power_loops import lossy_pairs
from hydromod.model.head.linear_laws import is_nonlinear
from hydromod.model.optimise import NoOptimum, Optimum, optimise
from hydromod.model.problem import Problem, problem_of
from hydromod.solvers.program import Options


def optimise_relaxed_first(case: Case, options: Options, session: solvers.Session | None = None) -> Optimum:
    relaxed = without_exclusive_rules(case)
    if relaxed is not case and not is_nonlinear(case):
        problem = _without_battery_binaries(problem_of(relaxed, options.solver))
        try:
            optimum = optimise(problem, options, session) if problem.program.problem_class == "LP" else None
        except NoOptimum as failure:
            if not failure.is_unbounded:
                raise
        else:
            if optimum and all(map(_keeps_exclusive_rules, case.futures, optimum.schedules)):
                return optimum._replace(relaxed_class="MILP")
    problem = problem_of(case, options.solver)
    optimum = optimise(_without_battery_binaries(problem), options, session)
    return optimum._replace(relaxed_class=problem.program.problem_class)


def _without_battery_binaries(problem: Problem) -> Problem:
    """If they are its only integers. They seldom bind, and `optimise` puts them back where a battery burns power."""
    program = problem.program
    if problem.pyomo is not None or not program.integer.any():
        return problem
    owners = problem.assembly.owners()
    stores = {pair.owner.name for pair in lossy_pairs(problem.assembly.case) if pair.is_in_store}
    groups = (group for group in program.column_groups if program.integer[group.columns].any())
    if not all(group.name == "in_use" and owners[id(group.block)][0].name in stores for group in groups):
        return problem
    return replace(problem, program=replace(program, integer=np.zeros_like(program.integer)))


def without_exclusive_rules(case: Case) -> Case:
    names = [name for name, rule in case.rules.items() if rule.seldom_binds and is_shipped(type(rule))]
    return case.without(*names) if names else case


def _keeps_exclusive_rules(case: Case, columns: Columns) -> bool:
    """Under a call of reserve too."""
    findings = Findings()
    for rule in (rule for rule in case.rules.values() if rule.seldom_binds or rule.calls_other_rules):
        rule.audit(Check(case, columns, rule, findings))
    return not findings.failures
