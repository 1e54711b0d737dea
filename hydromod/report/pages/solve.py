"""The page of a solve, and what a notebook shows of a result and a plant."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core import Case, Columns
from hydromod.core.edges import Edge
from hydromod.errors import InputError
from hydromod.report.kit.diagram import diagram
from hydromod.report.kit.page import KeyFigure, Page, Section
from hydromod.report.kit.render import render
from hydromod.report.pages import accounts
from hydromod.report.pages.schedule import ScheduleCharts
from hydromod.report.text import counted, money, number, split_unit
from hydromod.spec import format_duration

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from hydromod.model.result import Result
    from hydromod.plant import Plant

_SOLVERS = {"highs": "HiGHS", "ipopt": "Ipopt", "highs+ipopt": "HiGHS and Ipopt", "scip": "SCIP"}


def result_page(result: "Result") -> Page:
    drawn = ScheduleCharts(result.case, result.scenario_columns)
    sections = [
        *accounts.breaches(result),
        plant_section(result.case),
        *_over_time(drawn),
        accounts.money_by_term(result),
        *accounts.scenarios(result),
        accounts.limits(result),
        accounts.totals(result, drawn),
    ]
    return replace(_verdict(result, drawn), sections=sections)


def result_figure(result: "Result") -> "go.Figure":
    """Power, prices, levels and water values above one time axis."""
    drawn = ScheduleCharts(result.case, result.scenario_columns)
    return drawn.chart(result.case.name, [*drawn.dispatch(), *drawn.levels()] or [*drawn.details()]).figure()


def result_html(result: "Result") -> str:
    """The answer without the plots, which would add megabytes to a notebook."""
    verdict = _verdict(result, ScheduleCharts(result.case, result.scenario_columns))
    hint = "result.plot() draws the schedule, and result.save(folder) writes the whole report."
    return render(replace(verdict, sections=[Section("", accounts.money_table(result), hint)]), "card.html")


def plant_html(plant: "Plant") -> str:
    """Also for a plant that is still being put together."""
    try:
        case = plant.case()
    except InputError as error:
        faults = [f"Not ready to solve. {fault}" for fault in error.faults[:10]]
        page = Page(plant.name or "Plant", "", warnings=faults)
        with suppress(InputError):
            page = replace(page, sections=[plant_section(plant)])
    else:
        page = Page(plant.name or "Plant", f"Modelled over {_horizon(case)}.", sections=[plant_section(case)])
    return render(page, "card.html")


def plant_section(plant: "Plant | Case") -> Section:
    parts = plant.parts
    if not plant.components:
        return Section("The plant", "It has no components.")
    rules = [f"{name} ({rule.kind.replace('_', ' ')})" for name, rule in plant.rules.items()]
    drawing = diagram(plant.components, [part for part in parts.values() if isinstance(part, Edge)])
    return Section("The plant", drawing, *([f"Rules: {', '.join(rules)}."] if rules else []))


def schedule_sections(case: Case, schedule: "Columns | pd.DataFrame | Sequence[Columns]") -> list[Section]:
    """Dispatch with price, levels and water values, for any schedule that has the audit's columns."""
    schedules: Any = schedule if isinstance(schedule, Sequence) else [schedule]
    arrays = [{name: np.asarray(each[name]) for name in each} for each in schedules]
    numeric = [{name: values for name, values in each.items() if values.dtype.kind in "fiub"} for each in arrays]
    return list(_over_time(ScheduleCharts(case, numeric)))


def _over_time(drawn: ScheduleCharts) -> Iterator[Section]:
    for title, panels, text in (
        ("Dispatch", drawn.dispatch(), "Power that is produced is stacked upwards, and power that is used downwards."),
        ("Storage", drawn.levels(), "A water value is what one more unit in the store would add to the objective."),
        ("In detail", drawn.details(), ""),
    ):
        if shown := list(panels):
            explains = text and (title != "Storage" or shown[-1].quantity == "Water value")
            yield Section(title, *([text] if explains else []), drawn.chart("", shown))


def _verdict(result: "Result", drawn: ScheduleCharts) -> Page:
    audit = result.audit
    checks = counted(audit.summary()["checks"], "check")
    passed = (
        f"Passed. From the inputs and the schedule alone, {checks} of balances and limits hold, and the money agrees."
    )
    return Page(
        title=result.case.name or "Plant",
        answer=_answer(result),
        figures=list(_figures(result, drawn)),
        kind="Solve",
        status=_status(result),
        audit=passed if audit.passed else "\n".join(["Do not rely on these figures.", *audit.failures]),
        failed=not audit.passed,
        warnings=[each for each in result.warnings if each.removeprefix("the audit failed: ") not in audit.failures],
    )


def _answer(result: "Result") -> str:
    case, count = result.case, len(result.scenario_columns)
    amount = f"{money(abs(result.profit))} {case.currency}"
    mean = f", as the mean of {count:,} scenarios" if count > 1 else ""
    answer = f"The plant {'earns' if round(result.profit, 2) >= 0 else 'costs'} {amount} over {_horizon(case)}{mean}."
    if case.approximations:
        answer += f" That is the claim of the {case.formulation} formulation, which approximates the physics."
    if beyond := accounts.not_cash(result):
        terms = ", ".join(dict.fromkeys(term for _, term in beyond))
        answer += f" With what is not cash ({terms}), the objective is {money(result.objective)} {case.currency}."
    return answer


def _horizon(case: Case) -> str:
    time = case.time
    start = f" from {time.label(0)} ({time.zone})" if time.start else ""
    return f"{counted(time.steps, 'step')} of {format_duration(time.step)}{start}"


def _status(result: "Result") -> str:
    solver = _SOLVERS.get(result.solver, result.solver)
    problem = f"the {result.problem_class}"
    if result.case.formulation != "exact":
        problem += f" in the {result.case.formulation} formulation"
    bound = ""
    if result.gap and result.gap > 1e-9 and result.bound is not None:
        bound = f" No objective is beyond {money(result.bound)}, which is {number(100 * result.gap, 2)}% away."
    if result.status == "optimal":
        return f"Optimal, as proved by {solver} for {problem}.{bound}"
    if result.status == "locally_optimal":
        return f"Locally optimal, by {solver} on {problem}. A different schedule may be better.{bound}"
    return f"Feasible, by {solver} on {problem}, but not proved optimal.{bound or ' How far off it is, is not known.'}"


def _figures(result: "Result", drawn: ScheduleCharts) -> Iterator[KeyFigure]:
    case = result.case
    yield KeyFigure("Profit", money(result.profit), case.currency)
    if accounts.not_cash(result):
        yield KeyFigure("Objective", money(result.objective), case.currency)
    if case.approximations:
        worth = result.audited_objective
        note = f"but it breaks {counted(len(result.broken_limits), 'limit')}" if result.broken_limits else ""
        yield KeyFigure("Under the true physics", None if worth is None else money(worth), case.currency, note)
    if case.risk.cvar_level is not None:
        worst = f"the mean of the worst {number(100 * (1 - case.risk.cvar_level))}%"
        yield KeyFigure("CVaR", money(case.risk.cvar(result.audit.outcomes)), case.currency, worst)
    for key, size in result.sizes.items():
        name, _, field = key.rpartition(".")
        count = getattr(case.parts[name], "count", 1)
        note = f"for each of {count} units" if count > 1 else ""
        yield KeyFigure(f"Size of {name}", round(size, 6), split_unit(field)[1], note)
    sales = [-mw for name, mw in drawn.given_mw().items() if f"{name}.price" in drawn.columns]
    energies = {
        "Net sale": sum(sales, np.zeros(1)),
        "Curtailed": drawn.total("curtailed_mw"),
        "Unserved": drawn.total("unserved_mw"),
    }
    for label, power_mw in energies.items():
        if mwh := round(case.time.hours * float(power_mw.sum()), 4):
            yield KeyFigure(label, mwh, "MWh")
