"""Units in a header or above it. Factors are from the definitions: a foot is 0.3048 m, and an acre 43,560 ft²."""

import pytest

import hydromod as hm
from hydromod.data.units import parse_unit

CUBIC_FOOT = 0.028316846592


def days(header, *titles):
    return "".join(f"{title}\n" for title in titles) + f"date,{header}\n2025-03-14,100\n2025-03-15,200\n"


@pytest.mark.parametrize(
    ("header", "field", "expected"),
    [
        ("Discharge (cubic feet per second)", "m3/s", 100 * CUBIC_FOOT),
        ("Q (ft^3/s)", "m3/s", 100 * CUBIC_FOOT),
        ("Outflow (kcfs)", "m3/s", 1e5 * CUBIC_FOOT),
        ("Q (1000 cfs)", "m3/s", 1e5 * CUBIC_FOOT),
        ("Flow (ML/d)", "m3/s", 100 / 86.4),
        ("Flow (ML)", "m3/s", 100 / 86.4),
        ("flow_megalitres_per_day", "m3/s", 100 / 86.4),
        ("Q [l s-1]", "m3/s", 0.1),
        ("Q (m³/min)", "m3/s", 100 / 60),
        ("Portata [mc/s]", "m3/s", 100),
        ("Tilsig (Mm3/week)", "m3/s", 1e8 / 604800),
        ("Inflow (10³ m³/day)", "m3/s", 1e5 / 86400),
        ("Storage (acre-feet)", "m3", 100 * 43560 * CUBIC_FOOT),
        ("storage_taf", "m3", 1e5 * 43560 * CUBIC_FOOT),
        ("Storage (GL)", "m3", 1e8),
        ("Output (kilowatts)", "MW", 0.1),
        ("Output (GWh/day)", "MW", 1e5 / 24),
        ("Output (GJ)", "MW", 100 / 3.6 / 24),
        ("風力(万kW)", "MW", 1000),
        ("Wind (ft/s)", "m/s", 30.48),
        ("Wind (in 0.1 m/s)", "m/s", 10),
        ("Wind (km/hr)", "m/s", 100 / 3.6),
        ("価格(円/kWh)", "per MWh", 1e5),
        ("Cena [zł/kWh]", "per MWh", 1e5),
        ("Price (paise/kWh)", "per MWh", 1000),
        ("Price (EUR/MW/15min)", "per MW per hour", 400),
    ],
)
def test_common_units_are_converted(in_field, write, header, field, expected):
    assert in_field(days(header), field).values[0] == pytest.approx(expected)
    # Messages offer the unit's name as `unit`, so it must read back.
    name = hm.read_series(write(days(header))).summary()["unit"]
    assert in_field(days("x"), field, unit=name).values[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("LBMP ($/MWHr)", "per MWh"),
        ("Price (EUR/MWh incl. VAT)", "per MWh"),
        ("Price [Currency/MWh]", "per MWh"),
        ("Price (DE/LU)", "per MWh"),
        ("Price (DK1)", "per MWh"),
        ("price_gr_mwh", "per MWh"),
        ("load_gr_mw", "MW"),
        ("forecast_ml", "MW"),
        ("Wind MW per turbine", "MW"),
        ("Wind (onshore/offshore) MW", "MW"),
        ("Vind A/S", "MW"),
        ("Wind (avg)", "MW"),
        ("Wind speed (100 m)", "m/s"),
        ("Wind speed at 10 meters", "m/s"),
        ("volume_m3_min", "m3"),
    ],
)
def test_what_only_looks_like_another_unit(in_field, header, field):
    found = in_field(days(header), field)
    assert (found.values[0], found.notes) == (100, [])


@pytest.mark.parametrize(
    "text",
    [
        *map(days, ["Q (gal/min)", "Q [xyz]", "Q (furlongs/fortnight)", "Q (m³/s/km²)", "Q (mm)", "flow_mgd"]),
        *map(days, ["Q gal/min", "Q m3 per month", "Q (cfs x 100)"]),
        days("Q", "# Unit of measure: sverdrups"),
        days("Q", "Daily runoff (mm/day)"),
        days("Q", "# Q: Discharge, gallons per minute"),
        "date,Q\n,gal/min\n2025-03-14,100\n2025-03-15,200\n",
        "date,Q,unit\n2025-03-14,100,gpm\n2025-03-15,200,gpm\n",
        '{"unit": "gpm", "rows": [{"date": "2025-03-14", "Q": 100}, {"date": "2025-03-15", "Q": 200}]}',
    ],
)
def test_an_unknown_unit_is_refused_and_both_remedies_work(in_field, write, text):
    with pytest.raises(hm.InputError, match=r"is not known.*`unit: m3/s`.*`scale`"):
        in_field(text, "m3/s")
    assert in_field(text, "m3/s", unit="m3/s").values[0] == 100
    scaled = in_field(text, "m3/s", scale=0.5)
    assert (scaled.values[0], "to m3/s by `scale`" in scaled.notes[0]) == (50, True)
    assert "is not known" in hm.read_series(write(text)).summary()["warnings"][0]


@pytest.mark.parametrize("text", [days("Wind (offshore)"), days("Wind (ML)"), days("Wind", "Prices in EUR/MWh")])
def test_words_that_cannot_be_this_fields_unit(in_field, text):
    found = in_field(text, "MW")
    assert (found.values[0], found.notes) == (100, [])


@pytest.mark.parametrize(
    "titles",
    [
        ["# Unit of measure:   ft³/s", "# Catchment area (km²): 512"],
        ["#ts_unitname,cubic feet per second", "#ts_unitsymbol,cfs"],
        ["Mean daily flow in cubic feet per second", ""],
        ["Mean daily flow, cfs", "Gauged up to 80 cumecs", ""],
        ["# Flow   Discharge, cubic feet per second (Mean)", "# Pumped   Discharge, litres per second"],
        ["Flow units: cfs", "Release units: l/s", ""],
        ["Flows in cfs, prices in $/MWh, levels in ft", ""],
    ],
)
def test_a_unit_above_the_table(in_field, titles):
    assert in_field(days("Flow", *titles), "m3/s").values[0] == pytest.approx(100 * CUBIC_FOOT)


def test_a_legend_of_numbered_columns(in_field):
    text = """
        # Invented gauge
        #    TS   parameter   Description
        #    77   00060       Discharge, cubic feet per second
        #    78   00065       Gage height, feet
        agency\tdatetime\ttz_cd\t77_00060\t78_00065
        5s\t20d\t6s\t14n\t14n
        GAUGE\t2025-07-14 00:00\tCDT\t100\t10.5
        GAUGE\t2025-07-14 01:00\tCDT\t110\t10.75
        """
    assert in_field(text, "m3/s", "77_00060").values[0] == pytest.approx(100 * CUBIC_FOOT)
    assert in_field(text, "m", "78_00065").values[0] == pytest.approx(3.2004)
    with pytest.raises(hm.InputError, match="is in ft, but this field is in m3/s"):
        in_field(text, "m3/s", "78_00065")


def test_titles_that_disagree(in_field):
    text = days("Flow", "Rivers in cfs and canals in l/s", "")
    with pytest.raises(hm.InputError, match="`unit: ft3/s`"):
        in_field(text, "m3/s")
    assert in_field(text, "m3/s", unit="l/s").values[0] == pytest.approx(0.1)


def test_a_rating_above_the_table_is_no_unit(in_field):
    found = in_field(days("Wind", "Rated power (kW): 2000", "Turbine of 2000 kW", "Unit: G1", ""), "MW")
    assert (found.values[0], found.notes) == (100, [])


def test_rows_in_two_units(in_field):
    text = "date,Q,unit\n2025-03-14,100,cfs\n2025-03-15,200,l/s\n"
    with pytest.raises(hm.InputError, match=r"`where: \{'unit': 'cfs'\}`"):
        in_field(text, "m3/s")
    assert in_field(text, "m3/s", where={"unit": "l/s"}).values[0] == pytest.approx(0.2)


def test_a_column_of_generating_units_holds_no_units(in_field):
    found = in_field("date,unit,P\n2025-03-14,north,1\n2025-03-14,south,2\n", "MW", where={"unit": "south"})
    assert (found.values[0], found.notes) == (2, [])


def test_a_scale_that_is_plainly_the_conversion_is_applied_once(in_field):
    text = days("Flow", "Flows in cfs", "")
    assert in_field(text, "m3/s", scale=0.0283).values[0] == pytest.approx(2.83)
    assert in_field(text, "m3/s", scale=0.5).values[0] == pytest.approx(50 * CUBIC_FOOT)


@pytest.mark.parametrize("text", ["100 m", "2000 kW", "1000 kW", "km", "l", "CF", "MW/h"])
def test_no_unit(text):
    assert parse_unit(text) is None


def test_idle_draw_has_a_way_in(write):
    path = write(
        "time,Power (kW)\n2025-03-14 00:00,-4\n2025-03-14 00:30,600\n2025-03-14 01:00,-2\n2025-03-14 01:30,-3\n"
    )
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Wind("farm", available_mw={"file": path}), hm.Market("spot", price=10))
    plant.power("farm -> spot")
    with pytest.raises(hm.InputError, match="add `floor: 0`"):
        plant.solve()
    result = plant.replace({"farm.available_mw.floor": 0}).solve()
    assert result.objective == pytest.approx(3)  # 0.6 MW for half an hour, at 10
    assert any("3 values raised to 0, from as low as -0.004" in warning for warning in result.warnings)


def test_a_mark_for_gaps_is_not_offered_a_floor(write):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Wind("farm", available_mw={"file": write("wind\n1\n-999\n")}))
    with pytest.raises(hm.InputError, match=r"gap_marks: \[-999\]"):
        plant.case()
