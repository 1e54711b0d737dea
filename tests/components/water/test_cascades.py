"""Random cascades, with every feature of real water, in every formulation."""

import numpy as np
import pytest
from pytest import approx
from water_plants import G, solved

import hydromod as hm
from hydromod.model.assemble import assemble
from hydromod.model.head.linear_laws import with_linear_laws
from hydromod.model.problem import compiled
from hydromod.solvers.compile.derivatives import Derivatives


def cascade(seed, steps=5, most_lakes=3, curves=False):
    rng = np.random.default_rng(seed)
    minutes, lakes = int(rng.choice([15, 60, 120])), int(rng.integers(1, most_lakes + 1))
    plant = hm.Plant(hm.Time(steps=steps, step=f"{minutes}min"))
    plant.add(
        hm.Market("spot", price=rng.uniform(-10, 100, steps)),
        hm.River(f"lake{lakes}", level_m=rng.uniform(0, 2, steps)),
    )
    for n in reversed(range(lakes)):
        most_m3, floor_m = rng.uniform(5e4, 5e5), 60.0 * (lakes - n)
        bent = {"points": [[0, floor_m], [most_m3 / 3, floor_m + 3], [most_m3, floor_m + 5]]}
        level_m = [floor_m, {"polynomial": [floor_m, 5 / most_m3]}, bent][rng.integers(3)]
        start = {"cyclic": True} if rng.random() < 0.2 else {"initial_m3": rng.uniform(0, most_m3)}
        lake = {"max_m3": most_m3, "level_m": level_m, "head_at": str(rng.choice(["start", "mid", "end"])), **start}
        value = {"up_to": [[most_m3 / 2, 0.01], [most_m3, 0.002]]}
        turbine = {"efficiency": 0.9, "friction_m_per_m3s2": rng.choice([0, 0.005]), "min_m3s": rng.choice([0, 4])}
        if curves:
            turbine |= {"efficiency": {"points": [[0, 0.4], [9, 0.9], [15, 0.85]]}, "count": int(rng.integers(1, 3))}
        plant.add(
            hm.Reservoir(f"lake{n}", inflow_m3s=rng.uniform(1, 20, steps), final_value_per_m3=value, **lake),
            hm.Turbine(f"turbine{n}", max_mw=rng.uniform(5, 9), max_m3s=15, **turbine),
        )
        plant.power(f"turbine{n} -> spot").water(f"lake{n} -> turbine{n}")
        for source, least_m3s in ((f"turbine{n}", 0), (f"lake{n}", 0.5)):
            delay = int(rng.choice([0, 20, 60, 150, 900]))
            under_way = {"delay": f"{delay}min", "in_transit_m3s": rng.uniform(0, 5)} if delay else {}
            plant.water(f"{source} -> lake{n + 1}", min_m3s=least_m3s, **under_way)
    if rng.random() < 0.5:
        plant.add(hm.Pump("pump", max_mw=6, efficiency=0.85, tailwater_rise_m_per_m3s=0.02))
        plant.power("spot -> pump").water(f"lake{lakes} -> pump -> lake{lakes - 1}")
    return plant.add(hm.SoftFlow("fish", edges=["lake0 -> lake1"], min_m3s=2, cost_per_m3=0.01))


def assert_water_is_conserved(result):
    """What the lakes and the waterways hold changes by what enters the cascade, less what leaves it."""
    case, columns, seconds = result.case, result.columns, 3600 * result.case.time.hours
    under_way_m3 = result.summary().get("in_transit_m3", {})
    gained_m3 = entered_m3 = 0
    for name, part in case.parts.items():
        if part.kind == "reservoir":
            gained_m3 += 0 if part.cyclic else columns[f"{name}.volume_m3"][-1] - part.initial_m3
            entered_m3 += seconds * part.inflow_m3s.sum()
        elif part.section == "water":
            flow_m3 = seconds * columns[f"{name}.flow_m3s"].sum()
            on_edge_m3 = under_way_m3.get(name, 0) - part.in_transit_m3s * part.delay.total_seconds()
            gained_m3 += on_edge_m3
            entered_m3 += flow_m3 * (case.parts[part.source].kind == "river")
            entered_m3 -= (flow_m3 - on_edge_m3) * (case.parts[part.target].kind == "river")
    assert gained_m3 == approx(entered_m3, abs=0.1)


@pytest.mark.parametrize("formulation", ["fixed", "exact"])
@pytest.mark.parametrize("seed", range(15))
def test_water_is_conserved(seed, formulation):
    assert_water_is_conserved(solved(cascade(seed), formulation=formulation, gap=1e-4))


@pytest.mark.parametrize("seed", range(8))
def test_the_piecewise_power_is_near_the_true_one(seed):
    result = solved(cascade(seed, steps=3, most_lakes=2, curves=seed % 2), formulation="piecewise", gap=1e-2)
    assert_water_is_conserved(result)
    turbine, its = result.case.parts["turbine0"], result.schedule.filter(regex=r"^turbine0\.").to_numpy().T
    power_mw, units, flow_m3s, head_m = its
    efficiency = turbine.efficiency.at(flow_m3s / np.maximum(units, 1)) if seed % 2 else 0.9
    true_mw = G * efficiency * flow_m3s * (head_m - turbine.friction_m_per_m3s2 * flow_m3s**2)
    assert power_mw == approx(true_mw, abs=0.015 * turbine.count * turbine.max_mw[0])


@pytest.mark.parametrize("formulation", ["fixed", "piecewise", "exact"])
@pytest.mark.parametrize("seed", range(4))
def test_arrays_and_pyomo_build_the_same_rows(seed, formulation):
    case = with_linear_laws(cascade(seed, steps=3, curves=True).case(), formulation)

    def rows_at_a_point(in_pyomo):
        assembly = assemble(case, in_pyomo)
        program, owners = compiled(assembly).program, assembly.owners()

        def key(group):
            return owners[id(group.block)][0].name, group.name

        x = np.zeros(len(program.gain))
        for group in program.column_groups:
            steps = np.zeros(1) if group.index is None else np.array(group.index)
            x[group.columns] = 1 + sum(map(ord, str(key(group)))) % 7 + steps / 2
        derivatives = Derivatives(program)
        body = derivatives.matrix @ x
        if not program.is_linear:
            body[derivatives.rows] += derivatives.terms(x)
        slack = np.minimum(body - program.row_lower, program.row_upper - body)
        return {key(group): slack[group.rows] for group in program.row_groups} | {
            "gain": program.gain @ x + program.offset
        }

    on_arrays, in_pyomo = rows_at_a_point(False), rows_at_a_point(True)
    assert on_arrays.keys() == in_pyomo.keys()
    for key, slack in on_arrays.items():
        assert in_pyomo[key] == approx(slack, abs=1e-8), key
