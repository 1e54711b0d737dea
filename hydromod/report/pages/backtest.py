"""The report of one backtest, and of several side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hydromod.components import Market
from hydromod.report import KeyFigure, Page, Panel, Section, Table, timeline
from hydromod.report.kit import charts
from hydromod.report.pages.solve import plant_section, schedule_sections
from hydromod.report.text import counted, money
from hydromod.spec import Array
from hydromod.studies.backtest.result import Backtest, Backtests

WIND_ALONE, FORESIGHT = "wind alone", "perfect foresight"
BASELINES = (
    "Wind alone bids the point forecast, is never curtailed, and leaves the pumps and turbines at rest. "
    "Perfect foresight is the optimum on the actual series, with no imbalance."
)


def backtest_page(test: Backtest) -> Page:
    currency = test.case.currency
    sections = [
        _over_time(test, {test.label: test}),
        *_split(test),
        *_bids(test),
        *schedule_sections(test.case, test.columns),
        _periods(test),
        plant_section(test.case),
    ]
    figures = [KeyFigure("Profit", test.profit, currency, test.label), *_baseline_figures(test)]
    if test.storage_cost is not None:
        figures += [
            KeyFigure("Imbalance cost", test.imbalance_cost, currency),
            KeyFigure("Storage cost", test.storage_cost, currency, "at spot prices; negative is a gain"),
        ]
    return _page([test], _answer(test), figures, sections, test.warnings)


def comparison_page(tests: Backtests) -> Page:
    runs, best = dict(zip(tests.labels, tests, strict=True)), tests.best
    currency = tests[0].case.currency
    table = tests.table[["days", "profit", "share_of_gap", "imbalance_cost", "storage_cost"]].dropna(axis=1, how="all")
    if "share_of_gap" in table:
        table = table.assign(share_of_gap=100 * table["share_of_gap"])
    sections = [Section("Strategies", Table(table.rename(columns=lambda name: _header(name, currency)), decimals=1))]
    if best is None:
        return _page(list(tests), "No strategy ran to the end and passed its audit.", [], sections, tests.warnings)
    complete = {label: run for label, run in runs.items() if run.is_complete}
    sections += [_over_time(best, complete), plant_section(best.case)]
    figures = [KeyFigure("Best profit", best.profit, currency, best.label), *_baseline_figures(best)]
    answer = f"{_answer(best)} It is the best of {counted(len(runs), 'run')}."
    return _page(list(tests), answer, figures, sections, tests.warnings)


def _page(
    tests: list[Backtest], answer: str, figures: list[KeyFigure], sections: list[Section], warnings: list[str]
) -> Page:
    failures = [f"{test.label}: {failure}" for test in tests for failure in test.audit.failures]
    checks = counted(sum(test.audit.summary()["checks"] for test in tests), "check")
    passed = f"Passed. From the actual series and the realised schedule alone, {checks} of balances and limits hold."
    status = "Each step was run on what was known by then"
    status += "." if tests[0].bid == "none" else f", and each day was bid for at {tests[0].gate} the day before."
    return Page(
        title=tests[0].case.name or "Plant",
        answer=answer,
        figures=figures,
        sections=sections,
        kind="Backtest",
        status=status if all(test.is_complete for test in tests) else f"Stopped early. {status}",
        audit="\n".join(["Do not rely on these figures.", *failures]) if failures else passed,
        failed=bool(failures),
        warnings=[warning for warning in warnings if "the audit failed: " not in warning],
    )


def _answer(test: Backtest) -> str:
    verb = "earns" if round(test.profit, 2) >= 0 else "costs"
    amount = f"{money(abs(test.profit))} {test.case.currency}"
    answer = f"With {test.label}, the plant {verb} {amount} over {counted(test.days, 'day')}"
    if not test.is_complete:
        return f"{answer}, up to where the run stopped."
    if test.share_of_gap is None:
        return f"{answer}."
    if test.share_of_gap < 0:
        return f"{answer}, which is worse than wind alone."
    return f"{answer}, and wins {test.share_of_gap:.0%} of the gap between wind alone and perfect foresight."


def _baseline_figures(test: Backtest) -> Iterator[KeyFigure]:
    for label, profit in ((WIND_ALONE, test.wind_alone_profit), (FORESIGHT, test.perfect_foresight_profit)):
        if profit is not None:
            yield KeyFigure(label.capitalize(), profit, test.case.currency)
    if test.share_of_gap is not None:
        yield KeyFigure("Share of the gap", round(100 * test.share_of_gap, 1), "%")


def _header(name: str, currency: str) -> str:
    unit = {"days": "", "share_of_gap": " (%)"}.get(name, f" ({currency})")
    return name.replace("_", " ").capitalize() + unit


def _over_time(test: Backtest, runs: Mapping[str, Backtest]) -> Section:
    """The totals lie close together, so the second panel takes wind alone away from each."""
    cash = {label: run.audit.cash_by_step for label, run in runs.items()}
    baselines = {FORESIGHT: test.perfect_foresight, WIND_ALONE: test.wind_alone}
    cash |= {label: baseline.cash_by_step for label, baseline in baselines.items() if baseline is not None}
    totals: dict[str, Array] = {label: np.append(0.0, values.cumsum()) for label, values in cash.items()}
    currency, time = test.case.currency, test.case.time
    panels = [Panel("Profit so far", currency, lines=totals, at="end")]
    if WIND_ALONE in totals:
        gains = {label: values - totals[WIND_ALONE] for label, values in totals.items()}
        panels.append(Panel("Above wind alone", currency, lines=gains, at="end", height=300))
    text = [BASELINES] if len(cash) > len(runs) else []
    return Section("Profit over time", *text, timeline("", time.index, *panels, step=time.step))


def _periods(test: Backtest) -> Section:
    frame, title = test.daily.rename(columns=lambda name: _header(name, test.case.currency)), "Day by day"
    if test.days > 31 and test.case.time.start:
        frame, title = frame.groupby(frame.index.str[:7].rename("month")).sum(), "Month by month"
    return Section(title, Table(frame, decimals=2))


def _split(test: Backtest) -> Iterator[Section]:
    currency = test.case.currency
    if test.split:
        amounts = {**test.split, "profit": test.profit}
        text = (
            "Wind at spot is all that the farms could give, at the spot price. Storage is what was generated less "
            "what was pumped, at that price. Other is premiums, fees, running costs, loads and losses on lines."
        )
    else:
        terms = test.audit.terms
        amounts = {f"{part}: {term}": amount for part in terms for term, amount in terms[part].items()}
        text = "The money by part and term."
    frame = pd.DataFrame({f"Amount ({currency})": amounts.values()}, pd.Index(list(amounts), name="Part"))
    shown = {name: amount for name, amount in list(test.split.items())[1:] if round(amount, 2)}
    bars = [charts.bars("Beside the wind's own value", list(shown), list(shown.values()), currency)] if shown else []
    if amounts:
        yield Section("Where the profit comes from", text, Table(frame, decimals=2), *bars)


def _bids(test: Backtest) -> Iterator[Section]:
    time, currency = test.case.time, test.case.currency
    for market in test.case.components.values():
        if isinstance(market, Market) and market.bid_mw is not None:
            column = {name: test.columns[f"{market.name}.{name}_mw"] for name in ("bid", "power", "surplus", "deficit")}
            surplus_price, deficit_price = market.imbalance_prices()
            prices = {"spot": market.price, "surplus": surplus_price, "deficit": deficit_price}
            panels = [
                Panel("Net sale", "MW", lines={"bid": column["bid"], "delivered": column["power"]}),
                Panel("Imbalance", "MW", areas={"surplus": column["surplus"], "deficit": -column["deficit"]}),
                Panel("Price", f"{currency}/MWh", lines=prices),
            ]
            yield Section(f"Bids in {market.name}", timeline("", time.index, *panels, step=time.step))
