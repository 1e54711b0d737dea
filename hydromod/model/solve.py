"""From a case to an audited result."""

from dataclasses import replace
from time import perf_counter

from hydromod import solvers
from hydromod.core import Case
from hydromod.errors import HydromodError
from hydromod.model.assemble import Assembly
from hydromod.model.audit import audit_schedule
from hydromod.model.explain.infeasible import explain_infeasible
from hydromod.model.explain.limits import LimitPricing
from hydromod.model.explain.unbounded import explain_unbounded
from hydromod.model.nearest_orders import with_nearest_orders
from hydromod.model.optimise import NoOptimum, Optimum, optimise
from hydromod.model.own_pyomo import own_duals
from hydromod.model.problem import Problem, compiled, problem_of
from hydromod.model.recourse import settle_unweighed
from hydromod.model.result import Result
from hydromod.report.progress import progress
from hydromod.solvers.compile.array_model import ArrayModel
from hydromod.solvers.gap import ROUNDING
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options

DEFAULTS = Options()


def solve_case(
    case: Case, options: Options = DEFAULTS, session: solvers.Session | None = None, with_bound: bool = False
) -> Result:
    """Pass the same `session` to solves that differ only in data, and HiGHS warm starts.

    A linear problem has a bound anyway. A nonlinear one gets its own only `with_bound`, since that takes time.
    """
    began = perf_counter()
    optimum = _solve(problem_of(case, options.solver), options, session, with_bound)
    result = with_nearest_orders(audited(optimum, options.time_limit_s))
    if case.risk.ignores_some and result.audit.passed:
        result = settle_unweighed(result, options.after(began), solve_case)
    result.seconds = perf_counter() - began
    return result


def solve_assembly(assembly: Assembly, options: Options) -> Result:
    """For a model that the user has changed in Pyomo."""
    from hydromod.solvers.pyomo_solver import data_of, leave_solution

    began, problem = perf_counter(), compiled(assembly)
    data = data_of(problem.program)
    optimum = _solve(problem, options, None, with_bound=True)
    result = audited(optimum, options.time_limit_s)
    assert optimum.problem.pyomo is not None
    leave_solution(optimum.problem.pyomo, optimum.solution, data)
    result.seconds = perf_counter() - began
    return result


def _solve(problem: Problem, options: Options, session: solvers.Session | None, with_bound: bool) -> Optimum:
    check_options(options)
    is_proved_anyway = solvers.proves_its_answer(problem.program, options.solver)
    if is_proved_anyway and options.prove is not None:
        options = replace(options, gap=min(options.gap, options.prove))
    may_be_long = with_bound and problem.program.problem_class != "LP"
    try:
        with progress("Searching for a schedule", hidden=options.verbose or not may_be_long):
            if with_bound and not is_proved_anyway:
                from hydromod.model.bound.prove import optimise_and_prove  # which loads CasADi

                return optimise_and_prove(problem, options)
            return optimise(problem, options, session)
    except NoOptimum as failure:
        raise explained(failure, options) from None


def explained(failure: NoOptimum, options: Options) -> HydromodError:
    assembly, program = failure.problem.assembly, failure.problem.program
    return (
        explain_unbounded(assembly, program) if failure.is_unbounded else explain_infeasible(assembly, program, options)
    )


def audited(optimum: Optimum, time_limit_s: float | None = None) -> Result:
    problem, solution, schedules, baseline, _ = optimum
    assembly, objective, bound = problem.assembly, solution.objective, solution.bound
    claimed, is_custom = objective, False
    if problem.pyomo is not None:  # its objective may have other terms than the plant's money, or be minimised
        assert not isinstance(assembly.model, ArrayModel)
        claimed, sign = float(assembly.model.model.money()), problem.pyomo.sign
        objective, bound, baseline = sign * objective, bound and sign * bound, sign * baseline
        is_custom = abs(objective - claimed) > 1e-7 * max(abs(claimed - assembly.baseline), 1) + ROUNDING * abs(claimed)
    audit = audit_schedule(assembly.case, schedules)
    audit.baseline = audit.baseline if is_custom else baseline
    # Short of the optimum, a helper variable such as the deficit may be larger than the schedule makes it.
    audit.confirm(claimed, may_be_better=is_custom or solution.status == "feasible")
    audit.baseline = baseline
    return Result(
        case=assembly.case,
        scenario_columns=schedules,
        audit=audit,
        status=solution.status,
        objective=audit.objective if solution.status == "feasible" and audit.passed and not is_custom else objective,
        problem_class=problem.program.problem_class,
        solver=solution.solver,
        route=solution.route,
        bound=bound,
        notes=solution.notes,
        is_custom=is_custom,
        decisions=assembly.decisions(),
        duals=own_duals(problem, solution),
        find_limits=LimitPricing(assembly, problem.program, solution, schedules, time_limit_s),
    )
