"""A user's component keeps its type name when a later release ships one of that name."""

import subprocess
import sys

import pytest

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


@pytest.mark.parametrize("first", ["", "hm.Tunnel"])
def test_whichever_is_defined_first(first, tmp_path):
    program = f"import hydromod as hm\n{first}\n{OWN}{USE}"
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stderr) == (0, "")
