"""How much power can reach a component or leave it: the source of every big-M."""

from typing import Any

import numpy as np

from hydromod.core.case import Case
from hydromod.core.part import Component, Named, Quantity
from hydromod.core.sizing import largest
from hydromod.errors import Fault, InputError
from hydromod.spec import Array


def most_arriving_mw(case: Case, component: Component, skip: str = "") -> Array:
    """The most that the rest of the plant, without the component `skip`, can send to a component."""
    return np.minimum(*(_across_a_cut(case, component, skip, True, at_lines) for at_lines in (True, False)))


def most_leaving_mw(case: Case, component: Component, skip: str = "") -> Array:
    """The most that the rest of the plant can take from a component."""
    return np.minimum(*(_across_a_cut(case, component, skip, False, at_lines) for at_lines in (True, False)))


def _across_a_cut(case: Case, start: Component, skip: str, upstream: bool, at_lines: bool) -> Array:
    """Add up what the components beyond `start` give or take. With `at_lines`, stop at lines that have a limit."""
    total, arriving_share = np.zeros(case.time.steps), 1.0
    seen, queue = {start.name, skip}, [start]
    for here in queue:
        for line in case.into(here, "power") if upstream else case.out_of(here, "power"):
            beyond = case.components[line.source if upstream else line.target]
            arriving_share *= line.efficiency
            if beyond.name in seen:
                continue
            if at_lines and line.max_mw is not None:
                total = total + largest(line.max_mw)
            else:
                total = total + (beyond.most_given_mw(case) if upstream else beyond.most_taken_mw(case))
                seen.add(beyond.name)
                queue.append(beyond)
    return total if upstream else total / arriving_share


def power_range_mw(case: Case, component: Component) -> tuple[Array, Array]:
    """The least and the most that a component's `power_mw` can be."""
    given = np.minimum(component.most_given_mw(case), most_leaving_mw(case, component))
    taken = np.minimum(component.most_taken_mw(case), most_arriving_mw(case, component))
    return (-given, taken) if "power" in component.takes else (np.zeros(case.time.steps), given)


def big_m(limit_mw: Quantity) -> Quantity:
    """A limit with room to spare, so that it never binds in place of the fields that it comes from."""
    return 1.001 * limit_mw + 0.001


def require_finite(part: Named, limits: Any, message: str) -> None:
    """Ask for a limit that a binary needs, rather than guess it."""
    if not np.isfinite(limits).all():
        raise InputError([Fault((part.section, part.name), message)])
