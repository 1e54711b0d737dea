"""A user's component keeps its type name when a later release ships one of that name."""

import subprocess
import sys

import pytest

import hydromod as hm

OWN = """
class Tunnel(hm.Component):
    gives = ("power",)
    length_m: float

    def build(self, block, site):
        site.constrain("output", lambda t: block.power_mw[t] == self.length_m)
"""
USE = """
plant = hm.Plant(hm.Time(steps=1)).add(Tunnel("mine", length_m=3), hm.Market("spot", price=2)).power("mine -> spot")
plant.add(hm.Tunnel("ours", loss_m_per_m3s2=1), hm.River("a", level_m=4), hm.River("b")).water("a -> ours -> b")
path = plant.save("plant.yaml")
again = hm.load(path)
assert (type(again["mine"]), type(again["ours"])) == (Tunnel, hm.Tunnel)
assert "type: tunnel" in path.read_text() and "type: hydromod.tunnel" in path.read_text()
result = again.solve()
assert (result.objective, result.columns["ours.flow_m3s"][0]) == (6, 2)
result.page().html()
"""
FIRST_MANUALS_BATTERY = """
class Battery(hm.Component):
    takes = gives = ("power",)

    max_mw: hm.NonNegative
    max_mwh: hm.NonNegative
    initial_mwh: hm.NonNegative = 0.0

    def build(self, block, site):
        block.energy_mwh = site.variable()

        @block.Constraint(site.steps)
        def max_mw(block, t):
            return site.power_in(t) + site.power_out(t) <= self.max_mw

        @block.Constraint(site.steps)
        def max_mwh(block, t):
            return block.energy_mwh[t] <= self.max_mwh

        @block.Constraint(site.steps)
        def balance(block, t):
            before_mwh = site.earlier(block.energy_mwh, t, self.initial_mwh)
            return block.energy_mwh[t] == before_mwh + site.hours * (0.9 * site.power_in(t) - site.power_out(t))

    def audit(self, check):
        energy_mwh = check["energy_mwh"]
        change_mwh = energy_mwh - check.earlier(energy_mwh, self.initial_mwh)
        check.equal("the change of energy_mwh", change_mwh, check.hours * (0.9 * check.power_in - check.power_out))
        check.within("energy_mwh", energy_mwh, 0, self.max_mwh)
        check.at_most("the power", check.power_in + check.power_out, self.max_mw)

    def carry(self, past):
        return self.with_fields(initial_mwh=past["energy_mwh"][-1])
"""
FILE_FOR_IT = """
hydromod: 1
time: {steps: 2}
components:
  battery: {type: battery, max_mw: 2, max_mwh: 4}
  spot: {type: market, price: [10, 100]}
power: [spot -> battery -> spot]
"""
USE_BATTERY = """
from hydromod.plant.instance_file.schema import json_schema

plant = hm.load("old.yaml")
assert type(plant["battery"]) is Battery and round(plant.solve().profit, 6) == 1.8 * 100 - 2 * 10
rolled = hm.load("wind_and_store").add(Battery("battery", max_mw=2, max_mwh=4)).power("grid -> battery -> grid")
assert rolled.solve(window="24h").audit.passed

plant.add(hm.Battery("ours", max_mw=1, max_mwh=1, charge_efficiency=1, discharge_efficiency=1))
path = plant.power("spot -> ours -> spot").save("both.yaml")
again = hm.load(path)
assert (type(again["battery"]), type(again["ours"])) == (Battery, hm.Battery)
assert "type: battery" in path.read_text() and "type: hydromod.battery" in path.read_text()
result = again.solve()
assert round(result.profit, 6) == 160 + 90
result.page().html()

import jsonschema, yaml
for name in ("old.yaml", "both.yaml"):
    jsonschema.validate(yaml.safe_load(open(name)), json_schema())
"""


def run(program, folder):
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stderr


@pytest.mark.parametrize("first", ["", "hm.Tunnel"])
@pytest.mark.slow
def test_whichever_is_defined_first(first, tmp_path):
    assert run(f"import hydromod as hm\n{first}\n{OWN}{USE}", tmp_path) == (0, "")


@pytest.mark.parametrize("first", ["", "hm.Battery"])
@pytest.mark.slow
def test_the_battery_of_the_first_manual_still_works(first, tmp_path):
    (tmp_path / "old.yaml").write_text(FILE_FOR_IT)
    assert run(f"import hydromod as hm\n{first}\n{FIRST_MANUALS_BATTERY}{USE_BATTERY}", tmp_path) == (0, "")


def test_its_file_is_refused_without_its_class(tmp_path):
    (tmp_path / "old.yaml").write_text(FILE_FOR_IT)
    with pytest.raises(hm.InputError, match=r"battery\.charge_efficiency: is required"):
        hm.load(tmp_path / "old.yaml")
