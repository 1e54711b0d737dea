"""A user's plant as the papers see it, whether its store is counted in MWh or in m³."""

from typing import Any

import numpy as np

from hydromod.components import EnergyReservoir, Junction, Reservoir, River, Tailrace, Tunnel
from hydromod.components.water import hydraulics
from hydromod.components.water.edge import WaterEdge, waterways
from hydromod.core import Case, Part, Rule
from hydromod.core.edges import ARROW
from hydromod.errors import InputError
from hydromod.formulations.simple_plant.plant import SimplePlant, in_other_unit, rescaled
from hydromod.rules import EndValue

HEAD_M = 100.0
"""For a store that is given in MWh. Any head gives the same powers and profits."""
RIVER = "(river)"


class OneStore(SimplePlant):
    """Farms, one store with its pumps and turbines, and a market. Any other case raises `InputError`, with the cause.

    Both equivalents keep the farms, the lines and the market, with every forecast. Their one pump, store and turbine
    are named as `pump`, `store` and `turbine` are.
    """

    @property
    def head_m(self) -> float:
        """The fixed head at which a MWh in the equivalent store is the plant's own volume."""
        return 3600 * self.mwh_per_unit / hydraulics.MW_PER_M3S_PER_M if isinstance(self.upper, Reservoir) else HEAD_M

    @property
    def m3_per_mwh(self) -> float:
        """At that head."""
        return 3600 / (hydraulics.MW_PER_M3S_PER_M * self.head_m)

    def in_mwh(self) -> Case:
        """With one pump, one `energy_reservoir` and one turbine. `simplifications` says where it is not the plant."""
        if not self._replaced:
            return self.case.without(*self._dropped_rules) if self.battery else self.case
        pump, store, turbine = self.pump, self.store, self.turbine
        case = self.case.without(*self._replaced, *self._dropped_rules)
        # The first of several machines now stands for them all, so its own line must not limit it.
        merged = [machines[0] for machines in (self.pumps, self.turbines) if len(machines) > 1]
        lines = (line for it in merged for line in (*case.into(it, "power"), *case.out_of(it, "power")))
        case = case.with_parts(*(line.with_fields(max_mw=None) for line in lines))
        return case.with_parts(pump, store, turbine, _pipe(pump, store), _pipe(store, turbine))

    def in_m3(self) -> Case:
        """The same with a `reservoir` at a fixed head above a river. Any inflow can spill, by an edge to the river."""
        case, pump, store, turbine = self.in_mwh(), self.pump, self.store, self.turbine
        if store.loss_per_hour:
            raise InputError(f"{store.name} has a loss_per_hour, which a store in m³ cannot have")
        head_m, m3_per_mwh, steps = self.head_m, self.m3_per_mwh, case.time.steps
        inflow_m3s = rescaled(store.inflow_mw, m3_per_mwh / 3600)
        fields = in_other_unit(store, "m3", m3_per_mwh)
        fields.update(level_m=np.full(steps, head_m), inflow_m3s=inflow_m3s)
        fields["initial_m3"] = None if store.cyclic else store.initial * m3_per_mwh
        lake, river = Reservoir.model_construct(**fields), River.model_construct(name=RIVER, level_m=np.zeros(steps))
        spillway = [] if inflow_m3s is None else [_pipe(lake, river, max_m3s=inflow_m3s)]
        rivers = [name for name, part in case.components.items() if isinstance(part, River)]
        pipes = [name for name, edge in case.edges.items() if isinstance(edge, WaterEdge)]
        in_mwh = [name for name, rule in case.rules.items() if _counts_water(rule, store.name)]
        if in_mwh:
            raise InputError(f"the rule {in_mwh[0]} counts {store.name} in MWh, so it has no equivalent in m³")
        chain = (_pipe(*ends) for ends in ((river, pump), (pump, lake), (lake, turbine), (turbine, river)))
        return case.without(*rivers, *pipes).with_parts(lake, river, *chain, *spillway)

    @property
    def simplifications(self) -> list[str]:
        """Where the equivalents differ from the plant, as sentences for a warning. Empty where they are exact."""
        case, found = self.case.scenario(0), []
        machines: list[Any] = [case.parts[it.name] for it in (*self.pumps, *self.turbines)]
        if isinstance(self.upper, Reservoir) and not all(_is_linear(machine, case) for machine in machines):
            found.append(
                f"The head and efficiencies are held at those of full load, with {self.upper.name} as it starts."
            )
        for several in (group for group in (self.pumps, self.turbines) if len(group) > 1):
            names = " and ".join(machine.name for machine in several)
            found.append(f"{names} are taken as one machine, at their mean efficiency and with no least power.")
        left_out = [*self._dropped_rules, *self._left_out_water(case)]
        if left_out:
            found.append(f"The equivalent plant leaves out {', '.join(left_out)}.")
        return found

    def _left_out_water(self, case: Case) -> list[str]:
        names = []
        if lower := self.lower:
            has_end = any(lower.field(stem) for stem in ("final", "final_min", "final_value_per"))
            if has_end or not self.lower_lake_binds:
                names.append(f"the limits of {lower.name}")
        for name, part in case.components.items():
            inflow_m3s = vars(part).get("inflow_m3s")
            if inflow_m3s is not None and name == self.upper.name and np.any(inflow_m3s < 0):
                names.append(f"what evaporates from {name}")
            elif isinstance(part, Junction) and np.any(inflow_m3s):
                names.append(f"the inflow of {name}")
            elif isinstance(part, Tunnel) and (part.max_m3s is not None or not np.all(part.open)):
                names.append(f"the limits of {name}")
        edges: list[Any] = [case.edges[name] for name in waterways(case)]
        return names + [f"the limits of {edge.name}" for edge in edges if _is_limited(edge, case)]

    @property
    def _replaced(self) -> list[str]:
        """The parts that `in_mwh` does not keep as they are."""
        case, extra = self.case, {it.name for it in (*self.pumps[1:], *self.turbines[1:])}
        if isinstance(self.upper, EnergyReservoir) and not self.lower and not extra:
            return []
        water = Reservoir | EnergyReservoir | River | Tunnel | Junction | Tailrace | WaterEdge
        lines = [line.name for line in case.lines if extra & {line.source, line.target}]
        return [*extra, *lines, *(name for name, part in case.parts.items() if isinstance(part, water))]

    @property
    def _dropped_rules(self) -> list[str]:
        gone, rules = set(self._replaced) - {self.upper.name}, self.case.rules.items()
        gone |= {it.name for group in (self.pumps, self.turbines) if len(group) > 1 for it in group}
        gone |= {self.battery.name} if self.battery else set()
        in_m3 = isinstance(self.upper, Reservoir)
        return [name for name, it in rules if _names(it) & gone or (in_m3 and _counts_water(it, self.upper.name))]


def _pipe(source: Part, target: Part, **fields: Any) -> WaterEdge:
    return WaterEdge.model_construct(name=source.name + ARROW + target.name, **fields)


def _names(rule: Rule) -> set[str]:
    """The parts that it may refer to."""
    values = [value for field, value in rule if field != "name"]
    return {it for value in values for it in (value if isinstance(value, tuple) else [value]) if isinstance(it, str)}


def _counts_water(rule: Rule, store: str) -> bool:
    has_flow = any("m3s" in field and value is not None for field, value in rule)
    return has_flow or isinstance(rule, EndValue) or store in _names(rule)


def _is_linear(machine: Any, case: Case) -> bool:
    least_m, most_m = hydraulics.head_range_m(machine, case)
    return bool(np.min(least_m) == np.max(most_m)) and not (
        hydraulics.curves(machine) or hydraulics.lost_head_m(machine, 1.0)
    )


def _is_limited(edge: WaterEdge, case: Case) -> bool:
    """The most that a spillway takes is no limit on the machines."""
    is_spillway = all(isinstance(case.parts[end], Reservoir | River) for end in (edge.source, edge.target))
    is_capped = edge.max_m3s is not None and not is_spillway
    return bool(is_capped or np.any(edge.min_m3s) or edge.delay or edge.overflow or np.any(edge.cost_per_m3))
