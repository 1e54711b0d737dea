"""The pages of a Monte Carlo study and of a sweep, made from their summaries and tables alone."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.errors import InputError, suggest
from hydromod.report import Chart, KeyFigure, Page, Panel, Section, Table, number, timeline
from hydromod.report.kit import charts
from hydromod.report.kit.plots import BLUE, GREY, Pen
from hydromod.report.text import counted, split_unit
from hydromod.spec import parse_duration

if TYPE_CHECKING:
    import pandas as pd

Facts = Mapping[str, Any]
_AT_END = ("energy_mwh", "volume_m3")
_FIRST = ("power_mw", "price", *_AT_END, "up_mw", "down_mw")
_THEN = ("curtailed_mw", "unserved_mw", "spill_mw", "surplus_mw", "deficit_mw", "flow_m3s")
_MOST_PANELS, _MOST_LINES = 14, 12


def amount(value: float | None, facts: Facts) -> str:
    return f"{number(value)} {facts['currency']}".rstrip()


def envelope_chart(title: str, facts: Facts, envelope: "pd.DataFrame", columns: Sequence[str], note: str = "") -> Chart:
    """A panel for each column, with its mean, its range, and its outer quantiles."""
    quantiles, panels = list(envelope.columns[3:]), []
    is_one_future = envelope["min"].equals(envelope["max"])
    for column in columns:
        its = envelope.loc[column]
        bands = {"least to most": (its["min"], its["max"])}
        if len(quantiles) > 1:
            low, high = quantiles[0], quantiles[-1]
            bands[f"{float(low[1:]):g}% to {float(high[1:]):g}%"] = (its[low], its[high])
        part, _, field = column.rpartition(".")
        words, unit = split_unit(field, facts["currency"])
        unit = f"{unit}/MWh" if field == "price" else unit
        at: Any = "end" if field in _AT_END else "step"
        lines, shown = ({words: its["mean"]}, {}) if is_one_future else ({"mean": its["mean"]}, bands)
        panels.append(Panel(f"{part}: {words}", unit, lines, shown, at=at, height=190))
    pen = {"least to most": Pen(GREY)} | dict.fromkeys([*list(bands)[1:], "mean"], Pen(BLUE))
    note = "" if is_one_future else note
    return timeline(title, its.index, *panels, note=note, step=parse_duration(facts["time"]["step"]), pen=pen)


def envelope_sections(heading: str, facts: Facts, envelope: "pd.DataFrame") -> Iterator[Section]:
    """The columns that tell most, leaving out those that are always zero."""
    used = (envelope[["min", "max"]].abs().max(axis=1) > 1e-6).groupby(level=0, sort=False).any()
    columns = [name for name in used.index[used] if " -> " not in name and name.rpartition(".")[0] in facts["parts"]]
    shown = [name for fields in (_FIRST, _THEN) for name in columns if name.rpartition(".")[2] in fields]
    if shown:
        note = "The envelope table has every column. No single schedule follows a mean or the edge of a band."
        yield Section(heading, envelope_chart("Step by step", facts, envelope, shown[:_MOST_PANELS], note))


def sampling_sentence(facts: Facts) -> str:
    sampling = facts["sampling"]
    if not sampling["drawn"]:
        return "The futures are the plant's own scenarios."
    text = f"Errors are drawn for {', '.join(sampling['drawn'])} with seed {sampling['seed']}"
    text += f", and have a correlation of {sampling['time_correlation']:g} one hour apart"
    pairs = [f"{each['correlation']:g} between {' and '.join(each['between'])}" for each in sampling["correlations"]]
    return f"{', '.join([text, *pairs[:6]])}."


def _audit_sentence(facts: Facts) -> str:
    if failed := facts["audit"]["failed_runs"]:
        return f"{failed:,} of {counted(facts['solved'], 'schedule')} failed the audit."
    return f"Audited and passed: {counted(facts['solved'], 'schedule')}." if facts["solved"] else ""


def _unsolved_sentence(facts: Facts) -> str:
    kinds = [
        f"{facts[key]:,} {what}" for key, what in (("infeasible", "infeasible"), ("failed", "unsolved")) if facts[key]
    ]
    unproved = [
        f" {what}: {facts['statuses'][status]:,}."
        for status, what in (("feasible", "Stopped at a limit"), ("locally_optimal", "Only locally optimal"))
        if status in facts["statuses"]
    ]
    return (f" With no schedule: {' and '.join(kinds)}." if kinds else "") + "".join(unproved)


def montecarlo_answer(facts: Facts) -> str:
    profit, samples = facts["profit"], counted(facts["samples"], "sample")
    if profit["mean"] is None:
        return f"Of {samples}, none that counts has a schedule.{_unsolved_sentence(facts)}"
    over = (
        samples if facts["solved"] == facts["samples"] else f"the {facts['solved']:,} of {samples} that have a schedule"
    )
    span = f"from {number(profit['min'])} to {number(profit['max'])}"
    return f"Over {over}, the mean profit is {amount(profit['mean'], facts)}, {span}.{_unsolved_sentence(facts)}"


def montecarlo_page(facts: Facts, tables: Mapping[str, "pd.DataFrame"]) -> Page:
    import pandas as pd

    profit, currency, runs = facts["profit"], facts["currency"], tables["runs"]
    error = f"standard error {number(profit['standard_error'], 2)}" if profit["standard_error"] else ""
    figures = [KeyFigure("Mean profit", profit["mean"], currency, error)]
    figures.append(KeyFigure("Standard deviation", profit["sd"], currency))
    if lowest := next((name for name in profit if name.startswith("q")), None):
        figures.append(KeyFigure(f"{float(lowest[1:]):g}% quantile", profit[lowest], currency))
    figures.append(KeyFigure("Infeasible samples", facts["infeasible"], "", f"of {facts['samples']:,}"))
    sections = []
    if profit["mean"] is not None:
        uneven = "The bars count samples, whose weights differ." if np.ptp(runs["weight"]) > 1e-12 else ""
        values, marks = runs["profit"].dropna(), {"mean": profit["mean"]}
        histogram = charts.histogram("Profit by sample", values, f"Profit ({currency})", "Samples", marks, uneven)
        spread = pd.DataFrame({name: facts[name] for name in ("profit", "objective")}).T.rename_axis(currency)
        sections.append(Section("Profit", histogram, Table(spread.drop(columns="standard_error"))))
        sections += envelope_sections("Schedules", facts, tables["envelope"])
    if len(unsolved := runs[runs["profit"].isna()]):
        sections.append(Section("Samples with no schedule", Table(unsolved[["weight", "status", "note"]], max_rows=20)))
    method = "Each sample is solved knowing its whole future, so the profits are more than an operator could reach."
    return Page(
        facts["name"] or "Monte Carlo study",
        montecarlo_answer(facts),
        figures,
        sections,
        kind="Monte Carlo",
        status=f"{sampling_sentence(facts)} {method}",
        audit=_audit_sentence(facts),
        failed=not facts["audit"]["passed"],
        warnings=facts["warnings"],
    )


def _setting(fields: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{path} = {value:g}" if type(value) is float else f"{path} = {value}" for path, value in fields.items()
    )


def sweep_answer(facts: Facts) -> str:
    points, best = counted(facts["points"], "point"), facts["best"]
    if best is None:
        return f"Of {points}, none has a sound schedule.{_unsolved_sentence(facts)}"
    found = f"the highest objective is {amount(best['objective'], facts)}, at {_setting(best['fields'])}"
    return f"Of {points}, {found}.{_unsolved_sentence(facts)}"


def sweep_lines(facts: Facts, table: "pd.DataFrame", column: str) -> Chart:
    numbers = list(table.select_dtypes("number"))
    if column not in numbers:
        raise InputError(f"the table has no column of numbers '{column}'. {suggest(column, numbers)}")
    first, *others = facts["fields"]
    is_money = column in ("objective", "profit", "cvar") or ": " in column
    label = f"{column} ({facts['currency']})" if is_money else column
    label = label.capitalize()[0] + label[1:] if column.isalpha() else label
    groups = [((), table)] if not others else list(table.groupby(others, sort=False))
    note = f"The first {_MOST_LINES} of {len(groups):,} combinations are drawn." if len(groups) > _MOST_LINES else ""
    named = {_setting(dict(zip(others, key, strict=True))) or column: rows for key, rows in groups[:_MOST_LINES]}
    title = f"{label.partition(' (')[0]} by {first}"
    if first not in numbers:
        names = [str(value) for value in next(iter(named.values()))[first]]
        bars = {name: rows[column].iloc[: len(names)] for name, rows in named.items() if len(rows) >= len(names)}
        return charts.bars(title, names, bars, label, note)
    ordered = {name: rows.sort_values(first) for name, rows in named.items()}
    return charts.xy(
        title, first, label, {name: (rows[first], rows[column]) for name, rows in ordered.items()}, note=note
    )


def sweep_page(facts: Facts, table: "pd.DataFrame") -> Page:
    fields, best, drawn = facts["fields"], facts["best"], list[Chart]()
    if facts["solved"]:
        differs = not np.allclose(table["objective"], table["profit"], equal_nan=True)
        columns = ["objective", *["profit"] * differs, *["cvar"] * ("cvar" in table)]
        drawn = [sweep_lines(facts, table, column) for column in columns]
    if facts["solved"] and len(fields) == 2 and not table.duplicated(fields).any():
        x, y = (list(dict.fromkeys(table[field])) for field in fields)
        cells = table["objective"].to_numpy().reshape(len(x), len(y)).T
        drawn.append(charts.heatmap("Objective over the grid", x, y, cells, fields[0], fields[1], facts["currency"]))
    figures = [KeyFigure("Highest objective", best and best["objective"], facts["currency"])]
    figures += [
        KeyFigure(path, _cell(value), "", "at that point") for path, value in (best or {}).get("fields", {}).items()
    ]
    varying = [name for name in table if name in fields or name == "status" or table[name].nunique() > 1]
    listed = Table(table[[name for name in varying if name != "note"]], note="Columns that never change are left out.")
    return Page(
        facts["name"] or "Sweep",
        sweep_answer(facts),
        figures[:4],
        [*([Section("Results", *drawn)] if drawn else []), Section("Every point", listed)],
        kind="Sweep",
        status=sampling_sentence(facts) if "sampling" in facts else "",
        audit=_audit_sentence(facts),
        failed=not facts["audit"]["passed"],
        warnings=facts["warnings"],
    )


def _cell(value: Any) -> float | str:
    return value if type(value) in (int, float) else str(value)
