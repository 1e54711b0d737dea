"""What may be asked of a reserve market, and of each side that it sells."""

from datetime import timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hydromod.components import Market
from hydromod.components.markets.called import Answer, CallsEnergy
from hydromod.components.markets.order import Order, is_open, made_mw
from hydromod.core import Case, Expression, ScheduleView, Site, Step
from hydromod.data.track import Mask
from hydromod.spec import Array

SIGN = {"up": 1, "down": -1}
OPPOSITE = {"up": "down", "down": "up"}


class SellsReserve(CallsEnergy, abstract=True):
    """`ReserveMarket` declares the fields, and builds the block."""

    if TYPE_CHECKING:
        machines: tuple[str, ...]
        market: str | None = None
        duration: timedelta
        symmetric: bool = False
        power_margin: float = 1.0
        shortfall_cost_per_mw_hour: float | None = None

    @property
    def sides(self) -> list[str]:
        return [side for side in SIGN if self.symmetric or self.capacity_price(side) is not None]

    @property
    def free_sides(self) -> list[str]:
        """Those with an amount of their own. A symmetric market's down side follows its up side."""
        return ["up"] if self.symmetric else self.sides

    @property
    def offers(self) -> list["Offer"]:
        return [Offer(self, side) for side in self.sides]

    @property
    def called_offers(self) -> list["Offer"]:
        return [offer for offer in self.offers if offer.called is not None]

    @property
    def may_fall_short(self) -> bool:
        return self.shortfall_cost_per_mw_hour is not None

    def shortfall(self, side: str) -> str:
        """The name of the block's variable."""
        return f"{'up' if self.symmetric else side}_shortfall_mw"

    def order(self, side: str) -> Order:
        own = getattr(self, f"{side}_mw")
        return getattr(self, f"{OPPOSITE[side]}_mw") if self.symmetric and isinstance(own, str) else own

    def capacity_price(self, side: str) -> Any:
        return getattr(self, f"{side}_price_per_mw_hour")

    def energy_price(self, side: str, case: Case) -> Array:
        price, market = getattr(self, f"{side}_price_per_mwh"), case.components[self.delivered_to(case)]
        return market.series_at(("price",)) if price is None else price

    def delivered_to(self, case: Case) -> str:
        return self.market or next(name for name, it in case.components.items() if isinstance(it, Market))

    def calls_at(self, case: Case) -> str | None:
        return self.delivered_to(case) if self.called_offers else None

    def answers_of(self, machine: str) -> list[Answer]:
        shares = ((offer, f"{machine}.{offer.side}_mw") for offer in held_by(self.called_offers, machine))
        return [Answer(self.name, SIGN[it.side], it.called, it.share_variables[key], key) for it, key in shares]

    def most_called_mw(self, case: Case, swing_mw: Array) -> Array:
        """An open offer must be held, and so lies within the swing. One that is sold already need not."""
        return np.fmax.reduce([swing_mw, *(made_mw(self.order(side), case) for side in self.sides)])


class Offer(NamedTuple):
    """One side of one reserve market."""

    rule: SellsReserve
    side: str

    @property
    def called(self) -> Any:
        """The share of it that is called in each step, or None."""
        return getattr(self.rule, f"{self.side}_called")

    @property
    def share_variables(self) -> dict[str, str]:
        """The block's variable for each machine, by its column. It is numbered, since a name may be any text."""
        return {f"{name}.{self.side}_mw": f"{self.side}_{n}" for n, name in enumerate(self.rule.machines)}

    def share(self, site: Site, machine: str, t: Step) -> Expression:
        return getattr(site.block(self.rule), f"{self.side}_{self.rule.machines.index(machine)}")[t]

    def is_sold(self, case: Case) -> Mask:
        """The steps in which the optimiser does not choose it."""
        return ~is_open(self.rule.order(self.side), case)

    def held(self, site: Site, t: Step) -> Expression:
        block = site.block(self.rule)
        offer_mw = getattr(block, f"{self.side}_mw")[t]
        return offer_mw - getattr(block, self.rule.shortfall(self.side))[t] if self.rule.may_fall_short else offer_mw

    def share_mw(self, schedule: ScheduleView, machine: str) -> Array:
        return schedule.of(self.rule)[f"{machine}.{self.side}_mw"]

    def held_mw(self, schedule: ScheduleView) -> Array:
        its = schedule.of(self.rule)
        return its[f"{self.side}_mw"] - (its[f"{self.side}_shortfall_mw"] if self.rule.may_fall_short else 0)


def all_offers(case: Case) -> list[Offer]:
    """In the order of the rules."""
    return [offer for rule in case.rules.values() if isinstance(rule, SellsReserve) for offer in rule.offers]


def held_by(offers: list[Offer], machine: str) -> list[Offer]:
    return [offer for offer in offers if machine in offer.rule.machines]
