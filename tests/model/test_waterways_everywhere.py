"""The parts of a waterway together with formulations, windows, scenarios, sizes, studies, reserves and pages."""

from functools import cache

import numpy as np
import pytest
from browser import ODD_NAME, check_page
from pytest import approx
from water_plants import G, behind_a_tunnel, column, refusal, solved

import hydromod as hm
from hydromod.model.audit import audit_schedule


def short(steps=6, **changes):
    price = [33, 40, 92, 118, 48, -5, 83, 66][:steps]
    return hm.load("waterways", {"time.steps": steps, "spot.price": price, "francis.available": 2, **changes})


@cache
def exact():
    return solved(short(), gap=1e-4)


def test_a_change_to_any_column_is_caught():
    result = exact()
    for name in (it for it in result.columns if it.endswith(("_m3", "_m3s", "_m", "power_mw"))):
        values = result.columns[name].copy()
        values[2] += 10 if name.endswith("_m3") else 0.01
        assert not audit_schedule(result.case, {**result.columns, name: values}).passed, name


@pytest.mark.parametrize(("formulation", "within"), [("fixed", 0.1), ("piecewise", 0.02)])
def test_a_linear_formulation_is_linear_and_near(formulation, within):
    result = solved(short(), formulation=formulation, gap=1e-3)
    assert result.problem_class == "MILP"
    assert result.audited_objective - result.audit.baseline == approx(exact().gain, rel=within)


@pytest.mark.parametrize(("formulation", "head_m"), [("fixed", 94), ("piecewise", 100 - 0.05 * 25 - 0.5)])
def test_fixed_holds_the_losses_of_full_load_and_piecewise_follows_them(formulation, head_m):
    plant = behind_a_tunnel([1], {"initial_m3": 18000}, tail={"level_m": {"polynomial": [0, 0.1]}})
    result = solved(plant, formulation=formulation)
    assert (result.objective, result.audited_objective) == (approx(G * 5 * head_m, rel=0.01), approx(G * 5 * 98.25))


def test_tunnels_in_a_loop_are_refused_by_the_linear_formulations_and_compare_goes_on():
    plant = behind_a_tunnel([50]).add(hm.Tunnel("twin", loss_m_per_m3s2=0.2)).water("lake -> twin -> fork")
    with pytest.raises(hm.InputError, match="twin: joins two lakes or closes a loop"):
        plant.solve(formulation="fixed")
    comparison = hm.compare(plant)
    assert (comparison.agrees, [run.solver for run in comparison.runs]) == (True, ["ipopt", "scip"])


def test_pyomo_gives_the_same_answer_and_exports(tmp_path):
    plant = short()
    result = solved(plant, model=plant.to_pyomo(), gap=1e-4)
    assert result.gain == approx(exact().gain, rel=1e-3)
    assert plant.export(tmp_path / "plant.nl").stat().st_size > 10_000


@pytest.mark.parametrize("end_values", [False, True])
def test_windows_carry_every_state(end_values):
    assert solved(short(), gap=1e-4, window="2h", end_values=end_values).gain == approx(exact().gain, rel=0.05)


def test_scenarios_may_differ_in_gates_creeks_and_outages():
    both = {"open": {"scenarios": [[1, 1], [0, 1]]}}
    units = {"count": 2, "max_m3s": 5, "available": {"scenarios": [[2, 1], [2, 2]]}}
    result = solved(
        behind_a_tunnel([1, 1], tunnel=both, turbine=units, junction={"inflow_m3s": {"scenarios": [[0, 5], [0, 0]]}})
    )
    assert result.objective == approx(G * (950 + 500 + 950) / 2)


def test_a_machine_behind_a_tunnel_is_sized():
    size = {"size": {"max": 50, "cost_per_year": 8760}}
    plant = behind_a_tunnel([50], {"inflow_m3s": 10}, turbine={"max_mw": size})
    assert solved(plant).sizes == {"turbine.max_mw": approx(G * 950)}


def test_a_huge_lake_changes_nothing():
    lake = {
        "max_m3": 3e11,
        "initial_m3": 2e11,
        "level_m": {"points": [[0, 80], [2e11, 100], [3e11, 104]]},
        "final_value_per_m3": 0.01,
    }
    plant = behind_a_tunnel([50, 20], lake, turbine={"min_m3s": 2}).water(
        "lake -> sea", overflow=[[103, 0], [104, 500]]
    )
    assert column(solved(plant), "turbine.flow_m3s") == approx([10, 0], abs=1e-4)


def windy(days):
    """A linear plant with every new kind of state, and a farm whose wind is uncertain."""
    rng, steps = np.random.default_rng(0), 24 * days
    wind_mw = rng.uniform(0, 10, steps)
    gate = {"loss_m_per_m3s2": 0, "open": 1.0 * (np.arange(steps) % 24 != 7)}
    rules = [
        hm.Ramp("gentle", component="tail", up_m3s_per_hour=4),
        hm.EndValue("end", cuts=[{"per_m3": {"lake": 0.012}}]),
    ]
    plant = behind_a_tunnel(
        rng.uniform(20, 80, steps), {"inflow_m3s": 3}, gate, {"forbidden_mw": [[3, 5]]}, rules=rules
    )
    plant.add(hm.Wind("farm", available_mw={"forecast": wind_mw, "actual": 0.9 * wind_mw}, sd_mw=1, capacity_mw=12))
    return plant.power("farm -> spot", cost_per_mwh=1).replace(
        {"time.start": "2025-03-01", "spot.surplus_factor": 0.8, "spot.deficit_factor": 1.2}
    )


def test_a_backtest_keeps_every_limit():
    plant = windy(2).replace({"pipe.loss_m_per_m3s2": 0.01, "turbine.forbidden_mw": None})
    for each in (windy(2), plant):
        run = hm.backtest(each)
        assert (each.audit(run.schedule).failures, run.schedule["tail.flow_m3s"].max() > 5) == ([], True)


def test_samples_and_sweeps_pass_their_audits():
    plant = windy(1).replace({"turbine.forbidden_mw": None})
    assert hm.montecarlo(plant, 4).tables["runs"]["audit_passed"].tolist() == [True] * 4
    table = hm.sweep(behind_a_tunnel([1]), {"pipe.loss_m_per_m3s2": [0, 0.1]}).tables["sweep"]
    assert table["objective"].tolist() == approx([G * 1000, G * 900])


def test_a_reserve_call_has_the_water_for_the_shared_loss():
    """At 10 m³/s one more gives G·(100 − 3·0.05·10²) MW, so 3,600 m³ back that much for an hour."""
    market = hm.ReserveMarket("reserve", machines=["turbine"], up_price_per_mw_hour=100, duration="1h")
    result = solved(behind_a_tunnel([1], {"initial_m3": 3600}, rules=[market]))
    assert column(result, "reserve.up_mw") == approx([G * 85], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"turbine.forbidden_mw": [[1, 2]]}, "forbidden_mw"), ({"pipe.max_m3s": 5}, "max_m3s or the closing of pipe")],
)
def test_a_reserve_market_refuses_what_it_cannot_hold(changes, words):
    market = hm.ReserveMarket("reserve", machines=["turbine"], up_price_per_mw_hour=100, duration="1h")
    assert words in refusal(lambda: behind_a_tunnel([1], rules=[market]).replace(changes))


def test_the_head_is_accounted_for():
    plant = behind_a_tunnel([50], turbine={"friction_m_per_m3s2": 0.02}, tail={"level_m": {"polynomial": [3, 0.1]}})
    losses = solved(plant).tables["head_losses"]
    assert dict(zip(losses["place"], losses["loss_m"], strict=True)) == approx(
        {"pipe": 5, "tail": 1, "its own pipes": 2}
    )
    assert losses["net_head_m"].tolist() == approx([89] * 3)


@pytest.mark.slow
def test_the_page_shows_charts_and_losses_also_when_reopened(tmp_path):
    path = short().save(tmp_path / "plant.json")
    path.write_text(path.read_text().replace("francis", ODD_NAME.replace('"', "'")))
    folder = solved(hm.load(path), gap=1e-4).save(tmp_path / "out")
    text = check_page(hm.load_result(folder).page().html())
    assert all(words in text for words in ("Where the head is lost", "Hill charts", "<b>A&B</b>", "weir"))
