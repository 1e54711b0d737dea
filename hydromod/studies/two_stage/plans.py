"""The plans that a two-stage study compares: its own, the one for the mean, and those with foresight."""

from collections.abc import Sequence
from contextlib import closing
from typing import cast

import numpy as np

from hydromod import solvers
from hydromod.components import Market
from hydromod.core import Case
from hydromod.data.track import Mask
from hydromod.data.values import Forecast, Scenarios
from hydromod.errors import HydromodError
from hydromod.model.recourse import Decisions, decided
from hydromod.model.solve import solve_case
from hydromod.report.progress import progress
from hydromod.solvers.program import Options
from hydromod.spec import Array
from hydromod.studies.runs.batches import batches
from hydromod.studies.runs.executors import Executor


class EachAlone:
    """Solves futures one by one, and gathers what went wrong."""

    def __init__(self, options: Options, executor: Executor) -> None:
        self.options, self.executor = options, executor
        self.warnings: list[str] = []
        self.failures: list[str] = []

    def mean_value_plan(self, case: Case) -> tuple[Decisions | None, dict[str, float]]:
        def mean(series: Array | Scenarios | Forecast, _: object) -> Array:
            series = series.expected if isinstance(series, Forecast) else series
            return np.average(series.scenarios, 0, case.risk.weights) if isinstance(series, Scenarios) else series

        average = _without_curves(case.map_series(mean).scenario(0))
        try:
            result = solve_case(average, self.options)
        except HydromodError as error:
            self.warnings.append(f"there is no mean-value plan: {error}")
            return None, {}
        return result.decisions, result.sizes

    def __call__(self, futures: Sequence[Case], how: str, *held: Decisions | None, flat: bool = False) -> Array:
        """Each future's objective, with any decisions `held`. NaN where there is none."""
        objectives, options, causes = np.full(len(futures), np.nan), self.options, dict[int, str]()
        if held and held[0] is None:
            return objectives

        def job(item: tuple[range, Sequence[Case]]) -> list[tuple[float, str, list[str]]]:
            session, found = solvers.Session(), []
            for case in item[1]:
                case = _without_curves(case) if flat else case
                try:
                    result = solve_case(decided(case, held[0] or {}) if held else case, options, session)
                    found.append((result.objective, result.status, result.audit.failures[:1]))
                except HydromodError as error:
                    found.append((np.nan, str(error), []))
            return found

        items = ((numbers, futures[numbers.start : numbers.stop]) for numbers in batches(futures[0], len(futures)))
        with progress(f"Solving {how}", len(futures)) as bar, closing(self.executor.run(job, items)) as done:
            for (numbers, _), found in done:
                for number, (objective, status, failures) in zip(numbers, found, strict=True):
                    objectives[number] = objective
                    self.failures += [f"scenario {number} {how}: {failure}" for failure in failures]
                    if np.isnan(objective):
                        causes[number] = status
                    elif status != "optimal":
                        self.warnings.append(f"the values {how} are not proved optimal")
                bar.advance(len(numbers))
        if causes:
            first = min(causes)
            count = f"{len(causes):,} of {len(futures):,} futures have no schedule {how}"
            self.warnings.append(f"{count}, such as number {first}: {causes[first]}")
        return objectives


def bidders(case: Case) -> list[Market]:
    return [part for part in case.components.values() if isinstance(part, Market) and isinstance(part.bid_mw, str)]


def _without_curves(case: Case) -> Case:
    """A plan for one price has one quantity."""
    return case.with_parts(*(market.with_fields(bid_curve=None) for market in bidders(case)))


def free_sides(case: Case, market: Market) -> Mask:
    """By side and step: whether a surplus, and whether a deficit, is settled at the price in every scenario."""
    versions = [(cast(Market, future.parts[market.name]), future) for future in case.futures]
    is_free = np.all([np.array(it.planned_imbalance_prices(future)) == it.price for it, future in versions], axis=0)
    return is_free & (not market.imbalance_slope_per_mw)
