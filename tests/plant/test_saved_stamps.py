"""A saved plant keeps the stamps of its pandas Series, and so answers a new time as the original does."""

import jsonschema
import numpy as np
import pandas as pd
import pytest

import hydromod as hm
from hydromod.data.files.document import read_document
from hydromod.plant.instance_file.schema import json_schema

HOURS = pd.date_range("2025-03-29 22:00", periods=6, freq="h")
INDEXES = {
    "UTC": HOURS.tz_localize("UTC"),
    "over a clock change": HOURS.tz_localize("UTC").tz_convert("Europe/Madrid"),
    "with no zone": HOURS,
    "newest first": HOURS[::-1],
    "with a missing row": HOURS.delete(3),
    "quarter hours": pd.date_range(HOURS[0], periods=24, freq="15min"),
    "local days": pd.date_range("2025-03-29", periods=4, freq="D", tz="Europe/Madrid"),
    "months": pd.date_range("2025-02-01", periods=3, freq="MS"),
    "periods": HOURS.to_period("h"),
    "intervals": pd.interval_range(HOURS[0].tz_localize("UTC").tz_convert("Europe/Madrid"), periods=6, freq="h"),
    "text": HOURS.strftime("%Y-%m-%dT%H:%M+01:00"),
}
CHANGES = [
    {},
    {"time.start": "2025-03-29 23:00"},
    {"time.start": "2025-03-30 01:00"},
    {"time.start": "2025-03-30 21:00"},
    {"time.start": "2026-01-01"},
    {"time.zone": "Asia/Tokyo", "time.start": "2025-03-30 00:00"},
    {"time.step": "30min", "time.steps": 6},
]


def seller(price, **time):
    plant = hm.Plant(hm.Time(steps=2, **time)).add(hm.Wind("farm", available_mw=1), hm.Market("spot", price=price))
    return plant.power("farm -> spot")


def outcome(plant, changes):
    try:
        case = plant.replace(changes).case()
    except hm.InputError as error:
        return str(error)
    return case.time.start, list(case.parts["spot"].price)


@pytest.mark.parametrize("name", INDEXES)
@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_the_loaded_plant_follows_a_new_time_as_the_original_does(tmp_path, name, suffix):
    plant = seller(pd.Series(np.arange(len(INDEXES[name])) + 0.1, INDEXES[name]))
    path = plant.save(tmp_path / f"plant.{suffix}")
    loaded = hm.load(path)
    assert loaded == plant
    assert list(tmp_path.iterdir()) == [path]
    assert [outcome(loaded, changes) for changes in CHANGES] == [outcome(plant, changes) for changes in CHANGES]
    jsonschema.Draft202012Validator(json_schema()).validate(read_document(path).data)


def test_by_hand(tmp_path):
    price = pd.Series([1, 2, 4, 8, np.nan, 32], HOURS)
    loaded = hm.load(seller({"forecast": {"scenarios": [price, 3 * price]}, "actual": price}).save(tmp_path / "p.yaml"))
    assert loaded.solve().objective == pytest.approx(6)
    assert loaded.replace({"time.start": HOURS[2]}).solve().objective == pytest.approx(24)
    with pytest.raises(hm.InputError, match="no value at 2025-03-30 02:00"):
        loaded.replace({"time.start": HOURS[3]})


def test_plants_whose_series_differ_only_in_their_stamps_are_not_equal():
    one, other = (pd.Series(1.0, HOURS + pd.Timedelta(hours=shift)) for shift in (0, 1))
    assert seller(one, start=HOURS[1]) != seller(other, start=HOURS[1])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "either start and step, or stamps"),
        ({"start": "2025-01-01", "step": 0}, "above zero"),
        ({"stamps": ["2025-01-01"]}, "1 stamps for 2 values"),
        ({"stamps": ["2025-01-01 00:00", "2025-01-01 01:00Z"]}, "offset, or none"),
        ({"stamps": ["2025-01-01", "2025-01-02"], "ends": ["2025-01-02", "2025-01-02"]}, "after its stamp"),
    ],
)
def test_faults_in_written_stamps(keys, cause):
    with pytest.raises(hm.InputError, match=cause):
        seller({"values": [1, 2], **keys})
