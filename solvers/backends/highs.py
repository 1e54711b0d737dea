"""Linear programs, with or without integers, by HiGHS."""

import math
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray

from hydromod.errors import SolverError
from hydromod.solvers.compile.presolve import TOLERANCE, PresolvedMatrix, uncrossed
from hydromod.solvers.deadline import Deadline, OutOfTime, most_threads, run_interruptibly
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import (
    Floats,
    Infeasible,
    Options,
    Program,
    Solution,
    Unbounded,
    linear_part,
    with_integers_fixed,
)

# The class under highspy.Highs, whose modelling layer takes longer to set up than a small LP takes to solve.
_Highs = highspy.Highs.__base__
_ROWWISE, _MAXIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize)
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_CUT_SHORT = (Status.kTimeLimit, Status.kSolutionLimit)
_INSTANT_ENTRIES = 5000  # an LP this small ends before anyone could press Ctrl-C
_INSTANT_WARM_ENTRIES = 50_000  # from a basis, a few pivots are all that is needed
_DEVEX = 1
_LEAST_CONFIRMATION_S = 10.0

BASIC, UPPER, NONBASIC = range(3)  # the last leaves the side to HiGHS
_KINDS = highspy.HighsBasisStatus
_STATUSES = np.array([_KINDS.kBasic, _KINDS.kUpper, _KINDS.kNonbasic], object)


class Basis(NamedTuple):
    """In a program's own columns and rows, so that it can outlive the HiGHS model that found it."""

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]  # a row that became a bound is basic
    values: Floats


class Session:
    """Keeps HiGHS's model and basis between solves, so that an LP with new data starts from the last answer.

    The objective is that of a fresh solve. Where several points are equally good, it may return another of them.
    One thread at a time may use it. A pickled or copied session is empty.
    """

    def __init__(self) -> None:
        self.warm_solves = 0
        self._model: HighsModel | None = None
        self._basis: Basis | None = None

    def keep(self, basis: Basis | None) -> None:
        """For a method that makes its own HiGHS model each time."""
        self._basis = basis

    def recall(self, program: Program) -> Basis | None:
        basis = self._basis
        if basis is None or (len(basis.columns), len(basis.rows)) != (len(program.gain), len(program.row_lower)):
            return None
        self.warm_solves += 1
        return basis

    def solve(self, program: Program, options: Options, deadline: Deadline) -> Solution:
        model, self._model = self._model, None  # an error must not leave a half-updated model behind
        if model is not None and model.update(program, options):
            self.warm_solves += 1
        else:
            model = HighsModel(program, options)
        solution = model.solve_continuous(program, deadline)
        self._model = model
        return solution

    def __reduce__(self) -> tuple[type["Session"], tuple[object, ...]]:
        return Session, ()


def solve_linear(
    program: Program,
    options: Options,
    deadline: Deadline,
    session: Session | None = None,
    start: Floats | None = None,
    most_nodes: int | None = None,
) -> Solution:
    """Solve the program's linear part. `start` is a point to begin from; `most_nodes` cuts the search short."""
    if not len(program.gain):
        PresolvedMatrix(program).bounds(program)
        duals = np.zeros(len(program.row_lower))
        return Solution("optimal", program.offset, program.offset, np.zeros(0), duals, "highs", "highspy")
    if program.integer.any():
        return _solve_mixed(program, options, deadline, start, most_nodes)
    if session is None:
        return HighsModel(program, options, start).solve_continuous(program, deadline)
    return session.solve(program, options, deadline)


def _solve_mixed(
    program: Program, options: Options, deadline: Deadline, start: Floats | None, most_nodes: int | None
) -> Solution:
    """Search for the integers, then fix them and solve the LP that is left, for exact zeros and for the duals.

    A binary of 1e-6 counts as zero, yet lets something through a large big-M. The LP shows that, and the search is
    then repeated more strictly.
    """
    best: Solution | None = None
    for integer_tolerance in (1e-6, 1e-9):
        model = HighsModel(program, options, start)
        model.highs.setOptionValue("mip_rel_gap", float(options.gap))
        model.highs.setOptionValue("mip_feasibility_tolerance", integer_tolerance)
        if most_nodes is not None:
            model.highs.setOptionValue("mip_max_nodes", most_nodes)
        try:
            finished = model.run(program, deadline)
        except (OutOfTime, Infeasible):
            if best is None:
                raise
            break
        info = model.highs.getInfo()
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
        values = np.array(model.highs.getSolution().col_value)
        fixed = with_integers_fixed(program, values)
        try:
            best = HighsModel(fixed, replace(options, verbose=False)).solve_continuous(fixed, deadline.with_grace())
        except Infeasible:
            continue
        except OutOfTime:
            values = np.where(program.integer, fixed.lower, values)
            best = Solution("feasible", info.objective_function_value, None, values, None, "highs", "highspy")
        best.bound = None if bound is None else max(bound, best.objective)
        best.status = "optimal" if within_gap(best.objective, bound, options.gap) else "feasible"
        if best.status == "optimal" or not finished:
            break
    if best is None:
        raise SolverError("HiGHS's solution fails once its integers are rounded. Look for a needlessly large limit.")
    return best


class HighsModel:
    """One program inside HiGHS."""

    def __init__(self, program: Program, options: Options, start: Floats | None = None) -> None:
        self.highs = _Highs()
        self._verbose = options.verbose
        self._is_mixed = bool(program.integer.any())
        self.matrix = PresolvedMatrix(program)
        self._is_instant = not self._is_mixed and len(self.matrix.entry_value) <= _INSTANT_ENTRIES
        self.highs.setOptionValue("output_flag", options.verbose)
        self.highs.setOptionValue("small_matrix_value", 1e-12)  # smaller entries are dropped; this is the least allowed
        self.highs.setOptionValue("threads", most_threads())
        if self._is_mixed:
            # It finds a poor schedule early, which is worth its time only if the search may be cut short.
            self.highs.setOptionValue("mip_heuristic_run_feasibility_jump", options.time_limit_s is not None)
        else:
            self.highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)  # cheaper on a chain of steps
        if self._is_instant:
            self.highs.setOptionValue("presolve", "off")
        self._load(program)
        self._values = np.zeros(len(program.gain))  # of the last solve that had a point
        if start is not None:
            columns = (program.integer.nonzero()[0] if self._is_mixed else np.arange(len(start))).astype(np.int32)
            self.highs.setSolution(len(columns), columns, start[columns])

    def _load(self, program: Program) -> None:
        matrix = self.matrix
        lower, upper = matrix.bounds(program)
        if self._is_mixed:
            upper = np.where(program.integer, np.floor(upper + TOLERANCE), upper)
            lower = uncrossed(np.where(program.integer, np.ceil(lower - TOLERANCE), lower), upper)
        low, high = program.row_lower[matrix.kept], program.row_upper[matrix.kept]
        self._gain, self._sides = program.gain.tobytes(), low.tobytes() + high.tobytes()
        self._column_count, self._row_count, self._upper = len(lower), len(program.row_lower), upper
        status = self.highs.passModel(
            len(lower), len(low), len(matrix.entry_value), _ROWWISE, _MAXIMISE, program.offset,
            program.gain, lower, upper, low, high,
            matrix.row_start, matrix.entry_column, matrix.entry_value, program.integer.astype(np.int32),
        )  # fmt: skip
        _require_accepted(status)

    def start_from(self, basis: Basis) -> None:
        """Columns beyond those of the basis are nonbasic."""
        self._is_instant = len(self.matrix.entry_value) <= _INSTANT_WARM_ENTRIES
        columns = np.full(self.highs.getNumCol(), NONBASIC)
        columns[: len(basis.columns)] = basis.columns
        given = highspy.HighsBasis()
        given.col_status = _STATUSES[columns].tolist()
        given.row_status = _STATUSES[basis.rows[self.matrix.kept]].tolist()
        given.alien = True  # HiGHS then mends its size and rank
        self.highs.setBasis(given)

    def basis(self) -> Basis | None:
        """HiGHS's own `getBasis` makes an object for each entry, which is slow."""
        if not self.highs.getNumNz():  # it then has no factors to ask
            return None
        status, basic = self.highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        columns = np.where(self._values >= self._upper, UPPER, NONBASIC).astype(np.int8)
        rows, kept = np.full(self._row_count, BASIC, np.int8), self.matrix.kept
        rows[kept] = NONBASIC
        columns[basic[basic >= 0]] = rows[kept[-1 - basic[basic < 0]]] = BASIC
        return Basis(columns, rows, self._values)

    def update(self, program: Program, options: Options) -> bool:
        """Take an LP's new data and keep the basis. False if it has another structure."""
        if len(program.gain) != self._column_count or options.verbose != self._verbose:
            return False
        highs = self.highs
        if not self.matrix.serves(program):
            matrix = PresolvedMatrix(program)
            if not np.array_equal(matrix.kept, self.matrix.kept):
                return False
            basis, self.matrix = highs.getBasis(), matrix
            self._load(program)  # one call, where changing entries takes one for each
            highs.setBasis(basis)
            return True
        columns = np.arange(self._column_count, dtype=np.int32)
        lower, self._upper = self.matrix.bounds(program)
        _require_accepted(highs.changeColsBounds(len(columns), columns, lower, self._upper))
        highs.changeObjectiveOffset(program.offset)
        if (gain := program.gain.tobytes()) != self._gain:
            _require_accepted(highs.changeColsCost(len(columns), columns, program.gain))
        low, high = program.row_lower[self.matrix.kept], program.row_upper[self.matrix.kept]
        if (sides := low.tobytes() + high.tobytes()) != self._sides:
            _require_accepted(highs.changeRowsBounds(len(low), np.arange(len(low), dtype=np.int32), low, high))
        self._gain, self._sides = gain, sides
        return True

    def solve_continuous(self, program: Program, deadline: Deadline) -> Solution:
        finished = self.run(program, deadline)
        found = self.highs.getSolution()
        values, objective = _floats(found.col_value), self.highs.getObjectiveValue()
        self._values = values
        if not finished:
            return Solution("feasible", objective, None, values, None, "highs", "highspy")
        duals = self.matrix.duals(_floats(found.row_dual), _floats(found.col_dual))
        return Solution("optimal", objective, objective, values, duals, "highs", "highspy")

    def run(self, program: Program, deadline: Deadline) -> bool:
        """True at the optimum, False at the time limit with a feasible point. Anything else raises."""
        status = self.attempt(deadline)
        if status != Status.kOptimal and status not in _CUT_SHORT:
            status = self._second_verdict(status, deadline)
        if status == Status.kOptimal:
            return True
        if status == Status.kInfeasible:
            raise Infeasible
        if status in _CUT_SHORT:
            if self._has_point:
                return False
            raise OutOfTime
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and program.gain.any():
            aimless = linear_part(program)
            HighsModel(aimless, Options()).run(aimless, deadline)
            raise Unbounded
        raise SolverError(f"HiGHS stopped with the status '{self.highs.modelStatusToString(status)}'.")

    @property
    def _has_point(self) -> bool:
        return self.highs.getInfo().primal_solution_status == _FEASIBLE

    def _second_verdict(self, first: Status, deadline: Deadline) -> Status:
        """Neither an old basis nor presolve has the last word: presolve has called feasible programs infeasible."""
        allowed_s = max(3 * self.highs.getRunTime(), _LEAST_CONFIRMATION_S)
        self.highs.clearSolver()
        self.highs.setOptionValue("presolve", "off")
        if not (self._is_mixed and first == Status.kInfeasible):
            return self.attempt(deadline)
        # The search fixes a variable whose range is within this tolerance, which can cut off every solution too.
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        # What presolve sees at once, such as an odd sum of even numbers, can take the search for ever.
        status = self.attempt(deadline.share(1.0, allowed_s))
        if status in _CUT_SHORT and not self._has_point:
            return first
        return self.attempt(deadline) if status == Status.kTimeLimit and not deadline.passed else status

    def attempt(self, deadline: Deadline) -> Status:
        highs = self.highs
        # An LP's limit is read on a clock that runs on from one solve to the next.
        highs.setOptionValue("time_limit", deadline.left_s + (0.0 if self._is_mixed else highs.getRunTime()))
        if self._is_instant:
            if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset:
                highs.setOptionValue("threads", 0)  # the user's own HiGHS has fixed their number for this thread
                highs.run()
        else:
            highs.setCallback(_interrupt, None)
            run_interruptibly(highs.run, self._stop, deadline)
        status = highs.getModelStatus()
        return Status.kTimeLimit if status == Status.kInterrupt else status

    def _stop(self) -> None:
        """The callbacks are switched on only now, since they would slow every iteration."""
        kinds = highspy.cb.HighsCallbackType
        for kind in (kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt, kinds.kCallbackMipInterrupt):
            self.highs.startCallback(kind)
        self.highs.setOptionValue("time_limit", 0.0)  # presolve has no callback


class RoutineModel(HighsModel):
    """For many small LPs of which some are infeasible. Its `Infeasible` is HiGHS's first word, and so no proof."""

    def __init__(self, program: Program, options: Options) -> None:
        super().__init__(program, options)
        self._is_instant = len(self.matrix.entry_value) <= _INSTANT_WARM_ENTRIES
        self.highs.setOptionValue("presolve", "off")

    def _second_verdict(self, first: Status, deadline: Deadline) -> Status:
        return first if first == Status.kInfeasible else super()._second_verdict(first, deadline)


def _interrupt(
    kind: int, message: str, progress: object, answer: "highspy.cb.HighsCallbackInput", data: object
) -> None:
    answer.user_interrupt = True


def _floats(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


def _require_accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS refused the model: a coefficient is above 1e15, or a limit that must be met above 1e20."
        )
