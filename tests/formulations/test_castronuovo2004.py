import json

import numpy as np
import pytest
from browser import check_page

import hydromod as hm
from hydromod.cli import main
from hydromod.formulations import castronuovo2004
from hydromod.formulations.castronuovo2004 import plants


def by_linprog(case, wind_mw):
    """Equations 1 to 13 as printed, with none of hydromod's model."""
    from scipy.optimize import linprog

    hours, eye, eta = 48, np.eye(48), 0.75**0.5
    limited = plants.IS_PEAK if case == "B" else np.full(hours, True)
    before, none, ones = np.tril(np.ones((hours, hours)), -1), np.zeros((hours, hours)), np.ones((hours, 1))
    # The variables are wind sold, hydro, pump and α.
    level_before = np.hstack([none, -before / eta, eta * before, 0 * ones])
    level_after = level_before + np.hstack([none, -eye / eta, eta * eye, 0 * ones])
    output, hydro = np.hstack([eye, eye, none, 0 * ones]), np.hstack([none, eye, none, 0 * ones])
    rows = [np.hstack([eye, none, eye, 0 * ones]), level_after, hydro / eta - level_before, output[limited]]
    rows.append(np.hstack([-eye, -eye, none, 3 * ones])[limited])
    sides = [wind_mw, np.full(hours, 24), np.zeros(hours), np.full(limited.sum(), 8), np.zeros(limited.sum())]
    gain = np.concatenate([plants.PRICE, plants.PRICE, np.full(hours, -1.5), [500 * hours]])
    bounds = [(0, 12)] * hours + [(0, 3)] * 2 * hours + [(0, 999 if case == "C" else 1)]
    return -linprog(-gain, np.vstack(rows), np.concatenate(sides), level_after[-1:], [0], bounds).fun


@pytest.mark.parametrize("case", "ABC")
def test_the_blocks_give_the_optimum_of_the_printed_equations(case):
    expected = by_linprog(case, castronuovo2004.synthetic_forecast()[0])
    assert castronuovo2004.wind_hydro(case).solve().objective == pytest.approx(expected)


def test_the_shipped_instance_is_case_a():
    shipped, built = (hm.montecarlo(plant, 5) for plant in (hm.load("castronuovo2004"), castronuovo2004.wind_hydro()))
    assert shipped.runs["objective"].tolist() == pytest.approx(built.runs["objective"].tolist())


def test_a_steady_wind_by_hand():
    # 9 MW all day. Alone, four turbines give 6 MW in the limited hours. With a store, case A sells 8 MW in the peak.
    found = castronuovo2004.reproduce(2, mean_mw=9, sd_mw=0)
    figures = {figure.name: figure.computed for figure in found.figures}
    assert figures["A: wind-only profit, mean"] == pytest.approx(6 * (10 * 54 + 14 * 103.84))
    assert figures["B: wind-only profit, mean"] == pytest.approx(9 * 10 * 54 + 6 * 14 * 103.84)
    assert figures["A: wind-hydro profit, mean"] == pytest.approx(8 * (10 * 54 + 14 * 103.84))
    assert figures["A: relative gain, mean"] == pytest.approx(100 / 3)
    assert figures["A: annual gain, max"] == pytest.approx(0.365 * 2 * (10 * 54 + 14 * 103.84))
    assert figures["A: wind-hydro full-load hours, min"] == pytest.approx(8760 * 8 / 12)
    assert figures["C: floor, mean"] == pytest.approx(8)


@pytest.mark.slow
def test_the_command_sets_no_figure_as_comparable_and_keeps_every_sample_in_its_band(tmp_path, capsys):
    import pandas as pd

    assert main(["reproduce", "castronuovo2004", "--json", "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    figures = {figure["name"]: figure for figure in summary["figures"]}
    assert (summary["samples"], figures["A: relative gain, mean"]["published"]) == (150, 22.2)
    assert not any(figure["comparable"] for figure in figures.values())
    assert figures["A: daily gain, mean"]["computed"] > figures["B: daily gain, mean"]["computed"] > 0
    sale = pd.read_csv(tmp_path / "envelopes.csv").query("column == 'spot.power_mw' and case == 'A'")
    assert sale["max"].max() <= 8 + 1e-6
    assert sale["min"].min() >= 3 * figures["A: alpha, min"]["computed"] - 1e-6
    assert "synthetic" in check_page((tmp_path / "report.html").read_text(encoding="utf-8"))
