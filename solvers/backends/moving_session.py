"""A HiGHS session for windows that move on in time, whose basis follows the steps rather than the positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.backends.highs import BASIC, NONBASIC, Basis, HighsModel, Session
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import ColumnGroup, Options, Program, RowGroup, Solution

STEP_BITS = 24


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


class MovingSession(Session):
    """Call `move_to` for each window, whatever its shape. A column or row starts as it ended in the same step before.

    The start changes only the time taken, and which of several equally good points is found.
    """

    def __init__(self, model_class: type[HighsModel] = HighsModel) -> None:
        super().__init__()
        self._model_class = model_class
        self._labels = Labels(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._numbers: dict[tuple[str, str], int] = {}  # by block, and variable or constraint

    def move_to(self, labels: Labels) -> None:
        basis = self._basis if self._model is None else self._model.basis()
        if basis is not None:
            sources = shifted(np.arange(len(basis.columns)), self._labels.columns, labels.columns, -1)
            columns, values = np.append(basis.columns, np.int8(NONBASIC)), np.append(basis.values, 0.0)
            basis = Basis(columns[sources], shifted(basis.rows, self._labels.rows, labels.rows, BASIC), values[sources])
        self._model, self._basis, self._labels = None, basis, labels

    def solve(self, program: Program, options: Options, deadline: Deadline) -> Solution:
        model, self._model = self._model, None  # an error must not leave a half-updated model behind
        if model is None or not model.update(program, options):
            model = self._model_class(program, options)
            if (start := self.recall(program)) is not None:
                model.start_from(start)
        self._model = model  # even an infeasible LP leaves a good basis for the next
        return model.solve_continuous(program, deadline)

    def labels_of(self, program: Program, first_step: int) -> Labels:
        columns = self._labelled(program.column_groups, len(program.gain))
        rows = self._labelled(program.row_groups, len(program.row_lower))
        return Labels(first_step + columns, first_step + rows)

    def _labelled(self, groups: Sequence[ColumnGroup | RowGroup], count: int) -> NDArray[np.int64]:
        labels = np.zeros(count, np.int64)
        for group in groups:
            number = self._numbers.setdefault((str(group.block), group.name), len(self._numbers) + 1)
            span = group.rows if isinstance(group, RowGroup) else group.columns
            labels[span] = (number << STEP_BITS) + steps_of(group)
        return labels


def steps_of(group: ColumnGroup | RowGroup) -> NDArray[np.int64] | int:
    """A user's own index counts by position."""
    if group.index is None:
        return 0
    if isinstance(group.index, np.ndarray):
        return group.index
    are_steps = all(isinstance(step, int) and 0 <= step < 1 << (STEP_BITS - 1) for step in group.index)
    return np.array(group.index, np.int64) if are_steps else np.arange(len(group.index))
