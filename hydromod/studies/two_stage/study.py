"""Bids, reserve offers and sizes chosen before the future is known, and what knowing its spread is worth."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hydromod.core import Case
from hydromod.core.sizing import Size
from hydromod.data.values import Forecast
from hydromod.errors import InputError
from hydromod.model.audit import common_columns
from hydromod.model.recourse import Decisions
from hydromod.model.result import Result
from hydromod.model.solve import solve_case
from hydromod.plant import Plant
from hydromod.plant.formulation import Formulation
from hydromod.report.pages.two_stage import two_stage_answer
from hydromod.solvers.gap import ROUNDING
from hydromod.spec import Array
from hydromod.studies.forecasting.sampling import Sampler, Sampling, require_count, series_of
from hydromod.studies.forecasting.scenarios import case_of, scenario_case
from hydromod.studies.runs import distribution
from hydromod.studies.runs.batches import solver_options
from hydromod.studies.runs.executors import Executor, choose_executor
from hydromod.studies.runs.formulating import formulated_case
from hydromod.studies.study import Study, plant_facts
from hydromod.studies.two_stage.known import at_the_gate, for_sizing
from hydromod.studies.two_stage.plans import EachAlone, bidders, free_sides

_NOTHING_TO_DECIDE = (
    "nothing is decided in advance. Give a market bid_mw: optimise, a limit a size, or add a reserve_market"
)


class TwoStage(Study):
    """Decisions common to all scenarios. Each scenario is then operated knowing its whole future."""

    kind = "two_stage"

    @property
    def objective(self) -> float:
        return self._facts["objective"]

    @property
    def vss(self) -> float | None:
        """The value of the stochastic solution: its gain over the mean-value plan. None if that plan can fail."""
        return self._facts["vss"]

    @property
    def evpi(self) -> float | None:
        """The expected value of perfect information: what deciding with each future known would add."""
        return self._facts["evpi"]

    @property
    def sizes(self) -> dict[str, float]:
        return dict(self._facts["sizes"])

    @property
    def bids(self) -> pd.DataFrame:
        """The bids, curves' points and reserve offers, by step."""
        return self._tables["bids"]

    @property
    def bid_curves(self) -> pd.DataFrame:
        """One row for each market, step and price point, with its `bid_mw`."""
        if "bid_curves" not in self._tables:
            raise InputError("no market has a bid_curve")
        return self._tables["bid_curves"]

    @property
    def outcomes(self) -> pd.DataFrame:
        """Each scenario's probability, and its objective under each way of deciding."""
        return self._tables["outcomes"]

    @property
    def scenario_schedules(self) -> pd.DataFrame:
        return self._tables["scenario_schedules"]

    def answer(self) -> str:
        return two_stage_answer(self._facts)


def two_stage(
    plant: Plant,
    scenarios: int | None = None,
    *,
    reduce_to: int | None = None,
    sampling: Sampling | None = None,
    fresh: int = 0,
    jobs: int = 1,
    scheduler: str | Executor | None = None,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    formulation: Formulation = "exact",
) -> TwoStage:
    """Choose the plant's bids, reserve offers and sizes over `scenarios` (50) drawn futures, or over its own.

    The choice is set beside the plan for the scenarios' mean and beside perfect information. With `fresh`, both plans
    are also tried on that many new samples. `time_limit` is for each solve, and `jobs` share all but the first.

    Orders use the forecast that is known at their gate. Sizes use any actual series, unless scenarios are asked for.
    """
    given, options = case_of(plant), solver_options(solver, gap, time_limit)
    asks_for_draws = scenarios is not None or reduce_to is not None or bool(fresh)
    known = for_sizing(given, asks_for_draws) if given.is_sized else at_the_gate(given)
    sampler, solve_each = Sampler(known, sampling), EachAlone(options, choose_executor(jobs, scheduler))
    require_count("fresh", fresh, least=0)
    if not common_columns(given):
        raise InputError(_NOTHING_TO_DECIDE)
    if fresh and not sampler.drawn:
        raise InputError("fresh samples need errors to draw: a farm's sd_mw or quantiles_mw, or a market's sd_price")
    fresh = fresh and sampler.count(fresh, 0, "fresh")
    is_certain = not sampler.drawn and sampler.given == 1 and scenarios is None and reduce_to is None
    case = formulated_case(known if is_certain else scenario_case(sampler, scenarios, reduce_to), formulation)
    result = solve_case(case, options, with_bound=True)
    futures = [case.scenario(number) for number in range(len(case.risk.weights))]
    outcomes = {"stochastic": np.array(result.audit.outcomes)}
    mean_plan: Decisions | None
    if len(futures) == 1:
        mean_plan, mean_sizes = result.decisions, result.sizes
        outcomes |= dict.fromkeys(("perfect_information", "mean_value"), outcomes["stochastic"])
    else:
        mean_plan, mean_sizes = solve_each.mean_value_plan(case)
        outcomes["perfect_information"] = solve_each(futures, "with perfect information")
        outcomes["mean_value"] = solve_each(futures, "under the mean-value plan", mean_plan, flat=True)

    facts = plant_facts(case) | _values(result, outcomes) | {"sizes": result.sizes, "mean_value_sizes": mean_sizes}
    facts |= {"sampling": sampler.facts()}
    if fresh:
        first = sampler.given * 10**9  # far beyond any sample that the plan has seen
        new = [formulated_case(each, formulation) for each in sampler.cases(range(first, first + fresh))]
        ours = solve_each(new, "on fresh samples", result.decisions)
        theirs = solve_each(new, "on fresh samples under the mean-value plan", mean_plan, flat=True)
        facts["fresh"] = _tried(result, sampler.weights(fresh), ours, theirs)
    audit = result.audit.summary()
    if solve_each.failures:
        audit |= {"passed": False, "failures": audit["failures"] + solve_each.failures}
    warnings = [*result.warnings, *solve_each.warnings, *sampler.warnings]
    warnings += [*_doubts(known, result), *given.reading_warnings]
    if reduce_to is not None and not fresh:
        warnings.append("reduced scenarios spread less than those they stand for, which overstates the objective")
    tables = _tables(result, outcomes)
    facts["bids"] = {name: column.tolist() for name, column in tables["bids"].items()}
    return TwoStage(facts | {"audit": audit, "warnings": list(dict.fromkeys(warnings))}, tables, given.files_read)


def _difference(high: float, low: float, baseline: float) -> float:
    return 0.0 if abs(high - low) <= 1e-9 * abs(high - baseline) + ROUNDING * abs(high) else high - low


def _values(result: Result, outcomes: dict[str, Array]) -> dict[str, Any]:
    risk = result.case.risk
    perfect, mean = (risk.value(outcomes[name].tolist()) for name in ("perfect_information", "mean_value"))
    copied = ("status", "objective", "profit", "problem_class", "solver", "bound", "gap")
    facts = {key: getattr(result, key) for key in copied}
    facts |= {"formulation": result.case.formulation_name, "terms": result.terms, "scenarios": len(risk.weights)}
    facts |= {"mean": float(np.dot(risk.weights, outcomes["stochastic"]))}
    facts |= {"cvar": None if risk.cvar_level is None else risk.cvar(result.audit.outcomes)}
    facts |= {"cvar_level": risk.cvar_level, "cvar_weight": risk.cvar_weight}
    facts |= {"perfect_information_objective": perfect, "mean_value_objective": mean}
    facts["vss"] = _difference(result.objective, mean, result.audit.baseline)
    return facts | {"evpi": _difference(perfect, result.objective, result.audit.baseline)}


def _tried(result: Result, weights: Array, ours: Array, theirs: Array) -> dict[str, Any]:
    risk = result.case.risk.model_copy(update={"probabilities": tuple(weights.tolist())})
    objective, mean_value = risk.value(ours.tolist()), risk.value(theirs.tolist())
    facts = {"samples": len(weights), "objective": objective, "mean_value_objective": mean_value}
    facts |= {"vss": _difference(objective, mean_value, result.audit.baseline), "unsolved": int(np.isnan(ours).sum())}
    error = None if risk.cvar_weight else distribution.standard_error(ours - theirs, weights)
    return facts | {"vss_standard_error": error}


def _doubts(given: Case, result: Result) -> Iterator[str]:
    """Decisions that the inputs, and not the money, have settled."""
    case = result.case
    for market in bidders(case):
        if (free := free_sides(case, market)).all():
            yield f"{market.name}: imbalances cost nothing, so any bid is as good. Give its surplus and deficit prices"
        elif one_sided := int((free[0] != free[1]).sum()):
            steps = f"in {one_sided:,} of {case.time.steps:,} steps"
            yield f"{market.name}: {steps} one side of the imbalance is free in every scenario, so the bid leans on it"
    hindsight = [
        ".".join(map(str, place))
        for place, series in series_of(given).items()
        if isinstance(series, Forecast) and series.expected is series.actual
    ]
    if hindsight and not given.is_sized:
        yield f"with no forecast, these actual values are taken as known in advance: {', '.join(hindsight[:6])}"
    for path, chosen in result.sizes.items():
        part, _, field = path.rpartition(".")
        size = getattr(case.parts[part], field, None)
        if isinstance(size, Size) and size.min < size.max <= chosen * (1 + 1e-9):
            yield f"{path}: the size is at its max of {size.max:g}, and a larger one may earn more"


def _tables(result: Result, outcomes: dict[str, Array]) -> dict[str, pd.DataFrame]:
    case, schedules = result.case, result.scenario_schedules
    weights, names, first = np.array(case.risk.weights), list(result.columns), schedules.loc[0]
    cells = schedules.to_numpy().reshape(len(weights), case.time.steps, -1).transpose(2, 1, 0).reshape(-1, len(weights))
    statistics = distribution.statistics(cells.copy(), weights, distribution.QUANTILES)
    tables = {
        "bids": first[[name for name in common_columns(case) if name not in result.sizes]],
        "outcomes": pd.DataFrame({"probability": weights, **outcomes}).rename_axis("scenario"),
        "envelope": distribution.envelope_table([statistics], names, case.time, distribution.QUANTILES),
        "scenario_schedules": schedules,
    }
    curves = {}
    for market in bidders(case):
        if curve := market.curve:
            points = first[[f"{market.name}.{column}" for column in curve.columns]]
            curves[market.name] = points.set_axis(pd.Index(curve.prices, name="price"), axis=1).stack()
    if curves:
        tables["bid_curves"] = pd.concat(curves, names=["market"]).to_frame("bid_mw")
    return tables
