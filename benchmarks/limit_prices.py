"""What curves and priced offers earn on German prices, against orders for any price."""

from harness import DATA, finish, target

import hydromod as hm

MARKETS = DATA / "markets"
PERIODS = {"germany_2024": ("2024-07-01", "2024-11-01"), "germany_2025q4": ("2025-10-01", "2026-01-01")}
CURVES = {"spot.bid_curve": "auto"}


def replayed(plant):
    test = hm.backtest(plant, operate="replan:6", baselines=False)
    if not test.audit.passed:
        raise SystemExit(test.audit.failures)
    return test


def reservoir():
    """Its water is worth 85, so a limit order there is the best."""
    plant = hm.load(DATA / "operation" / "reservoir_plant.yaml")
    shares = []
    for changes in ({}, CURVES):
        schedule = replayed(plant.replace(changes)).schedule
        margin = schedule["spot.price"] - 85
        shares.append((margin @ schedule["turbine.power_mw"]) / margin.clip(lower=0).sum())  # of 100 MW, so in per cent
    print(f"    a reservoir's orders for any price earn {shares[0]:.1f}% of a limit order's gain")
    target("its curves, %", shares[1], at_least=99)


def pumped_store(file, hours):
    start, end = PERIODS[file]
    price = {"actual": {"file": MARKETS / f"{file}.csv", "column": "price_da_eur_mwh", "fill": "previous"}}
    plant = hm.Plant(hm.Time(start=f"{start} 00:00", end=f"{end} 00:00", zone="Europe/Berlin")).add(
        hm.Pump("pump", max_mw=100, efficiency=0.87),
        hm.EnergyReservoir("upper", max_mwh=100 * hours, initial_mwh=50 * hours),
        hm.Turbine("turbine", max_mw=100, efficiency=0.88),
        hm.Market("spot", price=price, imbalance_penalty_per_mwh=30),
    )
    return plant.power("turbine -> spot -> pump").water("pump -> upper -> turbine")


def stores():
    for file in PERIODS:
        for hours, least in ((24, 3), (8, -0.5), (3, -0.5)):
            plant = pumped_store(file, hours)
            flat, sloped = replayed(plant), replayed(plant.replace(CURVES))
            gain = 100 * (sloped.profit / flat.profit - 1)
            target(f"{file}, a store of {hours} h, % more with curves", gain, at_least=least)
            target("its imbalance, MWh", sloped.imbalance_mwh, at_most=1)


def reserve():
    plant = hm.load(MARKETS / "germany_reserves.yaml", {"time.end": "2024-09-30 00:00", "time.step": "1h"})
    taken, priced = (replayed(plant.replace({"afrr.pricing": it})).by_market["afrr"] for it in (None, "as_bid"))
    target("aFRR's income with every offer taken, over that as bid", taken / priced, at_least=1)


if __name__ == "__main__":
    if MARKETS.is_dir():
        reservoir()
        stores()
        reserve()
    else:
        print(f"skipped: {MARKETS} is absent")
    finish()
