"""The nonlinear routes: head-dependent cascades against SCIP alone, and a variable-head year against plain CasADi."""

import time

import casadi
import numpy as np
import pandas as pd
from harness import DATA, agree, finish, peak_memory_mb, race, target

import hydromod as hm
from hydromod.model.solve import solve_case
from hydromod.solvers.backends.scip import ScipModel
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.from_pyomo import compile_model
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Options

BEST_KNOWN = {"hydroenergy1": 209721.01, "hydroenergy2": 371811.85, "hydroenergy3": 744963.72}  # MINLPLib
NEAR = 1e-4
SCIP_PATIENCE = 20  # SCIP is stopped at this many times our time

MAX_M3, LOW_M, HIGH_M, MAX_MW, EFFICIENCY, FRICTION = 4e6, 280.0, 320.0, 200.0, 0.9, 1e-3


def cascade(name: str) -> None:
    print(name)
    plant = hm.load(DATA / f"{name}.yaml")
    ours = race({"HiGHS and Ipopt in turn": lambda: plant.solve().objective}, repeats=3)["HiGHS and Ipopt in turn"]
    target(f"{name}, % short of the best known", 100 * (1 - ours.answer / BEST_KNOWN[name]), at_most=100 * NEAR)
    if name == "hydroenergy1":
        return
    program = compile_model(plant.to_pyomo()).program
    scip = ScipModel(program, Derivatives(program), Options(), Deadline(None))
    scip.model.setParam("limits/primal", (1 - NEAR) * BEST_KNOWN[name])
    began = time.perf_counter()
    status = scip.run(Deadline(SCIP_PATIENCE * ours.median))
    seconds = time.perf_counter() - began
    short = f"{100 * (1 - scip.model.getObjVal() / BEST_KNOWN[name]):.3g}% short" if scip.model.getNSols() else "none"
    print(f"    {'SCIP alone':<36}{seconds:>10.4g} s  (best: {short})")
    wording = "times sooner than SCIP" + (", which was stopped before it got there" if status == "timelimit" else "")
    target(f"{name}, {wording}", seconds / ours.median, at_least=10)


def year_of_prices() -> np.ndarray:
    """Western Denmark's day-ahead prices of 2017. The hour that summer time skips is a blank row."""
    table = pd.read_csv(DATA / "downloads" / "elspot-prices_2017_hourly_eur.csv", skiprows=2, decimal=",")
    return table["DK1"].dropna().to_numpy()


def year_in_hydromod(price: np.ndarray, with_bound: bool = True) -> float:
    machine = {"max_mw": MAX_MW, "efficiency": EFFICIENCY, "friction_m_per_m3s2": FRICTION}
    level = {"points": [[0, LOW_M], [MAX_M3, HIGH_M]]}
    plant = hm.Plant(hm.Time(steps=len(price)))
    plant.add(hm.Reservoir("upper", max_m3=MAX_M3, initial_m3=MAX_M3 / 2, final_m3=MAX_M3 / 2, level_m=level))
    plant.add(hm.River("river"))
    plant.add(hm.Pump("pump", **machine))
    plant.add(hm.Turbine("turbine", **machine))
    plant.add(hm.Market("spot", price=price))
    plant.water("river -> pump -> upper -> turbine -> river")
    plant.power("turbine -> spot -> pump")
    return solve_case(plant.case(), with_bound=with_bound).objective


def year_in_casadi(price: np.ndarray) -> float:
    """The same plant in CasADi's vector symbols, with Ipopt's adaptive barrier, which is its faster setting here."""
    steps, full = len(price), MAX_M3 / 3600
    stored, lifted, released, pump_mw, turbine_mw = parts = [casadi.MX.sym(name, steps) for name in "vuqpt"]
    before = casadi.vertcat(full / 2, stored[:-1])
    head_m = LOW_M + (HIGH_M - LOW_M) * (before + stored) / (2 * full)
    rows = casadi.vertcat(
        stored - before - lifted + released,
        turbine_mw - 0.00981 * EFFICIENCY * released * (head_m - FRICTION * released**2),
        pump_mw - 0.00981 / EFFICIENCY * lifted * (head_m + FRICTION * lifted**2),
    )
    lower, upper = np.zeros(5 * steps), np.repeat([full, 100, 100, MAX_MW, MAX_MW], steps)
    lower[steps - 1] = upper[steps - 1] = full / 2
    nlp = {"x": casadi.vertcat(*parts), "f": casadi.dot(price, pump_mw - turbine_mw), "g": rows}
    settings = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive"}}
    start = np.repeat([full / 2, 0, 0, 0, 0], steps)
    return -float(casadi.nlpsol("year", "ipopt", nlp, settings)(x0=start, lbx=lower, ubx=upper, lbg=0, ubg=0)["f"])


def variable_head_year() -> None:
    price = year_of_prices()
    print(f"a variable-head pumped store, {len(price)} hours")
    jobs = {"hydromod": lambda: year_in_hydromod(price, with_bound=False), "CasADi": lambda: year_in_casadi(price)}
    timings = race(jobs | {"hydromod, with its bound": lambda: year_in_hydromod(price)}, repeats=3)
    agree(timings, 1e-4)  # two local optima
    target("variable-head year, times CasADi", timings["hydromod"].median / timings["CasADi"].median, at_most=2.5)
    print(f"    with its bound, {timings['hydromod, with its bound'].median / timings['CasADi'].median:.2f} times")
    memory_mb = peak_memory_mb("import nonlinear as n; n.year_in_hydromod(n.year_of_prices())")
    target("variable-head year, peak MB", memory_mb, at_most=2000)


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"skipped: {DATA} is absent")
        finish()
    for instance in BEST_KNOWN:
        cascade(instance)
    variable_head_year()
    finish()
