"""The answer does not depend on the order in which a plant is written."""

import random

import pandas as pd
import pytest
from random_rivers import random_river
from seeds import seeds

import hydromod as hm


def shuffled(plant, seed):
    parts = list(plant.parts.values())
    random.Random(seed).shuffle(parts)
    return hm.Plant.of(plant._contents()._replace(parts=parts))


def assert_same_in_any_order(plant, **how):
    first = plant.solve(**how)
    for seed in range(2):
        other = shuffled(plant, seed).solve(**how)
        assert other.objective == pytest.approx(first.objective, rel=1e-12)
        pd.testing.assert_frame_equal(other.schedule, first.schedule, check_like=True, rtol=1e-10)


@pytest.mark.parametrize("seed", seeds([12, 13, 20, 27, *range(40, 60)], quick=3))
def test_a_shuffled_river_has_the_same_schedule(seed):
    assert_same_in_any_order(random_river(seed, steps=2))


@pytest.mark.parametrize(
    ("name", "how"),
    [("two_farms", {}), ("island", {}), ("cascade", {"formulation": "fixed"}), ("wind_and_store", {"window": "6h"})],
)
def test_equally_good_schedules_are_chosen_alike(name, how):
    assert_same_in_any_order(hm.load(name), **how)


def test_the_schedule_s_columns_keep_the_user_s_order():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Wind("z", available_mw=1), hm.Market("a", price=1)).power("z -> a")
    assert plant.solve().schedule.columns[0] == "z.power_mw"


@pytest.mark.parametrize("seed", range(3))
def test_spilling_to_raise_a_head_is_found_in_any_order(shared, seed):
    """The conformance case's optimum, which a proof settles."""
    plant = shuffled(hm.load(shared / "conformance" / "by_hand" / "order_of_parts.yaml"), seed)
    assert plant.solve().objective == pytest.approx(1672.43, abs=0.01)


def test_a_search_that_ends_beside_a_better_schedule_is_led_to_it():
    """The local search alone ends 3% of the gain short of what SCIP finds with no start."""
    plant = random_river(32)
    result = plant.solve()
    assert result.audit.passed
    assert result.objective == pytest.approx(15833.0, abs=0.1)
