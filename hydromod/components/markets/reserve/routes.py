"""Plants whose lines can carry any call of reserve, so that the model needs no flows for it.

That is so where no line has a loss, no part is a user's, and each component has a way with no limit to the one market
that buys reserve, and back from it if it takes power. All that a component gives or takes can then go by way of that
market.
"""

from typing import NamedTuple

import numpy as np

from hydromod.components import Bus
from hydromod.components.markets.reserve.call import Call, is_users_link, is_users_store, passes_power_on
from hydromod.components.markets.reserve.offer import Offer, all_offers
from hydromod.core import Case, Component, ScheduleView, Solved
from hydromod.core.kinds import is_shipped
from hydromod.core.power_loops import TwoWay, lossy_pairs, ring_lines
from hydromod.spec import Array


class Route(NamedTuple):
    component: str
    sign: int  # 1 for what it takes from the market, and −1 for what it gives
    lines: list[str]


def _ways(case: Case, market: str, sign: int) -> dict[str, list[str]]:
    """The lines with no limit that lead from the market to each component, or back, by way of buses."""
    ways: dict[str, list[str]] = {market: []}
    for here in (queue := [market]):
        for line in (case.out_of if sign > 0 else case.into)(case.components[here], "power"):
            beyond = line.target if sign > 0 else line.source
            if line.max_mw is None and beyond not in ways:
                ways[beyond] = [*ways[here], line.name]
                if isinstance(case.components[beyond], Bus):
                    queue.append(beyond)
    return ways


def _routes(case: Case) -> list[Route] | None:
    market, *others = {offer.rule.delivered_to(case) for offer in all_offers(case)}
    if others or not is_lossless(case) or not all(is_shipped(type(part)) for part in case.parts.values()):
        return None
    routes = []
    for sign in (1, -1):
        ways = _ways(case, market, sign)
        for name, component in case.components.items():
            if component.has_power and "power" in (component.takes if sign > 0 else component.gives):
                if name not in ways:
                    return None
                routes.append(Route(name, sign, ways[name]))
    return routes


def is_lossless(case: Case) -> bool:
    has_link = any(is_users_link(component, case) for component in case.components.values())
    return not has_link and all(line.efficiency == 1 for line in case.lines)


def could_be_passed(component: Component, case: Case) -> bool:
    """Whether it is a store that a call could use as a bus."""
    return (isinstance(component, TwoWay) or is_users_store(component, case)) and passes_power_on(component, case)


def could_burn(case: Case, side: str) -> bool:
    """Whether flows round a lossy loop could pass off its losses as a fall in sales, in a call or its baseline."""
    has_loop = ring_lines(case) or any(not pair.is_in_store for pair in lossy_pairs(case))
    return bool(has_loop) and (side == "down" or any(offer.called is not None for offer in all_offers(case)))


def counted_share(case: Case, offer: Offer, machine: str) -> float:
    """How much of a machine's share counts towards an offer that is still open, where a call `could_burn` power.

    Which way a line runs under a call is not linear, so each MW counts with the losses on its way to the market.
    """
    import networkx as nx

    grid = nx.Graph()
    for line in sorted(case.lines, key=lambda line: -line.efficiency):  # the worse of two directions stays
        grid.add_edge(line.source, line.target, loss=-np.log(line.efficiency))
    losses = nx.shortest_path_length(grid, machine, weight="loss")
    return float(np.exp(-losses.get(offer.rule.delivered_to(case), 0.0)))


def are_free(case: Case) -> bool:
    return case.derived(_routes) is not None


def routed_flows_mw(solved: Solved, call: Call) -> dict[str, Array]:
    """By line."""
    case, scheduled = solved.case, solved.view()
    shares = {
        f"{offer.rule.name}.{column}": solved.of(offer.rule)[variable]
        for offer in (*call.offers, *call.running)
        for column, variable in offer.share_variables.items()
    }
    flows_mw = {line.name: np.zeros(case.time.steps) for line in case.lines}
    for name, sign, lines in case.derived(_routes) or ():
        its, rise_mw = scheduled.of(name), call.rise_mw(ScheduleView(case, shares, scheduled.part), name)
        for line in lines:
            flows_mw[line] += np.maximum(sign * (its.power_in - its.power_out - rise_mw), 0)
    back_mw = {line.name: flows_mw[back.name] for line in case.lines if (back := case.opposite(line))}
    return {name: np.maximum(flow_mw - back_mw.get(name, 0), 0) for name, flow_mw in flows_mw.items()}
