import casadi
import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.gdp import Disjunction

from hydromod.errors import InputError
from hydromod.model.export import export
from hydromod.solvers import solve
from hydromod.solvers.compile.from_pyomo import compile_model
from hydromod.solvers.program import ColumnGroup, Options, RowGroup


def test_groups_follow_the_model_and_leave_out_what_is_deactivated():
    model = pyo.ConcreteModel()
    model.lake = lake = pyo.Block()
    lake.volume = pyo.Var([2, 0, 1], bounds=(0, 9), initialize={0: 4})
    lake.unused, lake.size = pyo.Var(), pyo.Var(within=pyo.Integers)
    lake.size.fix(3)
    lake.limit = pyo.Constraint([0, 1, 2], rule=lambda b, t: b.size * b.volume[t] <= 6 * t + b.size)
    lake.limit[0].deactivate()
    model.alias = pyo.Reference(lake.volume)
    model.off = pyo.Block()
    model.off.never = pyo.Constraint(expr=lake.volume[0] <= -1)
    model.off.deactivate()
    model.cost = pyo.Objective(expr=2 - sum(lake.volume.values()))

    compiled = compile_model(model)
    program = compiled.program
    assert program.problem_class == "LP"
    columns = [("volume", 0, [2, 0, 1]), ("unused", 3, None), ("size", 4, None)]
    assert program.column_groups == [ColumnGroup(lake, *each) for each in columns]
    assert program.row_groups == [RowGroup(lake, "limit", 0, [1, 2])]
    np.testing.assert_equal(program.guess, [np.nan, 4, np.nan, np.nan, 3])
    found = solve(program, Options())
    compiled.load(found.values)
    assert [lake.volume[t].value for t in range(3)] == [9, 3, 5]
    assert compiled.sign * found.objective == pyo.value(model.cost) == -15


@pytest.mark.parametrize("symbols", [casadi.SX, casadi.MX])
def test_rows_of_one_form_are_evaluated_together(symbols):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), initialize=lambda m, t: t + 1.5)
    model.head = pyo.Expression(range(3), rule=lambda m, t: 7 + t + x[t + 1] ** 2)
    model.law = pyo.Constraint(range(3), rule=lambda m, t: x[t] * m.head[t] == 0)
    model.choice = pyo.Constraint(expr=pyo.Expr_if(x[0] <= 2, pyo.atan(x[1]), x[2] ** 2) == 0)
    program = compile_model(model).program
    assert [term.rows.tolist() for term in program.nonlinear_rows] == [[0, 1, 2], [3]]
    column = symbols.sym("x", 4)
    for term, constraint in zip(program.nonlinear_rows, (model.law, model.choice), strict=True):
        expected = [pyo.value(member.body) for member in constraint.values()]
        function = casadi.Function("f", [column], [term.evaluate(column)])
        assert term.evaluate(program.guess) == pytest.approx(expected)
        assert function(program.guess).full().ravel() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x: pyo.SOSConstraint(var=x, sos=1), "binaries"),
        (lambda x: Disjunction(expr=[[x[0] == 0], [x[1] == 0]]), "Transform"),
        (lambda x: pyo.Objective(expr=x[1]), "several active objectives"),
        (lambda x: pyo.Constraint(expr=pyo.floor(x[0]) <= 1), "constraint extra: 'floor'"),
        (lambda x: pyo.Var(within=pyo.RangeSet(0, 6, 2)), "domain"),
    ],
)
def test_what_cannot_be_compiled_is_refused(make, message):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 1))
    model.objective = pyo.Objective(expr=model.x[0])
    model.extra = make(model.x)
    with pytest.raises(InputError, match=message):
        compile_model(model)


NAMES = [
    "Alto Río",
    "Alto_Río",
    "Alto Rio",
    "A&B",
    "a&b",
    "Nant",
    "inflow",
    "1",
    "e5",
    "水库",
    "x\nend",
    "y" * 400,
    "+",
]


def awkward_names():
    """Each block earns 2.5 + 2 + 1 + 3 + 2.5, with every kind of bound."""
    model = pyo.ConcreteModel("two\nlines")
    income = 10
    for name in NAMES:
        block = pyo.Block()
        model.add_component(name, block)
        block.power = pyo.Var(["a b", "a_b"], bounds=(None, 9))
        block.units = pyo.Var(within=pyo.NonNegativeIntegers)
        block.on = pyo.Var(within=pyo.Binary)
        block.barred = pyo.Var(within=pyo.Binary, bounds=(0, 0))
        block.debt = pyo.Var(within=pyo.Integers, bounds=(None, -1))
        block.band = pyo.Constraint(block.power.index_set(), rule=lambda b, key: (-1.5, b.power[key] + b.on, 3.5))
        block.limit = pyo.Constraint(expr=2 * block.units <= 5)
        block.floor = pyo.Constraint(expr=block.debt >= -3.5)
        income += block.power["a b"] + block.units + block.on - block.debt - block.power["a_b"] + block.barred
    model.end = pyo.Var(bounds=(0, 1))
    model.free = pyo.Objective(expr=income + model.end, sense=pyo.maximize)
    return model, 11 + len(NAMES) * (2.5 + 2 + 1 + 3 + 2.5)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".nl"])
def test_an_export_reads_back_to_the_same_optimum(tmp_path, suffix, capfd):
    model, optimum = awkward_names()
    name = model.name
    path = export(model, tmp_path / f"plant{suffix}")
    optimum = -optimum if suffix == ".mps" else optimum
    assert capfd.readouterr() == ("", "")
    assert model.name == name
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    labels = {variable.name for variable in scip.getVars()}
    assert {"Alto_Rio.units", "Alto_Rio_2.units", "A_B.power(a_b)"} <= labels
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(optimum)
    if suffix != ".nl":
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(optimum)


def test_a_refused_export_leaves_the_old_file(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3))
    model.objective = pyo.Objective(expr=model.x * (4 - model.x), sense=pyo.maximize)
    for name, message in [("a.lp", "nonlinear"), ("a.mps", "nonlinear"), ("a.txt", "must end in")]:
        (tmp_path / name).write_text("old")
        with pytest.raises(InputError, match=message):
            export(model, tmp_path / name)
        assert (tmp_path / name).read_text() == "old"
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(export(model, tmp_path / "a.NL").rename(tmp_path / "a.nl")))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(4, rel=1e-5)
