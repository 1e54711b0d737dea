"""Every entry of the shared folder of small files that were once misread or refused."""

import json
from pathlib import Path

import pytest

import hydromod as hm
from hydromod.data.values import unit_of

ENTRIES = Path(__file__).parents[4] / "shared" / "data" / "layouts" / "expected.json"
EXPECTED = json.loads(ENTRIES.read_text(encoding="utf-8")) if ENTRIES.exists() else {}
KEYS = ("column", "zone", "where", "sheet", "date_order", "time_column")
# The cause that a refusal must name, and the keys with which the file then reads. All other files read at once.
REFUSED = {
    "entsoe_reserve_per_period.xml": ("`unit: EUR/MW/row`", {"unit": "EUR/MW/row"}),
    "daily_means_stamped_at_noon.json": ("`stamped_at`", {"stamped_at": "middle"}),
    "undeclared_gap_mark.csv": (r"`gap_marks: \[-9999\]`.*`real_values: \[-9999\]`", None),
    "unit_in_spanish.csv": ("'kilovatios'", {"unit": "kW"}),
    "thousands_in_words.csv": ("'miles de m3/h'", {"unit": "m3/h", "scale": 1000}),
    "zone_in_words.csv": ("Hora de Brasília.*`zone`", {"zone": "America/Sao_Paulo"}),
    "two_currencies_in_title.csv": ("DKK and EUR", None),
    "two_auctions_spliced.csv": ("'Sequence': 'Sequence 1'", None),
    "date_in_title.csv": ("5/14/2025, stands only above the table.*not read", None),
    "heights_row.srw": ("line 5: seems to hold heights", None),
    "hours_across_series_down.xlsx": ("not read", None),
    "two_tables_on_a_sheet.xlsx": ("not read", None),
    "days_across_units_alternate.xlsx": ("times run across.*not read", None),
    "days_across_with_trailer.csv": ("times run across.*not read", None),
    "pandas_json_hours_across.json": ("not read", None),
    "flat_date_value_list.json": ("not read", None),
}


def check(file, entry, in_field, **more):
    keys = {key: entry[key] for key in KEYS if key in entry} | more
    if "sum" in entry:
        facts = hm.read_series(file, **keys).summary()
        expected = {key: entry[key] for key in ("first", "step_minutes", "rows", "missing")}
        assert ({key: facts[key] for key in expected}, facts["sum"]) == (expected, pytest.approx(entry["sum"]))
    if wanted := entry.get("in_plant"):
        time = hm.Time(start=entry["first"], step=f"{entry['step_minutes']}min", steps=1)
        found = in_field(file, unit_of(wanted["field"]), time=time, **keys)
        assert found.values[0] == pytest.approx(wanted["first_value"])


@pytest.mark.parametrize("name", EXPECTED)
def test_each_reads_as_stated_or_is_refused_with_its_cause(in_field, name):
    file, entry = ENTRIES.parent / name, EXPECTED[name]
    if name not in REFUSED:
        return check(file, entry, in_field)
    cause, remedy = REFUSED[name]
    assert entry["may_refuse"]
    with pytest.raises(hm.InputError, match=cause):
        check(file, entry, in_field)
    if remedy:
        check(file, entry, in_field, **remedy)
    return None
