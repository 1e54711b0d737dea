"""Random series in random spellings and zones come back equal, or are refused for a true ambiguity."""

import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from hydromod.errors import InputError

CHANGES = {  # a moment near each of the zone's clock changes
    "UTC": ["2025-01-01"],
    "Europe/Madrid": ["2025-03-30", "2025-10-26"],
    "Europe/London": ["2024-03-31", "2024-10-27"],
    "America/Chicago": ["2025-03-09", "2025-11-02"],
    "America/Santiago": ["2025-04-06", "2025-09-07"],  # at midnight
    "Australia/Adelaide": ["2025-04-05", "2025-10-04"],
    "Asia/Kolkata": ["2025-05-04"],
}
DATES = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%d.%m.%Y": None,
    "%d %b %Y": None,
    "%B %d, %Y": None,
    "%d/%m/%Y": "dmy",
    "%d-%m-%Y": "dmy",
    "%m/%d/%Y": "mdy",
}


@dataclass
class Sample:
    content: bytes
    keys: dict
    expected: tuple
    settles: dict  # each key that the file truly leaves open


def time_cells(rng, stamps, step, date):
    """The headers, and the cells of each row."""
    clock = rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p"])
    full = f"{date} {clock}"

    def end(stamp):
        return (stamp.astimezone(UTC) + step).astimezone(stamp.tzinfo)

    headers, cells = rng.choice(
        [
            (["time"], lambda t: [f"{t:{full}}"]),
            (["time"], lambda t: [f"{t:{full}} {t:%z}"]),
            (["MTU"], lambda t: [f"{t:{full}} - {end(t):{full}}"]),
            (["From", "To"], lambda t: [f"{t:{full}}", f"{end(t):{full}}"]),
            (["Date", "Time"], lambda t: [f"{t:{date}}", f"{t:{clock}}"]),
            (["Date", "Period"], lambda t: [f"{t:{date}}", f"{t:%H:%M} - {end(t):%H:%M}"]),
            (["Interval end"], lambda t: [f"{end(t):{full}}"]),
            (["Local", "TimeUTC"], lambda t: [f"{t:{full}}", f"{t.astimezone(UTC):{full}}"]),
        ]
    )
    return headers, [cells(stamp) for stamp in stamps]


def make(seed):
    rng = random.Random(seed)
    zone = rng.choice(list(CHANGES))
    step = timedelta(minutes=rng.choice([10, 15, 30, 60]))
    count = rng.choice([6, 30, 120])
    day = datetime.fromisoformat(rng.choice(CHANGES[zone])).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    start = day - step * rng.randrange(count) + timedelta(days=rng.choice([0, 0, 0, rng.randrange(365)]))
    # Within a repeated hour alone, no order of rows says which pass is meant.
    stamps = [(start + step * n).astimezone(ZoneInfo(zone)) for n in range(-12, count + 24)]
    digits, size = rng.choice([0, 1, 2, 3]), rng.choice([5, 900, 50_000])
    values = [round(rng.uniform(-size / 5, size), digits) if rng.random() > 0.05 else None for _ in stamps]
    separator, decimal = rng.choice(",;\t"), rng.choice(".,")
    marks = str.maketrans({".": decimal, ",": rng.choice(["", " ", ",."[decimal == ","]])})
    if separator == "," and decimal == ",":  # between commas, a lone point would be taken as a decimal one
        marks[ord(",")] = ""
    gap = rng.choice(["", "-", "N/A", "n/e"])
    numbers = [gap if value is None else f"{value:,.{digits}f}".translate(marks) for value in values]
    date = rng.choice(list(DATES))
    headers, times = time_cells(rng, stamps, step, date)
    rows = [[*cells, number] for cells, number in zip(times, numbers, strict=True)][:: rng.choice([1, -1])]
    rows = [[*headers, "Preço"], *[[""] * len(headers) + ["EUR/MWh"]] * rng.randrange(2), *rows]
    quote_all = rng.random() < 0.3
    lines = [separator.join(f'"{cell}"' if quote_all or separator in cell else cell for cell in row) for row in rows]
    lines.insert(rng.randrange(3, len(lines)), "")
    lines = [*rng.choice([[], ["Prices 2025", ""], ["# a, b; c"]]), *lines, *rng.choice([[], ["Source: a test"]])]
    content = rng.choice(["\n", "\r\n"]).join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    settles = {}
    written = {cell[:10] for cells in times for cell in cells[-1 if "TimeUTC" in headers else 0 :] if cell[2] in "/-"}
    if DATES[date] and len(written) == 1 and max(map(int, written.pop()[:5].split(date[2]))) <= 12:
        settles["date_order"] = DATES[date]
    if all(len(number.replace(",", ".").partition(".")[2]) in (0, 3) for number in numbers):
        settles["decimal"] = decimal
    expected = (f"{stamps[0].astimezone(UTC):%Y-%m-%dT%H:%M}Z", step.seconds // 60, values)
    return Sample(content, {"zone": zone}, expected, settles)


@pytest.mark.parametrize("seed", range(200))
def test_round_trip(read, seed):
    sample = make(seed)
    try:
        found = read(sample.content, **sample.keys)
    except InputError as error:
        assert any(f"`{key}:" in str(error) for key in sample.settles), error
        found = read(sample.content, **sample.keys, **sample.settles)
    assert found == sample.expected
