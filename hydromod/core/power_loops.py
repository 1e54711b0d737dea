"""Lossy flows that an LP would use at once to burn power: a loop of lines, or a battery's charge and discharge.

Burning pays at a negative price, so in those steps binaries keep one flow of each loop at rest. Should a solution burn
power elsewhere, to be rid of wind that cannot be curtailed, the plant is solved again with binaries in every step.
"""

from itertools import islice, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hydromod.core.case import Case
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.core.edges import ARROW, PowerEdge
from hydromod.core.part import Component, Expression, Part, Step
from hydromod.core.power_bounds import big_m, most_arriving_mw, most_leaving_mw, require_finite
from hydromod.core.schedule_view import Columns
from hydromod.core.site import Builder, Site
from hydromod.data.track import Mask
from hydromod.errors import Fault, InputError
from hydromod.spec import Array

if TYPE_CHECKING:
    import networkx as nx

MOST_RINGS = 200


class TwoWay(Component, abstract=True):
    """A component whose `charge_mw` and `discharge_mw`, on its block and as columns, are never both above 0."""

    def gain_from_burning(self, price: Array) -> Array:
        """What each MWh earns that leaves while the component takes enough to make up for it."""
        raise NotImplementedError


class Flow(NamedTuple):
    part: Part
    column: str


class Loop(NamedTuple):
    owner: Part  # whose block has the binaries
    flows: tuple[Flow, ...]
    label: str = ""  # tells one owner's loops apart
    is_in_store: bool = False  # and not in the lines


def lossy_pairs(case: Case) -> list[Loop]:
    pairs = [
        Loop(line, (Flow(line, "flow_mw"), Flow(back, "flow_mw")))
        for line in case.lines
        if line.efficiency < 1 and (back := case.opposite(line)) and (back.efficiency == 1 or line.name < back.name)
    ]
    for line in (line for line in case.lines if case.two_way_store_at(line)) if case.links else ():
        back = case.opposite(line)
        if back and line.efficiency == back.efficiency == 1 and line.name < back.name:
            pairs.append(Loop(line, (Flow(line, "flow_mw"), Flow(back, "flow_mw")), is_in_store=True))
    for part in (part for part in case.components.values() if isinstance(part, TwoWay)):
        pairs.append(Loop(part, (Flow(part, "charge_mw"), Flow(part, "discharge_mw")), is_in_store=True))
    return pairs


def _grid(case: Case) -> "nx.DiGraph":
    """The lines between the components that pass power on, such as buses and markets."""
    import networkx as nx

    passing = {name for name, part in case.components.items() if not isinstance(part, TwoWay)}
    return nx.DiGraph((line.source, line.target) for line in case.lines if {line.source, line.target} <= passing)


def _ring_lines(case: Case) -> list[PowerEdge]:
    """Those with a loss or a negative tariff that lie on a ring: a loop of three or more lines."""
    lines = [line for line in case.lines if line.efficiency < 1 or np.count_nonzero(line.cost_per_mwh < 0)]
    if not lines:
        return []
    import networkx as nx

    grid = _grid(case)

    def is_on_ring(line: PowerEdge) -> bool:
        way_back = line.target, line.source
        return grid.has_edge(line.source, line.target) and nx.has_path(
            nx.restricted_view(grid, [], [way_back]), *way_back
        )

    return [line for line in lines if is_on_ring(line)]


def _rings(case: Case) -> list[Loop]:
    import networkx as nx

    lossy = {line.name for line in case.derived(_ring_lines)}
    cycles = list(islice((cycle for cycle in nx.simple_cycles(_grid(case)) if len(cycle) > 2), MOST_RINGS + 1))
    if len(cycles) > MOST_RINGS:
        cause = f"is on one of over {MOST_RINGS} loops in which power could be burnt. Join some of their buses into one"
        raise InputError([Fault(("power", min(lossy)), cause)])
    rings = sorted(sorted(map(ARROW.join, pairwise([*cycle, cycle[0]]))) for cycle in cycles)
    return [
        Loop(case.parts[min(lossy.intersection(ring))], tuple(Flow(case.parts[it], "flow_mw") for it in ring), f"_{n}")
        for n, ring in enumerate(rings)
        if lossy.intersection(ring)
    ]


def goes_round(case: Case, columns: Columns, line: PowerEdge) -> Mask:
    """The steps in which power that enters a line comes back to it."""
    never = np.zeros(case.time.steps, bool)
    reached, queue = {line.target: columns[f"{line.name}.flow_mw"] > ABSOLUTE_TOLERANCE}, [line.target]
    for here in queue:
        for onward in case.out_of(case.components[here], "power"):
            known = reached.get(onward.target, never)
            now = known | (reached[here] & (columns[f"{onward.name}.flow_mw"] > ABSOLUTE_TOLERANCE))
            if (now != known).any():
                reached[onward.target] = now
                queue.append(onward.target)
    return reached.get(line.source, never)


def ring_lines(case: Case) -> list[PowerEdge]:
    return case.derived(_ring_lines)


def burns_power(case: Case, columns: Columns) -> bool:
    flows_mw = ([columns[f"{part.name}.{column}"] for part, column in pair.flows] for pair in lossy_pairs(case))
    if any(np.minimum(*both).max() > ABSOLUTE_TOLERANCE for both in flows_mw):
        return True
    return any(goes_round(case, columns, line).any() for line in ring_lines(case))


def burning_pays(case: Case) -> Mask:
    """The steps whose price or tariff is so low that some loop gains by it."""
    owners = [*(pair.owner for pair in lossy_pairs(case)), *ring_lines(case)]
    tempting = np.zeros(case.time.steps, bool)
    for line in ring_lines(case):
        tempting |= line.cost_per_mwh < 0
    for component in case.components.values():
        if owners and hasattr(component, "lowest_price"):
            price = component.lowest_price(case)
            for owner in owners:
                tempting |= (owner.gain_from_burning(price) if isinstance(owner, TwoWay) else -price) > 0
    return tempting


def loops(case: Case, chosen: Mask) -> list[Loop]:
    """Those to be broken in some steps. A meshed grid has many rings, so they are listed only where they count."""
    return lossy_pairs(case) + (case.derived(_rings) if chosen.any() and ring_lines(case) else [])


def keep_one_way(builder: Builder, chosen: Mask, suffix: str = "") -> None:
    for loop in loops(builder.case, chosen):
        break_loop(Site(builder, loop.owner), loop, chosen, suffix)


def break_loop(site: Site, loop: Loop, chosen: Mask, suffix: str = "") -> None:
    """Each flow but the last has a binary for being in use. The last may run only while one of those rests."""
    flows_mw = [getattr(site.block(part), column) for part, column in loop.flows]
    most_mw = [site.by_step(big_m(_most_mw(site.case, part))) for part, _ in loop.flows]
    message = "needs max_mw on each line of its loop, in both directions, or it could burn any amount of power"
    require_finite(site.part, np.array(most_mw)[:, chosen], message)
    steps, switches = site.steps_where(chosen), []

    def add_switch(number: int) -> None:
        ending = f"{loop.label}_{number}{suffix}" if loop.label else suffix
        in_use = site.binary(steps)
        setattr(site.block(site.part), f"in_use{ending}", in_use)
        site.constrain(f"forth{ending}", lambda t: flows_mw[number][t] <= most_mw[number][t] * in_use[t], steps)
        switches.append(in_use)

    def back(t: Step) -> Expression:
        return flows_mw[-1][t] <= most_mw[-1][t] * sum(1 - in_use[t] for in_use in switches)

    for number in range(len(flows_mw) - 1):
        add_switch(number)
    site.constrain(f"back{loop.label}{suffix}", back, steps)


def _most_mw(case: Case, part: Part) -> Array:
    if isinstance(part, TwoWay):
        return np.maximum(part.most_taken_mw(case), part.most_given_mw(case))
    assert isinstance(part, PowerEdge)
    source, target = case.components[part.source], case.components[part.target]
    given = source.most_given_mw(case) + most_arriving_mw(case, source, skip=target.name)
    taken = target.most_taken_mw(case) + most_leaving_mw(case, target, skip=source.name)
    store = case.two_way_store_at(part)
    if store and store.measured and store.measured.rating_mw and store.measured.intake_mw:
        taken = np.minimum(taken, 2 * max(store.measured.rating_mw, store.measured.intake_mw))
    return np.minimum(np.minimum(given, taken / part.efficiency), np.inf if part.max_mw is None else part.max_mw)
