"""The study in words, tables and charts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hydromod.components import Market, Turbine
from hydromod.data.time import Time
from hydromod.formulations.bayon2016 import published
from hydromod.formulations.bayon2016.study import SIDES, Choice
from hydromod.report import Panel, Section, Table, timeline
from hydromod.report.kit import charts
from hydromod.solvers.methods.pontryagin import Shot
from hydromod.spec import Array

Choices = Mapping[float, Choice]  # by pump factor


def answer(choices: Choices) -> str:
    factor, choice = next(iter(choices.items()))
    opening = f"At a pump factor of {factor:.4g}, pumping for tomorrow"
    if choice.break_even("surplus") == 0:
        return f"{opening} earns at least as much as selling the wind, even with a perfect forecast."
    errors = {"above": choice.break_even("surplus"), "below": choice.break_even("deficit")}
    if all(error is None for error in errors.values()):
        return f"{opening} earns less than selling the wind, at any forecast error."
    wins = [f"from an error of {it:.1%} when the wind is {side} the bid" for side, it in errors.items() if it]
    never = [f", and never when it is {side}" for side, error in errors.items() if error is None]
    if never:
        return f"{opening} overtakes selling {wins[0]}{never[0]}."
    return f"{opening} overtakes selling {wins[0]}, and from an error of {errors['below']:.1%} when it is below."


def break_even_table(choices: Choices) -> pd.DataFrame:
    rows = [[it.pumping_profit, it.perfect_profit, *map(it.break_even, SIDES)] for it in choices.values()]
    columns = ["pumping_profit", "perfect_forecast_profit", "surplus_error", "deficit_error"]
    return pd.DataFrame(rows, pd.Index(list(choices), name="pump_factor"), columns, dtype=float)


def on_the_same_wind(choices: Choices) -> Choices:
    """Those that can stand beside the first one's (a). A store takes more wind at a higher pump factor."""
    first = next(iter(choices.values()))
    return {factor: choice for factor, choice in choices.items() if np.allclose(choice.wind_mw, first.wind_mw)}


def _of_releases(choice: Choice, kind: type, column: str) -> Array:
    [name] = (name for name, it in choice.releases[0].case.components.items() if isinstance(it, kind))
    return np.concatenate([day.columns[f"{name}.{column}"] for day in choice.releases])


def schedule(choices: Choices, time: Time, price: Array) -> pd.DataFrame:
    """Each release stands beside the wind that pumped its water, a day before."""
    first = next(iter(choices.values()))
    columns = {"wind_mw": first.wind_mw, "price": price}
    if not np.array_equal(next_price := _of_releases(first, Market, "price"), price):
        columns["next_day_price"] = next_price
    for factor, choice in choices.items():
        columns[f"hydro_at_{factor:g}_mw"] = _of_releases(choice, Turbine, "power_mw")
        if factor not in on_the_same_wind(choices):
            columns[f"wind_at_{factor:g}_mw"] = choice.wind_mw
    return pd.DataFrame(columns, time.index)


def choice_section(choices: Choices, currency: str) -> Section:
    first, errors = next(iter(choices.values())), np.array([0.0, 1.0])
    lines = {f"(a) sell, {side}": (100 * errors, [first.selling_profit(it, side) for it in errors]) for side in SIDES}
    for factor, choice in on_the_same_wind(choices).items():
        lines[f"(b) pump, η {factor:.4g}"] = (100 * errors, [choice.pumping_profit] * 2)
    table = break_even_table(choices).rename_axis("Pump factor") * [1, 1, 100, 100]
    table.columns = [
        f"(b) earns ({currency})",
        f"(a) earns with no error ({currency})",
        *(f"Break-even {side} (%)" for side in SIDES),
    ]
    note = "Where none is given, it never does." if table.isna().any(axis=None) else ""
    return Section(
        "Sell or pump",
        charts.xy("Profit by forecast error", "Error (% of the actual wind)", f"Profit ({currency})", lines),
        Table(table, "The error from which pumping earns more", note, decimals=2),
    )


def release_section(choices: Choices, time: Time, price: Array) -> Section:
    factor, choice = next(iter(choices.items()))
    turbine_mw, next_price = _of_releases(choice, Turbine, "power_mw"), _of_releases(choice, Market, "price")
    power = Panel("Power", "MW", {"wind, on the day of pumping": choice.wind_mw, "turbine, a day later": turbine_mw})
    lines = {"price": price} if np.array_equal(price, next_price) else {"price": price, "a day later": next_price}
    prices = Panel("Price", f"{choice.releases[0].case.currency}/MWh", lines, height=160)
    chart = timeline(f"At a pump factor of {factor:.4g}", time.index, power, prices, step=time.step)
    return Section("The release", chart)


def shooting_section(by_ipopt_mw: Array, shot: Shot) -> Section:
    hours, misses_m3 = np.arange(1, 25), np.maximum(np.abs(shot.misses_m3), 1e-6)
    points = {"table 5": (hours, np.array(published.HYDRO_MW)), "Pontryagin": (hours, shot.power_mw)}
    convergence = {"miss": (np.arange(1, len(misses_m3) + 1), np.log10(misses_m3))}
    return Section(
        "Shooting on K",
        charts.xy("Three routes to one schedule", "Hour", "Power (MW)", {"Ipopt": (hours, by_ipopt_mw)}, points),
        charts.xy("How far each shot ends from the final volume", "Shot", "Miss (log₁₀ of m³)", convergence),
    )
