"""A comparison in words, and as a page."""

from typing import TYPE_CHECKING, Any

from hydromod.components import HydroMachine
from hydromod.components.water.store import Store
from hydromod.report import Chart, KeyFigure, Page, Panel, Section, Table, number, timeline

if TYPE_CHECKING:
    from hydromod.studies.compare import Comparison

_HEADERS = {"problem_class": "Class", "objective": "Claims ({})", "audited_objective": "Flows earn ({})"}
_HEADERS |= {"loss": "Loss ({})", "bound": "Bound ({})", "largest_difference_mw": "Largest difference (MW)"}
_HEADERS |= {"seconds": "Time (s)", "broken_limits": "Limits broken"}
_MOST_PANELS = 8


def verdict(comparison: "Comparison") -> str:
    rows, currency = comparison.rows, comparison.case.currency
    exact = [row for row in rows if row["formulation"] == "exact"]
    finished = [row["solver"] for row in exact if row["status"] != "feasible"]
    if not comparison.agrees:
        sentences = [f"There is a disagreement: {comparison.disagreements[0]}."]
    elif len(finished) > 1:
        solvers = f"{', '.join(finished[:-1])} and {finished[-1]}"
        best = max(row["objective"] for row in exact)
        sentences = [f"The solvers {solvers} agree on {best:,.2f} {currency} for the exact formulation."]
    elif exact:
        best = max(row["objective"] for row in exact)
        sentences = [f"The best exact schedule earns {best:,.2f} {currency}, which no second solver has confirmed."]
    else:
        sentences = []
    approximate = {row["formulation"]: row for row in reversed(rows) if row["formulation"] != "exact"}
    for name, row in sorted(approximate.items()):
        if row["audited_objective"] is not None:
            sentence = f"The {name} formulation claims {row['objective']:,.2f}, and its flows earn"
            breaking = " while breaking true limits" * bool(row["broken_limits"])
            sentences.append(f"{sentence} {row['audited_objective']:,.2f}{breaking}.")
    return " ".join(sentences)


def comparison_page(comparison: "Comparison") -> Page:
    case, reference = comparison.case, comparison.reference
    table = comparison.table.drop(columns="largest_difference_in").replace("locally_optimal", "locally optimal")
    table = table.rename(columns=lambda key: _HEADERS.get(key, key.capitalize()).format(case.currency))
    note = (
        "What flows earn is counted under the true physics. The loss, and the largest difference in any component's "
        f"power, are against {reference.label}. Breaking a limit can make a loss negative."
    )
    sections = [Section("Runs", Table(table, note=note, decimals=2))]
    broken = [f"{row['formulation']}: {limit}." for row in comparison.rows for limit in row["broken_limits"]]
    skipped = [f"{run.label}: {str(run.error).rstrip('.')}." for run in comparison.skipped]
    for title, lines in (("True limits that are broken", broken), ("Not compared", skipped)):
        sections += [Section(title, *dict.fromkeys(lines))] * bool(lines)
    sections += [Section("Schedules", chart) for chart in _schedules(comparison)]
    best = {row["formulation"]: row for row in sorted(comparison.rows, key=lambda row: row["objective"])}
    figures = [
        KeyFigure(
            f"{name.capitalize()} earns", row["audited_objective"], case.currency, f"claims {number(row['objective'])}"
        )
        for name, row in sorted(best.items())
    ]
    warnings = [*comparison.disagreements, *comparison.warnings]
    return Page(case.name or "Plant", verdict(comparison), figures, sections, "Comparison", warnings=warnings)


def _schedules(comparison: "Comparison") -> list[Chart]:
    case, results = comparison.case, dict[str, Any]({run.label: run.result for run in comparison.runs})
    panels = []
    for name, component in case.components.items():
        if isinstance(component, Store):
            lines = {label: result.columns[f"{name}.{component.content}"] for label, result in results.items()}
            panels.append(Panel(name, {"m3": "m³", "mwh": "MWh"}[component.unit], lines, at="end", height=170))
        elif isinstance(component, HydroMachine):
            lines = {label: result.columns[f"{name}.power_mw"] for label, result in results.items()}
            panels.append(Panel(name, "MW", lines, height=170))
    left_out = len(panels) - _MOST_PANELS
    note = f"{left_out} more components are in the saved schedules." * (left_out > 0)
    title = "Each run's own power and storage"
    return [timeline(title, case.time.index, *panels[:_MOST_PANELS], note=note, step=case.time.step)] if panels else []
