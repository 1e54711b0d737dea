"""A page is made from a summary and tables alone, so a saved run shows the page that it showed when it was made."""

import pytest
from plants import shifting

import hydromod as hm


def two_days():
    return hm.load("backtest").replace({"time.steps": 48})


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
@pytest.mark.parametrize(
    "run",
    [
        lambda: hm.backtest(two_days(), "plan"),
        lambda: hm.backtest(two_days(), ["wind", "plan"], "none"),
        lambda: hm.compare(shifting()),
    ],
    ids=["backtest", "backtests", "comparison"],
)
def test_a_saved_run_reopens_with_the_same_page(run, table_format, tmp_path):
    made = run()
    assert hm.load_study(made.save(tmp_path, table_format)).page().html() == made.page().html()
