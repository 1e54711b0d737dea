"""What the default strategy earns in today's markets, and what a quarter-hourly step costs in time and memory."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import DATA, finish, race, target

import hydromod as hm
from hydromod.data.values import each_series
from hydromod.operation.strategies.operators import Replan

MARKETS = DATA / "markets"
HORIZON_STEPS, FRESH_SOLVES, TIMED_DAYS = 192, 100, 14
WARM_DAYS = 120  # by then the forecasts' memories are full


def replayed(name):
    test = hm.backtest(hm.load(MARKETS / f"{name}.yaml"))
    if not test.audit.passed:
        raise SystemExit(f"{name}: {test.audit.failures}")
    profits = "".join(f"{it:>14,.0f}" for it in (test.profit, test.wind_alone_profit, test.perfect_foresight_profit))
    print(f"    {name:<18}{profits}{test.imbalance_mwh:>12,.0f}{test.wind_alone.imbalance_mwh:>12,.0f}", flush=True)
    return test


def competition_revenue(bid_mw):
    """HEFTCom24's own formula, on its own data and in MWh for each half hour."""
    case = hm.load(MARKETS / "heftcom24.yaml").case().realised()
    market, made_mwh = case.parts["spot"], case.parts["farm"].available_mw / 2
    error_mwh = made_mwh - bid_mw / 2
    return float(np.sum(bid_mw / 2 * market.price + error_mwh * (market.imbalance_price - 0.07 * error_mwh)))


def earnings():
    print(f"    {'':<18}{'profit':>14}{'wind alone':>14}{'foresight':>14}{'imbalance':>12}{'wind alone':>12}")
    energy, reserves, heftcom = map(replayed, ("germany", "germany_reserves", "heftcom24"))
    target("Germany, in millions of EUR", energy.profit / 1e6, at_least=6.9)
    target("its imbalance over wind alone's", energy.imbalance_mwh / energy.wind_alone.imbalance_mwh, at_most=1)
    target("with reserves, over without", reserves.profit / energy.profit, at_least=1.1)
    revenue = competition_revenue(heftcom.schedule["spot.bid_mw"].to_numpy())
    target("HEFTCom24, in thousands of GBP above 42 million", revenue / 1e3 - 42_000, at_least=330)
    target("its profit less the competition's figure, in GBP", abs(heftcom.profit - revenue), at_most=0.01)


def fresh_solve(truth, first, is_traded):
    """The plant over one plan's horizon, from data in memory. Traded, it has the bid and auctions of a plan."""
    steps, market = slice(first, first + HORIZON_STEPS), truth.parts["spot"]
    fields = {"price": market.price[steps], "max_sell_mw": 246, "max_buy_mw": 84}
    if is_traded:
        prices = np.nan_to_num(market.auctions["ida1"].price[steps], nan=fields["price"])
        fields |= {"bid_mw": "optimise", "product": "1h", "imbalance_penalty_per_mwh": 30}
        fields["auctions"] = {"ida1": {"price": prices}}
    plant = hm.Plant(hm.Time(steps=HORIZON_STEPS, step="15min"))
    plant.add(hm.Wind("farm", available_mw=truth.parts["farm"].available_mw[steps]), hm.Market("spot", **fields))
    plant.add(hm.Pump("pump", max_mw=84, efficiency=0.84), hm.Turbine("turbine", max_mw=86, efficiency=0.92))
    plant.add(hm.EnergyReservoir("upper", max_mwh=274, initial_mwh=137))
    plant.power("farm -> spot", "farm -> pump", "turbine -> spot", "spot -> pump").water("pump -> upper -> turbine")
    return plant.solve().objective


def step_cost():
    case = hm.load(MARKETS / "germany.yaml").case().window(0, 96 * TIMED_DAYS)
    truth, firsts = case.realised(), range(0, 8 * FRESH_SOLVES, 8)
    jobs = {
        f"{FRESH_SOLVES} fresh solves, traded": lambda: [fresh_solve(truth, first, True) for first in firsts],
        f"{FRESH_SOLVES} fresh solves, spot alone": lambda: [fresh_solve(truth, first, False) for first in firsts],
        "default backtest": lambda: hm.backtest(case, baselines=False),
        "a plan in every step": lambda: hm.backtest(case, operate="replan:0.25", baselines=False),
    }
    traded, plain, default, every_step = (timing.median for timing in race(jobs, 3).values())
    per_step = FRESH_SOLVES / case.time.steps
    target("the default's step, in fresh solves", default * per_step / traded, at_most=1)
    target("the same, in fresh solves with the spot market alone", default * per_step / plain, at_most=1)
    target("a step with a plan of its own, in fresh solves", every_step * per_step / traded, at_most=1)


def resident_mb():
    status = Path("/proc/self/status").read_text().splitlines()
    return int(next(line for line in status if "VmRSS" in line).split()[1]) / 1024


def memory_growth():
    """Over a year that repeats 48 German days. The schedule itself must grow, and nothing else may."""
    resident = []

    class Watched(Replan):
        def operate(self, view):
            if view.now % 96 == 0:
                resident.append(resident_mb())
            return super().operate(view)

    case = hm.load(MARKETS / "germany.yaml").case()
    year = hm.Time(start="2025-01-01 00:00", zone="UTC", step="15min", steps=365 * 96)
    days = slice(0, 48 * 96)  # before the clocks change
    repeated = case.map_series(lambda series, _: each_series(series, lambda it, _: np.resize(it[days], year.steps)))
    repeated = replace(repeated, time=year)
    test = hm.backtest(repeated, operate=Watched(), baselines=False)
    schedule_mb = test.schedule.to_numpy().nbytes / 2**20
    print(f"    MB, day {WARM_DAYS}: {resident[WARM_DAYS]:.0f}, last: {resident[-1]:.0f}, schedule: {schedule_mb:.0f}")
    target("memory on the last day, over day 120", resident[-1] / resident[WARM_DAYS], at_most=1.1)


if __name__ == "__main__":
    if MARKETS.is_dir():
        memory_growth()  # first, so that no freed memory hides growth
        step_cost()
        earnings()
    else:
        print(f"skipped: {MARKETS} is absent")
    finish()
