"""The plant of Bayón and others (2016) and of Jurasz and Kies (2018), in which the wind passes through the store."""

from hydromod.formulations.simple_plant.plant import SimplePlant, layout_of
from hydromod.operation.strategies.base import Operator
from hydromod.operation.view import View


def through_store_mw(
    layout: SimplePlant, level_mwh: float, wind_mw: float, wanted_mw: float, step: int
) -> tuple[float, float]:
    """The pump's and the turbine's power. The turbine gives what is wanted, from water that is already in store.

    The pump takes all the wind that it has power and room for. Machines that cannot run together do the difference.
    """
    hours, idle_mwh = layout.case.time.hours, layout.idle_mwh(level_mwh, step)
    lifted_mwh, drawn_mwh = layout.pump.stored_mw(hours), layout.turbine.stored_mw(hours)  # for each MW
    turbine_mw = max(min(wanted_mw, layout.turbine_mw(step), (idle_mwh - layout.min_mwh(step)) / drawn_mwh), 0.0)
    pump_mw, room_mwh = min(wind_mw, layout.pump_mw(step)), layout.max_mwh(step) - idle_mwh
    if not layout.runs_both_ways:
        pump_mw, turbine_mw = max(pump_mw - turbine_mw, 0.0), max(turbine_mw - pump_mw, 0.0)
    return max(min(pump_mw, (room_mwh + drawn_mwh * turbine_mw) / lifted_mwh), 0.0), turbine_mw


class ThroughStore(Operator):
    """Pump all the wind, and generate what was sold. Wind that the pump cannot take goes to the market."""

    label = "through the store"

    def wanted_mw(self, view: View) -> float:
        return float(view.position_in(layout_of(view).market.name, range(view.now, view.now + 1))[0])

    def operate(self, view: View) -> dict[str, float]:
        layout, wind_mw = layout_of(view), sum(view.wind_mw.values())
        powers_mw = through_store_mw(layout, layout.level_mwh(view.level), wind_mw, self.wanted_mw(view), view.now)
        return layout.shared(*powers_mw, view.now)
