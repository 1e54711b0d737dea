"""Progress in a notebook, whose output is no terminal."""

import sys
import threading

import pytest

import hydromod as hm
from hydromod.model import solve
from hydromod.report import progress


@pytest.fixture(autouse=True)
def _in_a_notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)


def test_quick_work_shows_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress, "TICK_S", 600)
    with progress.progress("Samples", 2) as bar:
        bar.advance(2)
    assert capsys.readouterr().out == ""


def test_a_long_solve_shows_its_stage_while_it_runs(monkeypatch, capsys):
    monkeypatch.setattr(progress, "TICK_S", 0.01)
    has_shown, write, optimise = threading.Event(), progress._NotebookLine._write, solve.optimise
    monkeypatch.setattr(progress._NotebookLine, "_write", lambda *given: (write(*given), has_shown.set()))
    monkeypatch.setattr(solve, "optimise", lambda *given: has_shown.wait(60) and optimise(*given))
    assert hm.load("reversible_unit").solve(formulation="fixed").audit.passed
    shown = capsys.readouterr().out
    assert (shown.startswith("\rSearching for a schedule, "), shown.endswith(" s\n")) == (True, True)
