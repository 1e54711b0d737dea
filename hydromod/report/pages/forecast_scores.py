"""The page of forecasters' scores."""

import pandas as pd

from hydromod.report import Chart, KeyFigure, Page, Section, Table, charts
from hydromod.report.pages import Summary, Tables

_HEADERS = {
    "forecaster": "Forecaster",
    "test": "Test",
    "task": "Forecasts",
    "cases": "Cases",
    "hours_ahead": "Hours ahead",
    "mae": "MAE",
    "rmse": "RMSE",
    "bias": "Bias",
    "mape_percent": "MAPE (%)",
    "zeros": "Zeros",
    "published_mape_percent": "Paper's MAPE (%)",
}


def scores_page(summary: Summary, tables: Tables) -> Page:
    def chart(measure: str, title: str) -> Chart:
        groups = tables["by_horizon"].groupby("forecaster", sort=False)
        lines = {name: (rows["hours_ahead"], rows[measure]) for name, rows in groups}
        return charts.xy(title, "Hours ahead", f"{_HEADERS[measure]} of {summary['series']}", lines)

    def table(frame: pd.DataFrame, note: str) -> Table:
        return Table(frame.rename(columns=_HEADERS), note=note)

    overall = table(tables["overall"], "Bias is forecast less actual. MAPE leaves out the actual values that are zero.")
    plots = chart("mae", "Mean absolute error"), chart("rmse", "Root mean square error")
    sections = [Section("Error by horizon", *plots, overall)]
    if "bayon" in tables:
        note = "The paper's figures are for ARIMA on the wind speed at one buoy, so they are not comparable."
        sections.append(Section("The tests of Bayón and others 2016", table(tables["bayon"], note)))
    figures = [KeyFigure(row["forecaster"], row["mae"], note="mean absolute error") for row in summary["overall"][:4]]
    return Page(
        summary["series"], summary["answer"], figures, sections, "Forecast errors", warnings=summary["warnings"]
    )
