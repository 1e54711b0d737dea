"""Ctrl-C and the default time limit end a proof, and lose nothing."""

import json
import signal
import threading
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import hydromod as hm
from hydromod.plant import request
from hydromod.solvers import deadline
from hydromod.solvers.backends import highs, ipopt, scip
from hydromod.solvers.bounds.proof import Proof


@pytest.fixture(autouse=True)
def _hears_ctrl_c():
    """A shell starts background jobs with SIGINT ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, inherited) is signal.default_int_handler


def press_at(monkeypatch, owner, name, call=1, times=1):
    """Presses Ctrl-C as a function is called."""
    real, calls = getattr(owner, name), []

    def pressing(*arguments, **named):
        calls.append(name)
        for _ in range(times if len(calls) == call else 0):
            signal.raise_signal(signal.SIGINT)
        return real(*arguments, **named)

    monkeypatch.setattr(owner, name, pressing)


@pytest.fixture(scope="module")
def plain():
    return hm.load("cascade").solve()


def without_interrupt(solve):
    try:
        return solve()
    except KeyboardInterrupt:
        pytest.fail("Ctrl-C discarded the schedule")


@pytest.mark.parametrize("times", [1, 2])
def test_ctrl_c_in_a_proof_keeps_the_schedule_and_the_bound(monkeypatch, plain, times):
    press_at(monkeypatch, Proof, "_narrow", times=times)
    result = without_interrupt(lambda: hm.load("cascade").solve(prove=0))
    assert (result.objective, result.audit.passed) == (approx(plain.objective), True)
    assert 0 < result.gap < 0.05
    assert "Ctrl-C ended the search" in str(result.warnings)


@pytest.mark.slow
def test_ctrl_c_in_scip_keeps_them_too(monkeypatch, plain):
    press_at(monkeypatch, scip, "run_interruptibly")
    result = without_interrupt(lambda: hm.load("cascade").solve("scip", prove=0, time_limit=8))
    assert (result.objective, result.audit.passed) == (approx(plain.objective), True)
    assert 0 < result.gap < 0.05


def test_the_command_writes_what_it_kept(monkeypatch, plain, cli):
    press_at(monkeypatch, Proof, "_narrow")
    said = cli("solve", "cascade", "--prove", "0", "--out", "out", "--json").json
    saved = json.loads(Path("out/summary.json").read_text())
    assert said["bound"] == saved["bound"] > saved["objective"] == approx(plain.objective)


def test_ctrl_c_before_any_schedule_is_an_interrupt(monkeypatch):
    press_at(monkeypatch, ipopt, "run_interruptibly")
    with pytest.raises(KeyboardInterrupt):
        hm.load("cascade").solve(prove=0)


def test_a_later_ctrl_c_does_not_wait(monkeypatch):
    monkeypatch.setattr(deadline, "_ECHO_S", 0.0)
    press_at(monkeypatch, Proof, "_narrow", times=2)
    with pytest.raises(KeyboardInterrupt):
        hm.load("cascade").solve(prove=0)


def hard_to_prove():
    """Gas earns 300. The rest is Cornuéjols and Dawande's market split, whose relaxation costs nothing."""
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", max_mw=10, cost_per_mwh=20), hm.Market("spot", price=50))
    model, weights = plant.power("gas -> spot").to_pyomo(), np.random.default_rng(0).integers(0, 100, (7, 60)).tolist()
    model.take, model.short = pyo.Var(range(60), within=pyo.Binary), pyo.Var(range(7), bounds=(0, 5000))
    model.half = pyo.Constraint(
        range(7), rule=lambda m, i: sum(weights[i][j] * m.take[j] for j in m.take) + m.short[i] == sum(weights[i]) // 2
    )
    model.objective.expr -= sum(model.short.values())
    return plant, model


def test_ctrl_c_in_the_search_for_integers_keeps_the_best_so_far(monkeypatch):
    real = highs.run_interruptibly

    def pressing_soon(*arguments):
        threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]).start()
        return real(*arguments)

    monkeypatch.setattr(highs, "run_interruptibly", pressing_soon)
    plant, model = hard_to_prove()
    result = without_interrupt(lambda: plant.solve(model=model, prove=0))
    assert (result.status, result.profit, result.bound) == ("feasible", approx(300), approx(300))
    assert "Ctrl-C ended the search" in str(result.warnings)


@pytest.mark.slow
def test_a_proof_has_a_time_limit_by_default(monkeypatch, plain):
    monkeypatch.setattr(request, "PROVE_LIMIT_S", 4.0)
    result = hm.load("cascade").solve(prove=0)
    assert (result.objective, result.gap < 0.05) == (approx(plain.objective), True)
    assert "A proof stops after 4 s" in str(result.warnings)
