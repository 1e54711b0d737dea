"""What the stores must hold, or have room for, to keep up a full call of reserve.

An up call moves water from each machine's upper store to its lower one, by generating more or by pumping less.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import HydroMachine, Junction, Tailrace
from hydromod.components.markets.reserve.call import Call, is_users_store, passes_power_on
from hydromod.components.markets.reserve.flow_per_mw import has_head, m3s_per_mw, needed_flow_m3s
from hydromod.components.markets.reserve.offer import Offer, all_offers, held_by
from hydromod.components.water import hydraulics
from hydromod.core import Case, Check, Component, Expression, Rule, Site, Step
from hydromod.core.kinds import shipped_base
from hydromod.core.state import Measured, State
from hydromod.spec import Array


class Draw(NamedTuple):
    """What one MW of a machine's share takes from a store, or adds to it, in a whole call. It is by step."""

    offer: Offer
    machine: str
    amount: Array


def faults(case: Case, machine: Component) -> Iterator[str]:
    """Of a user's component, whose use of energy must be known."""
    if shipped_base(type(machine)):
        return
    if "water" in machine.takes + machine.gives:
        yield f"{machine.name} has water edges. Write it as a subclass of Turbine or Pump to let it hold reserve"
    for carrier in machine.own_carriers():
        yield f"{machine.name} has {carrier} edges, which a call cannot be followed through. Leave it out of machines"
    if machine.own_carriers() or not is_users_store(machine, case):
        return
    storing = machine.states(case)[0].storing
    if not (isinstance(storing, Measured) and storing.is_steady and storing.moved_per_mwh(True) > 0):
        needs = "one level, between limits that are fields, which its power moves at a constant efficiency"
        yield f"how long {machine.name} can keep up a call is not known. That takes {needs}"
    called = {offer.side for offer in held_by(all_offers(case), machine.name) if offer.called is not None}
    if len(called) > 1 and machine.takes == machine.gives:
        yield f"what calls both ways in one step cost {machine.name} is not known. Write it as a subclass of Battery"
    if passes_power_on(machine, case):
        yield f"lines lead through {machine.name}. Join it to one bus or market, both ways"


def _keeping_margins(case: Case, state: State) -> list[Rule]:
    return [rule for rule in case.rules.values() if rule.margin(state) is not None]


def _margin(case: Case, state: State) -> Array:
    margins = (rule.margin(state) for rule in case.rules.values())
    return sum((margin for margin in margins if margin is not None), np.zeros(case.time.steps))


def states_at(case: Case, end: object) -> list[State]:
    """Those that a machine's end draws on or fills: its own, those behind its tunnels, or that below a tailrace."""
    found: list[Any] = end.surfaces(case) if isinstance(end, Junction) else [end]
    found += [
        case.components[edge.target] for it in found if isinstance(it, Tailrace) for edge in case.out_of(it, "water")
    ]
    return [case.states[it.name] for it in found if it is not None and it.name in case.states]


def _moved_per_mwh(case: Case, call: Call, machine: Any) -> Iterator[tuple[State, bool, Array | float]]:
    """Each level that a machine's answer reaches, whether it fills, and by how much."""
    if isinstance(machine, HydroMachine):
        amount = 3600 * m3s_per_mw(case, machine) if has_head(case, machine) else machine.stored_mw(1.0)
        for end, fills in zip(hydraulics.ends(machine, case), (call.sign < 0, call.sign > 0), strict=True):
            yield from ((state, fills, amount) for state in states_at(case, end))
    for state in machine.states(case):
        yield state, call.sign < 0, state.storing.moved_per_mwh(call.sign < 0)


def _draws(case: Case, call: Call) -> dict[tuple[str, bool], list[Draw]]:
    """By store, and whether it fills."""
    draws: dict[tuple[str, bool], list[Draw]] = {}
    for offer in call.offers:
        hours = offer.rule.duration.total_seconds() / 3600
        for name in offer.rule.machines:
            for state, fills, amount in _moved_per_mwh(case, call, case.components[name]):
                draw = Draw(offer, name, np.full(case.time.steps, hours) * amount)
                draws.setdefault((state.name, fills), []).append(draw)
    return draws


def build(site: Site, call: Call) -> None:
    for number, ((name, fills), draws) in enumerate(_draws(site.case, call).items()):
        _keep(site, f"{call.name}_water_{number}", site.case.states[name], fills, draws)


def _keep(site: Site, name: str, state: State, fills: bool, draws: list[Draw]) -> None:
    store, block = site.case.parts[state.part], site.block(state.part)
    stored, margin = state.stored(block), _margin(site.case, state) / state.scale

    def room(level: Expression, t: Step) -> Expression:
        return state.ceiling(block, t) - level if fills else level - state.floor(t)

    def needed(t: Step) -> Expression:
        return sum(amount[t] / state.scale * offer.share(site, machine, t) for offer, machine, amount in draws)

    site.express(f"{name}_room", lambda t: room(stored[t], t) - margin[t])
    rooms, first = getattr(site.block(site.part), f"{name}_room"), state.scaled(state.initial)
    if state.is_cyclic:
        at_first = rooms[site.steps[-1]]
    elif (fills and state.size) or room(first, 0) >= 0:
        at_first = room(site.incoming(stored, first), 0)
    else:  # it starts outside its limits
        at_first = 0.0
    site.constrain(f"{name}_at_end", lambda t: needed(t) <= rooms[t])
    site.constrain(f"{name}_at_start", lambda t: needed(t) <= rooms[t - 1], site.steps[1:])
    site.constrain(f"{name}_at_first", lambda t: needed(t) <= at_first, site.steps[:1])
    limit = f"{'max' if fills else 'min'}_{state.unit}"
    for when in ("end", "start", "first") if limit in vars(store) else ():
        site.price_as(f"{name}_at_{when}", store, limit)
    for rule in _keeping_margins(site.case, state):
        for when in ("end", "start", "first") if state.is_cyclic else ("end", "start"):  # no margin holds the start
            site.price_as(f"{name}_at_{when}", rule, state.column)


def audit(check: Check, call: Call) -> None:
    for (name, fills), draws in _draws(check.case, call).items():
        state = check.case.states[name]
        level = check.columns[state.key]
        least, most = (np.broadcast_to(limit, check.steps) for limit in state.limits(check.columns))
        room = (most - level if fills else level - least) - _margin(check.case, state)
        at_first = max(most[0] - state.initial if fills else state.initial - least[0], 0)
        room = np.minimum(room, check.earlier(room, room[-1] if state.is_cyclic else at_first))
        needed = sum(_drawn(check, call, draw) for draw in draws)
        what = f"what a full {call.offers[0].side} call {'adds to' if fills else 'takes from'} {name}"
        check.at_most(what, needed, room, state.scale)


def _drawn(check: Check, call: Call, draw: Draw) -> Array:
    machine, share_mw = check.case.components[draw.machine], draw.offer.share_mw(check, draw.machine)
    if not has_head(check.case, machine):
        return draw.amount * share_mw
    way = -call.sign if "power" in machine.takes else call.sign
    return draw.offer.rule.duration.total_seconds() * abs(needed_flow_m3s(check.of(machine), way * share_mw))
