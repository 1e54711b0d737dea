from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import Field

from hydromod.components.machine import Machine
from hydromod.core import Block, Case, Check, Component, Expression, Name, Rule, Site, Solved
from hydromod.core.power_bounds import big_m, power_range_mw, require_finite
from hydromod.errors import Fault
from hydromod.spec import Array


class Exclusive(Rule):
    """At most one of some components has power in a step, like the two modes of a reversible unit.

    |P_i[t]| ≤ M_i[t]·on_i[t], where M_i comes from the plant's limits
    Σ on_i[t] ≤ 1
    """

    seldom_binds = True

    components: Annotated[tuple[Name, ...], Field(min_length=2)]
    """Two or more components with power."""

    def faults(self, case: Case) -> Iterable[Fault]:
        for number, name in enumerate(self.components):
            yield from self.unknown(
                case, ("components", number), name, "a component with power", lambda it: it.has_power
            )
            if name in self.components[:number]:
                yield Fault(("components", number), f"{name} is named twice")

    def build(self, block: Block, site: Site) -> None:
        switches = [self._switch(site, site.case.components[name], f"on_{n}") for n, name in enumerate(self.components)]
        site.constrain("one_at_most", lambda t: sum(on[t] for on in switches) <= 1)

    def _switch(self, site: Site, component: Component, name: str) -> Expression:
        """A binary that is 1 whenever the component has power."""
        other = site.block(component)
        on_means_power = isinstance(component, Machine) and component.min_mw > 0
        if on_means_power and getattr(component, "count", 0) == 1:
            return other.units_on
        setattr(site.block(self), name, on := site.binary())
        if isinstance(component, Machine) and on_means_power:
            site.constrain(f"{name}_units", lambda t: other.units_on[t] <= component.count * on[t])
            return on
        least_mw, most_mw = power_range_mw(site.case, component)
        least_mw, most_mw = -big_m(abs(least_mw)), big_m(most_mw)
        require_finite(
            self, most_mw - least_mw, f"needs a limit on {component.name}'s power, or on its lines. Give them a max_mw"
        )
        site.constrain(f"{name}_most", lambda t: other.power_mw[t] <= most_mw[t] * on[t])
        if "power" in component.takes and "power" in component.gives:
            site.constrain(f"{name}_least", lambda t: other.power_mw[t] >= least_mw[t] * on[t])
        return on

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}

    def audit(self, check: Check) -> None:
        powers_mw = np.sort([abs(check.of(name)["power_mw"]) for name in self.components], axis=0)
        check.at_most(f"the second largest power of {', '.join(self.components)}", powers_mw[-2], 0)
