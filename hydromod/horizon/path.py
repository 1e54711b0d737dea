"""What a long plan does: its levels, its water values and its power."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hydromod.core import Case, Columns, ScheduleView
from hydromod.core.state import State
from hydromod.spec import Array

if TYPE_CHECKING:
    import pandas as pd


class Path(NamedTuple):
    case: Case  # in the plan's own steps
    levels: dict[str, Array]  # after 0, 1, 2, ... steps
    travelling: dict[str, Array]  # what is on its way to each after 1, 2, ... steps
    values: dict[str, Array]  # of one more unit then
    usual_values: dict[str, float]  # the mean size of those
    powers_mw: dict[str, Array]

    def levels_at(self, share: float) -> dict[str, float]:
        """After some share of its time. What is on its way counts as arrived, as far as there is room."""
        steps, found = np.arange(self.case.time.steps + 1), {}
        for name, levels in self.levels.items():
            arrived = np.minimum(levels[1:] + self.travelling[name], self.case.futures[0].states[name].most)
            found[name] = float(np.interp(share * steps[-1], steps, np.append(levels[0], arrived)))
        return found

    def table(self, per_row: int) -> "pd.DataFrame":
        """Each row has some steps: the levels at their end, and the means of the rest."""
        import pandas as pd

        steps = self.case.time.steps
        firsts = np.arange(0, steps, per_row)
        stops = np.append(firsts[1:], steps)
        columns = {"hours": (stops - firsts) * self.case.time.hours}
        for name, levels in self.levels.items():
            values = self.values[name][np.minimum(stops, max(steps - 1, 1)) - 1]  # no step follows the last
            columns |= {self.case.futures[0].states[name].key: levels[stops], f"{name}.water_value": values + 0.0}
        for name, power_mw in self.powers_mw.items():
            columns[f"{name}.power_mw"] = np.add.reduceat(power_mw, firsts) / (stops - firsts)
        index = self.case.time.index[firsts]
        return pd.DataFrame(
            columns, index.tz_convert("UTC").round("s").tz_convert(index.tz) if self.case.time.start else index
        )


def travelling_m3(state: State, case: Case, columns: Columns) -> Array:
    """After each step."""
    total_m3 = np.zeros(case.time.steps)
    for edge in case.delayed_edges(case.parts[state.part]) if state.unit == "m3" else ():
        its = ScheduleView(case, columns, edge)
        held_m3 = 3600 * its.hours * np.cumsum(its["flow_m3s"] - edge.arrived_m3s(its))
        total_m3 += held_m3 - held_m3[-1] + edge.travelling_m3(its)
    return total_m3
