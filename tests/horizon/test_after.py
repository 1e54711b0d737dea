"""A plant goes on from its past, with every kind of state."""

import numpy as np
import pandas as pd
import pytest
from plants import shifting
from pytest import approx

import hydromod as hm

STEPS = 12


class Cistern(hm.Component):
    takes = ("power",)

    initial_mwh: float
    max_mwh: float = 6.0

    def build(self, block, site):
        heat = block.heat_mwh = site.variable()
        site.constrain("max_mwh", lambda t: heat[t] <= self.max_mwh)
        change = lambda t: site.hours * (block.power_mw[t] - 0.4)  # noqa: E731
        site.constrain("balance", lambda t: heat[t] == site.earlier(heat, t, self.initial_mwh) + change(t))

    def audit(self, check):
        change_mwh = check["heat_mwh"] - check.earlier(check["heat_mwh"], self.initial_mwh)
        check.equal("the change", change_mwh, check.hours * (check["power_mw"] - 0.4))
        check.within("heat_mwh", check["heat_mwh"], 0, self.max_mwh)


def stateful_plant(seed, may_be_cyclic=True):
    """Two lakes with a delay between them, a committed and ramped unit, a battery with cycles, and a user's tank."""
    rng = np.random.default_rng(seed)

    def maybe(share=0.6, **fields):
        return fields if rng.random() < share else {}

    def start(field, most):
        return {"cyclic": True} if may_be_cyclic and rng.random() < 0.25 else {field: rng.uniform(0.2, 1) * most}

    step = str(rng.choice(["30min", "1h", "3h"]))
    plant = hm.Plant(hm.Time(steps=STEPS, step=step, start="2025-03-29 18:00", zone="Europe/Madrid"))
    committed = maybe(min_mw=2, start_cost=40, count=2, min_up="3h", min_down="2h", initially_on=int(rng.integers(3)))
    cycles = maybe(max_cycles_per_day=0.8) | maybe(loss_per_hour=0.01)
    plant.add(
        hm.Reservoir("top", max_m3=2e5, level_m=200, inflow_m3s=rng.uniform(1, 4, STEPS), **start("initial_m3", 2e5)),
        hm.Reservoir("low", max_m3=1e5, level_m=100, initial_m3=rng.uniform(0, 1e5), **maybe(final_value_per_m3=0.01)),
        hm.Turbine("upper unit", max_mw=5, efficiency=0.9, **committed),
        hm.Turbine("lower unit", max_mw=6, efficiency=0.85),
        hm.River("sea"),
        hm.Battery(
            "cell",
            max_mw=2,
            max_mwh=5,
            charge_efficiency=0.9,
            discharge_efficiency=0.9,
            **start("initial_mwh", 5),
            **cycles,
        ),
        Cistern("tank", initial_mwh=rng.uniform(0, 6)),
        hm.Market("spot", price=rng.uniform(-10, 100, STEPS)),
    )
    plant.water("top -> upper unit", "low -> lower unit -> sea", "low -> sea", "top -> sea")
    plant.water("upper unit -> low", **maybe(0.8, delay=str(rng.choice(["45min", "2h", "7h"])), in_transit_m3s=1.5))
    plant.power("upper unit -> spot", "lower unit -> spot", "spot -> cell -> spot", "spot -> tank")
    if maybe(on=True):
        plant.add(hm.Ramp("ramp", component="lower unit", up_mw_per_hour=1.5, down_mw_per_hour=2))
    if maybe(0.4, on=True):
        prices = {f"{side}_price_per_mw_hour": rng.uniform(0, 30, STEPS) for side in ("up", "down")}
        plant.add(hm.ReserveMarket("fcr", machines=["cell"], duration="1h", **prices))
    return plant, int(rng.integers(1, STEPS))


@pytest.mark.parametrize("seed", range(25))
def test_the_rest_of_an_optimum_is_the_optimum_of_the_plant_after_its_first_part(seed, tmp_path):
    plant, first = stateful_plant(seed)
    schedule = plant.solve(gap=1e-9).schedule
    rest = hm.load(plant.after(schedule.iloc[:first]).save(tmp_path / "rest.yaml"))
    audit = rest.audit(schedule.iloc[first:])
    assert audit.failures == []
    assert rest.solve(gap=1e-9).objective == approx(audit.objective, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_no_cut_lies_below_the_true_value(seed):
    plant, _ = stateful_plant(seed, may_be_cyclic=False)
    cuts, rng = hm.end_value_cuts(plant, points=7).cuts, np.random.default_rng(seed)
    for _ in range(3):
        m3, mwh = rng.uniform(0, [2e5, 1e5]), rng.uniform(0, [5, 6])
        levels = {"top": m3[0], "low": m3[1], "cell": mwh[0], "tank": mwh[1]}
        fields = {f"{name}.initial_{'m3' if name in ('top', 'low') else 'mwh'}": it for name, it in levels.items()}
        true = plant.replace(fields).solve().objective
        for cut in cuts:
            slopes = cut["per_m3"] | cut["per_mwh"]
            assert slopes.keys() == levels.keys()
            assert cut["constant"] + sum(slopes[name] * it for name, it in levels.items()) >= true - 1e-4


def test_a_table_needs_only_the_columns_that_hold_a_state():
    past = pd.DataFrame({"upper.energy_mwh": [5.0], "operator": ["on leave"]})
    assert shifting().after(past).solve().profit == approx(5 * 0.9 * 100)


def stamped(*stamps, zone="Europe/Madrid"):
    return pd.DataFrame({"upper.energy_mwh": 1.0}, pd.DatetimeIndex(stamps, tz=zone))


def clocked():
    return shifting(wind=[0] * 3, price=[1, 2, 3]).replace({"time.start": "2025-03-01", "time.zone": "Europe/Madrid"})


@pytest.mark.parametrize(
    "past",
    [
        stamped("2025-03-01"),
        stamped("2025-03-01", zone=None),
        stamped("2025-02-28 23:00", zone="UTC"),
        stamped("2025-03-01").rename(index=str).reset_index(),
    ],
)
def test_stamps_may_be_in_any_zone_or_the_plants_own(past):
    assert clocked().after(past).time.label(0) == "2025-03-01 01:00"


@pytest.mark.parametrize(
    ("past", "message"),
    [
        (pd.DataFrame({"upper.level": [1]}), "no column 'upper.energy_mwh', which upper needs"),
        (pd.DataFrame({"upper.energy_mwh": [1, None]}), "upper.energy_mwh is no number at 1"),
        (pd.DataFrame({"upper.energy_mwh": [1, 1, 1]}), "has 3 rows, and should have from 1 to 2"),
        (pd.DataFrame({"upper.energy_mwh": [21]}), "is 21 in its last row, and should be from 0 to 20"),
        (pd.DataFrame({"upper.energy_mwh": [-4]}), "upper.energy_mwh is -4"),
        (pd.DataFrame({"upper.energy_mwh": [1]}, [1]), "row 1 of the past is for 1"),
        (stamped("2025-03-01 00:00", "2025-03-01 02:00"), "row 2 of the past .* should be for 2025-03-01 01:00"),
        (stamped("2025-03-01 01:00", "2025-03-01 00:00").reset_index(), "row 1 of the past"),
        (stamped("2025-03-01 00:00", "2025-03-01 00:15").rename(index=str), "row 2 of the past"),
        (pd.DataFrame({"Zeit": ["01.03.2025 00:00"], "upper.energy_mwh": [1]}), "cannot read the time"),
        ({"upper.energy_mwh": [1]}, "should be a DataFrame"),
    ],
)
def test_a_past_that_does_not_fit_is_refused(past, message):
    with pytest.raises(hm.InputError, match=message):
        clocked().after(past)
