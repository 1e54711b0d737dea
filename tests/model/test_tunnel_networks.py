"""Random networks of tunnels, with loops, gates, creeks and pumps. The checks share no code with the model."""

import numpy as np
import pytest
from pytest import approx
from water_plants import G

import hydromod as hm
from hydromod.components.water.flow_ranges import flow_ranges

STEPS = 3


def random_network(seed):
    """Its first tunnels make a tree that is always open, so that each creek has somewhere to go."""
    rng = np.random.default_rng(seed)
    plant = hm.Plant(hm.Time(steps=STEPS)).add(hm.River("sea"), hm.Market("spot", price=rng.uniform(-20, 100, STEPS)))
    plant.add(hm.Tailrace("tail", level_m={"polynomial": [0, rng.uniform(0, 0.05)]})).water("tail -> sea")
    nodes = [f"lake {number}" for number in range(rng.integers(1, 4))]
    for name in nodes:
        low_m = rng.uniform(95, 105)
        level_m = {"points": [[0, low_m], [4e6, low_m + 8]]} if rng.random() < 0.7 else low_m
        plant.add(hm.Reservoir(name, max_m3=4e6, initial_m3=2e6, level_m=level_m, final_value_per_m3=0.01))
    links = []
    for number in range(rng.integers(1, 5)):
        links.append((rng.choice(nodes), name := f"junction {number}", 1))
        plant.add(hm.Junction(name, inflow_m3s=rng.choice([0, 1]) * rng.uniform(0, 4, STEPS)))
        nodes.append(name)
        if number == 0 or rng.random() < 0.5:
            plant.add(hm.Turbine(unit := f"turbine {number}", max_mw=20, max_m3s=rng.uniform(5, 15), efficiency=0.9))
            plant.water(f"{name} -> {unit} -> tail").power(f"{unit} -> spot")
        if rng.random() < 0.3:
            plant.add(hm.Pump(unit := f"pump {number}", max_mw=10, max_m3s=8, efficiency=0.85))
            plant.water(f"sea -> {unit} -> {name}").power(f"spot -> {unit}")
    links += [
        (*rng.choice(nodes, 2, replace=False), rng.integers(0, 2, STEPS) | rng.integers(0, 2))
        for _ in range(rng.integers(0, 4))
    ]
    links += [(name, nodes[-1], 1) for name in nodes if not any(name in link[:2] for link in links)]
    for number, (one, other, is_open) in enumerate(links):
        before, after = (one, other) if rng.random() < 0.5 else (other, one)
        plant.add(hm.Tunnel(name := f"tunnel {number}", loss_m_per_m3s2=rng.uniform(0.005, 0.05), open=is_open))
        plant.water(f"{before} -> {name} -> {after}")
    return plant


@pytest.mark.parametrize("seed", range(30))
def test_water_is_conserved_and_no_energy_is_made(seed):
    plant = random_network(seed)
    result = plant.solve(time_limit=60)
    assert result.audit.failures == []

    def named(start):
        return [name for name in plant.components if name.startswith(start)]

    def total(start, column):
        return sum((result.columns[f"{name}.{column}"] for name in named(start)), np.zeros(STEPS))

    released = {name: -np.diff(result.columns[f"{name}.volume_m3"], prepend=2e6) / 3600 for name in named("lake")}
    sources = released | {name: plant[name].inflow_m3s for name in named("junction")}
    assert sum(sources.values()) + total("pump", "flow_m3s") == approx(result.columns["tail.flow_m3s"], abs=1e-5)

    # What the water gives up is the machines' hydraulic power, the friction, and its fall from the tailrace to the sea.
    given_mw = G * sum(flow_m3s * result.columns[f"{name}.level_m"] for name, flow_m3s in sources.items())
    friction_mw = G * sum(
        plant[it].loss_m_per_m3s2 * abs(result.columns[f"{it}.flow_m3s"]) ** 3 for it in named("tunnel")
    )
    leaving_mw = G * result.columns["tail.flow_m3s"] * result.columns["tail.level_m"]
    machines_mw = total("turbine", "power_mw") / 0.9 - total("pump", "power_mw") * 0.85
    assert machines_mw + friction_mw + leaving_mw == approx(given_mw, abs=1e-4)

    for name, (low, high) in flow_ranges(plant.case()).items():
        assert (
            low - 1e-4
            <= result.columns[f"{name}.flow_m3s"].min()
            <= result.columns[f"{name}.flow_m3s"].max()
            <= high + 1e-4
        )


@pytest.mark.parametrize("seed", range(8))
def test_pyomo_holds_the_same_model(seed):
    plant = random_network(seed)
    assert plant.solve(model=plant.to_pyomo()).gain == approx(plant.solve().gain, rel=1e-4, abs=1e-2)
