"""XML records, a row for each month, and dates in three columns."""

import pytest

import hydromod as hm

EXPECTED = ("2025-05-14T00:00Z", 60, [1.5, 2.5])
RECORDS = {
    "children": "<r><Date>2025-05-14</Date><Hour>{n}</Hour><Price>{n},5</Price></r>",
    "attributes": '<r date="20250514" hour="{n}" Price="{n}.5"/>',
    "text beside attributes": '<Price time="2025-05-14T0{h}:00Z">{n}.5</Price>',
    "values in attributes": '<r><Start v="2025-05-14T0{h}:00"/><Price v="{n}.5"/></r>',
    "a map within": "<r><when><day>2025-05-14</day><from>0{h}:00</from></when><Price>{n}.5</Price></r>",
}
AROUND = {
    "bare": "<rows>{}</rows>",
    "a table": '<?xml version="1.0"?><table name="x">{}</table>',
    "an envelope": '<s:Envelope xmlns:s="urn:s"><s:Body><Created>2025-06-01</Created><a>{}</a></s:Body></s:Envelope>',
    "a schema": '<set><x:schema xmlns:x="urn:x">' + '<x:element minOccurs="0"/>' * 5 + "</x:schema>{}</set>",
}


def records(record):
    return "".join(record.format(n=n, h=n - 1) for n in (1, 2))


@pytest.mark.parametrize("around", AROUND)
@pytest.mark.parametrize("record", RECORDS)
def test_xml_records(read, record, around):
    assert read(AROUND[around].format(records(RECORDS[record])), "Price") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        f"<a><Unit>kW</Unit>{records(RECORDS['children'])}</a>".replace("Price", "P"),
        "<a>" + records('<r><t>2025-05-14 0{h}:00</t><P unit="kW">{n}.5</P></r>') + "</a>",
        "<a>" + records('<P t="2025-05-14 0{h}:00" uom="kW">{n}.5</P>') + "</a>",
    ],
)
def test_a_unit_in_xml(in_field, text):
    assert in_field(text, "MW", "P").values[0] == pytest.approx(0.0015)


def test_a_zone_in_xml(read):
    assert read(f'<a timezone="Europe/Rome">{records(RECORDS["children"])}</a>', "Price")[0] == "2025-05-13T22:00Z"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY p "5">]><a>' + records("<r><x>&p;</x></r>") + "</a>", "never expanded"),
        ("<a><note>Try again later</note></a>", "no list of records"),
        ("<a>" * 5000 + "</a>" * 5000, "nested too deeply"),
        ('<a date="2025-05-14">' + records('<r hour="{n}" x="5.5"/>') + "</a>", "only above the table"),
        ("<a>" + records('<d date="2025-05-1{n}"><r hour="1" x="5"/><r hour="2" x="6"/></d>') + "</a>", "not read"),
    ],
    ids=lambda text: text[:20],
)
def test_xml_that_is_refused(refusal, text, cause):
    assert cause in refusal(text)


def months(header, name, february, march, padding=""):
    days = [[*range(1, 29), *[padding] * 3], [*range(101, 132)]]
    lines = [
        [header, "Mean", *(name.format(day) for day in range(1, 32))],
        [february, 5, *days[0]],
        [march, 6, *days[1]],
    ]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("name", "column"), [("Flow{:02}", "Flow"), ("Q_{} (l/s)", "Q"), ("{}", "value"), ("D{}", "value")]
)
@pytest.mark.parametrize(
    "month",
    [
        ("Date", "01/02/2025", "01/03/2025"),
        ("Date", "2/1/2025", "3/1/2025"),
        ("Month", "2025-02", "2025-03"),
        ("Month", "Feb 2025", "Mar 2025"),
        ("Year,Month", "2025,2", "2025,3"),
    ],
)
def test_a_row_for_each_month(read, month, name, column):
    expected = ("2025-02-01T00:00Z", 1440, [*range(1, 29), *range(101, 132)])
    assert read(months(month[0], name, *month[1:]), column) == expected


def test_days_that_a_month_lacks(read, refusal):
    for padding in ("-9999", "0", "-"):
        assert len(read(months("Month", "Q{}", "2025-02", "2025-03", padding), "Q")[2]) == 59
    assert "'2025-02-29' is not a date" in refusal(months("Month", "Q{}", "2025-02", "2025-03", 12), "Q")


def test_one_days_column_is_no_series_but_the_months_mean_is(read, refusal, write):
    text = months("Month", "Q{:02} (l/s)", "2025-02", "2025-03")
    assert "`column: 'Q (l/s)'`" in refusal(text, "Q01")
    assert read(text, "Mean")[2] == [5] * 28 + [6] * 31
    assert read(text, "Q01", time_column="Month")[2] == [1] * 28 + [101] * 31
    assert hm.read_series(write(text), "Q").summary()["unit"] == "l/s"


def test_one_hours_column_is_no_series(refusal):
    text = ",".join(["date", *(f"H{hour:02}" for hour in range(1, 25))]) + "\n2025-05-14" + ",1" * 24
    assert "`column: 'value'`" in refusal(text, "H01")


@pytest.mark.parametrize(
    ("row", "named", "minutes"),
    [
        ("77 2025 05 {day} {n}.5", ["#2", "#3", "#4"], 1440),
        ("{day};5;2025;77;{n}.5", ["#3", "#2", "#1"], 1440),
        ("{day};5;2025;77;{n}.5", ["#1", "#2", "#3"], 1440),
        ("2025,5,14,{h},{n}.5", ["#1", "#2", "#3", "#4"], 60),
        ("2025,5,14,0{h}:00,{n}.5", ["#1", "#2", "#3", "#4"], 60),
        ("2025,5,14,0,{h}0,{n}.5", ["#1", "#2", "#3", "#4", "#5"], 10),
    ],
)
def test_year_month_and_day_in_named_columns(read, row, named, minutes):
    text = "".join(row.format(day=13 + n, n=n, h=n - 1) + "\n" for n in (1, 2))
    column = f"#{max(len(named) + 1, 5)}"
    assert read(text, column, time_column=named, step=f"{minutes}min") == ("2025-05-14T00:00Z", minutes, [1.5, 2.5])


def test_such_columns_are_not_passed_over(refusal):
    assert "`time_column: ['#2', '#3', '#4']`" in refusal("77 2025 05 14 1.5\n77 2025 05 15 2.5\n", "#5")
