import pytest

import hydromod as hm


def refusal(path):
    with pytest.raises(hm.InputError) as raised:
        hm.load(path)
    return str(raised.value)


@pytest.mark.parametrize(
    ("component", "advice"),
    [
        ("{type:bus}", "needs a space after the colon in 'type:bus'"),
        ("{type: flywheel}", "with --import FILE.py"),
    ],
)
def test_a_type_that_is_not_understood(tmp_path, component, advice):
    (path := tmp_path / "plant.yaml").write_text(f"hydromod: 1\ntime: {{steps: 1}}\ncomponents:\n  x: {component}\n")
    assert advice in refusal(path)


def test_a_misspelt_file_name_gets_the_near_one(tmp_path):
    (tmp_path / "plant.yaml").touch()
    assert refusal(tmp_path / "plant.yml").endswith("Did you mean 'plant.yaml'?")


def test_one_carrier_needs_no_tuple():
    class Heater(hm.Component, abstract=True):
        takes = "power"

        def build(self, block, site):
            site.earn(lambda t: 2 * block.power_mw[t])

        def audit(self, check):
            check.earn("heat", 2 * check["power_mw"])

    plant = hm.Plant(hm.Time(steps=1)).add(hm.Wind("farm", available_mw=3), Heater("heater"))
    assert plant.power("farm -> heater").solve().objective == pytest.approx(6)


@pytest.mark.parametrize("carrier", ["Power", "hot water", "rules", 3])
def test_what_cannot_name_a_carrier_is_refused(carrier):
    with pytest.raises(hm.InputError, match=r"Tank\.gives should hold"):

        class Tank(hm.Component, abstract=True):
            gives = (carrier,)
