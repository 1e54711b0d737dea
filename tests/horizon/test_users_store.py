"""A store that is written as the manual shows does all that hm.Battery does, with the same figures."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydromod as hm
from hydromod.model.assemble import assemble
from hydromod.model.problem import problem_of
from hydromod.solvers.compile.array_model import ArrayModel

STEPS = 96
HOURS = np.arange(STEPS)
RANDOM = np.random.default_rng(3)
PRICE = 50 - 25 * np.cos(2 * np.pi * HOURS / 24) + 15 * np.sin(HOURS / 17) + RANDOM.uniform(-8, 8, STEPS)
FORECAST = 5 + 3 * np.sin(HOURS / 5) + RANDOM.uniform(-1, 1, STEPS)
WIND = np.clip(FORECAST + RANDOM.uniform(-2, 2, STEPS), 0, 10)


class Cell(hm.Component):
    takes = gives = ("power",)

    max_mw: hm.NonNegative
    max_mwh: hm.NonNegative
    charge_efficiency: float
    discharge_efficiency: float
    initial_mwh: hm.NonNegative = 0.0

    def build(self, block, site):
        block.energy_mwh = site.variable()

        @block.Constraint(site.steps)
        def max_mw(block, t):
            return site.power_in(t) + site.power_out(t) <= self.max_mw

        @block.Constraint(site.steps)
        def max_mwh(block, t):
            return block.energy_mwh[t] <= self.max_mwh

        @block.Constraint(site.steps)
        def balance(block, t):
            net_mw = self.charge_efficiency * site.power_in(t) - site.power_out(t) / self.discharge_efficiency
            return block.energy_mwh[t] == site.earlier(block.energy_mwh, t, self.initial_mwh) + site.hours * net_mw

    def audit(self, check):
        energy_mwh = check["energy_mwh"]
        net_mw = self.charge_efficiency * check.power_in - check.power_out / self.discharge_efficiency
        check.equal("energy_mwh", energy_mwh, check.earlier(energy_mwh, self.initial_mwh) + check.hours * net_mw)
        check.within("energy_mwh", energy_mwh, 0, self.max_mwh)
        check.at_most("the power", check.power_in + check.power_out, self.max_mw)


class QuickCell(Cell):
    vectorised = True


class CarriedCell(Cell):
    """As the manual of 0.1.0 asked."""

    def carry(self, past):
        return self.with_fields(initial_mwh=past["energy_mwh"][-1])


class LabelledBattery(hm.Battery):
    owner: str = "nobody"


def plant_with(cls, *rules, farm=(), spot=(), **fields):
    store = {"max_mw": 4, "max_mwh": 30, "charge_efficiency": 0.92, "discharge_efficiency": 0.85, "initial_mwh": 12}
    plant = hm.Plant(hm.Time(steps=STEPS, start="2025-03-03 00:00", zone="Europe/Madrid"))
    plant.add(hm.Wind("farm", **{"available_mw": FORECAST, "capacity_mw": 10, **dict(farm)}), hm.Bus("grid"))
    plant.add(cls("store", **store | fields), hm.Market("spot", **{"price": PRICE, **dict(spot)}), *rules)
    return plant.power("farm -> grid -> spot -> grid -> store -> grid")


def operated(cls, *rules):
    spot = {"price": {"actual": PRICE}, "surplus_factor": 0.7, "deficit_factor": 1.3}
    return plant_with(cls, *rules, farm={"available_mw": {"forecast": FORECAST, "actual": WIND}}, spot=spot)


def reserve(**fields):
    prices = {"up_price_per_mw_hour": 9 + 6 * np.cos(HOURS / 3), "down_price_per_mw_hour": 7 + 5 * np.sin(HOURS / 4)}
    return hm.ReserveMarket("fcr", machines=["store"], duration="2h", **prices | fields)


def audited(run):
    assert run.audit.failures == []
    return run.objective


def sized(cls):
    sizes = {
        "max_mw": {"size": {"max": 50, "cost_per_year": 4e4}},
        "max_mwh": {"size": {"max": 60, "cost_per_year": 5e3}},
    }
    result = plant_with(cls, **sizes, spot={"max_sell_mw": 12}).solve()
    assert 0 < result.sizes["store.max_mw"] < 50
    return [audited(result), result.sizes["store.max_mw"], result.sizes["store.max_mwh"]]


def cuts(cls, *rules):
    found = hm.end_value_cuts(plant_with(cls, *rules), after="24h").cuts
    return [min(cut["constant"] + cut["per_mwh"]["store"] * mwh for cut in found) for mwh in (0, 10, 20, 30)]


def ordered(cls):
    return hm.orders(operated(cls), {"store": 25}, 3, day="2025-03-05", bid="plan").table["spot.bid_mw"].tolist()


STUDIES = {
    "solve": lambda cls: audited(plant_with(cls).solve()),
    "windows": lambda cls: audited(plant_with(cls).solve(window="12h", lookahead="6h")),
    "end values": lambda cls: audited(plant_with(cls).solve(window="24h", end_values=True)),
    "cuts": cuts,
    "montecarlo": lambda cls: hm.montecarlo(plant_with(cls, farm={"sd_mw": 1}), 4).profit["mean"],
    "sizing": sized,
    "reserve": lambda cls: audited(plant_with(cls, reserve()).solve()),
    "called reserve": lambda cls: audited(plant_with(cls, reserve(up_called=0.2)).solve()),
    "cuts with reserve": lambda cls: cuts(cls, reserve()),
    "backtest": lambda cls: audited(hm.backtest(operated(cls), "plan", "replan:6", baselines=False)),
    "orders": ordered,
}


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("cls", [Cell, QuickCell])
def test_it_equals_our_battery(cls, study):
    assert STUDIES[study](cls) == approx(STUDIES[study](hm.Battery), rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("study", ["end values", "orders"])
def test_so_does_one_with_a_carry_of_its_own(study):
    assert STUDIES[study](CarriedCell) == approx(STUDIES[study](hm.Battery), rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("cls", [QuickCell, LabelledBattery])
def test_it_is_built_for_all_steps_at_once(cls):
    assert isinstance(problem_of(plant_with(cls).case()).assembly.model, ArrayModel)


@pytest.mark.parametrize("cls", [hm.Battery, Cell])
def test_a_cut_counts_the_reserve_that_the_start_can_back(cls):
    """Nothing earns but 100 for each MW held up for an hour, which takes 1 MWh at the step's start."""
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("spot", price=0))
    plant.add(cls("store", max_mw=2, max_mwh=2, charge_efficiency=1, discharge_efficiency=1, initial_mwh=1))
    plant.add(hm.ReserveMarket("fcr", machines=["store"], duration="1h", up_price_per_mw_hour=100))
    found = hm.end_value_cuts(plant.power("spot -> store -> spot")).cuts
    values = [min(cut["constant"] + cut["per_mwh"]["store"] * mwh for cut in found) for mwh in (0, 1, 2)]
    assert values == approx([0, 100, 200], abs=1e-6)


def test_the_audit_finds_reserve_that_it_could_not_keep_up():
    plant = plant_with(Cell, reserve())
    schedule = plant.solve().schedule
    longer = plant.replace({"fcr.duration": "9h"})
    assert any("takes from store" in failure for failure in longer.audit(schedule).failures)


class HeatPumpTank(hm.Component):
    takes = ("power",)

    cop: hm.Series
    demand_mw: hm.Series
    max_mwh: float = 10
    initial_mwh: float = 5

    def build(self, block, site):
        heat = block.heat_mwh = site.variable()
        site.constrain("max_mw", lambda t: block.power_mw[t] <= 3)
        site.constrain("max_mwh", lambda t: heat[t] <= self.max_mwh)
        gain = lambda t: self.cop[t] * block.power_mw[t] - self.demand_mw[t]  # noqa: E731
        site.constrain("balance", lambda t: heat[t] == site.earlier(heat, t, self.initial_mwh) + gain(t))

    def audit(self, check):
        gain = self.cop * check["power_mw"] - self.demand_mw
        check.equal("heat_mwh", check["heat_mwh"], check.earlier(check["heat_mwh"], self.initial_mwh) + gain)
        check.within("heat_mwh", check["heat_mwh"], 0, self.max_mwh)
        check.at_most("power_mw", check["power_mw"], 3)


def heating(cop):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Market("spot", price=0), HeatPumpTank("tank", cop=cop, demand_mw=[0, 1]))
    plant.add(hm.ReserveMarket("fcr", machines=["tank"], duration="1h", down_price_per_mw_hour=[10, 0]))
    return plant.power("spot -> tank")


def test_a_tank_offers_as_much_as_it_has_room_for():
    """5 MWh of room take 2.5 MW for an hour."""
    assert audited(heating(cop=2).solve()) == approx(25)


def test_one_whose_efficiency_varies_is_refused_reserve():
    with pytest.raises(hm.InputError, match="how long tank can keep up a call is not known"):
        heating(cop=[2, 4]).solve()


class Boiler(hm.Component):
    takes = ("power",)

    def build(self, block, site):
        site.express("steam_t", lambda t: 2 * block.power_mw[t])
        site.constrain("most", lambda t: block.steam_t[t] <= 10)
        site.earn(lambda t: block.steam_t[t])

    def audit(self, check):
        check.equal("steam_t", check["steam_t"], 2 * check["power_mw"])
        check.at_most("steam_t", check["steam_t"], 10)
        check.earn("steam", check["steam_t"])


@pytest.mark.parametrize(("side", "objective"), [("up", 10 + 5 * 7), ("down", 5 * 7)])
def test_a_load_of_ones_own_holds_reserve_within_its_own_limits(side, objective):
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("spot", price=0), Boiler("boiler")).power("spot -> boiler")
    plant.add(hm.ReserveMarket("fcr", machines=["boiler"], duration="1h", **{f"{side}_price_per_mw_hour": 7}))
    assert audited(plant.solve()) == approx(objective)


class HighWater(hm.Rule):
    """Earns 1 for each metre of the lake's level, and 2 for each of the turbine's head."""

    def build(self, block, site):
        site.earn(lambda t: site.level_m("lake", t) + 2 * site.head_m("turbine", t))

    def audit(self, check):
        check.earn("view", check.of("lake")["level_m"] + 2 * check.of("turbine")["head_m"])


def test_a_rule_reads_a_level_and_a_head():
    lake = hm.Reservoir("lake", max_m3=1e6, initial_m3=5e5, level_m={"points": [[0, 100], [1e6, 120]]})
    plant = hm.Plant(hm.Time(steps=2)).add(lake, hm.Turbine("turbine", max_mw=1, efficiency=0.9), HighWater("view"))
    plant.add(hm.River("sea", level_m=10), hm.Market("spot", price=-1))
    result = plant.water("lake -> turbine -> sea").power("turbine -> spot").solve()
    assert audited(result) == approx(2 * (110 + 2 * 100), rel=1e-6)


def test_its_level_goes_on_from_a_table():
    past = pd.DataFrame({"store.energy_mwh": [3.0, 7.5]})
    assert plant_with(Cell).after(past)["store"].initial_mwh == 7.5


def test_a_subclass_that_only_adds_a_field_keeps_the_tight_relaxation():
    class Named(hm.Turbine):
        maker: str = "unknown"

    plant = hm.load("cascade")
    other = plant.copy()
    for name, part in plant.components.items():
        if isinstance(part, hm.Turbine):
            other.graph.nodes[name]["component"] = Named(**{key: getattr(part, key) for key in part.model_fields_set})
    ours, theirs = (assemble(each.case(), is_relaxed=True).builders[0] for each in (plant, other))
    assert (len(theirs.definitions), theirs.restated) == (len(ours.definitions), ours.restated)
    assert ours.restated


class ValuedCell(Cell):
    final_value_per_mwh: float

    def build(self, block, site):
        super().build(block, site)
        site.earn_once(self.final_value_per_mwh * block.energy_mwh[site.steps[-1]])

    def audit(self, check):
        super().audit(check)
        check.earn("left", self.final_value_per_mwh * float(check["energy_mwh"][-1]), cash=False)


def test_cuts_take_the_place_of_its_final_value():
    plant = plant_with(ValuedCell, final_value_per_mwh=70)
    whole = plant_with(hm.Battery, final_value_per_mwh=70).solve()
    first_day = plant.replace({"time.steps": 24, "spot.price": PRICE[:24], "farm.available_mw": FORECAST[:24]})
    assert audited(first_day.add(hm.end_value_cuts(plant, after="24h").rule()).solve()) == approx(
        whole.objective, rel=1e-4
    )
    assert audited(plant.solve(window="12h", end_values=True)) == approx(whole.objective, rel=1e-4)
    assert plant.solve().gain == approx(whole.gain)


def test_at_negative_prices_it_burns_no_power():
    spot = {"price": np.where((HOURS > 2) & (HOURS < 16), -40 - HOURS, PRICE)}
    ours = plant_with(hm.Battery, spot=spot).solve(gap=1e-7).objective
    assert audited(plant_with(Cell, spot=spot).solve(gap=1e-7)) == approx(ours)


def test_a_level_in_a_small_unit_holds_the_same_reserve():
    in_kwh = {"max_mwh": 30_000, "initial_mwh": 12_000, "charge_efficiency": 920, "discharge_efficiency": 0.00085}
    assert audited(plant_with(Cell, reserve(), **in_kwh).solve()) == approx(STUDIES["reserve"](hm.Battery))


def test_calls_both_ways_are_refused():
    with pytest.raises(hm.InputError, match="what calls both ways in one step cost store is not known"):
        plant_with(Cell, reserve(up_called=0.2, down_called=0.2)).solve()


class RefilledCell(Cell):
    final_min_mwh: float = 25

    def build(self, block, site):
        super().build(block, site)
        site.constrain("final_min_mwh", lambda t: block.energy_mwh[t] >= self.final_min_mwh, site.steps[-1:])


class OpenEndedCell(RefilledCell):
    def open_ended(self):
        return self.with_fields(final_min_mwh=0.0)


def test_its_final_level_is_for_the_true_end_alone():
    with pytest.raises(hm.InputError, match=r"final_min_mwh is for the last step.*RefilledCell.open_ended"):
        plant_with(RefilledCell).solve(window="4h")
    whole = plant_with(hm.Battery, final_min_mwh=25).solve().objective
    assert audited(plant_with(OpenEndedCell).solve(window="4h", end_values=True)) == approx(whole, rel=1e-4)
