"""How every paper's study takes a user's plant, and what of it the paper's equations have no place for."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeVar, overload

import numpy as np

from hydromod.components import Market
from hydromod.core import Case, Columns
from hydromod.core.edges import PowerEdge
from hydromod.errors import InputError
from hydromod.formulations.one_store import OneStore
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.plant import Plant
from hydromod.spec import Array
from hydromod.studies.forecasting.scenarios import case_of, require_plant

COMMITMENT = ("min_mw", "min_up", "min_down", "forbidden_mw")

Arguments = ParamSpec("Arguments")
Found_co = TypeVar("Found_co", covariant=True)


class TakesPlant(Protocol[Arguments, Found_co]):
    @overload
    def __call__(self, plant: Plant, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Found_co: ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Found_co: ...


def plant_first(study: Callable[Arguments, Found_co]) -> TakesPlant[Arguments, Found_co]:
    """Lets `study(plant, ...)` mean `study(..., plant=plant)`, where the first argument has another meaning."""

    @wraps(study)
    def called(*args: Any, **kwargs: Any) -> Found_co:
        if args and (isinstance(args[0], Plant) or _is_instance_file(args[0])):
            if "plant" in kwargs:
                raise InputError("give the plant first or as plant=, not both")
            args, kwargs = args[1:], kwargs | {"plant": require_plant(args[0])}
        return study(*args, **kwargs)

    return called


def _is_instance_file(given: object) -> bool:
    return isinstance(given, str | Path) and Path(given).suffix in (".yaml", ".yml")


def in_mwh(plant: Plant) -> tuple[Case, list[str]]:
    """The plant with one pump, one store in MWh and one turbine, and warnings of where that differs from it."""
    case = case_of(plant)
    if len(case.risk.weights) > 1:
        raise InputError("the paper's study runs on one series of wind and prices, and this plant has scenarios")
    try:
        layout = OneStore(case)
        equivalent = layout.in_mwh()
    except InputError as error:
        raise InputError(f"the paper's model does not fit: {error}") from None
    for part, field in ((layout.store, "max_mwh"), (layout.pump, "max_mw"), (layout.turbine, "max_mw")):
        if not isinstance(getattr(equivalent.scenario(0).parts[part.name], field), np.ndarray):
            raise InputError(f"{part.name}.{field}: the paper's study needs a given size, not one to be chosen")
    warnings = layout.simplifications
    if layout.battery and layout.battery.max_cycles_per_day is not None:
        warnings.append(f"The study leaves out the max_cycles_per_day of {layout.battery.name}.")
    return equivalent, warnings


def wind_mw(case: Case) -> Array:
    """What all farms together have available. That is their forecast, unless the case is `realised`."""
    return np.sum([farm.availability_mw() for farm in SimplePlant(case.scenario(0)).farms], axis=0)


def forecast_error_mw(case: Case, farm: str) -> float:
    """The root mean square error of a farm's forecast over the whole history. Without a forecast, 0."""
    expected: Any = case.scenario(0).parts[farm]
    actual: Any = case.realised().scenario(0).parts[farm]
    return float(np.sqrt(np.mean((actual.availability_mw() - expected.availability_mw()) ** 2)))


def day_steps(case: Case) -> int:
    """The steps of 24 hours, or of the whole horizon if that is shorter."""
    return min(max(round(24 / case.time.hours), 1), case.time.steps)


def penalty_per_hour(market: Market, columns: Columns) -> Array:
    """What each step's imbalance costs, against the spot price."""
    surplus, deficit = market.imbalance_prices()
    long_mw, short_mw = (columns[f"{market.name}.{side}_mw"] for side in ("surplus", "deficit"))
    return (market.price - surplus) * long_mw + (deficit - market.price) * short_mw


def left_out_warnings(equations: str, names: Sequence[str]) -> list[str]:
    return [f"{equations} leave out {', '.join(names)}."] if names else []


def _idle_limits(case: Case) -> list[str]:
    """A limit on sales that the farms and the turbines cannot reach together changes nothing."""
    layout = SimplePlant(case)
    most_mw = wind_mw(case) + [layout.turbine_mw(step) for step in range(case.time.steps)]
    limit_mw = layout.market.max_sell_mw
    return [f"{layout.market.name}.max_sell_mw"] if limit_mw is not None and np.all(most_mw <= limit_mw) else []


def left_out(case: Case, fields: Mapping[str, Sequence[str]]) -> list[str]:
    """The rules, those of `fields` by type that are in use, and the lines with a limit, a loss or a cost."""
    names = list(case.rules)
    for part in case.parts.values():
        for field in fields.get(part.kind, ()):
            value = getattr(part, field)
            if np.any(value) or (field.startswith("max_") and value is not None):  # a limit of 0 is one too
                names.append(f"the inflow of {part.name}" if field == "inflow_mw" else f"{part.name}.{field}")
    idle = _idle_limits(case)
    names = [name for name in names if name not in idle]
    lines = (edge for edge in case.edges.values() if isinstance(edge, PowerEdge))
    return names + [
        line.name for line in lines if line.max_mw is not None or line.efficiency < 1 or np.any(line.cost_per_mwh)
    ]
