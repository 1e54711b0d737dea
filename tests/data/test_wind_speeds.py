"""A wind speed goes through its power curve before it is averaged."""

import numpy as np
import pandas as pd
import pytest

import hydromod as hm
from hydromod.horizon.coarse import coarsened

CURVE = [[4, 0], [12, 2], [25, 2]]
# These give 0, 2, 2, 0, 0.5 and 2 MW. The pairs' mean speeds would give 1, 2 and 1.5.
SPEEDS, MEAN_MW = [2, 14, 12, 30, 6, 14], [1, 1, 1.25]


def stamped(values, step="30min"):
    return pd.Series(values, pd.date_range("2025-03-14", periods=len(values), freq=step, name="time"), name="speed")


def selling(speed_ms, steps=3, step="1h", **fields):
    farm = hm.Wind("farm", speed_ms=speed_ms, power_curve=CURVE, **fields)
    return hm.Plant(hm.Time(steps=steps, step=step)).add(farm, hm.Market("spot", price=1)).power("farm -> spot")


@pytest.fixture(params=["file", "pandas"])
def speeds(request, write):
    return stamped(SPEEDS) if request.param == "pandas" else {"file": write(stamped(SPEEDS).to_csv())}


@pytest.mark.parametrize(
    "form",
    [
        lambda speeds: speeds,
        lambda speeds: {"forecast": speeds, "actual": 5},
        lambda speeds: {"actual": speeds},
        lambda speeds: {"forecast": 5, "updates": {"D 08:00": speeds}},
        lambda speeds: {"scenarios": [speeds, speeds]},
    ],
)
def test_in_every_form_of_a_series(speeds, form):
    assert selling(form(speeds), count=2).solve().objective == pytest.approx(2 * sum(MEAN_MW))


def test_a_series_beside_a_finer_one_goes_through_the_curve_too(speeds):
    case = selling({"forecast": [4, 8, 12], "actual": speeds}).case()
    assert list(case.scenario(0).parts["farm"].availability_mw()) == [0, 1, 2]
    assert list(case.realised().parts["farm"].availability_mw()) == MEAN_MW


def test_stamps_between_the_plants_own():
    plant = selling(stamped([2, 14, 30], "1h"), steps=2).replace({"time.start": "2025-03-14 00:30"})
    assert list(plant.solve().schedule["farm.power_mw"]) == pytest.approx([1, 1])


def test_saving_replacing_and_sweeping_keep_the_speeds(speeds, tmp_path):
    plant = hm.load(selling(speeds).save(tmp_path / "plant.yaml"))
    assert plant.replace({"time.step": "3h", "time.steps": 1}).solve().objective == pytest.approx(3.25)
    plant.solve().save(tmp_path / "result")
    assert hm.load(tmp_path / "result" / "solved_plant.json").solve().objective == pytest.approx(3.25)
    assert list(hm.sweep(plant, {"farm.count": [1, 4]}).table["objective"]) == pytest.approx([3.25, 13])
    flat = hm.sweep(plant, {"farm.power_curve": [[[0, 1], [20, 1]]]})
    assert list(flat.table["objective"]) == pytest.approx([2.5])
    assert coarsened(plant.case(), 1).parts["farm"].availability_mw() == pytest.approx([3.25 / 3])


@pytest.mark.parametrize("gap", ["empty", "left out"])
def test_a_gap_is_filled_with_speeds(write, gap):
    speeds = stamped([0, np.nan, np.nan, np.nan, 16, 16])  # 4, 8 and 12 m/s give 0, 1 and 2 MW
    file = write((speeds if gap == "empty" else speeds.dropna()).to_csv())
    source = {"file": file, "fill": "linear", "step": "30min"}
    assert selling(source, 1, "3h").solve().objective == pytest.approx(3.5)
    speeds[-2:] = 32  # now 8, 16 and 24 m/s give 1, 2 and 2 MW
    source["file"] = write((speeds if gap == "empty" else speeds.dropna()).to_csv(), "storm.csv")
    assert selling(source, 1, "3h").solve().objective == pytest.approx(2.5)


def test_a_speed_below_zero_is_not_hidden_by_the_mean():
    with pytest.raises(hm.InputError, match="should be at least 0"):
        selling(stamped([-1, 14]), steps=1).case()


def test_a_backtest_earns_the_mean_power():
    wind = stamped([2, 14] * 72)
    summary = hm.backtest(selling({"forecast": wind, "actual": wind}, steps=72)).summary()
    assert summary["profit"] == pytest.approx(24 * summary["days"])
    wind = stamped([12, 30] * 72)
    summary = hm.backtest(selling({"actual": wind}, steps=72)).summary()
    assert summary["profit"] == pytest.approx(24 * summary["days"])


def test_a_backtest_bids_the_mean_power_of_its_scenarios():
    plant = selling({"forecast": {"scenarios": [12, 30]}, "actual": 8}, steps=72)
    assert list(hm.backtest(plant, bid="wind").schedule["spot.bid_mw"].unique()) == pytest.approx([1])


@pytest.mark.parametrize("hours", [1, 6, 24])
def test_a_year_at_parnu_has_one_energy_in_any_step(shared, hours):
    file = shared / "data" / "parnu_2021_2023_hourly.csv"
    speeds = pd.read_csv(file)["wind_speed_ms"][:8760]
    expected_mwh = (np.clip((speeds - 4) / 4, 0, 2) * (speeds <= 25)).sum()
    assert selling({"file": file}, 8760 // hours, f"{hours}h").solve().objective == pytest.approx(expected_mwh)
