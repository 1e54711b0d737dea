"""The default search: small plants against a dynamic programme, and large rivers against plain CasADi."""

import json
import resource
import sys
from pathlib import Path

from harness import DATA, finish, peak_memory_mb, race, target
from river_in_casadi import best_gain

import hydromod as hm
from hydromod.model.solve import solve_case
from hydromod.solvers.program import Options

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from small_lakes import best_objective, plant_of, random_fields

TIMES_BASELINE, CASADI_S = 3, 45
LIMIT = 2.5  # times the baseline. Building the model and the audit come on top


def small_plants() -> None:
    print("small pumped stores with one lake")
    references = {f"seed {seed}": random_fields(seed) for seed in range(30)}
    references = {name: (plant_of(*fields), best_objective(*fields)) for name, fields in references.items()}
    target("30 random plants, % short of a dynamic programme", most_short(references), at_most=0.1)
    if (folder := DATA / "curves").is_dir():
        best_known = json.loads((folder / "best_known.json").read_text())
        references = {name: (hm.load(folder / name), best) for name, best in best_known.items()}
        target("curves/, % short of the best known", most_short(references), at_most=0.1)


def most_short(references: dict[str, tuple[hm.Plant, float]]) -> float:
    """In percent of the gain."""
    results = {name: audited(solve_case(plant.case())) for name, (plant, _) in references.items()}
    return max(100 * (references[name][1] - result.objective) / result.gain for name, result in results.items())


def audited(result: hm.Result) -> hm.Result:
    if result.audit.failures:
        raise SystemExit(f"a schedule fails its audit: {result.audit.failures}")
    return result


def river(name: str, repeats: int) -> None:
    print(name)
    plant = hm.load(path := DATA / "brazil" / f"{name}.yaml")
    case = plant.case()
    [final] = race({"the whole search": lambda: audited(solve_case(case)).gain}, 1, warm_up=False).values()
    [baseline] = race({"CasADi, with no unit minimums": lambda: best_gain(case)}, repeats, warm_up=False).values()
    limit_s = LIMIT * baseline.median
    jobs = {f"solve(time_limit={limit_s:.3g})": lambda: audited(plant.solve(time_limit=limit_s)).gain}
    [first] = race(jobs, repeats, warm_up=False).values()
    print(f"    the final gain is {100 * final.answer / baseline.answer:.2f}% of that with no unit minimums")
    target(f"{name}, first schedule, % short of the final", 100 * (1 - first.answer / final.answer), at_most=1)
    target(f"{name}, first schedule, times CasADi", first.median / baseline.median, at_most=TIMES_BASELINE)
    cold_s = limit_s + 3  # a fresh process loads its solvers within the limit
    memory_mb = peak_memory_mb(f"import hydromod as hm; hm.load({str(path)!r}).solve(time_limit={cold_s})")
    target(f"{name}, first schedule, peak MB", memory_mb, at_most=2000)


def all_of_brazil() -> None:
    """CasADi crawls on for minutes, so it is stopped, and the true ratio is lower than this."""
    print("brazil_48h")
    case = hm.load(DATA / "brazil" / "brazil_48h.yaml").case()
    jobs = {
        "the first schedule": lambda: audited(solve_case(case, Options(time_limit_s=600, search_share=0))).gain,
        f"CasADi, stopped at {CASADI_S} s": lambda: best_gain(case, CASADI_S),
    }
    first, baseline = race(jobs, 1, warm_up=False).values()
    print(f"    its gain is {100 * first.answer / baseline.answer:.2f}% of what CasADi has by then")
    target("brazil_48h, first schedule, times CasADi", first.median / baseline.median, at_most=TIMES_BASELINE)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    target("brazil_48h, peak MB of this whole script", peak_mb, at_most=2000)


if __name__ == "__main__":
    small_plants()
    if (DATA / "brazil").is_dir():
        river("parana_48h", repeats=3)
        river("parana_week", repeats=1)
        all_of_brazil()
    else:
        print(f"skipped the rivers: {DATA} is absent")
    finish()
