"""Every entry of the shared folder of small files in the layouts of real downloads."""

import json

import pytest

import hydromod as hm
from hydromod.data.values import unit_of


def test_each_reads_as_stated(shared, in_field):
    folder = shared / "data" / "lookalikes"
    entries = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert entries
    for name, entry in entries.items():
        keys = {key: entry[key] for key in ("column", "zone", "step", "where", "encoding") if key in entry}
        if entry.get("refused"):
            with pytest.raises(hm.InputError, match=r"several series|cancelled"):
                hm.read_series(folder / name, **keys)
        elif "values" in entry:
            assert list(hm.read_series(folder / name, **keys).to_pandas()) == entry["values"], name
        else:
            facts = hm.read_series(folder / name, **keys).summary()
            expected = {key: entry[key] for key in ("first", "step_minutes", "rows", "missing")}
            assert {key: facts[key] for key in expected} == expected, name
            assert facts["sum"] == pytest.approx(entry["sum"]), name
        if wanted := entry.get("in_plant"):
            found = in_field(folder / name, unit_of(wanted["field"]), plant_step="30min", **keys)
            assert found.values[0] == pytest.approx(wanted["first_value"]), name


def test_those_whose_fault_shows_in_a_plant(shared):
    folder = shared / "data" / "lookalikes"
    wind = {"file": folder / "scada_idle_draw.csv", "column": "ActivePower"}
    plant = hm.Plant(hm.Time(steps=12, step="10min")).add(hm.Wind("farm", available_mw=wind), hm.Market("m", price=60))
    with pytest.raises(hm.InputError, match="`floor: 0`"):
        plant.power("farm -> m").solve()
    assert plant.replace({"farm.available_mw.floor": 0}).solve().objective == pytest.approx(20)  # 2,000 kW for 10 min
    forints = hm.Market("spot", price={"file": folder / "entsoe_forints.xml"})
    with pytest.raises(hm.InputError, match="is in HUF"):
        hm.Plant(hm.Time(steps=2), currency="EUR").add(forints).case()
    with pytest.raises(hm.InputError, match=r"position': '1'"):
        hm.read_series(folder / "entsoe_two_auctions_in_turn.xml")
