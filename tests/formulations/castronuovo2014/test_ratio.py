"""The ratio strategy of section 3.2, through the backtest."""

import numpy as np
import pytest

import hydromod as hm
from hydromod.operation.strategies.bidders import Plan
from hydromod.studies.backtest import Bid, Bidder, backtest


class Planned(Bidder):
    """The plan of the paper's example: of 100 MW, 80 are pumped, and 50 MW are generated from 500 MWh."""

    def __init__(self, **changes):
        plan = {"farm.power_mw": 100, "farm.curtailed_mw": 0, "pump.power_mw": 80, "turbine.power_mw": 50}
        self.plan = plan | {"upper.before": 500} | {key.replace("__", "."): value for key, value in changes.items()}

    def bid(self, view):
        return Bid(70.0, {column: np.array([value], float) for column, value in self.plan.items()})


def hour(level, wind=200, plan=None, step="1h", buys=False, **changes):
    plant = hm.Plant(hm.Time(steps=1, step=step)).add(
        hm.Wind("farm", available_mw={"forecast": 100, "actual": wind}),
        hm.Pump("pump", max_mw=184, efficiency=1),
        hm.EnergyReservoir("upper", max_mwh=600, initial_mwh=level),
        hm.Turbine("turbine", max_mw=190, efficiency=1),
        hm.Market("spot", price=10, surplus_price=8, deficit_price=13),
    )
    plant.power("farm -> spot", "farm -> pump", "turbine -> spot", *["spot -> pump"] * buys)
    plant = plant.water("pump -> upper -> turbine").replace({k.replace("__", "."): v for k, v in changes.items()})
    test = backtest(plant, plan or Planned(), "ratio", baselines=False)
    assert test.audit.passed
    return test.schedule.iloc[0]


def powers(row):
    return row[["pump.power_mw", "turbine.power_mw", "spot.power_mw"]].tolist()


def test_the_paper_s_example_sells_40_pumps_160_and_generates_30():
    assert powers(hour(level=300)) == pytest.approx([160, 30, 40 + 30])


def test_the_paper_s_correction_pumps_100_and_sells_the_other_60():
    # The paper's last step fits the planned level of 500, and not the 300 that it has just assumed.
    assert powers(hour(level=500)) == pytest.approx([100, 50, 40 + 60 + 50])


def test_the_room_in_the_store_allows_for_the_pump_s_losses_and_the_step():
    assert hour(level=560, step="30min", pump__efficiency=0.8)["pump.power_mw"] == pytest.approx(100)


def test_wind_beyond_the_pump_s_rating_is_sold():
    assert powers(hour(level=300, wind=300)) == pytest.approx([184, 30, 116 + 30])


def test_energy_beyond_the_turbine_s_rating_stays_in_the_store():
    row = hour(level=600, wind=0, turbine__max_mw=55)
    assert (row["turbine.power_mw"], row["upper.energy_mwh"]) == pytest.approx((55, 545))


def test_wind_is_curtailed_at_a_bottleneck():
    row = hour(level=500, spot__max_sell_mw=120)
    assert [*powers(row), row["farm.curtailed_mw"]] == pytest.approx([100, 50, 120, 30])


def test_a_plan_s_curtailment_is_a_ratio_too():
    row = hour(level=300, plan=Planned(farm__power_mw=90, farm__curtailed_mw=10))
    assert [*powers(row), row["farm.curtailed_mw"]] == pytest.approx([160, 30, 20 + 30, 20])


def test_power_that_the_plan_buys_is_not_scaled_by_the_wind():
    row = hour(level=300, wind=50, buys=True, plan=Planned(pump__power_mw=130))
    assert row["pump.power_mw"] == pytest.approx(30 + 50)


def test_with_no_wind_and_no_water_in_the_plan_all_wind_is_sold():
    plan = Planned(farm__power_mw=0, pump__power_mw=0, turbine__power_mw=0, upper__before=0)
    assert powers(hour(level=300, plan=plan)) == pytest.approx([0, 0, 200])


def test_on_a_true_forecast_it_earns_the_optimum_with_inflow_and_two_farms():
    known = {"forecast": (wind := np.linspace(5, 40, 24)), "actual": wind}
    plant = hm.Plant(hm.Time(steps=24)).add(
        hm.Wind("a", available_mw=known),
        hm.Wind("b", available_mw=3),
        hm.Pump("pump", max_mw=20, efficiency=0.84),
        hm.EnergyReservoir("upper", max_mwh=60, inflow_mw=2),
        hm.Turbine("turbine", max_mw=25, efficiency=0.92),
        hm.Market("spot", price=30 - 20 * np.sin(np.arange(24) / 2), surplus_factor=0.5, deficit_factor=2),
    )
    plant.power("a -> spot", "b -> spot", "a -> pump", "b -> pump", "turbine -> spot").water("pump -> upper -> turbine")
    test = backtest(plant, Plan(day_ends_at={"upper": 0}), "ratio", baselines=False)
    assert test.schedule["pump.power_mw"].sum() > 50
    assert test.profit == pytest.approx(plant.solve().objective)


def test_no_decision_depends_on_what_came_later():
    case, moment = hm.load("castronuovo2014", {"time.steps": 96}).case(), 2 * 24 + 5

    def otherwise(series, place):
        if getattr(series, "actual", None) is None:
            return series
        first_unknown = 72 if place == ("spot", "price") else moment + 1
        return type(series)(series.forecast, np.where(np.arange(96) < first_unknown, series.actual, series.actual / 3))

    one, other = (backtest(it, "plan", "ratio", baselines=False).schedule for it in (case, case.map_series(otherwise)))
    decisions = ["pump.power_mw", "turbine.power_mw", "spot.bid_mw"]
    assert one[decisions][: moment + 1].equals(other[decisions][: moment + 1])
    assert not one[decisions].equals(other[decisions])
    assert one["pump.power_mw"][: moment + 1].any()


def test_another_shape_is_refused():
    with pytest.raises(hm.InputError, match=r"operate ratio.*lake is a reservoir that is neither"):
        backtest(hm.load("cascade"), "wind", "ratio", baselines=False)
