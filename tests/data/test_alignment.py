import numpy as np
import pandas as pd
import pytest

from hydromod.data.align import Aligner
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.data.units import unit_in_header
from hydromod.errors import InputError


@pytest.fixture
def align(write):
    """Values from midnight, `minutes` apart, on a plant's steps."""

    def align(values, minutes=60, header="x", unit="MW", start="00:00", step="1h", steps=2, **keys):
        stamps = pd.date_range("2025-03-14", periods=len(values), freq=f"{minutes}min")
        rows = (f"{stamp},{value}\n" for stamp, value in zip(stamps, values, strict=True) if value is not None)
        source = FileSeries(file=write(f"time,{header}\n{''.join(rows)}"), **keys)
        return Aligner().align(source, Time(start=f"2025-03-14 {start}", step=step, steps=steps), unit)

    return align


def test_by_stamps_averaged_or_repeated(align):
    assert list(align([1, 2, 3, 4], start="01:00").values) == [2, 3]
    assert list(align([1, 2, 3, 6], minutes=30).values) == [1.5, 4.5]
    assert list(align([1, 2], step="30min", steps=4).values) == [1, 1, 2, 2]
    assert list(align([3, 6, 9], minutes=10, step="15min").values) == [4, 8]


def test_a_gap_names_its_first_stamp(align):
    with pytest.raises(InputError, match="column 'x' has no value at 2025-03-14 01:30"):
        align([1, 2, 3, ""], minutes=30)


@pytest.mark.parametrize("gap", ["", None])
@pytest.mark.parametrize(("fill", "values"), [("previous", [1, 1]), ("linear", [3, 5]), (0, [0, 0])])
def test_fill(align, gap, fill, values):
    found = align([0, 1, gap, gap, 7], start="02:00", steps=3, fill=fill)
    assert (list(found.values), list(found.filled), found.fill) == ([*values, 7], [True, True, False], fill)
    assert "2 of 3 steps filled" in found.notes[0]


def test_a_gap_is_filled_before_averaging(align):
    assert list(align([2, 4, "", 8], minutes=30, fill="previous").values) == [3, 6]
    assert list(align([2, "", 6], step="30min", steps=6, fill="linear").values) == [2, 2, 4, 4, 6, 6]
    assert align([1, 2], fill="linear").filled is None


@pytest.mark.parametrize(("values", "fill"), [(["", 1], "previous"), ([1, ""], "linear"), (["", "", 1], "previous")])
def test_fill_with_nothing_to_go_on(align, values, fill):
    with pytest.raises(InputError, match="fill"):
        align(values, fill=fill)


@pytest.mark.parametrize("fill", [None, "previous", 0])
def test_another_time_is_refused_with_both_spans(align, fill):
    with pytest.raises(InputError, match=r"covers 2025-03-14 00:00 to 2025-03-14 02:00, .* 01:00 to 2025-03-14 03:00"):
        align([1, 2], start="01:00", fill=fill)


@pytest.fixture
def hours_of_2019(write):
    stamps = pd.date_range("2019-01-01", periods=100 * 24, freq="h", tz="UTC")
    return write("time,x\n" + "".join(f"{stamp},{hour}\n" for hour, stamp in enumerate(stamps)))


@pytest.mark.parametrize(
    ("start", "zone", "hour"),
    [
        ("2024-01-02 05:00", "UTC", 24 + 5),
        ("2024-02-29 00:00", "UTC", (31 + 28) * 24),
        ("2024-03-01 00:00", "UTC", (31 + 28) * 24),
        ("2025-03-30 12:00", "Europe/Madrid", (31 + 28 + 29) * 24 + 10),  # summer time began a day later in 2019
        ("2024-01-01 00:00", "America/Lima", 5),
    ],
)
def test_another_year_gives_the_same_day_and_says_so(hours_of_2019, start, zone, hour):
    found = Aligner().align(FileSeries(file=hours_of_2019, year=2019), Time(start=start, zone=zone, steps=2), "MW")
    assert list(found.values) == [hour, hour + 1]
    assert "read from 2019-" in found.notes[0]


@pytest.mark.parametrize(
    ("keys", "start", "message"),
    [
        ({}, "2024-01-02", "add `year: 2019`"),
        ({"year": 2019}, "2024-07-01", "moved to 2019, is 2019-07-01 00:00"),
        ({"year": 2019}, None, "needs time.start"),
        ({"year": 2019, "time_column": [], "column": "x"}, "2024-01-02", "has no stamps"),
    ],
)
def test_another_year_is_offered_or_refused(hours_of_2019, keys, start, message):
    with pytest.raises(InputError, match=message):
        Aligner().align(FileSeries(file=hours_of_2019, **keys), Time(start=start, steps=2), "MW")


@pytest.mark.parametrize(
    ("header", "unit", "expected"),
    [
        ("Power [kW]", "MW", 0.036),
        ("energy_mwh", "MW", 144),  # in a quarter of an hour
        ("Level (GWh)", "MWh", 36000),
        ("price ct/kWh", "per MWh", 360),
        ("wind (km/h)", "m/s", 10),
        ("inflow [m³]", "m3/s", 0.04),
        ("volume_hm3", "m3", 36e6),
    ],
)
def test_a_stated_unit_is_converted_and_told(align, header, unit, expected):
    found = align([36] * 8, minutes=15, header=header, unit=unit)
    assert found.values == pytest.approx([expected] * 2)
    assert "converted from" in found.notes[0] and "converted from" in found.description


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("price_da_eur_mwh", "EUR/MWh"),
        ("Price per kWh", "per kWh"),
        ("Spotpris (öre/kWh)", "cent/kWh"),
        ("LMP ($/MWh)", "$/MWh"),
        ("ActivePowerKW", "kW"),
        ("OffshoreWindLt100MW_MWh", "MWh"),
        ("gamesa_g90_2000_kw", "kW"),
        ("Wind (MWh/h)", "MW"),
        ("wind_speed_ms", "m/s"),
        ("level_m", "m"),
        ("P_kW", "kW"),
        ("P / kW", "kW"),
        ("Leistung/kW", "kW"),
        ("Power..kW.", "kW"),
        ("POWERKW", "kW"),
        ("Price (p/kWh)", "cent/kWh"),
        ("price_p_kwh", "cent/kWh"),
        ("Preis in Cent pro kWh", "cent/kWh"),
        ("Price/MWh", "per MWh"),
        ("PriceEURMWh", "EUR/MWh"),
        ("Vestas 2000 kW", None),
        ("Wind speed (100 m)", None),
        ("Wind W", None),
        ("SpotPriceEUR", None),
        ("Output (kW/kWp)", None),
    ],
)
def test_units_in_headers(header, name):
    unit = unit_in_header(header)
    assert (unit and unit.name) == name


def test_scale_follows_the_conversion_but_does_not_repeat_it_unasked(align):
    assert list(align([500, 1000], header="kW", scale=20).values) == [10, 20]
    with pytest.raises(InputError, match="would do that again"):
        align([500, 1000], header="kW", scale=0.001)


def test_a_column_of_another_kind(align):
    with pytest.raises(InputError, match="is in EUR/MWh, but this field is in MW"):
        align([1, 2], header="price [EUR/MWh]")


def test_unit_overrules_the_file(write):
    source = FileSeries(file=write("x [MW]\n500\n1000\n"), unit="kW")
    assert list(Aligner().align(source, Time(steps=2), "MW").values) == [0.5, 1]


def test_rows_without_stamps_must_match_the_steps(write):
    with pytest.raises(InputError, match="3 values and no stamps, for 2 steps"):
        Aligner().align(FileSeries(file=write("x\n1\n2\n3\n")), Time(steps=2), None)


def test_a_plant_needs_the_column_named(write):
    with pytest.raises(InputError, match="'a', 'b'"):
        Aligner().align(FileSeries(file=write("a,b\n1,2\n")), Time(steps=1), None)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-03-14", periods=3, freq="h"),
        pd.date_range("2025-03-13 23:00", periods=3, freq="h", tz="UTC"),
        pd.period_range("2025-03-14", periods=3, freq="h"),
        ["2025-03-14 00:00", "2025-03-14 01:00", "2025-03-14 02:00"],
    ],
)
def test_pandas_series_by_its_stamps(index):
    series, time = pd.Series([1, 2, 3], index), Time(start="2025-03-14 01:00", steps=2, zone="Europe/Madrid")
    assert list(Aligner().align(series[::-1], time, "MW").values) == [2, 3]
    assert Aligner().start_of(series, "Europe/Madrid") == pd.Timestamp("2025-03-13 23:00Z")


def test_pandas_series_without_stamps():
    assert Aligner().start_of(pd.Series([1, 2]), "UTC") is None
    with pytest.raises(InputError, match="no value at step 1"):
        Aligner().align(pd.Series([1, np.nan]), Time(steps=2), None)


@pytest.mark.parametrize(
    ("day", "hours", "zone"), [("2025-03-30", [0, 1, 3, 4], "UTC"), ("2025-10-26", [0, 1, 2, 3], "Europe/Madrid")]
)
def test_a_gap_at_a_clock_change_needs_the_zone(write, day, hours, zone):
    path = write("time,x\n" + "".join(f"{day} {hour}:00,1\n" for hour in hours))
    time = Time(start=day, steps=5, zone=zone)
    with pytest.raises(InputError, match="Give the `zone`"):
        Aligner().align(FileSeries(file=path, fill="previous"), time, None)
    assert list(Aligner().align(FileSeries(file=path, fill=0, zone=zone), time, None).values).count(0) == 1
