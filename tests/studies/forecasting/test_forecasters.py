import sys

import numpy as np
import pytest

from hydromod.errors import InputError
from hydromod.operation.forecasts.by_name import forecaster
from hydromod.operation.forecasts.forecasters import Arima, Blend, Forecaster, Persistence, Yesterday


def test_persistence_repeats_the_last_value():
    assert Persistence()([3, 1, 4], 3).tolist() == [4, 4, 4]


def test_yesterday_continues_from_the_time_of_day_reached():
    assert Yesterday()([1, 2, 3, 10, 20], 5, steps_per_day=3).tolist() == [3, 10, 20, 3, 10]


def test_yesterday_takes_the_last_value_for_a_time_of_day_not_yet_seen():
    assert Yesterday()([5, 7], 4, steps_per_day=4).tolist() == [7, 7, 5, 7]


def test_the_blend_weighs_later_days_more_and_forgets_old_ones():
    history = [1000, 1000, 4, 8, 10, 20]
    assert Blend(days=2, decay=0.5)(history, 3, steps_per_day=2) == pytest.approx([8, 16, 8])


def test_the_blend_weighs_only_the_days_on_which_a_time_was_seen():
    assert Blend(decay=1)([6, 1, 2], 2, steps_per_day=2) == pytest.approx([1, 4])


def test_names_give_forecasters():
    assert forecaster(" Blend:7 ") == Blend(days=7)
    assert forecaster("arima:3") == Arima(days=3)
    assert forecaster("yesterday") == Yesterday()


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ("persistance", "Did you mean 'persistence'"),
        ("blend:0", "blend:7"),
        ("yesterday:2", "Only"),
        (Blend, "instance"),
    ],
)
def test_a_wrong_choice_is_explained(choice, words):
    with pytest.raises(InputError, match=words):
        forecaster(choice)


def own(predict):
    return type("Own", (Forecaster,), {"predict": staticmethod(predict)})()


@pytest.mark.parametrize(("answer", "words"), [([1.0], "should give 2 values"), ([1, np.nan], "finite")])
def test_a_user_s_wrong_answer_is_refused(answer, words):
    with pytest.raises(InputError, match=words):
        own(lambda *_: answer)([1, 2, 3], 2)


def test_a_forecaster_cannot_change_the_history():
    history = np.array([3.0, 1.0])
    with pytest.raises(ValueError, match="read-only"):
        own(lambda known, *_: known.sort())(history, 1)
    assert history.tolist() == [3, 1]
    assert history.flags.writeable


@pytest.mark.parametrize("history", [[], [[1, 2]], [1, np.nan, 2]])
def test_a_history_without_numbers_to_go_on_is_refused(history):
    with pytest.raises(InputError, match="history"):
        Persistence()(history, 1)


def test_arima_names_its_extra_where_statsforecast_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsforecast.models", None)
    with pytest.raises(InputError, match="arima extra"):
        Arima()(np.arange(30.0), 2)
