"""The figures that Castronuovo and Peças Lopes (2004) print."""

# Tables 3 and 5, for cases A, B and C.
BY_CASE: dict[tuple[str, str], tuple[float, float, float]] = {
    ("wind-only profit", "mean"): (8881, 9692, 8837),
    ("wind-hydro profit", "mean"): (10845, 10857, 10754),
    ("daily gain", "min"): (1786, 1100, 1696),
    ("daily gain", "mean"): (1964, 1165, 1917),
    ("daily gain", "max"): (2084, 1235, 2121),
    ("relative gain", "min"): (19.6, 11.1, 18.5),
    ("relative gain", "mean"): (22.2, 12.0, 21.7),
    ("relative gain", "max"): (25.5, 13.4, 25.1),
    ("annual gain", "min"): (651.8, 401.1, 618.9),
    ("annual gain", "mean"): (716.9, 425.3, 700.1),
    ("annual gain", "max"): (760.8, 451.1, 774.1),
    ("wind-only full-load hours", "min"): (2432, 2756, 2391),
    ("wind-only full-load hours", "mean"): (2610, 2942, 2600),
    ("wind-only full-load hours", "max"): (2753, 3135, 2798),
    ("wind-hydro full-load hours", "min"): (2899, 2922, 2899),
    ("wind-hydro full-load hours", "mean"): (3104, 3107, 3109),
    ("wind-hydro full-load hours", "max"): (3260, 3308, 3316),
}

# Table 4, and the text around it and around figure 3.
SINGLE: dict[tuple[str, str, str], float] = {
    ("A", "alpha", "min"): 1.0,
    ("A", "level at hour 24", "mean"): 3.31,
    ("B", "alpha", "min"): 1.0,
    ("C", "alpha", "min"): 1.0113,
    ("C", "alpha", "mean"): 1.3095,
    ("C", "alpha", "max"): 1.6850,
    ("C", "floor", "min"): 3.0339,
    ("C", "floor", "mean"): 3.9285,
    ("C", "floor", "max"): 5.0550,
}

_ALL = {(case, *key): values[column] for key, values in BY_CASE.items() for column, case in enumerate("ABC")} | SINGLE
FIGURES = dict(sorted(_ALL.items(), key=lambda item: item[0][0]))
