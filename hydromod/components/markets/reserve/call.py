"""A full call of reserve: how far it takes each machine from the schedule, and which other parts it reaches.

The schedule already holds what is called in a step. Without that it is the baseline, where a full call starts.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from hydromod.components import Market, Reservoir, Tailrace
from hydromod.components.markets.reserve.flow_per_mw import FlowFollowsPower, has_head
from hydromod.components.markets.reserve.offer import SIGN, Offer, SellsReserve, all_offers, held_by
from hydromod.components.water.edge import WaterEdge
from hydromod.components.water.levels import Conduit
from hydromod.components.water.tunnel_network import network
from hydromod.core import Case, Component, Expression, ScheduleView, Site, Step
from hydromod.core.kinds import is_shipped
from hydromod.core.power_loops import TwoWay
from hydromod.spec import Array


class Call(NamedTuple):
    """Some offers of one side, all called in full. With none of them it is the baseline."""

    name: str  # begins its columns
    offers: list[Offer]
    running: list[Offer]  # the whole plant's, on both sides, of which the schedule holds a called share
    is_widest: bool = True  # if not, a wider call moves each of its machines at least as far

    @property
    def owner(self) -> SellsReserve:
        """The rule that has its variables and columns."""
        return (self.offers or self.running)[0].rule

    @property
    def sign(self) -> int:
        return SIGN[self.offers[0].side] if self.offers else 1

    @property
    def label(self) -> str:
        if not self.offers:
            return "without the call"
        return f"under a full {self.offers[0].side} call" + (" of every reserve" if len(self.offers) > 1 else "")

    @property
    def hours(self) -> float:
        """How long all its offers must last."""
        return min((offer.rule.duration.total_seconds() / 3600 for offer in self.offers), default=0.0)

    @property
    def machines(self) -> list[str]:
        """Those that it moves."""
        return list(dict.fromkeys(name for offer in (*self.offers, *self.running) for name in offer.rule.machines))

    def rise(self, site: Site, machine: str, t: Step) -> Expression:
        """How much more a machine gives, or less it takes, than in the schedule."""
        full = sum(self.sign * offer.share(site, machine, t) for offer in held_by(self.offers, machine))
        running = held_by(self.running, machine)
        return full - sum(SIGN[offer.side] * offer.called[t] * offer.share(site, machine, t) for offer in running)

    def rise_mw(self, schedule: ScheduleView, machine: str) -> Array | float:
        full_mw = sum(self.sign * offer.share_mw(schedule, machine) for offer in held_by(self.offers, machine))
        running = held_by(self.running, machine)
        return full_mw - sum(SIGN[offer.side] * offer.called * offer.share_mw(schedule, machine) for offer in running)

    def sold_at(self, market: Component, case: Case) -> list[Offer]:
        """Of those that it calls, or for the baseline of those that it takes back."""
        return [offer for offer in self.offers or self.running if offer.rule.delivered_to(case) == market.name]


def calls(case: Case) -> list[Call]:
    """The baseline if it is not the schedule, then on each side every offer alone, and all of them together."""
    offers = sorted(all_offers(case), key=lambda offer: offer.rule.name)
    running = [offer for offer in offers if offer.called is not None]
    found = [Call("baseline", [], running)] if running else []
    for side in SIGN:
        alike = [offer for offer in offers if offer.side == side]
        found += [Call(side, [offer], running, is_widest=len(alike) == 1) for offer in alike]
        if len(alike) > 1:
            found.append(Call(f"all_{side}", alike, running))
    return found


class Reach(NamedTuple):
    """The parts that a call can change, by name. Every other stays as scheduled."""

    case: Case  # as the call sees it
    grid: list[str]  # lines and buses
    waterways: list[str]  # edges, and the components that only pass water on
    lakes: list[str]
    rules: list[str]
    markets: list[str]  # and a load that takes spinning reserve
    passing: set[str]  # see `_passing`


def passes_power_on(component: Component, case: Case) -> bool:
    """Whether its lines lead through it. What goes back where it came from is netted."""
    ins, outs = case.into(component, "power"), case.out_of(component, "power")
    return any(first.source != second.target for first in ins for second in outs)


def is_users_store(component: Component, case: Case) -> bool:
    return component.name in case.links and bool(component.states(case))


def is_users_link(component: Component, case: Case) -> bool:
    """Such as a switch or a transformer."""
    is_own = not (is_shipped(type(component)) or isinstance(component, Market | TwoWay))
    return is_own and passes_power_on(component, case) and not is_users_store(component, case)


def reach(case: Case) -> Reach:
    return case.derived(_reach)


def _reach(case: Case) -> Reach:
    parts = case.components
    machines = {name for offer in all_offers(case) for name in offer.rule.machines}
    buses = [name for name, part in parts.items() if "power" in part.takes and not part.has_power]
    buses += [name for name, part in parts.items() if is_users_link(part, case) and name not in machines]
    grid = [*(line.name for line in case.lines), *buses]
    rules = [name for name, rule in case.rules.items() if rule.holds_when_called]
    takers = {offer.rule.delivered_to(case) for offer in all_offers(case)}
    markets = [name for name, part in parts.items() if isinstance(part, Market) or name in takers]
    on_water = [name for name in machines if has_head(case, parts[name])]
    if not on_water:
        return Reach(case, grid, [], [], rules, markets, set())

    lakes = [name for name, part in parts.items() if isinstance(part, Reservoir)]
    by_levels = {name for name, steps in network(case).loops.items() if steps.any()}
    nodes = [
        name
        for name, part in parts.items()
        if not (part.has_power or part.states(case) or name in by_levels or name in buses)
    ]
    ends = {*on_water, *lakes, *nodes}
    edges = [
        name
        for name, edge in case.edges.items()
        if isinstance(edge, WaterEdge) and {edge.source, edge.target} <= ends and not edge.overflow
    ]
    tailraces = [part.with_fields(backwater=False) for part in parts.values() if isinstance(part, Tailrace)]
    laws = {**case.approximations, **dict.fromkeys(on_water, FlowFollowsPower())}
    seen = replace(case.with_parts(*tailraces), approximations=laws)
    return Reach(seen, grid, [*nodes, *edges], lakes, rules, markets, _passing(case, on_water))


def _passing(case: Case, machines: list[str]) -> set[str]:
    """The parts whose flow is never negative just because the machines' is not.

    A falling flow is overstated where the head moves, and may come out below 0 in these. The true one stops there.
    """
    parts: Any = case.components
    names = {*machines, *(name for name, part in parts.items() if isinstance(part, Conduit))}
    for name, part in parts.items():
        has_tunnel = any(isinstance(parts[edge.source], Conduit) for edge in case.into(part, "water"))
        if isinstance(part, Tailrace) and not has_tunnel:
            names |= {name, *(edge.name for edge in case.out_of(part, "water"))}
    edges = (edge for edge in case.edges.values() if edge.section == "water")
    return names | {edge.name for edge in edges if edge.source in machines or edge.target in machines}
