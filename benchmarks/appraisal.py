"""The search for sizes against a full grid of backtests, for a pumped store beside Horns Rev and a 130 MW line."""

from itertools import product

from harness import DATA, finish, target

import hydromod as hm

POWERS_MW, STORES_MWH = (4, 8, 12, 18, 24, 32), (30, 60, 100, 150, 220, 320)
STRATEGY = {"bid": "plan", "operate": "replan:6,24"}


def plant():
    def size(most):
        return {"size": {"max": most}}

    changes = {"time.end": "2017-03-01 00:00", "spot.max_sell_mw": 130, "upper.initial_mwh": 0}
    changes |= {"pump.max_mw": size(100), "turbine.max_mw": size(100), "upper.max_mwh": size(2000)}
    build = {"turbine.max_mw": {"capex": 150_000}, "pump.max_mw": {"capex": 0}, "upper.max_mwh": {"capex": 12_000}}
    changes["investment"] = {"discount_rate": 0.05, "years": 40, "build": build}
    reversible = hm.SizeRatio("one_unit", size="pump.max_mw", of="turbine.max_mw", ratio=1)
    return hm.load(DATA / "horns_rev_backtest.yaml", changes).add(reversible)


def best_on_the_grid():
    """By backtests and an annuity of its own."""
    plain = plant().remove("one_unit")
    plain.investment = None

    def profit(mw, mwh):
        sizes = {"pump.max_mw": mw, "turbine.max_mw": mw, "upper.max_mwh": mwh}
        return hm.backtest(plain.replace(sizes), baselines=False, **STRATEGY).profit

    without, annuity = profit(0, 0), (1 - 1.05**-40) / 0.05
    grid = product(POWERS_MW, STORES_MWH)
    return max(
        ((profit(mw, mwh) - without) * 365 / 59 * annuity - 150_000 * mw - 12_000 * mwh, mw, mwh) for mw, mwh in grid
    )


if __name__ == "__main__":
    if (DATA / "horns_rev_backtest.yaml").exists():
        study = hm.appraise(plant(), **STRATEGY)
        print(study.tables["npv_by_size"].round(1).to_string(), flush=True)
        npv, mw, mwh = best_on_the_grid()
        print(f"    the grid's best is {npv:,.0f} EUR, at {mw} MW and {mwh} MWh")
        target("the search's NPV over the grid's best", study.operated.npv / npv, at_least=0.98)
        points = len(POWERS_MW) * len(STORES_MWH)
        target("its backtests over the grid's", study.summary()["backtests"] / points, at_most=1 / 3)
    else:
        print(f"skipped: {DATA} is absent")
    finish()
