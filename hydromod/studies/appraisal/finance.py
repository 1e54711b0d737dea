"""From a yearly gain to cash flows, and to the figures that an investor asks for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy_financial as npf

from hydromod.core.investment import Investment
from hydromod.spec import Array

CHANGES = (-0.4, -0.2, 0.0, 0.2, 0.4)  # of each input, for the sensitivity


@dataclass(frozen=True)
class CashFlows:
    """Each array is by year, from 0."""

    investment: Investment
    capex: Array
    fixed: Array
    yearly_gain: float

    @classmethod
    def of(cls, investment: Investment, units: Mapping[str, float], yearly_gain: float) -> "CashFlows":
        """`units` is how much is built of each field."""
        capex = np.sum([amount * investment.capex_by_year(path) for path, amount in units.items()], axis=0)
        fixed = np.sum([amount * investment.fixed_by_year(path) for path, amount in units.items()], axis=0)
        return cls(investment, capex, fixed, yearly_gain)

    @property
    def gain(self) -> Array:
        return self.yearly_gain * self.investment.gain_shares

    @property
    def net(self) -> Array:
        return self.gain - self.fixed - self.capex

    @property
    def npv(self) -> float:
        return float(npf.npv(self.investment.discount_rate, self.net))

    def zero_npv_rates(self) -> list[float]:
        """The library gives the one nearest to 0, and does not say that there are others."""
        roots = np.roots(self.net[::-1])
        return sorted(float(1 / root.real - 1) for root in roots if not root.imag and root.real > 0)

    @property
    def irr(self) -> float | None:
        return float(npf.irr(self.net)) if len(self.zero_npv_rates()) == 1 else None

    @property
    def payback_years(self) -> float | None:
        """When the undiscounted sum first reaches 0, with each year's flow spread evenly over it."""
        total = np.cumsum(self.net)
        if total[0] >= 0:
            return 0.0 if total[-1] > 0 else None
        year = int((total >= 0).argmax())
        return float(year - total[year] / self.net[year]) if year else None

    @property
    def break_even_capex(self) -> float | None:
        """At which the net present value is 0, with replacements dearer or cheaper alike. None if 0 is too much."""
        paid = float(self.capex @ self.investment.discounts)
        return float(self.capex[0] * (1 + self.npv / paid)) if paid > 0 and self.npv + paid >= 0 else None

    def figures(self) -> dict[str, Any]:
        names = ("yearly_gain", "npv", "irr", "payback_years", "break_even_capex")
        return {name: getattr(self, name) for name in names}

    def doubts(self) -> Iterator[str]:
        rates = self.zero_npv_rates()
        if len(rates) > 1:
            yield f"the cash flows have several IRRs, {' and '.join(f'{rate:.1%}' for rate in rates)}, so none is given"
        elif not rates and self.net.any():
            yield f"the cash flows have no IRR: they {'gain' if self.npv > 0 else 'lose'} at any discount rate"
        payback, is_owing = self.payback_years, np.cumsum(self.net) < 0
        if payback is not None and is_owing[int(payback) + 1 :].any():
            yield f"it pays back in {payback:.1f} years, but owes again until year {np.flatnonzero(is_owing)[-1]}"

    def by_year(self) -> dict[str, Array]:
        columns = {"capex": 0.0 - self.capex, "fixed_costs": 0.0 - self.fixed, "gain": self.gain, "net": self.net}
        return columns | {"cumulative": np.cumsum(self.net), "present_value": self.net * self.investment.discounts}

    def sensitivity(self) -> dict[str, list[float]]:
        """The net present value as each input alone is changed by each of `CHANGES`."""
        rate = self.investment.discount_rate
        return {
            "capex": [replace(self, capex=self.capex * (1 + it)).npv for it in CHANGES],
            "gain": [replace(self, yearly_gain=self.yearly_gain * (1 + it)).npv for it in CHANGES],
            "discount_rate": [float(npf.npv(rate * (1 + it), self.net)) for it in CHANGES],
        }
