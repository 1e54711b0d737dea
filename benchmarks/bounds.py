"""Proved bounds: MINLPLib's cascades against SCIP alone, and the gaps on real rivers.

Run as `python benchmarks/bounds.py`, or with some of the words `cascades`, `rivers` and `brazil`.
"""

import resource
import sys

from harness import DATA, finish, target

import hydromod as hm
from hydromod.model.problem import problem_of
from hydromod.model.solve import solve_case
from hydromod.solvers.backends.scip import ScipModel
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Options

PROVE, SCIP_PATIENCE = 0.001, 10
RIVERS = {"brazil/iguacu_48h": 60, "brazil/tocantins_flood": 60, "shop/basic": 300}  # with the seconds for a proof
AIM = 0.003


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
    for name, seconds in RIVERS.items():
        print(name)
        plant = hm.load(DATA / f"{name}.yaml")
        alone, default = shown("the schedule alone", solve_case(plant.case())), shown("default", plant.solve())
        target(f"{name}, the bound's time over the schedule's", default.seconds / alone.seconds - 1, at_most=1.5)
        proved = shown(f"prove={AIM}", plant.solve(prove=AIM, time_limit=seconds))
        target(f"{name}, proved gap in %", percent(proved), at_most=1)


def brazil() -> None:
    for name in ("parana_48h", "parana_week", "brazil_48h"):
        print(name)
        result = shown("default", hm.load(DATA / "brazil" / f"{name}.yaml").solve(time_limit=900))
        print(f"    {'peak so far':<24}{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:>8.0f} MB")
        target(f"{name}, has a bound", result.bound is not None, at_least=1)


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"skipped: {DATA} is absent")
        finish()
    for job in (cascades, rivers, brazil):
        if job.__name__ in sys.argv or not sys.argv[1:]:
            job()
    finish()
