import pytest

EXPECTED = ("2025-03-14T13:00Z", 60, [1, 2, 3])


def rows(header, spelling, hours=(13, 14, 15)):
    lines = (spelling.format(h=h, next=h + 1, pm=h - 12, last=h - 1, x=n) for n, h in enumerate(hours, 1))
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "spelling",
    [
        "2025-03-14T{h}:00:00Z",
        "2025-03-14 {h}:00:00.000",
        "2025/3/14 {h}:00",
        "14.03.2025 {h}:00",
        "14.3.25 {h}.00",
        "14 03 2025 {h}:00",
        "14/03/2025, {h}:00",
        "3/14/2025 {pm}:00:00 PM",
        "Mar 14, 2025 {pm} pm",
        "Friday, 14 March 2025 {h}:00",
        "14-Mar-25 {h}:00",
        "14. März 2025 {h}:00",
        "14 de marzo de 2025 {h}h00",
        "20250314T{h}00",
        "20250314:{h}00",
        "20250314{h}",
        "20250314{h}00",
        "2025-03-14T{next}:00+01:00",
        "2025-03-14 {next}:00:00 +0100",
        "2025-03-14 {last}:00-01:00",
        "2025-03-14 {next}:00 CET",
        "2025-03-14 {next}:00 (UTC+1)",
        "2025-03-14T{next}:00+01:00[Europe/Paris]",
        "14.03.2025 {h}:00 - 14.03.2025 {next}:00",
        "2025-03-14T{h}:00Z/2025-03-14T{next}:00Z",
        "2025-03-14 {h}:00 – {next}:00",
        "2025-03-14 {h}:00-{next}:00",
        "2025-03-14 {h}:00 - {h}:59",
    ],
)
def test_one_column(read, spelling):
    assert read(rows("time;x", spelling + ";{x}")) == EXPECTED


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date;Time", "14/03/2025;{h}:00"),
        ("Date;Time", "2025-03-14 00:00:00;{h}:00:00"),
        ("Date;Hour", "20250314;{h}00"),
        (";Hours", "14-03-2025;{h}\xa0-\xa0{next}"),
        ("Day;Period", "14.03.2025;{h}:00-{next}:00"),
        ("Datum;Anfang;Ende", "14.03.2025;{h}:00;{next}:00"),
        ("End;Start", "2025-03-14 {next}:00;2025-03-14 {h}:00"),
        ("Interval ending", "2025-03-14 {next}:00"),
        ("Date;Hour Ending", "2025-03-14;{next}"),
        ("Date;HourEnding", "2025-03-14;{next}:00"),
        ("Time (CET/CEST)", "2025-03-14 {next}:00"),
        ("Time (UTC-1)", "2025-03-14 {last}:00"),
        ("time [Europe/Oslo]", "2025-03-14 {next}:00"),
        ("Date;Time (CET)", "2025-03-14;{next}:00"),
        ("Time Stamp;Time Zone", "2025-03-14 {next}:00;CET"),
        ("HourDK;HourUTC", "2025-03-14 {next}:00;2025-03-14 {h}:00"),
        ("local;stamp", "2025-03-14 {next}:00;2025-03-14T{h}:00Z"),
        ("publishTime;startTime", "2025-03-13T{h}:30Z;2025-03-14T{h}:00Z"),
        ("a;b", "2025-03-13T11:00Z;2025-03-14T{h}:00Z"),
        ("Time zone: CET\ntime", "2025-03-14 {next}:00"),
        ("All times are in Europe/Paris\ntime", "2025-03-14 {next}:00"),
        ("Time zone: (UTC+01:00) Amsterdam, Berlin\ntime", "2025-03-14 {next}:00"),
        ("Hours in local time, West Denmark\ntime", "2025-03-14 {h}:00"),
        ("All times CET\ntime", "2025-03-14 {next}:00"),
        ("# Times in UTC (not CET)\ntime", "2025-03-14 {h}:00"),
        ("Exported 2025-04-01 10:00 (CEST)\ntime", "2025-03-14 {h}:00"),
        ("# Stamps mark the end of the interval\ntime", "2025-03-14 {next}:00"),
    ],
)
def test_time_by_headers(read, header, spelling):
    assert read(rows(f"{header};x", spelling + ";{x}")) == EXPECTED


@pytest.mark.parametrize(
    "stamps",
    [
        ("45730.5416666667", "45730.58333", "45730.625"),
        ("1741957200", "1741960800", "1741964400"),
        ("1741957200000", "1741960800000", "1741964400000"),
        ("2025-03-14 13:00:01", "2025-03-14 13:59:59", "2025-03-14 15:00:00"),
        ("14/3/2025 13:00", "2025-03-14T14:00", "14-03-2025 15:00"),
    ],
)
@pytest.mark.parametrize("header", ["timestamp", "x1"])
def test_serial_numbers_jitter_and_mixed_spellings(read, header, stamps):
    assert read(f"{header},x\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps, 1))) == EXPECTED


@pytest.mark.parametrize("hours", [(0, 1, 2), (1, 2, 3), ("H01", "H02", "H03")])
def test_hours_are_counted_from_zero_or_one(read, hours):
    expected = ("2025-03-14T00:00Z", 60, [5, 6, 7])
    assert read("date,hour,x\n" + "".join(f"2025-03-14,{h},{n}\n" for n, h in enumerate(hours, 5))) == expected
    assert read("YEAR,MO,DY,HR,x\n" + "".join(f"2025,3,14,{h},{n}\n" for n, h in enumerate(hours, 5))) == expected


def test_hours_that_could_be_counted_either_way(read, refusal):
    text = rows("date,hour,x", "2025-03-14,{h},{x}")
    assert "stamped_at" in refusal(text)
    assert read(text, stamped_at="start") == EXPECTED
    assert read(text, stamped_at="end")[0] == "2025-03-14T12:00Z"


def test_a_clock_that_runs_to_24_ends_its_steps(read):
    assert read(rows("date,time,x", "2025-03-14,{h}:00,{x}", range(1, 25))) == (
        "2025-03-14T00:00Z",
        60,
        [*range(1, 25)],
    )


def test_date_given_once_a_day(read):
    assert read("date,hour,x\n2025-03-14,23,1\n,24,2\n2025-03-15,1,3\n,2,4\n") == (
        "2025-03-14T22:00Z",
        60,
        [1, 2, 3, 4],
    )


def test_a_row_for_each_day(read):
    lines = [["Date", *(f"H{h}" for h in range(1, 25))], ["2025-03-14", *range(24)], ["2025-03-15", *range(24, 48)]]
    assert read("\n".join(",".join(map(str, line)) for line in lines)) == ("2025-03-14T00:00Z", 60, [*range(48)])


def test_day_or_month_first_needs_the_key(read, refusal):
    text = rows("time,x", "03/04/2025 {h}:00,{x}")
    assert "could be 3 April 2025 or 4 March 2025" in refusal(text) and "date_order: dmy" in refusal(text)
    assert read(text, date_order="dmy")[0] == "2025-04-03T13:00Z"
    assert read(text, date_order="MDY")[0] == "2025-03-04T13:00Z"
    assert "date_order" in refusal("date,x\n01/01/2025,1\n01/02/2025,2\n01/03/2025,3\n")  # days or months
    assert "date_order" in refusal(rows("time,x", "14/03/25 {h}:00,{x}"))
    assert "month first" in refusal(rows("time,x", "14/03/2025 {h}:00,{x}"), date_order="mdy")


def test_the_order_in_which_midnight_leads_to_the_next_day(read):
    assert read("time,x\n03/04/2025 23:00,1\n04/04/2025 00:00,2\n") == ("2025-04-03T23:00Z", 60, [1, 2])
    assert read("time,x\n03/04/2025 23:00,1\n03/05/2025 00:00,2\n") == ("2025-03-04T23:00Z", 60, [1, 2])


def test_dates_half_converted_by_a_spreadsheet(refusal):
    assert "swapped" in refusal("date,x\n2025-11-03,1\n2025-12-03,2\n13/03/2025,3\n14/03/2025,4\n")


def test_both_orders_in_one_column(refusal):
    assert "is not a date" in refusal("date,x\n13/03/2025,1\n03/14/2025,2\n")


def test_two_clocks_with_no_zone_need_the_key(read, refusal):
    text = rows("a;b;x", "2025-03-14 {next}:00;2025-03-14 {h}:00;{x}")
    assert "time_column" in refusal(text)
    assert read(text, time_column="b") == EXPECTED


def test_zone_is_for_the_local_clock_of_two(read):
    assert (
        read(rows("HourUTC;HourDK;x", "2025-03-14 {h}:00;2025-03-14 {next}:00;{x}"), zone="Europe/Copenhagen")
        == EXPECTED
    )


def test_zone_comes_before_the_files_own_but_not_before_offsets(read):
    assert read(rows("time (CET);x", "2025-03-14 {h}:00;{x}"), zone="UTC") == EXPECTED
    assert read(rows("time;x", "2025-03-14 {h}:00Z;{x}"), zone="Asia/Tokyo") == EXPECTED


def test_winter_time_named_in_summer(read, refusal):
    text = rows("time;x", "2025-07-14 {h}:00 CET;{x}")
    assert "zone: Etc/GMT-1" in refusal(text)
    assert [read(text, zone=zone)[0] for zone in ("CET", "Etc/GMT-1")] == ["2025-07-14T11:00Z", "2025-07-14T12:00Z"]


def clock_rows(*clocks):
    return "time,x\n" + "".join(f"2025-03-14 {clock},{n}\n" for n, clock in enumerate(clocks, 1))


def test_any_order(read):
    assert read(clock_rows("02:00", "01:00", "00:00"))[2] == [3, 2, 1]
    assert read(clock_rows("02:00", "00:00", "01:00"))[2] == [2, 3, 1]


def test_a_missing_row_is_a_gap(read):
    assert read(clock_rows("00:00", "01:00", "03:00", "05:00"))[2] == [1, 2, None, 3, None, 4]
    assert read(clock_rows("00:00", "00:30", "01:00", "01:15"))[2] == [1, None, 2, None, 3, 4]
    assert read(clock_rows("00:45", "01:00", "02:00", "02:15"))[2] == [1, 2, None, None, None, 3, 4]


def test_a_resolution_that_changes_is_read_at_the_finer(read):
    assert read(clock_rows("00:00", "01:00", "02:00", "02:15"))[1:] == (15, [1] * 4 + [2] * 4 + [3, 4])
    assert read(clock_rows("00:30", "00:45", "01:00", "02:00", "03:00"))[2] == [1, 2] + [3] * 4 + [4] * 4 + [5] * 4
    assert read(clock_rows("00:00 - 01:00", "01:00 - 01:30"))[1:] == (30, [1, 1, 2])


def test_uneven_stamps_need_a_step(read, refusal):
    text = clock_rows("00:00", "00:30", "00:50")
    assert "not evenly spaced" in refusal(text)
    assert read(text, step="30min")[1:] == (10, [1, 1, 1, 2, 2, 3, 3, 3])


def test_step_lets_a_value_hold_over_empty_rows(read):
    text = "time,x\n2025-03-14 00:00,1\n2025-03-14 00:15,\n2025-03-14 00:30,2\n2025-03-14 00:45,\n"
    assert read(text)[1:] == (15, [1, None, 2, None])
    assert read(text, step="30min")[1:] == (30, [1, 2])


def test_a_repeated_row_counts_once_and_another_value_is_refused(read, refusal):
    text = clock_rows("00:00", "01:00")
    assert read(text + "2025-03-14 00:00,1.0\n")[2] == [1, 2]
    assert "lines 2 and 4: 2025-03-14 00:00 has two values, 1 and 5" in refusal(text + "2025-03-14 00:00,5\n")


def test_hourly_and_quarter_hourly_products_are_refused_even_if_equal(refusal):
    assert "two intervals, of 15min and 1h" in refusal("t,x\n2025-03-14 00:00 - 01:00,5\n2025-03-14 00:00 - 00:15,5\n")
    text = "t,ResolutionCode,x\n2025-03-14 00:00,PT60M,5\n2025-03-14 00:15,PT15M,5\n"
    assert "where: {'ResolutionCode': 'PT60M'}" in refusal(text)


def test_areas_in_rows(read, refusal):
    text = "time,area,x\n" + "".join(f"2025-03-14 0{h}:00,DK{a},{h + 10 * a}\n" for h in (0, 1) for a in (1, 2))
    assert "where: {'area': 'DK1'}" in refusal(text)
    assert read(text, where={"area": "dk2"})[2] == [20, 21]
    assert "only 'DK1', 'DK2'" in refusal(text, where={"area": "DK3"})


def test_days_and_months_have_their_own_lengths(read):
    assert read("date,x\n2025-03-29,1\n2025-03-30,2\n", zone="Europe/Madrid") == (
        "2025-03-28T23:00Z",
        60,
        [1] * 24 + [2] * 23,
    )
    assert read("month,x\n2025-01,1\n2025-02,2\n")[1:] == (1440, [1] * 31 + [2] * 28)


def test_large_values_do_not_pass_for_serial_dates(read):
    assert read("Day-ahead load,Flow to NO\n45000,1200\n46000,1300\n47500,1350\n", "load") == (
        None,
        None,
        [45000, 46000, 47500],
    )
