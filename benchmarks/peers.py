"""hydromod beside PyPSA, oemof.solph, Pyomo's persistent interface and the bare solver. Name jobs to run only those."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import in_highspy
import in_hydromod
import in_oemof
import in_pypsa
import plant_data as data
from harness import agree, finish, peak_memory_mb, race, target

CONTENDERS = {"hydromod": in_hydromod, "bare": in_highspy, "PyPSA": in_pypsa, "oemof.solph": in_oemof}


def times_ours(job, *inputs, repeats, tolerance=1e-6, warm_up=True, **more):
    """Each contender's median time over hydromod's."""
    functions = {name: getattr(module, job) for name, module in CONTENDERS.items() if hasattr(module, job)} | more
    timings = race({name: partial(function, *inputs) for name, function in functions.items()}, repeats, warm_up)
    agree(timings, tolerance)
    return {name: timing.median / timings["hydromod"].median for name, timing in timings.items()}


def two_days():
    ratio = times_ours("dispatch", data.wind_mw(48), data.price(48), repeats=15)
    target("48 steps, times faster than PyPSA", ratio["PyPSA"], at_least=25)
    print(f"     times faster than oemof.solph: {ratio['oemof.solph']:.3g}; times bare: {1 / ratio['bare']:.3g}")


def year():
    ratio = times_ours("dispatch", data.wind_mw(8760), data.price(8760), repeats=5)
    target("8760 steps, times faster than PyPSA", ratio["PyPSA"], at_least=1.5)
    target("8760 steps, times faster than oemof.solph", ratio["oemof.solph"], at_least=4)
    target("8760 steps, times bare", 1 / ratio["bare"], at_most=2)


def samples():
    forecast_mw = data.wind_mw(48)
    winds_mw = [(forecast_mw + 0.4 * (data.wind_mw(48, seed) - 13)).clip(0, 30) for seed in range(1, 151)]
    ratio = times_ours("samples", winds_mw, data.price(48), repeats=7, persistent=in_hydromod.samples_by_pyomo)
    target("150 samples, times faster than Pyomo's persistent interface", ratio["persistent"], at_least=8)
    print(f"     times bare warm solves: {1 / ratio['bare']:.3g}")


def rolling():
    in_pypsa.rolling(data.wind_mw(72), data.price(72))
    inputs = data.wind_mw(24 * 60), data.price(24 * 60)
    timings = race({"hydromod": partial(in_hydromod.rolling, *inputs)}, repeats=5)
    timings |= race({"PyPSA": partial(in_pypsa.rolling, *inputs)}, repeats=1, warm_up=False)  # it takes a minute
    agree(timings)
    ours, theirs = timings.values()
    target("60 rolling days, times faster than PyPSA", theirs.median / ours.median, at_least=50)


def end_values():
    year = partial(in_hydromod.rolling, data.wind_mw(8760), data.price(8760))
    without, valued = race({"without": year, "with": partial(year, end_values=True)}).values()
    target("365 rolling days with end values, times as long as without", valued.median / without.median, at_most=5)


def commitment():
    ratio = times_ours("commitment", data.wind_mw(168), data.demand_mw(168), repeats=3, tolerance=data.GAP)
    target("a week of unit commitment, times faster than PyPSA", ratio["PyPSA"], at_least=1)


def memory():
    job = "import plant_data as data, {0}; {0}.dispatch(data.wind_mw(8760), data.price(8760))"
    ours, theirs = (peak_memory_mb(job.format(module)) for module in ("in_hydromod", "in_pypsa"))
    target("peak memory of the year in MB", ours, at_most=500)
    target("peak memory of the year, over PyPSA's", ours / theirs, at_most=1)


def help_text():
    commands = {
        "hydromod --help": [Path(sys.executable).with_name("hydromod"), "--help"],
        "import pandas": [sys.executable, "-c", "import pandas"],
    }
    run = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    ours, pandas = race({name: partial(run, command) for name, command in commands.items()}, repeats=9).values()
    target("hydromod --help, over importing pandas", ours.median / pandas.median, at_most=1)


if __name__ == "__main__":
    for job in (two_days, year, samples, rolling, end_values, commitment, memory, help_text):
        if job.__name__ in sys.argv or len(sys.argv) == 1:
            print(job.__name__)
            job()
    finish()
