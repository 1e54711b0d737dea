"""What the flows of an approximate schedule earn under the true physics, and which true limits they break.

Flows, units, offers and sizes stand. Each machine's power becomes what its flow really gives or takes, and the
rest of the plant makes the best of it. Power that cannot be delivered, such as that above a rating, earns nothing.

A user's formulation may change more than the waterways, such as prices or a battery. Its stores then keep their
set points too, since to optimise them again would hide what the change costs.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import HydroMachine, Market, Reservoir, Thermal
from hydromod.components.units import fewest_units
from hydromod.components.water import conversion, hydraulics
from hydromod.components.water.levels import Conduit, WaterBody
from hydromod.core import Case, Check, Columns, ScheduleView
from hydromod.core.check import Findings
from hydromod.core.part import series_fields
from hydromod.core.sizing import Size
from hydromod.errors import SolverError
from hydromod.model.audit import audit_schedule
from hydromod.model.head.best_response import NoLaw, best_response, is_waterway
from hydromod.model.head.linear_laws import other_laws
from hydromod.solvers.program import Infeasible, Unbounded
from hydromod.spec import Array

NOTICEABLE_MW = 1e-4


class Replay(NamedTuple):
    objective: float | None  # None if the schedule is too wrong to be replayed
    broken_limits: list[str]

    def warnings(self, case: Case, claimed: float) -> list[str]:
        if case.original and case.parts == case.original.case.parts and not case.approximations:
            return [f"the {case.formulation_name} formulation changed nothing. It should return what `replace` gives"]
        opening = f"the {case.formulation_name} formulation is an approximation"
        if self.objective is not None:
            opening += f": it claims {claimed:,.2f} {case.currency}, and its flows earn {self.objective:,.2f}"
            opening += " under the true physics"
        return [opening, *(f"under the true physics, {limit}" for limit in self.broken_limits)]


class _Powers(NamedTuple):
    """One machine's, with its units."""

    units: Array
    true_mw: Array
    least_mw: Array
    most_mw: Array
    paid_mw: Array  # a pump pays for all that its flow takes, and a turbine is paid up to its rating

    @classmethod
    def of(cls, schedule: ScheduleView, modelled: Any) -> "_Powers":
        """`modelled` is the machine as the formulation has it."""
        machine: Any = schedule.part
        rating_mw = machine.rating_mw(schedule)

        def power_mw(units: Array) -> Array:
            if not machine.on_energy(schedule.case):
                return machine.power_at(schedule["flow_m3s"], schedule["head_m"], units)
            stored_mw = getattr(modelled, "stored_mw", machine.stored_mw)(schedule["power_mw"])
            return stored_mw / machine.stored_mw(1.0)

        units = machine.most_units + np.zeros(schedule.steps)
        if machine.is_committed and getattr(modelled, "is_committed", False):
            units = np.ceil(schedule["units_on"] - 1e-6)
        elif machine.is_committed:  # nothing chose them, so the fewest run that can
            for_flow = fewest_units(schedule["flow_m3s"], machine.max_m3s, units) if machine.max_m3s else 0
            units = np.maximum(for_flow, fewest_units(power_mw(np.maximum(for_flow, 1)), rating_mw, units))
        true_mw, most_mw = power_mw(units), units * rating_mw
        paid_mw = np.clip(true_mw, 0, np.inf if machine.lifts else most_mw)
        return cls(units, true_mw, units * machine.min_mw, most_mw, paid_mw)


def replay(case: Case, schedules: Any) -> Replay:
    true = case.original.case if case.original else case
    true_schedules, broken = [], []
    for number, columns in enumerate(schedules):
        try:
            true_columns, unmatched = _replay_future(true, number, case.futures[number], columns)
        except (Infeasible, Unbounded, SolverError, KeyError):
            return Replay(None, ["the schedule cannot be followed"])
        true_schedules.append(true_columns)
        broken += [f"scenario {number}: {message}" if len(schedules) > 1 else message for message in unmatched]
    unchecked = dict.fromkeys(_on_real_water(true.futures[0]), NoLaw())
    audit = audit_schedule(replace(true, approximations=unchecked), true_schedules)
    said = tuple(f"{name}: power_mw is" for name, part in true.components.items() if isinstance(part, HydroMachine))
    return Replay(audit.objective, broken + [it for it in audit.failures if not any(each in it for each in said)])


def _on_real_water(case: Case) -> list[str]:
    """The machines whose true power follows from their flow and head."""
    machines = (part for part in case.components.values() if isinstance(part, HydroMachine))
    return [it.name for it in machines if not (it.on_energy(case) or conversion.has_own_law(it))]


def _held_at_set_points(true: Case, modelled: Case) -> list[str]:
    """Markets, farms, loads and thermal units take up what is left, unless such a unit was itself changed."""

    def is_hydraulic(part: Any) -> bool:
        return is_waterway(part) or (isinstance(part, HydroMachine) and not part.on_energy(true))

    parts = {**modelled.parts, **true.parts}
    changed = [name for name, part in parts.items() if true.parts.get(name) != modelled.parts.get(name)]
    if all(is_hydraulic(parts[name]) for name in changed):
        return []
    return [
        name
        for name, part in true.components.items()
        if part.has_power and not (is_hydraulic(part) or isinstance(part, Market) or part.is_farm or part.is_load)
        if name in changed or not isinstance(part, Thermal)
    ]


def _replay_future(true: Case, number: int, modelled: Case, columns: Columns) -> tuple[Columns, list[str]]:
    future = true.futures[number]
    columns, on_water, held = (
        _with_true_water(future, columns),
        _on_real_water(future),
        _held_at_set_points(future, modelled),
    )
    machines = on_water + [name for name in held if isinstance(future.parts[name], HydroMachine)]
    powers = {
        name: _Powers.of(ScheduleView(future, columns, future.parts[name]), modelled.parts[name]) for name in machines
    }
    units = {f"{name}.units_on": power.units for name, power in powers.items()}
    targets_mw = {name: columns[f"{name}.power_mw"] for name in held}
    targets_mw |= {name: power.paid_mw for name, power in powers.items()}

    # With the powers given, no level needs a model.
    laws = {**other_laws(true), **dict.fromkeys(on_water, NoLaw())}
    case = replace(_decided(true.scenario(number), columns), formulation="fixed", approximations=laws)
    for name, power in powers.items():
        machine: Any = case.parts[name]
        rating_mw = np.maximum(machine.max_mw, power.paid_mw / np.maximum(power.units, 1))
        case = case.with_fields(name, max_mw=rating_mw, min_mw=0.0, forbidden_mw=())
    found, holding_back = best_response(case, {**columns, **units}, targets_mw)

    true_columns = {**columns, **{name: found[name] for name in found if not _stands(future, name)}, **units}
    checks = {name: Check(future, true_columns, future.parts[name], Findings()) for name in targets_mw}
    broken = [it for name, power in powers.items() for it in _broken_by_flow(checks[name], power, holding_back)]
    for name in (name for name in held if name not in powers):
        off_mw = abs(checks[name]["power_mw"] - targets_mw[name])
        if (wrong := off_mw > NOTICEABLE_MW).any():
            when = checks[name].when(wrong)
            broken.append(f"{name} misses its set point by up to {off_mw.max():.3g} MW, for {holding_back}, at {when}")
    return true_columns, broken


def _broken_by_flow(check: Check, power: _Powers, holding_back: str) -> Iterator[str]:
    verb = "takes" if "power" in check.case.components[check.part.name].takes else "gives"
    for beyond_mw, what in (
        (power.true_mw - power.most_mw, "more than max_mw"),
        (power.least_mw - power.true_mw, "less than min_mw"),
        (power.paid_mw - check["power_mw"], f"more than {holding_back} allows"),
        (check["power_mw"] - power.paid_mw, f"less than {holding_back} needs"),
    ):
        if (wrong := beyond_mw > NOTICEABLE_MW).any():
            yield f"{check.part.name}'s flow {verb} up to {beyond_mw.max():.3g} MW {what}, at {check.when(wrong)}"


def _with_true_water(case: Case, given: Columns) -> Columns:
    """With the volumes, levels and heads that the flows on the edges really make."""
    columns = dict(given)
    views = {name: ScheduleView(case, columns, part) for name, part in case.components.items()}
    machines = [it for it in case.components.values() if isinstance(it, HydroMachine) and not it.on_energy(case)]
    for name, part in case.components.items():
        if isinstance(part, Reservoir):
            columns[f"{name}.volume_m3"] = part.start(views[name]) + np.cumsum(part.net_inflow(views[name]))
    for name, part in case.components.items():
        if isinstance(part, WaterBody) and f"{name}.level_m" in columns and part.has_level(case):
            columns[f"{name}.level_m"] = part.true_level_m(views[name]) + np.zeros(case.time.steps)
        elif isinstance(part, Conduit):
            columns[f"{name}.loss_m"] = part.true_height_m(views[name])
    for machine in machines:
        columns[f"{machine.name}.flow_m3s"] = views[machine.name].water_in
        columns[f"{machine.name}.head_m"] = hydraulics.true_head_m(machine, views[machine.name])
    return columns


def _decided(case: Case, columns: Columns) -> Case:
    """With the chosen sizes and orders as data."""
    for name, part in case.parts.items():
        chosen = {}
        for field, value in part:
            is_series = field in series_fields(type(part))
            is_open = isinstance(value, Size) or (is_series and isinstance(value, str))
            if is_open and f"{name}.{field}" in columns:  # a side that is not sold has no column
                chosen[field] = columns[f"{name}.{field}"] if is_series else float(columns[f"{name}.{field}"][0])
        case = case.with_fields(name, **chosen) if chosen else case
        if isinstance(market := case.parts[name], Market) and market.bid_mw is not None:
            trades = {auction: {"trade_mw": columns[f"{name}.{auction}.trade_mw"]} for auction in market.auctions}
            case = case.with_parts(market.with_auctions(trades))
    return case


def _stands(case: Case, column: str) -> bool:
    """Whether a column is about volumes and flows, which the replay leaves as it was."""
    name, _, field = column.rpartition(".")
    return (name in case.parts and is_waterway(case.parts[name])) or field in ("flow_m3s", "head_m")
