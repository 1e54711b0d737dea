"""Backtests of a pumped store whose head moves, on Horns Rev's history, against a release with Ipopt in each step.

Run as `python benchmarks/moving_head_backtest.py`. The release comes from the git history. Each backtest runs in a
process of its own, with its baselines, and is timed in CPU seconds.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import yaml
from harness import DATA, finish, target

ROOT, FILE = Path(__file__).resolve().parents[1], DATA / "horns_rev_backtest.yaml"
RELEASE = "b3df43a"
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


def time_backtest(source, file):
    """With the hydromod in the folder `source`, whichever is installed."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
    sys.path.insert(0, source)
    import hydromod as hm

    if not Path(hm.__file__).is_relative_to(source):
        raise SystemExit(f"{hm.__file__} was imported in place of the one in {source}")
    plant = hm.load(file)
    hm.backtest(plant.case().window(0, 3))  # so that no import is timed
    began = time.process_time()
    test = hm.backtest(plant)
    seconds = time.process_time() - began
    if not test.audit.passed:
        raise SystemExit(f"{source}: {test.audit.failures}")
    print(json.dumps([seconds, test.profit, test.perfect_foresight_profit - test.wind_alone_profit]))


def run(name, source, file):
    command = [sys.executable, __file__, str(source), str(file)]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # idle threads count as CPU time
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=one_thread)
    seconds, profit, gain = json.loads(done.stdout)
    print(f"    {name:<36}{seconds:>10.4g} s  (profit {profit:,.0f})", flush=True)
    return seconds, profit, gain


def unpack_release(folder):
    """Whether the history has it."""
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return True


def main(folder):
    if not FILE.is_file():
        print(f"skipped: {FILE} is absent")
        return
    if not unpack_release(folder):
        print(f"skipped: the git history does not have the commit {RELEASE}")
        return
    for name, fields in PLANTS.items():
        print(name, flush=True)
        (file := folder / "plant.json").write_text(json.dumps(instance(**fields)))
        old_s, old_profit, gain = run(f"the release, {RELEASE}", folder, file)
        new_s, new_profit, _ = run("now", ROOT, file)
        target("times faster", old_s / new_s, at_least=10)
        target("profit lost, in percent of what storage could gain", 100 * (old_profit - new_profit) / gain, at_most=1)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        time_backtest(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(temporary).resolve())
        finish()
