"""Backtests of a pumped store whose head moves, on Horns Rev's history, against the full search in each step."""

import json
import tempfile
from datetime import date, timedelta
from pathlib import Path

import yaml
from harness import DATA, finish, race, target

import hydromod as hm

FILE = DATA / "horns_rev_backtest.yaml"
STRAIGHT = {"points": [[0, 90], [1e6, 115]]}
CURVED = {"points": [[0, 85], [2e5, 96], [5e5, 105], [1e6, 115]]}
FRICTION = {"friction_m_per_m3s2": 5e-4}
PLANTS = {
    "a month, with the wind farm": {"days": 31, "level_m": STRAIGHT},
    "two weeks, no farm, a curved level and friction": {
        "days": 14,
        "level_m": CURVED,
        "has_farm": False,
        "pump": FRICTION,
        "turbine": FRICTION,
    },
    "a week, no farm, a reversible unit with minimums and start costs": {
        "days": 7,
        "level_m": STRAIGHT,
        "has_farm": False,
        "pump": {"min_mw": 50, "start_cost": 100},
        "turbine": {"min_mw": 30, "start_cost": 60},
        "rules": {"reversible": {"type": "exclusive", "components": ["pump", "turbine"]}},
    },
}


def instance(days, level_m, has_farm=True, pump=(), turbine=(), rules=()):
    """Horns Rev's imagined store, as a lake above a river."""
    document = yaml.safe_load(FILE.read_text().replace("horns_rev_2017", str(DATA.resolve() / "horns_rev_2017")))
    parts = document["components"]
    document["time"]["end"] = f"{date(2017, 1, 1) + timedelta(days)} 00:00"
    document |= {"water": ["river -> pump -> upper -> turbine -> river"], "rules": dict(rules)}
    parts["upper"] = {"type": "reservoir", "max_m3": 1e6, "initial_m3": 5e5, "level_m": level_m}
    parts["river"] = {"type": "river"}
    parts["pump"].update(pump)
    parts["turbine"].update(turbine)
    if not has_farm:
        del parts["farm"]
        document["power"], parts["spot"]["max_buy_mw"] = ["spot -> pump", "turbine -> spot"], 100
    return document


def compare(plant):
    hm.backtest(plant.case().window(0, 3))  # so that no import is timed
    jobs = {"the full search": lambda: hm.backtest(plant, solver="highs+ipopt"), "default": lambda: hm.backtest(plant)}
    full, quick = race(jobs, 1, warm_up=False).values()
    for test in (full.answer, quick.answer):
        if not test.audit.passed:
            raise SystemExit(test.audit.failures)
    print(f"    they earn {full.answer.profit:,.0f} and {quick.answer.profit:,.0f}")
    gain = full.answer.perfect_foresight_profit - full.answer.wind_alone_profit
    lost = full.answer.profit - quick.answer.profit
    target("times faster", full.median / quick.median, at_least=8)
    target("profit lost, in percent of what storage could gain", 100 * lost / gain, at_most=1)


if __name__ == "__main__":
    if not FILE.is_file():
        print(f"skipped: {FILE} is absent")
        finish()
    with tempfile.TemporaryDirectory() as folder:
        for name, fields in PLANTS.items():
            print(name, flush=True)
            (file := Path(folder, "plant.json")).write_text(json.dumps(instance(**fields)))
            compare(hm.load(file))
    finish()
