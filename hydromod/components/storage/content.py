"""The limits of a store's content, and what it must hold and is worth at the end."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hydromod.components.storage.final_value import FallingValue
from hydromod.components.storage.store import Store
from hydromod.components.water.levels import WaterBody
from hydromod.core import Block, Case, Check, Expression, Part, Quantity, ScheduleView, Site, Solved
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.core.part import Named
from hydromod.core.sizing import Size, largest
from hydromod.core.state import State
from hydromod.errors import Fault
from hydromod.spec import Array


def faults(store: Store, case: Case) -> Iterable[Fault]:
    unit = store.unit
    if store.cyclic and store.field("initial") is not None:
        yield Fault(("cyclic",), f"give this or initial_{unit}, not both")
    lows = np.zeros(case.time.steps) if store.field("min") is None else store.field("min")
    highs = np.broadcast_to(largest(store.field("max")), case.time.steps)
    if (above := lows > highs).any():
        step = int(above.argmax())
        yield Fault((f"min_{unit}",), f"{lows[step]:g} is above max_{unit} {highs[step]:g} at {case.time.label(step)}")
        return
    if isinstance(value := store.field("final_value_per"), FallingValue) and value.up_to[-1][0] < highs.max():
        yield Fault((f"final_value_per_{unit}", "up_to"), f"should reach max_{unit} {highs.max():.10g}")
    final_low = max(lows[-1], store.field("final_min") or 0)
    for stem, value, low, high in (
        ("initial", None if store.cyclic else store.initial, 0, highs.max()),
        ("final", store.field("final"), final_low, highs[-1]),
        ("final_min", store.field("final_min"), 0, highs[-1]),
    ):
        if value is not None and value > high:
            yield Fault((f"{stem}_{unit}",), f"{value:.10g} is above max_{unit} {high:.10g}")
        if value is not None and value < low:
            least = "final_min" if stem == "final" and low > lows[-1] else "min"
            yield Fault((f"{stem}_{unit}",), f"{value:.10g} is below {least}_{unit} {low:.10g}")


def declare_size(store: Store, block: Block, site: Site) -> None:
    if isinstance(size := store.field("max"), Size):
        size.declare(block, site, unit=store.scale, least=store.initial)


def limit_content(store: Store, block: Block, site: Site) -> None:
    """min[t] ≤ content[t] ≤ max[t], and the final levels."""
    stored, unit, last, state = store.stored(block), store.unit, site.steps[-1:], store.state(len(site.steps))
    site.constrain(f"max_{unit}", lambda t: stored[t] <= state.ceiling(block, t))
    if store.field("min") is not None:
        site.constrain(f"min_{unit}", lambda t: stored[t] >= state.floor(t))
    if store.field("final") is not None:
        site.constrain(f"final_{unit}", lambda t: stored[t] == store.scaled(store.field("final")), last)
    if store.field("final_min") is not None:
        site.constrain(f"final_min_{unit}", lambda t: stored[t] >= store.scaled(store.field("final_min")), last)


def earn_final_value(store: Store, block: Block, site: Site) -> None:
    if not (value := store.field("final_value_per")):
        return
    state = store.state(len(site.steps))
    if isinstance(value, FallingValue):
        value.build(block, site, left(state, site), store.origin, store.scale, bool(_counted(state, site.case)))
    else:
        site.earn_once(value * (store.origin + store.scale * left(state, site)))


def left(state: State, site: Site) -> Expression:
    """What has a value after the last step: the scaled content, and the water in transit that counts."""
    stored = state.stored(site.block(state.part))[site.steps[-1]]
    return sum((edge.travelling(site) for edge in _counted(state, site.case)), stored)


def content_left(state: State, schedule: ScheduleView) -> Quantity:
    travelling = (edge.travelling_m3(schedule.of(edge)) for edge in _counted(state, schedule.case))
    return sum(travelling, schedule.columns[state.key][-1])


def _counted(state: State, case: Case) -> list[Any]:
    edges = case.delayed_edges(case.parts[state.part]) if state.unit == "m3" else ()
    return [edge for edge in edges if edge.counts_at_end]


def warn_of_lost_transit(store: Part, check: Check) -> None:
    for edge in (edge for edge in check.case.delayed_edges(store) if not edge.counts_at_end):
        cause = f"water that is still on {edge.name} at the end earns nothing, though it has a value in {store.name}"
        check.warn(f"{cause}. That holds back the last releases. Give the edge counts_at_end: true")


def columns(store: Store, solved: Solved) -> dict[str, Array]:
    found = {store.content: solved[store.content], "water_value": solved.dual("balance") / store.scale}
    if isinstance(store.field("max"), Size):
        found[f"max_{store.unit}"] = store.scale * solved["size"]
    return found


def audit(store: Store, check: Check) -> None:
    content, unit, start = check[store.content], store.unit, store.start(check)
    check.within(store.content, content, *store.limits(check), store.scale, start)
    if store.field("final") is not None:
        check.equal(f"the final {store.content}", content[-1], store.field("final"), store.scale, start)
    if store.field("final_min") is not None:
        check.at_least(f"the final {store.content}", content[-1], store.field("final_min"), store.scale, start)
    if isinstance(size := store.field("max"), Size):
        size.audit(check, f"max_{unit}", unit=store.scale)
        check.at_least(f"max_{unit}", check[f"max_{unit}"], store.initial, store.scale, start)
    if store.field("final_value_per"):
        check.earn("final value", store.final_value(content_left(store.state(check.steps), check)), cash=False)
        warn_of_lost_transit(store, check)
    _warn_of_short_circuit(store, check)


def _junctions_by_surface(case: Case) -> dict[str, list[WaterBody]]:
    found: dict[str, list[WaterBody]] = {}
    for part in case.components.values():
        if getattr(type(part), "stores_nothing", False) and isinstance(part, WaterBody):
            for surface in part.surfaces(case):
                found.setdefault(surface.name, []).append(part)
    return found


def _warn_of_short_circuit(store: Store, check: Check) -> None:
    case = check.case
    bodies: list[Named] = [store, *case.derived(_junctions_by_surface).get(store.name, [])]
    sources = [case.components[edge.source] for body in bodies for edge in case.into(body, "water")]
    targets = [case.components[edge.target] for body in bodies for edge in case.out_of(body, "water")]
    pumps, turbines = (
        [it.name for it in sources if "power" in it.takes],
        [it.name for it in targets if "power" in it.gives],
    )
    for pump in pumps:
        for turbine in turbines:
            both = np.minimum(check.of(pump)["power_mw"], check.of(turbine)["power_mw"]) > 10 * ABSOLUTE_TOLERANCE
            if both.any():
                advice = "If they share a shaft or a waterway, add an exclusive rule"
                check.warn(f"{pump} and {turbine} run together at {check.when(both)}. {advice}")
