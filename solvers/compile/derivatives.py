"""A program's nonlinear terms and their exact sparse derivatives, by CasADi."""

from functools import cached_property
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from hydromod.solvers.compile.term_derivatives import AnyTerm, differentiable, sparse_matrix
from hydromod.solvers.program import Floats, Program


class Derivatives:
    """Built once for a program, and shared by every solve that only changes its bounds.

    Only the nonlinear terms are differentiated. One long linear row would otherwise cost a sweep for each entry.
    """

    def __init__(self, program: Program) -> None:
        shape = len(program.row_lower), len(program.gain)
        self.matrix = sparse.csr_array((program.entry_value, program.entry_column, program.row_start), shape, copy=True)
        self.matrix.eliminate_zeros()
        self.rows = np.concatenate([np.zeros(0, np.intp), *(term.rows for term in program.nonlinear_rows)])

        x = casadi.MX.sym("x", shape[1])
        all_columns = np.arange(shape[1])
        parts = [differentiable(term, x, all_columns) for term in program.nonlinear_rows]
        self._firsts = np.cumsum([0, *(len(term.rows) for term in program.nonlinear_rows)]).tolist()
        gain = casadi.densify(casadi.MX(0 if program.nonlinear_gain is None else program.nonlinear_gain(x)))
        self._symbols = x, parts, gain
        self.terms = Compiled([x], casadi.vertcat(casadi.MX(0, 1), *(part.values for part in parts)))  # by `rows`
        self.gain = Compiled([x], gain)
        self.gradient = Compiled([x], casadi.densify(casadi.gradient(gain, x)))
        # One term at a time: together, each of the sweeps that any term needs would pass through them all.
        slopes = [part.slopes() for part in parts]
        slopes = [it._replace(rows=it.rows + first) for it, first in zip(slopes, self._firsts, strict=False)]
        self.jacobian = Compiled([x], sparse_matrix(slopes, (len(self.rows), shape[1])))

    @cached_property
    def hessian(self) -> "Compiled":
        """The upper triangle for `weight·gain + multipliers·terms`."""
        x, parts, gain = self._symbols
        weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("multipliers", len(self.rows))
        shares = zip(parts, casadi.vertsplit(multipliers, self._firsts), strict=True)
        entries = [AnyTerm(gain, x).curvatures(weight), *(part.curvatures(share) for part, share in shares)]
        return Compiled([x, weight, multipliers], sparse_matrix(entries, (x.numel(), x.numel())))

    @cached_property
    def nonlinear_columns(self) -> np.typing.NDArray[np.intp]:
        in_gain = np.array(self.gain.function.jac_sparsity(0, 0).get_col(), np.intp)
        return np.union1d(self.jacobian.columns, in_gain)

    def activity(self, x: Floats) -> Floats:
        activity = self.matrix @ x
        activity[self.rows] += self.terms(x)
        return activity

    def objective(self, program: Program, x: Floats) -> float:
        return float(program.gain @ x + program.offset + self.gain(x)[0])

    def slopes(self, x: Floats) -> Any:
        """The Jacobian of all rows."""
        jacobian = self.jacobian
        return self.matrix + sparse.csr_array(
            (jacobian(x), (self.rows[jacobian.rows], jacobian.columns)), self.matrix.shape
        )

    def is_feasible(self, program: Program, x: Floats) -> bool:
        """Checked on the program as it was given, whatever a solver made of it."""
        activity = self.activity(x)
        slack = 1e-6 + 1e-8 * (abs(self.matrix) @ abs(x) + abs(activity))
        return bool((activity >= program.row_lower - slack).all() and (activity <= program.row_upper + slack).all())


class Compiled:
    """A CasADi expression as a function of numpy arrays. It gives the entries at `rows` and `columns`."""

    def __init__(self, inputs: list[Any], output: Any) -> None:
        self.function = casadi.Function("f", inputs, [output])
        self.rows, self.columns = (np.array(part, np.intp) for part in output.sparsity().get_triplet())
        # A buffer spares the conversion to and from CasADi's own matrices, which takes longer than the arithmetic.
        self._buffer, self._run = self.function.buffer()

    def __call__(self, *arguments: Floats | float) -> Floats:
        result = np.zeros(len(self.rows))
        if len(result):
            arrays = [np.array(argument, float, ndmin=1) for argument in arguments]
            for position, array in enumerate(arrays):
                self._buffer.set_arg(position, array.data)
            self._buffer.set_res(0, result.data)
            self._run()
        return result


def scattered(lower: Floats, upper: Floats, seed: int) -> Floats:
    """A seeded point within the bounds, with no special value in it."""
    low = np.where(np.isfinite(lower), lower, np.minimum(upper, 1) - 2)
    high = np.where(np.isfinite(upper), upper, np.maximum(low, -1) + 2)
    return low + np.random.default_rng(seed).uniform(0.1, 0.9, len(low)) * (high - low)
