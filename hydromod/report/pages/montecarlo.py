"""The page of a Monte Carlo study."""

import numpy as np

from hydromod.report import KeyFigure, Page, Section, Table, number
from hydromod.report.kit import charts
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.plant import horizon
from hydromod.report.pages.uncertainty import (
    amount,
    audit_sentence,
    envelope_sections,
    sampling_sentence,
    unsolved_sentence,
)
from hydromod.report.text import counted


def montecarlo_answer(summary: Summary) -> str:
    profit, samples = summary["profit"], counted(summary["samples"], "sample")
    if profit["mean"] is None:
        return f"Of {samples}, none that counts has a schedule.{unsolved_sentence(summary)}"
    over = samples
    if summary["solved"] != summary["samples"]:
        over = f"the {summary['solved']:,} of {samples} that have a schedule"
    span = f"from {number(profit['min'])} to {number(profit['max'])}"
    answer = f"Over {over}, the mean profit is {amount(profit['mean'], summary)}, {span}."
    return f"{answer} Each covers {horizon(summary['time'])}.{unsolved_sentence(summary)}"


def beyond_profit(summary: Summary, tables: Tables) -> str:
    runs = tables["runs"]
    if not ((runs["objective"] - runs["profit"]).abs() >= 0.005).any():
        return "The objective is the profit, because all that it counts here is cash."
    difference = summary["objective"]["mean"] - summary["profit"]["mean"]
    return (
        "Profit is cash alone. The objective, which each sample maximises, also counts what is not cash: the value of "
        "what is left in the stores, a rule's reward, or a penalty that only guides the plan. "
        f"Its mean is {amount(abs(difference), summary)} {'above' if difference >= 0 else 'below'} the mean profit."
    )


def montecarlo_page(summary: Summary, tables: Tables) -> Page:
    import pandas as pd

    profit, currency, runs = summary["profit"], summary["currency"], tables["runs"]
    error = f"standard error {number(profit['standard_error'], 2)}" if profit["standard_error"] else ""
    figures = [KeyFigure("Mean profit", profit["mean"], currency, error)]
    figures.append(KeyFigure("Standard deviation", profit["sd"], currency))
    if lowest := next((name for name in profit if name.startswith("q")), None):
        figures.append(KeyFigure(f"{float(lowest[1:]):g}% quantile", profit[lowest], currency))
    figures.append(KeyFigure("Infeasible samples", summary["infeasible"], "", f"of {summary['samples']:,}"))
    sections = []
    if profit["mean"] is not None:
        uneven = "The bars count samples, whose weights differ." if np.ptp(runs["weight"]) > 1e-12 else ""
        values, marks = runs["profit"].dropna(), {"mean": profit["mean"]}
        histogram = charts.histogram("Profit by sample", values, f"Profit ({currency})", "Samples", marks, uneven)
        spread = pd.DataFrame({name: summary[name] for name in ("profit", "objective")}).T.rename_axis(currency)
        table = Table(spread.drop(columns="standard_error"), note=beyond_profit(summary, tables))
        sections.append(Section("Profit", histogram, table))
        sections += envelope_sections("Schedules", summary, tables["envelope"])
    if len(unsolved := runs[runs["profit"].isna()]):
        sections.append(Section("Samples with no schedule", Table(unsolved[["weight", "status", "note"]], max_rows=20)))
    method = "Each sample is solved knowing its whole future, so the profits are more than an operator could reach."
    return Page(
        summary["name"] or "Monte Carlo study",
        montecarlo_answer(summary),
        figures,
        sections,
        kind="Monte Carlo",
        status=f"{sampling_sentence(summary)} {method}",
        audit=audit_sentence(summary),
        failed=not summary["audit"]["passed"],
        warnings=summary["warnings"],
    )
