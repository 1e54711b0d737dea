import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from plants import shifting
from pytest import approx

import hydromod as hm
from hydromod.cli.app import COMMANDS, PAPERS
from hydromod.instances import shipped

SOLVE_KEYS = {"status", "objective", "profit", "problem_class", "solver", "bound", "gap", "terms", "audit", "warnings"}


def test_solve_prints_an_account_and_writes_its_files(cli):
    run = cli("solve", shifting().save("plant.yaml"), "--out", "out")
    assert (run.code, run.err) == (0, "")
    assert all(text in run.out for text in ("optimal", "720.00 EUR", "passed", "report.html"))
    assert {"summary.json", "schedule.csv", "report.html"} <= {path.name for path in Path("out").iterdir()}
    assert json.loads(Path("out/summary.json").read_text())["objective"] == approx(720)


def test_json_stays_alone_on_standard_output_while_the_solver_talks(cli):
    run = cli("solve", shifting().save("plant.yaml"), "--json", "--verbose", "--set", "upper.max_mwh=4")
    assert run.json.keys() >= SOLVE_KEYS
    assert run.json["objective"] == approx(100 + 360)
    assert "HiGHS" in run.err


@pytest.mark.parametrize(
    ("arguments", "code", "word"),
    [
        (["solve", "plant.yaml", "--set", "upper.final_mwh=15"], 3, "final_mwh"),
        (["solve", "plant.yaml", "--set", "upper.max_mhw=15"], 2, "'max_mwh'"),
        (["solve", "plant.yaml", "--set", "upper.max_mwh"], 2, "PART.FIELD=VALUE"),
        (["solve", "plant.yaml", "--set", "spot.price=[1, "], 2, "--set spot.price"),
        (["solve", "plant.yaml", "--gap", "-1"], 2, "gap"),
        (["solve", "plant.yaml", "--gap", "small"], 2, "--gap"),
        (["solve", "plant.yaml", "--solver", "higs"], 2, "higs"),
        (["solve", "plant.yaml", "--out", "plant.yaml"], 2, "is a file"),
        (["solve", "missing.yaml"], 2, "missing.yaml"),
        (["solve", "wind_and_stor"], 2, "'wind_and_store'"),
        (["solve", "."], 2, "."),
        (["export", "plant.yaml", "model.txt"], 2, ".mps"),
        (["examples", "nothing"], 2, "nothing"),
        (["reproduce", "nobody2000"], 2, "nobody2000"),
    ],
)
def test_a_failure_has_its_exit_code_and_one_clear_message(cli, arguments, code, word):
    shifting().save("plant.yaml")
    run = cli(*arguments)
    assert (run.code, run.out) == (code, "")
    assert word in run.err
    assert cli(*arguments, "--json").json["exit_code"] == code


def test_a_failed_run_leaves_earlier_output_whole(cli):
    cli("solve", shifting().save("plant.yaml"), "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert cli("solve", "plant.yaml", "--out", "out", "--set", "upper.final_mwh=15").code == 3
    assert {Path("out", path.name): path.read_bytes() for path in Path("out").glob("earlier/*/*")} == before


def test_a_rolling_horizon_that_fails_keeps_its_finished_windows(cli):
    shifting().add(hm.Load("town", demand_mw=[0, 11])).power("turbine -> town").save("plant.yaml")
    assert cli("solve", "plant.yaml", "--window", "1h", "--out", "out").code == 3
    assert hm.load_result("out/partial").profit == approx(200)


def test_names_stay_text_in_the_terminal(cli):
    name = "[red]\x1b[2J$(x)"
    plant = hm.Plant(hm.Time(steps=1), name=name).add(hm.Wind(name, available_mw=1, cost_per_mwh=1))
    plant.add(hm.Market("spot", price=5)).power(f"{name} -> spot").save("plant.yaml")
    for run in (
        cli("solve", "plant.yaml"),
        cli("check", "plant.yaml"),
        cli("check", "plant.yaml", "--set", f"{name}.x=1"),
    ):
        assert "[red]\\x1b[2J$(x)" in run.out + run.err
        assert "\x1b" not in run.out + run.err


def test_check_describes_the_plant(cli):
    summary = cli("check", "wind_and_store", "--json").json
    assert (summary["problem_class"], summary["components"]["upper"]) == ("MILP", "energy_reservoir")


@pytest.mark.parametrize("name", shipped())
def test_an_example_is_copied_with_its_data(cli, name):
    assert name in cli("examples").out
    assert cli("examples", name, "copy").code == 0
    assert hm.load(f"copy/{name}.yaml").case().time == hm.load(name).case().time


def test_an_example_never_overwrites_a_users_edit(cli):
    Path("wind_and_store.yaml").write_text("mine")
    assert (cli("examples", "wind_and_store").code, Path("wind_and_store.yaml").read_text()) == (2, "mine")


@pytest.mark.parametrize("suffix", ["lp", "mps", "nl"])
def test_export_writes_the_file(cli, suffix):
    assert Path(cli("export", "wind_and_store", f"model.{suffix}", "--json").json["file"]).stat().st_size > 1000


def test_schema_and_version(cli):
    assert "components" in cli("schema").json["properties"]
    assert cli("--version").out == f"hydromod {hm.__version__}\n"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS), *(["reproduce", name] for name in PAPERS)])
def test_every_help_has_an_example_and_offers_json(cli, command):
    run = cli(*command, "--help")
    assert "Example" in run.out
    assert f"hydromod {' '.join(command)}" in run.out.partition("Example")[2]
    assert "--json" in run.out or not command


def test_help_imports_no_heavy_library():
    code = "import sys; from hydromod.cli import main; main(['--help'])"
    code += "; sys.exit(bool({'numpy', 'pydantic'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=300).returncode == 0


def test_a_missing_argument_is_named(cli):
    run = cli("solve")
    assert (run.code, "Missing argument" in run.err) == (2, True)


def hard_plant(steps=200):
    """Fixed-speed pumps of awkward sizes, whose best mix takes long to prove."""
    rng = np.random.default_rng(0)
    plant = hm.Plant(hm.Time(steps=steps)).add(hm.Wind("farm", available_mw=rng.uniform(20, 60, steps)))
    plant.add(hm.EnergyReservoir("upper", max_mwh=1e6, final_value_per_mwh=50))
    for number, size_mw in enumerate(rng.uniform(3, 11, 12)):
        plant.add(hm.Pump(f"p{number}", min_mw=size_mw, max_mw=size_mw, efficiency=0.8, start_cost=20, min_up="3h"))
        plant.power(f"farm -> p{number}").water(f"p{number} -> upper")
    return plant


def test_a_time_limit_gives_the_best_schedule_with_its_bound():
    plant = hard_plant(steps=12)
    result = plant.solve(gap=0, time_limit=2)
    assert (result.status, result.audit.passed) == ("feasible", True)
    all_wind_stored = 50 * 0.8 * plant.case().parts["farm"].available_mw.sum()
    assert result.objective < result.bound <= all_wind_stored


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_a_long_solve(tmp_path):
    command = [sys.executable, "-m", "hydromod", "solve", hard_plant().save(tmp_path / "hard.yaml"), "--gap", "0", "-v"]
    command += ["--time-limit", "300"]  # so that it ends even if its log lacks the line awaited below
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        try:
            next(line for line in run.stderr if "Presolving" in line)
            run.send_signal(signal.SIGINT)
            rest = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert run.returncode == 130
    assert "Traceback" not in rest
