"""Each paper's own study, on a plant of the user's."""

import subprocess
import sys
from operator import attrgetter

import numpy as np
import pytest
from own_plants import M3_PER_MWH, own_plant, weather
from pytest import approx

import hydromod as hm

OPTIONS = {"castronuovo2004": {"samples": 4}, "castronuovo2014": {"functions": "B"}}


@pytest.mark.parametrize("paper", hm.formulations.__all__)
def test_mwh_and_m3_give_the_same_figures_and_none_stands_beside_a_published_one(paper):
    reproduce = getattr(hm.formulations, paper).reproduce
    in_mwh, in_m3 = (reproduce(own_plant(unit, *weather(2)), **OPTIONS.get(paper, {})) for unit in ("mwh", "m3"))
    # Volumes depend on the head, which a store in MWh does not state.
    expected, found = ({it.name: it.computed for it in run.figures if "m³" not in it.unit} for run in (in_mwh, in_m3))
    assert found == approx(expected, abs=0.01, nan_ok=True)
    assert {figure.published for figure in in_mwh.figures} == {None}
    assert in_mwh.page().sections[0].title == in_mwh.headline.title


def test_bayon_compares_the_wind_that_the_plant_can_pump():
    """20 MWh fill the store at a price of 10, and 14.4 come back at 100."""
    choice = hm.formulations.bayon2016.sell_or_pump(own_plant("mwh", 5, np.array([10.0] * 20 + [100.0] * 4)))
    assert (choice.selling_profit(0, "surplus"), choice.pumping_profit) == approx((200, 1440))


@pytest.mark.slow
def test_the_papers_are_there_after_importing_hydromod_alone():
    script = "import hydromod as hm; print(hm.formulations.bayon2016.sell_or_pump.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "sell_or_pump"


def test_volumes_are_those_of_the_plants_own_lake():
    plant = own_plant("m3", 9, np.full(24, 50.0), initial_mwh=0, bid_mw=5)
    assert hm.formulations.el_hierro.by_rules(plant).schedule["upper.volume_m3"].max() == approx(16 * M3_PER_MWH)
    assert hm.formulations.bayon2016.sell_or_pump(plant).pumped_m3 == approx([16 * M3_PER_MWH])


@pytest.mark.parametrize(
    "study", ["jurasz2018.run_study", "jurasz2018.reproduce", "castronuovo2004.reproduce", "bayon2016.reproduce"]
)
def test_an_instance_file_in_the_place_of_a_plant_points_to_load(study):
    with pytest.raises(hm.InputError, match=r"hm\.load"):
        attrgetter(study)(hm.formulations)("plant.yaml")
