"""The page of a solve, and what a notebook shows of a result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydromod.report.kit.page import Page
from hydromod.report.kit.plots import Chart
from hydromod.report.kit.sections import KeyFigure, Section
from hydromod.report.pages import Summary, Tables, accounts
from hydromod.report.pages.long_plan import long_plan_sections
from hydromod.report.pages.plant import horizon, plant_section
from hydromod.report.pages.schedule import ScheduleCharts
from hydromod.report.pages.schedule_table import schedule_section
from hydromod.report.pages.waterways import waterway_sections
from hydromod.report.text import FORESIGHT, counted, money, number, shortfall, split_unit

_SOLVERS = {"highs": "HiGHS", "ipopt": "Ipopt", "highs+ipopt": "HiGHS and Ipopt", "scip": "SCIP"}


def solve_page(summary: Summary, tables: Tables) -> Page:
    drawn = ScheduleCharts(summary, tables)
    sections = [
        *accounts.breaches(summary),
        *plant_section(summary["plant"]),
        *drawn.sections(),
        *waterway_sections(tables),
        *long_plan_sections(tables, summary["currency"]),
        accounts.money_by_term(summary),
        *accounts.storage_earned(summary, drawn),
        *accounts.scenarios(summary),
        accounts.limits(summary),
        *accounts.own_duals(summary),
        schedule_section(drawn),
        accounts.totals(summary, drawn),
    ]
    return replace(_verdict(summary, drawn), sections=sections)


def solve_chart(summary: Summary, tables: Tables) -> Chart:
    """Power, prices, levels and water values above one time axis."""
    drawn = ScheduleCharts(summary, tables)
    return drawn.chart(summary["name"], [*drawn.dispatch(), *drawn.levels()] or [*drawn.details()])


def solve_card(summary: Summary, tables: Tables) -> str:
    """The answer without the plots, which would add megabytes to a notebook."""
    hint = "result.plot() draws the schedule, and result.save(folder) writes the whole report."
    sections = [Section("", accounts.money_table(summary), hint)]
    return replace(_verdict(summary, ScheduleCharts(summary, tables)), sections=sections).html("card.html")


def _verdict(summary: Summary, drawn: ScheduleCharts) -> Page:
    failures, checks = summary["audit"]["failures"], counted(summary["audit"]["checks"], "check")
    passed = (
        f"Passed. From the inputs and the schedule alone, {checks} of balances and limits hold, and the money agrees."
    )
    return Page(
        title=summary["name"] or "Plant",
        answer=_answer(summary),
        figures=list(_figures(summary, drawn)),
        kind="Solve",
        status=_status(summary),
        audit="\n".join(["Do not rely on these figures.", *failures]) if failures else passed,
        failed=bool(failures),
        warnings=[each for each in summary["warnings"] if each.removeprefix("the audit failed: ") not in failures],
    )


def _answer(summary: Summary) -> str:
    profit, currency = summary["profit"], summary["currency"]
    mean = f", as the mean of {len(summary['scenarios']['objectives']):,} scenarios" if "scenarios" in summary else ""
    amount = f"{'earns' if round(profit, 2) >= 0 else 'costs'} {money(abs(profit))} {currency}"
    answer = f"The plant {amount} over {horizon(summary['time'])}{mean}."
    if "scenarios" in summary:
        answer += f" {FORESIGHT}"
    if summary["is_approximate"]:
        answer += f" That is the claim of the {summary['formulation']} formulation, which approximates the physics."
    if beyond := accounts.not_cash(summary):
        terms = ", ".join(dict.fromkeys(term for _, term in beyond))
        answer += f" With what is not cash ({terms}), the objective is {money(summary['objective'])} {currency}."
    return answer


def _status(summary: Summary) -> str:
    solver, gap = _SOLVERS.get(summary["solver"], summary["solver"]), summary["gap"]
    problem = f"the {summary['problem_class']}"
    if summary["formulation"] != "exact":
        problem += f" in the {summary['formulation']} formulation"
    bound = ""
    if gap and gap > 1e-9:
        how_far = shortfall(gap, summary["objective"], summary["bound"], summary.get("gain", summary["objective"]))
        bound = f" No objective is beyond {money(summary['bound'])}, so {how_far}."
    if summary["status"] == "optimal":
        return f"Optimal, as proved by {solver} for {problem}.{bound}"
    if summary["status"] == "locally_optimal":
        return f"Locally optimal, by {solver} on {problem}.{bound or ' A different schedule may be better.'}"
    return f"Feasible, by {solver} on {problem}, but not proved optimal.{bound or ' How far off it is, is not known.'}"


def _figures(summary: Summary, drawn: ScheduleCharts) -> Iterator[KeyFigure]:
    currency, scenarios = summary["currency"], summary.get("scenarios", {})
    yield KeyFigure("Profit", money(summary["profit"]), currency)
    if accounts.not_cash(summary):
        yield KeyFigure("Objective", money(summary["objective"]), currency)
    if summary["is_approximate"]:
        worth, broken = summary["audited_objective"], summary["broken_limits"]
        note = f"but it breaks {counted(len(broken), 'limit')}" if broken else ""
        yield KeyFigure("Under the true physics", None if worth is None else money(worth), currency, note, bool(broken))
    if summary.get("storage_earned") is not None:
        yield KeyFigure("Storage earned", money(summary["storage_earned"]), currency, "at spot prices, before costs")
    if scenarios.get("cvar") is not None:
        worst = f"the mean of the worst {number(100 * (1 - scenarios['cvar_level']))}%"
        yield KeyFigure("CVaR", money(scenarios["cvar"]), currency, worst)
    for key, size in summary["sizes"].items():
        name, _, field = key.rpartition(".")
        count = drawn.components.get(name, {}).get("count", 1)
        note = f"for each of {count} units" if count > 1 else ""
        yield KeyFigure(f"Size of {name}", round(size, 6), split_unit(field)[1], note)
    sales = [-mw for name, mw in drawn.given_mw().items() if f"{name}.price" in drawn.columns]
    energies = {
        "Net sale": sum(sales, np.zeros(1)),
        "Curtailed": drawn.total("curtailed_mw"),
        "Unserved": drawn.total("unserved_mw"),
    }
    for label, power_mw in energies.items():
        if mwh := round(drawn.hours * float(power_mw.sum()), 4):
            yield KeyFigure(label, mwh, "MWh")
