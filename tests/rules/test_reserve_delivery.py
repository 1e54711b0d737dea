"""An offer that is sold can be delivered: every part keeps its own limits under a full call."""

import numpy as np
import pyomo.environ as pyo
import pytest
from plants import random_plant, shifting
from pytest import approx
from water_plants import G, behind_a_tunnel, column, pumped, refusal, release, solved

import hydromod as hm
from hydromod.model.solve import solve_case


def reserve(machines=("turbine",), name="afrr", duration="1h", up=None, down=None, **fields):
    prices = {"up_price_per_mw_hour": up, "down_price_per_mw_hour": down}
    return hm.ReserveMarket(name, machines=machines, duration=duration, **prices, **fields)


def offered(plant, side="up", name="afrr"):
    """By step, once the arrays and Pyomo have agreed."""
    result = solved(plant)
    assert solved(plant, model=plant.to_pyomo()).objective == approx(result.objective, abs=1e-5)
    return approx(column(result, f"{name}.{side}_mw"), abs=1e-6)


def store(*rules, price=(0,), **changes):
    return shifting(*rules, wind=0, price=price, upper={"max_mwh": 100, "initial_mwh": 50}, **changes)


def behind_buses(price, *rules, **cable):
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", max_mw=10, cost_per_mwh=50), hm.Bus("a"), hm.Bus("b"))
    return plant.add(hm.Market("spot", price=price), *rules).power("gas -> a", "b -> spot").power("a -> b", **cable)


@pytest.mark.parametrize(("cable", "offer_mw"), [({"max_mw": 2}, 2), ({"efficiency": 0.8}, 8)])
def test_a_cable_between_two_buses_limits_it(cable, offer_mw):
    assert offered(behind_buses(0, reserve(["gas"], up=10), **cable)) == [offer_mw]


def test_losses_in_a_pair_of_lines_are_no_fall_in_sales():
    plant = behind_buses(100, reserve(["gas"], down=10), efficiency=0.8).power("b -> a", efficiency=0.8)
    assert offered(plant, "down") == [8]


def test_an_offer_that_is_sold_counts_the_losses_of_a_two_way_cable_as_they_are():
    """Buying 5 MW takes only 4.5 of the battery. No sale can be given up, so 5.1 MW are beyond the cable."""
    cell = hm.Battery("cell", max_mw=9, max_mwh=100, charge_efficiency=1, discharge_efficiency=1)
    plant = hm.Plant(hm.Time(steps=1)).add(cell, hm.Bus("a"), hm.Market("spot", price=0)).power("a -> cell -> a")
    plant.power("a -> spot", "spot -> a", efficiency=0.9, max_mw=5).add(reserve(["cell"], down=10, down_mw=5))
    assert solved(plant).objective == approx(50)
    for beyond in ({"afrr.down_mw": 5.1}, {"cell.max_mw": 4.4}):
        with pytest.raises(hm.InfeasibleError):
            plant.replace(beyond).solve()


class Transformer(hm.Component, abstract=True):
    takes = gives = ("power",)

    def build(self, block, site):
        site.constrain("loss", lambda t: site.power_out(t) == 0.9 * site.power_in(t))
        site.constrain("rating", lambda t: site.power_in(t) <= 4)

    def audit(self, check):
        check.equal("the power leaving", check.power_out, 0.9 * check.power_in)
        check.at_most("the power arriving", check.power_in, 4)


def test_a_users_transformer_limits_it_and_takes_its_losses():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", max_mw=10, cost_per_mwh=50), Transformer("own"))
    assert offered(plant.add(hm.Market("spot", price=0), reserve(["gas"], up=10)).power("gas -> own -> spot")) == [3.6]


def test_a_lake_that_hardly_moves_is_not_counted_at_its_lowest_head():
    """4 m³/s at 100 m give 3.92 MW. When empty it would have 5 m."""
    lake = hm.Reservoir("lake", max_m3=1e9, initial_m3=9.5e8, level_m={"points": [[0, 5], [1e9, 105]]})
    turbine = hm.Turbine("turbine", max_mw=10, max_m3s=20, efficiency=1, cost_per_mwh=100)
    plant = hm.Plant(hm.Time(steps=1)).add(lake, turbine, hm.River("sea"), hm.Market("spot", price=0), reserve(up=10))
    plant.power("turbine -> spot").water("turbine -> sea").water("lake -> turbine", max_m3s=4)
    assert 0.99 * G * 400 <= column(solved(plant), "afrr.up_mw")[0] <= G * 400


def test_a_call_does_not_pass_through_the_battery_that_answers_it():
    """The farm cannot be curtailed and has no other way out, so the battery must go on charging 2 MW."""
    cell = hm.Battery("cell", max_mw=10, max_mwh=40, initial_mwh=20, charge_efficiency=1, discharge_efficiency=1)
    plant = hm.Plant(hm.Time(steps=1)).add(cell, hm.Wind("farm", available_mw=2, curtailable=False))
    assert offered(plant.add(hm.Market("spot", price=0), reserve(["cell"], up=10)).power("farm -> cell -> spot")) == [0]


FULL = {"initial_m3": 5e5}


def test_a_waterway_limits_it():
    assert offered(release([0], FULL, rules=[reserve(up=10)]).replace({"turbine -> river.max_m3s": 2})) == [G * 180]


@pytest.mark.parametrize(("bypass_m3s", "fall_m3s"), [(0, 2), (5, 7), (20, 10)])
def test_a_least_flow_limits_it_unless_a_bypass_makes_up(bypass_m3s, fall_m3s):
    plant = behind_a_tunnel([10], tunnel={"loss_m_per_m3s2": 0}, rules=[reserve(down=10)])
    plant = plant.water("lake -> tail", max_m3s=bypass_m3s).replace({"tail -> sea.min_m3s": 8})
    assert offered(plant, "down") == [G * 100 * fall_m3s]


def test_a_bypass_makes_up_only_what_its_lake_holds():
    plant = behind_a_tunnel([10], tunnel={"loss_m_per_m3s2": 0}, rules=[reserve(down=10)])
    plant.add(hm.Reservoir("pond", max_m3=1e4, initial_m3=3600, level_m=50)).water("pond -> tail")
    assert offered(plant.replace({"tail -> sea.min_m3s": 8}), "down") == [G * 100 * 3]


def test_water_that_is_still_on_its_way_makes_up_nothing():
    plant = behind_a_tunnel([10] * 4, tunnel={"loss_m_per_m3s2": 0}, rules=[reserve(down=10)])
    plant = plant.water("lake -> tail", delay="2h", cost_per_m3=1).replace({"tail -> sea.min_m3s": 8})
    assert offered(plant, "down") == [G * 100 * 2] * 4


def test_a_ramp_counts_from_the_scheduled_step_before():
    """It runs at 2 MW in the first step, where energy pays. The second can then be called up to 4 MW."""
    ramp = hm.Ramp("slow", component="turbine", up_mw_per_hour=2, initial_mw=0)
    assert offered(store(ramp, reserve(up=10), price=[50, -1, -1])) == [0, 4, 2]


@pytest.mark.parametrize(
    ("ramp", "offer_m3s"),
    [
        ({"component": "turbine", "up_m3s_per_hour": 3, "initial_m3s": 0}, 3),
        ({"component": "tail", "up_m3s_per_hour": 4, "initial_m3s": 0}, 4),
        ({"component": "tail -> sea", "up_m3s_per_hour": 5, "initial_m3s": 0}, 5),
    ],
)
def test_so_does_a_ramp_on_a_flow(ramp, offer_m3s):
    plant = behind_a_tunnel([-1], tunnel={"loss_m_per_m3s2": 0}, rules=[hm.Ramp("slow", **ramp), reserve(up=10)])
    assert offered(plant) == [G * 100 * offer_m3s]


def test_and_one_on_a_level():
    """The lake may fall by 3,600 m³. Full power would take it to 100.9 m, which is rounded down to a power of 1.01."""
    lake = {"level_m": {"points": [[0, 100], [1e6, 110]]}} | FULL
    ramp = hm.Ramp("slow", component="lake", down_m_per_hour=0.036)
    offer_mw = column(solved(release([-1], lake, rules=[ramp, reserve(up=10)])), "afrr.up_mw")
    assert offer_mw == approx([G * 0.9 * 1.01**463], 1e-4)


@pytest.mark.parametrize("component", ["turbine", "spot"])
def test_a_band_limits_it(component):
    band = hm.OutputBand("band", component=component, min_mw=3, max_mw=7)
    result = solved(store(band, reserve(up=10, down=10)))
    assert result.profit == approx(10 * 4)


def test_a_bands_floor_stays_as_it_was_chosen():
    """A floor of 10 MW earns 200, and the 10 MW of reserve that it would displace only 100."""
    band = hm.OutputBand("band", component="spot", min_mw=10, reward_per_hour=200)
    assert offered(store(band, reserve(down=10)), "down") == [0]


@pytest.mark.parametrize("how", [{}, {"window": "1h"}])
def test_a_turbine_cannot_answer_while_the_pump_on_its_shaft_must_run(how):
    rules = hm.Exclusive("shaft", components=["pump", "turbine"]), reserve(up=10)
    result = solved(store(*rules, price=[-50, 0], buys=True), **how)
    assert column(result, "afrr.up_mw") == approx([0, 10])


def test_each_of_two_offers_can_be_called_alone():
    """Together they could stop the pump and start the turbine. Alone, the turbine has no shaft to run on."""
    offers = reserve(["pump"], "fcr", up=10), reserve(up=10)
    plant = store(hm.Exclusive("shaft", components=["pump", "turbine"]), *offers, price=[-50], buys=True)
    assert (offered(plant, name="fcr"), offered(plant)) == ([10], [0])


@pytest.mark.parametrize("how", [{}, {"window": "1h"}])
def test_under_a_tide_each_step_has_its_own_head(how):
    result = solved(release([0, 0], river_m=[0, 4], rules=[reserve(up=10)]), **how)
    assert column(result, "afrr.up_mw") == approx([G * 900, G * 864])


def test_windows_pass_the_audit_of_the_whole_where_the_head_moves():
    lake = {"level_m": {"points": [[0, 50], [1e6, 110]]}, "min_m3": [0, 3e4, 3e4]}
    plant = release([0] * 3, lake, {"max_mw": [100, 5, 100]}, river_m=[0, 4, 1], rules=[reserve(up=10)])
    assert solved(plant, window="1h").profit > 0


@pytest.mark.parametrize("formulation", ["exact", "fixed", "piecewise"])
def test_with_a_moving_head_a_pump_may_still_offer_all_that_it_takes(formulation):
    plant = pumped([-10], {"level_m": {"points": [[0, 50], [1e6, 110]]}} | FULL, rules=[reserve(["pump"], up=10)])
    plant = plant.replace({"turbine.max_mw": 0})
    assert column(solved(plant, formulation=formulation, gap=1e-6), "afrr.up_mw") == approx([10], 1e-5)


class Cap(hm.Rule, abstract=True):
    """A user's own: a ceiling, a rise of at most 3 MW that is written by hand, and a budget."""

    in_decorators: bool

    def build(self, block, site):
        power_mw = site.block("turbine").power_mw

        def rise(block, t):
            return block.spare_mw[t] == 3 - power_mw[t] + (power_mw[t - 1] if t else 0)

        if self.in_decorators:
            block.spare_mw = site.variable()
            block.Constraint(site.steps)(rise)
        else:
            block.spare_mw = pyo.Var(site.steps, bounds=(0, None))
            block.rise = pyo.Constraint(site.steps, rule=rise)

        @block.Constraint()
        def budget(block):
            return sum(power_mw[t] for t in site.steps) <= 2

    def audit(self, check):
        power_mw = check.of("turbine")["power_mw"]
        check.equal("spare_mw", check["spare_mw"], 3 - np.diff(power_mw, prepend=0))
        check.at_least("spare_mw", check["spare_mw"], 0)
        check.at_most("the energy", power_mw.sum(), 2)


@pytest.mark.parametrize("in_decorators", [True, False])
def test_a_users_rule_holds_too_but_not_its_budget(in_decorators):
    plant = store(Cap("own", in_decorators=in_decorators), reserve(up=10), price=[50, 0, 0])
    assert offered(plant) == [1, 5, 3]


def test_a_users_rule_may_leave_calls_out():
    class Planned(Cap, abstract=True):
        holds_when_called = False

    assert offered(store(Planned("own", in_decorators=True), reserve(up=10), price=[50, 0])) == [8, 10]


def test_a_list_of_constraints_is_refused_by_name():
    class Listed(hm.Rule, abstract=True):
        def build(self, block, site):
            block.limits = pyo.ConstraintList()

    assert "own: a call of reserve must keep its limits too" in refusal(store(Listed("own"), reserve(up=1)))


def beside_a_rule(build, audit=lambda check: None):
    """An idle unit of 10 MW for four steps."""
    methods = {"build": lambda _, block, site: build(block, site), "audit": lambda _, check: audit(check)}
    plant = hm.Plant(hm.Time(steps=4)).add(hm.Thermal("gas", max_mw=10, cost_per_mwh=50), hm.Market("spot", price=0))
    own = type(hm.Rule)("Own", (hm.Rule,), methods | {"__module__": __name__}, abstract=True)("own")
    return plant.add(own, reserve(["gas"], up=10)).power("gas -> spot")


def test_a_users_rule_holds_with_two_indexes():
    def build(block, site):
        @block.Constraint(["gas"], site.steps)
        def cap(_, name, t):
            return site.block(name).power_mw[t] <= 3

    assert offered(beside_a_rule(build)) == [3, 3, 3, 3]


def test_a_users_ramp_holds_in_the_later_of_its_steps():
    def build(block, site):
        power_mw = site.block("gas").power_mw
        site.constrain("ramp", lambda t: power_mw[t + 1] - power_mw[t] <= 3, range(3))

    assert offered(beside_a_rule(build)) == [10, 3, 3, 3]


def test_a_users_budget_for_each_day_is_no_limit_in_one_step():
    def build(block, site):
        power_mw = site.block("gas").power_mw
        site.constrain("budget", lambda day: power_mw[2 * day] + power_mw[2 * day + 1] <= 5, range(2))

    assert offered(beside_a_rule(build)) == [10, 10, 10, 10]


def test_a_users_running_total_is_audited_one_call_at_a_time():
    def build(block, site):
        block.used = site.variable(high=4)
        power_mw = site.block("gas").power_mw
        site.constrain("total", lambda t: block.used[t] == site.earlier(block.used, t, 0) + power_mw[t])

    def audit(check):
        check.equal("used", check["used"], np.cumsum(check.of("gas")["power_mw"]))

    assert offered(beside_a_rule(build, audit)) == [4, 4, 4, 4]


def test_constraints_that_a_loop_adds_one_by_one_are_refused_by_name():
    def build(block, site):
        block.add_component("first", pyo.Constraint(expr=site.block("gas").power_mw[0] <= 3))

    assert "own: a call of reserve must keep its first too" in refusal(beside_a_rule(build))


class Canal(hm.Component, abstract=True):
    takes = gives = ("water",)

    def build(self, block, site):
        block.lost_m3s = site.variable(high=1)
        site.constrain("balance", lambda t: site.water_in(t) - block.lost_m3s[t] == site.water_out(t))

    def audit(self, check):
        check.within("lost_m3s", check["lost_m3s"], 0, 1)
        check.equal("the water leaving", check.water_out, check.water_in - check["lost_m3s"])


def test_so_does_a_users_waterway():
    plant = behind_a_tunnel([-1], tunnel={"loss_m_per_m3s2": 0}, rules=[reserve(up=10)]).remove("tail -> sea")
    assert offered(plant.add(Canal("canal")).water("tail -> canal").water("canal -> sea", max_m3s=2)) == [G * 300]


@pytest.mark.parametrize(
    ("plant", "limit", "words"),
    [
        (behind_buses(0, reserve(["gas"], up=10)), {"a -> b.max_mw": 2}, "a -> b's flow_mw is 10"),
        (release([0], FULL, rules=[reserve(up=10)]), {"turbine -> river.max_m3s": 2}, "river's flow_m3s is 113"),
        (
            store(hm.Ramp("slow", component="turbine", up_mw_per_hour=10), reserve(up=10), price=[-1, -1]),
            {"slow.up_mw_per_hour": 2},
            "slow's change of turbine.power is 10 at step 1",
        ),
    ],
)
def test_the_audit_finds_an_offer_beyond_a_limit(plant, limit, words):
    (failure,) = plant.replace(limit).audit(plant.solve().schedule).failures
    assert "under a full up call" in failure
    assert words in failure


def test_the_audit_finds_a_call_with_too_little_water_or_a_bus_out_of_balance():
    plant = release([0], FULL, rules=[reserve(up=10)])
    dry = {"afrr.lake -> turbine.up_flow_m3s": 1, "afrr.turbine -> river.up_flow_m3s": 1}
    assert "turbine's change of flow_m3s is 1 " in plant.audit(plant.solve().schedule.assign(**dry)).failures[0]
    plant = behind_buses(0, reserve(["gas"], up=10))
    assert (
        "a's power leaving is 2"
        in plant.audit(plant.solve().schedule.assign(**{"afrr.a -> b.up_flow_mw": 2})).failures[0]
    )


def called_both_ways(price=0, **fields):
    cell = {"max_mw": 5, "max_mwh": 20, "initial_mwh": 10, "charge_efficiency": 0.8, "discharge_efficiency": 0.8}
    calls = {"up_called": 0.5, "down_called": 0.5, "up_price_per_mwh": 50, "down_price_per_mwh": 0}
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Battery("cell", **cell | fields), hm.Market("spot", price=price))
    return plant.add(reserve(["cell"], duration="15min", up=0, symmetric=True, **calls)).power("spot -> cell -> spot")


def test_a_battery_that_is_called_both_ways_wears_and_loses_both_ways():
    """2.5 MWh leave, which takes 3.125 from the store, and 2.5 come back, which puts in 2."""
    result = solved(called_both_ways(wear_cost_per_mwh=10, max_cycles_per_day=1))
    assert result.profit == approx(2.5 * (50 - 10))
    assert result.schedule.loc[0, ["cell.energy_mwh", "cell.cycles"]].tolist() == approx([8.875, 3.125 / 20])


def test_its_cycles_limit_such_an_offer():
    """1.25 MWh may leave the store, which gives 2 MW for half the hour. Planning to charge makes no room for more."""
    assert offered(called_both_ways(max_cycles_per_day=1.25 / 20)) == [2]


def test_such_calls_are_no_way_to_burn_power():
    """It has 1 MWh of room, of which a call down needs 0.4. The 1 MWh that is cycled loses 0.45, and no more is."""
    plant = called_both_ways(-100, initial_mwh=19, max_mwh=20).replace({"afrr.up_mw": 2})
    result = solved(plant)
    assert column(result, "cell.cycled_mw") == approx([1])
    assert column(result, "cell.charge_mw") == approx([(1 - 0.4 + 0.45) / 0.8])


def with_water(plant, random):
    """A cascade on the plant's first bus, with limits on every way that its water takes."""
    steps, limits = plant.time.steps, random.uniform(0, 1, 6)
    lakes = {"lake": (4e5, 120), "pond": (3e4, 50)}
    for name, (most_m3, level_m) in lakes.items():
        plant.add(hm.Reservoir(name, max_m3=most_m3, initial_m3=most_m3 / 2, level_m=level_m, inflow_m3s=2))
    plant.add(hm.River("sea", level_m=random.uniform(0, 4, steps)), hm.Tailrace("tail", level_m=5))
    plant.add(*(hm.Turbine(name, max_mw=6, efficiency=0.9) for name in ("high", "low")))
    plant.add(hm.Ramp("reach", component="tail", up_m3s_per_hour=2 + 20 * limits[0], down_m3s_per_hour=9))
    plant.power("high -> bus 0", "low -> bus 0").water("lake -> high", "pond -> low -> tail", "lake -> sea")
    plant.water("high -> pond", max_m3s=12 * limits[1], delay=str(random.choice(["0h", "1h"])))
    plant.water("pond -> tail", max_m3s=2 + 3 * limits[2]).water("pond -> sea")
    return plant.water("tail -> sea", min_m3s=2 * limits[3], max_m3s=3 + 15 * limits[4])


@pytest.mark.parametrize("seed", range(16))
def test_an_offer_can_be_called_in_full_in_any_one_step(seed):
    """By another route: the plant with no reserve market runs as scheduled up to that step, and then delivers."""
    random = np.random.default_rng(seed)
    plant = with_water(random_plant(seed), random)
    plant = plant.replace({f"{name}.cyclic": False for name in ("upper 0", "upper 1") if name in plant})
    plant.add(hm.OutputBand("band", component="spot", max_mw=random.uniform(5, 14)))
    machines, step = ["pump 0", "turbine 0", "high", "low"], plant.time.step
    result = solved(plant.copy().add(reserve(machines, duration=step, up=60, down=60)), gap=1e-3)
    schedule = result.schedule
    assert schedule[["afrr.up_mw", "afrr.down_mw"]].to_numpy().max() > 0.1

    others = [name for name, part in plant.components.items() if part.has_power and name not in (*machines, "spot")]
    for now in random.permutation(plant.time.steps)[:2].tolist():
        for side, sign in (("up", 1), ("down", -1)):
            held = {name: schedule[f"{name}.power_mw"].to_numpy()[: now + 1].copy() for name in (*others, "spot")}
            held["spot"][now] += sign * schedule[f"afrr.{side}_mw"].iloc[now]
            held |= {name: schedule[f"{name}.power_mw"].to_numpy()[:now] for name in machines}
            flows = {name: schedule[f"{name}.flow_m3s"].to_numpy()[:now] for name in ("pond -> tail", "pond -> sea")}
            case = plant.case().window(0, now + 1)
            assert solve_case(case.with_parts(Held("held", powers=held, flows=flows))).audit.passed


class Held(hm.Rule, abstract=True):
    vectorised = True
    powers: dict
    flows: dict

    def build(self, block, site):
        for number, (name, values) in enumerate((self.powers | self.flows).items()):
            variable = site.block(name).power_mw if name in self.powers else site.block(name).flow
            for sign in (1, -1):
                site.constrain(
                    f"held_{number}_{sign}",
                    lambda t, x=variable, to=values, sign=sign: sign * (x[t] - to[t]) <= 1e-6,
                    range(len(values)),
                )

    def audit(self, check):
        """It only poses the question."""
