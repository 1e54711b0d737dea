import pytest

from hydromod.data.reading import read_series

DAYS = [  # the day, its periods, their minutes, and its midnight in UTC
    ("2025-06-21", 24, 60, "2025-06-20T22:00Z"),
    ("2025-03-30", 23, 60, "2025-03-29T23:00Z"),
    ("2024-10-27", 25, 60, "2024-10-26T22:00Z"),
    ("2025-12-01", 96, 15, "2025-11-30T23:00Z"),
    ("2026-03-29", 92, 15, "2026-03-28T23:00Z"),
    ("2025-10-26", 100, 15, "2025-10-25T22:00Z"),
]


def marginal(day, periods):
    rows = (f"{day.replace('-', ';')};{n};{n + 500}.25;{n}.5;\r\n" for n in range(1, periods + 1))
    return f"MARGINALPDBC;\r\n{''.join(rows)}*\r\n"


def report(day, labels, unit="EUR/MWh", decimals="50"):
    spain, portugal = (";".join(f"  {n + more},{decimals}" for n in range(1, len(labels) + 1)) for more in (0, 500))
    title = f"OMIE - Mercado de electricidad;Fecha Emisión :02/01/2009 - 13:51;;{'/'.join(day.split('-')[::-1])};Precio"
    return (
        f"{title};;;;\n\n;{';'.join(map(str, labels))};\n"
        f"Precio marginal en el sistema español ({unit});{spain};\n"
        f"Precio marginal en el sistema portugués ({unit});{portugal};\n"
        f"Demanda+bombeos (MWh);{'24.623;' * len(labels)}\n;;;;\n"
    ).encode("latin-1")


@pytest.mark.parametrize(("day", "periods", "minutes", "first"), DAYS)
def test_both_formats_on_days_of_every_length(read, day, periods, minutes, first):
    labels = [f"H{n // 4 + 1}Q{n % 4 + 1}" if minutes == 15 else n + 1 for n in range(periods)]
    expected = (first, minutes, [n + 0.5 for n in range(1, periods + 1)])
    assert read(marginal(day, periods), "ES") == read(report(day, labels), "es") == expected
    assert read(marginal(day, periods), "PT")[2][0] == 501.25
    assert read(report(day, labels), "PT")[2][0] == 501.5


def test_cents_are_read_as_euros_per_mwh(write):
    path = write(report("2009-06-01", range(1, 25), "Cent/kWh", "997"))
    facts = read_series(path, "ES").summary()
    assert (facts["min"], facts["unit"]) == (19.97, "EUR/MWh")
    assert read_series(path, "Demanda").summary()["max"] == 24623


def test_an_intraday_session_begins_on_the_eve(read):
    assert read(report("2025-06-21", [22, 23, 24, *range(1, 25)]), "ES")[0] == "2025-06-20T19:00Z"


@pytest.mark.parametrize(("day", "periods"), [("2025-06-21", 23), ("2025-03-30", 24), ("2025-12-01", 50)])
def test_a_day_with_the_wrong_number_of_periods(refusal, day, periods):
    assert f"to {periods}" in refusal(marginal(day, periods), "ES")


def test_quarter_hours_cut_off_after_24_do_not_pass_for_hours(refusal):
    assert "cut short" in refusal(marginal("2025-12-01", 24).removesuffix("*\r\n"), "ES")
