"""Ten times the steps, components or scenarios: the time outside the solver, and the memory."""

import time
import tracemalloc
from functools import partial
from unittest.mock import patch

import numpy as np
import plant_data as data
from harness import finish, target
from in_hydromod import audited, market_plant

import hydromod as hm
from hydromod.solvers.backends import highs


def long(size):
    return market_plant(data.wind_mw(876 * size), data.price(876 * size))


def wide(size):
    plant, wind_mw = (
        hm.Plant(hm.Time(steps=48)).add(hm.Bus("grid"), hm.Market("spot", price=data.price(48))),
        data.wind_mw(48),
    )
    for n in range(5 * size):
        plant.add(hm.Wind(f"farm {n}", available_mw=np.roll(wind_mw, n)), hm.EnergyReservoir(f"upper {n}", max_mwh=60))
        plant.add(
            hm.Pump(f"pump {n}", max_mw=10, efficiency=0.87), hm.Turbine(f"turbine {n}", max_mw=12, efficiency=0.9)
        )
        plant.power(f"farm {n} -> grid -> pump {n}", f"turbine {n} -> grid").water(
            f"pump {n} -> upper {n} -> turbine {n}"
        )
    return plant.power("grid -> spot", max_mw=100 * size)


def uncertain(size):
    bid = {"spot.bid_mw": "optimise", "spot.max_sell_mw": 42, "spot.surplus_factor": 0.7, "spot.deficit_factor": 1.3}
    winds_mw = [data.wind_mw(48, seed) for seed in range(2 * size)]
    return market_plant(winds_mw[0], data.price(48)).replace(bid | {"farm.available_mw": {"scenarios": winds_mw}})


def job(make, size):
    result = make(size).solve()
    result.schedule  # noqa: B018
    audited(result)


def seconds_outside_the_solver(work):
    inside = []

    def timed(model, deadline, run=highs.HighsModel.attempt):
        began = time.perf_counter()
        status = run(model, deadline)
        inside.append(time.perf_counter() - began)
        return status

    with patch.object(highs.HighsModel, "attempt", timed):
        began = time.perf_counter()
        work()
        return time.perf_counter() - began - sum(inside)


def paired_seconds(small, large):
    """Ten small jobs beside one large, so that both meet as much garbage collection and the same drift in speed."""
    return np.mean([seconds_outside_the_solver(small) for _ in range(10)]), seconds_outside_the_solver(large)


def peak_mb(work):
    """What Python and numpy allocate. The memory of a whole process would hide it under that of the libraries."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    # Large arrays cost more for each entry, as they come in fresh pages and fit no cache.
    for what, make, most in (("steps", long, 15), ("components", wide, 15), ("scenarios", uncertain, 12)):
        jobs = [partial(job, make, size) for size in (10, 100)]
        jobs[0]()
        small, large = np.array([paired_seconds(*jobs) for _ in range(9)]).T
        for name, seconds in (("small", small), ("ten times", large)):
            spread = f"{seconds.min():.4g} to {seconds.max():.4g}"
            print(f"    {what + ', ' + name:<36}{np.median(seconds):>10.4g} s  ({spread}, 9 runs)")
        target(f"ten times the {what}, time outside the solver", np.median(large / small), at_most=most)
        target(f"ten times the {what}, memory", peak_mb(jobs[1]) / peak_mb(jobs[0]), at_most=12)
    finish()
