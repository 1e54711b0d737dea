from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import hydromod as hm
from hydromod.formulations.castronuovo2014 import paper, reproduce, reserve_operation, reserve_profits, synthetic_plant
from hydromod.formulations.castronuovo2014.runs import Run, five_cases, papers_case, simulate
from hydromod.formulations.castronuovo2014.season import synthetic_season


def small(price, actual, forecast=10, **changes):
    """Hours of one day. A surplus loses 2 and a deficit 5, and the quantiles are 1 MW apart for each 0.1."""
    price = np.array(price, float)
    quantiles = {0.05: forecast - 4.5, 0.95: forecast + 4.5}
    plant = hm.Plant(hm.Time(steps=len(price))).add(
        hm.Wind("farm", available_mw={"forecast": forecast, "actual": actual}, quantiles_mw=quantiles),
        hm.Pump("pump", max_mw=10, efficiency=1),
        hm.EnergyReservoir("upper", max_mwh=100, inflow_mw=0),
        hm.Turbine("turbine", max_mw=10, efficiency=1),
        hm.Market("spot", price=price, surplus_price=price - 2, deficit_price=price + 5),
    )
    plant.power("farm -> spot", "farm -> pump", "turbine -> spot").water("pump -> upper -> turbine")
    return plant.replace({key.replace("__", "."): value for key, value in changes.items()})


def revenue(plant, run):
    return simulate(papers_case(plant)[0], run).revenue


def test_cases_1_to_4_of_function_a_by_hand():
    plant = small([10, 50], [6, 12])
    # Case 4 bids 0 and 20. It pumps all of the 6 MW, generates them, and is 2 MW short.
    expected = {1: 60 + 600, 2: 18 * 50, 3: 660 - 4 * 5 - 2 * 2, 4: 18 * 50 - 2 * 5}
    assert {case: revenue(plant, five_cases("ratio")[case]) for case in expected} == pytest.approx(expected)


def test_case_5_plans_on_yesterday_s_prices():
    yesterday, today = np.full(24, 30.0), np.full(24, 30.0)
    yesterday[[0, 23]], today[[0, 23]] = (1, 90), (40, 20)
    plant = small([*yesterday, *today], 10, pump__efficiency=0.5, upper__max_mwh=5)
    alone = 10 * (yesterday.sum() + today.sum())
    assert revenue(plant, Run("ratio")) == pytest.approx(alone - 10 * 40 + 5 * 20)


def test_the_chance_constraint_bids_the_quantile_and_swapping_moves_the_penalty():
    plant = small([30], [10], pump__efficiency=0.8)
    run = Run("ratio", prices_are_known=True, confidence=0.8)  # which bids 7 MW
    assert revenue(plant, run) == pytest.approx(300 - 3 * 2)
    assert revenue(plant, run._replace(swapped=True)) == pytest.approx(300 - 3 * 5)


def test_the_premium_has_spain_s_floor_and_cap():
    assert revenue(small([20, 50, 80], 10), Run("none", premium=True)) == pytest.approx(10 * (75.4 + 80.98 + 89.86))


def test_the_filter_with_a_quantile_bid_and_a_smaller_store():
    earned = simulate(papers_case(small([30, 30], [13, 5]))[0], Run("filter", confidence=0.7, size=0.04))
    # It bids 8 MW, pumps 4 of the 5 above that, and then generates 3.
    assert earned[:6] == pytest.approx((17 * 30 - 2, 2, 30, 1, 0, 30))


def test_case_2_is_the_paper_s_lp_day_by_day():
    """Equations 1 to 11, as a matrix."""
    data, total = synthetic_season()[:72], 0
    for _, day in data.groupby(data.index.date):
        price, wind = day["spot_price"].to_numpy(), (day["north_actual_mw"] + day["south_actual_mw"]).to_numpy()
        level = np.hstack([0.84 * np.tri(24), -np.tri(24) / 0.92])
        bounds = [(0, min(184, mw)) for mw in wind] + [(0, 190)] * 24
        best = linprog([*price, *-price], np.vstack([level, -level]), [603] * 24 + [0] * 24, level[-1:], [0], bounds)
        total += price @ wind - best.fun
    assert revenue(synthetic_plant(3), five_cases("ratio")[2]) == pytest.approx(total)


def test_function_b_by_hand():
    plant = small([10, 50], [11, 6], upper__inflow_mw=1)
    table = reserve_profits(plant, [0.7]) / 12  # from a day to these two hours
    assert table["profit"][["S1", "S2"]].tolist() == pytest.approx([2 * 50, 10 * 50 - 8 * 10])
    # Margins of 2 MW: it pumps 6 and generates 8. Then it takes 1 MW more, and gives 2 of the 4 that are missing.
    held = table.loc["S3, quantile 70"]
    assert held[["trading", "penalty_avoided", "profit"]].tolist() == pytest.approx([340, 2 + 2 * 5, 352])
    assert held["compensation_energy"] == pytest.approx(-10 + 2 * 50 - 1 * 10)  # it ends 1 MWh down, which costs 10
    assert 12 * held["within_margins_percent"] == pytest.approx(50)


def test_the_energy_margin_narrows_the_store_at_both_ends():
    plant = small([10, 50], 10, upper__max_mwh=12, pump__max_mw=50, turbine__max_mw=50)
    trading = [reserve_profits(plant, [0.7], margin)["trading"].iloc[-1] / 12 for margin in (None, 5)]
    assert trading == pytest.approx([(12 - 2 * 2) * 40, (12 - 2 * 5) * 40])
    with pytest.raises(hm.InputError, match="half the store"):
        reserve_profits(plant, energy_margin_mwh=7)


@pytest.mark.parametrize(("actual", "avoided"), [(12, 2 * 2), (8, 2 * 5)])
def test_a_lasting_error_is_compensated_only_until_the_store_is_at_its_limit(actual, avoided):
    plant = small([30] * 6, actual, upper__max_mwh=4, pump__cost_per_mwh=0.001)
    assert reserve_profits(plant, [0.7])["penalty_avoided"].iloc[-1] / 4 == pytest.approx(avoided)


def test_the_season_has_the_paper_s_mean_prices_and_calibrated_quantiles():
    data = synthetic_season()
    price = data["spot_price"]
    means = [price.mean(), (price - data["surplus_price"]).mean(), (data["deficit_price"] - price).mean()]
    assert means == pytest.approx([32.72, 9.33, 3.55], abs=0.005)
    windy = data[(data["north_q05_mw"] > 0) & (data["north_q95_mw"] < 240)]
    for level in (15, 50, 85):
        assert 100 * (windy["north_actual_mw"] < windy[f"north_q{level}_mw"]).mean() == pytest.approx(level, abs=4)


def test_the_shipped_instance_is_the_season_s_first_four_weeks():
    shipped, made = hm.load("castronuovo2014").case(), synthetic_plant(28).case()
    assert shipped.parts["north"].available_mw.actual == pytest.approx(made.parts["north"].available_mw.actual)
    assert shipped.parts["south"].quantiles_mw[0.85] == pytest.approx(made.parts["south"].quantiles_mw[0.85])
    assert shipped.parts["spot"].surplus_price.actual == pytest.approx(made.parts["spot"].surplus_price.actual)


def test_the_command_shows_what_the_paper_s_tables_show_on_any_data(cli):
    found = cli("reproduce", "castronuovo2014", "--days", "2", "--json", "--out", "out").json
    assert found["synthetic"]
    assert found["warnings"] == []
    assert "2 days of synthetic data" in found["answer"]
    assert not any(figure["comparable"] for figure in found["figures"])
    ours, theirs = ({it["name"]: it[side] for it in found["figures"]} for side in ("computed", "published"))
    assert theirs["A, case 1"] is None, "a total over 181 days stands beside one over 2"
    equal = [("A, with the premium", 1, 2), ("A, with the premium", 3, 5), ("C, filter", 1, 2), ("C, filter", 4, 5)]
    for name, one, other in [*equal, ("C, strategic", 1, 2)]:
        assert ours[f"{name}, case {one}"] == pytest.approx(ours[f"{name}, case {other}"])
    assert ours["A, case 2"] > ours["A, case 1"] > ours["A, case 3"]
    assert all(figures["B, S2"] > figures["B, S1"] for figures in (ours, theirs))
    page = Path("out/report.html").read_text("utf-8")
    assert all(f"Figure {number}: " in page for number in (10, 11, 12))
    assert (theirs["A, case 5 over case 3"], theirs["C, filter, case 5 over case 3"]) == (11.3, 2.7)


def test_the_command_takes_a_user_s_plant(cli):
    small([10, 50], [11, 6], upper__inflow_mw=1).save("own.yaml")
    found = cli("reproduce", "castronuovo2014", "--plant", "own.yaml", "--functions", "b", "--json").json
    assert not found["synthetic"]
    assert found["b_profits"][0] | {"strategy": "S1", "profit": pytest.approx(1200)} == found["b_profits"][0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"farm__available_mw": [11, 6]}, "its wind counts as known"),
        ({"farm__quantiles_mw": None}, "normal, with its forecast's error over the whole history, 2.92 MW"),  # √8.5
    ],
)
def test_what_the_plant_lacks_is_assumed_with_a_warning(changes, words):
    assert words in " ".join(reproduce(small([10, 50], [11, 6], **changes), functions="B").warnings)


def test_ctrl_c_keeps_the_functions_that_are_finished(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(paper, "simulate", interrupt)
    found = reproduce(small([10, 50], 10))
    assert found.details["interrupted"]
    assert {figure.name[0] for figure in found.figures} == {"B"}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: reproduce(functions="AD"), "letters from A, B and C"),
        (lambda: reproduce(small([1], 1).add(hm.Market("abroad", price=1)).power("farm -> abroad")), "second market"),
        (lambda: reproduce(small([1], 1, upper__cyclic=True)), "initial level"),
        (lambda: reserve_profits(small([1], 1), [75]), "from 0.5"),
        (lambda: synthetic_plant(365), "2 to 181"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(hm.InputError, match=words):
        call()


@pytest.mark.parametrize(("central_interval", "margin_mw", "within_percent"), [(False, 1.5, 30), (True, 3.25, 65)])
def test_what_quantile_65_covers(central_interval, margin_mw, within_percent):
    """40 errors lie evenly over the forecast's range of ±5 MW."""
    plant = small([30] * 40, 10 + np.linspace(-4.875, 4.875, 40))
    profits, schedules = reserve_operation(plant, [0.65], central_interval=central_interval)
    assert profits.at["S3, quantile 65", "within_margins_percent"] == pytest.approx(within_percent)
    assert schedules["S3, quantile 65"]["up_mw"].tolist() == pytest.approx([margin_mw] * 40)
