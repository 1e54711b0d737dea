"""What a file states and is not understood is refused, while a harmless remark is passed over."""

import ast
import json
import re

import pandas as pd
import pytest

import hydromod as hm


def hours(header, *titles, values=(36, 72), time="time"):
    rows = "".join(f"2025-07-14 {12 + n}:00;{value}\n" for n, value in enumerate(values))
    return "".join(f"{title}\n\n" for title in titles) + f"{time};{header}\n{rows}"


def stamped(first, count, step, spelling="%Y-%m-%d %H:%M", header="time"):
    stamps = pd.date_range(first, periods=count, freq=step).strftime(spelling)
    return f"{header},x\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps))


def offered(message):
    return ast.literal_eval(re.search("`where: (.*)`", message)[1])


MULTIPLIED = [
    *("(miles de m3)", "(Millionen m3)", "(mln m3)", "(k m3)", "[Mrd. m³]", "(tys. m3)", "(тыс. м3)", "(mil m3/s)"),
    *(
        "(milliers de m3)",
        "(milioni di m3)",
        "(ezer m3)",
        "(bin m3)",
        "(tuhat m3)",
        "(milj. m3)",
        "(万m3)",
        "(m3 al día)",
    ),
    *("in Millionen m3", "miles de m3", "mln_m3", "in thousands (m3)", "Mio. (m3)", "(m3) en miles", "1000 cfs"),
    *("milj m3", "mii m3", "millió m3", "(m3 daily)", "(m3 al giorno)", "(Mcft)", "(cmh)", "(millimeters)"),
    *("(MAF)", "(TMC)", "(KSFD)", "(hl)", "(cientos de m3)"),
    *("(m3·10³)", "(10 6 m3)", "(metros cúbicos al segundo)", "(м3/с)", "(亿立方米)", "(Kubikfuß)", "MAF"),
]
POWERS = [
    *("(kilovatios)", "(кВт)", "(МВт·ч)", "(quilowatts)", "(chilowatt)", "(千瓦)", "(킬로와트)", "(MU)", "(1000 kW)"),
    *("(M kWh)", "MM kWh", "kwh_x1000", "(MkWh)", "(Wattstunden)", "(percent of capacity)", "(千kWh)"),
    *("en kilovatios", ", кВт", "(kilowaty)", "(kilowatt-heures)"),
    *("(kW*10)", "(10 kW)", "(percent)", "(000s)", "(tuhansia)", "(κιλοβάτ)", "(mil kW)", "(kW) x1000"),
]


@pytest.mark.parametrize(("words", "field"), [*((w, "m3/s") for w in MULTIPLIED), *((w, "MW") for w in POWERS)])
def test_words_that_bear_on_a_unit(in_field, words, field):
    with pytest.raises(hm.InputError, match="`unit"):
        in_field(hours(f"Value {words}"), field)
    assert in_field(hours(f"Value {words}"), "m3/s", unit="m3/h", scale=1000).values[0] == pytest.approx(10)


@pytest.mark.parametrize("header", ["Potencia (kilovatios)", "Caudal (miles de m3/h)"])
def test_a_scale_alone_does_not_settle_them(in_field, header):
    with pytest.raises(hm.InputError, match="is not understood"):
        in_field(hours(header), "MW", scale=20)


@pytest.mark.parametrize(
    ("header", "title", "field"),
    [
        ("Q", "Caudales en miles de m3/h", "m3/s"),
        ("Q", "# Q: Zufluss in Millionen m3", "m3/s"),
        ("Q (m3)", "All values in thousands", "m3/s"),
        ("Q", "Storage (MAF)", "m3"),
        ("P", "Potencia en kilovatios", "MW"),
        ("P", "Мощность, кВт", "MW"),
        ("P", "Einheit: Kilowattstunden pro Viertelstunde", "MW"),
        ("value", "Wind speed in m/s", "MW"),
        ("P", "Values x 1000", "MW"),
        ("P (kW)", "Scale factor: 0.1", "MW"),
    ],
)
def test_such_words_in_a_title(in_field, header, title, field):
    with pytest.raises(hm.InputError, match="`unit"):
        in_field(hours(header, title), field)


def test_a_header_that_another_encoding_garbles(in_field):
    with pytest.raises(hm.InputError, match=r"`unit|`encoding"):
        in_field(hours("Мощность (кВт)").encode("cp1251"), "MW")


REMARKS = [
    *("(offshore)", "[offshore]", "(measured)", "(Horns Rev 3)", "(day-ahead)", "(gemessen)", "(prévision)", "(P50)"),
    *("(DK1)", "(GB)", "(after curtailment)", "(site A)", "(B)", "(real)", "(Ist)", "(SCADA)", "(ERA5)", "(GFS)"),
    *("(available MW)", "(export MW)", "(neta MW)", "in GB MW", "Farm X MW", "Saw Mill MW", "(Vestas 3 MW)"),
    *("(GRDC)", "(BEL)", "(CCGT)", "(CFSR)", "(D-1)", "(MERRA-2)"),
    *("(PV)", "(MWac)", "(TOT)", "(日前)", "(10 m, MW)", "[avg]"),
    *("(NSW)", "(прогноз)", "(実績)", "(2019)", "(v2)", "(10 min avg)", "(Vestas 2000 kW)", "(100 m)", "(new)"),
    *("(net MW)", "(MW, gross)", "(average MW)", "(Leistung in MW)", "(MW at hub)", "(offshore) [MW]", "(Milano)"),
    *("at Thousand Springs", "Seven Mile (MW)", "Langham Mill (MW)", "Miles Creek", "(Vattenfall)", "(produção)"),
    *("en megavatios (MW)", "(1000 kW turbine) [MW]", "(provisional, see note)", "(north-east)", "(WTG 01)", "(BESS)"),
]


@pytest.mark.parametrize("remark", REMARKS)
def test_a_remark_in_a_header_is_passed_over(in_field, remark):
    found = in_field(hours(f"Wind {remark}"), "MW")
    assert (found.values[0], found.notes) == (36, [])


@pytest.mark.parametrize(
    "title",
    [
        "Wind farm output (provisional)",
        "The farm serves 2 million homes and cost 1.5 billion",
        "Gaps were filled by cubic interpolation",
        "Real Time Market, Delivery Time, Lead Time 24 h",
        "German time series, 20 miles offshore",
        "Hora de inicio y Hora de Fin",
        "Time zone: local time",
        "Prices for PT and ES, by hour",
        "Source: Vattenfall (www.example.com/kilovatios)",
        "Generated on 2025-08-01 at 09:00 Korea Standard Time",
        "Turbine of 2000 kilovatios in Miles City",
        "Prices in EUR/MWh or DKK/MWh",
        "Mean time between failures: high",
        "Times are Hour Beginning",
        "All times ISO 8601",
        "Time zone: Local time (with DST)",
        "Precio horario del Mercado Diario",
        "Thousands separator: none",
        "Las Coronas wind farm",
        "Rated power kW: 2000",
    ],
)
def test_a_remark_in_a_title_is_passed_over(in_field, title):
    found = in_field(hours("Wind", title), "MW", time=hm.Time(start="2025-07-14 12:00", steps=1))
    assert (found.values[0], found.notes) == (36, [])


@pytest.mark.parametrize(
    ("title", "mw"),
    [("Unidad de medida: kW", 0.036), ("Wind power, kW", 0.036), ("Wartości w kW", 0.036), ("単位[万kW平均]", 360)],
)
def test_a_power_is_a_unit_anywhere_in_a_title(in_field, title, mw):
    assert in_field(hours("Wind", title), "MW").values[0] == pytest.approx(mw)


@pytest.mark.parametrize("key", ["quantity_Measurement_Unit_name", "unitOfMeasure", "unidadeMedida", "uom"])
@pytest.mark.parametrize("place", ["above", "within"])
def test_a_unit_under_a_long_key(in_field, key, place):
    about = {key: "kWh"}
    rows = [{"time": f"2025-07-14T12:{minute}Z", "up": 500} for minute in ("00", "30")]
    content = about | {"rows": rows} if place == "above" else {"rows": [row | about for row in rows]}
    assert in_field(json.dumps(content), "MW").values[0] == pytest.approx(1)


def blocks(header, *products, day="2025-05-14"):
    names = [f"{product}_{hour:02}_{hour + 4:02}" for product in products for hour in range(0, 24, 4)]
    return f"DATE_FROM;DATE_TO;PRODUCT;{header}\n" + "".join(
        f"{day};{day};{n};{8 * i}\n" for i, n in enumerate(names, 1)
    )


def test_hours_in_a_products_name(read, refusal):
    berlin = {"zone": "Europe/Berlin"}
    assert read(blocks("x", "NEGPOS"), **berlin) == ("2025-05-13T22:00Z", 240, [8, 16, 24, 32, 40, 48])
    both = blocks("x", "POS", "NEG")
    assert read(both, where=offered(refusal(both)))[1:] == (240, [8, 16, 24, 32, 40, 48])
    assert read(both, where={"PRODUCT": "NEG"})[2][0] == 56
    assert read(blocks("x", "POS", day="2025-03-30"), **berlin)[2][:4] == [8, 8, 8, 16]
    assert read(blocks("x", "POS", day="2025-10-26"), **berlin)[2][:6] == [8, 8, 8, 8, 8, 16]
    quarters = "DATE,PRODUCT,x\n" + "".join(f"2025-05-14,POS_{n:03},{n}\n" for n in range(1, 97))
    assert read(quarters) == ("2025-05-14T00:00Z", 15, [*range(1, 97)])


@pytest.mark.parametrize("name", ["Up {:02}:00-{:02}:00", "{:02}_{:02}_POS", "POS_{:02}00_{:02}00", "FCR-{}-{}"])
def test_other_ways_to_name_a_products_hours(read, name):
    rows = "".join(f"2025-05-14,{name.format(hour, hour + 4)},{hour}.5\n" for hour in range(0, 24, 4))
    assert read(f"Date,Product,x\n{rows}") == ("2025-05-14T00:00Z", 240, [0.5, 4.5, 8.5, 12.5, 16.5, 20.5])


def test_some_numbered_products_are_not_stretched_over_the_day(refusal):
    assert "not read" in refusal("DATE,PRODUCT,x\n" + "".join(f"2025-05-14,POS_{n:03},{n}.5\n" for n in range(1, 25)))


@pytest.mark.parametrize(
    ("header", "month"),
    [
        ("Rok,Miesiąc", "2021,{}"),
        ("Daily flow\nYear,Month", "2021,{}"),
        ("Month,Year", "{}.0,2021.0"),
        ("Month", "20210{}"),
        ("Month", "0{}/2021"),
        ("Date", "2021-0{}-01 00:00"),
        ("Date", "2021-0{}-31"),
    ],
)
def test_other_ways_to_name_a_rows_month(read, header, month):
    days = ",".join(map(str, range(1, 32)))
    rows = "".join(f"{month.format(n)},{','.join([f'{n}.5'] * 31)}\n" for n in (7, 8))
    assert read(f"{header},{days}\n{rows}") == ("2021-07-01T00:00Z", 1440, [7.5] * 31 + [8.5] * 31)


def test_a_price_for_capacity_says_what_time_it_pays_for(in_field):
    capacity = "per MW per hour"
    for header in ("PRICE_[(EUR/MW)/h]", "Price (EUR/MW)/h", "Price [EUR/MW] per hour"):
        assert in_field(blocks(header, "POS"), capacity).values[0] == 8
    for header in ("PRICE_[EUR/MW]", "Price (EUR/MW/ISP)"):
        with pytest.raises(hm.InputError, match="`unit: EUR/MW/row` if a price pays for its whole row"):
            in_field(blocks(header, "POS"), capacity)
    assert in_field(blocks("x", "POS"), capacity, unit="EUR/MW/row").values[0] == 2
    short_night = blocks("x", "POS", day="2025-03-30")
    assert in_field(short_night, capacity, unit="EUR/MW/row", zone="CET").values[0] == pytest.approx(8 / 3)


@pytest.mark.parametrize(
    "title",
    [
        *("Time zone: Hora de Brasília", "Horário de Brasília", "Datos en hora peninsular", "Heure de Paris"),
        *("All times in IST", "Times are AKST", "Korea Standard Time", "Readings in Irish time", "北京时间"),
        *("Fuso horário: Brasília", "Tijdzone: Paramaribo", "NEM time", "All times ET", "Times are Eastern"),
        *("Dates: 2021 in LST", "Arizona time", "Hora Argentina", "Heure française", "Alle tider er i dansk tid"),
        *("Times are UTC minus 5", "Offset from UTC: -5", "Times are local, not UTC", "Times in CET all year"),
        *("Local standard time", "Zeitangaben in Winterzeit", "Times in CET, without daylight saving", "Время МСК"),
    ],
)
def test_a_zone_in_a_title_that_is_not_understood(read, refusal, title):
    assert "Give `zone`" in refusal(hours("x", title))
    assert read(hours("x", title), zone="America/Sao_Paulo")[0] == "2025-07-14T15:00Z"
    assert read(hours("x", title).replace(":00;", ":00+02:00;"))[0] == "2025-07-14T10:00Z"


@pytest.mark.parametrize(
    "time",
    ["Time (IST)", "timestamp_sgt", "Hora (Brasília)", "Time (PT)", "Hora de Chile", "Time (Eastern)", "Time (+02:00)"],
)
def test_a_zone_in_a_header_that_is_not_understood(refusal, time):
    assert "Give `zone`" in refusal(hours("x", time=time))


@pytest.mark.parametrize(
    "time",
    [
        "Sample Time",
        "Hora Lectura",
        "Fecha (AAAA-MM-DD)",
        "Time (local)",
        "Date (yyyy-mm-dd)",
        "Hora de Inicio",
        "START",
        "dt",
        "Time (MTU)",
    ],
)
def test_a_remark_on_the_time(read, time):
    assert read(hours("x", time=time))[0] == "2025-07-14T12:00Z"


@pytest.mark.parametrize(
    "title",
    [
        "Dates: 14Jul2025 - 21Jul2025 (last updated 20Jul2025 10:15:25) Pacific Time",
        "Wind output, updated every 5 minutes and shown in Pacific Time.",
        "This file is updated daily. The readings are averages over an hour of the whole area, Pacific Time.",
    ],
)
def test_a_zone_at_the_end_of_a_sentence(read, title):
    assert read(hours("x", title))[0] == "2025-07-14T19:00Z"


@pytest.mark.parametrize(
    "title", ["Prices in DKK/MWh (converted from EUR/MWh)", "Prices in DKK, or in EUR", "Priser: DKK og EUR"]
)
def test_two_currencies_in_a_title(in_field, title):
    with pytest.raises(hm.InputError, match="names DKK and EUR"):
        in_field(hours("price", title), "per MWh")
    assert in_field(hours("price", title), "per MWh", unit="DKK/MWh").currency == "DKK"
    assert in_field(hours("price_dkk", title), "per MWh").currency == "DKK"


@pytest.mark.parametrize("mark", ["-9999", "-999", "-999.9", "9999", "99999.9", "-777", "-32768", "65535"])
def test_a_mark_for_gaps_that_nobody_declared(read, refusal, mark):
    text = hours("x", values=(50.5, mark, 48))
    assert f"line 3: in column 'x', {mark} is far from the others" in refusal(text)
    assert read(text, gap_marks=[float(mark)])[2] == [50.5, None, 48]
    assert read(text, real_values=[float(mark)])[2] == [50.5, float(mark), 48]


@pytest.mark.parametrize("values", [(9000, 9999), (-1000, -999, 50), (10, 99), (-99, 40), (600, 999), (-500, 4000, 50)])
def test_such_numbers_among_their_like_are_values(read, values):
    assert read(hours("x", values=values))[2] == list(values)


@pytest.mark.parametrize("values", [(50, -999, -500), (50, -9999, -9998), (50, -2147483648)])
def test_neither_a_price_floor_nor_another_mark_vouches_for_one(refusal, values):
    assert "may mark a gap" in refusal(hours("x", values=values))


def test_marks_of_two_digits_or_of_forty(read, refusal, cli, write):
    assert "`gap_marks: [9.96921e+36]`" in refusal(hours("x", values=(7.5, "9.96921e36")))
    assert read(hours("x", values=(7.5, "9.96921e36")), gap_marks=[9.96921e36])[2] == [7.5, None]
    assert "gap_marks: [99]" in refusal(hours("WSPD", values=(7.5, "99.0")))
    assert "gap_marks: [-99]" in refusal(hours("x", values=(7.5, -99)))
    assert cli("series", write(hours("x", values=(1, -99))), "--real-values=-99", "--json").json["sum"] == -98


def labelled(header, *rows):
    lines = (f"2025-01-10 0{hour}:00,{label},{value}\n" for hour, label, value in rows)
    return f"MTU (UTC),{header},Day-ahead Price\n{''.join(lines)}"


@pytest.mark.parametrize(
    ("header", "other", "wanted"),
    [
        ("Sequence", "Sequence 2", "Sequence 1"),
        ("Sequence", "Sequence 2", "Without Sequence"),
        ("Area", "DK2", "DK1"),
        ("Market Type", "RTM", "DAM"),
    ],
)
def test_two_products_in_turn_are_not_spliced(read, refusal, write, header, other, wanted):
    rows = [(0, other, 90), (1, other, 91), (2, wanted, 40), (3, wanted, 41)]
    files = [write(labelled(header, *half), f"{n}.csv") for n, half in enumerate((rows[:2], rows[2:]))]
    for content in (labelled(header, *rows), labelled(header, *rows, (2, other, 92)), files):
        assert read(content, where=offered(refusal(content))) == ("2025-01-10T02:00Z", 60, [40, 41])


def test_labels_that_make_no_second_product(read, refusal):
    assert read(labelled("Status", (0, "final", 1), (1, "provisional", 2)))[2] == [1, 2]
    assert read(labelled("Area", (0, "DK1", 1), (1, "", 2)))[2] == [1, 2]
    assert read(labelled("Sequence", (0, "Without Sequence", 1), (1, "Sequence 1", 2)))[2] == [1, 2]
    assert read(labelled("Sequence", (0, "Sequence 2", 1), (0, "Sequence 1", 1), (1, "Sequence 1", 2)))[2] == [1, 2]
    assert "lacks sequence 1" in refusal(labelled("Sequence", (0, "Sequence 2", 1), (1, "Sequence 2", 2)))


def test_a_where_is_offered_whole(read, refusal):
    rows = [(hour, f"{site},{kind}", n) for n, (site, kind) in enumerate(["aA", "aB", "bA"]) for hour in (0, 1)]
    text = labelled("Site,Kind", *rows)
    assert read(text, where=offered(refusal(text)))[2] == [0, 0]


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Code", range(1, 25)),
        ("Block", "ABC"),
        ("Product", ["FCR 1", "FCR 2"]),
        ("Load", ["peak", "offpeak"]),
        ("Load type", ["HLH", "LLH"]),
        ("Name", ["N0-4", "N4-8"]),
    ],
)
def test_no_where_is_offered_for_a_part_of_the_day(refusal, header, labels):
    rows = "".join(f"2025-05-{day},A,{label},{n}.5\n" for day in (14, 15) for n, label in enumerate(labels))
    message = refusal(f"date,site,{header},x\n{rows}", "x")
    assert "not read" in message and "`" not in message


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Hour,14/05/2025,15/05/2025\n1,5,6\n2,7,8\n", "15/05"),
        ("Hour,Wed 14.05.,Thu 15.05.\n1,5,6\n2,7,8\n", None),
        ("date,00:00-12:00,12:00-24:00\n2025-05-14,1,2\n2025-05-15,3,4\n", "12:00-24:00"),
        ("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2024" + ",1.5" * 12 + "\n2025" + ",2.5" * 12, None),
        ("date," + ",".join(f"Price{n:02}" for n in range(1, 49)) + "\n2025-05-14" + ",1.5" * 48, "Price01"),
        *(
            (f"Prices for {date}\n\nHour,price\n1,5\n2,6\n3,7\n", "price")
            for date in ("14 May 2025", "14. Mai 2025", "14 de mayo de 2025", "2025/05/14", "20250514", "14-May-2025")
        ),
        ('{"deliveryDate": "2025-05-14", "prices": [5, 6, 7]}', None),
        (json.dumps([{"rows": [{"t": f"2025-05-{d}T0{h}:00", "x": 1} for h in (0, 1)]} for d in (14, 15)]), None),
    ],
)
def test_layouts_that_are_not_read_are_offered_no_key(refusal, text, column):
    message = refusal(text, column)
    assert "Tidy a file with pandas" in message and "`" not in message


def test_the_date_of_an_export_is_not_that_of_its_rows(read):
    assert read("Downloaded 2025-05-14\n\nHour,price\n1,5\n2,6\n3,7\n") == (None, None, [5, 6, 7])


@pytest.mark.parametrize("spelling", ["%Y-%m-%d 12:00", "%Y-%m-%dT11:00Z", "%Y-%m-%d 23:59"])
def test_days_stamped_at_noon_or_at_night(refusal, spelling):
    assert "`stamped_at`" in refusal(stamped("2025-03-29", 3, "D", spelling))


@pytest.mark.parametrize(
    "text",
    [
        hours("x", "Timestamps mark the end of the interval"),
        hours("x", "Values are averages over the preceding hour"),
        hours("x", "La hora indica el final del periodo"),
        hours("x", time="Intervallende"),
    ],
)
def test_stamps_that_are_said_to_end_their_step(read, text):
    assert read(text)[0] == "2025-07-14T11:00Z"


def test_stamps_in_the_middle(read):
    noon = stamped("2025-03-29", 2, "D", "%Y-%m-%d 12:00")
    assert read(noon, stamped_at="middle", zone="CET") == ("2025-03-28T23:00Z", 60, [0] * 24 + [1] * 23)
    assert read(noon, stamped_at="start")[0] == "2025-03-29T12:00Z"
    half_past = stamped("2025-03-14 00:30", 2, "h")
    assert read(f"Stamps mark the centre of each hour\n\n{half_past}") == ("2025-03-14T00:00Z", 60, [0, 1])


def test_days_that_begin_at_another_midnight_or_in_the_morning(read):
    assert read(stamped("2025-01-01", 3, "D", "%Y-%m-%dT23:00Z"))[0] == "2025-01-01T23:00Z"
    assert read(stamped("2025-01-01", 3, "D", "%Y-%m-%dT11:00Z"), zone="Pacific/Auckland")[0] == "2025-01-01T11:00Z"
    assert read(stamped("2025-01-01 06:00", 3, "D"))[0] == "2025-01-01T06:00Z"


def test_whole_days_that_begin_one_step_late(read, refusal):
    text = stamped("2025-03-14 00:30", 48, "30min")
    assert "`stamped_at`" in refusal(text)
    assert read(text, stamped_at="end")[0] == "2025-03-14T00:00Z"
    assert read(text.replace("time", "start"))[0] == read(stamped("2025-03-14 00:30", 47, "30min"))[0]


def test_the_dashboard_of_australias_market(read):
    text = "Settlement Date,Spot Price ($/MWh),Scheduled Demand (MW)\n02/05/2025 10:05,4,1\n02/05/2025 10:10,5,1\n"
    assert read(text, "Spot") == ("2025-05-02T00:00Z", 5, [4, 5])


def test_a_single_row(read, refusal, write):
    spot = hm.Market("spot", price={"file": write("time,x\n2025-03-14 10:00,1\n", "one.csv")})
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Wind("farm", available_mw=2), spot).power("farm -> spot")
    assert plant.solve().objective == pytest.approx(2)
    with pytest.raises(hm.InputError, match="Add `step`"):
        plant.replace({"time.steps": 4, "time.step": "15min"}).case()
    assert "Add `step`" in refusal("time,x\n2025-03-14 10:05,1\n")
    assert "Add `step`" in refusal("month,x\n2025-03,1\n")
    assert read("time,x\n2025-03-14 10:05,1\n", step="5min") == ("2025-03-14T10:05Z", 5, [1])
    assert read("date,x\n2025-03-30,1\n", zone="CET") == ("2025-03-29T23:00Z", 23 * 60, [1])


@pytest.mark.parametrize("heights", ["100,100", "80,120"])
def test_a_row_of_heights(read, refusal, heights):
    text = "Speed,Direction\nm/s,degrees\n{}\n6.5,200.5\n7.5,90.5\n8.5,200.5\n"
    assert "line 3: seems to hold heights" in refusal(text.format(heights), "Speed")
    assert read(text.format("7,200"), "Speed")[2] == [7, 6.5, 7.5, 8.5]
