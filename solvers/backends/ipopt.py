"""One run of Ipopt, through cyipopt or through the copy inside CasADi."""

from typing import Any, Literal, NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.compile.nonlinear_presolve import Presolved
from hydromod.solvers.deadline import Deadline, run_interruptibly
from hydromod.solvers.program import Floats, Indices, Solution

try:
    import cyipopt
except Exception:  # absent, or built against another numpy or Ipopt, which fails in many ways
    cyipopt = None

SETTINGS: dict[str, Any] = {
    "sb": "yes",  # no banner
    "option_file_name": "",  # a stray ipopt.opt must not change the answer
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "honor_original_bounds": "yes",
    "check_derivatives_for_naninf": "yes",  # MUMPS may crash on them
    "mu_strategy": "adaptive",
    "min_refinement_steps": 0,  # a step is still refined when its residual is large
}
# Ipopt begins by moving far inside the bounds, and may then settle on a poorer optimum than the one it started beside.
STAY_NEAR = {"mu_strategy": "monotone", "mu_init": 1e-6, "bound_push": 1e-8, "bound_frac": 1e-8, "max_iter": 500}
BOUND_ROOM = 1e-8
LARGE = 10_000  # variables. On a long horizon Ipopt is faster inside CasADi, where no call goes back to Python

Ending = Literal["converged", "diverged", "failed"]


class Run(NamedTuple):
    ending: Ending
    message: str
    values: Floats
    duals: Floats | None
    route: str


def run_ipopt(
    presolved: Presolved, start: Floats, deadline: Deadline, verbose: bool, settings: dict[str, Any] | None = None
) -> Run:
    by_casadi = cyipopt is None or len(presolved.columns) > LARGE
    call, route = (_through_casadi, "casadi") if by_casadi else (_through_cyipopt, "cyipopt")
    if not len(presolved.columns):
        x = presolved.lower.copy()
        no_duals = np.zeros(len(presolved.rows))
        return Run("converged", "every variable is fixed", x, presolved.duals(x, no_duals, np.zeros(0)), route)
    problem = _Problem(presolved, deadline)
    settings = SETTINGS | {"print_level": 5 if verbose else 0} | (settings or {})
    start = problem.padded(start[presolved.columns], 0.0)
    ending, message, free_values, multipliers, bound_multipliers = run_interruptibly(
        lambda: call(problem, start, settings),
        problem.stop,
        deadline,
        lane="ipopt",  # MUMPS keeps global state, so runs take turns
    )
    count = len(presolved.columns)
    x = presolved.point(np.clip(free_values, problem.lower, problem.upper)[:count])
    # Ipopt minimises the negated objective, so its multipliers already have the sign of a gain.
    duals = presolved.duals(x, multipliers, bound_multipliers[:count]) if ending == "converged" else None
    return Run(ending, message, x, duals, route)


def as_solution(run: Run, presolved: Presolved) -> Solution | None:
    """None unless the point meets every row of the whole program."""
    objective = presolved.derivatives.objective(presolved.program, run.values)
    if run.ending == "diverged" or not np.isfinite(objective):
        return None
    if not presolved.derivatives.is_feasible(presolved.program, run.values):
        return None
    if run.ending == "converged":
        return Solution("locally_optimal", objective, None, run.values, run.duals, "ipopt", run.route)
    return Solution("feasible", objective, None, run.values, None, "ipopt", run.route)


class _Problem:
    """The presolved program as a minimisation. The method names are those that cyipopt calls."""

    def __init__(self, presolved: Presolved, deadline: Deadline) -> None:
        self.presolved, self.deadline = presolved, deadline
        self.program, self.derivatives = program, derivatives = presolved.program, presolved.derivatives
        self.count = len(presolved.columns)
        self.row_lower, self.row_upper = program.row_lower[presolved.rows], program.row_upper[presolved.rows]
        # With no more variables than equations Ipopt ignores the objective, even if some equations repeat others.
        self.padding = max(int((self.row_lower == self.row_upper).sum()) + 1 - self.count, 0)
        self.lower = self.padded(presolved.lower[presolved.columns], -1.0)
        self.upper = self.padded(presolved.upper[presolved.columns], 1.0)
        self.stopped = False

        row_of, column_of = np.full(len(program.row_lower), -1), np.full(len(program.gain), -1)
        row_of[presolved.rows], column_of[presolved.columns] = np.arange(len(presolved.rows)), np.arange(self.count)
        self.linear = derivatives.matrix[presolved.rows][:, presolved.columns].tocoo()
        rows, columns = row_of[derivatives.rows[derivatives.jacobian.rows]], column_of[derivatives.jacobian.columns]
        self.jacobian_kept = ((rows >= 0) & (columns >= 0)).nonzero()[0]
        # Ipopt adds up entries that share a place.
        self.jacobian_rows = np.concatenate((self.linear.row, rows[self.jacobian_kept]))
        self.jacobian_columns = np.concatenate((self.linear.col, columns[self.jacobian_kept]))
        rows, columns = column_of[derivatives.hessian.rows], column_of[derivatives.hessian.columns]
        self.hessian_kept = ((rows >= 0) & (columns >= 0)).nonzero()[0]
        self.hessian_rows, self.hessian_columns = rows[self.hessian_kept], columns[self.hessian_kept]

    def padded(self, values: Floats, filler: float) -> Floats:
        return np.concatenate((values, np.full(self.padding, filler)))

    def stop(self) -> None:
        self.stopped = True

    def objective(self, free: Floats) -> float:
        return self.program.offset - self.derivatives.objective(self.program, self._point(free))

    def gradient(self, free: Floats) -> Floats:
        gradient = self.program.gain + self.derivatives.gradient(self._point(free))
        return self.padded(-gradient[self.presolved.columns], 0.0)

    def constraints(self, free: Floats) -> Floats:
        return self.derivatives.activity(self._point(free))[self.presolved.rows]

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self.jacobian_rows, self.jacobian_columns

    def jacobian(self, free: Floats) -> Floats:
        return np.concatenate((self.linear.data, self.derivatives.jacobian(self._point(free))[self.jacobian_kept]))

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self.hessian_columns, self.hessian_rows  # the lower triangle

    def hessian(self, free: Floats, multipliers: Floats, weight: float) -> Floats:
        by_row = np.zeros(len(self.program.row_lower))
        by_row[self.presolved.rows] = multipliers
        return self.derivatives.hessian(self._point(free), -weight, by_row[self.derivatives.rows])[self.hessian_kept]

    def intermediate(self, *progress: float) -> bool:
        """Whether to go on."""
        return not (self.stopped or self.deadline.passed)

    def _point(self, free: Floats) -> Floats:
        return self.presolved.point(free[: self.count])


_Answer = tuple[Ending, str, Floats, Floats, Floats]


def _through_cyipopt(problem: _Problem, start: Floats, settings: dict[str, Any]) -> _Answer:
    # Before 3.14, Ipopt widens each bound by a share of its size, which in a large lake is more than the audit allows.
    room = BOUND_ROOM * (problem.row_lower < problem.row_upper)
    bounds = problem.lower - BOUND_ROOM, problem.upper + BOUND_ROOM
    sides = problem.row_lower - room, problem.row_upper + room
    solver = cyipopt.Problem(len(start), len(problem.row_lower), problem, *bounds, *sides)
    for name, value in (settings | {"bound_relax_factor": 0.0}).items():
        solver.add_option(name, value)
    _, info = solver.solve(start)
    solver.close()
    ending: Ending = "converged" if info["status"] in (0, 1) else "diverged" if info["status"] == 4 else "failed"
    message = info["status_msg"].decode().split(".")[0].split(" (")[0]
    return ending, message, info["x"], info["mult_g"], info["mult_x_U"] - info["mult_x_L"]


def _through_casadi(problem: _Problem, start: Floats, settings: dict[str, Any]) -> _Answer:
    nlp, exact = _in_symbols(problem)
    watch = _Watch(problem)
    quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
    spared = {"no_nlp_grad": True, "calc_lam_p": False}
    solver = casadi.nlpsol(
        "nlp", "ipopt", nlp, {"ipopt": settings, "iteration_callback": watch} | exact | quiet | spared
    )
    sides = {"lbx": problem.lower, "ubx": problem.upper, "lbg": problem.row_lower, "ubg": problem.row_upper}
    found = solver(x0=start, **sides)
    status = solver.stats()["return_status"]
    converged = status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")
    ending: Ending = "converged" if converged else "diverged" if status == "Diverging_Iterates" else "failed"
    x, multipliers, bound_multipliers = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
    return ending, status.replace("_", " ").capitalize(), x, multipliers, bound_multipliers


def _in_symbols(problem: _Problem) -> tuple[dict[str, casadi.MX], dict[str, casadi.Function]]:
    """The same functions that cyipopt gets, as CasADi expressions."""
    presolved, derivatives, gain = problem.presolved, problem.derivatives, problem.program.gain
    free, nothing = casadi.MX.sym("free", len(problem.lower)), casadi.MX.sym("p", 0)
    weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("multipliers", len(presolved.rows))

    def constant(matrix: sparse.csr_array) -> casadi.DM:
        return casadi.DM(sparse.csc_matrix(matrix).sorted_indices())

    def ones_at(rows: NDArray[np.integer], columns: NDArray[np.integer], shape: tuple[int, int]) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    spread = constant(ones_at(presolved.columns, np.arange(problem.count), (len(gain), free.numel())))
    term_count = len(derivatives.rows)
    place = constant(
        ones_at(derivatives.rows, np.arange(term_count), (derivatives.matrix.shape[0], term_count))[presolved.rows]
    )
    linear = constant(derivatives.matrix[presolved.rows])
    x = spread @ free + presolved.point(np.zeros(problem.count))
    objective = -casadi.dot(casadi.DM(gain), x) - derivatives.gain.function(x)
    rows = casadi.densify(linear @ x + place @ derivatives.terms.function(x))
    gradient = casadi.densify(spread.T @ (-casadi.DM(gain) - derivatives.gradient.function(x)))
    jacobian = linear @ spread + place @ derivatives.jacobian.function(x) @ spread
    hessian = spread.T @ derivatives.hessian.function(x, -weight, place.T @ multipliers) @ spread
    exact = {
        "grad_f": casadi.Function("grad_f", [free, nothing], [objective, gradient]),
        "jac_g": casadi.Function("jac_g", [free, nothing], [rows, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [free, nothing, weight, multipliers], [hessian]),
    }
    return {"x": free, "f": objective, "g": rows}, exact


class _Watch(casadi.Callback):  # type: ignore[misc]
    """Asks after each iteration whether to go on."""

    def __init__(self, problem: _Problem) -> None:
        super().__init__()
        self._problem = problem
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, position: int) -> casadi.Sparsity:
        return casadi.Sparsity(0, 0)

    def eval(self, arguments: object) -> list[int]:
        return [0 if self._problem.intermediate() else 1]
