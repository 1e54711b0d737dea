import runpy

import pytest
from pytest import approx

import hydromod as hm

GROUPS = [
    "core",
    "refusal",
    "commitment",
    "water",
    "head",
    "scenarios",
    "sizing",
    "waterways",
    "trading",
    "defaults",
    "state",
]


@pytest.mark.parametrize("group", GROUPS)
def test_the_conformance_cases_pass(shared, group, monkeypatch):
    monkeypatch.setattr("sys.argv", ["run", group])
    assert runpy.run_path(str(shared / "conformance" / "run"))["main"]() == 0


def test_horns_rev_with_perfect_foresight(shared):
    result = hm.load(shared / "data" / "horns_rev_foresight.yaml").solve()
    assert (result.objective, result.audit.passed) == (approx(9614481.14, abs=0.01), True)
