import gzip

import pytest

from hydromod.data.reading import read_series

ROWS = "2025-03-14 00:00,1.5,7\n2025-03-14 01:00,-2,8\n2025-03-14 02:00,30.25,9\n"
PLAIN = "time,price,wind\n" + ROWS
EXPECTED = ("2025-03-14T00:00Z", 60, [1.5, -2, 30.25])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(PLAIN.replace("price", "Preço €").replace("\n", line_end).encode(encoding), "preço €") == EXPECTED


def test_a_stray_byte_in_utf_8_garbles_only_letters(read, refusal):
    content = PLAIN.replace("price", "Preço €").encode() + b"Jos\xe9\n"
    assert "garbled" in refusal(content, "preço €")
    assert read(content, "#2") == EXPECTED


def test_another_code_page_is_named(read):
    assert read(PLAIN.replace("price", "Cena zł").encode("cp1250"), "zł", encoding="cp1250") == EXPECTED


LAYOUTS = {
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "padded": PLAIN.replace(",", " , "),
    "quoted after spaces": "".join(", ".join(f'"{c}"' for c in line.split(",")) + "\n" for line in PLAIN.splitlines()),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Prices for 2025, by hour\n\n" + PLAIN,
    "padded title": "Prices,,\nUpdated 15-03-2025,,\n" + PLAIN,
    "export details": "Exported,2025-04-01 10:00\nRows,3\nBy,Ana\n\n" + PLAIN,
    "export details without a break": "From,2025-03-14\nRows,3\n" + PLAIN,
    "a date for a title": "2025-04-01\n" + PLAIN,
    "comments": '# made by a 5" script; v2\n# 1,2,3\n' + PLAIN.replace("8\n", "8\n# checked\n"),
    "header in a comment": "# Turbine 1\n# " + PLAIN,
    "row of units": "time,price,wind\n,EUR/MWh,MW\n" + ROWS,
    "a unit for the time alone": "time,price,wind\nUTC,,\n" + ROWS,
    "row of groups": ",Market,Farm\n" + PLAIN,
    "line break in a header": 'time,"price\n[EUR/MWh]",wind\n' + ROWS,
    "empty rows": PLAIN.replace("8\n", "8\n\n  \n,,\n") + ",,\n\n",
    "empty last column": PLAIN.replace("\n", ",\n"),
    "totals": PLAIN + "Total,29.75,24\nMax,30.25,9\n",
    "totals without a word": PLAIN + ",29.75,24\n",
    "footer": PLAIN + "\nSource: the exchange, 2025\n3 rows\n*\n",
    "header again": PLAIN.replace("8\n", "8\ntime,price,wind\n"),
    "short rows": PLAIN.replace(",8", ""),
    "code fence": f"```csv\n{PLAIN}```\n",
    "time last": "".join(",".join(line.split(",")[::-1]) + "\n" for line in PLAIN.splitlines()),
    "time last, with no header": "".join(",".join(r.split(",")[::-1]) + "\n" for r in PLAIN[4:].splitlines()),
    "index of pandas": ",time,price,wind\n" + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.splitlines())),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    assert read(LAYOUTS[name], "price") == EXPECTED


def test_gzip(read):
    assert read(gzip.compress(PLAIN.encode()), "price") == EXPECTED


def test_no_header(read):
    assert read(ROWS, "#2") == read("Prices\n" + ROWS, "#2") == EXPECTED


def test_headers_that_are_numbers(read):
    assert read("time,0.1,0.9\n" + ROWS, "0.1") == EXPECTED
    assert read("step,2017,2018\n0,5,6\n1,7,8\n", 2018) == (None, None, [6, 8])


def test_a_group_spans_its_columns(read):
    text = ",DK1,,DK2,\ntime,up,down,up,down\n2025-03-14 00:00,1,2,3,4\n2025-03-14 01:00,5,6,7,8\n"
    assert read(text, "DK2 down")[2] == [4, 8]


def test_column_by_header_or_a_part_that_only_one_has(read, refusal):
    text = "time,Price,Price  Up [EUR],Wind_MW\n2025-03-14 00:00,1,2,3\n"
    assert [read(text, name, step="1h")[2] for name in ("price", "priceup", "wind mw", "EUR")] == [[1], [2], [3], [2]]
    assert "fits 2 columns: 'Price', 'Price Up [EUR]'" in refusal(text, "pri")
    assert "Did you mean 'Wind_MW'?" in refusal(text, "wnd_mw")


def test_two_columns_of_one_name(read, refusal):
    assert "'#2'" in refusal("time,x,x\n" + ROWS, "x")
    assert read("time,x,x\n" + ROWS, "#3")[2] == [7, 8, 9]


def test_with_no_column_named_the_columns_and_times_are_shown(write):
    facts = read_series(write(PLAIN)).summary()
    assert (facts["columns"], facts["rows"], facts["sum"], facts["last"]) == (
        ["price", "wind"],
        3,
        None,
        "2025-03-14T02:00Z",
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("time,price\n", "no rows of numbers"),
        (PLAIN.replace("30.25", "30,25"), "line 4 has more cells than the header's 3"),
        (PLAIN.replace("2025-03-14 01:00", "soon"), "line 3: 'soon' is not a date"),
        (PLAIN.replace("2025-03-14 00:00", "soon"), "line 2: 'soon' is not a date"),
        (PLAIN.replace("2025-03-14 01:00", ""), "line 3: has a value but no time"),
        (PLAIN.replace("2025-03-14 02:00", "2025-03-14 02:0"), "line 4"),
        (PLAIN.replace("03-14 01", "02-30 01"), "line 3: '2025-02-30 01:00' is not a date"),
        (PLAIN.replace("01:00", "25:00"), "line 3: '2025-03-14 25:00' has no such time of day"),
        (PLAIN.removesuffix(".25,9\n"), "line 4 is cut short"),
        (PLAIN.replace(",7", ',"7'), "line 2 opens a quote"),
        (PLAIN + "\ntime,wind,price\n2025-03-14 03:00,4,5\n", "line 6: begins another table"),
        ("<html><body>Not found</body></html>", "web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "Save it as .xlsx"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_refusals_name_the_file_and_the_cause(refusal, text, cause):
    message = refusal(text, "price")
    assert message.startswith("data.csv") and cause in message


@pytest.mark.parametrize(
    "text", ["1.5\n2\n3\n", "price\n1.5\n2\n3\n", "price\n1,5\n2\n3\n", "hour,price\n1,1.5\n2,2\n3,3\nTotal,6.5\n"]
)
def test_rows_without_stamps_keep_their_order(read, text):
    assert read(text) == (None, None, [1.5, 2, 3])


def test_a_first_gap_is_no_header(read):
    assert read("price\nN/A\n2\n") == read("N/A\n2\n") == (None, None, [None, 2])


@pytest.mark.parametrize(("first", "second"), [("00:00", "01:00"), ("week 1/2025", "week 2/2025"), ("10", "20")])
def test_a_time_that_is_not_understood_is_not_passed_over(read, refusal, first, second):
    text = f"hour,price\n{first},5\n{second},6\n"
    assert "time_column: []" in refusal(text, "price")
    assert read(text, "price", time_column=[])[2] == [5, 6]
    assert "not read" in refusal(text.replace(second, first), "price")
