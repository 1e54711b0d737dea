import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("name", "release", "fault"),
    [
        ("typer", "0.17.4", "with click 8.5, a missing argument gives a traceback"),
        ("pandas", "2.2.1", "it cannot be installed beside numpy 2"),
        ("pyarrow", "16.1.0", "its arrays take no numpy mask, so no ENTSO-E document is read"),
        ("defusedxml", "0.7.0", "broken XML gives a traceback"),
        ("highspy", "1.15.1", "it gives a wrong optimum where a binary switches a large limit"),
    ],
)
def test_a_release_that_was_tried_and_fails_is_not_allowed(name, release, fault):
    assert release not in REQUIRED[name], fault


def test_a_missing_argument_is_named(cli):
    run = cli("solve")
    assert (run.code, "Missing argument" in run.err) == (2, True)
