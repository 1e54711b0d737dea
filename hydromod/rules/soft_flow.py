from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from hydromod.components.water.edge import waterways
from hydromod.core import Case, Check, Expression, Site, Step
from hydromod.core.edges import edge_name
from hydromod.data.values import NonNegativeSeries
from hydromod.errors import Fault, suggest
from hydromod.rules.soft_limit import Side, SoftLimit
from hydromod.spec import Array, Positive

EdgeName = Annotated[str, AfterValidator(edge_name)]


class SoftFlow(SoftLimit):
    """Limits on a flow that may be breached at a price, such as an environmental flow in a drought.

        min_m3s[t] − breach[t] ≤ Σ flow[t] ≤ max_m3s[t] + breach[t]
        it costs 3600·Δ·cost_per_m3·breach[t]

    The result lists the breaches.
    """

    unit = "m³/s"

    edges: Annotated[tuple[EdgeName, ...], Field(min_length=1)]
    """The water edges whose flows are added up, such as `[turbine -> river, lake -> river]`."""
    min_m3s: NonNegativeSeries | None = None
    """The least that enters them."""
    max_m3s: NonNegativeSeries | None = None
    """The most that enters them."""
    cost_per_m3: Positive
    """The cost of each m³ too few or too many."""

    @property
    def subject(self) -> str:
        return " + ".join(self.edges)

    @property
    def cost_per_unit_hour(self) -> float:
        return 3600 * self.cost_per_m3

    def faults(self, case: Case) -> Iterable[Fault]:
        known = waterways(case)
        for number, name in enumerate(self.edges):
            if name not in known:
                yield Fault(("edges", number), f"there is no edge with a flow in m³/s '{name}'. {suggest(name, known)}")
            elif name in self.edges[:number]:
                yield Fault(("edges", number), f"{name} is named twice")
        if not self.sides(case):
            yield Fault((), "needs min_m3s or max_m3s")
        yield from case.crossing(self, "min_m3s", "max_m3s")

    def sides(self, case: Case) -> list[Side]:
        limits = {"min_m3s": self.min_m3s, "max_m3s": self.max_m3s}
        return [Side(field, limit) for field, limit in limits.items() if limit is not None]

    def amount(self, site: Site, t: Step) -> Expression:
        return sum(site.block(edge).flow[t] for edge in self.edges)

    def true_amount(self, check: Check) -> Array:
        return sum(check.of(edge)["flow_m3s"] for edge in self.edges) + np.zeros(check.steps)
