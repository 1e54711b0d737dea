"""The page of one backtest, and of several side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd

from hydromod.errors import InputError
from hydromod.report import KeyFigure, Page, Panel, Section, Table, charts, timeline
from hydromod.report.kit.plots import Chart
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.plant import plant_section
from hydromod.report.pages.schedule import ScheduleCharts
from hydromod.report.pages.trading import beyond_foresight, trading_sections
from hydromod.report.pages.waterways import waterway_sections
from hydromod.report.text import counted, money
from hydromod.spec import parse_duration

FORESIGHT = "perfect foresight"
BASELINES = {
    "wind alone": "Wind alone bids the point forecast, is never curtailed, and leaves the pumps and turbines at rest.",
    "no storage": "With no storage, the stores stay as they are: any inflow runs through the turbines as it comes.",
    FORESIGHT: "Perfect foresight is the optimum on the actual series, with no imbalance and no intraday auctions.",
}


def storage_label(baseline: str) -> str:
    """A river would sell most of its water with no storage too."""
    return "Storage earned" if baseline == "wind alone" else "Stores sold, net"


def _baseline_keys(run: Summary) -> dict[str, str]:
    return {run["baseline"]: "wind_alone_profit", FORESIGHT: "perfect_foresight_profit"}


def backtest_page(summary: Summary, tables: Tables) -> Page:
    currency = summary["currency"]
    sections = [
        _over_time(summary, {_label(summary): tables.get("settlement", tables["daily"])}),
        *_split(summary),
        *trading_sections(summary, tables),
        *ScheduleCharts(summary, tables).sections(),
        *waterway_sections(tables),
        _periods(summary, tables["daily"]),
        *plant_section(summary["plant"]),
    ]
    figures = [KeyFigure("Profit", summary["profit"], currency, _label(summary)), *_baseline_figures(summary)]
    if summary["storage_cost"] is not None:
        figures += [
            KeyFigure("Imbalance earned", 0.0 - summary["imbalance_cost"], currency, _imbalance_note(summary)),
            KeyFigure(storage_label(summary["baseline"]), 0.0 - summary["storage_cost"], currency, "at spot prices"),
        ]
    return _page([summary], _answer(summary), figures, sections, summary["warnings"])


def backtests_page(summary: Summary, tables: Tables) -> Page:
    currency, runs, labels = summary["currency"], summary["runs"], list(tables["strategies"].index)
    sections = [_strategies(dict(zip(labels, runs, strict=True)), currency), *_methods(labels, runs)]
    if summary["best"] is None:
        return _page(runs, "No strategy ran to the end and passed its audit.", [], sections, summary["warnings"])
    best = runs[labels.index(summary["best"])]
    complete = _complete_runs(summary, tables)
    if "plant" in best:
        sections += [_over_time(best, _settlements(complete, tables)), *plant_section(best["plant"])]
    else:  # the first release kept no money by step
        profits = [runs[number]["profit"] for number in complete.values()]
        sections.append(Section("Profit", charts.bars("", list(complete), profits, currency)))
    figures = [KeyFigure("Best profit", best["profit"], currency, _label(best)), *_baseline_figures(best)]
    answer = f"{_answer(best)} It is the best of {counted(len(runs), 'run')}."
    return _page(runs, answer, figures, sections, summary["warnings"])


def _strategies(runs: Mapping[str, Summary], currency: str) -> Section:
    """Between the two baselines. Profit is cash, so what each leaves in a single store stands beside it."""
    first = next((run for run in runs.values() if run["status"] == "complete"), next(iter(runs.values())))
    baseline = first["baseline"]
    keys = ("days", "profit", "share_of_gap", "imbalance_cost", "storage_cost", "imbalance_mwh")
    rows = {label: {key: run.get(key) for key in keys} for label, run in runs.items()}
    alone, foresight = ({"days": first["days"], "profit": first[key]} for key in _baseline_keys(first).values())
    alone["imbalance_mwh"] = first["wind_alone_imbalance_mwh"]
    rows = {
        label: row
        for label, row in {baseline: alone, **rows, FORESIGHT: foresight}.items()
        if row["profit"] is not None
    }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="strategy"), keys, float)
    table = _as_earnings(table).assign(share_of_gap=100 * table["share_of_gap"]).dropna(axis=1, how="all")
    table = table.astype({"days": int}) if table["days"].nunique() > 1 else table.drop(columns="days")
    shown = table.rename(columns=lambda name: _header(name, currency))
    if len(levels := first["final_levels"]) == 1:
        (column,) = levels
        left = pd.Series({label: run["final_levels"][column] for label, run in runs.items()})
        shown[f"Left in store ({'m³' if column.endswith('m3') else 'MWh'})"] = left
    note = "Profit is cash, and does not count what is left in store." * bool(levels)
    section = Section("Strategies", Table(shown, note=note, decimals=1))
    if baseline not in rows:
        return section
    is_whole = [label not in runs or runs[label]["status"] == "complete" for label in rows]
    gains = (table["profit"] - alone["profit"])[is_whole].drop(baseline)
    return Section("Strategies", *section.parts, charts.bars(f"Above {baseline}", list(gains.index), gains, currency))


def _methods(labels: Sequence[str], runs: Sequence[Summary]) -> Iterator[Section]:
    if told := [f"{label}: {run['method']}" for label, run in zip(labels, runs, strict=True) if run.get("method")]:
        shared = "All have the same gate and forecasts, and are settled alike. No paper's method trades after its bid."
        yield Section("The papers' methods", *told, shared)


def backtest_chart(summary: Summary, tables: Tables) -> Chart:
    sections = [_over_time(summary, {_label(summary): tables["settlement"]}), *trading_sections(summary, tables)]
    plots = [plot for section in sections for part in section.parts if isinstance(part, Chart) for plot in part.plots]
    schedule = ScheduleCharts(summary, tables)
    levels = list(schedule.levels())
    return Chart(summary["name"], plots + (schedule.chart("", levels).plots if levels else []))


def backtests_chart(summary: Summary, tables: Tables) -> Chart:
    if not (complete := _complete_runs(summary, tables)):
        raise InputError("no strategy ran to the end, so there is nothing to compare. Each run has its own plot()")
    return cast(Chart, _over_time(summary["runs"][0], _settlements(complete, tables)).parts[-1])


def _complete_runs(summary: Summary, tables: Tables) -> dict[str, int]:
    """Each one's place among the runs, by its label."""
    labels = tables["strategies"].index
    return {labels[number]: number for number, run in enumerate(summary["runs"]) if run["status"] == "complete"}


def _settlements(runs: Mapping[str, int], tables: Tables) -> dict[str, pd.DataFrame]:
    return {label: tables[f"settlement_{number + 1}"] for label, number in runs.items()}


def _as_earnings(table: pd.DataFrame) -> pd.DataFrame:
    """A page gives money one sign throughout."""
    costs = [name for name in table if name.endswith("_cost")]
    table = table.assign(**{name: 0.0 - table[name] for name in costs})
    return table.rename(columns={name: name.replace("_cost", "_earned") for name in costs})


def _imbalance_note(run: Summary) -> str:
    volume, alone = run["imbalance_mwh"], run["wind_alone_imbalance_mwh"]
    note = "against spot prices" + ("" if volume is None else f", on {volume:,.0f} MWh")
    return note + ("" if alone is None else f". {run['baseline'].capitalize()} has {alone:,.0f} MWh")


def _label(run: Summary) -> str:
    return run["paper"] or (run["operate"] if run["bid"] == "none" else f"{run['bid']} + {run['operate']}")


def _page(
    runs: Sequence[Summary], answer: str, figures: list[KeyFigure], sections: list[Section], warnings: list[str]
) -> Page:
    failures = [f"{_label(run)}: {failure}" for run in runs for failure in run["audit"]["failures"]]
    checks = counted(sum(run["audit"]["checks"] for run in runs), "check")
    passed = f"Passed. From the actual series and the realised schedule alone, {checks} of balances and limits hold."
    status = "Each step was run on what was known by then"
    gate = runs[0]["gate"] + " the day before" * (" " not in runs[0]["gate"])
    status += "." if runs[0]["bid"] == "none" else f", and each day was bid for at {gate}."
    return Page(
        title=runs[0]["name"] or "Plant",
        answer=answer,
        figures=figures,
        sections=sections,
        kind="Backtest",
        status=status if all(run["status"] == "complete" for run in runs) else f"Stopped early. {status}",
        audit="\n".join(["Do not rely on these figures.", *failures]) if failures else passed,
        failed=bool(failures),
        warnings=[warning for warning in warnings if "the audit failed: " not in warning],
    )


def _answer(run: Summary) -> str:
    verb, share = "earns" if round(run["profit"], 2) >= 0 else "costs", run["share_of_gap"]
    amount = f"{money(abs(run['profit']))} {run['currency']}"
    answer = f"With {_label(run)}, the plant {verb} {amount} over {counted(run['days'], 'day')}"
    if run["status"] != "complete":
        return f"{answer}, up to where the run stopped."
    if share is None:
        return f"{answer}."
    if share < 0:
        return f"{answer}, which is worse than {run['baseline']}."
    answer += f", and wins {share:.0%} of the gap between {run['baseline']} and perfect foresight."
    return f"{answer} {beyond_foresight(run)}".strip()


def _baseline_figures(run: Summary) -> Iterator[KeyFigure]:
    for label, key in _baseline_keys(run).items():
        if run[key] is not None:
            yield KeyFigure(label.capitalize(), run[key], run["currency"])
    if run["share_of_gap"] is not None:
        yield KeyFigure("Share of the gap", round(100 * run["share_of_gap"], 1), "%")


def _header(name: str, currency: str) -> str:
    if name == "imbalance_mwh":
        return "Imbalance (MWh)"
    unit = {"days": "", "share_of_gap": " (%)"}.get(name, f" ({currency})")
    return name.replace("_", " ").capitalize() + unit


def _over_time(run: Summary, money_by_label: Mapping[str, pd.DataFrame]) -> Section:
    """By step, or else by day. The totals lie close together, so the second panel takes the baseline away from each."""
    first, currency = next(iter(money_by_label.values())), run["currency"]
    cash = {label: table["profit"] for label, table in money_by_label.items()}
    cash |= {label: first[key] for label, key in reversed(_baseline_keys(run).items()) if key in first}
    totals = {label: np.append(0.0, values.cumsum()) for label, values in cash.items()}
    panels = [Panel("Profit so far", currency, lines=totals, at="end")]
    if run["baseline"] in totals:
        gains = {label: values - totals[run["baseline"]] for label, values in totals.items()}
        panels.append(Panel(f"Above {run['baseline']}", currency, lines=gains, at="end", height=300))
    index, step = first.index, parse_duration("1d" if first.index.name == "day" else run["time"]["step"])
    index = pd.to_datetime(index) if isinstance(index[0], str) else index
    text = [" ".join(BASELINES[label] for label in _baseline_keys(run))] if len(cash) > len(money_by_label) else []
    return Section("Profit over time", *text, timeline("", index, *panels, step=step))


def _periods(summary: Summary, daily: pd.DataFrame) -> Section:
    frame = _as_earnings(daily).rename(columns={"wind_alone_profit": f"{summary['baseline']} profit"})
    frame, title = frame.rename(columns=lambda name: _header(name, summary["currency"])), "Day by day"
    if len(frame) > 31 and isinstance(frame.index[0], str):
        frame, title = frame.groupby(frame.index.str[:7].rename("month")).sum(), "Month by month"
    return Section(title, Table(frame, decimals=2))


def _split(summary: Summary) -> Iterator[Section]:
    currency, split, terms = summary["currency"], summary["split"], summary["terms"]
    has_farms = "wind at spot" in split
    if split:
        amounts = {**split, "profit": summary["profit"]}
        text = "Wind at spot is all that the farms could give, at the spot price. " if has_farms else ""
        text += (
            "Storage is what was generated less what was pumped, at the spot price. Auctions, reserves and imbalance "
            "are what each earned above that price. Other is premiums, fees, running costs, loads and losses on lines."
        )
    else:
        amounts = {f"{part}: {term}": amount for part in terms for term, amount in terms[part].items()}
        text = "The money by part and term."
    shown = {name: amount for name, amount in list(split.items())[1:] if has_farms and round(amount, 2)}
    bars = [charts.bars("Beside the wind's own value", list(shown), list(shown.values()), currency)] if shown else []
    if amounts:
        yield Section("Where the profit comes from", text, _amounts(amounts, "Part", currency), *bars)
    if len(paid := summary["by_market"]) > 2:
        text = "The cash that each market paid, less what it charged."
        yield Section("Profit by market", text, _amounts({**paid, "profit": summary["profit"]}, "Market", currency))


def _amounts(amounts: Mapping[str, float], kind: str, currency: str) -> Table:
    frame = pd.DataFrame({f"Amount ({currency})": amounts.values()}, pd.Index(list(amounts), name=kind))
    return Table(frame, decimals=2)
