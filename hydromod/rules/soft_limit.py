"""What soft limits have in common: a breach is allowed, paid for, and listed."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hydromod.core import Block, Case, Check, Expression, Rule, Site, Solved, Step
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.spec import Array


class Side(NamedTuple):
    field: str
    limit: Array  # in the rule's `unit`
    per_unit: Array | float = 1.0  # how far it moves with the field

    @property
    def sign(self) -> int:
        return -1 if self.field.startswith("min") else 1


class SoftLimit(Rule, abstract=True):
    """The solver sees the amount and its breach in multiples of `scale`."""

    holds_when_called = False

    unit: ClassVar[str]
    scale: ClassVar[float] = 1.0

    @property
    def subject(self) -> str:
        raise NotImplementedError

    @property
    def cost_per_unit_hour(self) -> float:
        raise NotImplementedError

    def sides(self, case: Case) -> list[Side]:
        raise NotImplementedError

    def amount(self, site: Site, t: Step) -> Expression:
        raise NotImplementedError

    def true_amount(self, check: Check) -> Array:
        raise NotImplementedError

    def build(self, block: Block, site: Site) -> None:
        block.breach = site.variable()
        site.earn(lambda t: -site.hours * self.cost_per_unit_hour * self.scale * block.breach[t])
        for side in self.sides(site.case):

            def within(t: Step, side: Side = side) -> Expression:
                return side.sign * (self.amount(site, t) - side.limit[t]) / self.scale <= block.breach[t]

            name = side.field if side.field.endswith(("m3", "m3s")) else f"{side.field}_as_volume"
            site.constrain(name, within)
            if name != side.field:
                site.price_as(name, self, side.field, side.per_unit / self.scale)

    def row_scale(self, limit: str) -> float:
        return self.scale

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}

    def audit(self, check: Check) -> None:
        amount, costs, breaches = self.true_amount(check), np.zeros(check.steps), list[dict[str, Any]]()
        for side in self.sides(check.case):
            beyond = np.maximum(side.sign * (amount - side.limit), 0)
            costs = costs + check.hours * self.cost_per_unit_hour * beyond
            if (is_breached := beyond > ABSOLUTE_TOLERANCE * self.scale).any():
                worst = f"{beyond.max():,.6g} {self.unit}"
                check.warn(f"{self.subject} breaches {side.field} at {check.when(is_breached)}, by up to {worst}")
                breaches += self._spells(check, side, beyond, is_breached)
        check.earn("breaches", -costs)
        check.note("breaches", breaches)

    def _spells(self, check: Check, side: Side, beyond: Array, is_breached: Any) -> Iterator[dict[str, Any]]:
        """One entry for each unbroken run of steps."""
        for first, stop in np.flatnonzero(np.diff(is_breached, prepend=False, append=False)).reshape(-1, 2).tolist():
            yield {
                "limit": side.field,
                "of": self.subject,
                "first": check.case.time.label(first),
                "steps": stop - first,
                "worst": float(beyond[first:stop].max()),
                "unit": self.unit,
                "cost": float(check.hours * self.cost_per_unit_hour * beyond[first:stop].sum()),
            }
