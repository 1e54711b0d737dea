"""Zones and marks for gaps that stand above the table, and the layouts of river gauges with made-up figures."""

import json

import pytest

from hydromod.data.reading import read_series

NOON = "time,x\n2025-07-14 12:00,1\n2025-07-14 13:00,2\n"


@pytest.mark.parametrize(
    ("title", "first"),
    [
        ("Site,1,Site Timezone,-7,Data Timezone,-6,Longitude,-100.0", "18:00"),
        ("Source,Time Zone,Local Time Zone\nMast,0,-7", "12:00"),
        ("# Time zone: +5.5", "06:30"),
        ("# UTC offset = -03:00", "15:00"),
        ("Timezone=+0200", "10:00"),
        ("Dates: 14Jul2025 - 15Jul2025 Pacific Time", "19:00"),
        ("From 2025-07-14 00:00 to 2025-07-15 00:00 Eastern Prevailing Time", "16:00"),
        ("All times are Eastern Standard Time", "17:00"),
        ("Readings in Australian Eastern Standard Time", "02:00"),
        ("Readings in Central European Time", "10:00"),
        ("Readings, Oslo time", "10:00"),
        ("Wind for July (UTC-05:00)", "17:00"),
        ("Wind for July, America/Denver", "18:00"),
        ("Report created 2025-08-01 09:00 Pacific Time", "12:00"),
        ("North Pacific time series", "12:00"),
    ],
)
def test_a_zone_above_the_table(read, title, first):
    assert read(f"{title}\n\n{NOON}")[0] == f"2025-07-14T{first}Z"


def test_a_zone_in_a_line_as_wide_as_the_header(read):
    assert read(f"Time zone,Europe/Oslo\n{NOON}")[0] == "2025-07-14T10:00Z"


@pytest.mark.parametrize("title", ["Time zone: IST", "Times in UTC\nTimes in CET"])
def test_a_zone_that_is_not_plain_is_refused(read, refusal, title):
    assert "Give `zone`" in refusal(f"{title}\n\n{NOON}")
    assert read(f"{title}\n\n{NOON}", zone="Asia/Kolkata")[0] == "2025-07-14T06:30Z"


@pytest.mark.parametrize(
    ("title", "cell", "value"),
    [
        ("# missing values are indicated by -999.000", "-999.0", None),
        ("#   -999 - missing data, no correction", "-999", None),
        ("NODATA_value;-9999", "-9999", None),
        ("# Fehlwerte: -777,0", "-777", None),
        ("# Missing data: -99, -88", "-88", None),
        ("# 9999.9 = no data", "9999.9", None),
        ("# Gaps are marked with 'M'.", "M", None),
        ("The value for missing data that cannot be computed or is out of range: -999", "-999", None),
        ("# Gaps are rare, and the lowest price is -5", "-5", -5),
        ("# Missing values: 12", "12", 12),
        ("# Gaps were filled with 0", "0", 0),
        ("# No missing values; the lowest is -5", "-5", -5),
    ],
)
def test_a_declared_mark_for_gaps(read, title, cell, value):
    assert read(f"{title}\n\ntime;x\n2025-03-14;1.5\n2025-03-15;{cell}\n")[2] == [1.5, value]


def records(*values, key="value"):
    return [{"dateTime": f"2025-03-{day}T00:00:00+01:00", key: value} for day, value in enumerate(values, 14)]


def series(name, unit, *values):
    about = {"name": name, "unit": {"unitCode": unit}, "noDataValue": -999999.0}
    return {"variable": about, "values": [{"value": records(*values)}]}


NOTES = {"query": {"note": [{"value": f"[filter {number}]", "title": "filter"} for number in range(9)]}}
ROWS = [["2025-03-14T00:00+01:00", 1.5, 10], ["2025-03-15T00:00+01:00", None, 255]]
GAUGES = {
    "notes in the header's row": (
        'Datum;Mittel;"Station: 1";"Durchfluss in l/s";"Fehlwerte: -777"\n14.03.2025;1,5\n15.03.2025;-777\n',
        None,
        "l/s",
    ),
    "small tables among the titles": (
        "Messstelle: ;Au\nPegelnullpunkt:\n gültig seit: ;Höhe [m]:\n 01.01.1970 ;300,50\nEinheit: ;l/s\nWerte:\n"
        "14.03.2025 00:00:00 ; 1,5\n15.03.2025 00:00:00 ;\n16.03.2025 00:00:00 ; 2,5\n17.03.2025 00:00:00 ; 2,5\n",
        None,
        "l/s",
    ),
    "groups, keys and values": (
        "station,id,1\ndataType,units,l/s\ndataType,period,Day\n\n2025-03-14,1.5\n2025-03-15,,M\n",
        None,
        "l/s",
    ),
    "records under longer notes": (
        json.dumps(NOTES | {"timeSeries": [series("Flow", "ft3/s", "1.5", "-999999")]}),
        "value",
        "ft3/s",
    ),
    "rows under a line of names": (
        json.dumps([{"ts_unitsymbol": "cumec", "columns": "Timestamp,Value,Quality Code", "data": ROWS}]),
        "Value",
        "m3/s",
    ),
    "values within records": (json.dumps({"list": records({"number": 1.5}, {}, key="reading")}), None, None),
}


@pytest.mark.parametrize("name", GAUGES)
def test_layouts_of_river_gauges(read, write, name):
    text, column, unit = GAUGES[name]
    first, minutes, values = read(text, column, zone="CET")
    assert (first, minutes, values[:2]) == ("2025-03-13T23:00Z", 1440, [1.5, None])
    assert read_series(write(text), column).summary()["unit"] == unit


def test_several_series_in_one_json_file(refusal, write):
    text = json.dumps(NOTES | {"timeSeries": [series("Stage", "ft", 1, 2, 3), series("Flow", "ft3/s", 4, 5)]})
    assert "1 with 'Stage, ft'; 2 with 'Flow, ft3/s'. Name one, as in `sheet: 1`" in refusal(text)
    found = read_series(write(text), sheet=2).summary()
    assert (found["sum"], found["unit"]) == (9, "ft3/s")
    assert "from 1 to 2" in refusal(text, sheet=3)


def test_a_weather_services_legend(in_field, read):
    text = "# FH : Hourly mean wind speed (in 0.1 m/s)\n# STN,YYYYMMDD,HH,FH\n"
    text += "".join(f"1,20250314,{hour},{10 * hour}\n" for hour in (1, 2, 3))
    assert read(text, "FH") == ("2025-03-14T00:00Z", 60, [10, 20, 30])
    assert list(in_field(text, "m/s", "FH", steps=3).values) == pytest.approx([1, 2, 3])


def test_garbled_headers_are_offered_an_encoding(read, refusal):
    content = "日時,価格\n2025-03-14,1\n2025-03-15,2\n".encode("cp932")
    assert "`encoding`" in refusal(content, "価格")
    assert read(content, "価格", encoding="cp932")[2] == [1, 2]
