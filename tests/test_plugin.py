"""A component in a package of its own, installed as a user would, and known only through its entry point."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

PACKAGE = Path(__file__).with_name("plugin")
PLANT = """\
hydromod: 1
time: {start: 2025-01-01 00:00, step: 6h, steps: 8}
components:
  farm: {type: wind, available_mw: {forecast: 8, actual: 8}, sd_mw: 0.5, capacity_mw: 12}
  h2: {type: electrolyser, max_mw: 5, price_per_kg: 3}
  spot: {type: market, price: [20, 80, 20, 80, 20, 80, 20, 80], surplus_factor: 0.5, deficit_factor: 1.5}
power: [farm -> spot, farm -> h2]
"""
HYDROGEN = 4 * 6 * 5 * 18 * 3  # it runs in the four cheap steps
BEST = HYDROGEN + 4 * 6 * (3 * 20 + 8 * 80)


@pytest.fixture(scope="module")
def hydromod(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(PACKAGE, folder / "source")
    install = ["install", "--quiet", "--no-index", "--no-build-isolation", "--target", folder / "site", source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, timeout=300)
    (folder / "plant.yaml").write_text(PLANT)

    def run(*arguments):
        command = [sys.executable, "-m", "hydromod", *arguments, "--json"]
        variables = os.environ | {"PYTHONPATH": str(folder / "site")}
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    run.folder = folder
    return run


def test_it_is_short():
    assert len((PACKAGE / "hydromod_electrolyser.py").read_text("utf-8").splitlines()) <= 40


@pytest.mark.slow
def test_it_is_solved_audited_and_reported(hydromod):
    summary = hydromod("solve", "plant.yaml", "--out", "out")
    assert (summary["objective"], summary["audit"]["passed"]) == (approx(BEST), True)
    assert summary["terms"]["h2"] == {"hydrogen": approx(HYDROGEN)}
    assert (summary["limits"][0]["part"], summary["limits"][0]["gain_per_unit"]) == ("h2", approx(4 * 6 * (54 - 20)))
    assert "hydrogen" in (hydromod.folder / "out" / "report.html").read_text("utf-8")


def test_it_is_in_the_schema(hydromod):
    assert "price_per_kg" in hydromod("schema")["$defs"]["Electrolyser"]["properties"]


@pytest.mark.slow
def test_it_works_in_a_study_on_other_processes(hydromod):
    study = hydromod("montecarlo", "plant.yaml", "--samples", "40", "--jobs", "2")
    assert (study["solved"], study["profit"]["mean"]) == (40, approx(BEST, rel=0.02))


def test_it_works_in_a_backtest(hydromod):
    summary = hydromod("backtest", "plant.yaml", "--bid", "plan", "--operate", "replan")
    assert summary["perfect_foresight_profit"] == approx(BEST)
    assert summary["profit"] == approx(BEST)
