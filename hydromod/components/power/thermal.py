from hydromod.components.power.machine import Machine


class Thermal(Machine):
    """Fuel-burning units, of which n[t] run.

        n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]

    Columns: `power_mw`, `units_on`.
    """

    gives = ("power",)
