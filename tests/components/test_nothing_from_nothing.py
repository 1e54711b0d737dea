"""No plant earns from water that climbs, a coefficient in kW, power that circles, or a premium on resale."""

import pytest
from plants import shifting
from pytest import approx
from water_plants import G, behind_a_tunnel, column, pumped, refusal, release, solved

import hydromod as hm


def test_a_spillway_written_backwards_is_refused():
    assert "river -> lake: would climb from river at 0 m to lake at 100 m" in refusal(
        release([50]).water("river -> lake")
    )


def test_also_by_way_of_a_junction():
    plant = release([50]).add(hm.River("creek", level_m=5), hm.Junction("weir")).water("creek -> weir -> lake")
    assert "creek -> weir: would climb from creek at 5 m to lake at 100 m" in refusal(plant)


@pytest.mark.parametrize("penstock", [["lake -> pipe -> fork"], ["fork -> pipe -> lake"]])
def test_a_loop_through_a_turbine_needs_a_pump(penstock):
    plant = behind_a_tunnel([50]).remove("tail -> sea", "lake -> pipe", "pipe -> fork").water(*penstock, "tail -> lake")
    assert "tail -> lake: closes the loop turbine -> tail -> lake -> pipe -> fork -> turbine" in refusal(plant)


def test_and_so_does_one_of_energy_reservoirs():
    plant = shifting().add(hm.EnergyReservoir("lower", max_mwh=5), hm.Turbine("back", max_mw=1, efficiency=1))
    assert "closes the loop" in refusal(plant.power("back -> spot").water("turbine -> lower -> back -> upper"))


def test_a_tunnel_beside_the_turbine_is_no_loop():
    plant = behind_a_tunnel([50]).add(hm.Tunnel("bypass", loss_m_per_m3s2=100)).water("lake -> bypass -> sea")
    assert column(solved(plant), "bypass.flow_m3s") == approx([1])


def test_an_intake_is_dry_while_its_river_lies_below_the_lake():
    """1 m³/s comes in during the first hour alone."""
    plant = release([50, 50], {"initial_m3": 0}).add(hm.River("creek", level_m=[101, 99]))
    plant.water("creek -> lake", max_m3s=1)
    result = solved(plant)
    assert result.profit == approx(50 * G * 90)
    assert "uphill" in plant.audit(result.schedule.assign(**{"creek -> lake.flow_m3s": 1})).failures[-1]


def test_a_schedule_that_climbs_between_two_moving_levels_fails_its_audit():
    pond = hm.Reservoir("pond", max_m3=7200, initial_m3=3600, level_m={"points": [[0, 90], [7200, 101]]})
    result = release([50], {"initial_m3": 0}).add(pond).water("pond -> lake").solve()
    assert result.audit.failures[0].startswith("pond -> lake: water runs uphill with no pump at step 0")


def test_a_pumps_outlet_may_lie_below_the_lake_as_far_as_its_losses_make_up():
    def plant(outlet_m):
        outlet = hm.Reservoir("outlet", max_m3=0, level_m=outlet_m)
        return pumped([0, 50], {"initial_m3": 0}).remove("pump -> lake").add(outlet).water("pump -> outlet -> lake")

    assert solved(plant(80)).profit == approx(50 * 10 * 0.9)
    assert "would climb from outlet at 79 m" in refusal(plant(79))


@pytest.mark.parametrize(("machine", "factor"), [("turbine", 8.83), ("turbine", 8.83e-6), ("pump", 12.3)])
def test_a_coefficient_in_another_unit_is_refused(machine, factor):
    plant = pumped([50], **{machine: {"efficiency": None, "mw_per_m3s_per_m": factor}})
    assert f"{machine}.mw_per_m3s_per_m: {factor:g} means an efficiency of" in refusal(plant)


def test_a_published_coefficient_above_100_percent_runs_unless_a_pump_makes_it_a_perpetual_motion():
    turbine = {"efficiency": None, "mw_per_m3s_per_m": 1.15 * G}
    assert solved(release([50], turbine=turbine)).profit == approx(50 * 1.15 * G * 1000)
    assert solved(pumped([50], turbine=turbine, pump={"efficiency": 0.8})).profit == approx(50 * 1.15 * G * 1000)
    assert "would give 103.5% of what pump takes" in refusal(pumped([50], turbine=turbine, pump={"efficiency": 0.9}))


def ring(price, both_ways=False, **line):
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("spot", price=price), *map(hm.Bus, "abc"))
    plant.add(hm.Load("town", demand_mw=9.7)).power("spot -> a -> spot", "b -> town")
    for link in ["a -> b", "b -> c", "c -> a", *["b -> a", "c -> b", "a -> c"] * both_ways]:
        plant.power(link, max_mw=100, **line)
    return plant


@pytest.mark.parametrize("in_pyomo", [False, True])
def test_power_is_not_burnt_round_a_ring(in_pyomo):
    plant = ring(-100, efficiency=0.97)
    assert solved(plant, model=plant.to_pyomo() if in_pyomo else None).profit == approx(1000)


def test_in_a_ring_that_runs_both_ways_it_may_only_take_the_longer_way():
    assert solved(ring(-100, both_ways=True, efficiency=0.97)).profit == approx(1000 / 0.97)


def test_a_negative_tariff_is_not_earned_round_a_ring():
    assert solved(ring(10, cost_per_mwh=-1)).profit == approx(-9.7 * 9)


def test_a_ring_does_not_get_rid_of_wind_that_cannot_be_curtailed():
    plant = ring(10, efficiency=0.97).add(hm.Wind("farm", available_mw=11, curtailable=False)).power("farm -> a")
    with pytest.raises(hm.InfeasibleError):
        plant.replace({"spot.max_sell_mw": 0}).solve()


def test_the_audit_finds_power_that_goes_round():
    plant = ring(10, efficiency=0.97)
    schedule = plant.solve().schedule.assign(**{"b -> c.flow_mw": 1, "c -> a.flow_mw": 0.97})
    assert "a -> b: power goes round a loop at step 0" in plant.audit(schedule).failures


@pytest.mark.parametrize(("wind_mw", "profit"), [(0, 0), (10, 900)])
def test_power_that_is_bought_and_sold_again_earns_no_premium(wind_mw, profit):
    plant = shifting(wind=[wind_mw, 0], price=[50, 50], buys=True, spot={"premium": {"per_mwh": 40}})
    assert solved(plant).profit == approx(profit)


def fed_from_a_river(*between, river_m=0, lake_m=100, scenarios=None):
    plant = hm.Plant(hm.Time(steps=1), scenarios=scenarios).add(*between, hm.River("brook", level_m=river_m))
    plant.add(hm.Reservoir("lake", max_m3=36000, initial_m3=0, level_m=lake_m), hm.River("sea"))
    plant.add(hm.Turbine("turbine", max_mw=10, max_m3s=10, efficiency=1), hm.Market("spot", price=100))
    way = " -> ".join(["brook", *(part.name for part in between), "lake -> turbine -> sea"])
    return plant.power("turbine -> spot").water(way)


@pytest.mark.parametrize(
    "plant",
    [
        fed_from_a_river(hm.Tailrace("tail", level_m=0)),
        fed_from_a_river(hm.Reservoir("pond", max_m3=1e6, initial_m3=0)),
        fed_from_a_river(lake_m={"points": [[0, 0], [36000, 50]]}),
    ],
)
def test_neither_a_tailrace_nor_a_pond_with_no_level_hides_a_climb(plant):
    with pytest.raises(hm.InputError, match="would climb"):
        plant.solve()


def test_an_inlet_that_is_uphill_in_one_scenario_is_closed_there():
    """10 m³/s fall 4 m in half of the futures."""
    plant = fed_from_a_river(river_m={"scenarios": [5, 1]}, lake_m=4, scenarios={"probabilities": [0.5, 0.5]})
    assert plant.solve().objective == pytest.approx(100 * 0.00981 * 10 * 4 / 2)
