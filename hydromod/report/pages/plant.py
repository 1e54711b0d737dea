"""The plant as a summary describes it: its diagram, and its rules."""

from collections.abc import Iterator

from hydromod.report.kit.diagram import Arrow, Node, diagram
from hydromod.report.kit.sections import Section
from hydromod.report.pages import Summary
from hydromod.report.text import counted, number, split_unit


def plant_section(plant: Summary) -> Iterator[Section]:
    components = plant["components"]
    if not components:
        yield Section("The plant", "It has no components.")
    elif all("type" in part for part in components.values()):
        nodes = {
            name: Node(part["type"], _subtitle(part), frozenset(part["carries"])) for name, part in components.items()
        }
        arrows = [Arrow(edge["from"], edge["to"], edge["carries"], _label(edge)) for edge in plant["edges"].values()]
        rules = [f"{name} ({rule['type'].replace('_', ' ')})" for name, rule in plant["rules"].items()]
        yield Section("The plant", diagram(nodes, arrows), *([f"Rules: {', '.join(rules)}."] if rules else []))


def horizon(time: Summary) -> str:
    start = f" from {time['start']} ({time['zone']})" if time.get("start") else ""
    return f"{counted(time['steps'], 'step')} of {time['step']}{start}"


def _subtitle(part: Summary) -> str:
    kind = part["type"].replace("energy_", "").replace("_", " ")
    if kind == "battery":  # its power says as much as its energy
        ratings = ("sized" if it == "size" else _amount(it, field) for field, it in sorted(part["ratings"].items()))
        return ", ".join([kind, *dict.fromkeys(ratings)])
    for field, rating in part["ratings"].items():
        if rating == "size":
            return f"{kind}, sized"
        units = f"{part['count']} × " if part["count"] != 1 and field != "capacity_mw" else ""
        return f"{kind}, {units}{_amount(rating, field)}"
    return kind


def _label(edge: Summary) -> str:
    limits = ["sized" if it == "size" else f"≤ {_amount(it, field)}" for field, it in edge["ratings"].items()]
    return ", ".join(filter(None, [edge.get("overflow"), *limits, edge["delay"]]))


def _amount(value: float, field: str) -> str:
    unit = split_unit(field)[1]
    return f"{number(value / 1e6, 3)} hm³" if unit == "m³" and value >= 1e6 else f"{number(value, 3)} {unit}".rstrip()
