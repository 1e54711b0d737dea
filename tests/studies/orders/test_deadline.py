"""The daily job's time limit is for the whole call."""

import numpy as np
import pytest
from lakes import lake_plant, prices, valued_lake
from pytest import approx

import hydromod as hm
from hydromod.horizon.stage import Stage
from hydromod.solvers import deadline
from hydromod.solvers.deadline import Deadline, OutOfTime


@pytest.fixture
def limits_s(monkeypatch):
    """What each plan may take, on a clock that moves only as each takes all of that."""
    now_s, found, solve = [0.0], [], Stage.solve
    monkeypatch.setattr(deadline, "time", type("Clock", (), {"monotonic": staticmethod(lambda: now_s[0])}))

    def slow(stage, *arguments):
        found.append(Deadline(None).seconds)
        optimum = solve(stage, *arguments)
        now_s[0] += found[-1]
        return optimum

    monkeypatch.setattr(Stage, "solve", slow)
    return found


@pytest.mark.parametrize(("time_limit", "whole_s"), [(None, 300), (40, 40)])
def test_the_orders_plan_and_the_one_that_checks_them_share_the_time(limits_s, time_limit, whole_s):
    made = hm.orders(lake_plant(), {"lake": 100}, 0, day="2025-03-04", time_limit=time_limit)
    assert limits_s == approx([3 / 8 * whole_s, 5 / 8 * whole_s])
    assert made.gap == 0


def test_a_new_plan_has_a_limit_too(limits_s):
    made = hm.replan(lake_plant(), position=0, levels={"lake": 100}, at="2025-03-03 06:00")
    assert (limits_s, made.gap) == ([150], 0)


def ending_after(monkeypatch, plans):
    made, solve = [], Stage.solve

    def late(stage, *arguments):
        made.append(stage)
        if len(made) > plans:
            raise OutOfTime
        return solve(stage, *arguments)

    monkeypatch.setattr(Stage, "solve", late)


def test_with_time_for_one_plan_a_curve_is_flat_at_its_order_and_says_so(monkeypatch):
    plant = valued_lake({"actual": prices(4)}, 4, bid_curve="auto")
    in_time = hm.orders(plant, {"lake": 5e5}, 0, day="2025-03-06")
    ending_after(monkeypatch, 1)
    made = hm.orders(plant, {"lake": 5e5}, 0, day="2025-03-06")
    assert list(made.table["spot.bid_mw"]) == list(np.where(made.table["expected_price"] > 85, 50, 0))
    points = [it.curves.groupby("start")["net_sale_mw"].nunique().max() for it in (made, in_time)]
    assert points == [1, 2]
    assert "left a curve flat" in str(made.warnings) and "before the plan that checks these orders" in str(
        made.warnings
    )


def test_with_time_for_no_plan_there_are_no_orders(monkeypatch):
    ending_after(monkeypatch, 0)
    with pytest.raises(hm.SolverError, match="within the time limit"):
        hm.orders(lake_plant(), {"lake": 100}, 0, day="2025-03-04")
