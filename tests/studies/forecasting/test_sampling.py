import numpy as np
import pytest
from plants import seller
from scipy.stats import norm

import hydromod as hm
from hydromod.studies.forecasting.sampling import Sampler

QUANTILES = {0.1: [2, 10, 0], 0.5: [5, 20, 1], 0.9: [12, 24, 9]}


def farms(step="1h"):
    plant = hm.Plant(hm.Time(steps=5, step=step)).add(hm.Market("spot", price=50, sd_price=10))
    for cls, name in ((hm.Wind, "north"), (hm.Wind, "south"), (hm.Solar, "roof")):
        plant.add(cls(name, available_mw=50, sd_mw=5, capacity_mw=100)).power(f"{name} -> spot")
    return plant


def test_samples_have_the_asked_quantiles_within_zero_and_the_capacity():
    plant = seller(wind=[5, 20, 1], price=50, farm={"quantiles_mw": QUANTILES, "capacity_mw": 25})
    drawn = Sampler(plant.case()).draw(range(8000))["farm"]
    for level, values in QUANTILES.items():
        assert (drawn <= values).mean(axis=0) == pytest.approx(level, abs=0.02)
    assert (drawn.min(), drawn.max()) == (0, 25)


def test_samples_have_the_asked_correlation_whatever_the_step():
    sampling = hm.Sampling(time_correlation=0.6, farm_correlation=0.4, correlations={("spot", "roof"): -0.5})
    drawn = Sampler(farms("15min").case(), sampling).draw(range(6000))
    assert np.corrcoef(drawn["north"][:, 0], drawn["north"][:, 4])[0, 1] == pytest.approx(0.6, abs=0.03)
    together = np.corrcoef([drawn[name][:, 2] for name in ("north", "south", "roof", "spot")])
    expected = np.array([[1, 0.4, 0, 0], [0.4, 1, 0, 0], [0, 0, 1, -0.5], [0, 0, -0.5, 1]])
    assert together == pytest.approx(expected, abs=0.04)
    assert drawn["spot"].std(axis=0) == pytest.approx(10, rel=0.04)


def test_errors_may_be_independent():
    drawn = Sampler(farms().case(), hm.Sampling(time_correlation=0, farm_correlation=0)).draw(range(6000))
    assert np.corrcoef(np.hstack([drawn["north"], drawn["south"]]).T) == pytest.approx(np.eye(10), abs=0.05)


@pytest.mark.parametrize("errors", [{"sd_mw": [1, 4, 0.3]}, {"quantiles_mw": QUANTILES}])
def test_a_chance_rules_plan_holds_at_its_confidence_on_fresh_samples(errors):
    plant = seller(hm.Chance("safe", component="farm", confidence=0.8), wind=[5, 20, 1], price=50, farm=errors)
    planned_mw = plant.solve().schedule["farm.power_mw"].to_numpy()
    fresh = hm.montecarlo(plant, 4000, sampling=hm.Sampling(seed=7), keep=["farm.power_mw"])
    held = fresh.kept["farm.power_mw"].to_numpy().reshape(-1, 3) >= planned_mw
    assert held.mean(axis=0) == pytest.approx(0.8, abs=0.025)
    cause = "a chance rule guards against errors of the forecast, and each sample knows its own weather"
    assert f"safe: left out, because {cause}" in fresh.warnings


def test_drawn_wind_is_crossed_with_the_plants_own_prices_at_their_probabilities():
    plant = seller(wind=[10], price={"scenarios": [20, 100]}, farm={"sd_mw": 1})
    plant.scenarios = {"probabilities": [0.9, 0.1]}
    case = hm.draw_scenarios(plant, 5).case()
    assert case.risk.weights == pytest.approx([0.3, 0.05, 0.3, 0.05, 0.3])
    assert [future.parts["spot"].price[0] for future in case.futures] == [20, 100, 20, 100, 20]
    assert len({future.parts["farm"].available_mw[0] for future in case.futures}) == 5
    assert hm.montecarlo(plant, 200).profit["mean"] == pytest.approx(10 * 28, rel=0.03)


def test_imbalance_prices_move_with_a_drawn_price():
    plant = seller(wind=[10], price=50, sd_price=10, bid_mw=5, surplus_price=45, deficit_price=62)
    for case in Sampler(plant.case()).cases(range(3)):
        market = case.parts["spot"]
        assert market.price != 50
        assert np.hstack(market.imbalance_prices()) - market.price == pytest.approx([-5, 12])


def test_a_farm_given_by_its_speed_is_drawn_around_its_power():
    farm = hm.Wind("farm", speed_ms=8, power_curve=[(4, 0), (12, 2)], count=10, sd_mw=1, capacity_mw=20)
    plant = hm.Plant(hm.Time(steps=1)).add(farm, hm.Market("spot", price=1)).power("farm -> spot")
    profit = hm.montecarlo(plant, 2000).profit
    assert (profit["mean"], profit["q95"]) == pytest.approx((10, norm.ppf(0.95, 10)), abs=0.12)


def test_own_scenarios_stand_in_place_of_drawn_ones_and_can_be_reduced():
    plant = seller(wind=[0], price=1, farm={"sd_mw": 3}).replace({"farm.available_mw": {"scenarios": [1, 2, 3, 20]}})
    case = hm.draw_scenarios(plant, reduce_to=2).case()
    assert [future.parts["farm"].available_mw[0] for future in case.futures] == [2, 20]
    assert case.risk.weights == (0.75, 0.25)


def test_drawn_scenarios_are_saved_with_what_really_happened(tmp_path):
    plant = seller(wind=[0, 0], price=5, farm={"sd_mw": 1})
    plant = plant.replace({"farm.available_mw": {"forecast": [5, 6], "actual": [4, 9]}})
    drawn = hm.draw_scenarios(plant, 30, reduce_to=4)
    again = hm.load(drawn.save(tmp_path / "drawn.yaml"))
    assert again.solve().objective == pytest.approx(drawn.solve().objective, rel=1e-12)
    assert list(again.case().realised().parts["farm"].available_mw) == [4, 9]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hm.montecarlo(seller(wind=[1], price=1)), "nothing is uncertain"),
        (lambda: hm.montecarlo(farms(), 0), "samples: should be a whole number of at least 1"),
        (lambda: hm.montecarlo(farms(), 2.5), "samples: should be a whole number"),
        (lambda: hm.montecarlo(farms(), quantiles=[5, 95]), "between 0 and 1"),
        (lambda: hm.montecarlo(farms(), keep=["spot.power"]), "Did you mean 'spot.power_mw'"),
        (lambda: hm.montecarlo(farms(), jobs=0), "jobs should be"),
        (lambda: hm.montecarlo("plant.yaml"), "should be a Plant"),
        (lambda: hm.montecarlo(seller(wind=[1], price={"scenarios": [1, 2]}), 9), "only the plant's own 2 scenarios"),
        (lambda: hm.montecarlo(seller(wind=[1], price=1, farm={"quantiles_mw": {0.5: 1}})), "farm: .* two quantiles"),
        (lambda: hm.draw_scenarios(farms(), 5, reduce_to=6), "5 scenarios cannot be reduced to 6"),
        (lambda: hm.draw_scenarios(farms(), 10**8), "too many"),
        (lambda: Sampler(farms().case(), hm.Sampling(correlations={("nort", "south"): 0})), "Did you mean 'north'"),
        (lambda: hm.Sampling(time_correlation=85), "write 0.85"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(hm.InputError, match=message):
        call()
