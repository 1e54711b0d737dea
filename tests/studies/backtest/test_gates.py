"""At each gate, change all that comes out later, and find every decision up to it unchanged."""

from functools import cache

import numpy as np
import pytest
from traded import DAY, history, traded_plant

import hydromod as hm
from hydromod.operation.strategies.stochastic import Stochastic

# In hours from the midnight that begins the day of delivery. An auction's results take 20 minutes.
GATES = {"fcr": -16, "afrr": -15, "spot": -12, "ida1": -9, "ida2": -2, "ida3": 10}
BY_DAY = {"fcr": -16 + 1 / 3, "afrr_up": -15 + 1 / 3, "afrr_down": -15 + 1 / 3, "forecast": -12, "update": 8}
BY_DAY |= {"price": -12 + 1 / 3, "ida1": -9 + 1 / 3, "ida2": -2 + 1 / 3, "ida3": 10 + 1 / 3}
AFTER_THE_STEP = {"wind": 0, "called": 0, "imbalance": 1}
SPECULATES = {"imbalance_penalty_per_mwh": None, "speculate": True, "imbalance_slope_per_mw": 4}


def comes_out(name, steps):
    """In hours from the start."""
    return steps // DAY * 24 + BY_DAY[name] if name in BY_DAY else (steps + 1) / 2 + AFTER_THE_STEP[name]


class Stop(Exception):
    pass


def decisions(data, last_gate, **plant):
    """The orders at each gate up to one of the second day's, and the schedule until then."""
    made = {}

    class Recording(Stochastic):
        def keep(self, view, orders):
            made[view.gate.name, view.bidding.start // DAY] = np.array(orders)
            if (view.gate.name, view.bidding.start // DAY) == (last_gate, 1):
                raise Stop

        def bid(self, view):
            self.keep(view, (bid := super().bid(view)).mw["spot"])
            return bid

        def auction_order(self, view):
            self.keep(view, (order := super().auction_order(view)).mw)
            return order

        def reserve_offer(self, view):
            self.keep(view, list(offers.mw.values()) if (offers := super().reserve_offer(view)) else [])
            return offers

    with pytest.raises(Stop) as stop:
        hm.backtest(traded_plant(data, **plant), Recording(), "replan:1,12", baselines=False)
    return made, stop.value.partial.schedule


@cache
def as_it_was(speculates):
    return decisions(history(2), "ida3", **plant_fields(speculates))


def plant_fields(speculates):
    return SPECULATES if speculates else {"reserves": True}


@pytest.mark.parametrize(("gate", "speculates"), [*((gate, False) for gate in GATES), ("spot", True), ("ida3", True)])
def test_nothing_that_comes_out_later_moves_a_decision(gate, speculates):
    real, other, steps = history(2), history(2, seed=1), np.arange(2 * DAY)
    later = {name: np.where(comes_out(name, steps) > 24 + GATES[gate], other[name], real[name]) for name in real}
    (orders, schedule), (changed, so_far) = as_it_was(speculates), decisions(later, gate, **plant_fields(speculates))
    assert changed[gate, 1].any()
    for key, order in changed.items():
        assert np.array_equal(order, orders[key]), key
    assert len(so_far) == 2 * (24 + GATES[gate])
    decided = [name for name in so_far if name.endswith(("_mw", "_mwh"))]
    assert so_far[decided].equals(schedule[decided][: len(so_far)])


@pytest.mark.parametrize(("gate", "news"), [("spot", "forecast"), ("ida2", "ida1"), ("ida3", "update")])
def test_what_has_just_come_out_does_move_it(gate, news):
    data = history(2)
    data[news] = np.append(data[news][:DAY], history(2, seed=1)[news][DAY:])
    assert not np.allclose(decisions(data, gate, reserves=True)[0][gate, 1], as_it_was(False)[0][gate, 1], atol=0.1)


def test_when_each_series_comes_out():
    seen = {}

    class Counting(hm.Operator):
        def operate(self, view):
            fields = ("price", "ida1.price", "auctions.ida3.price", "imbalance_price")
            seen[view.now / 2] = tuple(len(view.known("spot", field)) for field in fields)
            return {}

    hm.backtest(traded_plant(history(2)), "wind", Counting(), baselines=False)
    expected = {10: (48, 48, 0, 18), 10.5: (48, 48, 48, 19), 12: (48, 48, 48, 22), 12.5: (96, 48, 48, 23)}
    expected |= {15: (96, 48, 48, 28), 15.5: (96, 96, 48, 29)}
    assert {hour: seen[hour] for hour in expected} == expected


def test_a_gate_within_a_step_shows_that_step_nothing():
    """Prices from a gate at 11:45 come out at 12:05. A gate at 12:10 sees them, and the step from 12:00 must not."""

    def run(data):
        auctions = {"ida1": {"gate": "D-1 12:10", "price": {"actual": data["ida1"]}}}
        return hm.backtest(traded_plant(data, gate="D-1 11:45", auctions=auctions), None, "replan:0.5", baselines=False)

    data, other = history(2), history(2, seed=1)
    real, changed = run(data), run(data | {"price": np.append(data["price"][:DAY], other["price"][DAY:])})
    decided = ["pump.power_mw", "turbine.power_mw", "farm.power_mw"]
    assert real.schedule[decided][:25].equals(changed.schedule[decided][:25])
    assert not real.schedule[decided].equals(changed.schedule[decided])
