"""A plant's equations, from the docstrings of its parts. The reference is made from the same ones."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from hydromod.components import HydroMachine, commitment, forbidden_zones
from hydromod.components.machine import Machine
from hydromod.components.water import conversion
from hydromod.core import Case, Part
from hydromod.core.kinds import is_ours, is_shipped
from hydromod.core.risk import Risk
from hydromod.core.sizing import Size
from hydromod.data.values import Forecast, Scenarios, is_in_use
from hydromod.model.assemble import in_column_order
from hydromod.model.problem import Problem, problem_of
from hydromod.report.latex import latex, symbols_in
from hydromod.report.markdown import Markdown, code, table
from hydromod.report.text import counted, number
from hydromod.spec import Spec, format_duration
from hydromod.spec.help import Paragraph, described_fields, paragraphs, written_doc

OF_ALL_MACHINES = {"Starts and stops": commitment, "Forbidden zones": forbidden_zones}
_MOST_COLUMNS = 5  # of parts in one table


def equations_of(case: Case) -> Markdown:
    problem = problem_of(case)
    alike: dict[tuple[str, tuple[Paragraph, ...]], list[Part]] = {}
    for part in in_column_order(case):
        kind = part.kind if part.name not in case.edges else f"{part.section} edge"
        alike.setdefault((kind, tuple(_statement(part, case))), []).append(part)
    blocks = [f"# The equations of {code(case.name) if case.name else 'the plant'}", *_opening(case, problem)]
    for (kind, statement), parts in alike.items():
        blocks.append(f"## {code(kind)}: {', '.join(code(part.name) for part in parts)}")
        blocks += map(_shown, statement)
        for first in range(0, len(parts), _MOST_COLUMNS):
            blocks += _values(parts[first : first + _MOST_COLUMNS], statement, case)
    return Markdown("\n\n".join([*blocks, "## The size of the model", _sizes(problem)]) + "\n")


def _opening(case: Case, problem: Problem) -> Iterator[str]:
    program, time = problem.program, case.time
    yield (
        f"This is the {code(case.formulation_name)} formulation, of class {program.problem_class}. It has "
        f"{counted(len(program.gain), 'variable')}, of which {program.integer.sum():,} are integer, and "
        f"{counted(len(program.row_lower), 'constraint')}, of which "
        f"{sum(len(term.rows) for term in program.nonlinear_rows):,} are nonlinear."
    )
    yield (
        f"It maximises what its parts earn less what they pay, in {code(case.currency)}, over "
        f"{counted(time.steps, 'step')} $t$ of $\\Delta$ = {time.hours:g} h. $P$ is a component's power in MW. "
        "A limit with no value does not apply."
    )
    if len(case.risk.weights) > 1:
        yield f"Each equation holds in each of {len(case.risk.weights):,} scenarios. {written_doc(Risk)}"
        yield f"Their weights are {code(repr(case.risk))}."


def _statement(part: Part, case: Case) -> Iterator[Paragraph]:
    """Without the lines that do not apply to it."""
    law, future = case.approximations.get(part.name), case.futures[0]
    is_machine = isinstance(part, HydroMachine)
    has_own_law = isinstance(part, HydroMachine) and conversion.has_own_law(part)
    on_energy = isinstance(part, HydroMachine) and part.on_energy(future)
    replaced = {"q"} if on_energy else {"H"} if is_machine and (law or has_own_law) else set()
    ours, own = _docstrings(part)
    for text in ours:
        for paragraph in paragraphs(text):
            lines = tuple(it for it in paragraph.lines if not paragraph.is_equations or _applies(it, part, replaced))
            if lines and not lines[0].startswith("Column"):
                yield paragraph._replace(lines=lines)
    yield from paragraphs(own)
    if is_dataclass(law):
        yield from paragraphs(written_doc(type(law)))
    elif law:
        yield Paragraph(("This formulation takes straight lines for its curve.",), False)
    if not ours and not any(it.is_equations or "$" in "".join(it.lines) for it in paragraphs(own)):
        yield Paragraph(
            (f"Write its equations in the docstring of {code(type(part).__name__)} to see them here.",), False
        )


def _docstrings(part: Part) -> tuple[list[str], str]:
    """Ours that hold for it, and the user's. A subclass with its own `build` may keep nothing of ours."""
    classes: list[Any] = [cls for cls in type(part).__mro__ if issubclass(cls, Part) and written_doc(cls)]
    own = next((written_doc(cls) for cls in classes if not is_ours(cls)), "")
    keeps_ours = is_shipped(type(part)) or (isinstance(part, HydroMachine) and is_ours(type(part).build))
    if not keeps_ours:
        return [], own
    ours = [next(written_doc(cls) for cls in classes if is_ours(cls))]
    if isinstance(part, Machine):
        switches = part.is_committed and any(
            map(_is_used, (part.start_cost, part.stop_cost, part.min_up, part.min_down))
        )
        modules = [
            module for module, is_used in ((commitment, switches), (forbidden_zones, part.forbidden_mw)) if is_used
        ]
        ours += [inspect.getdoc(module) or "" for module in modules]
    for _, value in part:
        maps = value.values() if isinstance(value, dict) else [value]
        texts = dict.fromkeys(written_doc(type(it)) for it in maps if isinstance(it, Spec))
        ours += [text for text in texts if any(it.is_equations for it in paragraphs(text))]
    return ours, own


def _applies(line: str, part: Part, replaced: set[str]) -> bool:
    symbols = symbols_in(line)
    values = [value for field, value in part if field in symbols]
    is_balance = " = " in line and " + " in line  # it holds without one of its terms
    if symbols & replaced or (values and not is_balance and all(value is None for value in values)):
        return False
    return not (values and line.startswith(("it pays", "it earns"))) or any(map(_is_used, values))


def _is_used(value: Any) -> bool:
    if isinstance(value, int | float | np.ndarray):
        return is_in_use(value)
    return bool(value)


def _shown(paragraph: Paragraph) -> str:
    if not paragraph.is_equations:
        return "\n".join(paragraph.lines)
    lines = " \\\\\n".join(f"& {latex(line)}" for line in paragraph.lines)
    return f"$$\n\\begin{{aligned}}\n{lines}\n\\end{{aligned}}\n$$"


def _values(parts: list[Part], statement: tuple[Paragraph, ...], case: Case) -> Iterator[str]:
    """Of the fields that the equations name, and any other that was given."""
    named = symbols_in(" ".join(line for it in statement if it.is_equations for line in it.lines))
    rows = []
    for field in described_fields(type(parts[0])):
        symbol = re.match(r"(\w{1,3})[:,] ", field.meaning)  # as in "k1: the head lost"
        is_given = any(field.name in it.model_fields_set and vars(it)[field.name] is not None for it in parts)
        if is_given or field.name in named or (symbol and symbol[1] in named):
            label = f"${latex(symbol[1])}$, {code(field.name)}" if symbol else code(field.name)
            values = (_value(vars(part)[field.name]) for part in parts)
            rows.append([label, *values, field.unit, field.meaning])
    laws = [case.approximations.get(part.name) for part in parts]
    for name in vars(laws[0]) if is_dataclass(laws[0]) else ():
        rows.append([code(name), *(_value(getattr(law, name)) for law in laws), "", "Fitted by the formulation."])
    if rows:
        yield table(["Symbol", *(code(part.name) for part in parts), "Unit", "Meaning"], rows)


def _value(value: Any) -> str:
    if isinstance(value, Forecast):
        return f"{_value(value.expected)}, as forecast"
    if isinstance(value, Scenarios):
        return f"{_value(np.array(value.scenarios))}, by scenario"
    if isinstance(value, Size):
        return f"chosen: {code(repr(value))}"
    if isinstance(value, timedelta):
        return format_duration(value) if value else "0"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return number(value, 9)
    if isinstance(value, np.ndarray):
        if not np.isfinite(value).any():
            return "none"
        least, most = float(np.nanmin(value)), float(np.nanmax(value))
        if least == most:
            return number(least, 9)
        return f"{number(least, 6)} to {number(most, 6)}, mean {number(float(np.nanmean(value)), 6)}"
    return code(_written(value))


def _written(value: Any) -> str:
    """A curve or a map, as a file has it."""
    if isinstance(value, Spec):
        value = {name: getattr(value, name) for name in type(value).model_fields if name in value.model_fields_set}
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name}: {_written(each)}' for name, each in value.items())}}}"
    if isinstance(value, np.ndarray) and value.size <= 12:
        return _written(value.tolist())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, float):
        return f"{value:.9g}"
    return _value(value) if isinstance(value, timedelta | Forecast | Scenarios | np.ndarray) else str(value)


def _sizes(problem: Problem) -> str:
    """Each block's variables and constraints by name, with how many there are of each."""
    program, owners = problem.program, problem.assembly.owners()
    counts: dict[str, tuple[dict[str, int], dict[str, int]]] = {}
    sides: tuple[list[Any], ...] = (program.column_groups, program.row_groups)
    for side, groups in enumerate(sides):
        for group in groups:
            name = code(owners[id(group.block)][0].name) if id(group.block) in owners else "the objective"
            found = counts.setdefault(name, ({}, {}))[side]
            found[group.name] = found.get(group.name, 0) + (1 if group.index is None else len(group.index))
    rows = [
        [name, *(", ".join(f"{code(key)} {count:,}" for key, count in side.items() if count) for side in both)]
        for name, both in counts.items()
    ]
    return table(["Block", "Variables", "Constraints"], rows)
