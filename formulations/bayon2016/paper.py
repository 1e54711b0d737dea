"""The paper's tables 5 to 9 and K, beside ours."""

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import count, product
from typing import Any

import numpy as np

from hydromod.errors import InputError
from hydromod.formulations.bayon2016 import pages, published
from hydromod.formulations.bayon2016.configurations import parts_of, pumping, releasing
from hydromod.formulations.bayon2016.days import released_m3
from hydromod.formulations.bayon2016.own_plant import pumped_store
from hydromod.formulations.bayon2016.pages import Choices
from hydromod.formulations.bayon2016.study import SIDES, Choice, sell_or_pump
from hydromod.formulations.own_data import read_table
from hydromod.formulations.own_plant import plant_first
from hydromod.formulations.reproduction import Figure, Headline, Reproduction, keeps_its_inputs
from hydromod.model.head.pontryagin import solve_by_shooting
from hydromod.plant import Plant, load
from hydromod.report import Section

PAPER = "Bayón, Grau, Ruiz and Suárez 2016"
_ORDER = ("table 8", "K", "table 5", "table 6", "table 7", "table 9")  # a page's headline is the first figures
_OWN_STORE = (
    "The store starts empty. Each 24 hours, configuration (b) releases what it began with at the best prices, and "
    "pumps the wind that the pump and the store have room for. The last day's water is released on one more day, at "
    "the same prices. The other wind is sold in both configurations, so it is left out, as are the initial level and "
    "any inflow. The store is counted in m³ at a fixed head."
)


@plant_first
@keeps_its_inputs
def reproduce(
    data: str | os.PathLike[str] | None = None,
    *,
    plant: Plant | None = None,
    pump_factors: Sequence[float] | None = None,
    surplus_factor: float | None = None,
    deficit_factor: float | None = None,
    zone: str = "UTC",
    fill: str | float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Reproduction:
    """The paper's tables. With any input of your own, the same tables for that, with the volumes from the wind.

    `data` is a stamped table with the columns wind_mw and price, which replace the plant's. `plant`, which may also
    come first, has farms and a pumped store, or is a hydro plant like the shipped `bayon2016`.
    An imbalance factor that is not given is the market's own, or else the paper's.
    """
    is_papers_plant, plant = plant is None, plant or load("bayon2016")
    given = plant
    if own := pumped_store(plant):
        plant, pump_factors = own.hydro, pump_factors or [own.pump_factor]
    factors = tuple(dict.fromkeys(pump_factors or published.PUMP_FACTORS))
    as_printed = (published.SURPLUS_FACTOR, published.DEFICIT_FACTOR)
    is_as_printed = surplus_factor in (None, as_printed[0]) and deficit_factor in (None, as_printed[1])
    is_papers = not data and is_papers_plant and is_as_printed and factors == published.PUMP_FACTORS
    case, warnings = plant.case(), list(plant.case().reading_warnings)
    wind_mw, price, time = np.array(published.WIND_MW), parts_of(plant).market.price, case.time
    if own:
        wind_mw, price, time, warnings = own.wind_mw, own.market.price, own.time, list(own.warnings)
    if data:
        time, series, notes = read_table(data, {"wind_mw": "MW", "price": "per MWh"}, time.step, zone, fill)
        wind_mw, price, warnings = series["wind_mw"], series["price"], warnings + notes
    elif not own and (time.steps, time.hours) != (24, 1):
        raise InputError("the paper's wind has 24 hourly steps, and this plant has others. Give it data of your own")
    rest = time.steps % case.time.steps
    if rest and not own:
        warnings.append(f"the last day has only {rest} of {case.time.steps} steps in which to release its water")
    done, total = count(1), len(factors) * -(-time.steps // case.time.steps)
    volumes_m3 = published.VOLUME_M3 if is_papers else [None] * len(factors)

    def on_day() -> None:
        progress(next(done), total)

    choices = {
        factor: sell_or_pump(wind_mw, price, given, factor, surplus_factor, deficit_factor, pumped_m3=m3, on_day=on_day)
        for factor, m3 in zip(factors, volumes_m3, strict=True)
    }
    first = choices[factors[0]]
    penalties = first.imbalance_factors
    figures = list(_money_figures(choices, case.currency, is_papers))
    sections = [pages.choice_section(choices, case.currency), pages.release_section(choices, time, price)]
    tables = {"break_even": pages.break_even_table(choices), "schedule": pages.schedule(choices, time, price)}
    details: dict[str, Any] = {"break_even": tables["break_even"].reset_index().to_dict("records")}
    notes = [
        "Configuration (b) releases each day's pumped water on the next, at the same prices, from the plant's initial "
        "volume. It keeps the natural inflow, which the wind did not earn."
    ]
    answer = pages.answer(choices)
    if own:
        notes = [_OWN_STORE]
        share = first.wind_mw.sum() / wind_mw.sum() if wind_mw.any() else 1
        answer += f" That is for the {share:.0%} of the wind that the plant can pump."
        if len(factors) > 1:
            notes.append("The pump factor changes how much wind the store takes. Table 7 is for the first factor's.")
    if is_papers:
        from_wind = sell_or_pump(wind_mw, price, plant, factors[0])
        details["break_even_from_wind"] = {f"{side}_error": from_wind.break_even(side) for side in SIDES}
        surplus, deficit = details["break_even_from_wind"].values()
        answer += f" That is with table 6's printed volume. With the volume from the wind, it is {surplus:.1%} and "
        answer += f"{deficit:.1%}."
        more_figures, section, more_notes = _papers_own(plant, choices, details)
        figures, sections, notes = figures + more_figures, [*sections, section], notes + more_notes
    else:
        for factor, choice in choices.items():
            figures.append(Figure(f"table 6: b at η {factor:.2f}", None, sum(choice.pumped_m3), False, "m³"))
        notes.append(
            f"The wind is {'yours' if data or own else 'that of the paper'}, and the hydro plant is "
            f"{'that of the paper' if is_papers_plant else 'yours'}. A surplus earns {penalties[0]:.4g} of the price, "
            f"and a deficit costs {penalties[1]:.4g} of it. The paper has {as_printed[0]:g} and {as_printed[1]:g}."
        )
        warnings += _unreleased(first)
        if not (data or own or is_papers_plant):
            warnings.append("the wind is the paper's one day, of up to 25 MW. Give your own farm's with --data")
    figures.sort(key=lambda figure: _ORDER.index(figure.name.partition(":")[0]))
    leading = {f"(b) pump, η {it:.2f}": f"table 8: b_H at η {it:.2f}" for it in pages.on_the_same_wind(choices)}
    leading |= {f"(a) sell, 40% {side}": f"table 7: b_W with a {side} of 40%" for side in SIDES}
    return Reproduction(PAPER, figures, notes, sections, tables, details, answer, warnings, Headline("Profit", leading))


def _money_figures(choices: Choices, currency: str, is_papers: bool) -> Iterator[Figure]:
    """Tables 7 to 9."""
    for column, (factor, choice) in enumerate(choices.items()):
        printed: float | None = published.HYDRO_PROFIT[column] if is_papers else None
        yield Figure(f"table 8: b_H at η {factor:.2f}", printed, choice.pumping_profit, is_papers, currency)
    for side, (row, error) in product(SIDES, enumerate(published.FORECAST_ERRORS)):
        when, profit = f"with a {side} of {error:.0%}", next(iter(choices.values())).selling_profit(error, side)
        printed = published.WIND_PROFIT[side][row] if is_papers else None
        yield Figure(f"table 7: b_W {when}", printed, profit, is_papers, currency)
        for column, (factor, choice) in enumerate(choices.items()):
            printed = published.GAIN_PERCENT[side][row][column] if is_papers else None
            gain = choice.gain_percent(error, side)
            yield Figure(f"table 9: gain {when} at η {factor:.2f}", printed, gain, is_papers, "%")


def _papers_own(plant: Plant, choices: Choices, details: dict[str, Any]) -> tuple[list[Figure], Section, list[str]]:
    """Tables 5 and 6, and K."""
    by_ipopt = choices[published.PUMP_FACTORS[0]].releases[0]
    by_shooting, shot = solve_by_shooting(releasing(plant, published.VOLUME_M3[0]).case())
    _, from_start = solve_by_shooting(by_shooting.case.with_fields(parts_of(plant).lake.name, head_at="start"))
    power_mw = by_ipopt.columns["turbine.power_mw"]
    figures = [
        Figure(f"table 5: P in hour {hour}", printed, float(max(computed, 0)), True, "MW")
        for hour, (printed, computed) in enumerate(zip(published.HYDRO_MW, power_mw, strict=True), 1)
    ]
    for factor, printed_m3 in zip(published.PUMP_FACTORS, published.VOLUME_M3, strict=True):
        pumped_m3 = pumping(plant, plant.time, published.WIND_MW, factor).solve().objective
        figures.append(Figure(f"table 6: b at η {factor:.2f}", printed_m3, pumped_m3, False, "m³"))
    figures.append(Figure("K", published.K, shot.k, True, "EUR/m³"))
    details["objectives"] = {"ipopt": by_ipopt.objective, "pontryagin": by_shooting.objective}
    printed_profit = float(np.dot(published.HYDRO_MW, published.PRICE))
    table_6_mwh = sum(published.WIND_MW) * published.VOLUME_M3[-1] / pumped_m3
    notes = [
        f"Ipopt finds {by_ipopt.objective:,.4f} EUR for the first factor, and shooting on K {shot.objective:,.4f}. "
        f"Table 5's schedule earns {printed_profit:,.2f}: the optimum is so flat that it differs by up to "
        f"{abs(power_mw - published.HYDRO_MW).max():.2f} MW. The paper's profits need the head at each step's end.",
        f"Table 6 stands for {table_6_mwh:.1f} MWh of wind, and table 5 adds up to {sum(published.WIND_MW):.1f}. Ours "
        "comes from table 5, so it is not comparable. Tables 8 and 9 are computed with the printed volumes.",
        f"K is the value of water before the first hour. After the last, it is {shot.final_value:.8f} EUR/m³. "
        f"K depends on how a step reads its head: at the start, it is {from_start.k:.8f}.",
    ]
    return figures, pages.shooting_section(power_mw, shot), notes


def _unreleased(choice: Choice) -> list[str]:
    left_m3 = sum(choice.pumped_m3) - sum(released_m3(day).sum() for day in choice.releases)
    if left_m3 <= 1e-3 * sum(choice.pumped_m3) + 1:
        return []
    share = f"{left_m3 / sum(choice.pumped_m3):.1%} of the pumped water"
    return [f"{share} is not released by the end and earns nothing: the plant is too small, or prices too low"]
