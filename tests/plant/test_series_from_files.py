import pytest

import hydromod as hm

PLANT = """
hydromod: 1
time: {time}
components:
  farm: {{type: wind, available_mw: {wind}}}
  spot: {{type: market, price: {{file: data\\prices.csv}}}}
power: [farm -> spot]
"""


@pytest.fixture
def load(write):
    def load(day, hours, time, wind="1"):
        write("time;price\n" + "".join(f"{day} {hour:02}:00;10,0\n" for hour in hours), "data/prices.csv")
        return hm.load(write(PLANT.format(time=time, wind=wind), "plant.yaml"))

    return load


@pytest.mark.parametrize(
    ("day", "next_day", "hours", "income"),
    [
        ("2025-10-26", "2025-10-27", [0, 1, 2, *range(2, 24)], 250),
        ("2025-03-30", "2025-03-31", [0, 1, *range(3, 24)], 230),
    ],
)
def test_a_megawatt_in_madrid_on_the_days_that_the_clocks_change(load, day, next_day, hours, income):
    for time in (
        f"{{start: {day}, end: {next_day}, zone: Europe/Madrid}}",
        f"{{end: {next_day}, zone: Europe/Madrid}}",
    ):
        assert load(day, hours, time).solve().objective == pytest.approx(income)


def test_a_conversion_reaches_the_result(load, write):
    write("time,Energy [kWh]\n" + "".join(f"2025-06-01 00:{minute:02},500\n" for minute in (0, 15, 30, 45)), "wind.csv")
    result = load("2025-06-01", [0], "{steps: 1}", "{file: wind.csv}").solve()
    assert result.objective == pytest.approx(20)  # four times 0.5 MWh, at 10
    assert any("converted from kWh in each step to MW" in warning for warning in result.summary()["warnings"])


def test_another_years_prices_are_refused_under_their_field(load):
    with pytest.raises(hm.InputError, match=r"spot\.price: .*2024-06-01 00:00 to .*2025-06-01 00:00 to"):
        load("2024-06-01", [0, 1], "{start: 2025-06-01, steps: 2}").solve()


def test_a_start_in_any_spelling_that_is_plain():
    starts = {
        hm.Time(start=start, steps=1).start for start in ("2025-03-14", "14.03.2025 00:00", "3/14/2025", "14 Mar 2025")
    }
    assert len(starts) == 1
    with pytest.raises(hm.InputError, match="such as 2025-03-01"):
        hm.Time(start="03/04/2025", steps=1)
