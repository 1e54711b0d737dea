"""A battery keeps more power free than it offers, so that it can restore its charge during a call.

baseline[t] + Σ power_margin·share[t] ≤ max_mw[t], on each side
"""

from collections.abc import Iterator

from hydromod.components import Battery
from hydromod.components.markets.reserve.call import Call
from hydromod.components.markets.reserve.offer import Offer, held_by
from hydromod.core import Case, Check, Expression, Site, Step


def _with_margins(case: Case, call: Call) -> Iterator[tuple[Battery, list[Offer]]]:
    for name in call.machines:
        offers = [offer for offer in held_by(call.offers, name) if offer.rule.power_margin > 1]
        if offers and isinstance(battery := case.components[name], Battery):
            yield battery, offers


def build(site: Site, call: Call) -> None:
    for number, (battery, offers) in enumerate(_with_margins(site.case, call)):
        _keep(site, f"{call.name}_power_margin_{number}", call, battery, offers)


def _keep(site: Site, name: str, call: Call, battery: Battery, offers: list[Offer]) -> None:
    block = site.block(battery)

    def needed_mw(t: Step) -> Expression:
        called_mw = call.sign * (call.rise(site, battery.name, t) - block.power_mw[t])
        return called_mw + sum((it.rule.power_margin - 1) * it.share(site, battery.name, t) for it in offers)

    site.constrain(name, lambda t: needed_mw(t) <= battery.full_power_mw(block, t))
    site.price_as(name, battery, "max_mw")


def audit(check: Check, call: Call) -> None:
    for battery, offers in _with_margins(check.case, call):
        its = check.of(battery)
        called_mw = call.sign * (call.rise_mw(check, battery.name) - its["power_mw"])
        margin_mw = sum((it.rule.power_margin - 1) * it.share_mw(check, battery.name) for it in offers)
        check.at_most(f"{battery.name}'s power and margin {call.label}", called_mw + margin_mw, battery.rating_mw(its))
