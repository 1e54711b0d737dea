"""`--import FILE.py`."""

import json
from pathlib import Path

import pandas as pd
import pytest
from plants import shifting
from pytest import approx
from typer.main import get_command

import hydromod as hm
from hydromod.cli.app import build_app
from hydromod.studies.runs import pickling

MINE = """
import numpy as np
import hydromod as hm
from beside import EFFICIENCY

print("imported")

class Level(hm.Bidder):
    def __init__(self, mw=1.0):
        self.mw = mw

    def bid(self, view):
        return np.full(len(view.bidding), self.mw)

class Resting(hm.Operator):
    def operate(self, view):
        return {}

class Five(hm.Forecaster):
    def predict(self, history, steps, steps_per_day):
        return np.full(steps, 5.0)

def lossless(plant):
    return plant.replace({"turbine.efficiency": EFFICIENCY})

def broken(plant):
    return 1 / 0
"""


@pytest.fixture
def mine(own_files, tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "mine.py").write_text(MINE)
    (tmp_path / "code" / "beside.py").write_text("EFFICIENCY = 1")
    shifting().save("plant.yaml")
    return "--import", "code/mine.py"


def test_every_command_takes_it():
    commands = dict(get_command(build_app()).commands)
    commands |= commands.pop("reproduce").commands
    assert [name for name, it in commands.items() if not any("--import" in each.opts for each in it.params)] == []


def test_it_may_stand_before_the_command(mine, cli):
    run = cli(*mine, "solve", "plant.yaml", "--formulation", "lossless", "--json", "--out", "out")
    assert (run.json["objective"], run.json["audited_objective"], "imported" in run.err) == (
        approx(800),
        approx(720),
        True,
    )
    assert json.loads(Path("out/summary.json").read_text())["formulation"] == "lossless"


def test_a_formulation_goes_to_workers(mine, cli):
    run = cli(
        "sweep", "plant.yaml", *mine, "--vary", "pump.max_mw=5,10", "--formulation", "lossless", "-j", 2, "--json"
    )
    assert [(row["objective"], row["audited_objective"]) for row in run.json["table"]] == [
        approx((500, 460)),
        approx((800, 720)),
    ]


NAMED = [getattr(hm, name) for name in hm.__all__]
SHIPPED_PARTS = [cls for cls in NAMED if isinstance(cls, type) and issubclass(cls, hm.Component | hm.Rule)]


@pytest.mark.parametrize("base", SHIPPED_PARTS)
def test_a_subclass_of_any_shipped_part_can_go_to_a_worker(base):
    own = type(f"Sent{base.__name__}", (base,), {"__module__": "__main__"}, abstract=True)
    assert pickling.call(pickling.pack(lambda cls: set(cls.model_fields)), pickling.pack(own)) == set(base.model_fields)


@pytest.mark.slow
def test_mccormicks_turbine_goes_to_workers(own_files, cli):
    own_files("formulations.md", "mccormick.py", "lake.yaml")
    sweep = "sweep lake.yaml --import mccormick.py --formulation mccormick --vary turbine.max_m3s=40,50 --json -j"
    one, two = (cli(*sweep.split(), jobs).json["table"] for jobs in (1, 2))
    assert [row["objective"] for row in two] == approx([row["objective"] for row in one])


def test_parts_and_their_carriers_go_to_workers(own_files, cli):
    own_files("extending.md", "hydrogen.py", "hydrogen.yaml")
    run = cli("sweep", "hydrogen.yaml", "--import", "hydrogen.py", "--vary", "tank.max_kg=0,15", "-j", 2, "--json")
    assert [row["objective"] for row in run.json["table"]] == approx([360 - 15 * 240 / 18, 360 - 30 * 50 / 18])


def test_strategies_and_forecasters_go_to_workers(mine, cli):
    choices = ["--bid", "Level:3", "--bid", "wind", "--operate", "resting", "--forecaster", "wind=Five", "-j", 2]
    run = cli("backtest", "backtest", "--set", "time.steps=72", *mine, *choices, "--no-baselines", "--out", "out")
    assert run.code == 0, run.err
    bids_mw = [pd.read_csv(f"out/schedule_{number}.csv")["spot.bid_mw"].iloc[-1] for number in (1, 2)]
    assert bids_mw == approx([3, 5])


def test_a_sweep_resumes_until_its_strategy_is_edited(mine, cli):
    sweep = ["sweep", "backtest", "--set", "time.steps=24", *mine, "--vary", "pump.max_mw=5", "--out", "out", "--json"]
    sweep += ["--bid", "Level", "--operate", "Resting"]
    assert [cli(*sweep).json["resumed"] for _ in range(2)] == [0, 1]
    Path("code/mine.py").write_text(MINE.replace("self.mw)", "2 * self.mw)"))
    assert cli(*sweep).code == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ny = (", "bad.py, line 2: SyntaxError"),
        ("x = 1\nimport no_such_library", "bad.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit(0)", "bad.py exits as it is imported"),
        (None, "bad.py is not there"),
    ],
)
def test_a_file_that_fails_is_bad_input(text, message, mine, cli):
    if text:
        Path("bad.py").write_text(text)
    run = cli("solve", "plant.yaml", "--import", "bad.py", "--json")
    assert (run.code, message in run.json["message"]) == (2, True)


def test_a_function_that_fails_or_is_missing_is_named(mine, cli):
    assert "mine.py, line 27: ZeroDivisionError" in cli("solve", "plant.yaml", *mine, "--formulation", "broken").err
    assert "Did you mean 'lossless'" in cli("solve", "plant.yaml", *mine, "--formulation", "losless").err


def test_a_file_named_like_a_library_does_not_replace_it(mine, cli):
    Path("json.py").write_text("def same(plant):\n    return plant")
    assert cli("solve", "plant.yaml", "--import", "json.py", "--formulation", "same", "--json").json[
        "objective"
    ] == approx(720)


def test_the_imported_file_is_never_written_over(mine, cli):
    assert cli("equations", "plant.yaml", *mine, "--out", "code/mine.py").code == 2
    assert Path("code/mine.py").read_text() == MINE


@pytest.mark.parametrize(
    "line",
    ["import: trap.py", "rules: {a: {type: trap.Trap}}", "rules: {a: {type: trap}}", "name: !!python/module:trap ''"],
)
def test_an_instance_file_alone_runs_no_code(line, mine, cli):
    Path("trap.py").write_text("open('ran', 'w').close()")
    Path("plant.yaml").write_text(f"{Path('plant.yaml').read_text()}\n{line}\n")
    assert (cli("solve", "plant.yaml").code, Path("ran").exists()) == (2, False)
