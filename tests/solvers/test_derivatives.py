"""Exact derivatives against central differences, for each way in which a term can read its variables."""

import numpy as np
import pytest

from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.program import NonlinearRows, Program

TERMS = {
    "one formula": lambda x: x[[0, 1, 2]] * x[[3, 4, 5]] ** 2,
    "two inputs share a column": lambda x: x[[0, 1, 2]] ** 2 * x[[0, 0, 1]],
    "one variable in every row": lambda x: x[[0, 1, 2]] * x[5] ** 3,
    "a row reads another's input": lambda x: (x[[0, 1, 2]] * x[[3, 4, 5]])[[1, 2, 0]] * x[[0, 1, 2]],
    "the whole vector": lambda x: (x * x * x)[[0, 2, 4]],
}


def dense(function, shape, *arguments):
    matrix = np.zeros(shape)
    matrix[function.rows, function.columns] = function(*arguments)
    return matrix


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_slopes_and_curvatures(term):
    free, none = np.full(6, np.inf), np.zeros(0, np.int32)
    program = Program(
        np.zeros(6), 0, -free, free, np.zeros(6, bool), np.zeros(4, np.int32), none, np.zeros(0), *np.zeros((2, 3))
    )
    program.nonlinear_rows = [NonlinearRows(np.arange(3, dtype=np.int32), term)]
    derivatives, x, weights, steps = (
        Derivatives(program),
        np.linspace(1, 2, 6),
        np.array([1.0, -2, 3]),
        1e-4 * np.eye(6),
    )

    def slopes(at):
        return np.transpose([(term(at + step) - term(at - step)) / 2e-4 for step in steps])

    curvatures = [weights @ (slopes(x + step) - slopes(x - step)) / 2e-4 for step in steps]
    assert derivatives.terms(x) == pytest.approx(term(x))
    assert dense(derivatives.jacobian, (3, 6), x) == pytest.approx(slopes(x), abs=1e-5)
    assert dense(derivatives.hessian, (6, 6), x, 1.0, weights) == pytest.approx(np.triu(curvatures), abs=1e-5)
