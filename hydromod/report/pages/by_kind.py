"""The page that a run's summary calls for."""

from collections.abc import Callable

from hydromod.report.kit.page import Page
from hydromod.report.kit.sections import Section, Table
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.appraisal import appraisal_page
from hydromod.report.pages.backtest import backtest_page, backtests_page
from hydromod.report.pages.comparison import comparison_page
from hydromod.report.pages.forecast_scores import scores_page
from hydromod.report.pages.long_plan import cuts_page
from hydromod.report.pages.montecarlo import montecarlo_page
from hydromod.report.pages.orders import orders_page, replan_page
from hydromod.report.pages.sweep import sweep_page
from hydromod.report.pages.two_stage import two_stage_page

PAGES: dict[str, Callable[[Summary, Tables], Page]] = {
    "appraise": appraisal_page,
    "backtest": backtest_page,
    "backtests": backtests_page,
    "comparison": comparison_page,
    "cuts": cuts_page,
    "forecast": scores_page,
    "montecarlo": montecarlo_page,
    "orders": orders_page,
    "replan": replan_page,
    "sweep": sweep_page,
    "two_stage": two_stage_page,
}


def page_of(summary: Summary, tables: Tables) -> Page:
    return PAGES.get(summary.get("study", ""), _tables_page)(summary, tables)


def _tables_page(summary: Summary, tables: Tables) -> Page:
    """For a run with no page of its own, such as a paper's reproduction once it is saved."""
    sections = [Section(name.replace("_", " ").capitalize(), Table(table, digits=6)) for name, table in tables.items()]
    sections += [Section("Notes", *summary["notes"])] if summary.get("notes") else []
    title = summary.get("paper") or summary.get("name") or "Study"
    return Page(title, summary.get("answer", ""), sections=sections, warnings=summary.get("warnings", ()))
