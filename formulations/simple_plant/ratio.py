"""The operational strategy of Castronuovo and others 2014, section 3.2."""

from dataclasses import dataclass

from hydromod.formulations.simple_plant.plant import layout_of
from hydromod.operation.strategies.base import Operator
from hydromod.operation.view import View

_NOTHING = 1e-6  # MW or MWh: less is a solver's noise, and no base for a ratio


@dataclass(frozen=True)
class Ratio(Operator):
    """Keeps the day-ahead plan's ratios, on the wind and the level that there really are.

        pump    = actual wind · planned pump / planned wind
        turbine = actual level · planned turbine / planned level

    Levels are those at the step's start, with its inflow. Wind that the pump's rating or the store's room cannot take
    is sold, and curtailed only at a bottleneck. Energy that the turbine cannot deliver stays in the store.
    """

    needs_plan = True

    def operate(self, view: View) -> dict[str, float]:
        layout, now, hours = layout_of(view), view.now, view.hours
        pump, turbine = layout.pump, layout.turbine
        if view.planned_level(layout.upper.name) is None:  # a day bid before any price was known
            return layout.set_points(0.0, now)
        planned_pump_mw, planned_turbine_mw = layout.powers_mw(view.planned)

        def planned(part: str, column: str = "power_mw") -> float:
            return max(view.planned(f"{part}.{column}") or 0.0, 0.0)

        used_mw = sum(planned(farm.name) for farm in layout.farms)
        forecast_mw = used_mw + sum(planned(farm.name, "curtailed_mw") for farm in layout.farms)
        inflow_mwh = hours * layout.inflow_mw(now)
        planned_mwh, held_mwh = (layout.level_mwh(it) + inflow_mwh for it in (view.planned_level, view.level))
        wind_share = _ratio(sum(view.wind_mw.values()), forecast_mw)

        bought_mw = max(planned_pump_mw - used_mw, 0.0)  # the paper's plant buys nothing; another keeps to its plan
        pump_mw = bought_mw + wind_share * (planned_pump_mw - bought_mw)
        turbine_mw = planned_turbine_mw * _ratio(held_mwh, planned_mwh)

        room_mwh = max(layout.max_mwh(now) - held_mwh, 0.0)
        pump_mw = min(pump_mw, layout.pump_mw(now), room_mwh / pump.stored_mw(hours))
        water_mwh = max(held_mwh + hours * pump.stored_mw(pump_mw) - layout.min_mwh(now), 0.0)
        turbine_mw = min(turbine_mw, layout.turbine_mw(now), water_mwh / turbine.stored_mw(hours))
        farms = {farm: mw * _ratio(used_mw, forecast_mw) for farm, mw in view.wind_mw.items()}
        return farms | layout.shared(pump_mw, turbine_mw, now)


def _ratio(amount: float, base: float) -> float:
    """Where the plan has nothing to take a share of, it is followed as it stands."""
    return amount / base if base > _NOTHING else 1.0
