"""What the stores must hold, or have room for, to keep up a full call of reserve.

An up call moves water from each machine's upper store to its lower one, by generating more or by pumping less.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import Battery, HydroMachine, Junction, Tailrace
from hydromod.components.water import hydraulics
from hydromod.components.water.store import Store
from hydromod.core import Case, Check, Expression, Site, Step
from hydromod.core.sizing import Size, limit_at
from hydromod.rules.reserve import Reserve
from hydromod.rules.reserve_call import Call
from hydromod.rules.reserve_flow import has_head, m3s_per_mw, needed_flow_m3s
from hydromod.rules.reserve_offer import Offer
from hydromod.spec import Array


class Draw(NamedTuple):
    """What one MW of a machine's share takes from a store, or adds to it, in a whole call. It is by step."""

    offer: Offer
    machine: str
    amount: Array


def _fixed_reserves(case: Case, store: Store) -> list[Reserve]:
    """The `reserve` rules that keep a margin free in a store."""
    rules = (rule for rule in case.rules.values() if isinstance(rule, Reserve) and rule.reservoir == store.name)
    return [rule for rule in rules if getattr(rule, store.content) is not None]


def _fixed_margin(case: Case, store: Store) -> Array:
    return sum((getattr(rule, store.content) for rule in _fixed_reserves(case, store)), np.zeros(case.time.steps))


def _stores_at(case: Case, end: object) -> list[Store]:
    """Those that a machine's end draws on or fills: itself, those behind its tunnels, or that below a tailrace."""
    found: list[Any] = end.surfaces(case) if isinstance(end, Junction) else [end]
    found += [
        case.components[edge.target] for it in found if isinstance(it, Tailrace) for edge in case.out_of(it, "water")
    ]
    return [it for it in found if isinstance(it, Store)]


def _moved_per_mwh(case: Case, call: Call, machine: Any) -> Iterator[tuple[Store, bool, Array | float]]:
    """Each store that a machine's answer reaches, whether it fills, and by how much."""
    if isinstance(machine, Battery):
        yield machine, call.sign < 0, machine.charge_efficiency if call.sign < 0 else 1 / machine.discharge_efficiency
    elif isinstance(machine, HydroMachine):
        amount = 3600 * m3s_per_mw(case, machine) if has_head(case, machine) else machine.stored_mw(1.0)
        for end, fills in zip(hydraulics.ends(machine, case), (call.sign < 0, call.sign > 0), strict=True):
            yield from ((store, fills, amount) for store in _stores_at(case, end))


def _draws(case: Case, call: Call) -> dict[tuple[str, bool], list[Draw]]:
    """By store, and whether it fills."""
    draws: dict[tuple[str, bool], list[Draw]] = {}
    for offer in call.offers:
        hours = offer.rule.duration.total_seconds() / 3600
        for name in offer.rule.machines:
            for store, fills, amount in _moved_per_mwh(case, call, case.components[name]):
                draws.setdefault((store.name, fills), []).append(
                    Draw(offer, name, np.full(case.time.steps, hours) * amount)
                )
    return draws


def build(site: Site, call: Call) -> None:
    for number, ((name, fills), draws) in enumerate(_draws(site.case, call).items()):
        _keep(site, f"{call.name}_water_{number}", site.case.components[name], fills, draws)


def _keep(site: Site, name: str, store: Any, fills: bool, draws: list[Draw]) -> None:
    block, most, first = site.block(store), store.field("max"), store.scaled(store.initial)
    stored, margin = store.stored(block), _fixed_margin(site.case, store) / store.scale

    def room(t: Step) -> Expression:
        return (store.ceiling(block, t) - stored[t] if fills else stored[t] - store.floor(t)) - margin[t]

    def needed(t: Step) -> Expression:
        return sum(amount[t] / store.scale * offer.share(site, machine, t) for offer, machine, amount in draws)

    if store.cyclic:
        at_first = room(site.steps[-1])
    elif fills and isinstance(most, Size):
        at_first = limit_at(most, block, 0) + store.scaled(0.0) - first
    else:
        at_first = max(store.ceiling(block, 0) - first if fills else first - store.floor(0), 0.0)
    site.express(f"{name}_room", room)
    rooms = getattr(site.block(site.part), f"{name}_room")
    site.constrain(f"{name}_at_end", lambda t: needed(t) <= rooms[t])
    site.constrain(f"{name}_at_start", lambda t: needed(t) <= site.earlier(rooms, t, at_first))
    for when in ("end", "start"):
        site.price_as(f"{name}_at_{when}", store, f"{'max' if fills else 'min'}_{store.unit}")
    after_first = np.minimum(np.arange(len(site.steps)) + store.cyclic, 1)  # no margin holds the initial content
    for rule in _fixed_reserves(site.case, store):
        site.price_as(f"{name}_at_end", rule, store.content)
        site.price_as(f"{name}_at_start", rule, store.content, after_first / store.scale)


def audit(check: Check, call: Call) -> None:
    for (name, fills), draws in _draws(check.case, call).items():
        store: Any = check.case.components[name]
        its = check.of(store)
        least, most = (np.broadcast_to(limit, check.steps) for limit in store.limits(its))
        room = most - its[store.content] if fills else its[store.content] - least
        room = room - _fixed_margin(check.case, store)
        at_first = max(most[0] - store.initial if fills else store.initial - least[0], 0)
        room = np.minimum(room, check.earlier(room, room[-1] if store.cyclic else at_first))
        needed = sum(_drawn(check, call, draw) for draw in draws)
        what = f"what a full {call.offers[0].side} call {'adds to' if fills else 'takes from'} {name}"
        check.at_most(what, needed, room, store.scale)


def _drawn(check: Check, call: Call, draw: Draw) -> Array:
    machine, share_mw = check.case.components[draw.machine], draw.offer.share_mw(check, draw.machine)
    if not has_head(check.case, machine):
        return draw.amount * share_mw
    way = -call.sign if "power" in machine.takes else call.sign
    return draw.offer.rule.duration.total_seconds() * abs(needed_flow_m3s(check.of(machine), way * share_mw))
