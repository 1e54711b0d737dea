"""What an operator waits for: a reserve gate with committed units, a river's orders, and a backtest of many binaries.

Run as `python benchmarks/gates.py`. `--ten-days` sets ten days of quick gates against the full search, in an hour.
"""

import sys
from dataclasses import replace

import numpy as np
import yaml
from harness import DATA, finish, race, target

import hydromod as hm
from hydromod.model.solve import solve_case
from hydromod.operation.strategies.stochastic import Stochastic

PORTFOLIO = DATA / "operation" / "portfolio.yaml"
NO_COMMITMENT = {"pump.min_mw": 0, "pump.start_cost": 0, "turbine.min_mw": 0, "turbine.start_cost": 0}
HISTORY_DAYS = 8
FULL_SEARCH_S = 120  # for each of its plans


def audited(made):
    if not made.summary()["audit"]["passed"]:
        raise SystemExit(f"a plan fails its audit: {made.summary()['audit']['failures']}")
    return made


def reserve_gate():
    """The plant that it is set against is an LP, so it has no shaft to share either."""
    print("one aFRR gate of portfolio.yaml, with two weeks of history")
    plant = hm.load(PORTFOLIO, {"time.start": "2024-08-26 00:00"})
    free = plant.replace(NO_COMMITMENT)
    del free.rules["shaft"]

    def gate(plant):
        return audited(
            hm.orders(plant, {"upper": 137, "battery": 20}, 0, day="2024-09-09", market="afrr", none=["fcr", "afrr"])
        )

    gate(free)  # so that no import is timed
    committed, linear = race({"committed": lambda: gate(plant), "linear": lambda: gate(free)}, 3, False).values()
    print(f"    its gap is {100 * committed.answer.gap:.2f}%")
    target("a reserve gate, times that with no minimums and starts", committed.median / linear.median, at_most=20)


def river_orders(name, at_most):
    print(name)
    plant = hm.load(DATA / f"{name}.yaml")
    case, steps = plant.case(), 24 * HISTORY_DAYS
    history = {"time.start": "2025-03-01 00:00", "time.steps": steps}
    history |= {
        "spot.price": {"actual": np.resize(case.parts["spot"].price, steps)},
        "spot.imbalance_penalty_per_mwh": 30,
    }
    operated = plant.replace(history)
    levels = {name: state.initial for name, state in case.states.items()}
    now = {f"{name}.initially_on": 0 for name, part in case.components.items() if getattr(part, "is_committed", False)}
    now |= {f"{name}.in_transit_m3s": it.in_transit_m3s for name, it in case.edges.items() if getattr(it, "delay", 0)}
    jobs = {
        "one solve with no bound": lambda: solve_case(case),
        "orders": lambda: audited(hm.orders(operated, levels, 0, day="2025-03-08", changes=now)),
    }
    solve, orders = race(jobs, 1, False).values()
    target(f"{name}, orders over one solve", orders.median / solve.median, at_most=at_most)


def many_binaries():
    """The file's calls add up to more than a whole step in two places, which is refused. They are cut to fit."""
    print("slow_backtest.yaml")
    path = DATA / "operation" / "slow_backtest.yaml"
    reserve = yaml.safe_load(path.read_text("utf-8"))["rules"]["res"]
    up, down = (np.array(reserve[f"{side}_called"]["actual"]) for side in ("up", "down"))
    plant = hm.load(path, {"res.down_called": {"actual": np.minimum(down, 1 - up)}})
    jobs = {"backtest": lambda: audited(hm.backtest(plant, "plan", "replan:6,24", baselines=False))}
    race(jobs, 1, False)


class FullSearch(Stochastic):
    """The default bidder, with a named solver at each gate."""

    def bid(self, view):
        return super().bid(self.in_full(view))

    def auction_order(self, view):
        return super().auction_order(self.in_full(view))

    def reserve_offer(self, view):
        return super().reserve_offer(self.in_full(view))

    def in_full(self, view):
        return replace(view, options=replace(view.options, solver="highs", time_limit_s=FULL_SEARCH_S))


def ten_days():
    print("ten days of portfolio.yaml")
    plant = hm.load(PORTFOLIO, {"time.end": "2024-09-19 00:00"})
    jobs = {
        "default": lambda: audited(hm.backtest(plant, baselines=False)),
        "full search": lambda: audited(hm.backtest(plant, FullSearch(), baselines=False)),
    }
    quick, full = (timing.answer for timing in race(jobs, 1, False).values())
    print(f"    they earn {quick.profit:,.0f} and {full.profit:,.0f}")
    target("ten days, % short of the full search", 100 * (1 - quick.profit / full.profit), at_most=0.5)


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"skipped: {DATA} is absent")
    elif "--ten-days" in sys.argv:
        ten_days()
    else:
        reserve_gate()
        river_orders("brazil/iguacu_48h", at_most=1.5)
        river_orders("shop/basic", at_most=1.5)
        many_binaries()
    finish()
