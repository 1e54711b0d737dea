import numpy as np
import pytest

import hydromod as hm
from hydromod.horizon.rolling import solve_rolling
from hydromod.solvers.program import Options


def arbitrage(price, **upper):
    plant = hm.Plant(hm.Time(steps=len(price), start="2025-01-01 00:00"))
    plant.add(hm.Pump("pump", max_mw=1, efficiency=1))
    plant.add(hm.EnergyReservoir("upper", **{"max_mwh": 2, **upper}))
    plant.add(hm.Turbine("turbine", max_mw=1, efficiency=0.5))
    plant.add(hm.Market("spot", price=price))
    plant.power("turbine -> spot -> pump")
    plant.water("pump -> upper -> turbine")
    return plant


@pytest.mark.parametrize("window", ["1h", "2h", "5h"])
def test_windows_that_see_the_end_match_one_solve_with_commitment_ramps_and_delays(cascade, window):
    plant = cascade()
    whole, rolled = plant.solve(gap=0), plant.solve(gap=0, window=window, lookahead="18h")
    assert 0 < whole.columns["high.units_on"].sum() < 18
    assert rolled.audit.passed
    assert (rolled.status, rolled.problem_class) == ("optimal", "MILP")
    assert rolled.objective == pytest.approx(whole.objective, rel=1e-7)


def test_and_with_a_variable_head(cascade):
    plant = cascade(8, level_m={"points": [[0, 110], [4e5, 130]]})
    rolled = plant.solve(window="3h", lookahead="8h")
    assert (rolled.status, rolled.audit.passed) == ("locally_optimal", True)
    assert rolled.objective == pytest.approx(plant.solve().objective, rel=1e-5)


def test_short_windows_keep_every_limit_across_their_joints(cascade):
    plant = cascade().replace({"lake.final_min_m3": 0})
    rolled = plant.solve(window="2h", lookahead="5h")
    assert plant.audit(rolled.schedule).passed
    assert (rolled.status, rolled.bound) == ("feasible", None)
    assert rolled.objective <= plant.solve(gap=0).objective + 1e-6
    assert any("each window saw only 7h" in warning for warning in rolled.warnings)


def test_a_lookahead_is_what_lets_a_window_store_for_the_next():
    plant = arbitrage([10, 10, 100, 100])
    assert plant.solve(window="2h", end_values=False).objective == pytest.approx(0)
    assert plant.solve(window="2h", lookahead="1h", end_values=False).objective == pytest.approx(100 - 20)


def test_a_final_level_holds_only_at_the_true_end():
    rolled = arbitrage([100, 100, 10, 10], initial_mwh=2, final_mwh=2).solve(window="2h")
    assert rolled.columns["upper.energy_mwh"][[1, 3]] == pytest.approx([0, 2])
    assert rolled.objective == pytest.approx(100 - 20)


def test_a_cyclic_store_ends_where_it_began():
    plant = arbitrage([100, 10, 10, 100, 10, 10], cyclic=True)
    assert plant.solve(window="2h", lookahead="6h").objective == pytest.approx(2 * (100 - 20))
    short = plant.solve(window="2h", lookahead="2h").columns
    assert short["pump.power_mw"].sum() == pytest.approx(2 * short["turbine.power_mw"].sum())
    assert short["pump.power_mw"].any()


@pytest.mark.parametrize("lookahead", ["0h", "6h"])
def test_a_band_has_one_alpha(lookahead):
    plant = hm.Plant(hm.Time(steps=6))
    plant.add(hm.Wind("farm", available_mw=[4, 4, 3, 4, 1, 4]))
    plant.add(hm.Market("spot", price=10))
    plant.add(hm.OutputBand("band", component="spot", min_mw=4, reward_per_hour=100))
    plant.power("farm -> spot")
    rolled = plant.solve(window="2h", lookahead=lookahead)
    assert rolled.audit.passed
    assert rolled.objective == pytest.approx(200 + 6 * 100 / 4)


def test_an_exclusive_rule_holds_where_burning_power_would_pay():
    plant = arbitrage([-50, -50, -50, -50, 80, 80])
    plant.add(hm.Exclusive("shaft", components=["pump", "turbine"]))
    rolled = plant.solve(window="2h", lookahead="6h", gap=0)
    assert rolled.audit.passed
    assert rolled.objective == pytest.approx(plant.solve(gap=0).objective)


def test_a_window_that_fails_names_its_date_and_keeps_what_was_done():
    with pytest.raises(hm.InfeasibleError, match="the window from 2025-01-01 03:00 failed") as caught:
        plant = arbitrage([100, 10, 10, 10], initial_mwh=2).add(hm.Load("town", demand_mw=[0, 0, 0, 5]))
        plant.power("turbine -> town").solve(window="1h")
    assert len(caught.value.partial.schedule) == 3
    assert caught.value.partial.profit == pytest.approx(100)


def test_a_cyclic_store_with_a_final_value_does_not_start_full_for_nothing():
    plant = arbitrage([10, 10, 100, 100], cyclic=True, final_value_per_mwh=30)
    rolled = plant.solve(window="2h")
    assert (rolled.profit, rolled.audit.passed) == (pytest.approx(100 - 20), True)
    assert rolled.columns["upper.energy_mwh"][[0, 1, 3]] == pytest.approx([1, 2, 0])


def test_and_perfect_foresight_starts_it_where_a_backtest_does():
    test = hm.backtest(arbitrage([10, 10, 100, 100], cyclic=True, final_value_per_mwh=900))
    assert test.share_of_gap == pytest.approx(1)


def unrefilled(steps, **upper):
    plant = hm.Plant(hm.Time(steps=steps)).add(
        hm.EnergyReservoir("upper", **{"max_mwh": 99, "initial_mwh": 20} | upper),
        hm.Turbine("unit", max_mw=5, efficiency=1),
        hm.Market("spot", price=50),
    )
    return plant.power("unit -> spot").water("upper -> unit")


@pytest.mark.parametrize(
    ("upper", "sold_mwh"),
    [
        ({"final_min_mwh": 10}, 10),
        ({"min_mwh": [0, 0, 0, 0, 0, 12]}, 8),
        ({"final_mwh": 10, "inflow_mw": 1, "final_value_per_mwh": 1}, 16),
        ({"final_mwh": 0, "final_value_per_mwh": 80}, 20),
    ],
)
def test_early_windows_leave_what_the_end_needs(upper, sold_mwh):
    rolled = unrefilled(6, **upper).solve(window="2h", lookahead="1h")
    assert (rolled.profit, rolled.audit.passed) == (pytest.approx(50 * sold_mwh), True)
    assert not any("solved again" in warning for warning in rolled.warnings)


@pytest.mark.parametrize("operate", ["replan", "replan:6,12"])
def test_and_so_do_a_backtests_plans(operate):
    test = hm.backtest(unrefilled(240, final_min_mwh=10), operate=operate)
    assert (test.profit, test.audit.passed) == (pytest.approx(500), True)


def test_a_window_with_no_way_out_is_solved_again_from_further_back():
    plant = unrefilled(8).add(hm.Load("town", demand_mw=[0] * 7 + [4])).power("unit -> town")
    rolled = plant.solve(window="2h", end_values=False)
    assert (rolled.profit, rolled.audit.passed) == (pytest.approx(50 * 16), True)
    assert "the window from step 6 had no schedule, so it was solved again from step 2" in rolled.warnings


def test_an_end_that_nothing_reaches_is_explained_by_the_plants_own_fields():
    with pytest.raises(hm.InfeasibleError, match=r"(?s)cannot reach final_min_mwh 30: at most 20.*initial_mwh 20"):
        unrefilled(6, final_min_mwh=30).solve(window="2h")
    with pytest.raises(hm.InfeasibleError, match="upper starts empty"):
        unrefilled(6, initial_mwh=None, final_min_mwh=30).solve(window="2h")


def test_ctrl_c_keeps_what_was_done():
    def press(done, steps):
        if (done, steps) == (4, 6):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve_rolling(arbitrage([1, 9] * 3).case(), "2h", None, Options(), press)
    assert caught.value.partial.audit.passed
    assert len(caught.value.partial.schedule) == 4


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"window": "90min"}, "window: should be one or more whole steps of 1h"),
        ({}, {"window": "0h"}, "window: should be one or more"),
        ({}, {"window": "2h", "lookahead": "soon"}, "lookahead: should be a duration"),
        ({"upper.max_mwh": {"size": {"max": 4, "cost_per_year": 1}}}, {"window": "2h"}, "cannot choose a size"),
        ({"spot.price": {"scenarios": [1, 2]}}, {"window": "2h"}, "has scenarios"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(hm.InputError, match=message):
        arbitrage([1, 9, 1, 9]).replace(changes).solve(**options)


class Tank(hm.Component, abstract=True):
    """Sells what it holds."""

    gives = ("power",)
    initial_mwh: float = 3

    def build(self, block, site):
        block.held_mwh = site.variable()
        site.constrain("rating", lambda t: block.power_mw[t] <= 1)
        site.constrain(
            "balance",
            lambda t: block.held_mwh[t] == site.earlier(block.held_mwh, t, self.initial_mwh) - block.power_mw[t],
        )

    def audit(self, check):
        check.equal("held_mwh", check["held_mwh"], self.initial_mwh - np.cumsum(check["power_mw"]))


class IndexedTank(Tank, abstract=True):
    def build(self, block, site):
        block.held_mwh = site.variable()
        site.constrain(
            "balance", lambda t: block.held_mwh[t] == (block.held_mwh[t - 1] if t else 3) - block.power_mw[t]
        )


class ScaledTank(Tank, abstract=True):
    def build(self, block, site):
        held = block.held_mwh = site.variable()
        site.constrain(
            "balance", lambda t: held[t] == site.earlier(held, t, 0.5 * self.initial_mwh) - block.power_mw[t]
        )


class CarriedTank(Tank, abstract=True):
    def carry(self, past):
        return self.with_fields(initial_mwh=past["held_mwh"][-1])


@pytest.mark.parametrize("study", [lambda plant: plant.solve(window="2h", lookahead="6h"), hm.backtest])
def test_a_users_component_carries_its_state_or_is_refused(study):
    def selling(tank):
        plant = hm.Plant(hm.Time(steps=6))
        plant.add(tank)
        plant.add(hm.Market("spot", price=[5, 1, 6, 2, 7, 3]))
        plant.power("tank -> spot")
        return plant

    for tank in (Tank, CarriedTank):
        carried = study(selling(tank("tank")))
        assert carried.audit.passed
        assert carried.profit == pytest.approx(5 + 6 + 7)
    with pytest.raises(hm.InputError, match=r"balance links steps.*IndexedTank\.carry"):
        study(selling(IndexedTank("tank")))
    with pytest.raises(hm.InputError, match=r"no field holds the start of held_mwh"):
        study(selling(ScaledTank("tank")))


class Battery(hm.Component, abstract=True):
    """Lossless, of 1 MW and 2 MWh."""

    takes = gives = ("power",)
    initial_mwh: float = 0.0

    def build(self, block, site):
        block.held_mwh = site.variable(high=2)
        site.constrain("rating", lambda t: site.power_in(t) + site.power_out(t) <= 1)
        site.constrain(
            "balance",
            lambda t: block.held_mwh[t] == site.earlier(block.held_mwh, t, self.initial_mwh) + block.power_mw[t],
        )

    def audit(self, check):
        check.equal("held_mwh", check["held_mwh"], self.initial_mwh + np.cumsum(check["power_mw"]))

    def carry(self, past):
        return self.with_fields(initial_mwh=past["held_mwh"][-1])


def with_battery(initial_mwh):
    plant = hm.Plant(hm.Time(steps=4)).add(
        hm.Wind("farm", available_mw={"forecast": 1, "actual": 1}),
        Battery("battery", initial_mwh=initial_mwh),
        hm.Market("spot", price=[10, 20, 90, 80]),
    )
    return plant.power("farm -> spot", "farm -> battery -> spot")


def test_a_users_battery_rests_for_wind_alone():
    assert hm.backtest(with_battery(2), "wind", "none").profit == pytest.approx(10 + 20 + 90 + 80)


@pytest.mark.parametrize("operate", ["replan", "replan:4,4"])
def test_a_users_battery_keeps_to_its_plan_and_counts_as_storage(operate):
    test = hm.backtest(with_battery(0), "wind", operate)
    assert test.profit == pytest.approx(2 * (90 + 80))
    assert test.storage_cost == pytest.approx(10 + 20 - 90 - 80)


def test_a_misspelt_field_is_not_carried_in_silence():
    with pytest.raises(hm.InputError, match="Did you mean 'initial_mwh'"):
        Battery("battery").with_fields(inital_mwh=1)
