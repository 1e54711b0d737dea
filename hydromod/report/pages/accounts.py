"""A result's money, limits and totals, as sections of its page."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hydromod.report.kit import charts
from hydromod.report.kit.page import Section, Table
from hydromod.report.pages.schedule import ScheduleCharts
from hydromod.report.text import split_unit

if TYPE_CHECKING:
    from hydromod.model.result import Result

_MOST_BARS = 12


def _amounts(result: "Result") -> dict[tuple[str, str], float]:
    amounts = {(part, term): each for part, terms in result.terms.items() for term, each in terms.items()}
    return dict(sorted(amounts.items(), key=lambda item: -item[1]))


def not_cash(result: "Result") -> list[tuple[str, str]]:
    """The parts and terms that count in the objective, and not in the profit."""
    cash = {(term.part, term.name) for findings in result.audit.scenarios for term in findings.terms if term.cash}
    return [key for key, amount in _amounts(result).items() if key not in cash and round(amount, 2)]


def money_table(result: "Result") -> Table:
    amounts, beyond = _amounts(result), not_cash(result)
    rows = [(*key, amount) for key, amount in amounts.items() if key not in beyond and round(amount, 2)]
    rows.append(("Profit", "", result.profit))
    if beyond:
        rows += [*((*key, amounts[key]) for key in beyond), ("Objective", "", result.objective)]
    frame = pd.DataFrame(rows, columns=["Part", "Term", f"Amount ({result.case.currency})"])
    return Table(frame, decimals=2, max_rows=len(rows))


def money_by_term(result: "Result") -> Section:
    amounts = {f"{part}: {term}": amount for (part, term), amount in _amounts(result).items() if round(amount, 2)}
    if len(amounts) > _MOST_BARS:
        small = sorted(amounts, key=lambda name: -abs(amounts[name]))[_MOST_BARS - 1 :]
        amounts[f"{len(small)} others"] = sum(amounts.pop(name) for name in small)
    bars = charts.bars("", list(amounts), list(amounts.values()), f"Amount ({result.case.currency})")
    return Section("Money", *([bars] if len(amounts) > 1 else []), money_table(result))


def scenarios(result: "Result") -> Iterator[Section]:
    outcomes, weights = result.audit.outcomes, result.case.risk.weights
    if len(outcomes) > 1:
        label, order = f"Outcome ({result.case.currency})", np.argsort(outcomes)
        reached = 100 * np.cumsum([0, *np.array(weights)[order]])
        stairs = np.repeat(np.array(outcomes)[order], 2), np.repeat(reached, 2)[1:-1]
        frame = pd.DataFrame({"Scenario": map(str, range(len(weights))), "Probability (%)": 100 * np.array(weights)})
        chart = charts.xy("", label, "Probability of no more (%)", {"": stairs})
        yield Section("Scenarios", chart, Table(frame.assign(**{label: outcomes}), decimals=2, max_rows=20))


def limits(result: "Result") -> Section:
    title, currency = "The limits that cost most", result.case.currency
    if not result.limits:
        return Section(title, "No limit with a price on it was found.")
    rows = [
        (f"{each.part}.{each.field}", each.gain_per_percent, each.gain_per_unit, _per(each.field, currency), each.steps)
        for each in result.limits
    ]
    frame = pd.DataFrame(rows, columns=["Limit", f"Gain from 1% ({currency})", "Gain from one unit", "Unit", "Steps"])
    text = (
        "What the objective gains if a limit is eased in every step, and in how many steps it binds. "
        "These are rates for a small change, which starts no further unit."
    )
    return Section(title, text, Table(frame, max_rows=_MOST_BARS))


def _per(field: str, currency: str) -> str:
    unit = split_unit(field)[1]
    return f"{currency}/({unit})" if "/" in unit else f"{currency}/{unit}".removesuffix("/")


def breaches(result: "Result") -> Iterator[Section]:
    runs = [{"rule": rule, **run} for rule, each in result.audit.notes.get("breaches", {}).items() for run in each]
    if runs:
        frame = pd.DataFrame(runs).sort_values("cost", ascending=False, kind="stable")
        headers = {"first": "From", "worst": "Worst breach", "cost": f"Cost ({result.case.currency})"}
        shown = frame.rename(columns=lambda key: headers.get(key, key.capitalize()))
        note = "A row is an unbroken run of steps, and the costliest come first."
        note += " Its cost is that in its own scenario." * ("scenario" in frame)
        yield Section("Soft limits that were breached", Table(shown, note=note, max_rows=20))


def totals(result: "Result", drawn: ScheduleCharts) -> Section:
    hours, currency = result.case.time.hours, result.case.currency
    rows = [(name, hours * mw.sum(), abs(mw).max()) for name, mw in drawn.given_mw().items()]
    frame = pd.DataFrame(rows, columns=["Component", "Energy given (MWh)", "Peak (MW)"]).round(6)
    means = " Both are of the scenarios' mean schedule." if len(drawn.schedules) > 1 else ""
    parts: list[Table | str] = [Table(frame, note=f"Energy that is taken, or sold, is negative.{means}")] * bool(rows)
    for kind, by_part in result.audit.notes.items():
        if kind not in ("breaches", "sizes"):
            parts.append(_noted({part: {kind: value} for part, value in by_part.items()}, currency))
    if result.case.origins:
        origins = [(".".join(map(str, each.place)), each.description) for each in result.case.origins]
        parts.append(Table(pd.DataFrame(origins, columns=["Series", "How it was read"]), "Data"))
    return Section("Totals and sources" if result.case.origins else "Totals", *parts)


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
