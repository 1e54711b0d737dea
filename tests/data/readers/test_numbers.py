import pytest


def table(*cells, separator=";"):
    return f"time{separator}x\n" + "".join(f"2025-03-14 {n:02}:00{separator}{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "-2"], [1.5, -2]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1234.567", "1.234"], [1234.567, 1.234]),
        (["1 234,5", "1\xa0234", "2\u202f000"], [1234.5, 1234, 2000]),
        (["1'234.5", "+3", ".5"], [1234.5, 3, 0.5]),
        (["1.5e3", "2E-1", "1,5E+01"], [1500, 0.2, 15]),
        (["−1.5", "(2.5)", "3.5-"], [-1.5, -2.5, -3.5]),
        (["€ 1,5", "2,5 €", "-€3"], [1.5, 2.5, -3]),
        (["1.5 kW", "2kW"], [1.5, 2]),
        (["１２.５", '="7"'], [12.5, 7]),
    ],
)
def test_spellings(read, cells, values):
    assert read(table(*cells))[2] == values


@pytest.mark.parametrize("gap", ["", "-", "N/A", "n/e", "NaN", "null", "#N/A", "#DIV/0!", "ND"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_gap_is_never_zero(read, gap, place):
    cells, values = ["1", "2", "3"], [1, 2, 3]
    cells[place], values[place] = gap, None
    assert read(table(*cells)) == ("2025-03-14T00:00Z", 60, values)


def test_gap_marks(read):
    assert read(table("1", "-999.0", "Bad"), gap_marks=[-999, "bad"])[2] == [1, None, None]


@pytest.mark.parametrize("cell", ["about 5", "inf", "1e999", "1.2.3", "5 apples", "<5", "=1+1", "12,34,5", "5M"])
def test_anything_else_is_refused_with_its_line(refusal, cell):
    message = refusal(table("1", cell, "3"))
    assert "line 3" in message and cell in message


def test_a_mark_before_three_digits_needs_the_key(read, refusal):
    for text in (table("1,234", "987"), table('"1,234"', "987", separator=",")):
        assert "could be 1.234 or 1234" in refusal(text) and "decimal" in refusal(text)
        assert read(text, decimal=",")[2] == [1.234, 987]
        assert read(text, decimal=".")[2] == [1234, 987]
    assert "decimal" in refusal(table("1.234", "987"))


def test_a_point_between_commas_is_decimal(read):
    assert read(table("48.663", "1.234", separator=","))[2] == [48.663, 1.234]


def test_other_columns_show_the_mark(read):
    assert read("time;a;b\n2025-03-14 00:00;1.234;0,5\n", "a", step="1h")[2] == [1234]


def test_marks_that_disagree(refusal):
    assert "lines 2 and 3" in refusal(table("1,5", "2.5"))
    assert "not a number with a decimal point" in refusal(table("1,5"), decimal=".")
    assert "kW and MW" in refusal(table("1 kW", "2 MW"))
