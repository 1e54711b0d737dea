"""Rows that state their ends: on another clock, misprinted, or counted to 25."""

from itertools import pairwise

import pytest

from hydromod.data.reading import read_series


def two_clocks(header, ahead, hours=(1, 2, 3)):
    return f"{header},x\n" + "".join(f"2025-05-14 {h:02}:00,2025-05-14 {h + ahead:02}:00,{h}\n" for h in hours)


@pytest.mark.parametrize("header", ["Interval,GMTIntervalEnd", "Local end,End (UTC)", "Time,Hour ending UTC"])
def test_two_ends_on_different_clocks(read, header):
    assert read(two_clocks(header, 5)) == ("2025-05-14T05:00Z", 60, [1, 2, 3])
    assert read(two_clocks(header, 5, [1]), step="5min", zone="America/Chicago") == ("2025-05-14T05:55Z", 5, [1])
    assert read(two_clocks(header, -2, [3, 4])) == ("2025-05-14T00:00Z", 60, [3, 4])


def test_a_start_in_utc_beside_a_local_end(read):
    assert read(two_clocks("Start (UTC),End", 3)) == ("2025-05-14T01:00Z", 60, [1, 2, 3])


@pytest.mark.parametrize("hours", [(1, 2, 3), (1,)])
def test_two_clocks_that_name_no_zone(read, refusal, hours):
    text = two_clocks("Interval,IntervalEnd", 5, hours)
    assert "`time_column: 'IntervalEnd'`" in refusal(text)
    assert read(text, time_column="IntervalEnd", zone="UTC", step="1h") == ("2025-05-14T05:00Z", 60, list(hours))


def test_long_rows_that_do_not_overlap_keep_their_ends(read):
    peaks = "Time,Until,x\n2025-07-14 08:00,2025-07-14 20:00,1\n2025-07-15 08:00,2025-07-15 20:00,2\n"
    assert read(peaks) == ("2025-07-14T08:00Z", 720, [1, None, 2])
    rest_of_day = two_clocks("From,To", 1, (0, 1)) + "2025-05-14 02:00,2025-05-15 00:00,2\n"
    assert read(rest_of_day)[2] == [0, 1] + [2] * 22


def four_hours(row, end):
    ends = [f"31.12.2024 {hour}:00" for hour in (21, 22, 23)] + ["01.01.2025 00:00"]
    ends[row] = end
    return "From;To;x\n" + "".join(f"31.12.2024 {20 + n}:00;{end};{n}\n" for n, end in enumerate(ends))


@pytest.mark.parametrize(
    ("row", "end"),
    [
        (3, "31.12.2024 00:00"),
        (3, "01.01.2026 00:00"),
        (0, "30.12.2024 21:00"),
        (1, "31.12.2024 21:00"),
        (1, "01.01.2025 22:00"),
        (1, "31.12.2024 23:00"),
        (2, "31.12.2024 23:75"),
    ],
)
def test_one_odd_end_is_read_by_its_start(read, write, row, end):
    assert read(four_hours(row, end)) == ("2024-12-31T20:00Z", 60, [0, 1, 2, 3])
    how = read_series(write(four_hours(row, end))).summary()["how"]
    assert f"the row of 2024-12-31 {20 + row}:00 read by its start, as its end is misprinted" in how


def test_an_odd_start_is_not_trusted(refusal):
    assert "line 3" in refusal(four_hours(1, "31.12.2024 22:00").replace("\n31.12.2024 21:00", "\n31.12.2025 21:00"))


def test_many_odd_ends_are_refused_with_remedies_that_work(read, refusal):
    text = two_clocks("From,To", 0)
    assert "`time_column`, or give `step`" in refusal(text)
    assert read(text, time_column="From") == read(text, step="1h") == ("2025-05-14T01:00Z", 60, [1, 2, 3])


def test_an_hours_value_in_its_first_quarter_on_the_night_that_spring_skips(read):
    times = ["01:00", "01:15", "01:30", "01:45", "03:00", "03:15", "03:30", "03:45", "04:00"]
    rows = [f"30.03.2025 {a};30.03.2025 {b};{a[1] if a[3] == '0' else '-'}\n" for a, b in pairwise(times)]
    text = "Datum von;Datum bis;x\n" + "".join(rows).replace("01:45;30.03.2025 03:00", "01:45;29.03.2025 02:00")
    assert read(text, zone="Europe/Berlin", step="1h") == ("2025-03-30T00:00Z", 60, [1, 3])
    assert read(text, zone="Europe/Berlin")[2] == [1, None, None, None, 3, None, None, None]


@pytest.mark.parametrize("spelling", ["{:02}-{:02}", "{:02}:00 - {:02}:00"])
def test_hours_counted_to_25(read, refusal, spelling):
    hours = [(26, 23), *((27, hour) for hour in range(25)), (28, 0)]
    rows = (f"{day}/10/2024;{spelling.format(hour, hour + 1)};{n}\n" for n, (day, hour) in enumerate(hours))
    text = "Dia;Hora;x\n" + "".join(rows)
    assert read(text, zone="Europe/Madrid") == ("2024-10-26T21:00Z", 60, list(range(27)))
    assert "`zone: Europe/Madrid`" in refusal(text)


@pytest.mark.parametrize(("start", "hours"), [("12:00", 12), ("00:00", 24)])
def test_a_single_row_may_end_at_midnight(write, start, hours):
    file = write(f"start,end,mw\n2025-10-25 {start},2025-10-26 00:00,5\n")
    assert read_series(file).summary()["step_minutes"] == 60 * hours
