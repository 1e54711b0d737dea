"""The paper's two configurations, as ordinary plants."""

from typing import Any

import numpy as np

from hydromod.components import Market, Pump, Reservoir, River, Wind
from hydromod.components.water import conversion
from hydromod.components.water.curves.level_curve import LevelCurve
from hydromod.core.sizing import largest
from hydromod.data.time import Time
from hydromod.errors import Fault, InputError
from hydromod.formulations.bayon2016.published import DEFICIT_FACTOR, SURPLUS_FACTOR
from hydromod.model.head.pontryagin import Shape, shape_of
from hydromod.plant import Plant
from hydromod.solvers.methods.pontryagin import OutOfReach


def selling(
    time: Time,
    wind_mw: Any,
    forecast_mw: Any,
    price: Any,
    surplus_factor: float = SURPLUS_FACTOR,
    deficit_factor: float = DEFICIT_FACTOR,
) -> Plant:
    """Configuration (a): the farm bids its forecast and delivers all its wind (equations 19 to 23)."""
    market = Market(
        name="spot", price=price, bid_mw=forecast_mw, surplus_factor=surplus_factor, deficit_factor=deficit_factor
    )
    farm = Wind(name="farm", available_mw=wind_mw, curtailable=False)
    return Plant(time, "Configuration (a)").add(farm, market).power("farm -> spot")


def pumping(hydro: Plant, time: Time, wind_mw: Any, pump_factor: float) -> Plant:
    """Configuration (b), the first day: all the wind drives a pump. The objective is the volume that it lifts, in m³.

    By equation 7, a cubic metre takes `pump_factor` times what it gives at the initial head, without losses.
    """
    if isinstance(pump_factor, bool) or not isinstance(pump_factor, int | float) or not 1 <= pump_factor < np.inf:
        advice = f"should be at least 1, such as 1.25 for a round trip of 80%, not {pump_factor!r}"
        raise InputError([Fault(("pump_factor",), advice)])
    lake, turbine, river, _ = parts_of(hydro)
    level_m = lake.level_m.at(lake.initial) if isinstance(lake.level_m, LevelCurve) else lake.level_m[0]
    head_m, flow_m3s = level_m - river.level_m[0], turbine.max_m3s or 1.0
    efficiency = conversion.efficiency_at(turbine, flow_m3s, 1, head_m)
    power_mw = conversion.at_the_wire_mw(turbine, turbine.shaft_mw(flow_m3s, head_m, efficiency), 1)
    per_m = float(power_mw / (flow_m3s * head_m))
    plant = Plant(time, "Configuration (b), the day of pumping").add(
        Wind(name="farm", available_mw=wind_mw, curtailable=False),
        Pump(name="pump", max_mw=wind_mw, mw_per_m3s_per_m=pump_factor * per_m),
        River(name="river", level_m=float(river.level_m[0])),
        Reservoir(name="lake", max_m3=1e14, initial_m3=0, level_m=float(level_m), final_value_per_m3=1),
    )
    return plant.power("farm -> pump").water("river -> pump -> lake")


def releasing(hydro: Plant, volume_m3: float, price: Any = None) -> Plant:
    """Configuration (b), the second day: the plant releases the pumped volume, and keeps its natural inflow.

    The volume is a ceiling, so water is not forced out at a loss.
    """
    lake, _, _, market = parts_of(hydro)
    time = hydro.case().time
    steps = len(price) if np.ndim(price) else time.steps
    inflow_m3 = 0.0 if lake.inflow_m3s is None else 3600 * time.hours * float(lake.inflow_m3s[:steps].sum())
    kept_m3 = max(lake.initial + inflow_m3 - volume_m3, 0.0)
    if kept_m3 > np.max(largest(lake.max_m3)):
        raise InputError(f"{lake.name} has no room for a day's natural inflow. Lower its initial_m3 or its inflow_m3s")
    changes = {f"{lake.name}.{field}": None for field in {"final_m3", "final_value_per_m3"} & lake.model_fields_set}
    given: dict[str, Any] = {} if price is None else {f"{market.name}.price": price}
    given |= {} if steps == time.steps else {"time.steps": steps}
    return hydro.replace({**changes, f"{lake.name}.final_min_m3": kept_m3, **given})


def parts_of(hydro: Plant) -> Shape:
    case = hydro.case()
    try:
        shape = shape_of(case.futures[0])
    except OutOfReach as reason:
        raise InputError(f"this is not a plant of Bayón's shape: {reason}") from None
    if shape.lake.cyclic or len(case.futures) > 1:
        raise InputError("this is not a plant of Bayón's shape: it starts from initial_m3, and has no scenarios")
    return shape
