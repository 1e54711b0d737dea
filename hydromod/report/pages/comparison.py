"""A comparison in words, and as a page."""

from collections.abc import Iterator

from hydromod.report import KeyFigure, Page, Panel, Section, Table, number, timeline
from hydromod.report.pages import Summary, Tables
from hydromod.report.text import counted, gap_percent, split_unit
from hydromod.spec import parse_duration

_HEADERS = {"problem_class": "Class", "objective": "Claims ({})", "audited_objective": "Flows earn ({})"}
_HEADERS |= {"loss": "Loss ({})", "bound": "Bound ({})", "largest_difference_mw": "Largest difference (MW)"}
_HEADERS |= {"seconds": "Time (s)", "broken_limits": "Limits broken"}
_MOST_PANELS = 8


def comparison_answer(summary: Summary) -> str:
    rows, currency = summary["runs"], summary["currency"]
    exact = [row for row in rows if row["formulation"] == "exact"]
    finished = [row["solver"] for row in exact if row["status"] != "feasible"]
    if not summary["agree"]:
        sentences = [f"There is a disagreement: {summary['disagreements'][0]}."]
    elif len(finished) > 1:
        solvers = f"{', '.join(finished[:-1])} and {finished[-1]}"
        best = max(row["objective"] for row in exact)
        sentences = [f"The solvers {solvers} agree on {best:,.2f} {currency} for the exact formulation."]
    elif exact:
        best = max(row["objective"] for row in exact)
        sentences = [f"The best exact schedule earns {best:,.2f} {currency}, which no second solver has confirmed."]
    else:
        sentences = []
    gaps = [row["gap"] for row in exact if row.get("gap") is not None and "NLP" in row["problem_class"]]
    if gaps and summary["agree"]:
        sentences.append(f"That is at most {gap_percent(min(gaps))} below the best possible.")
    approximate = {row["formulation"]: row for row in reversed(rows) if row["formulation"] != "exact"}
    for name, row in sorted(approximate.items()):
        if row["audited_objective"] is not None:
            sentence = f"The {name} formulation claims {row['objective']:,.2f}, and its flows earn"
            breaking = " while breaking true limits" if row["broken_limits"] else ""
            sentences.append(f"{sentence} {row['audited_objective']:,.2f}{breaking}.")
    return " ".join(sentences)


def schedule_name(run: Summary) -> str:
    """Of a run's table."""
    own = "" if run["formulation"] in ("exact", "piecewise", "fixed") else "own_"
    words = f"schedule_{own}{run['formulation']}_{run['solver']}"
    return "".join(letter if letter.isalnum() else "_" for letter in words)


def comparison_page(summary: Summary, tables: Tables) -> Page:
    currency, runs = summary["currency"], summary["runs"]
    table = tables["runs"].drop(columns=["largest_difference_in", "gap"], errors="ignore")
    table = table.replace("locally_optimal", "locally optimal")
    table = table.rename(columns=lambda key: _HEADERS.get(key, key.capitalize()).format(currency))
    note = (
        "What flows earn is counted under the true physics. The loss, and the largest difference in any component's "
        f"power, are against {summary['reference']}. Breaking a limit can make a loss negative."
    )
    sections = [Section("Runs", Table(table, note=note, decimals=2))]
    broken = [f"{run['formulation']}: {limit}." for run in runs for limit in run["broken_limits"]]
    skipped = [f"{_label(run)}: {run['reason'].rstrip('.')}." for run in summary["skipped"]]
    for title, lines in (("True limits that are broken", broken), ("Not compared", skipped)):
        if lines:
            sections.append(Section(title, *dict.fromkeys(lines)))
    sections += _schedules(summary, tables)
    best = {run["formulation"]: run for run in sorted(runs, key=lambda run: run["objective"])}
    figures = [_earnings(run, currency) for _, run in sorted(best.items())]
    warnings = [*summary["disagreements"], *summary["warnings"]]
    return Page(summary["name"] or "Plant", summary["answer"], figures, sections, "Comparison", warnings=warnings)


def _earnings(run: Summary, currency: str) -> KeyFigure:
    note, broken = f"claims {number(run['objective'])}", len(run["broken_limits"])
    if broken:
        note = f"but breaks {counted(broken, 'limit')}, so it cannot be run. It {note}"
    return KeyFigure(f"{run['formulation'].capitalize()} earns", run["audited_objective"], currency, note, broken > 0)


def _label(run: Summary) -> str:
    return f"{run['formulation']} by {run['solver']}"


def _schedules(summary: Summary, tables: Tables) -> Iterator[Section]:
    schedules, panels = {_label(run): tables[schedule_name(run)] for run in summary["runs"]}, []
    for name, part in summary["plant"]["components"].items():
        if "store" in part or part["is_hydro_machine"]:
            column = part["store"]["column"] if "store" in part else "power_mw"
            lines = {label: schedule[f"{name}.{column}"] for label, schedule in schedules.items()}
            unit = split_unit(column)[1]
            panels.append(Panel(name, unit, lines, at="end" if "store" in part else "step", height=170))
    left_out = len(panels) - _MOST_PANELS
    note = f"{left_out} more components are in the saved schedules." if left_out > 0 else ""
    index, step = next(iter(schedules.values())).index, parse_duration(summary["time"]["step"])
    if panels:
        chart = timeline("Each run's own power and storage", index, *panels[:_MOST_PANELS], note=note, step=step)
        yield Section("Schedules", chart)
