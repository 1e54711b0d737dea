"""The page of a two-stage study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydromod.report import KeyFigure, Page, Panel, Section, Table, number, timeline
from hydromod.report.kit import charts
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.uncertainty import amount, envelope_sections, sampling_sentence
from hydromod.report.text import counted, split_unit
from hydromod.spec import parse_duration

WAYS = {"mean_value": "Mean-value plan", "stochastic": "Stochastic plan", "perfect_information": "Perfect information"}
OBJECTIVES = ("mean_value_objective", "objective", "perfect_information_objective")  # in a summary, for each way
_PROOFS = {
    "optimal": "The plan is proved optimal.",
    "locally_optimal": "The plan is locally optimal, so a better one may exist.",
    "feasible": "The solver stopped at a limit, so a better plan may exist.",
}


def two_stage_answer(summary: Summary) -> str:
    objective = amount(summary["objective"], summary)
    if summary["scenarios"] == 1:
        return f"With one certain future, the objective is {objective}."
    text = f"Over {counted(summary['scenarios'], 'scenario')}, the objective is {objective}."
    if summary["vss"] is None:
        text += " The plan for their mean does not give a schedule in all of them."
    else:
        text += f" That is {amount(summary['vss'], summary)} more than the plan for their mean gives."
    if summary["evpi"] is not None:
        text += f" Knowing the future before deciding would add {amount(summary['evpi'], summary)}."
    return text


def two_stage_page(summary: Summary, tables: Tables) -> Page:
    currency, is_uncertain, audit = summary["currency"], summary["scenarios"] > 1, summary["audit"]
    figures = [KeyFigure("Objective", summary["objective"], currency)]
    for path, size in summary["sizes"].items():
        figures.append(KeyFigure(path.rpartition(".")[0], size, split_unit(path)[1], "chosen size"))
    status = _PROOFS[summary["status"]]
    if is_uncertain:
        figures.append(KeyFigure("Value of the stochastic solution", summary["vss"], currency))
        figures.append(KeyFigure("Value of perfect information", summary["evpi"], currency))
        if summary["cvar"] is not None:
            worst = f"the mean of the worst {100 * (1 - summary['cvar_level']):.4g}%"
            figures.append(KeyFigure("CVaR", summary["cvar"], currency, worst))
        status += f" {sampling_sentence(summary)}"
        status += " Each scenario is operated knowing its whole future, which overstates the value of storage."
    sections = [*_sizes(summary), *_bids(summary, tables)]
    if is_uncertain:
        sections.append(_worth(summary, tables["outcomes"]))
    return Page(
        summary["name"] or "Two-stage study",
        two_stage_answer(summary),
        figures,
        [*sections, *envelope_sections("Operation", summary, tables["envelope"])],
        kind="Sizing" if summary["sizes"] else "Stochastic bid",
        status=status,
        audit=f"The audit passed {audit['checks']:,} checks." if audit["passed"] else "; ".join(audit["failures"][:3]),
        failed=not audit["passed"],
        warnings=summary["warnings"],
    )


def _cost_of_size(summary: Summary, path: str) -> float:
    """A battery has a size of power beside that of its content."""
    part, _, field = path.rpartition(".")
    terms = summary["terms"].get(part, {})
    return -terms.get("power size" if field == "max_mw" and "power size" in terms else "size", 0)


def _sizes(summary: Summary) -> Iterator[Section]:
    if sizes := summary["sizes"]:
        costs = {path: _cost_of_size(summary, path) for path in sizes}
        columns = {"Chosen": sizes, f"Cost in these hours ({summary['currency']})": costs}
        if summary["scenarios"] > 1:
            columns["In the mean-value plan"] = summary["mean_value_sizes"]
        yield Section("Sizes", Table(pd.DataFrame(columns).rename_axis("Size")))


def _bids(summary: Summary, tables: Tables) -> Iterator[Section]:
    bids, envelope, panels = tables["bids"], tables["envelope"], []
    for part in dict.fromkeys(name.rpartition(".")[0] for name in bids if ".bid_at_" not in name):
        own = [name for name in bids if name.rpartition(".")[0] == part]
        lines = {f"{part}: {split_unit(name.rpartition('.')[2])[0]}": bids[name] for name in own}
        bands = {}
        if f"{part}.bid_mw" in own and summary["scenarios"] > 1:
            sale = envelope.loc[f"{part}.power_mw"]
            bands[f"{part}: net sale, least to most"] = (sale["min"], sale["max"])
        panels.append(Panel(part, "MW", lines, bands))
    if panels:
        step = parse_duration(summary["time"]["step"])
        yield Section("Bids", timeline("What is offered in advance", bids.index, *panels, step=step))
    for market, curve in tables["bid_curves"].groupby(level=0, sort=False) if "bid_curves" in tables else ():
        grid = curve["bid_mw"].droplevel(0).unstack()
        steps = [f"{each:%d %b %H:%M}" if hasattr(each, "hour") else each for each in grid.index]
        if len(set(steps)) < len(steps):  # the clocks go back
            steps = [f"{each:%d %b %H:%M %z}" for each in grid.index]
        price = f"Price ({summary['currency']}/MWh)"
        chart = charts.heatmap("Quantity offered", steps, list(grid), grid.to_numpy().T, "Step", price, "MW")
        listed = Table(grid.rename(columns=lambda point: f"MW at {number(point, 8)}").rename_axis(columns=None))
        yield Section(f"Bid curves of {market}", chart, listed)


def _worth(summary: Summary, outcomes: pd.DataFrame) -> Section:
    currency, lines = summary["currency"], {}
    values = {"Objective": [summary[key] for key in OBJECTIVES]}
    note = "Over the scenarios that the plan was fitted to."
    if fresh := summary.get("fresh"):
        values[f"On {counted(fresh['samples'], 'fresh sample')}"] = [fresh.get(key) for key in OBJECTIVES]
        error = fresh["vss_standard_error"]
        doubt = f", with a standard error of {number(error, 2)}" if error else ""
        note = f"On fresh samples the stochastic plan gains {amount(fresh['vss'], summary)}{doubt}."
        note = "A plan has no value where it leaves a future with no schedule." if fresh["vss"] is None else note
    for way, label in WAYS.items():
        if outcomes[way].notna().all():
            ordered = outcomes.sort_values(way)
            below = np.concatenate(([0], ordered["probability"].cumsum())).repeat(2)[1:-1]
            lines[label] = (ordered[way].to_numpy().repeat(2), 100 * below)
    table = pd.DataFrame(values, pd.Index(WAYS.values(), name=currency), dtype=float)
    chart = charts.xy("The chance of earning less", f"Objective ({currency})", "Probability (%)", lines)
    return Section("What the scenarios are worth", Table(table, note=note, digits=6), chart)
