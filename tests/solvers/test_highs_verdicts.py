"""What HiGHS is not taken at its word for, and how many threads it gets."""

import highspy
import pyomo.environ as pyo
import pytest
from highspy import HighsModelStatus as Status

import hydromod as hm
from hydromod.solvers.backends import highs
from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.compile.from_pyomo import compile_model
from hydromod.solvers.program import Options
from hydromod.studies.runs.executors import LocalProcesses


def units(demand_mw=6):
    """Two units of 3 MW, at 20 a MWh."""
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", count=3, min_mw=3, max_mw=3, cost_per_mwh=20))
    return plant.add(hm.Load("town", demand_mw=demand_mw)).power("gas -> town")


def answer_with_integers(monkeypatch, with_presolve, without=None):
    real = HighsModel.attempt

    def attempt(model, deadline):
        told = without if model.highs.getOptionValue("presolve")[1] == "off" else with_presolve
        return told if told is not None and model._is_mixed else real(model, deadline)

    monkeypatch.setattr(HighsModel, "attempt", attempt)


@pytest.mark.parametrize("verdict", [Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kSolveError])
def test_a_wrong_verdict_of_presolve_is_overruled(monkeypatch, verdict):
    answer_with_integers(monkeypatch, verdict)
    result = units().solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(-120))


def test_a_true_verdict_stands_even_if_the_search_cannot_confirm_it(monkeypatch):
    with pytest.raises(hm.InfeasibleError, match="demand_mw"):
        units(demand_mw=7).solve()
    answer_with_integers(monkeypatch, None, without=Status.kTimeLimit)
    with pytest.raises(hm.InfeasibleError):
        units(demand_mw=7).solve()


def test_a_worker_s_highs_has_one_thread(monkeypatch):
    def threads(_):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(within=pyo.Binary)
        return HighsModel(compile_model(model).program, Options()).highs.getOptionValue("threads")[1]

    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert dict(LocalProcesses(2).run(threads, [0])) == {0: 1}


def test_a_limit_on_threads_does_not_clash_with_the_user_s_own_highs(monkeypatch):
    own = highspy.Highs()
    own.silent()
    own.addVariable(0, 1, 1)
    own.run()
    monkeypatch.setattr(highs, "most_threads", lambda: 97)
    plant = units().replace({"gas.min_mw": 0})
    assert plant.solve().objective == pytest.approx(-120)
