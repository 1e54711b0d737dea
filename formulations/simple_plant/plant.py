"""The plant that the papers' rules are written for: farms, one store with its machines, and a market."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from hydromod.components import (
    EnergyReservoir,
    Market,
    Pump,
    Reservoir,
    River,
    Turbine,
)
from hydromod.components.power.renewable import Renewable
from hydromod.components.storage.final_value import FallingValue
from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Height
from hydromod.core import Case, Component, Quantity
from hydromod.core.sizing import Size
from hydromod.data.values import each_series
from hydromod.formulations.simple_plant.battery_as_store import as_pumped_store
from hydromod.formulations.simple_plant.shape import (
    Lake,
    only_battery,
    refusal,
    require_fitting_parts,
    some,
    upper_and_lower,
)
from hydromod.model.head.fixed import FixedHead
from hydromod.model.storage import storage
from hydromod.operation.view import View
from hydromod.rules import Exclusive

PumpOrTurbine = TypeVar("PumpOrTurbine", Pump, Turbine)
_GAINS_AND_LOSSES = ("inflow_m3s", "inflow_mw", "loss_per_hour")
_CONTENTS = ("min", "max", "initial", "final", "final_min")


class SimplePlant:
    """Such a plant's parts, and their limits in a step. Any other plant raises `InputError`, with the cause.

    `pumps`, `turbines`, `upper` and `lower` are the plant's own. `pump`, `store` and `turbine` are the same as the
    papers see them: one of each, counted in MWh, at the head that the plant starts with and at full load.
    In `case`, a `battery` is written as a pump, a store and a turbine.
    """

    def __init__(self, case: Case, is_island: bool = False) -> None:
        """An island has loads and thermal units in place of the market."""
        self.battery = only_battery(case)
        if self.battery:
            case = as_pumped_store(case, self.battery)
        require_fitting_parts(case, is_island)
        self.case = case
        self.upper, self.lower = upper_and_lower(case)
        self.pumps, self.turbines = some(case, Pump, "pump"), some(case, Turbine, "turbine")
        if not is_island:
            self.market, *others = some(case, Market, "market")
            if others:
                raise refusal(f"{others[0].name} is a second market")
        self.farms = some(case, Renewable, "farm")

    def holding(self, content: Callable[[str], float]) -> "SimplePlant":
        """The same at the head that these contents give."""
        lakes = [lake for lake in (self.upper, self.lower) if isinstance(lake, Reservoir) and lake.height_moves]
        moved = (lake.with_fields(initial_m3=content(lake.name)) for lake in (self.upper, self.lower) if lake)
        return SimplePlant(self.case.with_parts(*moved)) if lakes else self

    @cached_property
    def mwh_per_unit(self) -> float:
        """The potential energy of one m³, or 1 for a store in MWh."""
        if isinstance(self.upper, EnergyReservoir):
            return 1.0
        head_m = self._fixed_heads[self.turbines[0].name].head_m
        # A published coefficient may give more than the water has.
        given = (self._fixed_heads[turbine.name].mw_per_m3s for turbine in self.turbines)
        return float(max(hydraulics.MW_PER_M3S_PER_M * head_m, *given)) / 3600

    @cached_property
    def pump(self) -> Pump:
        return self._as_one([self.in_mwh_of(pump) for pump in self.pumps])

    @cached_property
    def turbine(self) -> Turbine:
        return self._as_one([self.in_mwh_of(turbine) for turbine in self.turbines])

    @cached_property
    def store(self) -> EnergyReservoir:
        upper = self._within_the_lower_lake() if self.lower_lake_binds else self.upper
        if isinstance(upper, EnergyReservoir):
            return upper
        inflow_mw = rescaled(upper.inflow_m3s, 3600 * self.mwh_per_unit)
        return EnergyReservoir.model_construct(**in_other_unit(upper, "mwh", self.mwh_per_unit), inflow_mw=inflow_mw)

    @property
    def lower_lake_binds(self) -> bool:
        """Whether no water enters or leaves two lakes, so that the lower one's limits are limits of the upper."""
        if self.lower is None or self.lower.cyclic or self.upper.cyclic:
            return False
        feeds = (vars(part).get(field) for part in self.case.components.values() for field in _GAINS_AND_LOSSES)
        limits = (lake.field(stem) for lake in (self.upper, self.lower) for stem in ("min", "max"))
        return (
            not any(isinstance(part, River) for part in self.case.components.values())
            and not any(np.any(feed) for feed in feeds)
            and all(limit is None or isinstance(limit, np.ndarray) for limit in limits)
        )

    def level_mwh(self, content: Callable[[str], float | None]) -> float:
        return self.mwh_per_unit * (content(self.upper.name) or 0.0)

    def pump_mw(self, step: int) -> float:
        return _rating_mw(self.pump, step)

    def turbine_mw(self, step: int) -> float:
        return _rating_mw(self.turbine, step)

    def min_mwh(self, step: int) -> float:
        return limit_at(self.store.min_mwh, step)

    def max_mwh(self, step: int) -> float:
        return limit_at(self.store.max_mwh, step)

    def inflow_mw(self, step: int) -> float:
        return limit_at(self.store.inflow_mw, step)

    def max_sell_mw(self, step: int) -> float:
        return limit_at(self.market.max_sell_mw, step, np.inf)

    @property
    def runs_both_ways(self) -> bool:
        """Whether it may pump and generate in one step."""
        groups = [set(rule.components) for rule in self.case.rules.values() if isinstance(rule, Exclusive)]
        return not any(
            {pump.name, turbine.name} <= it for it in groups for pump in self.pumps for turbine in self.turbines
        )

    def idle_mwh(self, level_mwh: float, step: int) -> float:
        """What a step leaves of a level while the machines rest, before any spill."""
        hours = self.case.time.hours
        return level_mwh * (1 - self.store.loss_per_hour) ** hours + hours * self.inflow_mw(step)

    def level_after_mwh(self, level_mwh: float, pump_mw: float, turbine_mw: float, step: int) -> float:
        """Kept within the store's limits."""
        stored_mwh = self.case.time.hours * (self.pump.stored_mw(pump_mw) - self.turbine.stored_mw(turbine_mw))
        return float(min(max(self.idle_mwh(level_mwh, step) + stored_mwh, self.min_mwh(step)), self.max_mwh(step)))

    def powers_mw(self, value: Callable[[str], float | None]) -> tuple[float, float]:
        """What is pumped and what is generated, from the value of each column. One that has none counts as 0."""
        pumped, generated = ([f"{it.name}.power_mw" for it in group] for group in (self.pumps, self.turbines))
        if self.battery:
            pumped, generated = (
                [*pumped, f"{self.upper.name}.charge_mw"],
                [*generated, f"{self.upper.name}.discharge_mw"],
            )
        pump_mw, turbine_mw = (sum(max(value(name) or 0.0, 0.0) for name in it) for it in (pumped, generated))
        return pump_mw, turbine_mw

    def set_points(self, net_mw: float, step: int = 0) -> dict[str, float]:
        """The store gives this much power, or takes it if it is negative."""
        return self.shared(max(-net_mw, 0.0), max(net_mw, 0.0), step)

    def shared(self, pump_mw: float, turbine_mw: float, step: int) -> dict[str, float]:
        """Set points by machine. The most efficient is loaded first."""
        if self.battery:
            return {self.battery.name: pump_mw - turbine_mw}
        return self._shared_among(self.pumps, pump_mw, step) | self._shared_among(self.turbines, turbine_mw, step)

    def _shared_among(self, machines: Sequence[PumpOrTurbine], power_mw: float, step: int) -> dict[str, float]:
        if len(machines) == 1:
            return {machines[0].name: power_mw}
        shares = {}
        for machine in sorted(map(self.in_mwh_of, machines), key=lambda it: -round(efficiency_of(it), 9)):
            shares[machine.name] = min(power_mw, _rating_mw(machine, step))
            power_mw -= shares[machine.name]
        return shares

    def in_mwh_of(self, machine: PumpOrTurbine) -> PumpOrTurbine:
        """One machine, with its limits of flow as limits of power."""
        if isinstance(self.upper, EnergyReservoir):
            return machine
        mw_per_m3s, stored_mw = self._fixed_heads[machine.name].mw_per_m3s, 3600 * self.mwh_per_unit
        most_mw = mw_per_m3s * (machine.max_m3s or np.inf)
        return machine.with_fields(
            **{field: type(machine).model_fields[field].default for field in hydraulics.HYDRAULIC_FIELDS},
            efficiency=stored_mw / mw_per_m3s if machine.lifts else mw_per_m3s / stored_mw,
            generator_efficiency=1.0,
            max_mw=each_series(_given(machine, "max_mw"), lambda values, _: np.minimum(values, most_mw)),
            min_mw=min(max(machine.min_mw, mw_per_m3s * machine.min_m3s), most_mw),
        )

    @property
    def _fixed_heads(self) -> Mapping[str, "_FullLoad"]:
        return self.case.derived(_full_loads)

    def _as_one(self, machines: Sequence[PumpOrTurbine]) -> PumpOrTurbine:
        """Several become one that runs at any power, with their summed rating and their mean efficiency and cost."""
        if len(machines) == 1:
            return machines[0]
        for machine in machines:
            if not all(isinstance(it, np.ndarray | int) for it in (machine.max_mw, machine.most_units)):
                raise refusal(f"{machine.name} is one of several, so its max_mw and available must be known in advance")
        ratings_mw = [_held(machine.most_units * machine.max_mw) for machine in machines]
        weights = np.max(ratings_mw, axis=1) + 1e-12
        costs = np.broadcast_arrays(*(machine.cost_per_mwh for machine in machines))
        return type(machines[0]).model_construct(
            name=machines[0].name,
            max_mw=np.sum(ratings_mw, axis=0),
            efficiency=float(np.average([efficiency_of(machine) for machine in machines], weights=weights)),
            cost_per_mwh=np.average(costs, axis=0, weights=weights),
        )

    def _within_the_lower_lake(self) -> Lake:
        upper, lower = self.upper, cast(Lake, self.lower)
        total, (least, lower_least) = upper.initial + lower.initial, (it.field("min") for it in (upper, lower))
        limits = {
            f"min_{upper.unit}": np.maximum(0.0 if least is None else least, total - lower.field("max")),
            f"max_{upper.unit}": np.minimum(upper.field("max"), total - (0.0 if lower_least is None else lower_least)),
        }
        return upper.with_fields(**limits)


@lru_cache(maxsize=1)
def layout_of(view: View) -> SimplePlant:
    return SimplePlant(view.plant)


class _FullLoad(NamedTuple):
    head_m: float
    mw_per_m3s: float


def _full_loads(case: Case) -> dict[str, _FullLoad]:
    """As in the `fixed` formulation. A level that is a series counts at its mean."""
    found, future = {}, case.futures[0]
    for part in case.components.values():
        if isinstance(level_m := vars(future.parts[part.name]).get("level_m"), np.ndarray) and np.isnan(level_m).any():
            raise refusal(f"the level_m of {part.name} is not known in advance")
    future = future.with_parts(*(it.map_series(lambda series, _: _held(series)) for it in storage(future)))
    for machine in cast(list[Pump | Turbine], storage(future)):
        fixed = FixedHead.of(future, machine.name)
        head_m = hydraulics.head_from(machine, future, lambda part, _: _still_m(part))
        found[machine.name] = _FullLoad(float(np.mean(head_m)), float(np.mean(fixed.mw_per_m3s(machine, future))))
    return found


def _still_m(part: Height) -> Quantity:
    """A height while no water flows."""
    return part.height_at(part.origin if isinstance(part, Reservoir) else 0.0)


def efficiency_of(machine: Pump | Turbine) -> float:
    """On a store in MWh, both of its efficiencies are plain numbers."""
    return float(cast(float, machine.efficiency) * machine.generator_efficiency)


def in_other_unit(lake: Lake, unit: str, factor: float) -> dict[str, Any]:
    """The fields that both kinds of store have, where one of its own units is `factor` of the others."""
    _given(lake, f"max_{lake.unit}")
    fields = {f"{stem}_{unit}": rescaled(lake.field(stem), factor) for stem in _CONTENTS}
    if isinstance(value := lake.field("final_value_per"), FallingValue):
        value = FallingValue(up_to=tuple((top * factor, worth / factor) for top, worth in value.up_to))
    else:
        value /= factor
    return {"name": lake.name, "cyclic": lake.cyclic, f"final_value_per_{unit}": value, **fields}


def rescaled(series: Any, factor: float) -> Any:
    """Evaporation has no place in a store in MWh, so nothing is below 0."""
    return None if series is None else each_series(series, lambda values, _: np.maximum(values * factor, 0.0))


def _given(part: Component, field: str) -> Any:
    if isinstance(value := getattr(part, field), Size):
        raise refusal(f"the {field} of {part.name} is a size to be chosen")
    return value


def _rating_mw(machine: Pump | Turbine, step: int) -> float:
    return limit_at(machine.available, step, machine.count) * limit_at(machine.max_mw, step)


def _held(series: Any) -> Any:
    """With its last known value wherever it has not come out."""
    return np.where(np.isnan(series), limit_at(series, -1), series)


def limit_at(series: Any, step: int, absent: float = 0.0) -> float:
    """A limit that has not come out yet is taken to stay as it last was."""
    if series is None:
        return absent
    if not np.isnan(value := series[step]):
        return float(value)
    known = series[~np.isnan(series)]
    return float(known[-1]) if len(known) else absent
