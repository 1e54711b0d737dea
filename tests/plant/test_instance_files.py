import json
import os
import re
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from plants import random_plant, seller, shifting
from pytest import approx

import hydromod as hm
from hydromod.data.files.document import read_document
from hydromod.instances import shipped
from hydromod.plant.instance_file.schema import json_schema

PLANT = """\
hydromod: 1
time: {steps: 2}
components:
  farm: {type: wind, available_mw: [10, 0]}
  pump: {type: pump, max_mw: 10, efficiency: 0.8}
  upper: {type: energy_reservoir, max_mwh: 20}
  turbine: {type: turbine, max_mw: 10, efficiency: 0.9}
  spot: {type: market, price: [20, 100]}
power:
  - farm -> pump
  - {from: farm, to: spot, max_mw: 8}
  - turbine -> spot
water:
  - pump -> upper -> turbine
rules:
  shaft: {type: exclusive, components: [pump, turbine]}
"""
PRICES = "time,price\n2025-03-01 00:00,20\n2025-03-01 01:00,100\n"


def faults(tmp_path, *edits):
    text = PLANT
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    (tmp_path / "plant.yaml").write_text(text)
    with pytest.raises(hm.InputError) as raised:
        hm.load(tmp_path / "plant.yaml")
    return str(raised.value).replace(f"{tmp_path / 'plant.yaml'}, ", "").splitlines()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hydromod: 1", "hydromod: 2", "line 1: hydromod: the file is in format 2"),
        ("rules:", "rule:", "line 15: rule: unknown key. Did you mean 'rules'?"),
        ("steps: 2", "steps: 2, zone: Europe/Madird", "line 2: time.zone: .* Did you mean 'Europe/Madrid'?"),
        ("steps: 2", "steps: 2, step: 15", "line 2: time.step: should be a duration"),
        ("type: wind", "type: wnid", "line 4: farm.type: unknown type 'wnid'. Did you mean 'wind'?"),
        ("type: wind, ", "", "line 4: farm.type: is required"),
        ("type: wind", "type: ramp", "line 4: farm.type: ramp belongs under rules"),
        ("type: wind", "type: wind, name: x", "line 4: farm.name: unknown field"),
        ("[10, 0]", "[10, 0, 3]", "line 4: farm.available_mw: has 3 values for 2 steps"),
        ("[10, 0]", "[10, -1]", "line 4: farm.available_mw: should be at least 0, and is -1 at step 1"),
        ("[10, 0]", "[10, null]", r"line 4: farm.available_mw\[1\]: should be a number, not empty"),
        ("[10, 0]", "[10, true]", r"line 4: farm.available_mw\[1\]: should be a number"),
        ("[10, 0]", "wind.csv", "line 4: farm.available_mw: should be a number, a list of numbers or {file, column}"),
        ("[10, 0]", "{file: wind.csv}", "line 4: farm.available_mw: there is no file"),
        ("[10, 0]", "{forcast: 3}", "line 4: farm.available_mw.forcast: .* Did you mean 'forecast'?"),
        ("[10, 0]", "{forecast: 3, actual: [1]}", "line 4: farm.available_mw.actual: has 1 values"),
        ("[10, 0]", "[10, 0], capacity_mw: 9", "line 4: farm.capacity_mw: 9 is below the 10 MW available at step 0"),
        ("[10, 0]", "3, quantiles_mw: {0.1: 2, 0.9: 1}", "line 4: farm.quantiles_mw.0.9: is below the 0.1 quantile"),
        ("efficiency: 0.8", "efficiency: 80", "line 5: pump.efficiency: is a fraction of at most 1, not 80"),
        ("efficiency: 0.8", "efficiency: 0.8, min_mw: 11", "line 5: pump.min_mw: 11 is above max_mw 10"),
        ("efficiency: 0.8", "efficiency: 0.8, max_m3s: 1", "line 5: pump.max_m3s: needs real water"),
        ("max_mwh: 20", "max_mwh: 20, initial_mwh: 1, cyclic: true", "line 6: upper.cyclic: give this or initial_mwh"),
        ("max_mwh: 20", "max_mwh: .inf", "line 6: upper.max_mwh: inf is too large for a solver"),
        ("max_mwh: 20", "max_mwh: 20, final_value_per_mwh: 1e30", "line 6: upper.final_value_per_mwh: .* too large"),
        ("max_mwh: 20", "max_mwh: 20, final_mwh: 21", "line 6: upper.final_mwh: 21 is above max_mwh 20"),
        ("max_mwh: 20", "max_mwh: 20, initial_mwh: 21", "line 6: upper.initial_mwh: 21 is above max_mwh 20"),
        ("max_mwh: 20", "max_mwh: {size: {max: 5}}", "line 6: upper.max_mwh.size.cost_per_year: is required"),
        ("[20, 100]", "1, premium: {flor: 2}", "line 8: spot.premium.flor: unknown field. Did you mean 'floor'?"),
        ("[20, 100]", "1, surplus_price: 1, surplus_factor: 1", "line 8: spot.surplus_factor: give this or"),
        ("farm -> pump", "farm -> pmp", "line 10: power.farm -> pmp: there is no component 'pmp'. Did you mean"),
        ("farm -> pump", "farm, pump", r"line 10: power\[0\]: an edge is 'a -> b'"),
        ("max_mw: 8", "max_mv: 8", "line 11: power.farm -> spot.max_mv: unknown field. Did you mean 'max_mw'?"),
        ("- turbine -> spot", "- turbine -> spot\n  - spot -> farm", "line 13: .*no power can enter farm"),
        ("- turbine -> spot", "- turbine -> spot\n  - farm -> spot", "line 13: power.farm -> spot: is given twice"),
        ("  - turbine -> spot\n", "", "line 7: turbine: has no power edge"),
        ("[pump, turbine]", "[pump, upper]", r"line 16: shaft.components\[1\]: 'upper' is an energy_reservoir"),
        ("shaft:", "pump:", "line 16: pump: another component or rule has this name"),
    ],
)
def test_a_fault_names_its_line_part_and_field(tmp_path, old, new, message):
    found = faults(tmp_path, (old, new))
    assert any(re.match(message, fault) for fault in found), found
    assert len(found) <= 2, found


def test_numbers_in_quotes_and_a_type_in_wide_letters_are_read(tmp_path):
    text = (
        PLANT.replace("[20, 100]", "['20', '1e2']").replace("max_mwh: 20", "max_mwh: '20'").replace("wind", "ｗｉｎｄ")
    )
    (tmp_path / "plant.yaml").write_text(text, "utf-8")
    assert hm.load(tmp_path / "plant.yaml").solve().objective == approx(720)
    assert "not '1,234'" in faults(tmp_path, ("[20, 100]", "[20, '1,234']"))[0]


def test_all_faults_come_at_once_in_the_files_order(tmp_path):
    edits = [("[20, 100]", "[20]"), ("efficiency: 0.9", "eficiency: 0.9"), ("farm -> pump", "frm -> pump")]
    found = faults(tmp_path, *edits, ("[10, 0]", "[10, .nan]"), ("type: exclusive", "type: exclusiv"))
    assert [fault.split(":")[0] for fault in found] == ["line 4", "line 7", "line 8", "line 10", "line 16"]


def test_a_saved_plant_finds_its_data_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "prices.csv").write_text(PRICES)
    monkeypatch.chdir(tmp_path)
    plant = shifting(spot={"price": {"file": "data/prices.csv"}})
    saved = plant.save("plants/deep/copy.yaml").resolve()
    assert "../../data/prices.csv" in saved.read_text()
    monkeypatch.chdir(tmp_path / "data")
    assert hm.load(saved) == plant
    assert hm.load(saved).solve().objective == approx(720)


def test_a_data_file_that_changes_is_read_again(tmp_path):
    (path := tmp_path / "prices.csv").write_text(PRICES)
    plant = shifting(spot={"price": {"file": path}})
    assert plant.solve().objective == approx(720)
    path.write_text(PRICES.replace(",100", ",1000"))
    assert plant.solve().objective == approx(7200)


def test_pandas_series_align_by_their_stamps_and_are_saved_whole(tmp_path):
    hours = pd.date_range("2025-03-01", periods=3, freq="h", tz="UTC")
    wind = pd.Series([1.0, 2, 4], hours).tz_convert("Asia/Tokyo")
    plant = seller(wind=wind, price=pd.Series([100, 10, 1], hours[::-1]))
    assert plant.solve().objective == approx(421)
    again = hm.load(plant.save(tmp_path / "plant.json"))
    assert (again, again.solve().schedule.index[0]) == (plant, hours[0])


def test_stamped_series_that_begin_apart_need_a_start():
    wind, price = (
        pd.Series(1.0, pd.date_range(start, periods=3, freq="h")) for start in ("2025-03-01", "2025-03-01 01:00")
    )
    with pytest.raises(hm.InputError, match=r"begins at 2025-03-01 01:00.*Give time\.start"):
        seller(wind=wind, price=price).solve()


def test_the_callers_array_is_neither_kept_nor_changed():
    wind = np.array([10.0, 0])
    plant = shifting(wind=wind)
    wind[0] = 0
    assert plant.solve().objective == approx(720)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = shifting().save(tmp_path / "plant.yaml")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(hm.InputError, match="No space"):
        random_plant(0).save(path)
    assert (hm.load(path), list(tmp_path.iterdir())) == (shifting(), [path])


def test_replace_gives_a_checked_copy():
    plant = shifting()
    assert plant.replace({"upper.max_mwh": 4, "spot.premium.per_mwh": 1}).solve().objective == approx(
        5 * 21 + 3.6 * 101
    )
    assert plant == shifting()
    for change, message in (({"uper.max_mwh": 1}, "Did you mean 'upper'"), ({"upper.max_mhw": None}, "'max_mwh'")):
        with pytest.raises(hm.InputError, match=message):
            plant.replace(change)


def test_a_finer_step_keeps_an_end_that_was_given():
    plant = hm.Plant(hm.Time(start="2025-10-26", end="2025-10-27", zone="Europe/Madrid"))
    plant.add(hm.Wind("farm", available_mw=1), hm.Market("spot", price=10)).power("farm -> spot")
    assert plant.replace({"time.step": "15min"}).time.steps == 100
    assert plant.replace({"time.steps": 3}).time.steps == 3


@pytest.mark.parametrize("table_format", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("name", ["wind_and_store", "stochastic_bid"])
def test_a_result_opens_again_without_its_inputs(tmp_path, name, table_format):
    result = hm.load(name).solve()
    again = hm.load_result(result.save(tmp_path / "out", table_format))
    pd.testing.assert_frame_equal(again.schedule, result.schedule)
    assert (again.objective, again.profit, again.audit.passed) == (result.objective, approx(result.profit), True)
    assert (again.summary().keys(), again.limits) == (result.summary().keys(), result.limits)


def test_a_saved_schedule_that_was_edited_fails_its_audit(tmp_path):
    table = shifting().solve().save(tmp_path) / "schedule.csv"
    pd.read_csv(table).assign(**{"turbine.power_mw": 9}).to_csv(table, index=False)
    assert not hm.load_result(tmp_path).audit.passed


def test_a_result_of_a_later_format_is_refused(tmp_path):
    summary = shifting().solve().save(tmp_path) / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"format": 3}))
    with pytest.raises(hm.InputError, match="format 3"):
        hm.load_result(tmp_path)


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := json_schema())
    return jsonschema.Draft202012Validator(schema)


def test_the_schema_takes_good_files(validator, tmp_path):
    saved = [random_plant(seed).save(tmp_path / f"{seed}.yaml") for seed in range(5)]
    for path in [*shipped().values(), *saved, *Path(__file__).parents[1].glob("fixtures/format1/*.yaml")]:
        assert [error.message for error in validator.iter_errors(read_document(path).data)] == [], path


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("max_mwh", "max_mhw"),
        ("0.8", "80"),
        ("[10, 0]", "{fil: x}"),
        ("type: wind", "type: wnid"),
        ("farm -> pump", "farm"),
    ],
)
def test_the_schema_refuses_bad_ones(validator, tmp_path, old, new):
    (tmp_path / "plant.yaml").write_text(PLANT.replace(old, new))
    assert not validator.is_valid(read_document(tmp_path / "plant.yaml").data)
