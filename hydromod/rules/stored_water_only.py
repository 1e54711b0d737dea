from collections.abc import Iterable
from typing import Any

from hydromod.components import Junction, Turbine
from hydromod.components.storage.store import Store
from hydromod.components.water import hydraulics
from hydromod.core import Block, Case, Check, Name, Rule, Site
from hydromod.errors import Fault


class StoredWaterOnly(Rule):
    """A turbine uses no more than was in store when the step began.

    Δ·P[t]/η ≤ E[t−1], or at a `reservoir` 3600·Δ·q[t] ≤ V[t−1]
    """

    component: Name
    """A turbine below a reservoir, or at the end of tunnels that reach only that one."""

    def faults(self, case: Case) -> Iterable[Fault]:
        def fits(it: object) -> bool:
            return isinstance(it, Turbine) and isinstance(_source(it, case), Store)

        return self.unknown(case, ("component",), self.component, "a turbine below a reservoir", fits)

    def _turbine_and_store(self, case: Case) -> tuple[Any, Store]:
        turbine: Any = case.components[self.component]
        return turbine, _source(turbine, case)

    def build(self, block: Block, site: Site) -> None:
        turbine, store = self._turbine_and_store(site.case)
        flow, empty = site.block(turbine).flow, store.scaled(0.0)
        site.constrain("in_store", lambda t: site.hours * flow[t] <= store.stored_before(site, t) - empty)

    def audit(self, check: Check) -> None:
        turbine, store = self._turbine_and_store(check.case)
        its = check.of(turbine)
        per_hour = turbine.stored_mw(its["power_mw"]) if turbine.on_energy(check.case) else 3600 * its["flow_m3s"]
        held = store.content_before(check.of(store))
        check.at_most(f"what {turbine.name} takes from {store.name}", check.hours * per_hour, held, store.scale)


def _source(turbine: Turbine, case: Case) -> Any:
    upper = hydraulics.ends(turbine, case)[0]
    return upper.surfaces(case)[0] if isinstance(upper, Junction) and len(upper.surfaces(case)) == 1 else upper
