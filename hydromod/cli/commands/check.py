from hydromod.cli import options
from hydromod.cli.output import answer, table, warning_lines
from hydromod.errors import Fault


def check(instance: options.PlantFile, as_json: options.AsJson = False) -> None:
    """Validate an instance, and describe the plant, its data and its problem class.

    \b
    Example:
      hydromod check wind_and_store
    """
    from hydromod.spec import format_duration

    plant = instance.open()
    case, problem_class = plant.case(), plant.problem_class
    time, scenarios = case.time, len(case.risk.weights)
    series = {str(Fault(origin.place, "")): origin.description for origin in case.origins}
    warnings = case.reading_warnings
    edges: dict[str, list[str]] = {"power": [], "water": []}
    for name, edge in case.edges.items():
        edges.setdefault(edge.section, []).append(name)
    summary = {
        "valid": True,
        "name": case.name,
        "problem_class": problem_class,
        "time": {"start": time.stamp(0), "zone": time.zone, "step_minutes": 60 * time.hours, "steps": time.steps},
        "scenarios": scenarios,
        "components": {name: part.kind for name, part in case.components.items()},
        "power": edges["power"],
        "water": edges["water"],
        "edges": edges,
        "rules": {name: part.kind for name, part in case.rules.items()},
        "series": series,
        "warnings": warnings,
    }
    span = f", from {time.label(0)} to {time.label(time.steps)} ({time.zone})" if time.start else ""
    facts = [("Class", problem_class), ("Time", f"{time.steps:,} steps of {format_duration(time.step)}{span}")]
    if scenarios > 1:
        facts.append(("Scenarios", str(scenarios)))
    for label, names in (
        ("Components", [f"{name} ({part.kind})" for name, part in case.components.items()]),
        *((carrier.capitalize(), names) for carrier, names in edges.items()),
        ("Rules", [f"{name} ({part.kind})" for name, part in case.rules.items()]),
        ("Series", [f"{place}: {description}" for place, description in series.items()]),
    ):
        facts += [("" if number else label, name) for number, name in enumerate(names)]
    answer(summary, [f"{case.name or instance.file} is valid", *table(facts), *warning_lines(warnings)], as_json)
