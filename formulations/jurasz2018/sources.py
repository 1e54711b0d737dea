"""Where the wind comes from: a seeded generator, a data file or a plant."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from hydromod.data.align import Aligner
from hydromod.data.reading import read_series
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.formulations import synthetic
from hydromod.formulations.jurasz2018 import published
from hydromod.formulations.jurasz2018.forecasts import noisy_forecast, speed_forecast
from hydromod.formulations.jurasz2018.inputs import Station, WindDays, power, whole_days
from hydromod.formulations.own_plant import COMMITMENT, day_steps, in_mwh, left_out, left_out_warnings, wind_mw
from hydromod.formulations.simple_plant.firm import efficiencies
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.plant import Plant
from hydromod.report.text import counted
from hydromod.spec import Array

_NO_PLACE = {
    "energy_reservoir": ("inflow_mw", "loss_per_hour", "cyclic", "final_mwh", "final_min_mwh"),
    "pump": COMMITMENT,
    "turbine": COMMITMENT,
    "market": ("max_sell_mw",),
}
RATED_MW = 2.0
_MEAN_MS = 6.25  # gives the paper's capacity factor of 30%


def synthetic_wind(days: int = 1095, *, seed: int = 0, forecast_mape: float | None = None) -> WindDays:
    """Hourly power of a generic 2 MW turbine in seeded synthetic wind, with a synthetic forecast.

    Its errors are in the speed, as in the paper. With `forecast_mape`, they are in the power and have that MAPE.
    """
    if not 2 <= days <= 36_500:
        raise InputError(f"days should be from 2 to 36,500, not {days}")
    if seed < 0:
        raise InputError(f"the seed should be 0 or more, not {seed}")
    speed_ms = synthetic.wind_speed_ms(24 * days, mean_ms=_MEAN_MS, seed=seed)
    source = f"The wind is synthetic (seed {seed}), through a generic 2 MW turbine: none of it is measured."
    time = Time(steps=24 * days)
    return _from_speeds(lambda factor: _through_turbine(factor * speed_ms), time, forecast_mape, seed, source)


def wind_from_file(
    file: str | os.PathLike[str],
    column: str | None = None,
    forecast_column: str | None = None,
    *,
    is_speed: bool = False,
    seed: int = 0,
    forecast_mape: float | None = None,
    **keys: Any,
) -> WindDays:
    """Wind power in MW, or its speed in m/s for a generic 2 MW turbine. Without a forecast column, one is made.

    `keys` are those of a series in an instance, such as `scale`, `fill` and `zone`. Rows with no stamps are hours.
    """
    sources = [FileSeries(file=os.fspath(file), column=name, **keys) for name in (column, forecast_column)]
    found = read_series(file, column, **{key: keys[key] for key in keys.keys() - {"scale", "fill"}}).summary()
    if found["column"] is None:
        raise InputError(f"{file} has several columns. Name the wind's: {', '.join(found['columns'])}")
    step, zone = timedelta(minutes=found["step_minutes"] or 60), keys.get("zone") or "UTC"
    time, aligner = Time(start=found["first"], steps=found["rows"], step=step, zone=zone), Aligner()
    read = [aligner.align(each, time, "m/s" if is_speed else "MW") for each in sources[: 2 if forecast_column else 1]]
    powers = [_through_turbine(power("the wind speed", each.values)) if is_speed else each.values for each in read]
    notes = [note for each in read for note in each.notes]
    if not is_speed and "speed" in found["column"].lower():
        raise InputError(f"the column '{found['column']}' seems to hold speeds, not MW. Add --speed, or is_speed=True")
    source = f"The wind is column '{found['column']}' of {Path(file).name}"
    source += ", through a generic 2 MW turbine." if is_speed else ", in MW."
    if forecast_column:
        wind = WindDays.of(powers[0], powers[1], time, f"{source} Its forecast is column '{forecast_column}'.")
    elif is_speed:
        wind = _from_speeds(lambda factor: _through_turbine(factor * read[0].values), time, forecast_mape, seed, source)
    else:
        wind = with_forecast(powers[0], time, forecast_mape, seed, source)
    return replace(wind, warnings=tuple(notes))


def from_plant(plant: Plant, *, seed: int = 0, forecast_mape: float | None = None) -> tuple[WindDays, Station, float]:
    """The wind, the station and the store's usable MWh. A plant without `{forecast, actual}` gets a forecast made."""
    case, warnings = in_mwh(plant)
    warnings = [*case.reading_warnings, *warnings]
    warnings += left_out_warnings("The firm schedule's equations", left_out(case.realised().scenario(0), _NO_PLACE))
    if case.time.steps > 2 * day_steps(case) and (rest := case.time.steps % day_steps(case)):
        warnings.append(f"It takes whole days of 24 hours, which leaves out {counted(rest, 'step')} at the end.")
        case = case.window(0, case.time.steps - rest)
    real = case.realised().scenario(0)
    layout, actual, expected = SimplePlant(real), wind_mw(real), wind_mw(case)
    sizes = []
    for part, field in ((layout.pump, "max_mw"), (layout.turbine, "max_mw"), (layout.store, "max_mwh")):
        limit = getattr(part, field)
        limit = limit * getattr(part, "most_units", 1) if isinstance(limit, np.ndarray) else limit
        if not isinstance(limit, np.ndarray) or np.ptp(limit) or not limit[0]:
            raise InputError(f"{part.name}.{field}: the firm schedule needs one number above 0 for all steps")
        sizes.append(float(limit[0]))
    pump_mw, turbine_mw, size_mwh = sizes
    least_mwh = max(map(layout.min_mwh, range(case.time.steps)))
    size_mwh -= least_mwh
    if size_mwh <= 0:
        raise InputError(f"{layout.store.name}.min_mwh leaves the firm schedule no room in the store")
    pump_efficiency, turbine_efficiency = efficiencies(layout)
    station = Station(
        pump_mw=pump_mw,
        pump_efficiency=pump_efficiency,
        turbine_mw=turbine_mw,
        turbine_efficiency=turbine_efficiency,
        initial_share=max(layout.store.initial - least_mwh, 0.0) / size_mwh,
    )
    source = f"The wind is that of the plant '{case.name}'." if case.name else "The wind is the plant's."
    farms: Any = layout.farms
    if not np.array_equal(actual, expected):
        wind = WindDays.of(actual, expected, case.time, f"{source} So is its forecast.")
    elif all(getattr(farm, "speed_ms", None) is not None for farm in farms):

        def power_mw(factor: Array) -> Array:
            return np.sum([it.with_fields(speed_ms=factor * it.speed_ms).availability_mw() for it in farms], axis=0)

        rated_mw = sum(farm.count * max(mw for _, mw in farm.power_curve) for farm in farms)
        wind = _from_speeds(power_mw, case.time, forecast_mape, seed, source, rated_mw)
    else:
        wind = with_forecast(actual, case.time, forecast_mape, seed, source)
    return replace(wind, warnings=tuple(warnings)), station, size_mwh


def with_forecast(actual_mw: Array, time: Time, mape: float | None, seed: int, source: str) -> WindDays:
    """With errors in the power, by default of the paper's MAPE."""
    mape = published.FORECAST_MAPE_PERCENT if mape is None else mape
    forecast = noisy_forecast(actual_mw, mape, seed=seed, steps_per_day=whole_days(time)[1])
    made = f"The forecast is synthetic (seed {seed}), with a MAPE of {mape:g}% on power."
    return WindDays.of(actual_mw, forecast, time, f"{source} {made}")


def _from_speeds(
    power_mw: Callable[[Array], Array],
    time: Time,
    mape: float | None,
    seed: int,
    source: str,
    rated_mw: float = RATED_MW,
) -> WindDays:
    """With errors in the speed, as large for each rated MW as the paper's, unless a MAPE on power is asked for."""
    actual_mw = power_mw(np.ones(time.steps))
    if mape is not None:
        return with_forecast(actual_mw, time, mape, seed, source)
    error_mw = published.FORECAST_ERROR_MW * rated_mw / RATED_MW
    forecast = speed_forecast(power_mw, time.steps, error_mw, seed=seed, steps_per_day=whole_days(time)[1])
    made = f"The forecast is synthetic (seed {seed}): errors in the speed give a mean error of "
    made += f"{1000 * np.abs(forecast - actual_mw).mean():,.0f} kW."
    return WindDays.of(actual_mw, forecast, time, f"{source} {made}")


def _through_turbine(speed_ms: Array) -> Array:
    return synthetic.wind_power_mw(speed_ms, synthetic.power_curve(RATED_MW))
