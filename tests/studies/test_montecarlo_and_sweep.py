import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import ODD_NAME, check_page
from plants import seller, shifting

import hydromod as hm
from hydromod.cli import main
from hydromod.studies.montecarlo import study as montecarlo
from hydromod.studies.runs import batches as runs
from hydromod.studies.runs.distribution import statistics
from hydromod.studies.runs.executors import InProcess

STORED = Path(__file__).parents[1] / "fixtures" / "format1" / "montecarlo"


def windy(*rules):
    return shifting(*rules, wind=(6, 3), farm={"sd_mw": 2, "capacity_mw": 12})


def four_winds(*rules, probabilities=None):
    plant = seller(*rules, wind=[0], price=10).replace({"farm.available_mw": {"scenarios": [4, 1, 8, 2]}})
    plant.scenarios = {"probabilities": probabilities}
    return plant


class Interrupted(InProcess):
    """Ctrl-C after some batches."""

    def __init__(self, batches):
        self.batches = batches

    def run(self, job, items):
        for number, done in enumerate(super().run(job, items)):
            if number == self.batches:
                raise KeyboardInterrupt
            yield done


def test_the_envelope_and_the_profit_of_weighted_scenarios_by_hand():
    study = hm.montecarlo(four_winds(probabilities=[0.1, 0.2, 0.3, 0.4]), quantiles=[0.2, 0.21, 0.7, 0.975])
    expected = {"min": 1, "mean": 3.8, "max": 8, "q20": 1, "q21": 2, "q70": 4, "q97.5": 8}
    assert study.envelope.loc["spot.power_mw", 0].to_dict() == pytest.approx(expected)
    assert study.profit == pytest.approx(
        {name: 10 * value for name, value in expected.items()} | {"sd": 10 * 8.16**0.5, "standard_error": 0}
    )


def test_statistics_are_numpys_own():
    rng = np.random.default_rng(0)
    values, levels = rng.normal(size=(5, 37)), [0.05, 0.5, 0.9]
    for weights in (np.ones(37), rng.random(37)):
        quantiles = np.quantile(values, levels, axis=1, weights=weights, method="inverted_cdf")
        expected = [values.min(axis=1), np.average(values, 1, weights), values.max(axis=1), *quantiles]
        assert statistics(values.copy(), weights, levels) == pytest.approx(np.array(expected))


def test_an_envelope_read_in_pieces_is_that_of_all_samples(monkeypatch):
    monkeypatch.setattr(montecarlo, "_CELLS_AT_ONCE", 150)
    monkeypatch.setattr(runs, "_LARGEST_BATCH", 7)
    columns = list(windy().solve().columns)
    study = hm.montecarlo(windy(), 50, keep=columns)
    for statistic in ("min", "mean", "max"):
        expected = study.kept.groupby("step").agg(statistic).T
        assert study.envelope[statistic].unstack().loc[columns].to_numpy() == pytest.approx(expected.to_numpy())


def test_an_infeasible_sample_is_counted_and_explained():
    study = hm.montecarlo(four_winds(hm.OutputBand("band", component="spot", min_mw=3)))
    assert study.runs["status"].tolist() == ["optimal", "infeasible", "optimal", "infeasible"]
    summary = study.summary()
    assert (summary["infeasible"], summary["probability_unsolved"], study.profit["mean"]) == (2, 0.5, 60)
    assert "2 of 4 samples are infeasible, such as sample 1" in study.warnings[0]
    assert "the 2 of 4 samples that have a schedule" in study.answer()


def test_infeasible_samples_within_a_batch_keep_their_places():
    plant = seller(hm.OutputBand("band", component="spot", min_mw=5), wind=[6], price=10, farm={"sd_mw": 2})
    winds = np.ravel(hm.draw_scenarios(plant, 40).case().parts["farm"].available_mw.scenarios)
    study = hm.montecarlo(plant, 40, keep="farm.power_mw")
    assert list(study.runs["status"] == "infeasible") == list(winds < 5)
    assert study.kept["farm.power_mw"].droplevel("step").to_dict() == {n: mw for n, mw in enumerate(winds) if mw >= 5}
    assert "band" in study.warnings[0]


def test_a_study_with_no_feasible_sample_says_so(tmp_path, capsys):
    four_winds(hm.OutputBand("band", component="spot", min_mw=30)).save(tmp_path / "plant.yaml")
    assert main(["montecarlo", str(tmp_path / "plant.yaml"), "--out", str(tmp_path / "out"), "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["infeasible"] == 4
    assert hm.load_study(tmp_path / "out").profit["mean"] is None


def test_a_study_says_when_its_figures_are_unproved_or_approximate():
    plant = hm.load("bayon2016", {"spot.sd_price": 5})
    assert "Only locally optimal: 2." in hm.montecarlo(plant, 2).answer()
    assert "the formulation is approximate" in hm.montecarlo(plant, 2, formulation="fixed").warnings[0]


def test_warnings_of_one_kind_are_counted_once():
    study = hm.montecarlo(shifting(price=(-5, -9), farm={"sd_mw": 1, "curtailable": False}, upper={"max_mwh": 1}), 8)
    (together,) = (each for each in study.warnings if "run together" in each)
    assert together.startswith("in 8 of 8 samples, such as sample 0: upper")


@pytest.mark.parametrize(
    "run",
    [
        lambda **how: hm.montecarlo(windy(), 20, **how).runs,
        lambda **how: hm.sweep(windy(), {"upper.max_mwh": range(20)}, **how).table,
    ],
)
def test_an_interrupted_study_resumes(run, tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "_LARGEST_BATCH", 4)
    with pytest.raises(KeyboardInterrupt):
        run(out=tmp_path, scheduler=Interrupted(3))
    with pytest.raises(hm.InputError, match="not finished"):
        hm.load_study(tmp_path)
    pd.testing.assert_frame_equal(run(out=tmp_path, scheduler=Interrupted(2)), run(), check_exact=True)
    assert hm.load_study(tmp_path).summary()["resumed"] == 12


@pytest.mark.parametrize(
    ("run", "what"),
    [
        (lambda **how: hm.montecarlo(windy().replace({"spot.price": [20, 101]}), 5, **how), "'spot'"),
        (lambda **how: hm.montecarlo(windy(), 6, **how), "samples"),
        (lambda **how: hm.montecarlo(windy(), 5, sampling=hm.Sampling(seed=1), **how), "seed"),
        (lambda **how: hm.montecarlo(windy(), 5, gap=0.1, **how), "solver options"),
        (lambda **how: hm.sweep(windy(), {"upper.max_mwh": [1]}, **how), "study"),
    ],
)
def test_a_study_refuses_to_resume_with_other_inputs(run, what, tmp_path):
    first = hm.montecarlo(windy(), 5, out=tmp_path)
    with pytest.raises(hm.InputError, match=f"What differs: {what}\\. "):
        run(out=tmp_path)
    assert hm.load_study(tmp_path).summary() == first.summary()
    assert run(out=tmp_path, restart=True).summary()["resumed"] == 0


def test_a_damaged_store_or_study_is_refused(tmp_path):
    hm.montecarlo(windy(), 5, out=tmp_path)
    (tmp_path / "runs.sqlite").write_text("no database " * 99)
    with pytest.raises(hm.InputError, match="is damaged"):
        hm.montecarlo(windy(), 5, out=tmp_path)
    summary = tmp_path / "summary.json"
    summary.write_text(summary.read_text().replace('"format": 2', '"format": 3'))
    with pytest.raises(hm.InputError, match="it is in format 3"):
        hm.load_study(tmp_path)


def test_a_sweep_by_hand():
    # Each MWh of store gains 0.9·100 − 20/0.8 = 65, until the pump or the wind is used up.
    study = hm.sweep(shifting(), {"upper.max_mwh": np.array([0, 4, 20]), "pump.max_mw": [2.5, 10]})
    assert study.table["upper.max_mwh"].tolist() == [0, 0, 4, 4, 20, 20]
    assert study.table["objective"].tolist() == pytest.approx([200 + 65 * mwh for mwh in (0, 0, 2, 4, 2, 8)])
    assert study.table["pump.power_mwh"].tolist() == pytest.approx([0, 0, 2.5, 5, 2.5, 10])
    assert study.best == {"upper.max_mwh": 20, "pump.max_mw": 10}
    assert len(study.plot("profit").data) == 2


def test_a_sweep_of_a_chance_rules_confidence():
    plant = seller(hm.Chance("safe", component="farm", confidence=0.5), wind=[9], price=1, farm={"sd_mw": 2})
    table = hm.sweep(plant, {"safe.confidence": [0.5, 0.8413447461]}).table
    assert table["profit"].tolist() == pytest.approx([9, 7])


def test_a_sweep_keeps_infeasible_points_and_refuses_wrong_ones_before_it_solves():
    plant = seller(hm.OutputBand("band", component="spot", min_mw=0), wind=[5], price=1)
    assert hm.sweep(plant, {"band.min_mw": [9, 1]}).table["status"].tolist() == ["infeasible", "optimal"]
    with pytest.raises(hm.InputError, match=r"with pump.efficiency=87: pump.efficiency"):
        hm.sweep(shifting(), {"pump.efficiency": [0.8, 87]}, scheduler=Interrupted(0))
    with pytest.raises(hm.InputError, match="should be a list of one or more values"):
        hm.sweep(shifting(), {"pump.efficiency": 0.8})


def test_a_sweep_may_change_how_a_file_is_read(tmp_path):
    (tmp_path / "data.csv").write_text("time,a,b\n2025-01-01 00:00,1,5\n2025-01-01 01:00,2,5\n")
    plant = seller(wind=[1, 1], price={"file": tmp_path / "data.csv", "column": "a"})
    study = hm.sweep(plant, {"spot.price.column": ["a", "b"], "spot.price.scale": [1, 2]})
    assert study.table["profit"].tolist() == pytest.approx([3, 6, 10, 20])
    assert hm.sweep(plant, {"farm.available_mw": [2, [1, 0]]}).table["profit"].tolist() == pytest.approx([6, 1])


def test_a_sweep_of_risk_trades_the_mean_for_cvar():
    table = hm.sweep(hm.load("stochastic_bid"), {"scenarios.cvar_weight": [0, 0.5, 1]}, scenarios=10).table
    assert table["cvar"].is_monotonic_increasing
    assert table["profit"].is_monotonic_decreasing
    assert table["objective"].tolist()[::2] == pytest.approx([table["profit"][0], table["cvar"][2]])


def oddly_named():
    plant = hm.Plant(hm.Time(start="2025-10-26 01:00", zone="Europe/Madrid", steps=4), ODD_NAME)
    bidding = {"bid_mw": "optimise", "bid_curve": {"prices": [0, 42.5]}, "surplus_factor": 0.5, "deficit_factor": 2}
    plant.add(
        hm.Wind("1", available_mw=5, sd_mw=1, capacity_mw=9), hm.Market(ODD_NAME, price=45, sd_price=9, **bidding)
    )
    plant.add(hm.Thermal("gas.1", max_mw={"size": {"max": 4, "cost_per_year": 9}}, cost_per_mwh=40))
    plant.add(hm.ReserveMarket("up", machines=["gas.1"], duration="1h", up_price_per_mw_hour=[1, 9, 1, 9]))
    return plant.power(f"1 -> {ODD_NAME}", f"gas.1 -> {ODD_NAME}")


STUDIES = {
    "montecarlo": lambda: hm.montecarlo(oddly_named(), 6, keep=["1.power_mw"]),
    "sweep": lambda: hm.sweep(oddly_named(), {f"{ODD_NAME}.price": [40, 50], "1.curtailable": [True, False]}),
    "two_stage": lambda: hm.two_stage(oddly_named(), 6, fresh=4),
}


@pytest.mark.parametrize("kind", STUDIES)
@pytest.mark.slow
def test_a_saved_study_opens_as_it_was_and_its_page_draws(kind, tmp_path):
    study = STUDIES[kind]()
    for table_format in ("csv", "xlsx", "parquet"):
        again = hm.load_study(study.save(tmp_path / table_format, table_format))
        assert again.summary() == study.summary()
        for name, table in study._tables.items():
            assert list(again._tables[name].index) == list(table.index)
            assert again._tables[name].fillna(0).to_numpy().tolist() == table.fillna(0).to_numpy().tolist()
    assert ODD_NAME in check_page(again.page().html())


def test_a_study_stored_in_format_1_opens(tmp_path):
    study = hm.load_study(shutil.copytree(STORED, tmp_path / "study"))
    assert study.runs["status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert study.profit["mean"] == 600  # 10 EUR/MWh, for two hours of 20 MW or of 40 MW
    assert study.envelope.loc["spot.power_mw", "max"].tolist() == [40, 40]
    assert str(study.kept.index[0][1]) == "2025-03-01 00:00:00+01:00"
    assert "600 EUR" in study.page().html()


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("montecarlo castronuovo2004 --samples 5 --independent --quantiles 0.1,0.9 --keep cash", "profit"),
        ("sweep reserves --vary afrr.duration=15min,2h --vary pump.efficiency=0.7:0.9:0.1", "table"),
        ("bid stochastic_bid --scenarios 30 --reduce-to 4 --prices 0,60 --fresh 3 --correlation farm,spot=-0.4", "vss"),
        ("bid castronuovo2004 --scenarios 3 --set spot.deficit_factor=2", "bids"),
        ("size sizing", "sizes"),
        ("size sizing --set farm.sd_mw=3 --scenarios 3", "evpi"),
    ],
)
def test_commands_print_what_they_save(command, key, tmp_path, capsys):
    assert main([*command.split(), "--out", str(tmp_path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed[key]
    assert printed == hm.load_study(tmp_path).summary()
    assert main(command.split()) == 0
    assert "Audit: passed" in capsys.readouterr().out


def test_the_scenarios_command_writes_a_plant_that_solves(tmp_path):
    assert (
        main(["scenarios", "stochastic_bid", str(tmp_path / "few.yaml"), "--scenarios", "40", "--reduce-to", "3"]) == 0
    )
    assert len(hm.load(tmp_path / "few.yaml").solve().audit.outcomes) == 3
    assert main(["scenarios", *[str(tmp_path / "few.yaml")] * 2, "--reduce-to", "2"]) == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sweep sizing --vary pump.efficiency", "--vary takes PART.FIELD=VALUES"),
        ("sweep sizing --vary pump.efficiency=1:0:1", "the step should lead from 1 to 0"),
        ("sweep sizing --vary pmp.efficiency=1", "Did you mean 'pump'"),
        ("montecarlo castronuovo2004 --independent --time-correlation 0.5", "not both"),
        ("montecarlo castronuovo2004 --correlation farm=1", "two names and a number"),
        ("montecarlo castronuovo2004 --quantiles low", "takes numbers"),
        ("size reserves", "nothing has a size"),
    ],
)
def test_commands_refuse_bad_input(command, message, capsys):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
