"""The study beside the paper's figures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hydromod.errors import InputError
from hydromod.formulations.jurasz2018 import pages, published
from hydromod.formulations.jurasz2018.forecasts import mape_percent
from hydromod.formulations.jurasz2018.simulator import variation_percent
from hydromod.formulations.jurasz2018.sources import synthetic_wind
from hydromod.formulations.jurasz2018.study import Study, run_study
from hydromod.formulations.own_plant import plant_first
from hydromod.formulations.reproduction import Figure, Headline, Reproduction, keeps_its_inputs, unpublished
from hydromod.plant import Plant
from hydromod.report import number

_READINGS = (
    "The first day has no promise, and a step with no promise has no error. "
    "Intraday variation is the mean over the days of each day's standard deviation over its mean.",
    "α and β are those of equation 4. The paper's table 2 seems to have the two exchanged.",
)

_PAPERS_POINT = "The paper's point (54 MWh, α 0.1, β 1)"
_figure = partial(Figure, comparable=False)


@plant_first
@keeps_its_inputs
def reproduce(study: Study | None = None, *, plant: Plant | None = None) -> Reproduction:
    """A study beside what the paper prints. By default it is the paper's, on three years of synthetic wind.

    With a plant, first or as `plant=`, it is that plant's wind, machines and store.
    """
    if plant is not None:
        if study is not None:
            raise InputError("give a study or a plant, not both")
        study = run_study(plant)
    study = study or run_study(synthetic_wind())
    point = list(_papers_point(study))
    figures = [*point, *_best(study), *_wind(study), *_correlations(study)]
    tables = {
        "best": study.best,
        "ties": study.ties.reset_index(),
        "refined": study.refined,
        "held_out": study.held_out,
        "errors": study.errors.reset_index(),
        "correlations": study.correlations.reset_index(names="parameter"),
    }
    given = {name: table for name, table in tables.items() if table is not None}
    return Reproduction(
        published.PAPER,
        figures if study.has_papers_machines else unpublished(figures),
        notes=[note for note in (study.wind.source, _machines(study), *_READINGS) if note],
        sections=pages.sections(study),
        tables={**given, "configurations": study.scores},
        details={
            "days": study.wind.days,
            "configurations": len(study.scores),
            "max_rejected_percent": study.max_rejected_percent,
            **{name: table.to_dict("records") for name, table in given.items()},
        },
        answer=_answer(study, point),
        warnings=study.warnings,
        headline=_headline(study, point),
    )


def _machines(study: Study) -> str:
    station = study.station
    return (
        f"The pump has {station.pump_mw:g} MW at an efficiency of {station.pump_efficiency:g}, and the turbine "
        f"{station.turbine_mw:g} MW at {station.turbine_efficiency:g}. The store starts {station.initial_share:.0%} "
        f"full.{'' if station.model_fields_set else ' These are the defaults, for the plant of the paper.'}"
    )


def _answer(study: Study, point: list[Figure]) -> str:
    row = pages.featured(study)
    choice = "the best point" if row["meets_limit"] else "no point meets the limit on rejection. The nearest"
    answer = (
        f"Over {study.wind.days:,} days with a store of {number(row['size_mwh'])} MWh, {choice} on the grid is "
        f"α = {row['alpha']:g}, β = {row['beta']:g}. It misses its promises by {row['mape_percent']:.2f}% on average "
        f"and rejects {row['rejected_percent']:.2f}% of the wind."
    )
    if (tied := study.ties["tied_pairs"].get(row["size_mwh"], 1)) > 1:
        least, greatest = study.ties.loc[row["size_mwh"], ["least_alpha", "greatest_alpha"]]
        answer += f" {tied} pairs, with α from {least:g} to {greatest:g}, tie at that MAPE."
    if point:
        mape, hourly, _ = (f"{number(it.computed, 3)}% (published: {it.published:g}%)" for it in point)
        answer += f" The paper's own pair, α = 0.1 and β = 1, has a MAPE of {mape} and an hourly variation of {hourly}."
    return answer


def _headline(study: Study, point: list[Figure]) -> Headline:
    size_mwh = pages.featured(study)["size_mwh"]
    subject = _PAPERS_POINT if point else f"{size_mwh:g} MWh"
    names = {label: f"{subject}: {label}" for label in ("MAPE", "Hourly variation", "Intraday variation")}
    if point:
        return Headline(subject, names)
    wind = {f"The wind's {it} variation": f"Wind: {it} variation" for it in ("hourly", "intraday")}
    return Headline(f"The best point for {subject}", names | wind)


def _papers_point(study: Study) -> Iterator[Figure]:
    scores, size = study.papers_points.set_index("size_mwh"), published.FEATURED_MWH
    if study.has_papers_machines and size in scores.index:
        for column, value in zip(published.TABLE_1_COLUMNS[2:], published.TABLE_1[size][2:], strict=True):
            yield _labelled(_PAPERS_POINT, column, value, scores.at[size, column])


def _best(study: Study) -> Iterator[Figure]:
    best = study.best.set_index("size_mwh")
    for size in sorted({21.6, 54.0, 172.8, pages.featured(study)["size_mwh"]} & set(best.index)):
        printed = published.TABLE_1.get(size, [None] * len(published.TABLE_1_COLUMNS))
        for column, value in zip(published.TABLE_1_COLUMNS, printed, strict=True):
            yield _labelled(f"{size:g} MWh", column, value, round(best.at[size, column], 6))
    if 21.6 in best.index:
        for column, value in zip(published.TABLE_3_COLUMNS, published.TABLE_3[21.6], strict=True):
            yield _labelled("21.6 MWh, shortfall", column, value, study.errors.at[21.6, column])
    for limit, count in published.PASSING.items():
        same_grid = len(study.scores) == 1815
        name, note = f"Configurations that reject at most {limit:g}%", f"of {len(study.scores):,}"
        yield _figure(name, count if same_grid else None, study.passing(limit), note=note)


def _labelled(subject: str, column: str, printed: float | None, computed: float) -> Figure:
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
