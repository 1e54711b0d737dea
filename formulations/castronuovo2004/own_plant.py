"""The paper's three cases on the first 48 hours of a user's plant."""

from typing import Any

import numpy as np

from hydromod.components import EnergyReservoir, Pump, Turbine
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case
from hydromod.data.track import Mask
from hydromod.formulations.castronuovo2004 import plants
from hydromod.formulations.castronuovo2004.plants import Setup
from hydromod.formulations.own_plant import day_steps, forecast_error_mw, in_mwh, wind_mw
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.plant import Plant
from hydromod.rules import Chance, OutputBand, StoredWaterOnly
from hydromod.spec import Array
from hydromod.studies.forecasting.scenarios import plant_of


def setup_of(plant: Plant) -> Setup:
    """The band is the market's own `output_band`, or else the paper's, scaled to the farms' capacity."""
    whole, warnings = in_mwh(plant)
    farms = SimplePlant(whole.scenario(0)).farms
    capacities_mw = [it.capacity_mw or _most_mw(whole, it.name) for it in farms]
    case = whole.scenario(0).window(0, min(2 * day_steps(whole), whole.time.steps))
    for farm, capacity_mw in zip(SimplePlant(case).farms, capacities_mw, strict=True):
        spread, assumed = _spread(farm, capacity_mw, forecast_error_mw(whole, farm.name), case)
        sampled = farm.with_availability(farm.availability_mw())
        case = case.with_parts(sampled.with_fields(curtailable=True, capacity_mw=capacity_mw, **spread))
        warnings += assumed

    layout, farm_mw = SimplePlant(case), sum(capacities_mw)
    market, store = layout.market, layout.store
    bands = [rule for rule in case.rules.values() if isinstance(rule, OutputBand) and rule.component == market.name]
    own = vars(bands[0]) if bands else {}
    floor_mw, ceiling_mw = (
        np.full(case.time.steps, mw * farm_mw / plants.FARM_MW) if own.get(field) is None else own[field]
        for field, mw in (("min_mw", plants.FLOOR_MW), ("max_mw", plants.CEILING_MW))
    )
    if own.get("min_mw") is None or own.get("max_mw") is None:
        warnings.append(
            f"The band is {floor_mw.max():.4g} to {ceiling_mw.max():.4g} MW: the paper's, scaled to {farm_mw:.4g} MW "
            f"of farms. For your own, give {market.name} an output_band with min_mw and max_mw."
        )
    # As in the paper, a MW of floor is worth 1.6 times the highest price.
    scale = floor_mw.max() * np.abs(market.price).max() / (plants.FLOOR_MW * plants.PRICE.max())
    reward = own.get("reward_per_hour") or plants.REWARD_PER_HOUR * float(scale)

    set_aside = [name for name, rule in case.rules.items() if isinstance(rule, Chance | StoredWaterOnly)]
    case = case.without(*set_aside, *(band.name for band in bands[:1])).with_parts(
        market.with_fields(bid_mw=None, bid_curve=None, sd_price=None, auctions={}),
        store.open_ended().with_fields(final_mwh=None if store.cyclic else store.initial),
    )
    unlimited_mw = farm_mw + layout.turbine.most_units * layout.turbine.max_mw
    hydro, alone, limited = {}, {}, {}
    for name in plants.CASES:
        limited[name] = _is_peak(case) if name == "B" else np.full(case.time.steps, True)
        band = OutputBand(
            name=plants.BAND if plants.BAND not in case.parts else f"({plants.BAND})",
            component=market.name,
            min_mw=floor_mw * limited[name],
            max_mw=np.where(limited[name], ceiling_mw, unlimited_mw),
            reward_per_hour=reward,
            max_alpha=999 if name == "C" else 1,
        )
        hydro[name] = plant_of(case).add(band, StoredWaterOnly(name="(stored first)", component=layout.turbine.name))
        alone[name] = _farms_alone(case, np.where(limited[name], ceiling_mw, farm_mw), farm_mw)
    return Setup(hydro, alone, limited, floor_mw, ceiling_mw, farm_mw, band.name, whole.reading_warnings + warnings)


def _most_mw(case: Case, name: str) -> float:
    farms: Any = [each.scenario(0).parts[name] for each in (case, case.realised())]
    return max(float(farm.availability_mw().max()) for farm in farms)


def _spread(farm: Renewable, capacity_mw: float, error_mw: float, case: Case) -> tuple[dict[str, Array], list[str]]:
    if farm.sd_mw is not None or farm.quantiles_mw is not None:
        return {}, []
    lack = f"{farm.name} has no sd_mw or quantiles_mw, so its standard deviation is"
    if error_mw:
        words = f"{lack} its forecast's error over the whole history, {error_mw:.3g} MW."
        return {"sd_mw": np.full(case.time.steps, error_mw)}, [words]
    sd_mw = plants.synthetic_forecast()[1] * capacity_mw / plants.FARM_MW
    sd_mw = np.interp(case.time.hours * np.arange(case.time.steps), np.arange(len(sd_mw)), sd_mw)
    return {"sd_mw": sd_mw}, [f"{lack} assumed to grow from {sd_mw[0]:.3g} to {sd_mw[-1]:.3g} MW."]


def _is_peak(case: Case) -> Mask:
    """By the local clock, or from midnight at the first step."""
    hours = case.time.index.hour if case.time.start else np.arange(case.time.steps) * case.time.hours // 1 % 24
    return np.isin(hours, plants.PEAK_HOURS)


def _farms_alone(case: Case, ceiling_mw: Array, farm_mw: float) -> Plant:
    """As `plants.wind_only`: where the forecast nears the ceiling, turbines are off so that it cannot be passed."""
    layout = SimplePlant(case)
    is_cut = wind_mw(case) > ceiling_mw * plants.DISCONNECT_ABOVE_MW / plants.CEILING_MW
    share = np.where(is_cut, np.minimum(ceiling_mw / farm_mw, 1), 1.0)
    for farm in layout.farms:
        lost_mw = (1 - share) * farm.availability_mw()
        quantiles = farm.quantiles_mw and {at: (mw - lost_mw).clip(min=0) for at, mw in farm.quantiles_mw.items()}
        case = case.with_fields(farm.name, available_mw=share * farm.availability_mw(), quantiles_mw=quantiles)
    market, kept = layout.market, [layout.market.name, *(farm.name for farm in layout.farms)]
    most_mw = np.minimum(share * farm_mw, np.inf if market.max_sell_mw is None else market.max_sell_mw)
    case = case.without(*(name for name, rule in case.rules.items() if vars(rule).get("component") not in kept))
    idle = (
        Pump(name=layout.pump.name, max_mw=0, efficiency=1),
        EnergyReservoir(name=layout.store.name, max_mwh=0),
        Turbine(name=layout.turbine.name, max_mw=0, efficiency=1),
    )
    return plant_of(case.with_parts(market.with_fields(max_sell_mw=most_mw), *idle))
