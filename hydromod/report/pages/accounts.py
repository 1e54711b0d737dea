"""A result's money, limits and totals, as sections of its page."""

from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from hydromod.report.kit import charts
from hydromod.report.kit.sections import Section, Table
from hydromod.report.pages import Summary
from hydromod.report.pages.schedule import ScheduleCharts
from hydromod.report.text import split_unit

_MOST_BARS = 12
_LIMIT_KEYS = ("part", "field", "steps", "gain_per_unit", "gain_per_percent")


def _amounts(summary: Summary) -> dict[tuple[str, str], float]:
    amounts = {(part, term): each for part, terms in summary["terms"].items() for term, each in terms.items()}
    return dict(sorted(amounts.items(), key=lambda item: -item[1]))


def not_cash(summary: Summary) -> list[tuple[str, str]]:
    """The parts and terms that count in the objective, and not in the profit."""
    amounts = _amounts(summary).items()
    return [
        (part, term)
        for (part, term), amount in amounts
        if term in summary["not_cash"].get(part, ()) and round(amount, 2)
    ]


def money_table(summary: Summary) -> Table:
    amounts, beyond = _amounts(summary), not_cash(summary)
    rows = [(*key, amount) for key, amount in amounts.items() if key not in beyond and round(amount, 2)]
    rows.append(("Profit", "", summary["profit"]))
    if beyond:
        rows += [*((*key, amounts[key]) for key in beyond), ("Objective", "", summary["objective"])]
    frame = pd.DataFrame(rows, columns=["Part", "Term", f"Amount ({summary['currency']})"])
    return Table(frame, decimals=2, max_rows=len(rows))


def money_by_term(summary: Summary) -> Section:
    amounts = {f"{part}: {term}": amount for (part, term), amount in _amounts(summary).items() if round(amount, 2)}
    if len(amounts) > _MOST_BARS:
        small = sorted(amounts, key=lambda name: -abs(amounts[name]))[_MOST_BARS - 1 :]
        amounts[f"{len(small)} others"] = sum(amounts.pop(name) for name in small)
    bars = charts.bars("", list(amounts), list(amounts.values()), f"Amount ({summary['currency']})")
    return Section("Money", *([bars] if len(amounts) > 1 else []), money_table(summary))


def storage_earned(summary: Summary, drawn: ScheduleCharts) -> Iterator[Section]:
    if earned := summary.get("storage_earned_by_machine"):
        given_mw = drawn.given_mw()
        rows = [(name, drawn.hours * given_mw[name].sum(), amount) for name, amount in earned.items()]
        rows.append(("Storage earned", sum(row[1] for row in rows), summary["storage_earned"]))
        frame = pd.DataFrame(rows, columns=["Machine", "Energy given (MWh)", f"At spot prices ({summary['currency']})"])
        text = (
            "This is what the machines gave less what they took, each MWh at its step's spot price. Natural inflow "
            "and stored energy that is used up count in it. Running costs, fees, reserves and imbalances do not."
        )
        note = (
            "It is not the gain over a plant without storage: power that would have been curtailed is charged at the "
            "spot price too. For that gain, solve again without the store."
        )
        yield Section("What storage earned", text, Table(frame, note=note, decimals=2, max_rows=len(rows)))


def scenarios(summary: Summary) -> Iterator[Section]:
    if "scenarios" in summary:
        outcomes, weights = summary["scenarios"]["objectives"], summary["scenarios"]["probabilities"]
        label, order = f"Outcome ({summary['currency']})", np.argsort(outcomes)
        reached = 100 * np.cumsum([0, *np.array(weights)[order]])
        stairs = np.repeat(np.array(outcomes)[order], 2), np.repeat(reached, 2)[1:-1]
        frame = pd.DataFrame({"Scenario": map(str, range(len(weights))), "Probability (%)": 100 * np.array(weights)})
        chart = charts.xy("", label, "Probability of no more (%)", {"": stairs})
        yield Section("Scenarios", chart, Table(frame.assign(**{label: outcomes}), decimals=2, max_rows=20))


def limits(summary: Summary) -> Section:
    title, currency = "The limits that cost most", summary["currency"]
    if not summary["limits"]:
        return Section(
            title, "No limit was found that gains from being eased alone. Without duals, as in windows, none is priced."
        )
    rows = [
        (f"{part}.{field}", per_percent, per_unit, _per(field, currency), steps)
        for part, field, steps, per_unit, per_percent in map(itemgetter(*_LIMIT_KEYS), summary["limits"])
    ]
    frame = pd.DataFrame(rows, columns=["Limit", f"Gain from 1% ({currency})", "Gain from one unit", "Unit", "Steps"])
    text = (
        "What the objective gains if a limit is eased in every step, and in how many steps it binds. "
        "These are rates for a small change, which starts no further unit."
    )
    return Section(title, text, Table(frame, max_rows=_MOST_BARS))


def own_duals(summary: Summary) -> Iterator[Section]:
    if duals := summary.get("duals"):
        column = pd.Series(duals, dtype=float).rename_axis("Constraint").round(9)
        ranked = column.sort_values(key=abs, ascending=False, kind="stable").to_frame(f"Dual ({summary['currency']})")
        text = "A dual is what one more on a constraint's right side adds to the objective. The largest come first."
        yield Section("Your own constraints", text, Table(ranked, max_rows=_MOST_BARS))


def _per(field: str, currency: str) -> str:
    unit = split_unit(field)[1]
    return f"{currency}/({unit})" if "/" in unit else f"{currency}/{unit}".removesuffix("/")


def breaches(summary: Summary) -> Iterator[Section]:
    runs = [{"rule": rule, **run} for rule, each in summary.get("breaches", {}).items() for run in each]
    if runs:
        frame = pd.DataFrame(runs).sort_values("cost", ascending=False, kind="stable")
        headers = {"first": "From", "worst": "Worst breach", "cost": f"Cost ({summary['currency']})"}
        shown = frame.rename(columns=lambda key: headers.get(key, key.capitalize()))
        note = "A row is an unbroken run of steps, and the costliest come first."
        note += " Its cost is that in its own scenario." * ("scenario" in frame)
        yield Section("Soft limits that were breached", Table(shown, note=note, max_rows=20))


def totals(summary: Summary, drawn: ScheduleCharts) -> Section:
    hours, currency = drawn.hours, summary["currency"]
    rows = [(name, hours * mw.sum(), abs(mw).max()) for name, mw in drawn.given_mw().items()]
    frame = pd.DataFrame(rows, columns=["Component", "Energy given (MWh)", "Peak (MW)"]).round(6)
    means = " Both are of the scenarios' mean schedule." if len(drawn.schedules) > 1 else ""
    parts: list[Table | str] = [Table(frame, note=f"Energy that is taken, or sold, is negative.{means}")] * bool(rows)
    for kind in summary["noted"]:
        if kind not in ("breaches", "sizes"):
            parts.append(_noted({part: {kind: value} for part, value in summary[kind].items()}, currency))
    if origins := list(summary["plant"]["series"].items()):
        parts.append(Table(pd.DataFrame(origins, columns=["Series", "How it was read"]), "Data"))
    return Section("Totals and sources" if origins else "Totals", *parts)


def _noted(by_part: Mapping[str, Any], currency: str) -> Table:
    """Whatever the parts recorded in the audit: a row for each value, however deeply it is nested."""

    def leaves(value: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any, str]]:
        if isinstance(value, Mapping):
            for key, inner in value.items():
                yield from leaves(inner, (*keys, str(key)))
        else:
            quantity, unit = split_unit(keys[-1] if keys else "", currency)
            yield ": ".join([*keys[:-1], quantity]), value, unit

    rows = [(part, *leaf) for part, value in by_part.items() for leaf in leaves(value, ())]
    return Table(pd.DataFrame(rows, columns=["Part", "What", "Value", "Unit"]))
