"""The study's energy management, beside the optimum of the same plant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hydromod.components import Bus, Market, Pump, Reservoir, River, Turbine, Wind
from hydromod.components.units import fewest_units
from hydromod.components.water import hydraulics
from hydromod.core import Case, Columns
from hydromod.data.time import Time
from hydromod.errors import InputError, SolverError
from hydromod.formulations.el_hierro.own_plant import in_studys_shape
from hydromod.formulations.own_plant import penalty_per_hour
from hydromod.model.audit import Audit, audit_schedule
from hydromod.model.solve import solve_case
from hydromod.plant import Plant
from hydromod.solvers.program import Options
from hydromod.spec import Array
from hydromod.studies.forecasting.scenarios import case_of
from hydromod.studies.forecasting.scoring import errors

NO_STORE, RULES, OPTIMUM = "no store", "rules", "optimum"


class Station(NamedTuple):
    """The parts of a plant of the study's shape."""

    farm: Any
    bus: Any
    pump: Any
    turbine: Any
    market: Any
    upper: Any
    lower: Any

    @classmethod
    def of(cls, case: Case) -> "Station":
        def refuse(cause: str) -> InputError:
            return InputError(f"the rules are for a plant of the shape of the el_hierro instance, and {cause}")

        def only(kind: Any) -> Any:
            found = [part for part in case.components.values() if isinstance(part, kind)]
            if len(found) != 1:
                raise refuse(f"this one has {len(found)} components of type {kind.kind}, not 1")
            return found[0]

        farm, bus, pump, turbine, market = map(only, (Wind, Bus, Pump, Turbine, Market))
        station = cls(farm, bus, pump, turbine, market, *hydraulics.ends(turbine, case))
        upper, lower = station.upper, station.lower
        if not (isinstance(upper, Reservoir) and isinstance(lower, Reservoir | River)):
            raise refuse(f"{turbine.name} does not run from a reservoir to a reservoir or river")
        if odd := sorted(station.edges.keys() ^ case.edges.keys()):
            raise refuse(f"this one {'has' if odd[0] in case.edges else 'lacks'} the edge {odd[0]}")
        if not isinstance(market.bid_mw, np.ndarray):
            raise refuse(f"{market.name} has no series bid_mw to be the plan")
        for part in (pump, turbine, *station.basins):
            if not isinstance(getattr(part, "max_m3", getattr(part, "max_mw", None)), np.ndarray):
                raise refuse(f"the size of {part.name} is not given")
        for basin in station.basins:
            if basin.cyclic or not isinstance(basin.level_m, np.ndarray):
                raise refuse(f"{basin.name} needs a fixed level_m and an initial_m3")
        return station

    @property
    def basins(self) -> list[Reservoir]:
        return [end for end in (self.upper, self.lower) if isinstance(end, Reservoir)]

    @property
    def edges(self) -> dict[str, tuple[Any, str]]:
        """Each edge, with the part and the column that give its flow."""
        farm, bus, pump, turbine, market, upper, lower = self
        lines = [(farm, bus, farm), (turbine, bus, turbine), (bus, pump, pump), (bus, market, market)]
        pipes = [(lower, pump, pump), (pump, upper, pump), (upper, turbine, turbine), (turbine, lower, turbine)]
        return {
            f"{source.name} -> {target.name}": (part, column)
            for edges, column in ((lines, "power_mw"), (pipes, "flow_m3s"))
            for source, target, part in edges
        }


@dataclass(frozen=True, eq=False)
class Operation:
    """An audited schedule, and the study's indicators for it."""

    case: Case
    columns: Columns
    audit: Audit
    warnings: Sequence[str] = ()
    """Where the plant that ran differs from the one that was given."""

    @cached_property
    def schedule(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns, self.case.time.index)

    @cached_property
    def indicators(self) -> dict[str, float]:
        """The penalty is what imbalance costs, against the price for all that is injected. Revenue is net of it."""
        station, hours = Station.of(self.case), self.case.time.hours
        market = station.market

        def column(part: Any, name: str) -> Array:
            return self.columns[f"{part.name}.{name}"]

        return {
            "mape_percent": errors(column(market, "power_mw"), market.bid_mw)["mape_percent"],
            "penalty": round(hours * float(penalty_per_hour(market, self.columns).sum()), 6) + 0.0,
            "revenue": round(self.audit.profit, 6) + 0.0,
            "surplus_mwh": hours * float(column(market, "surplus_mw").sum()),
            "deficit_mwh": hours * float(column(market, "deficit_mw").sum()),
            "pumped_mwh": hours * float(column(station.pump, "power_mw").sum()),
            "generated_mwh": hours * float(column(station.turbine, "power_mw").sum()),
            "final_m3": float(column(station.upper, "volume_m3")[-1]),
        }


def by_rules(plant: Plant) -> Operation:
    """Run a plant by the study's rules, on the actual wind. Its market's `bid_mw` is the plan.

    Wind serves the plan first. A surplus is pumped until the upper basin is full or the lower one dry, and a deficit
    is generated until the upper is empty or the lower full. What is left is imbalance.
    """
    plant, warnings = fitted(plant)
    return replace(_by_rules(_certain(plant)), warnings=warnings)


def fitted(plant: Plant, *, simplify: bool = False) -> tuple[Plant, list[str]]:
    """The plant itself if it has the study's shape, or else its equivalent, with warnings.

    With `simplify`, a plant whose limits the rules would break also gives way to its equivalent.
    """
    case = _certain(plant)
    try:
        _by_rules(case) if simplify else Station.of(case)
    except InputError:
        return in_studys_shape(plant)
    return plant, []


def compare_operations(plant: Plant, time_limit: float | None = 300) -> dict[str, Operation]:
    """The plant with its machines idle, by the rules, and at its optimum with perfect foresight.

    The optimum maximises revenue, and must leave at least as much water in the upper basin as the rules do.
    """
    plant, warnings = fitted(plant)
    case = _certain(plant)
    station, rules = Station.of(case), _by_rules(case)
    idle = case.with_parts(*(it.with_fields(max_mw=0 * it.max_mw) for it in (station.pump, station.turbine)))
    idle = idle.with_parts(*(basin.open_ended() for basin in station.basins))
    bound = case.with_fields(station.upper.name, final_min_m3=rules.indicators["final_m3"])
    best = solve_case(bound, Options(gap=1e-6, time_limit_s=time_limit))
    if best.status != "optimal" or not best.audit.passed:
        raise SolverError(f"the optimum was not proved: it is {best.status}. {' '.join(best.audit.failures)}".strip())
    runs = {NO_STORE: _by_rules(idle), RULES: rules, OPTIMUM: Operation(bound, best.columns, best.audit)}
    return {name: replace(run, warnings=warnings) for name, run in runs.items()}


def with_series(plant: Plant, time: Time, wind_mw: Array, plan_mw: Array, price: Array | float) -> Plant:
    """The same plant at another time."""
    station = Station.of(_certain(plant))
    farm = {"available_mw": wind_mw, "speed_ms": None, "power_curve": None, "count": 1, "losses": 0.0}
    farm |= dict.fromkeys(("capacity_factor", "speed_height_m", "hub_height_m", "shear"))
    changes = {f"time.{field}": getattr(time, field) for field in ("start", "step", "steps", "zone")}
    changes |= {f"{station.farm.name}.{field}": value for field, value in farm.items()}
    return plant.replace(changes | {f"{station.market.name}.bid_mw": plan_mw, f"{station.market.name}.price": price})


def _certain(plant: Plant) -> Case:
    case = case_of(plant)
    if len(case.risk.weights) > 1:
        raise InputError("the rules run on one series of wind, and this plant has scenarios")
    return case.realised()


def _by_rules(case: Case) -> Operation:
    station = Station.of(case)
    columns = _columns(case, station, _lifted_m3(case, station))
    audit = audit_schedule(case, columns)
    if not audit.passed:
        known = "the rules know only ratings, a fixed head and the basins' limits, so they break this plant's others"
        raise InputError(f"{known}: {'; '.join(audit.failures[:3])}")
    return Operation(case, columns, audit)


def _lifted_m3(case: Case, station: Station) -> Array:
    """The water moved from the lower basin to the upper one since the start, at each step's end."""
    surplus_mw = station.farm.availability_mw() - station.market.bid_mw
    head_m = station.upper.level_m - station.lower.level_m

    def flow_m3s(machine: Any, wanted_mw: Array) -> Array:
        power_mw = np.clip(wanted_mw, 0, machine.most_units * machine.max_mw)
        return np.minimum(power_mw / machine.power_at(1.0, head_m), machine.most_units * (machine.max_m3s or np.inf))

    wanted_m3 = 3600 * case.time.hours * (flow_m3s(station.pump, surplus_mw) - flow_m3s(station.turbine, -surplus_mw))
    least, most = np.full(case.time.steps, -np.inf), np.full(case.time.steps, np.inf)
    for basin, sign in zip(station.basins, (1, -1), strict=False):
        least_m3 = 0 if basin.min_m3 is None else basin.min_m3
        room = sign * (basin.max_m3 - basin.initial), sign * (least_m3 - basin.initial)
        most, least = np.minimum(most, np.maximum(*room)), np.maximum(least, np.minimum(*room))
    lifted_m3, moved = np.empty(case.time.steps), 0.0
    for step, wanted in enumerate(wanted_m3):
        lifted_m3[step] = moved = min(max(moved + wanted, least[step]), most[step])
    return lifted_m3


def _columns(case: Case, station: Station, lifted_m3: Array) -> dict[str, Array]:
    farm, _, pump, turbine, market, upper, lower = station
    head_m, upward_m3s = upper.level_m - lower.level_m, np.diff(lifted_m3, prepend=0) / (3600 * case.time.hours)
    parts = {farm.name: {"power_mw": farm.availability_mw(), "curtailed_mw": np.zeros(case.time.steps)}}
    for machine, flow_m3s in ((pump, upward_m3s.clip(min=0)), (turbine, (-upward_m3s).clip(min=0))):
        power_mw = machine.power_at(flow_m3s, head_m)
        units_on = np.maximum(
            fewest_units(power_mw, machine.max_mw, machine.most_units),
            fewest_units(flow_m3s, machine.max_m3s or np.inf, machine.most_units),
        )
        parts[machine.name] = {"power_mw": power_mw, "units_on": units_on, "flow_m3s": flow_m3s, "head_m": head_m}
    for basin, sign in zip(station.basins, (1, -1), strict=False):
        parts[basin.name] = {"volume_m3": basin.initial + sign * lifted_m3, "level_m": basin.level_m}
    injected_mw = farm.availability_mw() + parts[turbine.name]["power_mw"] - parts[pump.name]["power_mw"]
    parts[market.name] = market.columns(injected_mw, market.bid_mw)
    for name, (part, column) in station.edges.items():
        parts[name] = {case.edges[name].column: parts[part.name][column]}
    return {f"{name}.{column}": values for name, its in parts.items() for column, values in its.items()}
