"""From a case to an audited result."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from hydromod import solvers
from hydromod.core import Case
from hydromod.core.two_way_lines import burns_power
from hydromod.errors import InputError, SolverError
from hydromod.model.assemble import Assembly, assemble
from hydromod.model.audit import audit_schedule
from hydromod.model.baseline import expected_initial_value, initial_value, valued_stores
from hydromod.model.explain.limits import LimitPricing
from hydromod.model.head import piecewise_search
from hydromod.model.recourse import settle_unweighed
from hydromod.model.result import Result
from hydromod.solvers.compile.array_model import ArrayModel
from hydromod.solvers.gap import ROUNDING, above_baseline, within_gap
from hydromod.solvers.program import Infeasible, Options, Program, Solution, Unbounded

DEFAULTS = Options()


def solve_case(case: Case, options: Options = DEFAULTS, session: solvers.Session | None = None) -> Result:
    """Pass the same `session` to solves that differ only in data, and HiGHS warm starts."""
    began = perf_counter()
    result = solve_assembly(assemble(case, solvers.needs_pyomo(options.solver)), options, session)
    if not (result.audit.passed or case.one_way_everywhere) and any(
        map(burns_power, case.futures, result.scenario_columns)
    ):
        left_s = options.time_limit_s and max(options.time_limit_s - (perf_counter() - began), 1e-3)
        result = solve_case(replace(case, one_way_everywhere=True), replace(options, time_limit_s=left_s))
    elif case.risk.ignores_some and result.audit.passed:
        result = settle_unweighed(result, options, solve_case)
    result.seconds = perf_counter() - began
    return result


def compile_assembly(assembly: Assembly) -> tuple[Program, Any]:
    """The program, and for a Pyomo model also its `CompiledModel`."""
    if isinstance(assembly.model, ArrayModel):
        program = assembly.model.program()
        program.baseline = assembly.baseline
        return program, None
    from hydromod.solvers.compile.from_pyomo import compile_model

    compiled = compile_model(model := assembly.model.model)
    compiled.program.baseline = assembly.baseline
    if assembly.has_other_objective:
        compiled.program.baseline += compiled.program.offset - assembly.model.constant_of(model.money)
    return compiled.program, compiled


def problem_class(case: Case) -> str:
    return compile_assembly(assemble(case))[0].problem_class


def solve_and_load(
    assembly: Assembly, program: Program, compiled: Any, options: Options, session: solvers.Session | None
) -> Solution:
    """Solve what `compile_assembly` gave, and put the values into the assembly's model."""
    began = perf_counter()

    def solve(options: Options) -> Solution:
        if piecewise_search.applies(assembly, options):
            solution = above_baseline(program, partial(piecewise_search.search, assembly, options=options))
        else:
            solution = solvers.solve(program, options, session, compiled)
        (compiled or assembly.model).load(solution.values)
        return solution

    solution = solve(options)
    program.baseline = _strictest_baseline(assembly, program, solution)
    is_proved = within_gap(solution.objective, solution.bound, options.gap + 1e-6, program.baseline)
    if solution.status != "optimal" or is_proved:
        return solution
    left_s = options.time_limit_s and max(options.time_limit_s - (perf_counter() - began), 1e-3)
    with suppress(SolverError):
        if (again := solve(replace(options, time_limit_s=left_s))).objective >= solution.objective - 1e-6:
            return again
    (compiled or assembly.model).load(solution.values)
    return replace(solution, status="feasible")


def _strictest_baseline(assembly: Assembly, program: Program, solution: Solution) -> float:
    """Only now is a cyclic store's content known, and whether a user's constant is offset by the rest of its term."""
    case = assembly.case
    stored = expected_initial_value(case)
    constant = program.baseline - stored
    if any(store.cyclic for store in valued_stores(case)):
        stored = initial_value(case, assembly.columns({}))
    candidates = [stored + constant, stored]
    if assembly.has_other_objective:  # which may not value the stores at all
        candidates += [program.offset, 0.0]
    return min(candidates, key=lambda baseline: abs(solution.objective - baseline))


def solve_assembly(assembly: Assembly, options: Options, session: solvers.Session | None = None) -> Result:
    began = perf_counter()
    program, compiled = compile_assembly(assembly)
    try:
        solution = solve_and_load(assembly, program, compiled, options, session)
    except Infeasible:
        from hydromod.model.explain.infeasible import explain_infeasible

        raise explain_infeasible(assembly, program, options) from None
    except Unbounded:
        from hydromod.model.explain.unbounded import explain_unbounded

        raise explain_unbounded(assembly, program) from None
    result = read_result(assembly, program, solution)
    claimed = solution.objective
    if compiled:
        claimed = float(assembly.model.model.money())
        result.objective, result.bound = (
            compiled.sign * solution.objective,
            solution.bound and compiled.sign * solution.bound,
        )
        noise = 1e-7 * max(abs(claimed - assembly.baseline), 1) + ROUNDING * abs(claimed)
        result.is_custom = abs(result.objective - claimed) > noise
    # Short of the optimum, a helper variable such as the deficit may be larger than the schedule makes it.
    if not result.is_custom:
        result.audit.baseline = program.baseline
    result.audit.confirm(claimed, may_be_better=result.is_custom or solution.status == "feasible")
    result.audit.baseline = program.baseline * (compiled.sign if compiled else 1)
    if solution.status == "feasible" and result.audit.passed and not result.is_custom:
        result.objective = result.audit.objective
    result.seconds = perf_counter() - began
    return result


def read_result(assembly: Assembly, program: Program, solution: Solution) -> Result:
    """The schedule and its audit, once the solution is loaded into the assembly's model."""
    found = solution.duals
    duals = {} if found is None else {(id(group.block), group.name): found[group.rows] for group in program.row_groups}
    columns = assembly.columns(duals)
    return Result(
        case=assembly.case,
        scenario_columns=columns,
        audit=audit_schedule(assembly.case, columns),
        status=solution.status,
        objective=solution.objective,
        problem_class=program.problem_class,
        solver=solution.solver,
        route=solution.route,
        bound=solution.bound,
        notes=solution.notes,
        decisions=assembly.decisions(),
        find_limits=LimitPricing(assembly, program, solution, columns),
    )


def pyomo_model(case: Case) -> Any:
    assembly = assemble(case, in_pyomo=True)
    assembly.model.model.hydromod = assembly
    return assembly.model.model


def assembly_of(model: Any, case: Case) -> Assembly:
    """The assembly behind a model, which must have been built from this case."""
    if not isinstance(assembly := getattr(model, "hydromod", None), Assembly):
        raise InputError("model should be one that plant.to_pyomo() gave")
    built = assembly.case
    differences = [name for name in {**built.parts, **case.parts} if built.parts.get(name) != case.parts.get(name)]
    differences = ["time"] if vars(built.time) != vars(case.time) else differences
    if differences := differences + ["scenarios"] * (vars(built.risk) != vars(case.risk)):
        listed = ", ".join(differences[:5]) + ", ..." * (len(differences) > 5)
        raise InputError(f"the model is not this plant's as it now stands. What differs: {listed}. Call to_pyomo again")
    return replace(assembly, case=replace(built, name=case.name, currency=case.currency, origins=case.origins))
