"""A new run takes the place of all of an earlier one in its folder, and of nothing else."""

import json
import os
import shutil
from itertools import permutations
from pathlib import Path

import pytest
from plants import shifting

import hydromod as hm
from hydromod.report.output.file_names import files_in_the_way

RELEASED = Path(__file__).parents[2] / "fixtures" / "format1"
ALWAYS = {"report.html", "summary.json", "tables.json"}
SOLVE = ALWAYS | {"solved_plant.json"}


@pytest.fixture(scope="module")
def result():
    return shifting().solve()


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*")}


def current(folder):
    return {name for name in listing(folder) if not name.startswith("earlier")}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def released(name, folder):
    """A folder without digests, whose files all date from one moment."""
    for path in shutil.copytree(RELEASED / name, folder).iterdir():
        os.utime(path, (1e9, 1e9))
    return folder


@pytest.mark.parametrize(("first", "second"), list(permutations(["csv", "xlsx", "parquet"], 2)))
def test_a_table_in_another_format_goes(first, second, result, tmp_path):
    for table_format in (first, second):
        result.save(tmp_path, table_format)
    assert listing(tmp_path) == SOLVE | {f"schedule.{second}"}
    assert hm.load_result(tmp_path).objective == pytest.approx(720)


@pytest.mark.slow
def test_each_kind_of_run_sets_the_one_before_aside(cli):
    commands = [
        ["solve", "stochastic_bid"],
        ["backtest", "backtest", "--set", "time.steps=48", "--bid", "wind", "--operate", "none", "--operate", "filter"],
        ["compare", "wind_and_store", "--solver", "highs"],
        ["bid", "stochastic_bid"],
        ["sweep", "wind_and_store", "--vary", "upper.max_mwh=20,30"],
        ["reproduce", "jurasz2018", "--days", "3", "--size", "20"],
        ["solve", "wind_and_store"],
    ]
    for number, command in enumerate(commands):
        for folder in ("used", f"new{number}"):
            run = cli(*command, "--out", folder)
            assert run.code == 0, run.err
        assert current("used") - {"runs.sqlite"} == listing(f"new{number}") - {"runs.sqlite"}
        assert {path.name for path in files_in_the_way(Path(folder), command[command[0] == "reproduce"], "csv")} == (
            listing(folder) - {"runs.sqlite"}
        )
    assert "runs.sqlite" in listing("used")
    # Only the first solve is gone, for the last has replaced it.
    kept = {path.name[: -len("_2025-01-01_000000")]: listing(path) for path in Path("used/earlier").iterdir()}
    kinds = enumerate(["backtest", "comparison", "bid", "sweep", "Jurasz_and_Kies_2018"], 1)
    assert kept == {kind: listing(f"new{number}") - {"runs.sqlite"} for number, kind in kinds}


@pytest.mark.parametrize("name", sorted(path.parent.name for path in RELEASED.glob("*/summary.json")))
def test_a_folder_without_digests_is_replaced_too(name, result, tmp_path):
    folder = released(name, tmp_path / "out")
    (folder / "notes.csv").write_text("mine")
    result.save(folder, "parquet")
    assert current(folder) == SOLVE | {"schedule.parquet", "notes.csv"}
    kept = [contents(path) for path in folder.glob("earlier/*")]
    assert kept == ([] if name.startswith("result") else [contents(RELEASED / name)])


@pytest.mark.parametrize("has_digests", [True, False])
def test_a_table_that_the_user_changed_or_made_stays(has_digests, result, tmp_path):
    folder = result.save(tmp_path / "out") if has_digests else released("result", tmp_path / "out")
    mine = ["schedule.csv", "schedule.xlsx", "daily.csv"]
    for name in mine:
        (folder / name).write_text("mine")
    for _ in range(2):
        result.save(folder, "parquet")
    assert [(folder / name).read_text() for name in mine] == ["mine"] * 3


@pytest.mark.parametrize("layout", ["", "[]"])
def test_a_damaged_list_of_tables_removes_nothing(layout, result, tmp_path):
    folder = result.save(tmp_path / "out")
    (folder / "tables.json").write_text(layout)
    before = contents(folder)
    with pytest.raises(hm.InputError, match="would be replaced"):
        result.save(folder, "xlsx")
    assert contents(folder) == before


def test_no_name_in_the_list_of_tables_leads_out_of_the_folder(result, tmp_path):
    (tmp_path / "prices.csv").write_text("mine")
    folder = result.save(tmp_path / "out")
    (folder / "tables.json").write_text('{"table_format": "csv", "indexes": {"../prices": [], "/": []}}')
    result.save(folder, "xlsx")
    assert listing(folder) == SOLVE | {"schedule.csv", "schedule.xlsx"}
    assert (tmp_path / "prices.csv").exists()


@pytest.mark.parametrize("error", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("refusing", ["tables.json", "schedule.xlsx", "summary.json"])
def test_a_file_that_cannot_be_replaced_leaves_the_earlier_run_whole(refusing, error, result, tmp_path, monkeypatch):
    before, replace = contents(hm.load("wind_and_store").solve().save(tmp_path)), Path.replace

    def refuse(path, target):
        if target.name == refusing:
            monkeypatch.undo()
            raise error
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(hm.InputError if isinstance(error, OSError) else KeyboardInterrupt):
        result.save(tmp_path, "xlsx")
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_run_whole(result, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = contents(result.save(tmp_path))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(hm.InputError, match="No space left"):
        result.save(tmp_path, "xlsx")
    assert contents(tmp_path) == before


def test_the_windows_of_a_stopped_solve_go_once_a_run_is_saved(cli):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Thermal("gas", max_mw=5), hm.Load("town", demand_mw=[1, 9]))
    plant.power("gas -> town").save("plant.yaml")
    assert cli("solve", "plant.yaml", "--window", "1h", "--out", "out").code == 3
    assert "partial/schedule.csv" in listing("out")
    assert cli("solve", "plant.yaml", "--set", "gas.max_mw=9", "--out", "out").code == 0
    assert listing("out") == SOLVE | {"schedule.csv"}


def test_a_run_that_the_user_named_partial_stays(result, tmp_path):
    before = contents(result.save(tmp_path / "partial"))
    result.save(tmp_path)
    assert contents(tmp_path / "partial") == before
    assert json.loads(before["summary.json"])["objective"] == pytest.approx(720)


def test_a_stopped_solve_does_not_replace_a_run_that_the_user_named_partial(result, cli):
    before = contents(result.save("out/partial"))
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Thermal("gas", max_mw=5), hm.Load("town", demand_mw=[1, 9]))
    plant.power("gas -> town").save("plant.yaml")
    assert cli("solve", "plant.yaml", "--window", "1h", "--out", "out").code == 3
    assert [contents(place) for place in Path("out/partial/earlier").iterdir()] == [before]
