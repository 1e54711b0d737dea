"""Seeded random plants, written again in PyPSA's terms."""

import numpy as np
import pytest
from plants import random_plant
from pytest import approx

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def in_pypsa(case):
    """Each store is a bus of stored energy, with links for its machines."""
    network, hours = pypsa.Network(), case.time.hours
    network.set_snapshots(range(case.time.steps))
    network.snapshot_weightings *= hours
    network.add("Bus", list(case.components))
    for name, line in case.edges.items():
        if line.section == "power":
            limit_mw = 1000 if line.max_mw is None else line.max_mw
            network.add(
                "Link", name, bus0=line.source, bus1=line.target, p_nom=1, p_max_pu=limit_mw, efficiency=line.efficiency
            )

    def source(name, bus, most_mw, cost=0.0, least_mw=0.0):
        network.add("Generator", name, bus=bus, p_nom=1, p_min_pu=least_mw, p_max_pu=most_mw, marginal_cost=cost)

    for name, part in case.components.items():
        upper = name.replace(part.kind, "upper")
        if part.kind in ("wind", "solar"):
            source(name, name, part.available_mw, part.cost_per_mwh)
        elif part.kind == "load":
            network.add("Load", name, bus=name, p_set=part.demand_mw)
            source(name, name, part.demand_mw, part.unserved_cost_per_mwh)
        elif part.kind == "market":
            source("buy", name, part.max_buy_mw, part.price + part.buy_fee_per_mwh)
            source("sell", name, 0, part.price, -part.max_sell_mw)
        elif part.kind == "pump":
            costs = {"efficiency": part.efficiency, "marginal_cost": part.cost_per_mwh}
            network.add("Link", name, bus0=name, bus1=upper, p_nom=1, p_max_pu=part.max_mw, **costs)
        elif part.kind == "turbine":
            limit_mw = part.max_mw / part.efficiency
            network.add("Link", name, bus0=upper, bus1=name, p_nom=1, p_max_pu=limit_mw, efficiency=part.efficiency)
        elif part.kind == "energy_reservoir":
            source(name, name, part.inflow_mw)
            kept = (1 - part.loss_per_hour) ** hours  # PyPSA spares the initial content its first loss
            at_the_end = np.arange(case.time.steps) == case.time.steps - 1
            fields = {"e_cyclic": part.cyclic, "e_initial": part.initial * kept, "standing_loss": part.loss_per_hour}
            value = -part.final_value_per_mwh / hours * at_the_end
            network.add("Store", name, bus=name, e_nom=1, e_max_pu=part.max_mwh, marginal_cost_storage=value, **fields)
    return network


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_the_same(seed):
    plant = random_plant(seed, integers=False).replace({"spot.bid_mw": None})
    plant.rules.clear()
    network = in_pypsa(plant.case())
    network.optimize(solver_name="highs", io_api="direct", include_objective_constant=False, log_to_console=False)
    assert plant.solve().objective == approx(-network.objective, abs=1e-5)
