from hydromod.core import Block, Case, Check, Component, Site, Solved
from hydromod.data.values import NonNegativeSeries, Series
from hydromod.spec import Array, NonNegative


class Load(Component):
    """A demand for power.

        P[t] + unserved[t] = demand_mw[t], and unserved[t] ≥ 0 costs Δ·unserved_cost_per_mwh·unserved[t]
        it earns  Δ·price[t]·P[t]

    Columns: `power_mw`, `unserved_mw`.
    """

    takes = ("power",)
    is_load = True

    demand_mw: NonNegativeSeries
    """The power asked for."""
    unserved_cost_per_mwh: NonNegative | None = None
    """The cost of each MWh that is not delivered. Absent: the demand must be met."""
    price: Series | None = None
    """What each MWh that is delivered earns, as under a supply contract."""

    def build_called(self, block: Block, site: Site) -> None:
        """It takes whatever a call of spinning reserve brings."""

    def audit_called(self, check: Check) -> None:
        """See `build_called`."""

    def build(self, block: Block, site: Site) -> None:
        if self.price is not None:
            site.pay(-site.hours * self.price, lambda t: block.power_mw[t])
        cost_per_mwh = self.unserved_cost_per_mwh
        if cost_per_mwh is None:
            site.constrain("demand_mw", lambda t: block.power_mw[t] == self.demand_mw[t])
        else:
            site.constrain("demand_mw", lambda t: block.power_mw[t] <= self.demand_mw[t])
            site.earn(lambda t: -site.hours * cost_per_mwh * (self.demand_mw[t] - block.power_mw[t]))

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {"power_mw": solved["power_mw"], "unserved_mw": self.demand_mw - solved["power_mw"]}

    def audit(self, check: Check) -> None:
        if self.price is not None:
            check.earn("supply", check.hours * self.price * check["power_mw"])
        unserved_mw = self.demand_mw - check["power_mw"]
        check.equal("unserved_mw", check["unserved_mw"], unserved_mw)
        if self.unserved_cost_per_mwh is None:
            check.equal("power_mw", check["power_mw"], self.demand_mw)
        else:
            check.at_most("power_mw", check["power_mw"], self.demand_mw)
            check.earn("unserved", -check.hours * self.unserved_cost_per_mwh * unserved_mw)

    def most_taken_mw(self, case: Case) -> Array:
        return self.demand_mw

    def ratings_mw(self, case: Case) -> tuple[float, float]:
        return 0.0, float(self.demand_mw.max())
