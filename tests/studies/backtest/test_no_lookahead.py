"""Change all that was unknown at a moment, and find every decision up to it unchanged."""

import gc
import pickle

import numpy as np
import pandas as pd
import pytest

import hydromod as hm
from hydromod.operation.strategies.by_name import BIDDERS, OPERATORS

PAIRS = [
    ("wind", "none"),
    ("quantile:0.3", "filter"),
    ("plan", "ratio"),
    ("firm", "filter"),
    ("wind", "strategic"),
    ("plan", "replan:6"),
    ("stochastic", "replan"),
]
STEPS, GATE = 72, 36  # noon on the second day


def test_every_strategy_is_tried():
    assert {bid.partition(":")[0] for bid, _ in PAIRS} == set(BIDDERS) - {"given"}
    assert {operate.partition(":")[0] for _, operate in PAIRS} == set(OPERATORS)


def otherwise(history, *, wind, forecast, price, imbalance):
    """The same history up to the given steps, and another from there on."""
    data, other = history(STEPS), history(STEPS + 7, seed=1)
    firsts = {"wind": wind, "forecast": forecast, "spread": forecast, "price": price}
    for name, first in (firsts | {"surplus": imbalance, "deficit": imbalance}).items():
        getattr(data, name)[first:] = getattr(other, name)[7 + first :]
    return data


def assert_same_until(one, other, stop):
    pd.testing.assert_frame_equal(one.schedule[:stop], other.schedule[:stop], check_exact=True)
    assert not np.array_equal(one.columns["spot.power_mw"][stop:], other.columns["spot.power_mw"][stop:])


@pytest.mark.parametrize(("bid", "operate"), PAIRS)
def test_decisions_rest_only_on_what_was_known(history, make_plant, bid, operate):
    def run(data):
        return hm.backtest(make_plant(data), bid, operate, baselines=False)

    real = run(history(STEPS))
    assert real.audit.passed
    # In the step before the gate, tomorrow's forecast is not out.
    assert_same_until(real, run(otherwise(history, wind=GATE, forecast=48, price=48, imbalance=GATE - 1)), GATE)
    # In the step after it the forecast is, and tomorrow's prices are not.
    assert_same_until(real, run(otherwise(history, wind=GATE + 1, forecast=72, price=48, imbalance=GATE)), GATE + 1)
    at_gate = run(otherwise(history, wind=GATE, forecast=72, price=48, imbalance=GATE))
    assert np.array_equal(real.columns["spot.bid_mw"], at_gate.columns["spot.bid_mw"])


@pytest.mark.parametrize("forecasters", [{}, {"wind": "persistence", "price": "blend:3", "imbalance": "yesterday"}])
def test_forecasts_made_from_the_actual_alone(history, make_plant, forecasters):
    def run(data):
        plant = make_plant(data, farm={"available_mw": {"actual": data.wind}, "quantiles_mw": None})
        return hm.backtest(plant, forecasters=forecasters, baselines=False)

    real, changed = run(history(STEPS)), run(otherwise(history, wind=GATE, forecast=48, price=48, imbalance=GATE))
    assert_same_until(real, changed, GATE)
    assert np.array_equal(real.columns["spot.bid_mw"], changed.columns["spot.bid_mw"])
    assert not real.columns["spot.bid_mw"][:24].any()  # nothing was known
    assert real.columns["spot.bid_mw"][48:].any()


class Recorder(hm.Operator):
    seen = None

    def operate(self, view):
        counts = [len(view.known(*series)) for series in (("farm", "available_mw"), ("spot", "price"))]
        Recorder.seen[view.now] = (*counts, len(view.known("spot", "deficit_price")), len(view.bids_mw))
        return {}


@pytest.mark.parametrize(
    ("gate", "known"),
    [
        ("12:00", {0: (1, 24, 0, 24), 11: (12, 24, 11, 24), 12: (13, 24, 12, 48), 13: (14, 48, 13, 48)}),
        ("10:30", {10: (11, 24, 10, 24), 11: (12, 48, 11, 48), 12: (13, 48, 12, 48)}),
    ],
)
def test_when_each_series_comes_out(history, make_plant, gate, known):
    Recorder.seen = {}
    hm.backtest(make_plant(history(48)), "wind", Recorder(), gate=gate, baselines=False)
    assert {step: Recorder.seen[step] for step in known} == known


def test_the_view_holds_no_future_value_anywhere(history, make_plant):
    data, found = history(STEPS), {}

    class Snoop(hm.Operator):
        def operate(self, view):
            if view.now == 30:
                reached, queue = {id(view)}, [view]
                for thing in queue:
                    inside = [thing.base] if isinstance(thing, np.ndarray) else gc.get_referents(thing)
                    fresh = [each for each in inside if id(each) not in reached and not callable(each)]
                    reached.update(map(id, fresh))
                    queue += fresh
                found["held"] = pickle.dumps([each for each in queue if isinstance(each, np.ndarray)])
            return {}

    hm.backtest(make_plant(data), "stochastic", Snoop(), baselines=False)
    for series, first_unknown in ((data.wind, 31), (data.price, 48), (data.forecast, 48)):
        assert series[first_unknown - 1].tobytes() in found["held"]
        assert not any(value.tobytes() in found["held"] for value in series[first_unknown:] if 0 < value != 10)


def test_a_linear_fill_shows_nothing_of_what_closes_the_gap(history, make_plant, tmp_path):
    def run(closing):
        data = history(STEPS)
        frame = pd.DataFrame(vars(data), pd.date_range("2025-03-02 23:00", periods=STEPS, freq="h", tz="UTC"))
        frame.iloc[34:38, [frame.columns.get_loc("wind"), frame.columns.get_loc("deficit")]] = np.nan
        frame.iloc[45:48, frame.columns.get_loc("forecast")] = np.nan
        for step, column in ((38, "wind"), (38, "deficit"), (48, "forecast")):
            frame.iloc[step, frame.columns.get_loc(column)] = closing * (20 if column == "deficit" else 1)
        frame.to_csv(path := tmp_path / f"{closing}.csv", index_label="time")
        filled = {name: {"file": str(path), "column": name, "fill": "linear"} for name in frame}
        farm = {"available_mw": {"forecast": filled["forecast"], "actual": filled["wind"]}, "quantiles_mw": None}
        return hm.backtest(make_plant(data, farm=farm, spot={"deficit_price": {"actual": filled["deficit"]}}), "wind")

    low, high = run(4), run(9)
    assert_same_until(low, high, GATE)
    assert np.array_equal(low.columns["spot.bid_mw"][:48], high.columns["spot.bid_mw"][:48])
    assert np.array_equal(low.columns["farm.power_mw"][:38], high.columns["farm.power_mw"][:38])
    assert any("holds the last value through each gap" in warning for warning in low.warnings)
