"""Madrid's clocks skip 02:00 to 03:00 on 30 March 2025, and repeat that hour on 26 October."""

import pytest

MADRID = {"zone": "Europe/Madrid"}
SPRING, AUTUMN = "2025-03-30", "2025-10-26"
SHORT_DAY = ("2025-03-29T23:00Z", 60, [*range(23)])
LONG_DAY = ("2025-10-25T22:00Z", 60, [*range(25)])
SPRING_HOURS, AUTUMN_HOURS = [0, 1, *range(3, 24)], [0, 1, 2, *range(2, 24)]


def lines(spelling, hours):
    return [spelling.format(h=h, next=h + 1) + f",{n}" for n, h in enumerate(hours)]


def text(header, rows):
    return "\n".join([f"{header},x", *rows])


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "DAY {h:02}:00"),
        ("time", "DAY {h:02}:00 - DAY {next:02}:00"),
        ("date,hours", "DAY,{h:02} - {next:02}"),
        ("date,hour", "DAY,{h}"),
        ("date,hour", "DAY,{next}"),
        ("date,hour ending", "DAY,{next:02}:00"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_labels_that_follow_the_clock(read, header, spelling, order):
    for day, hours, expected in ((SPRING, SPRING_HOURS, SHORT_DAY), (AUTUMN, AUTUMN_HOURS, LONG_DAY)):
        assert read(text(header, lines(spelling.replace("DAY", day), hours)[::order]), **MADRID) == expected


@pytest.mark.parametrize("first", [0, 1])
def test_hours_that_are_counted_on(read, first):
    assert read(text("date,hour", lines(SPRING + ",{h}", range(first, first + 23))), **MADRID) == SHORT_DAY
    assert read(text("date,hour", lines(AUTUMN + ",{h}", range(first, first + 25))), **MADRID) == LONG_DAY


def test_hour_25_that_stands_for_the_repeated_hour(read):
    assert read(text("date,hour", lines(AUTUMN + ",{h}", [1, 2, 3, 25, *range(4, 25)])), **MADRID) == LONG_DAY


def test_stamps_that_end_their_step_on_the_new_clock(read):
    spring, autumn = lines(SPRING + " {h}:00", [1, 3, 4]), lines(AUTUMN + " {h}:00", [1, 2, 2, 3])
    assert read(text("time", spring), stamped_at="end", **MADRID) == (SHORT_DAY[0], 60, [0, 1, 2])
    assert read(text("time", autumn), stamped_at="end", **MADRID) == (LONG_DAY[0], 60, [0, 1, 2, 3])


@pytest.mark.parametrize(("header", "spelling"), [("time", SPRING + " {h}:00"), ("date,hour", SPRING + ",{next}")])
def test_the_skipped_hour_may_have_a_row_but_no_value(read, refusal, header, spelling):
    rows, skipped = lines(spelling, SPRING_HOURS), spelling.format(h=2, next=3)
    assert read(text(header, [*rows[:2], f"{skipped},", *rows[2:]]), **MADRID) == SHORT_DAY
    message = refusal(text(header, [*rows[:2], f"{skipped},7", *rows[2:]]), **MADRID)
    assert "line 4: has a value for 2025-03-30 02:00, which the clocks of Europe/Madrid skip" in message


def test_the_repeated_hour_given_once_leaves_a_gap(read):
    assert read(text("time", lines(AUTUMN + " {h}:00", [1, 2, 3])), **MADRID)[2] == [0, 1, None, 2]


def test_the_repeated_hour_counts_twice_with_one_value(read):
    assert read(text("time", [f"{AUTUMN} {h}:00,10" for h in AUTUMN_HOURS]), **MADRID)[2] == [10] * 25


def test_a_file_that_begins_in_the_second_pass(read):
    assert read(text("time", lines(AUTUMN + " {h}:00", [2, 3])), **MADRID) == ("2025-10-26T01:00Z", 60, [0, 1])


def test_every_row_twice(read):
    rows = lines(AUTUMN + " {h}:00", AUTUMN_HOURS)
    assert read(text("time", rows + rows), **MADRID) == LONG_DAY
    assert read(text("time", [row for row in rows for _ in range(2)]), **MADRID) == LONG_DAY


def test_three_values_for_the_repeated_hour(refusal):
    assert "two values" in refusal(text("time", lines(AUTUMN + " {h}:00", [1, 2, 2, 2, 3])), **MADRID)


def test_rows_in_no_order_cannot_tell_the_two_hours_apart(refusal):
    assert "no order" in refusal(text("time", lines(AUTUMN + " {h}:00", [4, 2, 0, 3, 1, 5, 2])), **MADRID)


def test_quarter_hours_whose_end_is_on_the_other_clock(read):
    ends = ["01:45", "02:00", "02:15", "02:30", "02:45", "02:00", "02:15", "02:30", "02:45", "03:00", "03:15"]
    rows = [f"{AUTUMN},{ends[n]},{ends[n + 1]},{n}" for n in range(10)]
    assert read(text("date,from,to", rows), **MADRID) == ("2025-10-25T23:45Z", 15, [*range(10)])
    rows = [f"{SPRING} 01:45 (CET) - {SPRING} 03:00 (CEST),0", f"{SPRING} 03:00 (CEST) - {SPRING} 03:15,1"]
    assert read(text("MTU", rows)) == ("2025-03-30T00:45Z", 15, [0, 1])


def test_the_wrong_zone_is_refused_with_the_key(refusal):
    assert "zone" in refusal(text("time", lines(AUTUMN + " {h}:00", AUTUMN_HOURS)))
    assert "zone" in refusal(text("date,hour", lines(AUTUMN + ",{h}", range(1, 26))))
