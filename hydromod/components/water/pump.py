from typing import Any

from hydromod.components.water.hydraulics import MW_PER_M3S_PER_M, HydroMachine


class Pump(HydroMachine):
    """Units that lift water. With n[t] units on, q the flow of all of them, and h the upper level less the lower:

        n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]
        n[t]·min_m3s ≤ q[t] ≤ n[t]·max_m3s
        P = 0.00981/η·q·(h + k1·q + k2·q²)

    η is a number, or a curve of one unit's flow q/n. An energy reservoir gains η·P instead.
    `min_mw = max_mw` is a fixed-speed pump.

    Columns: `power_mw`, `units_on`, and on real water `flow_m3s` and `head_m`.
    """

    takes, gives, lifts = ("power", "water"), ("water",), True

    def stored_mw(self, power_mw: Any) -> Any:
        return self.efficiency * power_mw

    def power_at(self, flow_m3s: Any, head_m: Any, units_on: Any = 1) -> Any:
        factor = self.mw_per_m3s_per_m or MW_PER_M3S_PER_M / self.efficiency_at(flow_m3s, units_on)
        return factor * flow_m3s * (head_m + self.lost_head_m(flow_m3s))
