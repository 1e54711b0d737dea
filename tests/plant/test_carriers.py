"""Edges of a carrier that users' components name. The parts are the manual's electrolyser and tank."""

import pickle
from importlib import import_module
from pathlib import Path

import jsonschema
import networkx as nx
import numpy as np
import pytest
import yaml
from pytest import approx
from scipy.optimize import linprog

import hydromod as hm


@pytest.fixture
def hydrogen(own_files):
    own_files("extending.md", "hydrogen.py", "hydrogen.yaml")
    return import_module("hydrogen")


def by_hand(arrives=1.0):
    """The profit of hydrogen.yaml, as an LP in the kg/h that are made."""
    made, needed = arrives * np.tril(np.ones((4, 4))), 15.0 * np.arange(1, 5)
    cost = np.array([20, 90, 30, 100]) / 18
    return 360 - linprog(cost, np.vstack([made, -made]), np.append(30 + needed, -needed), bounds=(0, 33)).fun


def test_it_runs_from_the_command_line(own_files, cli):
    own_files("extending.md", "hydrogen.py", "hydrogen.yaml")
    refused = cli("solve", "hydrogen.yaml")
    assert (refused.code, "--import FILE.py" in refused.err, "unknown key" in refused.err) == (2, True, False)
    run = cli("solve", "hydrogen.yaml", "--import", "hydrogen.py", "--out", "out", "--json")
    assert (run.code, run.json["objective"]) == (0, approx(by_hand()))
    page = Path("out/report.html").read_text("utf-8")
    assert "Dotted green ones carry hydrogen" in page
    assert "Flow of hydrogen" in page
    assert hm.load_result("out").audit.passed
    assert cli("check", "hydrogen.yaml", "--import", "hydrogen.py", "--json").json["edges"]["hydrogen"] == [
        "cell -> tank"
    ]
    schema = cli("schema", "--import", "hydrogen.py", "--json").json
    jsonschema.validate(yaml.safe_load(Path("hydrogen.yaml").read_text()), schema)


def test_an_edge_may_lose_some(hydrogen):
    result = hm.load("hydrogen.yaml", {"cell -> tank.efficiency": 0.8}).solve()
    assert (result.objective, result.audit.passed) == (approx(by_hand(0.8)), True)


def test_files_graphs_and_pickles_hold_it(hydrogen):
    plant = hm.load("hydrogen.yaml")
    graph = plant.to_networkx()
    assert graph.edges["cell", "tank"] == {"carries": "hydrogen", "max_flow": 33}
    nx.write_graphml(graph, "plant.graphml")
    del graph.edges["cell", "tank"]["carries"]
    copies = [hm.Plant.from_networkx(it) for it in (graph, nx.read_graphml("plant.graphml"))]
    assert [*copies, hm.load(plant.save("copy.yaml")), pickle.loads(pickle.dumps(plant))] == [plant] * 4
    flows = plant.solve().to_networkx()
    assert flows.edges["cell", "tank"]["total"] == approx(60)
    assert hm.Plant.from_networkx(flows).solve().objective == approx(by_hand())


def test_windows_scenarios_and_sizes(hydrogen):
    plant = hm.load("hydrogen.yaml")
    assert plant.solve(window="1h").objective == approx(by_hand())
    dearer = plant.replace({"tank.price_per_kg": {"scenarios": [6, 8]}})
    assert dearer.solve().objective == approx(by_hand() + 60)
    sized = plant.replace({"tank.max_kg": {"size": {"max": 30, "cost_per_year": 1}}, "tank.initial_kg": 10}).solve()
    assert sized.columns["tank.mass_kg"][-1] == approx(10)


@pytest.mark.parametrize("operate", ["replan", "replan:6,24"])
def test_a_backtest_keeps_the_tank_from_running_dry(hydrogen, operate):
    plant = hm.load("backtest", {"time.steps": 72})
    plant.add(hydrogen.Electrolyser("cell", max_mw=2))
    plant.add(hydrogen.Tank("tank", max_kg=200, initial_kg=100, demand_kg_per_hour=10, price_per_kg=6))
    run = hm.backtest(plant.power("spot -> cell").connect("hydrogen", "cell -> tank"), bid="plan", operate=operate)
    assert run.audit.passed
    assert 18 * run.schedule["cell.power_mw"].sum() == approx(720 - 100 + run.schedule["tank.mass_kg"].iloc[-1])
    paid = np.average(run.schedule["spot.price"], weights=run.schedule["cell.power_mw"])
    assert paid < run.schedule["spot.price"].mean()  # which running level would pay


def test_the_baseline_runs_the_electrolyser_level_and_leaves_the_tank_alone(hydrogen):
    plant = hm.load("hydrogen.yaml")
    run = hm.backtest(plant)
    assert run.wind_alone_profit == approx(360 - 15 * (20 + 90 + 30 + 100) / 18)
    assert run.profit == approx(by_hand())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace("hydrogen:", "hydrogn:"), "line 8: hydrogn: unknown key. Did you mean 'hydrogen'"),
        (lambda text: text.replace("hydrogen:", "h2:"), "h2: unknown key. Choose from: power, water, hydrogen"),
        (lambda text: text.replace("max_flow", "max_mw"), "line 9: hydrogen.cell -> tank.max_mw: unknown field"),
        (lambda text: text.replace("to: tank", "to: spot"), "no hydrogen can enter spot"),
        (lambda text: text.partition("hydrogen:")[0], "tank: has no hydrogen edge"),
        (lambda text: text + "  - spot -> cell\n", "already carries power"),
    ],
)
def test_a_wrong_edge_is_refused_by_its_line(hydrogen, change, cause, caplog):
    Path("hydrogen.yaml").write_text(change(Path("hydrogen.yaml").read_text()))
    with pytest.raises(hm.InputError, match=cause):
        hm.load("hydrogen.yaml")
    assert caplog.text == ""


def test_a_misspelt_carrier_is_not_read_as_no_flow(hydrogen):
    class Leaky(hydrogen.Tank):
        def build(self, block, site):
            site.constrain("nothing", lambda t: site.flow_in("hydrogn", t) == 0)

    with pytest.raises(hm.InputError, match=r"Leaky\.takes is \('hydrogen',\), and does not hold 'hydrogn'"):
        hm.load("hydrogen.yaml").replace({"tank.type": Leaky}).solve()


def test_it_cannot_hold_reserve(hydrogen):
    plant = hm.load("hydrogen.yaml").add(
        hm.ReserveMarket("fcr", machines=["cell"], duration="1h", up_price_per_mw_hour=9)
    )
    with pytest.raises(hm.InputError, match="cell has hydrogen edges"):
        plant.solve()


def test_an_infeasible_plant_names_the_edge(hydrogen):
    with pytest.raises(hm.InfeasibleError, match="cell -> tank cannot meet max_flow 10"):
        hm.load("hydrogen.yaml", {"cell -> tank.max_flow": 10}).solve()


def test_the_daily_job_takes_it_on_a_plant_that_is_shorter_than_its_plans(hydrogen):
    """The tank lasts until midnight, and the six cheap hours after that make the next day's 108 kg."""
    wind = {"forecast": [0] * 16, "actual": [0] * 16}
    spot = {"price": ([10] * 2 + [90] * 6) * 2, "imbalance_penalty_per_mwh": 500}
    plant = hm.Plant(hm.Time(start="2025-03-03 00:00", zone="UTC", steps=16, step="3h"))
    plant.add(hm.Market("spot", **spot), hydrogen.Electrolyser("cell", max_mw=1))
    plant.add(hydrogen.Tank("tank", max_kg=200, initial_kg=0, demand_kg_per_hour=4.5, price_per_kg=6))
    plant.add(hm.Wind("farm", available_mw=wind, capacity_mw=5)).power("farm -> spot -> cell")
    made = hm.orders(plant.connect("hydrogen", "cell -> tank"), {"tank": 54}, 0, day="2025-03-04")
    assert list(made.table["spot.bid_mw"]) == approx([-1, -1, 0, 0, 0, 0, 0, 0])
