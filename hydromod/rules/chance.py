from collections.abc import Iterable

from hydromod.components.power.renewable import Renewable
from hydromod.core import Case, Check, Name, Part, Rule
from hydromod.errors import Fault, InputError
from hydromod.spec import OpenFraction


class Chance(Rule):
    """A plan that the wind or sun covers with a given probability, in each step on its own.

        available[t] = the forecast's (1 − confidence) quantile, within 0 and capacity_mw

    The quantile is linear between the farm's `quantiles_mw` and never extrapolated, or normal where it has `sd_mw`.
    """

    holds_when_called = False

    component: Name
    """A wind or solar farm."""
    confidence: OpenFraction
    """The probability that at least the planned power is there."""

    def faults(self, case: Case) -> Iterable[Fault]:
        if faults := self.unknown(case, ("component",), self.component, "a farm", lambda it: isinstance(it, Renewable)):
            return faults
        first = next(
            rule for rule in case.rules.values() if isinstance(rule, Chance) and rule.component == self.component
        )
        if first.name != self.name:
            return [Fault(("component",), f"{self.component} already has the chance rule {first.name}. Keep one")]
        try:
            self.adjusted(case)
        except InputError as error:
            return [Fault(("confidence",), str(error))]
        return []

    def adjusted(self, case: Case) -> Iterable[Part]:
        farm = case.components[self.component]
        assert isinstance(farm, Renewable)
        return [farm.with_availability(farm.quantile_mw(1 - self.confidence))]

    def audit(self, check: Check) -> None:
        """The farm's own audit holds its power to the quantile."""
