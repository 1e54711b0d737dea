"""What an approximation claims, what its flows earn, and which limits they break."""

import pytest
from pytest import approx
from water_plants import G, column, pumped, release, solved

import hydromod as hm

LEVEL = {"max_m3": 72000, "level_m": {"points": [[0, 80], [72000, 100]]}}
FALLING = LEVEL | {"initial_m3": 72000, "final_m3": 36000}  # 10 m³/s for an hour: 95 m for the 100 at the start
RISING = LEVEL | {"initial_m3": 0, "inflow_m3s": 20, "final_m3": 36000}  # 10 m³/s again: 85 m for 80
MW_PER_M = G * 0.9 * 10


def fixed(plant):
    return solved(plant, formulation="fixed")


def test_a_fixed_head_claims_the_first_level_and_earns_the_true_one():
    result = fixed(release([50], FALLING))
    assert (result.problem_class, result.broken_limits) == ("LP", [])
    assert result.objective == approx(50 * MW_PER_M * 100)
    assert result.summary()["audited_objective"] == approx(50 * MW_PER_M * 95)
    assert "claims 441.45 EUR, and its flows earn 419.38 under the true physics" in result.warnings[0]


def test_a_fixed_head_has_the_losses_of_full_load():
    result = fixed(release([50], turbine={"friction_m_per_m3s2": 0.05, "max_m3s": 20}))
    assert result.objective == approx(50 * MW_PER_M * (100 - 20))
    assert result.audited_objective == approx(50 * MW_PER_M * (100 - 5))


def test_a_lake_that_starts_with_no_head_still_gets_one():
    lake = RISING | {"level_m": {"points": [[0, 0], [72000, 20]]}}
    result = fixed(release([50], lake))
    assert (result.objective, result.audited_objective) == approx((50 * MW_PER_M * 10, 50 * MW_PER_M * 5))


def test_power_above_the_rating_is_listed_and_earns_nothing():
    result = fixed(release([50], RISING, {"max_mw": 7.2}))
    assert result.audited_objective == approx(50 * 7.2)
    assert result.broken_limits == ["turbine's flow gives up to 0.305 MW more than max_mw, at step 0"]


def test_power_that_a_line_cannot_carry_is_listed_with_the_line():
    result = fixed(release([50], RISING).replace({"turbine -> spot.max_mw": 7.2}))
    assert result.audited_objective == approx(50 * 7.2)
    assert "0.305 MW more than turbine -> spot.max_mw allows" in result.broken_limits[0]


def test_power_below_the_minimum_is_listed():
    result = fixed(release([50], FALLING, {"min_mw": 8.5}))
    assert result.audited_objective == approx(50 * MW_PER_M * 95)
    assert result.broken_limits == ["turbine's flow gives up to 0.112 MW less than min_mw, at step 0"]


def test_a_rule_is_broken_rather_than_met_with_power_that_does_not_exist():
    result = fixed(release([50], FALLING, rules=[hm.OutputBand("floor", component="spot", min_mw=8.5)]))
    assert result.audited_objective == approx(50 * MW_PER_M * 95)
    assert result.broken_limits == ["floor: spot.power_mw is 8.38755 at step 0, and should be at least 8.5"]


def test_it_says_when_only_the_approximation_is_infeasible():
    plant = release([50], FALLING, {"max_mw": 8.5})
    assert solved(plant).objective == approx(50 * MW_PER_M * 95)
    with pytest.raises(hm.InfeasibleError, match="holds for the fixed formulation"):
        fixed(plant)


def test_a_pump_pays_for_all_that_its_flow_takes():
    plant = pumped([10], LEVEL | {"initial_m3": 0, "final_m3": 36000}, pump={"max_mw": 10})
    result = fixed(plant.add(hm.Exclusive("shaft", components=["pump", "turbine"])))
    assert (result.objective, result.audited_objective) == approx((-10 * G / 0.8 * 800, -10 * G / 0.8 * 850))
    assert result.broken_limits == ["pump's flow takes up to 0.423 MW more than max_mw, at step 0"]


@pytest.mark.parametrize("diesel_mw, missing", [(5, []), (3.3, ["less than diesel.max_mw needs"])])
def test_on_an_island_the_diesel_makes_up_for_the_lost_head(diesel_mw, missing):
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Reservoir("lake", **FALLING),
        hm.Turbine("turbine", max_mw=20, efficiency=0.9),
        hm.River("river"),
        hm.Thermal("diesel", max_mw=diesel_mw, cost_per_mwh=200),
        hm.Load("town", demand_mw=12),
    )
    result = fixed(plant.power("turbine -> town", "diesel -> town").water("lake -> turbine -> river"))
    assert result.audited_objective == approx(-200 * min(12 - MW_PER_M * 95, diesel_mw))
    assert len(result.broken_limits) == len(missing)
    assert all(words in limit for words, limit in zip(missing, result.broken_limits, strict=True))


def test_bids_and_sizes_stand_in_every_scenario():
    changes = {"spot.bid_mw": "optimise", "spot.max_sell_mw": 20, "spot.surplus_factor": 0.5, "spot.deficit_factor": 2}
    changes |= {
        "spot.price": {"scenarios": [[40], [60]]},
        "turbine.max_mw": {"size": {"max": 20, "cost_per_year": 8760}},
    }
    result = fixed(release([50], FALLING).replace(changes))
    bid_mw = MW_PER_M * 100
    assert (result.objective, result.broken_limits) == (approx(50 * bid_mw - bid_mw), [])
    assert result.audited_objective == approx(50 * bid_mw - bid_mw - 2 * 50 * MW_PER_M * 5)


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_a_linear_plant_is_not_approximated(formulation):
    result = solved(release([30, 50], river_m=[0, 10]), formulation=formulation)
    assert (result.problem_class, result.warnings) == ("LP", [])
    assert (result.objective, result.audited_objective) == approx((50 * MW_PER_M * 90,) * 2)


def test_piecewise_knows_how_many_units_share_the_flow():
    turbine = {"efficiency": {"points": [[5, 0.82], [10, 0.9], [20, 0.8]]}, "min_m3s": 5, "max_m3s": 20, "count": 3}
    result = solved(release([50, -5], {"initial_m3": 72000}, turbine), formulation="piecewise")
    assert (result.problem_class, column(result, "turbine.units_on")) == ("MILP", [2, 0])
    assert result.objective == approx(50 * 2 * MW_PER_M * 100, rel=0.005)
    assert result.audited_objective == approx(50 * 2 * MW_PER_M * 100)


def test_piecewise_cannot_waste_head_when_prices_are_negative():
    result = solved(release([-50], FALLING, {"friction_m_per_m3s2": 0.05, "max_m3s": 20}), formulation="piecewise")
    assert result.objective == approx(-50 * MW_PER_M * 90, rel=0.01)


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_a_rolling_horizon_keeps_one_law(formulation):
    plant = release([50, 20, 70, 60], LEVEL | {"initial_m3": 72000, "inflow_m3s": 2}, {"max_m3s": 6})
    result = solved(plant, formulation=formulation, window="2h", gap=1e-4)
    true_mw = G * 0.9 * result.columns["turbine.flow_m3s"] * result.columns["lake.level_m"]
    assert result.audited_objective == approx(true_mw @ [50, 20, 70, 60])


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_the_command_says_so_succeeds_and_its_result_reopens(formulation, cli):
    turbine = {"max_mw": 7.2, "max_m3s": 12, "efficiency": {"points": [[0, 0.88], [12, 0.9]]}}
    lake = RISING | {"final_value_per_m3": {"up_to": [[1e4, 0.02], [72000, 0.01]]}}
    rule = hm.SoftLevel("flood", reservoir="lake", max_m=85, cost_per_m3_hour=0.001)
    release([50, 40], lake | {"inflow_m3s": [20, 5]}, turbine, rules=[rule]).save("plant.yaml")
    run = cli("solve", "plant.yaml", "--formulation", formulation, "--out", "out", "--json")
    assert (run.code, run.json["audit"]["passed"], run.json["formulation"]) == (0, True, formulation)
    assert "approximation" in run.json["warnings"][0]
    again = hm.load_result("out")
    assert again.audit.passed
    assert again.audited_objective == approx(run.json["audited_objective"])
    assert again.warnings == run.json["warnings"]


def test_an_unknown_formulation_is_refused():
    with pytest.raises(hm.InputError, match="Did you mean 'piecewise'"):
        release([50]).solve(formulation="picewise")
