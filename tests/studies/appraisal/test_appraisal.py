"""Appraisals, with cash flows by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lakes import BALANCED, START, prices
from pytest import approx

import hydromod as hm
from hydromod.core.investment import Investment
from hydromod.studies.appraisal.finance import CashFlows
from hydromod.studies.appraisal.search import best_sizes

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
TERMS = {"discount_rate": 0.1, "years": 5}


def battery(build, price=(10, 30), terms=TERMS, **cell):
    """Each MWh of it earns 20 in two hours, which is 87,600 a year."""
    plant = hm.Plant(hm.Time(steps=len(price)), investment={**terms, "build": build})
    plant.add(
        hm.Battery("cell", **{"max_mw": 10, "max_mwh": 3, **LOSSLESS, **cell}), hm.Market("spot", price=list(price))
    )
    return plant.power("cell -> spot -> cell")


def test_npv_irr_and_payback_by_hand_with_a_replacement_and_an_existing_plant():
    """2 MWh are added to 1. They cost 300,000 in years 0 and 3, and gain 175,200, which falls by 10% a year."""
    build = {"cell.max_mwh": {"capex": 150_000, "fixed_per_year": 2600, "life_years": 3, "existing": 1}}
    study = hm.appraise(battery(build, terms=TERMS | {"gain_change_per_year": -0.1}))
    flows = [-300_000, 170_000, 152_480, 136_712 - 300_000, 122_520.8, 109_748.72]
    figures = study.foresight
    assert list(study.tables["cash_flows"]["net"]) == approx(flows)
    assert (study.capex, study.sizes, study.operated) == (300_000, {"cell.max_mwh": 3}, None)
    assert figures.yearly_gain == approx(175_200)
    assert figures.npv == approx(sum(flow / 1.1**year for year, flow in enumerate(flows)))
    assert sum(flow / (1 + figures.irr) ** year for year, flow in enumerate(flows)) == approx(0, abs=1e-3)
    assert figures.payback_years == approx(1 + 130_000 / 152_480)
    assert figures.break_even_capex == approx(300_000 + figures.npv / (1 + 1.1**-3))
    assert study.warnings == ["it pays back in 1.9 years, but owes again until year 4"]
    assert study.tables["gain_sources"]["foresight"]["arbitrage"] == approx(175_200)
    assert study.tables["sensitivity"].loc[0.2, "capex"] == approx(figures.npv - 60_000 * (1 + 1.1**-3))
    assert study.answer().endswith("This rests on 2 hours alone, scaled to a year.")


def test_a_life_that_ends_with_the_last_year_is_not_replaced_and_a_machine_counts_its_units():
    plant = hm.Plant(hm.Time(steps=1), investment=TERMS | {"build": {"gas.max_mw": {"capex": 1000, "life_years": 5}}})
    plant.add(hm.Thermal("gas", max_mw=2, count=3, cost_per_mwh=40), hm.Market("spot", price=50)).power("gas -> spot")
    study = hm.appraise(plant)
    assert list(study.tables["cash_flows"]["net"]) == approx([-6000, *[6 * 10 * 8760] * 5])


@pytest.mark.parametrize(
    ("net", "doubt"),
    [
        ([-100, 230, -132], "several IRRs, 10.0% and 20.0%"),
        ([-100, -1, -1], "no IRR: they lose"),
        ([0, 1, 1], "they gain"),
    ],
)
def test_cash_flows_with_no_irr_or_several_say_so(net, doubt):
    terms = Investment(discount_rate=0.05, years=2, build={"a.b": {"capex": 1}})
    flows = CashFlows(terms, -np.array(net, float), np.zeros(3), 0.0)
    assert flows.irr is None
    assert doubt in next(flows.doubts())


@pytest.mark.parametrize("cell", [{"initial_mwh": 3}, {"initial_mwh": 3, "final_value_per_mwh": 20}])
def test_what_a_new_store_starts_with_is_no_gain(cell):
    study = hm.appraise(battery({"cell.max_mwh": {"capex": 1}}, price=(20, 20), **cell))
    assert study.foresight.yearly_gain == approx(0, abs=1e-3)
    assert study.answer().startswith("Not worth building")


@pytest.mark.parametrize(("capex", "size_mwh"), [(330_000, 10), (335_000, 0)])
def test_a_size_is_chosen_for_the_highest_npv_and_may_be_nothing(capex, size_mwh):
    """Five years of 87,600 at 10% are worth 332,073. The battery's 10 MW can use 10 MWh."""
    plant = battery({"cell.max_mwh": {"capex": capex}}, max_mwh={"size": {"max": 50}})
    study = hm.appraise(plant)
    assert study.sizes == plant.solve().sizes == {"cell.max_mwh": approx(size_mwh)}
    assert study.foresight.npv == approx(size_mwh * (332_072.92 - capex), abs=1)
    assert study.answer().startswith("Build nothing") == (not size_mwh)
    assert ("would break even at 99% of its capex" in study.page().answer) == (not size_mwh)


def traded(days=4, **cell):
    price = prices(days)
    plant = hm.Plant(hm.Time(start=START, steps=24 * days, zone="UTC"))
    plant.add(hm.Battery("cell", **{"max_mw": 5, "max_mwh": 10, "initial_mwh": 5, **LOSSLESS, **cell}))
    plant.add(hm.Market("spot", price={"actual": price}, **BALANCED)).power("cell -> spot -> cell")
    plant.investment = TERMS | {"build": {"cell.max_mwh": {"capex": 60_000}}}
    return plant


def test_the_operated_gain_is_that_of_two_backtests_and_is_the_headline():
    study = hm.appraise(traded(), operate="replan:6,24")
    built = hm.backtest(traded(final_min_mwh=5), operate="replan:6,24")
    assert study.operated.yearly_gain == approx(built.profit * 365 / 4)
    assert study.foresight.yearly_gain == approx(built.perfect_foresight_profit * 365 / 4)
    assert study.operated.npv < study.foresight.npv
    assert "as operated" in study.answer()
    assert "4 days of March 2025" in study.answer()
    assert hm.appraise(traded(), backtests=0).operated is None


def sized_for_operation(capex):
    plant = traded(max_mwh={"size": {"max": 60}}, initial_mwh=0)
    return plant.replace({"investment.build.cell.max_mwh.capex": capex})


def test_what_pays_only_with_foresight_is_not_built():
    """Its first day has no forecast, and so no trades."""
    ceiling = hm.appraise(sized_for_operation(0).replace({"cell.max_mwh": 1})).foresight.npv
    study = hm.appraise(sized_for_operation(0.95 * ceiling), backtests=5, operate="replan:6,24")
    assert (study.sizes, study.capex, study.operated.npv) == ({"cell.max_mwh": 0}, 0, 0)
    assert study.answer().startswith("Build nothing: as operated")
    assert "With foresight, the best would be worth" in study.answer()


def test_a_store_that_pays_only_against_imbalances_is_found_though_foresight_builds_none():
    wind = {"forecast": 5, "actual": [6, 4] * 36}
    plant = hm.Plant(hm.Time(steps=72), investment=TERMS | {"build": {"cell.max_mwh": {"capex": 100_000}}}).add(
        hm.Wind("farm", available_mw=wind),
        hm.Battery("cell", max_mw=2, max_mwh={"size": {"max": 20}}, **LOSSLESS),
        hm.Market("spot", price=50, surplus_price=0, deficit_price=100),
    )
    study = hm.appraise(plant.power("farm -> spot", "farm -> cell -> spot"), backtests=3, bid="wind")
    assert study.summary()["best_with_foresight"] == {"sizes": {"cell.max_mwh": 0}, "npv": 0}
    assert (study.sizes, study.operated.yearly_gain) == ({"cell.max_mwh": 1}, approx(100 * 4380))
    assert "gains more as operated than with foresight" in str(study.warnings)


def test_a_search_that_runs_out_of_backtests_says_so():
    assert "ran out of backtests" in str(
        hm.appraise(sized_for_operation(60_000), backtests=2, operate="replan:6").warnings
    )


@pytest.mark.parametrize(
    ("part", "path", "existing", "added_mw"),
    [
        (hm.Wind("it", speed_ms=5, power_curve=[[0, 0], [10, 4]], count=3, losses=0.5), "it.count", 0, 3),
        (hm.Wind("it", speed_ms=5, power_curve=[[0, 0], [10, 4]], count=3), "it.count", 1, 4),
        (hm.Solar("it", available_mw=6, capacity_mw=12), "it.capacity_mw", 0, 6),
        (hm.Solar("it", available_mw=6, capacity_mw=12), "it.capacity_mw", 4, 4),
        (hm.Thermal("it", max_mw=2, count=3), "it.count", 0, 6),
    ],
)
def test_a_new_farm_or_more_units_are_appraised(part, path, existing, added_mw):
    plant = hm.Plant(hm.Time(steps=1), investment=TERMS | {"build": {path: {"capex": 1, "existing": existing}}})
    study = hm.appraise(plant.add(part, hm.Market("spot", price=1)).power("it -> spot"))
    assert study.foresight.yearly_gain == approx(8760 * added_mw)
    assert "hard to believe" in str(study.warnings)


@pytest.mark.slow
def test_the_search_keeps_to_its_backtests_resumes_and_opens_again(tmp_path, monkeypatch):
    options = {"backtests": 5, "operate": "replan:6,24"}
    whole = hm.appraise(sized_for_operation(60_000), **options)
    tried = whole.tables["npv_by_size"].loc["operated"]
    assert 3 <= len(tried) <= 5
    assert whole.operated.npv == approx(tried["npv"].max())
    from hydromod.studies.appraisal import runs

    backtest, calls = runs.backtest, []

    def interrupted(*arguments, **keywords):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return backtest(*arguments, **keywords)

    monkeypatch.setattr(runs, "backtest", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hm.appraise(sized_for_operation(60_000), out=tmp_path, **options)
    resumed = hm.appraise(sized_for_operation(60_000), out=tmp_path, table_format="xlsx", **options)
    assert (len(calls), resumed.sizes, resumed.operated) == (len(tried) + 1, whole.sizes, whole.operated)
    saved = hm.load_study(tmp_path)
    assert (saved.summary(), saved.page().answer) == (resumed.summary(), resumed.answer())
    assert pd.read_excel(tmp_path / "cash_flows.xlsx")["net"].sum() == approx(whole.tables["cash_flows"]["net"].sum())


@pytest.mark.parametrize("start", [(3, 40), (12, 60), (8, 9)])
def test_the_search_finds_the_top_of_a_ridge(start):
    """Power and energy each limit the gain, which also falls off."""

    def gains(sizes):
        tried.extend(sizes)
        return 100 * np.log1p((sizes[:, 0] ** -2 + (sizes[:, 1] / 4) ** -2) ** -0.5)

    def value(sizes, gain):
        return gain - sizes @ [8, 2]

    tried, grid = [], np.stack(np.meshgrid(np.linspace(0.5, 20, 200), np.linspace(1, 100, 200)), -1).reshape(-1, 2)
    best_sizes(np.array(start, float), np.array([0.02, 0.1]), np.array([20.0, 100]), gains, value, 11)
    sizes = np.array(tried)
    assert len(sizes) <= 11
    assert value(sizes, gains(sizes)).max() > 0.98 * value(grid, gains(grid)).max()


def test_several_years_show_each_years_gain():
    """Days at 10 and 30 by turns in 2025, and at 10 and 50 in 2026, whose first day is dear."""
    price = np.where(np.arange(730) % 2, np.repeat([30, 50], 365), 10)
    plant = battery({"cell.max_mwh": {"capex": 1}}, price, max_mwh=1)
    study = hm.appraise(plant.replace({"time.step": "24h", "time.start": "2025-01-01 00:00"}))
    assert study.tables["gain_by_year"]["foresight"].to_dict() == {
        "2025": approx(182 * 20 - 10),
        "2026": approx(50 + 182 * 40),
    }
    assert "rests on" not in study.answer()
    assert "Each year's gain" in [section.title for section in study.page().sections]


def island(lower_m3=1000, upper_m3=3000):
    """A windy hour and a calm one. A m³ gives 0.002725 MWh, and diesel costs 200."""
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Wind("farm", available_mw=[30, 0]),
        hm.Load("town", demand_mw=10),
        hm.Bus("grid"),
        hm.Thermal("diesel", max_mw=10, cost_per_mwh=200),
        hm.Pump("pump", max_mw=20, efficiency=1),
        hm.Turbine("turbine", max_mw=20, efficiency=1),
        hm.Reservoir("upper", max_m3=upper_m3, initial_m3=0, level_m=1000),
        hm.Reservoir("lower", max_m3=lower_m3, initial_m3=1000, level_m=0),
    )
    plant.power("farm -> grid -> town", "diesel -> grid", "turbine -> grid -> pump")
    return plant.water("lower -> pump -> upper -> turbine -> lower")


def test_a_closed_loops_larger_basin_comes_with_its_water():
    build = {"lower.max_m3": {"capex": 10, "existing": 1000}}
    study = hm.appraise(island(2500).replace({"investment": TERMS | {"build": build}}))
    assert study.foresight.yearly_gain == approx(1500 * 0.002725 * 200 * 4380)
    assert study.tables["gain_sources"]["foresight"]["fuel"] == approx(study.foresight.yearly_gain)
    assert "lower gets 1,500 m³ more water" in str(study.warnings)
    sized = island({"size": {"min": 1000, "max": 9000, "cost_per_year": 1}}).solve()
    assert (sized.sizes, sized.audit.passed) == ({"lower.max_m3": approx(3000)}, True)


def test_a_basin_that_the_other_cannot_fill_says_so():
    build = {"upper.max_m3": {"capex": 10, "existing": 3000}}
    study = hm.appraise(island(upper_m3=5000).replace({"investment": TERMS | {"build": build}}))
    assert study.foresight.yearly_gain == approx(0, abs=1e-3)
    assert "only 1,000 m³ of upper can be used, as that is all that lower holds" in study.warnings


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"investment.discount_rate": 6}, "discount_rate: is a fraction, so write 0.06 for 6 per cent"),
        ({"investment.discount_rate": "6%"}, "write 0.06 for 6 per cent"),
        ({"investment.gain_change_per_year": -2}, "gain_change_per_year: is a fraction"),
        ({"investment.build.cell.max_mwh.opex": 1}, "opex: unknown field. Give fixed_per_year"),
        ({"investment.years": 0}, "investment.years"),
        ({"investment.build.cell.max_mwh.life_years": 0}, "life_years"),
        ({"investment.build.cell.max_mwh.existing": 4}, "existing: 4 is above the 3 that cell has"),
        ({"investment.build": {"cell.max_mhw": {"capex": 1}}}, "cell has no field 'max_mhw'. Did you mean"),
        ({"investment.build": {"sell.max_mw": {"capex": 1}}}, "there is no part 'sell'.*cell"),
        ({"investment.build": {"spot.price": {"capex": 1}}}, "should be one number or a size"),
        (
            {"cell.max_mw": {"size": {"max": 5}}},
            "cost_per_year: is required, unless cell.max_mw is under investment.build",
        ),
        ({"investment": None}, "investment: is required"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.appraise(battery({"cell.max_mwh": {"capex": 1}}).replace(changes))


def test_an_investment_survives_a_file_and_a_graph(tmp_path):
    plant = battery(
        {"cell.max_mwh": {"capex": 5, "life_years": 2}, "cell->spot.max_mw": {"capex": 1}}, max_mwh={"size": {"max": 4}}
    )
    plant = plant.replace({"cell -> spot.max_mw": 2})
    assert hm.load(plant.save(tmp_path / "plant.yaml")) == plant == hm.Plant.from_networkx(plant.to_networkx())
    assert plant != plant.replace({"investment.years": 6})
    assert hm.load_result(plant.solve().save(tmp_path / "out")).sizes == {"cell.max_mwh": approx(2)}


def test_a_plant_that_cannot_run_without_it_says_so():
    plant = island().replace({"investment": TERMS | {"build": {"diesel.max_mw": {"capex": 1}}}})
    with pytest.raises(hm.InfeasibleError, match="the plant with nothing built"):
        hm.appraise(plant)


class Tank(hm.Component):
    kind = "appraised_tank"
    takes = gives = ("power",)
    max_mwh: hm.NonNegative
    initial_mwh: hm.NonNegative = 0.0

    def build(self, block, site):
        block.energy_mwh = site.variable()
        site.constrain("max_mwh", lambda t: block.energy_mwh[t] <= self.max_mwh)
        site.constrain(
            "balance",
            lambda t: (
                block.energy_mwh[t]
                == site.earlier(block.energy_mwh, t, self.initial_mwh) + site.hours * block.power_mw[t]
            ),
        )

    def audit(self, check):
        check.within("energy_mwh", check["energy_mwh"], 0, self.max_mwh)


@pytest.mark.parametrize("max_mwh", [4, {"size": {"max": 4}}])
def test_a_users_own_field_is_appraised_and_its_store_keeps_its_start(max_mwh):
    plant = hm.Plant(hm.Time(steps=2), investment=TERMS | {"build": {"tank.max_mwh": {"capex": 1}}})
    plant.add(Tank("tank", max_mwh=max_mwh, initial_mwh=1), hm.Market("spot", price=[10, 30])).power(
        "tank -> spot -> tank"
    )
    assert hm.appraise(plant).foresight.yearly_gain == approx(3 * 87_600)


@pytest.mark.slow
def test_the_command_prints_the_contracts_keys_and_a_page_that_draws(cli, tmp_path):
    from browser import check_page

    traded().save(tmp_path / "plant.yaml")
    options = ["appraise", tmp_path / "plant.yaml", "--operate", "replan:6,24", "--out", tmp_path / "out"]
    answer = cli(*options, "--json").json
    assert {"capex", "sizes"} <= answer.keys()
    assert {"yearly_gain", "npv", "irr", "payback_years"} <= answer["foresight"].keys() & answer["operated"].keys()
    assert "Break-even capex" in cli(*options).out
    text = check_page(Path(tmp_path / "out/report.html").read_text("utf-8"))
    assert all(words in text for words in ("Breaks even at", "Cash flows", "arbitrage", "by size", "Sensitivity"))


def test_a_sweep_backtests_its_points(cli, tmp_path):
    study = hm.sweep(traded(), {"cell.max_mwh": [5, 10]}, operate="replan:6,24")
    profits = [hm.backtest(traded(max_mwh=it), operate="replan:6,24", baselines=False).profit for it in (5, 10)]
    assert list(study.table["profit"]) == approx(profits)
    traded().save(tmp_path / "plant.yaml")
    assert "each backtested" in cli("sweep", tmp_path / "plant.yaml", "--vary", "cell.max_mw=2", "--backtest").out
    with pytest.raises(hm.InputError, match="takes no scenarios"):
        hm.sweep(traded(), {"cell.max_mwh": [5]}, backtest=True, scenarios=3)
