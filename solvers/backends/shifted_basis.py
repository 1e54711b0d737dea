"""A HiGHS session for LPs over a moving window, whose basis follows the steps rather than the positions."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus
from numpy.typing import NDArray

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Infeasible, Options, Program, Solution

STEP_BITS = 24
_STATUSES = np.array([HighsBasisStatus.kNonbasic, HighsBasisStatus.kBasic], object)
_INSTANT_ENTRIES = 50_000  # more than for a cold start, since a few pivots are all that is needed


class Labels(NamedTuple):
    """A number for each column and row that it keeps from window to window. Its low `STEP_BITS` are its step."""

    columns: NDArray[np.int64]
    rows: NDArray[np.int64]


def shifted(values: Any, old: NDArray[np.int64], new: NDArray[np.int64], absent: Any) -> Any:
    """Values with `old` labels, for the `new` ones. A step that had none takes that of the last step before it."""
    if not len(old):
        return np.full(len(new), absent)
    order = old.argsort(kind="stable")
    sources = order[np.maximum(np.searchsorted(old[order], new, "right") - 1, 0)]
    return np.where(old[sources] >> STEP_BITS == new >> STEP_BITS, values[sources], absent)


class ShiftingSession:
    """Set `labels` for each window. Its `Infeasible` is HiGHS's first word, and so no proof."""

    def __init__(self) -> None:
        self.labels = self._loaded = Labels(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._model: _Model | None = None

    def solve(self, program: Program, options: Options, deadline: Deadline) -> Solution:
        last, self._model = self._model, None  # an error must not leave a half-updated model behind
        if last is not None and self.labels is self._loaded and last.update(program, options):
            model = last
        else:
            model = _Model(program, options)
            if last is not None:
                self._hand_over(last, model)
        self._model, self._loaded = model, self.labels
        return model.solve_continuous(program, deadline)

    def _hand_over(self, last: HighsModel, model: HighsModel) -> None:
        status, basic = last.highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return
        old_rows, new_rows = self._loaded.rows[last.matrix.kept], self.labels.rows[model.matrix.kept]
        columns, rows = np.zeros(len(self._loaded.columns), np.intp), np.zeros(len(old_rows), np.intp)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = 1
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[shifted(columns, self._loaded.columns, self.labels.columns, 0)].tolist()
        basis.row_status = _STATUSES[shifted(rows, old_rows, new_rows, 1)].tolist()
        basis.alien = True  # HiGHS then mends its size and rank
        model.highs.setBasis(basis)


class _Model(HighsModel):
    def __init__(self, program: Program, options: Options) -> None:
        super().__init__(program, options)
        self._is_instant = len(self.matrix.entry_value) <= _INSTANT_ENTRIES
        self.highs.setOptionValue("presolve", "off")

    def run(self, program: Program, deadline: Deadline) -> bool:
        """An infeasible LP is routine here, and is not solved again from nothing."""
        status = self.attempt(deadline)
        if status == HighsModelStatus.kInfeasible:
            raise Infeasible
        return status == HighsModelStatus.kOptimal or super().run(program, deadline)
