from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from hydromod.cli import options, own_code
from hydromod.cli.options import option
from hydromod.cli.output import table, warning_lines

if TYPE_CHECKING:
    import pandas as pd

    from hydromod.studies.forecasting.scoring import Scores

HORIZONS_SHOWN = 8


def forecast(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file with time stamps.")],
    column: Annotated[str | None, option("NAME", "Its column, if it has several.")] = None,
    zone: Annotated[str | None, option("ZONE", "The time zone of stamps that have no offset.")] = None,
    forecasters: Annotated[
        list[str] | None,
        typer.Option(
            "--forecaster",
            metavar="NAME",
            help="persistence, yesterday, blend[:DAYS], arima[:DAYS], regression or weather. May be repeated. "
            "Absent: the first three.",
        ),
    ] = None,
    horizon: Annotated[str, option("DURATION", "How far ahead to forecast.")] = "24h",
    cases: Annotated[int | None, option("N", "At how many moments. Absent: 2000, or 100 with arima.")] = None,
    bayon: Annotated[bool, typer.Option("--bayon", help="Add the three tests of Bayón and others 2016.")] = False,
    *,
    output: options.Output,
) -> None:
    """Score forecasters on a series of wind or prices, by how far ahead they look.

    \b
    Example:
      hydromod forecast wind.csv --forecaster persistence --forecaster arima --bayon --out out
    """
    from hydromod.data.reading import read_series
    from hydromod.report.progress import progress
    from hydromod.studies.forecasting.scoring import DEFAULT_FORECASTERS, score_forecasters

    series = read_series(file, column, zone=zone).to_pandas()
    output.begin()
    with progress("Forecasting") as bar:
        chosen = [own_code.instance(name, "Forecaster") for name in forecasters or DEFAULT_FORECASTERS]
        scores = score_forecasters(series, chosen, horizon=horizon, cases=cases, bayon=bayon, progress=bar.show)
    output.save(scores)
    output.show(scores, _account(scores))
    if scores.interrupted:
        raise KeyboardInterrupt


def _account(scores: "Scores") -> Iterator[str]:
    def rows(frame: "pd.DataFrame", *columns: str) -> list[list[object]]:
        return frame[list(columns)].astype(object).to_numpy().tolist()

    names = list(scores.overall["forecaster"])
    mae = scores.by_horizon.pivot(index="hours_ahead", columns="forecaster", values="mae")[names]
    last = len(mae) - 1
    shown = mae.iloc[sorted({round(last * (place / (HORIZONS_SHOWN - 1)) ** 2) for place in range(HORIZONS_SHOWN)})]
    yield from (scores.answer, "", f"Mean absolute error of {scores.name}")
    yield from table(shown.reset_index().to_numpy().tolist(), ("Hours ahead", *names), digits=4)
    yield ""
    overall = rows(scores.overall, "forecaster", "mae", "rmse", "bias", "mape_percent")
    yield from table(overall, ("Forecaster", "MAE", "RMSE", "Bias", "MAPE (%)"), digits=4)
    if scores.bayon is not None:
        yield from ("", "The tests of Bayón and others 2016. Theirs are for ARIMA at one buoy, and not comparable.")
        tests = rows(scores.bayon, "test", "forecaster", "cases", "mape_percent", "published_mape_percent")
        yield from table(tests, ("Test", "Forecaster", "Cases", "MAPE (%)", "Theirs (%)"), digits=4)
    yield from warning_lines(scores.warnings)
