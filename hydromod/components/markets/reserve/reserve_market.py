from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from hydromod.components.machine import Machine
from hydromod.components.markets import order
from hydromod.components.markets.market import Market
from hydromod.components.markets.order import OPTIMISE, NonNegativeSeriesOrOptimise
from hydromod.components.markets.reserve import called_plant, flow_per_mw, power_margin, shortfall, stored_energy
from hydromod.components.markets.reserve.call import Call, calls
from hydromod.components.markets.reserve.called_audit import audit_call
from hydromod.components.markets.reserve.offer import OPPOSITE, SIGN, Offer, SellsReserve
from hydromod.components.markets.reserve.routes import could_burn, counted_share, is_lossless
from hydromod.core import Block, Case, Check, Expression, Name, Site, Solved, Step
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.core.part import instance_of
from hydromod.core.products import product_faults
from hydromod.core.sizing import Size
from hydromod.data.gates import DayAheadGate
from hydromod.data.values import NonNegativeSeries, Scenarios, Series
from hydromod.errors import Fault, a
from hydromod.spec import Array, Duration, NonNegative, Number


class ReserveMarket(SellsReserve):
    """Capacity that is sold to stand by, chosen together with the energy. An offer is common to all scenarios.

        it earns  Δ·(up_price·up[t] + down_price·down[t]), less Δ·(max(price, 0) + shortfall_cost)·shortfall[t]
        and       Δ·(up_price_per_mwh·up_called·up[t] − down_price_per_mwh·down_called·down[t])
        up[t] − shortfall[t] ≤ Σ up[m, t], the machines' shares, and down likewise
        a turbine's baseline is P0 = P − up_called·up + down_called·down, with its own shares
        under a full call in any one step it gives P0 + up or P0 − down, and every part keeps its own limits there
        E − duration·Σ(up/η of turbines + η·up of pumps) ≥ min, at both ends of a step; down likewise under max
        a battery counts up/η_discharge and η_charge·down of energy, and power_margin times each share of its power

    Units with a minimum or a start cost count only while they run. Several reserve markets, and `reserve` rules, never
    count the same headroom or water twice. What is called of the whole offer, held or not, moves the market's position.

    Columns: `up_mw`, `down_mw`, each machine's share as `turbine.up_mw`, and each edge's flow under a full call. With
    calls also `called_mw` and the edges' baseline, and with a shortfall cost `up_shortfall_mw` and `down_shortfall_mw`.
    """

    needs_states = calls_other_rules = True

    machines: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The turbines, pumps, batteries, thermal units and components of your own that answer a call."""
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
    product: Duration | None = None
    """An optimised offer is level over each such block, counted from local midnight. Absent: one step."""
    gate: DayAheadGate | None = None
    """When a backtest offers for day D. Absent: the market's gate."""
    up_mw: NonNegativeSeriesOrOptimise = OPTIMISE
    """The up reserve that is sold already, or `optimise`. If it is `symmetric`, one side stands for both."""
    down_mw: NonNegativeSeriesOrOptimise = OPTIMISE
    """The down reserve that is sold already, or `optimise`."""
    shortfall_cost_per_mw_hour: NonNegative | None = None
    """What sold reserve costs where it is not held, on top of losing its price. Absent: it must be held."""
    up_called: NonNegativeSeries | None = None
    """The share of the up offer that is called, from 0 to 1. Absent: 0."""
    down_called: NonNegativeSeries | None = None
    """The share of the down offer that is called. With `up_called` it adds up to at most 1. Absent: 0."""
    up_price_per_mwh: Series | None = None
    """What energy that is called up earns. Absent: the market's price."""
    down_price_per_mwh: Series | None = None
    """What energy that is called down costs. Absent: the market's price."""
    power_margin: Annotated[Number, Field(ge=1)] = 1.0
    """The MW of a battery that each MW offered needs."""
    lot_mw: NonNegative = 0.0
    """The offers of backtests and the daily job are whole lots."""
    min_offer_mw: NonNegative = 0.0
    """Their least offer, other than none."""
    pricing: Literal["cleared", "as_bid"] | None = None
    """Their offers have a price, and are taken if that is at most the actual one. They earn the actual price if it is
    `cleared`, and their own `as_bid`. Absent: every offer is taken."""

    def faults(self, case: Case) -> Iterable[Fault]:
        if self.up_price_per_mw_hour is None and self.down_price_per_mw_hour is None:
            yield Fault((), "needs up_price_per_mw_hour, down_price_per_mw_hour or both")
        else:
            yield from (fault for side in SIGN for fault in self._side_faults(case, side))
        if self.up_called is not None and self.down_called is not None:
            both = self.up_called + self.down_called
            yield from _first_fault(
                case, "down_called", both, both - 1, "is its sum with up_called, which is above 1, the whole step,"
            )
        yield from product_faults(case, self.product)
        if self.market is not None:
            yield from self.unknown(case, ("market",), self.market, "a market", instance_of(Market))
        elif (count := sum(isinstance(it, Market) for it in case.components.values())) != 1:
            yield Fault(("market",), f"is required, because the plant has {count} markets")
        yield from self.machine_faults(case)

    def machine_faults(self, case: Case) -> Iterator[Fault]:
        for number, name in enumerate(self.machines):
            place = ("machines", number)
            if unknown := self.unknown(case, place, name, "a machine or a battery", lambda it: it.can_hold_reserve):
                yield from unknown
            elif name in self.machines[:number]:
                yield Fault(place, f"{name} is named twice")
            else:
                machine = case.components[name]
                causes = (
                    *_machine_faults(machine),
                    *flow_per_mw.faults(case, machine),
                    *stored_energy.faults(case, machine),
                )
                yield from (Fault(place, cause) for cause in causes)

    def _side_faults(self, case: Case, side: str) -> Iterator[Fault]:
        offer, limit, called = f"{side}_mw", f"max_{side}_mw", f"{side}_called"
        if side not in self.sides:
            for field in (offer, limit, called, f"{side}_price_per_mwh"):
                if not isinstance(getattr(self, field), str | None):
                    yield Fault((field,), f"needs {a(f'{side}_price_per_mw_hour')}")
            return
        sold_mw = order.made_mw(self.order(side), case)
        given = f"{OPPOSITE[side]}_mw" if isinstance(getattr(self, offer), str) else offer
        if (most_mw := getattr(self, limit)) is not None:
            yield from _first_fault(case, given, sold_mw, sold_mw - most_mw, f"is above {limit}")
        if self.symmetric and side == "down":
            difference_mw = abs(sold_mw - order.made_mw(self.order("up"), case))
            yield from _first_fault(case, offer, sold_mw, difference_mw, "differs from up_mw, though it is symmetric,")
        if (share := getattr(self, called)) is not None:
            yield from _first_fault(case, called, share, share - 1, "is above 1, the whole offer,")

    @property
    def products(self) -> list[timedelta | None]:
        return [self.product]

    def common_columns(self) -> list[str]:
        return [f"{side}_mw" for side in self.sides if not isinstance(self.order(side), Scenarios)]

    def _own_calls(self, case: Case) -> list[Call]:
        return [call for call in case.derived(calls) if call.owner.name == self.name]

    def declare(self, block: Block, site: Site) -> None:
        for side in self.sides:
            self._declare_offer(site, f"{side}_mw", self.order(side))
            for variable in Offer(self, side).share_variables.values():
                setattr(block, variable, site.variable())
        if self.may_fall_short:
            shortfall.declare(self, block, site)
        if self.called_offers:

            @block.Expression(site.steps)
            def called_mw(block: Block, t: Step) -> Expression:
                offers = self.called_offers
                return sum(SIGN[it.side] * it.called[t] * getattr(block, f"{it.side}_mw")[t] for it in offers)

    def _declare_offer(self, site: Site, name: str, sold_mw: Any) -> None:
        """One that is all sold may differ by scenario, and has a row by which an explanation can name it."""
        if order.is_open(sold_mw, site.case).any():
            order.declare_order(site, name, sold_mw, low=0)
        else:
            setattr(site.block(self), name, offer_mw := site.variable())
            site.constrain(f"{name}_sold", lambda t: offer_mw[t] == sold_mw[t])

    def build(self, block: Block, site: Site) -> None:
        case = site.case
        for offer in self.offers:
            self._sell(site, offer, getattr(block, f"{offer.side}_mw"))
            self._back(site, offer)
        for side in self.free_sides:
            order.keep_level(site, f"{side}_mw", self.order(side), self.product)
            if self.may_fall_short:
                shortfall.build(self, side, site)
        if self.symmetric:
            open_steps = site.steps_where(order.is_open(self.order("up"), case))
            site.constrain("symmetric", lambda t: block.up_mw[t] == block.down_mw[t], open_steps)
        for call in self._own_calls(case):
            if call.is_widest:
                stored_energy.build(site, call)
                power_margin.build(site, call)

    def complete(self, block: Block, site: Site) -> None:
        if site.case.derived(calls)[0].owner.name == self.name:
            called_plant.build_calls(site)

    def _sell(self, site: Site, offer: Offer, offer_mw: Any) -> None:
        side, case = offer.side, site.case
        if (price := self.capacity_price(side)) is not None:
            site.earn(lambda t: site.hours * price[t] * offer_mw[t])
        if offer.called is not None:
            site.pay(-SIGN[side] * site.hours * self.energy_price(side, case) * offer.called, lambda t: offer_mw[t])
        if (most_mw := getattr(self, f"max_{side}_mw")) is not None:
            open_steps = site.steps_where(order.is_open(self.order(side), case))
            site.constrain(f"max_{side}_mw", lambda t: offer_mw[t] <= most_mw[t], open_steps)

    def _back(self, site: Site, offer: Offer) -> None:
        """The machines' shares also cover what the lines lose."""
        case, name = site.case, f"{offer.side}_backed"
        if is_lossless(case):
            site.constrain(name, lambda t: offer.held(site, t) == sum(offer.share(site, it, t) for it in self.machines))
        elif could_burn(case, offer.side):  # or else the call's own flows settle what arrives
            counted = {machine: counted_share(case, offer, machine) for machine in self.machines}

            def backed(t: Step) -> Expression:
                return offer.held(site, t) <= sum(share * offer.share(site, it, t) for it, share in counted.items())

            site.constrain(name, backed, site.steps_where(~offer.is_sold(case)))

    def schedule(self, solved: Solved) -> dict[str, Array]:
        variables = {f"{side}_mw": f"{side}_mw" for side in self.sides}
        if self.may_fall_short:
            variables |= {f"{side}_shortfall_mw": self.shortfall(side) for side in self.sides}
        if self.called_offers:
            variables["called_mw"] = "called_mw"
        for offer in self.offers:
            variables |= offer.share_variables
        columns = {column: solved[name] for column, name in variables.items()}
        for call in self._own_calls(solved.case):
            columns |= called_plant.columns(solved, call)
        return columns

    def audit(self, check: Check) -> None:
        case = check.case
        for offer in self.offers:
            self._audit_offer(check, offer)
        if self.symmetric:
            check.equal("up_mw", check["up_mw"], check["down_mw"])
        if self.may_fall_short:
            shortfall.audit(self, check)
        if self.called_offers:
            called_mw = sum(SIGN[it.side] * it.called * check[f"{it.side}_mw"] for it in self.called_offers)
            check.equal("called_mw", check["called_mw"], called_mw)
        for call in self._own_calls(case):
            audit_call(check, call)
            if call.is_widest:
                stored_energy.audit(check, call)
                power_margin.audit(check, call)

    def _audit_offer(self, check: Check, offer: Offer) -> None:
        side, offer_mw = offer.side, check[f"{offer.side}_mw"]
        check.within(f"{side}_mw", offer_mw, 0, getattr(self, f"max_{side}_mw"))
        order.audit_order(check, f"{side}_mw", self.order(side), self.product)
        shares_mw = np.array([offer.share_mw(check, name) for name in self.machines])
        if is_lossless(check.case):
            what = f"the held {side}_mw" if self.may_fall_short else f"{side}_mw"
            check.at_most(what, offer.held_mw(check), shares_mw.sum(axis=0))
        check.at_least(f"the least machine's {side}_mw", shares_mw.min(axis=0), 0)
        if (price := self.capacity_price(side)) is not None:
            check.earn(f"{side} reserve", check.hours * price * offer_mw)
        if offer.called is not None:
            called_mwh = SIGN[side] * check.hours * offer.called * offer_mw
            check.earn(f"{side} energy", self.energy_price(side, check.case) * called_mwh)


def _machine_faults(machine: Any) -> Iterator[str]:
    if not isinstance(machine, Machine):
        return
    if isinstance(machine.max_mw, Size) and machine.is_committed and machine.count > 1:
        yield f"{machine.name} has several units that start and stop, so its max_mw cannot be a size here"
    if machine.forbidden_mw:
        yield f"a call could put {machine.name} in a zone of its forbidden_mw. Leave it out, or remove the zones"


def _first_fault(case: Case, field: str, values: Array, excess: Array, cause: str) -> Iterator[Fault]:
    if (wrong := excess > ABSOLUTE_TOLERANCE / 100).any():
        step = int(wrong.argmax())
        yield Fault((field,), f"{values[step]:g} {cause} at {case.time.label(step)}")
