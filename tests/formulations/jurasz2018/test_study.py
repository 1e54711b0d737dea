import json

import numpy as np
import pytest
from browser import check_page
from jurasz_loop import plain_loop
from scipy import stats

from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.formulations.jurasz2018.inputs import WindDays
from hydromod.formulations.jurasz2018.paper import reproduce
from hydromod.formulations.jurasz2018.sources import synthetic_wind
from hydromod.formulations.jurasz2018.study import run_study

WIND = synthetic_wind(30, seed=3)
SERIES = WIND.actual_mw.ravel().tolist(), WIND.forecast_mw.ravel().tolist()


def test_the_three_tables_match_a_search_by_plain_loop():
    study = run_study(WIND, [21.6, 32.4], max_rejected_percent=10)
    points = [(a / 10, b / 10, size) for size in (21.6, 32.4) for a in range(11) for b in range(11)]
    scores = [plain_loop(*SERIES, *point)[0] for point in points]
    mape, rejected = (np.array([row[key] for row in scores]) for key in ("mape_percent", "rejected_percent"))
    assert study.best["mape_percent"].tolist() == pytest.approx(
        np.where(rejected <= 10, mape, np.inf).reshape(2, -1).min(axis=1)
    )
    assert 0 < study.passing(10) == (rejected <= 10).sum() < len(points)
    beta = [point[1] for point in points]
    assert study.correlations.at["beta", "mape_percent"] == pytest.approx(stats.pearsonr(beta, mape).statistic)

    _, run = plain_loop(*SERIES, *study.best.loc[0, ["alpha", "beta", "size_mwh"]])
    short = 1000 * np.subtract(run["promise_mw"], run["delivered_mw"])
    expected = [short.mean(), short.std(ddof=1), stats.skew(short, bias=False), stats.kurtosis(short, bias=False)]
    assert short.any()
    assert study.errors.loc[21.6, ["mean_kwh", "sd_kwh", "skewness", "kurtosis"]].tolist() == pytest.approx(expected)


def test_the_finer_search_improves_on_the_grid_within_the_limit():
    study = run_study(WIND, [21.6, 32.4, 54], max_rejected_percent=10)
    gain = study.best["mape_percent"] - study.refined["mape_percent"]
    assert gain.min() > -1e-9
    assert gain.max() > 0.01
    for row in study.refined.itertuples():
        scores, _ = plain_loop(*SERIES, row.alpha, row.beta, row.size_mwh)
        assert scores["mape_percent"] == pytest.approx(row.mape_percent)
        assert scores["rejected_percent"] <= 10


def test_a_limit_out_of_reach_gives_the_nearest_and_says_so():
    study = run_study(WIND, 2, max_rejected_percent=1, refine=False)
    assert not study.best.at[0, "meets_limit"]
    assert study.best.at[0, "rejected_percent"] == pytest.approx(study.scores["rejected_percent"].min())
    assert "With 2 MWh, no α and β on the grid reject 1% or less. The nearest is" in study.warnings[0]
    assert "no point meets the limit" in reproduce(study).summary()["answer"]


@pytest.mark.parametrize("refine", [False, True])
def test_held_out_years_do_not_touch_the_choice(refine):
    time, (actual, forecast) = Time(start="2020-12-12", steps=720), np.array(SERIES)
    other = np.where(np.arange(720) < 480, actual, 2 - actual)
    first, second = (
        run_study(WindDays.of(wind, forecast, time), 30, choose_years=[2020], refine=refine) for wind in (actual, other)
    )
    assert first.best.equals(second.best)
    row = second.held_out.iloc[-1]
    assert row["search"] == ("finer" if refine else "grid")
    expected, _ = plain_loop(other[480:], forecast[480:], row["alpha"], row["beta"], 30)
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    with pytest.raises(InputError, match=r"some of the years \[2020, 2021\]"):
        run_study(WindDays.of(actual, forecast, time), choose_years=[2020, 2021])


@pytest.mark.slow
def test_the_reproduction_is_labelled_synthetic_and_claims_no_match(tmp_path):
    folder = reproduce(run_study(synthetic_wind(370), choose_years=[1], refine=False)).save(tmp_path)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["configurations"] == 1815
    assert {figure["comparable"] for figure in summary["figures"]} == {False}
    text = check_page((folder / "report.html").read_text(encoding="utf-8"))
    assert all(words in text for words in ("wind is synthetic", "Table 1", "Table 2", "Table 3", "scored on 2"))
