"""What each strategy earns on Horns Rev's history, and what the default one costs in time and memory.

Run as `python benchmarks/backtest.py`, or with `--strategies` for the table of every strategy.
"""

import sys

from harness import DATA, finish, peak_memory_mb, race, target

import hydromod as hm

FILE = DATA / "horns_rev_backtest.yaml"
TUNED_UNTIL = "2017-04-01"  # the default's constants were chosen on the days before
FRESH_SOLVES = 500
OTHERS = [("wind", "filter"), ("wind", "strategic"), ("plan", "ratio"), ("wind", "replan"), ("plan", "replan")]


def fresh_solve(wind_mw, price):
    """The same plant over 48 steps, from data in memory to its objective."""
    plant = hm.Plant(hm.Time(steps=48))
    plant.add(hm.Wind("farm", available_mw=wind_mw))
    plant.add(hm.Pump("pump", max_mw=84, efficiency=0.84))
    plant.add(hm.EnergyReservoir("upper", max_mwh=274, initial_mwh=137))
    plant.add(hm.Turbine("turbine", max_mw=86, efficiency=0.92))
    plant.add(hm.Market("spot", price=price))
    plant.power("farm -> spot", "farm -> pump", "turbine -> spot")
    plant.water("pump -> upper -> turbine")
    return plant.solve().objective


def share_percent(daily):
    total = daily.sum()
    low, high = total["wind_alone_profit"], total["perfect_foresight_profit"]
    return 100 * (total["profit"] - low) / (high - low)


def show(test):
    if not test.audit.passed:
        raise SystemExit(f"{test.label}: {test.audit.failures}")
    daily, is_tuned = test.daily, test.daily.index < TUNED_UNTIL
    shares = "".join(f"{share_percent(part):>9.1f}%" for part in (daily, daily[is_tuned], daily[~is_tuned]))
    print(f"    {test.label:<22}{test.profit:>14,.2f}{shares}", flush=True)


def main():
    if not FILE.is_file():
        print(f"skipped: {FILE} is absent")
        return
    plant = hm.load(FILE)
    truth = plant.case().realised()
    wind_mw, price, steps = truth.parts["farm"].available_mw, truth.parts["spot"].price, truth.time.steps
    windows = [slice(8 * number, 8 * number + 48) for number in range(FRESH_SOLVES)]
    hm.backtest(plant.case().window(0, 72))  # so that no import is timed

    def fresh():
        return [fresh_solve(wind_mw[window], price[window]) for window in windows]

    timings = race({f"{FRESH_SOLVES} fresh solves": fresh, "backtest": lambda: hm.backtest(hm.load(FILE))}, 3, False)
    solves, default = timings.values()
    print(f"    {'':<22}{'profit':>14}{'all':>10}{'Jan-Mar':>10}{'Apr-Jun':>10}")
    show(default.answer)
    for bid, operate in OTHERS if "--strategies" in sys.argv else ():
        show(hm.backtest(plant, bid, operate))
    target("share of the gap, in percent", share_percent(default.answer.daily), at_least=56)
    target("fresh 48-step solves for each step", default.median / steps / (solves.median / FRESH_SOLVES), at_most=2.3)
    target(
        "peak memory in MB", peak_memory_mb(f"import hydromod as hm; hm.backtest(hm.load({str(FILE)!r}))"), at_most=1024
    )


if __name__ == "__main__":
    main()
    finish()
