"""The schedule that comes nearest to some given powers and flows, and then earns most."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod import solvers
from hydromod.components import HydroMachine, Pump
from hydromod.components.machine import Machine
from hydromod.components.water.levels import Height, WaterBody
from hydromod.core import Block, Case, Check, Columns, Expression, Part, Rule, Site, Solved, Step
from hydromod.model.assemble import Assembly
from hydromod.model.explain.limits import LimitPricing
from hydromod.model.problem import problem_of
from hydromod.solvers.program import Options, Program
from hydromod.spec import Array

_LIMITS_OF_HELD = ("min_m3s", "max_m3s", "idle", "outage", "cut_off", "min_up", "min_down")  # of a machine


class NoLaw:
    """In place of the law of a machine whose power is given."""

    def build(self, machine: HydroMachine, block: Block, site: Site) -> None:
        """`_Follow` holds its power."""

    def audit(self, machine: HydroMachine, check: Check) -> None:
        """The replay lists where its power differs."""


class _Follow(Rule, abstract=True):
    """A component's power is given, as far as the rest of the plant allows."""

    vectorised = True
    holds_when_called = False

    component: str
    power_mw: Any

    def build(self, block: Block, site: Site) -> None:
        block.above_mw, block.below_mw = site.variable(), site.variable()
        power_mw = site.block(self.component).power_mw

        @block.Constraint(site.steps)
        def follows(block: Block, t: Step) -> Expression:
            return power_mw[t] == self.power_mw[t] + block.above_mw[t] - block.below_mw[t]

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def is_waterway(part: Part) -> bool:
    """Whether it is about volumes and flows alone."""
    return isinstance(part, Height | WaterBody) or part.section == "water"


def best_response(case: Case, columns: Columns, powers_mw: Mapping[str, Array]) -> tuple[Columns, str]:
    """That schedule, and what keeps it from the powers. Flows, units and orders are those of `columns`.

    It would rather waste power than break a rule, and rather break a rule than count on power that does not exist.
    """
    from hydromod.solvers.compile.linearisation import elastic  # which loads CasADi

    rules = [_Follow.model_construct(name=f"{it} (held) ", component=it, power_mw=mw) for it, mw in powers_mw.items()]
    problem = problem_of(case.with_parts(*rules))
    assembly, program, owners = problem.assembly, problem.program, problem.assembly.owners()
    _hold_decisions(assembly, program, columns)
    waste_cost, conjured = 100 * max(float(abs(program.gain).max()), 1.0), []
    for group in (group for group in program.column_groups if id(group.block) in owners):
        if isinstance(rule := owners[id(group.block)][0], _Follow):
            part = case.parts[rule.component]
            is_pump = isinstance(part, Pump)
            # A surplus is its turbine's to waste, and not a pump's to burn or another step's to make up for.
            is_last_resort = is_pump or (isinstance(part, Machine) and group.name == "above_mw")
            program.gain[group.columns] = -waste_cost * (2 if is_last_resort else 1)
            if rule.component in case.approximations and group.name == ("below_mw" if is_pump else "above_mw"):
                conjured.append(group.columns)
    groups = (group for group in program.row_groups if id(group.block) in owners)
    if rows := [np.r_[it.rows] for it in groups if _may_break(owners[id(it.block)][0], it.name)]:
        program = elastic(program, np.concatenate(rows))  # at 100 times the dearest waste
    for its_columns in conjured:
        program.gain[its_columns] = -1000 * waste_cost
    solution = solvers.solve(replace(program, guess=None), Options(gap=1e-9))
    schedules = problem.schedules(solution)
    limits = [
        f"{it.part}.{it.field}"
        for it in LimitPricing(assembly, program, solution, schedules)()
        if it.gain_per_unit > 0.1 * waste_cost and it.part not in case.approximations
        if not is_waterway(case.parts[it.part])
    ]
    return schedules[0], " or ".join(limits) or "the rest of the plant"


def _may_break(part: Part, constraint: str) -> bool:
    """The audit of the replay then says that it is broken."""
    if part.section == "rules":
        return not isinstance(part, _Follow)
    return is_waterway(part) or (isinstance(part, Machine) and constraint in _LIMITS_OF_HELD)


def _hold_decisions(assembly: Assembly, program: Program, columns: Columns) -> None:
    owners, shared = assembly.owners(), assembly.builders[0].shared
    for group in (group for group in program.column_groups if id(group.block) in owners):
        part, column = owners[id(group.block)][0], group.name
        is_decision = column in ("flow_m3s", "units_on") or (part.name, column) in shared
        if is_decision and f"{part.name}.{column}" in columns:
            held = columns[f"{part.name}.{column}"][0 if group.index is None else np.asarray(group.index)]
            room = 1e-8 * (1 + abs(held)) * (column != "units_on")  # for the first solver's rounding
            program.lower[group.columns] = np.maximum(held - room, np.minimum(held, program.lower[group.columns]))
            program.upper[group.columns] = held + room
