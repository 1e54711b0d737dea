"""The study's tables and plots."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hydromod.formulations.jurasz2018 import published
from hydromod.formulations.jurasz2018.study import Study
from hydromod.report import Chart, Panel, Section, Table, number, timeline
from hydromod.report.kit import charts

HEADERS = {
    "method": "Method",
    "search": "Search",
    "size_mwh": "Store (MWh)",
    "alpha": "α",
    "beta": "β",
    "mape_percent": "MAPE (%)",
    "rejected_percent": "Rejected (%)",
    "hourly_cv_percent": "Hourly variation (%)",
    "intraday_cv_percent": "Intraday variation (%)",
    "meets_limit": "Meets the limit",
    "tied_pairs": "Tied pairs",
    "greatest_alpha": "Their greatest α",
    "mean_kwh": "Mean (kWh)",
    "sd_kwh": "Standard deviation (kWh)",
    "mean_over_sd_percent": "Mean over deviation (%)",
    "skewness": "Skewness",
    "kurtosis": "Excess kurtosis",
    "steps_short_percent": "Steps short (%)",
    "seconds": "Time (s)",
}
BALANCE = {
    "delivered_mwh": "Delivered",
    "rejected_mwh": "Rejected",
    "pump_loss_mwh": "Lost in the pump",
    "turbine_loss_mwh": "Lost in the turbine",
    "vanished_mwh": "Vanished in short steps",
    "level_change_mwh": "Change of level",
}
_MAPE, _REJECTED, _SIZE = (HEADERS[key] for key in ("mape_percent", "rejected_percent", "size_mwh"))


def featured(study: Study) -> pd.Series:
    """The row of table 1 whose size is nearest to the 54 MWh that the paper features."""
    return study.best.loc[(study.best["size_mwh"] - published.FEATURED_MWH).abs().idxmin()]


def sections(study: Study) -> list[Section]:
    found = [_choice(study), _operation(study), _sensitivity(study), _errors(study)]
    if study.held_out is not None and study.other_wind is not None:
        chosen, scored = (", ".join(map(str, np.unique(wind.year))) for wind in (study.wind, study.other_wind))
        table = _table(study.held_out, "")
        found.insert(1, Section("On other years", f"Chosen on the years {chosen}, and scored on {scored}.", table))
    return found


def trajectory_chart(title: str, run: pd.DataFrame) -> Chart:
    power = {"promised": run["promise_mw"], "rejected": run["rejected_mw"]}
    levels = {"actual": run["level_mwh"], "predicted that morning": run["predicted_mwh"]}
    return timeline(
        title,
        run.index,
        Panel("Wind", "MW", lines={"actual": run["wind_mw"], "forecast": run["forecast_mw"]}, height=160),
        Panel("Output", "MW", lines=power, areas={"delivered": run["delivered_mw"]}, height=180),
        Panel("Stored", "MWh", lines=levels, at="end", height=160),
    )


def headed(frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that a reader wants, under their headers."""
    return frame[[column for column in HEADERS if column in frame]].round(3).rename(columns=HEADERS)


def abridged(frame: pd.DataFrame, error: str = "mape_percent") -> tuple[pd.DataFrame, str]:
    """Without the rows of zeros that follow the first at the table's end, and a note that says so."""
    is_zero = (frame[error].round(9) == 0) & frame.get("meets_limit", True)
    zeros = int(is_zero[::-1].cummin().sum())
    if zeros < 2 or not frame["size_mwh"].is_unique:
        return frame, ""
    note = f"The larger stores, up to {number(frame['size_mwh'].max())} MWh, have no error either."
    return frame.iloc[: 1 - zeros], note


def with_ties(study: Study) -> pd.DataFrame:
    return study.best.join(study.ties, on="size_mwh")


def _table(frame: pd.DataFrame, title: str, note: str = "", error: str = "mape_percent") -> Table:
    frame, cut = abridged(frame, error)
    return Table(headed(frame), title, f"{note} {cut}".strip())


def _printed(rows: Mapping[float, tuple[float, ...]], columns: tuple[str, ...], title: str) -> Table:
    frame = pd.DataFrame.from_dict(rows, "index", columns=list(columns)).reset_index(names="size_mwh")
    return Table(headed(frame), f"{title}, on its own wind")


def _choice(study: Study) -> Section:
    best, sizes = study.best, study.best["size_mwh"]
    mapes = {"grid": (sizes, best["mape_percent"])}
    title = f"Table 1: the least MAPE that rejects at most {number(study.max_rejected_percent)}%"
    tables = [_table(with_ties(study), title, "Of tied pairs, the one that rejects least is shown.")]
    if study.refined is not None:
        mapes["finer search"] = (sizes, study.refined["mape_percent"])
        tables.append(_table(study.refined, "After the finer search", "It is local: a better point may exist."))
    paper = {}
    if study.has_papers_machines and len(study.papers_points):
        paper["the paper, on its own wind"] = (list(published.TABLE_1), [row[2] for row in published.TABLE_1.values()])
        tables.append(_table(study.papers_points, "The paper's α and β, on this wind"))
        tables.append(_printed(published.TABLE_1, published.TABLE_1_COLUMNS, "The paper's table 1"))
    return Section(
        "The best α and β for each store",
        "α weighs today's wind forecast in tomorrow's promise, and β the level predicted for tonight.",
        charts.xy("Error against size", _SIZE, _MAPE, mapes, paper),
        *tables,
        charts.xy("Mean promise", _SIZE, "Power (MW)", {"": (sizes, best["mean_promise_mw"])}),
        charts.xy("Mean level", _SIZE, "Share of the store (%)", {"": (sizes, 100 * best["mean_level_mwh"] / sizes)}),
    )


def _operation(study: Study) -> Section:
    row = featured(study)
    days = min(31, study.wind.days)
    run = study.trajectories[row["size_mwh"]].head(days * study.wind.actual_mw.shape[1])
    fates = row[list(BALANCE)].to_numpy(float)
    closure = (
        "Energy vanishes where equation 3 draws the whole promise and equation 5 delivers less. "
        f"These terms sum to the wind's {number(fates.sum() + row['balance_error_mwh'])} MWh "
        f"within {number(abs(row['balance_error_mwh']), 1)} MWh."
    )
    return Section(
        f"A store of {number(row['size_mwh'])} MWh, with α = {row['alpha']:g} and β = {row['beta']:g}",
        trajectory_chart(f"The first {days} days", run),
        charts.bars("Where the wind's energy goes", list(BALANCE.values()), fates, "Energy (MWh)", closure),
    )


def _sensitivity(study: Study) -> Section:
    scores, size = study.scores, featured(study)["size_mwh"]
    maps = []
    for key in ("mape_percent", "rejected_percent"):
        cells = scores[scores["size_mwh"] == size].pivot(index="beta", columns="alpha", values=key)
        title = f"{HEADERS[key]} with {number(size)} MWh"
        maps.append(charts.heatmap(title, list(cells.columns), list(cells.index), cells, "α", "β", HEADERS[key]))
    trade = {"": (scores["rejected_percent"], scores["mape_percent"])}
    correlations = study.correlations.iloc[:4].rename(index=HEADERS, columns=HEADERS).round(3)
    return Section(
        "What α, β and the size do",
        *maps,
        charts.xy(f"All {len(scores):,} configurations", _REJECTED, _MAPE, points=trade),
        Table(correlations, "Table 2: correlations over the grid"),
    )


def _errors(study: Study) -> Section:
    short = study.shortfalls_kwh
    share = np.linspace(0, min(1.0, 1.2 * max((short > 0).mean().max(), 0.01)), 400)
    ordered = {f"{number(size)} MWh": (100 * share, np.quantile(kwh, 1 - share)) for size, kwh in short.items()}
    ordered = {name: curve for place, (name, curve) in enumerate(ordered.items()) if curve[1].any() or not place}
    note = "A size that never falls short has no curve."
    chart = charts.xy("Ordered by size", "Share of all steps (%)", "Shortfall (kWh)", ordered, note=note)
    tables = [_table(study.errors.reset_index(), "Table 3: the shortfall in a step", error="mean_kwh")]
    if study.has_papers_machines:
        tables.append(_printed(published.TABLE_3, published.TABLE_3_COLUMNS, "The paper's table 3"))
    return Section("Shortfalls", chart, *tables)
