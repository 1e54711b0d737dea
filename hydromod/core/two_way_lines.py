"""Two lossy lines between the same components, which an LP would use at once to burn power.

Burning pays at a negative price, so those steps get a binary for the direction. Should a solution burn power
elsewhere, to be rid of wind that cannot be curtailed, the plant is solved again with a binary in every step.
"""

import numpy as np
from numpy.typing import NDArray

from hydromod.core.case import Case
from hydromod.core.check import ABSOLUTE_TOLERANCE, Check
from hydromod.core.edges import PowerEdge
from hydromod.core.power_bounds import big_m, most_arriving_mw, most_leaving_mw, require_finite
from hydromod.core.schedule_view import Columns
from hydromod.core.site import Builder, Site
from hydromod.spec import Array


def lossy_pairs(case: Case) -> list[tuple[PowerEdge, PowerEdge]]:
    lossy = [line for line in case.lines if line.efficiency < 1]
    pairs = [(line, case.opposite(line)) for line in lossy]
    return [(line, back) for line, back in pairs if back and (back.efficiency == 1 or line.name < back.name)]


def burns_power(case: Case, columns: Columns) -> bool:
    both_ways = (np.minimum(*(columns[f"{line.name}.flow_mw"] for line in pair)) for pair in lossy_pairs(case))
    return any(flow.max() > ABSOLUTE_TOLERANCE for flow in both_ways)


def at_negative_prices(case: Case) -> NDArray[np.bool_]:
    tempting = np.zeros(case.time.steps, bool)
    for component in case.components.values():
        if lowest_price := getattr(component, "lowest_price", None):
            tempting |= lowest_price() < 0
    return tempting


def keep_one_way(builder: Builder, chosen: NDArray[np.bool_], suffix: str = "") -> None:
    """Give each lossy pair a binary for its direction in the chosen steps."""
    for line, back in lossy_pairs(builder.case):
        _keep_one_way(Site(builder, line), line, back, chosen, suffix)


def _keep_one_way(site: Site, line: PowerEdge, back: PowerEdge, chosen: NDArray[np.bool_], suffix: str) -> None:
    forth_mw, back_mw = site.block(line).flow_mw, site.block(back).flow_mw
    most_forth, most_back = big_m(_most_mw(site.case, line)), big_m(_most_mw(site.case, back))
    message = "needs max_mw in both directions, or its losses could burn any amount of power"
    require_finite(line, (most_forth + most_back)[chosen], message)
    steps = site.steps_where(chosen)
    setattr(site.block(line), f"in_use{suffix}", in_use := site.binary(steps))
    site.constrain(f"forth{suffix}", lambda t: forth_mw[t] <= most_forth[t] * in_use[t], steps)
    site.constrain(f"back{suffix}", lambda t: back_mw[t] <= most_back[t] * (1 - in_use[t]), steps)


def _most_mw(case: Case, line: PowerEdge) -> Array:
    source, target = case.components[line.source], case.components[line.target]
    given = source.most_given_mw(case) + most_arriving_mw(case, source, skip=target.name)
    taken = target.most_taken_mw(case) + most_leaving_mw(case, target, skip=source.name)
    return np.minimum(np.minimum(given, taken / line.efficiency), np.inf if line.max_mw is None else line.max_mw)


def warn_of_loop(check: Check) -> None:
    """Say so where power that enters this lossy line comes back to it by a longer way."""
    line, case = check.part, check.case
    assert isinstance(line, PowerEdge)
    reached, queue = {line.target: check["flow_mw"] > ABSOLUTE_TOLERANCE}, [line.target]
    for here in queue:
        for onward in case.out_of(case.components[here], "power"):
            known = reached.get(onward.target, np.zeros(check.steps, bool))
            now = known | (reached[here] & (check.of(onward)["flow_mw"] > ABSOLUTE_TOLERANCE))
            if (now != known).any():
                reached[onward.target] = now
                queue.append(onward.target)
    if line.source in reached:
        check.warn(f"power goes round a loop and is burned in its losses at {check.when(reached[line.source])}")
