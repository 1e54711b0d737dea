"""No command replaces a file of the user's or one that it read, and no failed run leaves old files looking current."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import typer

import hydromod as hm
from hydromod import solvers
from hydromod.cli.app import build_app
from hydromod.formulations import bayon2016
from hydromod.report.output.file_names import TABLES, files_in_the_way

PLANT = """\
hydromod: 1
time: {start: 2025-03-01 00:00, steps: 96}
components:
  farm: {type: wind, available_mw: 5}
  pump: {type: pump, max_mw: 2, efficiency: 0.9}
  upper: {type: energy_reservoir, max_mwh: 8}
  turbine: {type: turbine, max_mw: 2, efficiency: 0.9}
  spot:
    type: market
    price: {file: prices.csv}
    auctions: {ida1: {price: 60, gate: D-1 15:00}}
power: [farm -> spot, farm -> pump, turbine -> spot]
water: [pump -> upper -> turbine]
"""
SOLVE = ["solve", "plant.yaml"]
SWEEP = ["sweep", "plant.yaml", "--vary", "upper.max_mwh=4,8"]
ORDERS = ["orders", "plant.yaml", "--level", "upper=0", "--bid", "wind", "--day", "2025-03-02"]
NEXT_ORDERS = [*ORDERS[:-1], "2025-03-03"]
NAMED = {
    "cuts.yaml": ["cuts", "plant.yaml", "--points", "2"],
    "cuts.json": ["cuts", "plant.yaml", "--points", "2"],
    "few.yaml": ["scenarios", "stochastic_bid", "--scenarios", "2"],
    "few.json": ["scenarios", "stochastic_bid", "--scenarios", "2"],
    "model.lp": ["export", "plant.yaml"],
    "model.mps": ["export", "plant.yaml"],
    "model.nl": ["export", "plant.yaml"],
    "schema.json": ["schema", "--out"],
}


@pytest.fixture(autouse=True)
def plant_file(cli):
    Path("plant.yaml").write_text(PLANT)
    rows = (f"2025-03-0{1 + hour // 24} {hour % 24:02}:00,{20 + 3 * (hour % 24)}\n" for hour in range(96))
    Path("prices.csv").write_text("time,price\n" + "".join(rows))


@pytest.fixture
def refused(cli, monkeypatch):
    """Runs a command that must exit with 2 before it solves, and with every file as it was."""

    def run(*arguments):
        before = contents(".")
        with monkeypatch.context() as patch:
            patch.setattr(solvers, "solve", lambda *_, **__: pytest.fail("it solved"))
            found = cli(*arguments)
        assert (found.code, contents(".")) == (2, before), found.err
        return found.err

    return run


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def aside(folder):
    return [contents(place) for place in sorted(Path(folder).glob("earlier/*"))]


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_every_command_with_a_folder_has_its_tables_listed():
    commands = typer.main.get_command(build_app()).commands
    commands = commands | commands["reproduce"].commands
    assert {name for name, it in commands.items() if any("--format" in each.opts for each in it.params)} == set(TABLES)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("schedule.csv", SOLVE),
        ("schedule.xlsx", [*SOLVE, "--format", "xlsx"]),
        ("summary.json", SOLVE),
        ("tables.json", SOLVE),
        ("solved_plant.json", SOLVE),
        ("report.html", ["compare", "plant.yaml"]),
        ("schedule_exact_highs.csv", ["compare", "plant.yaml"]),
        ("sweep.csv", SWEEP),
        ("runs.sqlite", [*SWEEP, "--restart"]),
        ("runs.csv", ["montecarlo", "stochastic_bid"]),
        ("bids.csv", ["bid", "stochastic_bid"]),
        ("outcomes.csv", ["size", "sizing"]),
        ("daily.csv", ["backtest", "backtest"]),
        ("plan.csv", [*ORDERS, "--position", "5"]),
        ("overall.csv", ["forecast", "prices.csv"]),
        ("schedule.csv", ["reproduce", "bayon2016"]),
        ("samples.csv", ["reproduce", "castronuovo2004"]),
        ("figures.csv", ["reproduce", "castronuovo2014"]),
        ("diesel.csv", ["reproduce", "el_hierro"]),
        ("best.csv", ["reproduce", "jurasz2018", "--days", "3"]),
    ],
)
def test_a_file_of_the_users_in_the_folder_is_refused(name, command, refused):
    Path(name).write_text("mine")
    assert name in refused(*command, "--out", ".")


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "waterways", "--set", "time.steps=24", "--formulation", "fixed"],
        ["backtest", "backtest", "--set", "time.steps=48", "--bid", "wind", "--operate", "none"],
        ["montecarlo", "stochastic_bid", "--samples", "2", "--keep", "spot.power_mw"],
        ["bid", "stochastic_bid", "--scenarios", "2", "--prices", "0,50"],
        ["orders", "plant.yaml", "--level", "upper=0", "--position", "5", "--bid", "plan", "--day", "2025-03-04"],
        ["forecast", "prices.csv", "--forecaster", "persistence", "--horizon", "2h"],
        ["reproduce", "bayon2016", "--pump-factor", "1.2"],
        ["reproduce", "castronuovo2004", "--samples", "2"],
        ["reproduce", "castronuovo2014", "--days", "2"],
    ],
    ids=lambda command: command[command[0] == "reproduce"],
)
def test_all_that_a_command_writes_is_looked_for_before_it_solves(command, cli):
    assert cli(*command, "--out", "out").code == 0
    looked_for = files_in_the_way(Path("out"), command[command[0] == "reproduce"], "csv")
    assert {path.name for path in looked_for} == names("out") - {"runs.sqlite"}


def test_a_database_of_the_users_is_not_discarded(refused):
    with closing(sqlite3.connect("runs.sqlite")) as database:
        database.execute("CREATE TABLE mine (x)")
    assert "not a store of runs" in refused(*SWEEP, "--restart", "--out", ".")


def test_the_position_is_not_replaced_by_its_extract(refused):
    Path("position.csv").write_text("start,end,position_mw\n2025-03-01 00:00,2025-03-02 00:00,5\n")
    assert "position.csv is an input" in refused(*ORDERS, "--position", "position.csv", "--out", ".")


@pytest.mark.parametrize("route", ["path", "roundabout", "pattern", "symlink", "hard link", "linked folder"])
def test_an_earlier_table_that_the_plant_reads_is_refused(route, cli, refused):
    cli(*SOLVE, "--out", "out")
    Path("symlink.csv").symlink_to("out/schedule.csv")
    Path("hard.csv").hardlink_to("out/schedule.csv")
    Path("linked").symlink_to("out")
    file = {
        "path": "out/schedule.csv",
        "roundabout": "out/../out/./schedule.csv",
        "pattern": "out/sched*",
        "symlink": "symlink.csv",
        "hard link": "hard.csv",
        "linked folder": "linked/schedule.csv",
    }[route]
    Path("next.yaml").write_text(PLANT.replace("prices.csv", f"'{file}', column: spot.price"))
    assert "schedule.csv is an input" in refused("solve", "next.yaml", "--out", Path("out").absolute())


@pytest.mark.parametrize("rest", [[], ["--set", "nonsense"], ["--no-such-option"]])
def test_a_saved_plant_is_not_removed_by_its_own_sweep(rest, cli, refused):
    cli(*SOLVE, "--out", "out")
    refused("sweep", "out/solved_plant.json", *SWEEP[2:], "--out", "out", *rest)


@pytest.mark.parametrize("target", ["notes.txt", "nowhere"])
def test_nothing_is_written_through_a_link_in_the_folder(target, refused):
    Path("notes.txt").write_text("mine")
    Path("schedule.csv").symlink_to(target)
    assert "schedule.csv" in refused(*SOLVE, "--out", ".")


def test_an_edited_table_is_refused(cli, refused):
    cli(*SOLVE, "--out", "out")
    Path("out/schedule.csv").write_text("mine")
    assert "was changed after hydromod wrote it" in refused(*SOLVE, "--out", "out")


@pytest.mark.parametrize("command", [SOLVE, SWEEP, [*SWEEP, "--restart"], [*ORDERS, "--position", "5"]])
def test_the_same_command_runs_again_beside_the_users_files(command, cli):
    assert cli(*command, "--out", ".").code == 0
    before = names(".")
    Path("report.html").chmod(0o600)
    run = cli(*command, "--out", ".")
    assert (run.code, run.err, names("."), Path("report.html").stat().st_mode & 0o777) == (0, "", before, 0o600)


def test_a_folder_may_be_named_after_its_market(cli):
    for _ in range(2):
        assert cli(*ORDERS, "--position", "5", "--market", "spot", "--out", "spot").code == 0


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ([*ORDERS, "--market", "ida1", "--position", "5", "--position", "out"], "orders.csv is an input"),
        ([*NEXT_ORDERS, "--position", "out"], "orders.csv is an input"),
        ([*NEXT_ORDERS, "--position", "out", "--set", "pump.max_mw=-1"], "max_mw"),
        ([*NEXT_ORDERS, "--position=out", "--gap", "small"], "--gap"),
        ([*ORDERS, "--market", "ida1", "--position", "5", "--position", "copy"], "the orders in spot for 2025-03-02"),
        ([*ORDERS, "--market", "ida1"], "give what is sold"),
        (SOLVE, "the orders in spot for 2025-03-02"),
        (["solve", "missing.yaml"], "there is no file"),
    ],
)
def test_orders_stay_where_they_are_unless_new_ones_of_their_market_follow(command, cause, cli, refused):
    assert cli(*ORDERS, "--position", "5", "--out", "out").code == 0
    shutil.copytree("out", "copy")
    assert cause in refused(*command, "--out", "out")


@pytest.mark.parametrize("command", [NEXT_ORDERS, [*ORDERS, "--set", "farm.available_mw=4"]])
def test_orders_that_may_have_been_sent_are_kept(command, cli):
    cli(*ORDERS, "--position", "5", "--out", "out")
    before = contents("out")
    run = cli(*command, "--position", "5", "--out", "out")
    assert (run.code, aside("out")) == (0, [before])
    assert "orders_for_2025-03-02" in run.out
    assert Path("out/orders.csv").read_bytes() != before["orders.csv"]


def test_edited_orders_block_their_own_day_and_are_kept_on_the_next(cli, refused):
    cli(*ORDERS, "--position", "5", "--out", "out")
    Path("out/orders.csv").write_text(Path("out/orders.csv").read_text().replace(",5.0", ",4.0"))
    before = contents("out")
    assert "was changed" in refused(*ORDERS, "--position", "5", "--out", "out")
    assert (cli(*NEXT_ORDERS, "--position", "5", "--out", "out").code, aside("out")) == (0, [before])


@pytest.mark.parametrize(
    "slip", [[], ["--position", "missing.csv"], ["--set", "pump.max_mw=-1"], ["--gap", "small"], ["--no-such-option"]]
)
def test_yesterdays_orders_do_not_outlast_a_failed_run(slip, cli):
    cli(*ORDERS, "--position", "5", "--out", "out")
    before = contents("out")
    run = cli(*NEXT_ORDERS, *slip, "--out=out")
    assert (run.code, names("out"), aside("out")) == (2, {"earlier"}, [before])
    assert str(next(Path("out/earlier").iterdir())) in run.err
    assert "made no orders" in cli(*ORDERS, "--market", "ida1", "--position", "out").err


@pytest.mark.parametrize(
    ("error", "code"), [(hm.InfeasibleError(), 3), (hm.SolverError(), 4), (KeyboardInterrupt, 130)]
)
def test_a_failed_solve_keeps_the_earlier_one_aside_until_one_succeeds(error, code, cli, monkeypatch):
    def fail(*_, **__):
        raise error

    cli(*SOLVE, "--out", "out")
    before = contents("out")
    with monkeypatch.context() as patch:
        patch.setattr(hm.Plant, "solve", fail)
        for _ in range(2):
            assert (cli(*SOLVE, "--out", "out").code, names("out"), aside("out")) == (code, {"earlier"}, [before])
    with pytest.raises(hm.InputError, match="did not finish"):
        hm.load_result("out")
    assert hm.load_result(next(Path("out/earlier").iterdir())).audit.passed
    assert (cli(*SOLVE, "--out", "out").code, names("out")) == (0, set(before))


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
def test_yesterdays_orders_do_not_outlast_a_kill(cli):
    cli(*ORDERS, "--position", "5", "--out", "out")
    before = contents("out")
    program = (
        "import os, sys; from hydromod.cli import main; from hydromod.operation.run_state import RunState;"
        "RunState.place_orders = lambda *_: os.kill(os.getpid(), 9); main(sys.argv[1:])"
    )
    run = subprocess.run([sys.executable, "-c", program, *NEXT_ORDERS, "--position", "5", "--out", "out"], timeout=120)
    assert (run.returncode, names("out"), aside("out")) == (-signal.SIGKILL, {"earlier"}, [before])


def test_a_study_in_which_nothing_is_solved_keeps_the_earlier_one(cli):
    cli(*SWEEP, "--out", "out")
    before = contents("out")
    impossible = ["--set", "upper.final_mwh=4", "--set", "pump.max_mw=0", "--restart"]
    assert cli(*SWEEP, *impossible, "--out", "out").code == 3
    assert aside("out") == [{name: data for name, data in before.items() if name != "runs.sqlite"}]


def test_an_interrupted_restart_shows_no_old_study_and_resumes(cli, monkeypatch):
    from hydromod.studies.runs.store import RunStore

    cli(*SWEEP, "--out", "out")
    add, other = RunStore.add, [*SWEEP, "--set", "pump.max_mw=1", "--out", "out"]

    def add_one(store, first, batch):
        add(store, first, batch)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(RunStore, "add", add_one)
        assert (cli(*other, "--restart").code, names("out")) == (130, {"earlier", "runs.sqlite"})
    assert cli(*other, "--json").json["resumed"] == 1
    assert "earlier" not in names("out")


def test_a_file_that_cannot_be_moved_leaves_the_earlier_run_whole(cli, refused, monkeypatch):
    def move(source, target, move=shutil.move):
        if Path(source) == Path("out/summary.json"):
            raise PermissionError(13, "Permission denied", str(source))
        return move(source, target)

    cli(*SOLVE, "--out", "out")
    monkeypatch.setattr(shutil, "move", move)
    assert "Close any program" in refused(*SOLVE, "--out", "out")
    assert "earlier" not in names("out")


@pytest.mark.parametrize("name", NAMED)
def test_a_named_file_is_replaced_only_while_it_is_as_hydromod_wrote_it(name, cli, refused):
    command, path = [*NAMED[name], name], Path(name)
    path.write_text("mine")
    assert "not marked as hydromod's output" in refused(*command)
    path.unlink()
    assert cli(*command).code == 0
    before = contents(".")
    assert (cli(*command).code, contents(".")) == (0, before)
    path.write_bytes(path.read_bytes() + b"\n")
    assert "was changed" in refused(*command)


def test_sealed_files_are_read_as_before(cli):
    for name in ("few.yaml", "few.json", "cuts.yaml", "cuts.json", "schema.json"):
        cli(*NAMED[name], name)
    assert hm.load("few.yaml") == hm.load("few.json") == hm.draw_scenarios(hm.load("stochastic_bid"), 2)
    assert hm.EndValue("end", cuts="cuts.yaml") == hm.EndValue("end", cuts="cuts.json")
    assert json.loads(Path("schema.json").read_text())["properties"] == cli("schema").json["properties"]


def test_a_named_file_of_another_kind_or_an_input_is_refused(cli, refused):
    hm.load("plant.yaml").save("short.yaml")
    cli(*NAMED["cuts.yaml"], "cuts.yaml")
    cli(*NAMED["few.yaml"], "few.yaml")
    Path("long.yaml").write_text(f"{PLANT}rules: {{end: {{type: end_value, cuts: cuts.yaml}}}}")
    Path("link.yaml").symlink_to("short.yaml")
    Path("model.row").write_text("mine")
    assert "short.yaml" in refused("cuts", "plant.yaml", "short.yaml")
    assert "short.yaml" in refused("cuts", "plant.yaml", "link.yaml")
    assert "hydromod scenarios" in refused("cuts", "plant.yaml", "few.yaml")
    assert "is an input" in refused("cuts", "long.yaml", "cuts.yaml")
    assert "is an input" in refused("scenarios", "few.yaml", "./few.yaml")
    assert "model.row" in refused("export", "plant.yaml", "model.nl")
    assert "plant.yaml" in refused("schema", "--out", "plant.yaml")
    assert "plant.yaml" in refused("examples", "wind_and_store", "plant.yaml")


def test_old_cuts_do_not_outlast_a_failed_run(cli):
    command = [*NAMED["cuts.yaml"], "cuts.yaml"]
    cli(*command)
    before = Path("cuts.yaml").read_bytes()
    assert cli(*command, "--after", "never").code == 2
    assert (Path("cuts.yaml").exists(), aside(".")) == (False, [{"cuts.yaml": before}])
    assert (cli(*command).code, names(".")) == (0, {"plant.yaml", "prices.csv", "cuts.yaml"})


FROM_PYTHON = {
    "solve": lambda plant: plant.solve().save("out"),
    "changed plant": lambda plant: plant.replace({"pump.max_mw": 1}).copy().solve().save("out"),
    "windows": lambda plant: plant.solve(window="48h").save("out"),
    "compare": lambda plant: hm.compare(plant, solvers="highs").save("out"),
    "backtest": lambda plant: hm.backtest(plant, "wind", "none").save("out"),
    "backtests": lambda plant: hm.backtest(plant, "wind", ["none", "filter"]).save("out"),
    "sweep": lambda plant: hm.sweep(plant, {"pump.max_mw": [1]}).save("out"),
    "sweep, out": lambda plant: hm.sweep(plant, {"pump.max_mw": [1]}, out="out"),
    "montecarlo": lambda plant: hm.montecarlo(plant.replace({"farm.sd_mw": 1}), 2).save("out"),
    "montecarlo, out": lambda plant: hm.montecarlo(plant.replace({"farm.sd_mw": 1}), 2, out="out"),
    "two stages": lambda plant: hm.two_stage(plant.replace({"spot.bid_mw": "optimise", "spot.max_sell_mw": 7})).save(
        "out"
    ),
    "orders": lambda plant: hm.orders(plant, {"upper": 0}, 5, day="2025-03-04", bid="wind").save("out"),
    "paper": lambda plant: bayon2016.reproduce(plant).save("out"),
}


@pytest.mark.parametrize("run", FROM_PYTHON)
def test_python_does_not_save_over_what_the_run_read(run):
    before = contents(hm.load("plant.yaml").solve().save("out"))
    with pytest.raises(hm.InputError, match=r"solved_plant\.json is an input"):
        FROM_PYTHON[run](hm.load("out/solved_plant.json"))
    assert contents("out") == before


def test_python_knows_the_data_files_of_a_plant_that_has_no_file():
    hm.load("plant.yaml").solve().save("out")
    market = hm.Market("spot", price={"file": "out/schedule.csv", "column": "spot.price"})
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Wind("farm", available_mw=1), market).power("farm -> spot")
    with pytest.raises(hm.InputError, match=r"schedule\.csv is an input"):
        plant.solve().save("out")


def test_python_does_not_save_over_a_file_of_the_users():
    Path("schedule.csv").write_text("mine")
    with pytest.raises(hm.InputError, match=r"schedule\.csv"):
        hm.load("plant.yaml").solve().save(".")
    assert names(".") == {"plant.yaml", "prices.csv", "schedule.csv"}


def test_what_another_run_read_may_be_replaced():
    result = hm.load("plant.yaml").solve()
    hm.load(result.save("out") / "solved_plant.json").solve()
    hm.load_result(result.save("out")).save("out", "xlsx")
    assert names("out") == {"schedule.xlsx", "summary.json", "report.html", "tables.json", "solved_plant.json"}


def test_orders_from_python_set_the_earlier_ones_aside_when_they_fail():
    hm.orders("plant.yaml", {"upper": 0}, 5, day="2025-03-02", bid="wind", out="out")
    before = contents("out")
    with pytest.raises(hm.InputError, match="by --level") as caught:
        hm.orders("plant.yaml", {}, 5, day="2025-03-03", bid="wind", out="out")
    assert (names("out"), aside("out")) == ({"earlier"}, [before])
    assert "orders_for_2025-03-02" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["bid", "stochastic_bid", "--scenarios", "2"], ["size", "sizing"]),
        (["reproduce", "bayon2016"], ["reproduce", "castronuovo2004", "--samples", "2"]),
    ],
)
def test_a_run_that_answers_another_question_keeps_the_earlier_one(first, second, cli):
    cli(*first, "--out", "out")
    before = contents("out")
    assert (cli(*second, "--out", "out").code, aside("out")) == (0, [before])


def test_an_edited_run_goes_aside_whole_when_the_next_one_fails(cli):
    cli(*SOLVE, "--out", "out")
    Path("out/schedule.csv").write_text("mine")
    before = contents("out")
    assert (cli(*SOLVE, "--set", "x.y=1", "--out", "out").code, names("out"), aside("out")) == (
        2,
        {"earlier"},
        [before],
    )


def test_a_solve_that_stops_early_keeps_the_earlier_one(cli, monkeypatch):
    cli(*SOLVE, "--out", "out")
    before, solve = contents("out"), solvers.solve
    monkeypatch.setattr(solvers, "solve", lambda *given, **named: replace(solve(*given, **named), status="feasible"))
    assert (cli(*SOLVE, "--out", "out").code, aside("out")) == (0, [before])


def test_orders_in_excel_serve_as_a_position(cli, refused):
    cli(*ORDERS, "--position", "5", "--out", "out", "--format", "xlsx")
    assert cli(*NEXT_ORDERS, "--position", "out").code == 0
    assert "orders.xlsx is an input" in refused(*NEXT_ORDERS, "--position", "out", "--out", "out")


def test_python_writes_neither_cuts_nor_a_page_over_the_plant():
    plant = hm.load("plant.yaml")
    cuts = hm.end_value_cuts(plant, points=2)
    for output in (cuts, plant.solve().page()):
        with pytest.raises(hm.InputError, match="would be replaced"):
            output.save("plant.yaml")
    assert Path("plant.yaml").read_text() == PLANT
    assert cuts.save(cuts.save("cuts.yaml")).exists()
