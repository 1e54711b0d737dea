"""Proved bounds: MINLPLib's cascades against SCIP alone, and the gaps on real rivers.

Run as `python benchmarks/bounds.py`, or with some of the words `cascades`, `rivers` and `large`.
"""

import sys
from pathlib import Path

import numpy as np
from harness import DATA, finish, target

import hydromod as hm
from hydromod.model.problem import problem_of
from hydromod.model.solve import solve_case
from hydromod.solvers.backends.scip import ScipModel
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Options

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fornebu import Watercourse

PROVE, SCIP_PATIENCE = 0.001, 10
RIVERS = {"brazil/iguacu_48h": 0.007, "brazil/tocantins_flood": 0.003, "shop/basic": 0.01}  # with the gap to prove


def shown(label: str, result: hm.Result) -> hm.Result:
    if not result.audit.passed:
        raise SystemExit(f"{label}: {result.audit.failures}")
    gap = "no bound" if result.gap is None else f"gap {100 * result.gap:.3f}%"
    print(f"    {label:<24}{result.seconds:>8.1f} s  gain {result.gain:>16,.0f}  {gap}", flush=True)
    return result


def percent(result: hm.Result) -> float:
    return float("inf") if result.gap is None else 100 * result.gap


def cascades() -> None:
    for name in ("hydroenergy2", "hydroenergy3"):
        print(name)
        plant = hm.load(DATA / f"{name}.yaml")
        shown("default", plant.solve())
        ours = shown(f"prove={PROVE}", plant.solve(prove=PROVE, time_limit=120))
        target(f"{name}, proved gap in %", percent(ours), at_most=100 * PROVE)
        program = problem_of(plant.case()).program
        scip = ScipModel(program, Derivatives(program), Options(gap=PROVE), Deadline(None))
        scip.run(Deadline(SCIP_PATIENCE * ours.seconds))
        its_gap = 100 * (scip.model.getDualbound() / ours.objective - 1)
        target(f"{name}, SCIP's gap in % after {SCIP_PATIENCE} times as long", its_gap, at_least=100 * PROVE)


def rivers() -> None:
    for name, aim in RIVERS.items():
        print(name)
        plant = hm.load(DATA / f"{name}.yaml")
        alone, default = shown("the schedule alone", solve_case(plant.case())), shown("default", plant.solve())
        target(f"{name}, the bound's time over the schedule's", default.seconds / alone.seconds - 1, at_most=1.5)
        proved = shown(f"prove={aim}", plant.solve(prove=aim))
        target(f"{name}, proved gap in %", percent(proved), at_most=1)


def large() -> None:
    week = hm.load(DATA / "brazil" / "iguacu_week.yaml")
    price = np.repeat(week.case().parts["spot"].price, 4)
    quarter_hours = week.replace({"time.step": "15min", "time.steps": len(price), "spot.price": price})
    plants = {  # each with its time limit, and the most gap in %
        "the Iguaçu's week in quarter hours": (quarter_hours, 100, 3),
        "Fornebu's week": (Watercourse(DATA / "shop" / "fornebu_in_shop_format.yaml").plant, None, 8),
        "parana_week": (hm.load(DATA / "brazil" / "parana_week.yaml"), None, 1),
    }
    for name, (plant, limit_s, at_most) in plants.items():
        print(name)
        target(f"{name}, gap in %", percent(shown("default", plant.solve(time_limit=limit_s))), at_most=at_most)


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"skipped: {DATA} is absent")
        finish()
    for job in (cascades, rivers, large):
        if job.__name__ in sys.argv or not sys.argv[1:]:
            job()
    finish()
