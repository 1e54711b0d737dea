"""The study beside the paper's figures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hydromod.formulations.jurasz2018 import pages, published
from hydromod.formulations.jurasz2018.forecasts import mape_percent
from hydromod.formulations.jurasz2018.simulator import variation_percent
from hydromod.formulations.jurasz2018.sources import synthetic_wind
from hydromod.formulations.jurasz2018.study import Study, run_study
from hydromod.formulations.reproduction import Figure, Reproduction
from hydromod.report import number

_READINGS = (
    "The paper's wind and forecasts are not published, so its figures stand beside these only for orientation.",
    "The first day has no promise, and a step with no promise has no error. "
    "Intraday variation is the mean over the days of each day's standard deviation over its mean.",
    "α and β are those of equation 4. The paper's table 2 seems to have the two exchanged.",
)

_figure = partial(Figure, comparable=False)


def reproduce(study: Study | None = None) -> Reproduction:
    """A study, by default the paper's on three years of synthetic wind, beside what the paper prints."""
    study = study or run_study(synthetic_wind())
    tables = {
        "best": study.best,
        "refined": study.refined,
        "held_out": study.held_out,
        "errors": study.errors.reset_index(),
        "correlations": study.correlations.reset_index(names="parameter"),
    }
    given = {name: table for name, table in tables.items() if table is not None}
    return Reproduction(
        published.PAPER,
        [*_headline(study), *_wind(study), *_correlations(study)],
        notes=[note for note in (study.wind.source, _machines(study), *_READINGS) if note],
        sections=pages.sections(study),
        tables={**given, "configurations": study.scores},
        details={
            "days": study.wind.days,
            "configurations": len(study.scores),
            "max_rejected_percent": study.max_rejected_percent,
            **{name: table.to_dict("records") for name, table in given.items()},
        },
        answer=_answer(study),
        warnings=study.warnings,
    )


def _machines(study: Study) -> str:
    station = study.station
    return (
        f"The pump has {station.pump_mw:g} MW at an efficiency of {station.pump_efficiency:g}, and the turbine "
        f"{station.turbine_mw:g} MW at {station.turbine_efficiency:g}. The store starts {station.initial_share:.0%} "
        f"full.{'' if station.model_fields_set else ' These are the defaults, for the plant of the paper.'}"
    )


def _answer(study: Study) -> str:
    row = pages.featured(study)
    choice = "the best point" if row["meets_limit"] else "no point meets the limit on rejection. The nearest"
    return (
        f"Over {study.wind.days:,} days with a store of {number(row['size_mwh'])} MWh, {choice} on the grid is "
        f"α = {row['alpha']:g}, β = {row['beta']:g}. It misses its promises by {row['mape_percent']:.2f}% on average "
        f"and rejects {row['rejected_percent']:.2f}% of the wind."
    )


def _headline(study: Study) -> Iterator[Figure]:
    best = study.best.set_index("size_mwh").round(6)
    for size in (21.6, 54.0, 172.8):
        if size in best.index:
            for column, value in zip(published.TABLE_1_COLUMNS, published.TABLE_1[size], strict=True):
                yield _labelled(f"{size:g} MWh", column, value, best.at[size, column])
    if 21.6 in best.index:
        for column, value in zip(published.TABLE_3_COLUMNS, published.TABLE_3[21.6], strict=True):
            yield _labelled("21.6 MWh, shortfall", column, value, study.errors.at[21.6, column])
    for limit, count in published.PASSING.items():
        note = "" if len(study.scores) == 1815 else f"of {len(study.scores):,}; the paper has 1,815"
        yield _figure(f"Configurations that reject at most {limit:g}%", count, study.passing(limit), note=note)


def _labelled(subject: str, column: str, printed: float, computed: float) -> Figure:
    name, _, unit = pages.HEADERS[column].removesuffix(")").partition(" (")
    return _figure(f"{subject}: {name}", printed, _defined(computed), unit=unit)


def _wind(study: Study) -> Iterator[Figure]:
    actual, forecast = study.wind.actual_mw, study.wind.forecast_mw
    hourly, intraday = variation_percent(actual)
    yield _figure("Wind: mean", published.MEAN_WIND_MW, float(actual.mean()), unit="MW")
    yield _figure("Wind: hourly variation", published.WIND_HOURLY_CV_PERCENT, hourly, unit="%")
    yield _figure("Wind: intraday variation", published.WIND_INTRADAY_CV_PERCENT, intraday, unit="%")
    yield _figure("Forecast: MAPE", published.FORECAST_MAPE_PERCENT, mape_percent(actual, forecast), unit="%")
    yield _figure("Forecast: mean error", published.FORECAST_ERROR_MW, float(abs(forecast - actual).mean()), unit="MW")


def _correlations(study: Study) -> Iterator[Figure]:
    table = study.correlations
    for parameter, name in (("alpha", "α"), ("beta", "β"), ("size_mwh", "size")):
        pairs = zip(("MAPE", "rejection"), published.TABLE_2[parameter], table.loc[parameter], strict=True)
        for outcome, printed, computed in pairs:
            yield _figure(f"Correlation of {name} and {outcome}", printed, _defined(computed))
    between = _defined(table.at["mape_percent", "rejected_percent"])
    yield _figure("Correlation of MAPE and rejection", published.MAPE_AGAINST_REJECTED, between)


def _defined(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
