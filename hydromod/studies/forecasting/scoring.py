"""How well forecasters continue a series: their error by horizon, and the three tests of Bayón and others 2016."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from hydromod.errors import InputError
from hydromod.operation.forecasts.by_name import forecaster
from hydromod.operation.forecasts.forecasters import Arima, Forecaster
from hydromod.report import number, plain
from hydromod.report.run import Reported
from hydromod.report.text import visible
from hydromod.spec import Array, brief, format_duration, parse_duration
from hydromod.studies.forecasting.trials import BAYON_TESTS, HOUR, Trial, bayon_trials, evenly_stepped, horizon_trials

DEFAULT_FORECASTERS = ("persistence", "yesterday", "blend")
CASES, CASES_WITH_ARIMA = 2000, 100
_BY_HORIZON = "horizon"
Outcomes = list[tuple[Trial, dict[str, Array]]]  # each trial with every forecaster's answer


def errors(forecast: Array, actual: Array) -> dict[str, float]:
    """The error measures over all measured values. MAPE has no term for an actual of 0, so `zeros` counts those."""
    measured = ~np.isnan(actual)
    error, actual = (forecast - actual)[measured], actual[measured]

    def mean(values: Array) -> float:
        return float(values.mean()) if values.size else np.nan

    return {
        "mae": mean(abs(error)),
        "rmse": mean(error**2) ** 0.5,
        "bias": mean(error),
        "mape_percent": 100 * mean(abs(error[actual != 0] / actual[actual != 0])),
        "zeros": int((actual == 0).sum()),
    }


@dataclass(frozen=True)
class Scores(Reported):
    """Errors are forecast less actual, in the series' own unit."""

    name: str
    overall: pd.DataFrame
    """One row for each forecaster, over every horizon."""
    by_horizon: pd.DataFrame
    bayon: pd.DataFrame | None
    warnings: Sequence[str] = ()
    interrupted: bool = False

    @property
    def answer(self) -> str:
        best = self.overall.loc[self.overall["mae"].idxmin()]
        reach = f"Up to {number(self.by_horizon['hours_ahead'].max())} h ahead, in {best['cases']:,} cases"
        verb = "has the least" if len(self.overall) > 1 else "has this"
        return f"{reach}, {best['forecaster']} {verb} mean absolute error: {number(best['mae'])}."

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"overall": self.overall, "by_horizon": self.by_horizon, "bayon": self.bayon}
        return {name: table for name, table in tables.items() if table is not None}

    def summary(self) -> dict[str, Any]:
        tables = {name: table.to_dict("records") for name, table in self.tables.items()}
        texts = {"study": "forecast", "series": self.name, "answer": self.answer, "warnings": self.warnings}
        return plain({**texts, "interrupted": self.interrupted, **tables})

    def __repr__(self) -> str:
        return visible(f"<Scores: {self.answer}>")


def score_forecasters(
    series: pd.Series,
    forecasters: Sequence[str | Forecaster] | Mapping[str, str | Forecaster] = DEFAULT_FORECASTERS,
    *,
    horizon: str | timedelta = "24h",
    cases: int | None = None,
    bayon: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Scores:
    """Try every forecaster at the same `cases` moments of a stamped series, on what was known at each.

    `bayon` adds the three tests of Bayón and others 2016, on the days of the series' own clock. `progress` is told
    how many cases are done, of how many. After Ctrl-C the scores are those of the cases that were finished.
    """
    models = _named(forecasters)
    series, step = evenly_stepped(series)
    if cases is None:
        cases = CASES_WITH_ARIMA if any(isinstance(model, Arima) for model in models.values()) else CASES
    if isinstance(cases, bool) or not isinstance(cases, int) or cases < 1:
        raise InputError(f"cases should be a whole number of at least 1, not {brief(cases)}")
    trials = {_BY_HORIZON: horizon_trials(series, step, _steps(horizon, step), cases)}
    if bayon:
        trials |= bayon_trials(series, step)
    done, interrupted = _run(trials, models, progress)

    overall, by_horizon = [], []
    for name in models:
        forecast, actual = _stacked(done[_BY_HORIZON], name)
        overall.append({"forecaster": name, "cases": len(actual), **errors(forecast, actual)})
        for ahead in range(actual.shape[1]):
            place = {"forecaster": name, "hours_ahead": (ahead + 1) * step / HOUR}
            by_horizon.append(place | errors(forecast[:, ahead], actual[:, ahead]))
    if np.isnan(actual).all():
        raise InputError("the series has too many gaps: no forecast has a measured value to be scored against")

    warnings = ["Stopped early: these are the scores of the cases that were finished."] if interrupted else []
    if gaps := int(series.isna().sum()):
        warnings.append(f"Steps with no value: {gaps:,} of {len(series):,}. They are not scored.")
    warnings += [f"The series holds no case for test {test}." for test in trials if not trials[test]]
    tests = pd.DataFrame(_bayon_rows(done, list(models))) if bayon else None
    name = "the series" if series.name is None else str(series.name)
    return Scores(name, pd.DataFrame(overall), pd.DataFrame(by_horizon), tests, warnings, interrupted)


def _named(choices: Sequence[str | Forecaster] | Mapping[str, str | Forecaster]) -> dict[str, Forecaster]:
    if isinstance(choices, Mapping):
        pairs = [(str(name), forecaster(choice)) for name, choice in choices.items()]
    else:
        listed = [choices] if isinstance(choices, str | Forecaster) else choices
        pairs = [(one if isinstance(one, str) else forecaster(one).label, forecaster(one)) for one in listed]
    if not pairs:
        raise InputError("name at least one forecaster")
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"two forecasters have one name, among {', '.join(name for name, _ in pairs)}")
    return dict(pairs)


def _steps(horizon: str | timedelta, step: timedelta) -> int:
    try:
        steps, rest = divmod(parse_duration(horizon), step)
    except ValueError as error:
        raise InputError(f"the horizon {error}") from None
    if rest or not steps:
        raise InputError(f"the horizon should be one or more whole steps of {format_duration(step)}, not {horizon}")
    return steps


def _run(
    trials: Mapping[str, list[Trial]], models: Mapping[str, Forecaster], progress: Callable[[int, int], None] | None
) -> tuple[dict[str, Outcomes], bool]:
    """The outcomes of each test, and whether Ctrl-C cut them short."""
    queue = [(test, trial) for test, listed in trials.items() for trial in listed]
    done: dict[str, Outcomes] = {test: [] for test in trials}
    try:
        for count, (test, trial) in enumerate(queue, 1):
            asked = trial.history, len(trial.actual), trial.steps_per_day
            answers = {name: model.on_the_clock(trial.start, trial.zone)(*asked) for name, model in models.items()}
            done[test].append((trial, answers))
            if progress:
                progress(count, len(queue))
    except KeyboardInterrupt:
        if not done[_BY_HORIZON]:
            raise
        return done, True
    return done, False


def _stacked(outcomes: Outcomes, name: str) -> tuple[Array, Array]:
    """One forecaster's answers and the actual values, with a row for each case."""
    return np.array([answers[name] for _, answers in outcomes]), np.array([trial.actual for trial, _ in outcomes])


def _bayon_rows(done: Mapping[str, Outcomes], names: list[str]) -> list[dict[str, Any]]:
    rows = []
    for test, (task, _, published) in BAYON_TESTS.items():
        for name in names:
            found = errors(*_stacked(done[test], name))
            row = {"test": test, "task": task, "forecaster": name, "cases": len(done[test])}
            row |= {measure: found[measure] for measure in ("mae", "mape_percent", "zeros")}
            rows.append(row | {"published_mape_percent": published})
    return rows
