"""The valid constraints of a waterway: each balance of water, multiplied by a height, is a balance of energy.

A relaxation cannot keep the product of a flow and a height exact. Left alone, it lets water leave a lake higher than it
came in, or pass a tunnel with no loss. These balances forbid that. Every product is one variable, shared by all rows.
"""

from collections.abc import Iterable
from typing import Any

from hydromod.components.water.levels import Conduit, Rise, WaterBody
from hydromod.core import Case, Component, Expression, Part, Site, Step
from hydromod.core.kinds import is_shipped
from hydromod.solvers.bounds.terms import Product, SwitchedProduct


def are_known(case: Case, *parts: Any) -> bool:
    """Whether they, and all that their levels are made of, are ours. A user's subclass may have other equations."""
    heights = [
        it for part in parts if isinstance(part, WaterBody) and part.has_level(case) for it in part.heights(case)
    ]
    return all(is_shipped(type(part)) for part in (*parts, *heights))


def flow_times(carrier: Any, rise: Rise, site: Site, flow: str = "flow_m3s") -> Expression:
    """The variable for a part's flow times a rise, in m·m³/s."""
    site, name = site.of(carrier), f"{flow} times {rise.variable} of {rise.part.name}"
    if hasattr(block := site.block(carrier), name):
        return getattr(block, name)
    flow_m3s, rise_m = getattr(block, flow), rise.of(site)
    if carrier is rise.part and rise.variable == "rise_m":
        return carrier.curve_of_driver(name, lambda q: q * carrier.rise_at(q, site.case), site)
    if getattr(carrier, "is_committed", False) and carrier.count == 1:
        switched_m = site.define(f"units_on times {name}", Product(), block.units_on, rise_m)
        law = SwitchedProduct(carrier.min_m3s, carrier.max_m3s or float("inf"))
        return site.define(name, law, flow_m3s, rise_m, block.units_on, switched_m)
    return site.define(name, Product(), flow_m3s, rise_m)


def flow_times_level(carrier: Part, body: WaterBody, site: Site) -> Expression:
    """A rule of the step."""
    given_m, rises = body.level_terms(site)
    products = [(weight, flow_times(carrier, rise, site)) for weight, rise in rises]
    flow_m3s = site.block(carrier).flow_m3s
    return lambda t: sum((weight[t] * product[t] for weight, product in products), given_m[t] * flow_m3s[t])


def carrier_of(edge: Any, site: Site, is_arriving: bool) -> tuple[Part, str]:
    """The part whose variable an edge's flow is, and that variable's name."""
    ends = [site.case.components[name] for name in (edge.source, edge.target)]
    if is_shipped(type(edge)) and not (is_arriving and edge.delay):
        owners = (end for end in ends if isinstance(end, Conduit) or hasattr(end, "lifts"))
        if is_shipped(type(owner := next(owners, edge))) and hasattr(site.block(owner), "flow_m3s"):
            return owner, "flow_m3s"
    name = "arriving_m3s" if is_arriving else "leaving_m3s"
    if not hasattr(block := site.block(edge), name):
        site.of(edge).name(name, lambda t: edge.arriving(site, t) if is_arriving else block.flow[t])
    return edge, name


def tunnel_with_the_flow_of(carrier: Any, case: Case) -> Conduit | None:
    """Itself, or for a waterway the penstock above it, if all that water comes this way and no other does."""
    if carrier.name not in case.edges:
        return carrier if isinstance(carrier, Conduit) else None
    edges = [carrier]
    for _ in range(3):  # up through a tailrace, its machines and their fork
        parts: list[Any] = [case.components[name] for name in {edge.source for edge in edges}]
        leaving = {edge.name for part in parts for edge in case.out_of(part, "water")}
        if leaving != {edge.name for edge in edges} or any(edge.delay for edge in edges):
            return None
        if not (all(is_shipped(type(it)) for it in (*parts, *edges)) and all(_only_passes(it, case) for it in parts)):
            return None
        edges = [edge for part in parts for edge in case.into(part, "water")]
        if len(edges) == 1 and isinstance(source := case.components[edges[0].source], Conduit):
            return source if is_shipped(type(edges[0])) else None
    return None


def _only_passes(part: Any, case: Case) -> bool:
    has_no_water = hasattr(part, "lifts") or getattr(part, "stores_nothing", False)
    return has_no_water and getattr(part, "inflow_m3s", None) is None and bool(case.into(part, "water"))


def _total(edges: Iterable[Any], rise: Rise, site: Site, is_arriving: bool) -> Expression:
    carriers = (carrier_of(edge, site, is_arriving) for edge in edges)
    products = [flow_times(carrier, rise, site, flow) for carrier, flow in carriers]
    return lambda t: sum(product[t] for product in products)


def arriving_times(part: Component, rise: Rise, site: Site) -> Expression:
    """A rule of the step."""
    return _total(site.case.into(part, "water"), rise, site, is_arriving=True)


def net_inflow_times(part: Any, rise: Rise, site: Site) -> Expression:
    """A rule of the step: (arriving − leaving + inflow)·rise."""
    arriving, rise_m = arriving_times(part, rise, site), rise.of(site)
    leaving = _total(site.case.out_of(part, "water"), rise, site, is_arriving=False)
    inflow_m3s = site.by_step(0.0 if part.inflow_m3s is None else part.inflow_m3s)

    def rule(t: Step) -> Expression:
        return inflow_m3s[t] * rise_m[t] + arriving(t) - leaving(t)

    return rule


def regular_and_spilled(part: Component, site: Site, t: Step, is_arriving: bool) -> tuple[Expression, Expression]:
    """What arrives or leaves, as what machines and tunnels carry and the rest, which is never negative."""
    regular, spilled = 0.0, 0.0
    for edge in (site.case.into if is_arriving else site.case.out_of)(part, "water"):
        flow_m3s = edge.arriving(site, t) if is_arriving else site.block(edge).flow[t]
        if _is_closed(edge, site.case) or not is_shipped(type(edge)):
            regular += flow_m3s
        elif is_arriving and hasattr(tailrace := site.block(edge.source), "spilled_m3s"):
            regular += edge.delayed(tailrace.regular_m3s, site, t, edge.in_transit_m3s)
            spilled += edge.delayed(tailrace.spilled_m3s, site, t, 0.0)
        else:
            spilled += flow_m3s
    return regular, spilled


def _is_closed(edge: Any, case: Case) -> bool:
    ends = (case.components[name] for name in (edge.source, edge.target))
    return any(end.has_power or isinstance(end, Conduit) or not is_shipped(type(end)) for end in ends)


def gives_head(part: Component, case: Case) -> bool:
    """Whether a machine or a tunnel stands at it."""
    return any(_is_closed(edge, case) for edge in case.into(part, "water") + case.out_of(part, "water"))
