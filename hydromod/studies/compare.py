"""One plant in each formulation and with each solver: what an approximation costs, and whether the solvers agree."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import permutations
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core import Case
from hydromod.errors import Fault, HydromodError, InfeasibleError, InputError, SolverError
from hydromod.model.description import describe
from hydromod.model.head.linear_laws import is_nonlinear
from hydromod.model.head.pontryagin import solve_by_shooting
from hydromod.model.problem import problem_of
from hydromod.model.result import Result
from hydromod.model.solve import solve_case
from hydromod.operation.strategies.by_name import PAPERS
from hydromod.plant import Plant
from hydromod.plant.formulation import FORMULATIONS, Formulation, formulated, is_own, name_of
from hydromod.report.pages import Tables
from hydromod.report.pages.comparison import comparison_answer, schedule_name
from hydromod.report.run import Reported
from hydromod.solvers.gap import ROUNDING
from hydromod.solvers.methods.pontryagin import OutOfReach
from hydromod.solvers.program import Options
from hydromod.solvers.selection import CLASSES, able_solvers, check_options, default_solver

if TYPE_CHECKING:
    import pandas as pd

PONTRYAGIN = "pontryagin"
AGREEMENT = 1e-5  # as a share of what the schedule can change, where the gap is smaller


@dataclass(frozen=True)
class Run:
    """One formulation by one solver. It has a result, or else an error that says why not."""

    formulation: str
    solver: str
    result: Result | None = None
    error: HydromodError | None = None
    seconds: float = 0.0

    @property
    def label(self) -> str:
        return f"{self.formulation} by {self.solver}"


@dataclass(frozen=True)
class Comparison(Reported):
    case: Case
    runs: list[Run]
    """Those that gave a schedule."""
    skipped: list[Run]
    """Those that do not apply, or gave none."""
    gap: float = 1e-4
    interrupted: bool = False
    """Whether Ctrl-C stopped it before the last run."""

    @cached_property
    def reference(self) -> Run:
        """What the others are measured against: the best exact run, or else the one whose flows earn most."""
        exact = [run for run in self.runs if run.formulation == "exact"]
        earned = [_result(run).audited_objective or 0.0 for run in exact or self.runs]
        noise = 1e-7 * abs(_result(self.runs[0]).gain) + ROUNDING * abs(max(earned))
        near_best = max(earned) - noise  # so that rounding does not pick among equals
        return next(run for run, value in zip(exact or self.runs, earned, strict=True) if value >= near_best)

    @cached_property
    def disagreements(self) -> list[str]:
        """Between solvers on one formulation, or between a solver and its audit."""
        found = [f"{run.label} fails its audit: {why}" for run in self.runs for why in _result(run).audit.failures[:1]]
        for one, other in permutations(self.runs + self.skipped, 2):
            if one.formulation == other.formulation and other.result is not None:
                claim = self._claim_against(one, other.result.objective, abs(other.result.gain))
                if claim:
                    found.append(f"{one.label} {claim}, but {other.solver} found {other.result.objective:,.2f}")
        return found

    def _claim_against(self, run: Run, objective: float, gain: float) -> str:
        """What a run says that a schedule of this objective refutes. One that ran out of time claims only its bound."""
        if run.result is None:
            return "calls the plant infeasible" if isinstance(run.error, InfeasibleError) else ""
        result, noise = run.result, AGREEMENT * gain + 1e-4 + ROUNDING * abs(objective)
        if result.bound is not None and objective > result.bound + noise:
            return f"proves that nothing beats {result.bound:,.2f}"
        if result.status == "locally_optimal" and objective > result.objective + max(noise, self.gap * gain):
            return f"ends at a local optimum of {result.objective:,.2f}"
        return ""

    @property
    def agrees(self) -> bool:
        return not self.disagreements

    def _row(self, run: Run) -> dict[str, Any]:
        result, reference = _result(run), _result(self.reference)
        pairs = list(zip(result.scenario_columns, reference.scenario_columns, strict=True))
        differences = {
            name: float(np.max([abs(ours[name] - theirs[name]) for ours, theirs in pairs]))
            for name in (f"{component}.power_mw" for component in self.case.components)
            if name in result.columns and name in reference.columns
        }
        column = max(differences, key=differences.__getitem__, default=None)
        earned, best = result.audited_objective, reference.audited_objective
        return {
            "formulation": run.formulation,
            "solver": run.solver,
            "problem_class": result.problem_class,
            "status": result.status,
            "objective": result.objective,
            "audited_objective": earned,
            "loss": None if earned is None or best is None else best - earned,
            "bound": result.bound,
            "gap": result.gap,
            "largest_difference_mw": differences[column] if column else 0.0,
            "largest_difference_in": column,
            "seconds": run.seconds,
            "broken_limits": result.broken_limits,
        }

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        return [self._row(run) for run in self.runs]

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each run. `loss` and the differences are against the reference."""
        import pandas as pd

        return pd.DataFrame([row | {"broken_limits": len(row["broken_limits"])} for row in self.rows])

    @property
    def warnings(self) -> list[str]:
        notes = [f"{run.label}: {note}" for run in self.runs for note in _result(run).notes]
        stopped = ["it was interrupted, so some runs are missing"] if self.interrupted else []
        return [*stopped, *notes, *self.case.reading_warnings]

    @property
    def tables(self) -> Tables:
        schedules = {schedule_name(row): _result(run).schedule for row, run in zip(self.rows, self.runs, strict=True)}
        return {"runs": self.table, **schedules}

    def _files_read(self) -> frozenset[Path]:
        return self.case.files_read

    def summary(self) -> dict[str, Any]:
        skipped = [{"formulation": it.formulation, "solver": it.solver, "reason": str(it.error)} for it in self.skipped]
        summary: dict[str, Any] = {"study": "comparison", "name": self.case.name, "currency": self.case.currency}
        summary |= {"runs": self.rows, "skipped": skipped, "reference": self.reference.label}
        summary |= {"agree": self.agrees, "disagreements": self.disagreements, "warnings": self.warnings}
        described = describe(self.case, _result(self.reference).scenario_columns)
        return summary | {"answer": comparison_answer(summary)} | described

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.runs)} runs, {'no disagreement' if self.agrees else 'SOLVERS DISAGREE'}>"


def compare(
    plant: Plant,
    formulations: Formulation | Sequence[Formulation] | None = None,
    solvers: str | Sequence[str] | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 20.0,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Solve a plant in each formulation and with each solver that applies. `time_limit` is in seconds, for each run.

    A formulation is `exact`, `piecewise`, `fixed`, or any function from a plant to a plant with the same parts. By
    default the exact one goes to every solver that can take it, and each other to the usual solver of its class.
    """
    case, names = plant.case(), [name.lower() for name in _listed(solvers)]
    check_options(Options(None, gap, time_limit))
    plan = list(_plan(plant, _named(formulations), names))
    done, interrupted = list[Run](), False
    try:
        for run, its_case in plan:
            if progress:
                progress(len(done), len(plan))
            done.append(run if run.error else _solved(run, its_case, Options(run.solver, gap, time_limit)))
    except KeyboardInterrupt:
        if not any(run.result for run in done):
            raise
        interrupted = True
    runs, skipped = [run for run in done if run.result], [run for run in done if not run.result]
    if not any(run.formulation == "exact" for run in runs):
        for run in reversed(skipped):
            if isinstance(run.error, InfeasibleError) and (run.formulation == "exact" or not runs):
                raise run.error
    if not runs:
        reasons = "\n".join(f"{run.label}: {run.error}" for run in skipped)
        applied = any(not isinstance(run.error, InputError | OutOfReach) for run in skipped)
        raise (SolverError if applied else InputError)(f"no run gave a schedule.\n{reasons}")
    return Comparison(case, runs, skipped, gap, interrupted)


def _named(given: Formulation | Sequence[Formulation] | None) -> dict[str, Formulation]:
    """Ours in their order, and then the user's. Each has a name of its own, also as a file's name."""
    listed = _listed(given) if isinstance(given, str) else [given] if callable(given) else list(given or ())
    named: dict[str, Formulation] = {}
    for formulation in (it.strip() if isinstance(it, str) else it for it in listed):
        if isinstance(formulation, str) and (paper := formulation.lower()) in PAPERS:
            advice = f"Run it on this plant with `hydromod backtest FILE --paper {paper}`"
            cause = f"{paper} is a paper's method, not a model of the head. {advice}, or hm.backtest(plant, paper=...)"
            raise InputError([Fault(("formulation",), cause)])
        name = name_of(formulation)
        while is_own(formulation) and named.get(name) is not formulation and name.lower() in map(str.lower, named):
            name = f"{name}_{len(named) + 1}"
        named[name] = formulation
    return {name: named[name] for name in (*FORMULATIONS, *named) if name in named}


def _plan(plant: Plant, formulations: dict[str, Formulation], solvers: list[str]) -> Iterator[tuple[Run, Case]]:
    case = plant.case()
    exact = problem_of(case).program  # bad input is raised here, and not taken for a solver's failure
    for formulation, function in (formulations or FORMULATIONS).items():
        try:
            if formulation != "exact" and not formulations and not is_nonlinear(case):
                raise InputError("it is the exact formulation, because no machine has a moving head, losses or a curve")
            its_case = formulated(plant, function)
            program = exact if formulation == "exact" else problem_of(its_case).program
        except InputError as error:
            if is_own(function):
                raise
            yield Run(formulation, "highs", error=error), case
            continue
        able, default = able_solvers(program), default_solver(program)
        usual = [default]
        if formulation == "exact":
            usual += ["ipopt", "scip", PONTRYAGIN] if default == "highs" and "ipopt" in able else ["scip", PONTRYAGIN]
        for solver in solvers or usual:
            reason = None
            if solver == PONTRYAGIN and formulation != "exact":
                reason = InputError("it solves the exact formulation only")
            elif solver in CLASSES and solver not in able:
                reason = InputError(f"it cannot solve a problem of class {program.problem_class}")
            yield Run(formulation, solver, error=reason), its_case


def _solved(run: Run, case: Case, options: Options) -> Run:
    if not (run.solver == PONTRYAGIN or (run.solver == "highs" and case.formulation != "piecewise")):
        import_module("hydromod.solvers.methods.nonlinear")  # loading a library is no part of a run's time
    began = perf_counter()
    try:
        if run.solver == PONTRYAGIN:
            result, _ = solve_by_shooting(case, options.time_limit_s)
        else:
            result = solve_case(case, options, with_bound=True)
    except HydromodError as error:
        if isinstance(error, InputError) and run.solver not in CLASSES:
            raise  # such as a solver that does not exist
        return Run(run.formulation, run.solver, error=error, seconds=perf_counter() - began)
    return Run(run.formulation, run.solver, result, seconds=perf_counter() - began)


def _result(run: Run) -> Result:
    assert run.result is not None
    return run.result


def _listed(names: str | Sequence[str] | None) -> list[str]:
    names = names.split(",") if isinstance(names, str) else names or []
    return list(dict.fromkeys(str(name).strip() for name in names))
