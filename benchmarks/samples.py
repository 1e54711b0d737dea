"""Monte Carlo on Castronuovo's plant: warm samples against fresh solves, two jobs against one, and memory."""

import sys
from functools import partial

from harness import agree, finish, peak_memory_mb, race, target

import hydromod as hm
from hydromod.model.solve import solve_case
from hydromod.studies.forecasting.sampling import Sampler

LARGE = int(sys.argv[1]) if len(sys.argv) > 1 else 150_000
PLANT = hm.load("castronuovo2004")


def study(plant: hm.Plant, samples: int, jobs: int = 1) -> float:
    """With the drawing, the audits, the store and the envelopes."""
    return hm.montecarlo(plant, samples, jobs=jobs).summary()["objective"]["mean"]


def warm_against_fresh(samples: int = 150) -> None:
    sampler = Sampler(PLANT.case())
    winds = sampler.draw(range(samples))["farm"]

    def fresh() -> float:
        """The loop that a user would write. It is given its winds, and makes no envelopes."""
        return sum(PLANT.replace({"farm.available_mw": wind}).solve().objective for wind in winds) / samples

    def unchecked() -> float:
        """The same with no validation, by the package's internals."""
        return sum(solve_case(case).objective for case in sampler.cases(range(samples))) / samples

    print(f"{samples} samples")
    timings = race(
        {"montecarlo": lambda: study(PLANT, samples), "fresh solves": fresh, "unchecked fresh solves": unchecked}, 9
    )
    agree(timings)
    warm_s = timings["montecarlo"].median
    target("fresh solves over warm samples", timings["fresh solves"].median / warm_s, at_least=3)
    print(f"     unchecked fresh solves over warm samples: {timings['unchecked fresh solves'].median / warm_s:.3g}")


def two_jobs_against_one(what: str, plant: hm.Plant, samples: int) -> float:
    print(f"{samples:,} samples of {what}, with the workers' start")
    jobs = {"one job": partial(study, plant, samples), "two jobs": partial(study, plant, samples, 2)}
    timings = race(jobs, repeats=3, warm_up=False)
    agree(timings, 0)
    return timings["one job"].median / timings["two jobs"].median


def memory() -> None:
    few, many = LARGE // 30, LARGE // 3
    code = "import hydromod as hm; hm.montecarlo(hm.load('castronuovo2004'), {})"
    low_mb, high_mb = (peak_memory_mb(code.format(samples)) for samples in (few, many))
    print(f"peak memory: {low_mb:.0f} MB for {few:,} samples, {high_mb:.0f} MB for {many:,}")
    target("kB for each further sample, whose schedule is 7 kB", 1024 * (high_mb - low_mb) / (many - few), at_most=1)


if __name__ == "__main__":
    warm_against_fresh()
    # An LP is the hardest case: so quick that moving its results counts.
    target("one job over two, an LP", two_jobs_against_one("an LP", PLANT, LARGE), at_least=1.6)
    milp = hm.load("wind_and_store", {"farm.sd_mw": 4})
    print(f"     one job over two, a MILP: {two_jobs_against_one('a MILP', milp, LARGE // 100):.3g}")
    memory()
    finish()
