from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field

from hydromod.components import Market
from hydromod.components.machine import Machine
from hydromod.core import Block, Case, Check, Name, Rule, Site, Solved
from hydromod.data.values import NonNegativeSeries, Series
from hydromod.errors import Fault
from hydromod.rules.reserve_call import Call, machine_faults
from hydromod.spec import Array, Duration


class ReserveMarket(Rule):
    """Capacity that is sold to stand by, chosen together with the energy. An offer is common to all scenarios.

        it earns  Δ·(up_price·up[t] + down_price·down[t])
        up[t] ≤ Σ up[m, t], the machines' shares, and down likewise
        a turbine: P + up ≤ n·max_mw and P − down ≥ n·min_mw; a pump the other way round
        E − duration·Σ(up/η of turbines + η·up of pumps) ≥ min, at both ends of a step; down likewise under max
        the lines can carry a full call to the market, within its own limits

    Units with a minimum or a start cost count only while they run. Several reserve markets, and `reserve` rules, never
    count the same headroom or water twice. Calls themselves are neither simulated nor paid.

    Columns: `up_mw`, `down_mw`, each machine's share as `turbine.up_mw`, and each line's flow under a full call.
    """

    machines: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The turbines, pumps and thermal units that answer a call."""
    market: Name | None = None
    """Where a call is delivered. It may be left out if the plant has one market."""
    duration: Duration
    """How long the stores must be able to keep up a full call."""
    up_price_per_mw_hour: Series | None = None
    """What standing ready to raise the plant's output earns. Absent: none is sold, unless it is `symmetric`."""
    down_price_per_mw_hour: Series | None = None
    """What standing ready to lower it earns."""
    max_up_mw: NonNegativeSeries | None = None
    """The most up reserve that is sold."""
    max_down_mw: NonNegativeSeries | None = None
    """The most down reserve that is sold."""
    symmetric: bool = False
    """Whether the same amount is sold in both directions."""

    @property
    def sides(self) -> list[str]:
        return [side for side in ("up", "down") if self.symmetric or self._price(side) is not None]

    def _price(self, side: str) -> Any:
        return getattr(self, f"{side}_price_per_mw_hour")

    def delivered_to(self, case: Case) -> str:
        return self.market or next(name for name, it in case.components.items() if isinstance(it, Market))

    def _call(self, case: Case, side: str) -> Call:
        """This market's call, on top of those of the markets before it."""
        markets = [rule for rule in case.rules.values() if isinstance(rule, ReserveMarket) and side in rule.sides]
        return Call(case, side, markets[: [rule.name for rule in markets].index(self.name) + 1])

    def faults(self, case: Case) -> Iterable[Fault]:
        if self._price("up") is None and self._price("down") is None:
            yield Fault((), "needs up_price_per_mw_hour, down_price_per_mw_hour or both")
        for side in ("up", "down"):
            if self.sides and side not in self.sides and getattr(self, f"max_{side}_mw") is not None:
                yield Fault((f"max_{side}_mw",), f"needs a {side}_price_per_mw_hour")
        if self.market is not None:
            yield from self.unknown(case, ("market",), self.market, "a market", lambda it: isinstance(it, Market))
        elif (count := sum(isinstance(it, Market) for it in case.components.values())) != 1:
            yield Fault(("market",), f"is required, because the plant has {count} markets")
        for number, name in enumerate(self.machines):
            place = ("machines", number)
            if unknown := self.unknown(case, place, name, "a machine", lambda it: isinstance(it, Machine)):
                yield from unknown
            elif name in self.machines[:number]:
                yield Fault(place, f"{name} is named twice")
            else:
                yield from (Fault(place, message) for message in machine_faults(case, case.components[name]))

    def common_columns(self) -> list[str]:
        return [f"{side}_mw" for side in self.sides]

    def declare(self, block: Block, site: Site) -> None:
        for side in self.sides:
            site.share(f"{side}_mw", site.variable)
            for variable in self._call(site.case, side).variables.values():
                setattr(block, variable, site.variable())

    def build(self, block: Block, site: Site) -> None:
        for side in self.sides:
            self._sell(site, side, getattr(block, f"{side}_mw"))
            self._call(site.case, side).build(site)
        if self.symmetric:
            site.constrain("symmetric", lambda t: block.up_mw[t] == block.down_mw[t])

    def _sell(self, site: Site, side: str, offer_mw: Any) -> None:
        price, most_mw = self._price(side), getattr(self, f"max_{side}_mw")
        if price is not None:
            site.earn(lambda t: site.hours * price[t] * offer_mw[t])
        if most_mw is not None:
            site.constrain(f"max_{side}_mw", lambda t: offer_mw[t] <= most_mw[t])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = {f"{side}_mw": solved[f"{side}_mw"] for side in self.sides}
        for side in self.sides:
            columns |= {column: solved[name] for column, name in self._call(solved.case, side).variables.items()}
        return columns

    def audit(self, check: Check) -> None:
        for side in self.sides:
            offer_mw = check[f"{side}_mw"]
            check.within(f"{side}_mw", offer_mw, 0, getattr(self, f"max_{side}_mw"))
            if self._price(side) is not None:
                check.earn(f"{side} reserve", check.hours * self._price(side) * offer_mw)
            self._call(check.case, side).audit(check)
        if self.symmetric:
            check.equal("up_mw", check["up_mw"], check["down_mw"])
