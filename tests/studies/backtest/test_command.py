import json

import pandas as pd
import pytest
from browser import check_page

import hydromod as hm
from hydromod.cli.app import main
from hydromod.formulations.simple_plant.filter import Filter

FILTER = ["backtest", "backtest", "--bid", "wind", "--operate", "filter", "--json"]


@pytest.mark.slow
def test_the_saved_schedule_settles_to_the_printed_profit(tmp_path, capsys):
    assert main([*FILTER, "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["days"], summary["status"]) == (2, 14, "complete")
    schedule, spot = pd.read_csv(tmp_path / "schedule.csv"), hm.load("backtest").case().realised().parts["spot"]
    missed_mw = schedule["spot.power_mw"] - schedule["spot.bid_mw"]
    paid = spot.price @ schedule["spot.bid_mw"]
    paid += spot.surplus_price @ missed_mw.clip(lower=0) + spot.deficit_price @ missed_mw.clip(upper=0)
    assert summary["profit"] == pytest.approx(paid)
    assert summary["imbalance_cost"] == pytest.approx(spot.price @ schedule["spot.power_mw"] - paid)
    assert pd.read_csv(tmp_path / "daily.csv")["profit"].sum() == pytest.approx(paid)
    assert "Profit over time" in check_page((tmp_path / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (hm.SolverError("it broke"), 4)])
def test_a_run_that_stops_still_writes_what_was_done(tmp_path, capsys, monkeypatch, error, code):
    def operate(self, view):
        if view.now == 30:
            raise error
        return {}

    monkeypatch.setattr(Filter, "operate", operate)
    assert main([*FILTER, "--out", str(tmp_path)]) == code
    assert json.loads(capsys.readouterr().out)["exit_code"] == code
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["perfect_foresight_profit"]) == ("stopped", None)
    assert "2025-03-25 06:00" in summary["warnings"][0]
    assert len(pd.read_csv(tmp_path / "schedule.csv")) == 30


@pytest.mark.slow
def test_processes_give_what_one_gives_with_a_users_class_too(make_plant, history, tmp_path):
    class Half(hm.Bidder):
        def bid(self, view):
            return view.wind_forecast_mw(view.bidding) / 2

    plant, strategies = make_plant(history(48)), (["stochastic", Half()], ["none", "filter"])
    here, there = hm.backtest(plant, *strategies), hm.backtest(plant, *strategies, jobs=2)
    assert here.labels == ["stochastic + none", "stochastic + filter", "half + none", "half + filter"]
    pd.testing.assert_frame_equal(here.table, there.table, check_exact=True)
    there.save(tmp_path)
    assert pd.read_csv(tmp_path / "strategies.csv")["profit"].tolist() == pytest.approx([run.profit for run in here])
    assert "half + filter" in check_page(there.page().html())


def test_one_strategy_that_fails_leaves_the_others(cascade):
    with pytest.raises(hm.InputError, match="operate filter") as caught:
        hm.backtest(cascade(6), "plan", ["filter", "replan"])
    (kept,) = caught.value.partial
    assert (kept.label, kept.share_of_gap) == ("plan + replan", pytest.approx(1, abs=1e-3))
