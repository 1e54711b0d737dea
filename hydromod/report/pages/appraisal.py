"""The page of an appraisal, for whoever decides on it."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from hydromod.report import KeyFigure, Page, Section, Table
from hydromod.report.kit.charts import bars, xy
from hydromod.report.pages import Summary, Tables
from hydromod.report.text import counted, fixed, number, split_unit

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {"operated": "as operated", "foresight": "with foresight"}
_YEAR_HOURS = 8760
_SOURCES = {
    "arbitrage": "Arbitrage is what the stores give less what they take, at the spot price.",
    "generation": "Generation is the power that farms could give, at the spot price.",
    "curtailment": "Curtailment is the power that farms lose or no longer lose, at the spot price.",
    "imbalance": "Imbalance is what missed bids cost, against the spot price.",
    "auctions": "Auctions is what later trades earn, against the spot price.",
    "reserve": "Reserve is what standing ready earns.",
    "fuel": "Fuel is all that thermal units cost.",
    "supply": "Supply is what loads pay, less the cost of what is not served.",
    "other": "Other is the rest, such as running costs and what is left in the stores.",
}


def builds_nothing(summary: Summary) -> bool:
    return summary["sizes"] == summary["existing"]


def appraisal_answer(summary: Summary) -> str:
    kind, investment, currency = summary["headline"], summary["investment"], summary["currency"]
    terms = f"at {number(100 * investment['discount_rate'], 4)}% over {counted(investment['years'], 'year')}"
    if change := investment["gain_change_per_year"]:
        terms += f", with a gain that {'rises' if change > 0 else 'falls'} by {number(100 * abs(change), 4)}% a year"
    if builds_nothing(summary):
        tried = "no size that was tried pays" if kind == "operated" else "no size pays"
        sentences = [f"Build nothing: {_KINDS[kind]}, {tried} {terms}."]
        if share := summary["nearest_break_even_share"]:
            sentences.append(f"The nearest would break even at {share:.0%} of its capex.")
        if (ceiling := summary["best_with_foresight"]["npv"]) > 0:
            sentences.append(f"With foresight, the best would be worth {fixed(ceiling, 0)} {currency}.")
    else:
        npv = summary[kind]["npv"]
        verdict = (
            "Not worth building" if npv <= 0 else "Worth building" if kind == "operated" else "It may be worth building"
        )
        sentences = [f"{verdict}: {_KINDS[kind]}, its net present value is {fixed(npv, 0)} {currency} {terms}."]
        if kind == "operated":
            sentences.append(f"With foresight, the same plant would be worth {fixed(summary['foresight']['npv'], 0)}.")
        elif npv > 0:
            sentences.append("That is a ceiling, as real operation earns less.")
    if summary["hours"] < _YEAR_HOURS - 24:
        sentences.append(f"This rests on {_period(summary)} alone, scaled to a year.")
    return " ".join(sentences)


def _period(summary: Summary) -> str:
    length = (
        f"{summary['hours'] / 24:,.0f} days" if summary["hours"] >= 48 else counted(round(summary["hours"]), "hour")
    )
    if not summary["period"]:
        return length
    first, last = map(date.fromisoformat, summary["period"])
    if (first.year, first.month) == (last.year, last.month):
        return f"{length} of {last:%B %Y}"
    return f"{length} from {first:%B}{f' {first.year}' if first.year != last.year else ''} to {last:%B %Y}"


def figure_rows(summary: Summary) -> list[tuple[str, list[float | None]]]:
    """A row for each figure, with a column for each of `kinds_of`."""
    currency, rows = summary["currency"], []
    for label, key, scale, decimals in (
        (f"Yearly gain ({currency})", "yearly_gain", 1, 0),
        (f"Net present value ({currency})", "npv", 1, 0),
        ("Internal rate of return (%)", "irr", 100, 1),
        ("Payback (years)", "payback_years", 1, 1),
        (f"Break-even capex ({currency})", "break_even_capex", 1, 0),
    ):
        values = (summary[kind][key] for kind in _KINDS if summary[kind])
        rows.append((label, [None if value is None else round(scale * value, decimals) for value in values]))
    return rows


def kinds_of(summary: Summary) -> list[str]:
    return [label.capitalize() for kind, label in _KINDS.items() if summary[kind]]


def appraisal_page(summary: Summary, tables: Tables) -> Page:
    currency, passed = summary["currency"], summary["audit"]["passed"]
    sections = [_what_is_built(summary)]
    if not builds_nothing(summary):
        sections += [_cash_flows(tables["cash_flows"], currency), _sources(tables["gain_sources"], currency)]
    sections += _by_size(summary, tables["npv_by_size"])
    if not builds_nothing(summary):
        sections += [_sensitivity(tables["sensitivity"], currency), *_by_year(tables, currency)]
    status = "No backtest was made" + ("." if summary["has_actuals"] else ", which needs a series with an actual.")
    if summary["headline"] == "operated":
        runs = f"{counted(summary['backtests'], 'run')} through {_period(summary)}"
        status = f"From {runs}, each knowing only what an operator knew. The strategy was {summary['strategy']}."
    audit = "The schedules behind these figures passed their audits." if passed else "A schedule failed its audit."
    title, figures = summary["name"] or "Plant", [] if builds_nothing(summary) else list(_figures(summary))
    return Page(
        title, appraisal_answer(summary), figures, sections, "Appraisal", status, audit, not passed, summary["warnings"]
    )


def _figures(summary: Summary) -> Iterator[KeyFigure]:
    currency, kind = summary["currency"], summary["headline"]
    figures, rate = summary[kind], number(100 * summary["investment"]["discount_rate"], 4)
    irr, payback, break_even = figures["irr"], figures["payback_years"], figures["break_even_capex"]
    yield KeyFigure("Net present value", round(figures["npv"]), currency, _KINDS[kind], figures["npv"] <= 0)
    yield KeyFigure(
        "IRR", "none" if irr is None else round(100 * irr, 1), "" if irr is None else "%", f"against {rate}%"
    )
    yield KeyFigure(
        "Payback", "never" if payback is None else round(payback, 1), "" if payback is None else "years", "undiscounted"
    )
    yield KeyFigure("Capex", round(summary["capex"]), currency, "in year 0")
    if break_even is None:
        yield KeyFigure(
            "Breaks even at", "no capex", "", "the gain does not cover the fixed costs" if summary["capex"] else ""
        )
    else:
        yield KeyFigure(
            "Breaks even at", round(break_even), currency, f"a capex of {break_even / summary['capex']:.0%} of this"
        )


def _what_is_built(summary: Summary) -> Section:
    import pandas as pd

    currency, build = summary["currency"], summary["investment"]["build"]
    columns = {"Exists": summary["existing"], "Appraised": summary["sizes"]}
    if summary["best_with_foresight"]["sizes"] != summary["sizes"]:
        columns["Best with foresight"] = summary["best_with_foresight"]["sizes"]
    columns["Unit"] = {path: split_unit(path.rpartition(".")[2])[1] or "each" for path in build}
    columns[f"Capex ({currency} per unit)"] = {path: it["capex"] for path, it in build.items()}
    columns[f"Fixed ({currency} per unit and year)"] = {path: it["fixed_per_year"] for path, it in build.items()}
    columns["Life (years)"] = {path: it["life_years"] or summary["investment"]["years"] for path, it in build.items()}
    sizes = Table(pd.DataFrame(columns).rename(index=_label).rename_axis("What"))
    if builds_nothing(summary):
        return Section("What was considered", sizes)
    figures = pd.DataFrame(dict(figure_rows(summary)), pd.Index(kinds_of(summary), name="Run"), dtype=float)
    return Section("What is built", sizes, Table(figures))


def _label(path: str) -> str:
    name, _, field = path.rpartition(".")
    quantity, unit = split_unit(field)
    return f"{name}: {quantity}" + (f" ({unit})" if unit else "")


def _cash_flows(table: "pd.DataFrame", currency: str) -> Section:
    lines = {"each year": "net", "summed": "cumulative"}
    series = {label: (table.index, table[column]) for label, column in lines.items()}
    series["summed and discounted"] = table.index, table["present_value"].cumsum()
    shown = table.rename(columns=lambda name: f"{name.replace('_', ' ').capitalize()} ({currency})").rename_axis("Year")
    text = "In real money, before tax. Year 0 is the building, and nothing is salvaged."
    return Section(
        "Cash flows",
        text,
        xy("", "Year", f"Cash ({currency})", series),
        Table(shown, decimals=0, scrolls=len(table) > 13),
    )


def _sources(table: "pd.DataFrame", currency: str) -> Section:
    table = table[(table.abs() > 1e-4 * table.abs().to_numpy().max()).any(axis=1)]
    text = " ".join(_SOURCES[str(source)] for source in table.index)
    if table.empty:
        return Section("Where the gain comes from", "The plant earns the same with it as without.")
    values = {_KINDS[str(kind)]: table[kind] for kind in table}
    return Section("Where the gain comes from", text, bars("", list(table.index), values, f"Gain ({currency} a year)"))


def _by_size(summary: Summary, table: "pd.DataFrame") -> Iterator[Section]:
    currency = summary["currency"]
    if table["capex"].nunique() < 2:
        return
    by_kind = {label: table.loc[[kind]] for kind, label in _KINDS.items() if kind in table.index}
    points = {label: (rows["capex"], rows["npv"]) for label, rows in by_kind.items()}
    points["appraised"] = [summary["capex"]], [summary[summary["headline"]]["npv"]]
    chart = xy("", f"Capex ({currency})", f"Net present value ({currency})", points=points)
    money = {"capex": "Capex", "yearly_gain": "Yearly gain", "npv": "NPV", "break_even_capex": "Break-even capex"}
    shown = table.round(dict.fromkeys(money, 0)).rename(index=_KINDS).rename_axis("Run")
    shown = shown.rename(columns=lambda name: f"{money[name]} ({currency})" if name in money else _label(name))
    yield Section("Net present value by size", "Each point is a plant that was run.", chart, Table(shown))


def _sensitivity(table: "pd.DataFrame", currency: str) -> Section:
    lines = {str(name).replace("_", " "): (100 * table.index, table[name]) for name in table}
    chart = xy("", "Change (% of its value)", f"Net present value ({currency})", lines)
    return Section("Sensitivity", "Each input is changed alone, at the same sizes.", chart)


def _by_year(tables: Tables, currency: str) -> Iterator[Section]:
    if (table := tables.get("gain_by_year")) is not None:
        names = [
            f"{year}" + (f" ({hours / 24:.0f} days)" if hours < _YEAR_HOURS - 24 else "")
            for year, hours in table["hours"].items()
        ]
        values = {label: table[kind] for kind, label in _KINDS.items() if kind in table}
        yield Section(
            "Each year's gain",
            "In cash, without changes in what is stored.",
            bars("", names, values, f"Gain ({currency})"),
        )
