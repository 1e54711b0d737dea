from collections.abc import Iterable
from typing import Any

from hydromod.components import EnergyReservoir, Load, Market, Pump, Reservoir, Turbine
from hydromod.components.markets.reserve.spinning import Spinning
from hydromod.core import Block, Case, Check, Name, Part, Rule, Site
from hydromod.core.part import instance_of
from hydromod.core.state import State
from hydromod.data.values import NonNegativeSeries
from hydromod.errors import Fault, a
from hydromod.spec import Array, Duration

_HELD_BY: dict[str, tuple[str, Any]] = {
    "up_mw": ("turbine", Turbine),
    "down_mw": ("pump", Pump),
    "energy_mwh": ("reservoir", EnergyReservoir),
    "volume_m3": ("reservoir", Reservoir),
}


class Reserve(Rule):
    """Headroom that is kept free in the machines and the store.

        turbine[t] ≤ available[t]·max_mw[t] − up_mw[t]
        pump[t] ≤ available[t]·max_mw[t] − down_mw[t]
        min_mwh[t] + energy_mwh[t] ≤ E[t] ≤ max_mwh[t] − energy_mwh[t]

    With `machines` in place of those three, it is spinning reserve. Together they hold `up_mw` and `down_mw` as they
    would for a `reserve_market`, and it has that rule's columns.
    """

    needs_states = True

    machines: tuple[Name, ...] = ()
    """The thermal units, turbines, pumps and batteries that hold spinning reserve."""
    duration: Duration | None = None
    """How long their stores must be able to keep up a call. Absent: one step."""
    delivered_to: Name | None = None
    """The load or market that a call must reach. Absent: the only load, or else the only market."""
    turbine: Name | None = None
    """The turbine that keeps `up_mw` free."""
    pump: Name | None = None
    """The pump that keeps `down_mw` free."""
    reservoir: Name | None = None
    """The store that keeps a margin."""
    up_mw: NonNegativeSeries | None = None
    """How far the turbine stays below full power, or how much more the machines can give."""
    down_mw: NonNegativeSeries | None = None
    """How far the pump stays below full power, or how much less the machines can give."""
    energy_mwh: NonNegativeSeries | None = None
    """How far an energy reservoir stays inside both its limits."""
    volume_m3: NonNegativeSeries | None = None
    """How far a `reservoir` stays inside both its limits."""

    def _margins(self, case: Case, *fields: str) -> list[tuple[str, Any, Any]]:
        given = [field for field in fields if getattr(self, field) is not None]
        return [(field, getattr(self, field), case.components[getattr(self, _HELD_BY[field][0])]) for field in given]

    def _takers(self, case: Case) -> list[str]:
        loads = [name for name, part in case.components.items() if part.is_load]
        markets = [name for name, part in case.components.items() if isinstance(part, Market)]
        return [self.delivered_to] if self.delivered_to else loads or markets

    def _spinning(self, case: Case) -> Spinning:
        duration = case.time.step if self.duration is None else self.duration
        held = {"up_mw": self.up_mw, "down_mw": self.down_mw, "duration": duration}
        return Spinning.of(self.name, machines=self.machines, market=self._takers(case)[0], **held)

    def adjusted(self, case: Case) -> Iterable[Part]:
        return [self._spinning(case)] if self.machines else ()

    def _spinning_faults(self, case: Case) -> Iterable[Fault]:
        others = ("turbine", "pump", "reservoir", "energy_mwh", "volume_m3")
        if given := [field for field in others if getattr(self, field) is not None]:
            return [Fault((given[0],), "give this or machines, not both. Put it in a second reserve rule")]
        if self.up_mw is None and self.down_mw is None:
            return [Fault((), "needs up_mw, down_mw or both")]
        if len(takers := self._takers(case)) != 1:
            return [Fault(("delivered_to",), f"is required, because the plant has {len(takers)} loads or markets")]
        unknown = self.unknown(
            case, ("delivered_to",), takers[0], "a load or a market", lambda it: isinstance(it, Load | Market)
        )
        return unknown or self._spinning(case).machine_faults(case)

    def faults(self, case: Case) -> Iterable[Fault]:
        if self.machines:
            yield from self._spinning_faults(case)
            return
        for field in (field for field in ("duration", "delivered_to") if getattr(self, field) is not None):
            yield Fault((field,), "needs machines, as it is for spinning reserve")
        if all(getattr(self, field) is None for field in _HELD_BY):
            yield Fault((), f"needs one of {', '.join(_HELD_BY)}")
        for field, (role, cls) in _HELD_BY.items():
            name, is_held = getattr(self, role), getattr(self, field) is not None
            if name is not None:
                what, needed = f"{a(cls.kind)} to hold {field}", cls if is_held else object
                yield from self.unknown(case, (role,), name, what, instance_of(needed))
            elif is_held:
                yield Fault((role,), f"is required with {field}")

    def build(self, block: Block, site: Site) -> None:
        for margin in self._margins(site.case, "up_mw", "down_mw"):
            self._keep_headroom(site, *margin)
        for margin in self._margins(site.case, "energy_mwh", "volume_m3"):
            self._keep_margin(site, *margin)

    def _keep_headroom(self, site: Site, field: str, headroom_mw: Any, machine: Any) -> None:
        block = site.block(machine)
        site.constrain(field, lambda t: block.power_mw[t] + headroom_mw[t] <= machine.full_power_mw(block, t))
        site.price_as(field, machine, "max_mw", machine.most_units)

    def _keep_margin(self, site: Site, field: str, margin: Any, store: Any) -> None:
        block, state = site.block(store), site.case.states[store.name]
        stored, scaled = store.stored(block), margin / store.scale
        site.constrain(f"{field}_above_min", lambda t: stored[t] - scaled[t] >= state.floor(t))
        site.constrain(f"{field}_below_max", lambda t: stored[t] + scaled[t] <= state.ceiling(block, t))
        site.price_as(f"{field}_above_min", store, f"min_{store.unit}")
        site.price_as(f"{field}_below_max", store, f"max_{store.unit}")
        for side in ("above_min", "below_max"):
            site.price_as(f"{field}_{side}", self, field)

    def margin(self, state: State) -> Array | None:
        return vars(self).get(state.column) if self.reservoir == state.part else None

    def row_scale(self, limit: str) -> float:
        return Reservoir.scale if limit.startswith("volume_m3") else 1.0

    def audit(self, check: Check) -> None:
        for _, headroom_mw, machine in self._margins(check.case, "up_mw", "down_mw"):
            its = check.of(machine)
            check.at_most(
                f"{machine.name}.power_mw", its["power_mw"], machine.most_units * machine.rating_mw(its) - headroom_mw
            )
        for _, margin, store in self._margins(check.case, "energy_mwh", "volume_m3"):
            least, most = store.limits(check.of(store))
            content, start = check.of(store)[store.content], store.start(check.of(store))
            check.within(f"{store.name}.{store.content}", content, least + margin, most - margin, store.scale, start)
