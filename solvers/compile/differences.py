"""A nonlinear term and its slopes by finite differences, for programs too short-lived to repay CasADi's set-up."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydromod.solvers.program import Floats, NonlinearRows

_STEP = 1e-6


class NotElementwise(Exception):
    """A term picks among its own rows, or adds columns up, so its rows cannot be varied side by side."""


class Differences:
    """Row `i` of the term depends on `x[columns[:, i]]`. Each row of `columns` is one of its arguments."""

    def __init__(self, term: NonlinearRows) -> None:
        self.rows, self._evaluate = term.rows, term.evaluate
        recorder = _Recorder(len(term.rows))
        with np.errstate(all="ignore"):
            term.evaluate(recorder)
        self._position = {key: position for position, key in enumerate(recorder.columns)}
        self.columns = np.array(list(recorder.columns.values()))
        self._nudges = _STEP * np.eye(len(self.columns), 1 + len(self.columns), 1)[:, :, None]

    def position_of(self, columns: Any) -> int | None:
        """Which argument these columns are."""
        return self._position.get(_key(columns))

    def values(self, x: Floats) -> Floats:
        return self._of(x[self.columns])

    def tangents(self, x: Floats) -> tuple[Floats, Floats]:
        """The values, and the slopes by argument."""
        values = self._of(x[self.columns][:, None] + self._nudges)
        return values[0], (values[1:] - values[0]) / _STEP

    def sampled(self, x: Floats, samples: Mapping[int, Floats]) -> Floats:
        """The values by sample and row, where the arguments at some positions take each sample in turn."""
        return self._of([samples.get(position, argument) for position, argument in enumerate(x[self.columns])])

    def _of(self, arguments: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(_Arguments(self._position, arguments)))


def _key(columns: Any) -> bytes:
    return np.asarray(columns, np.intp).tobytes()


class _Arguments:
    """Stands for x."""

    def __init__(self, position: Mapping[bytes, int], arguments: Any) -> None:
        self._position, self._arguments = position, arguments

    def __getitem__(self, columns: Any) -> Any:
        return self._arguments[self._position[_key(columns)]]


class _Recorder:
    """Stands for x, and notes the columns that are read."""

    def __init__(self, rows: int) -> None:
        self._ones = np.ones(rows).view(_Whole)
        self.columns: dict[bytes, Any] = {}

    def __getitem__(self, columns: Any) -> Any:
        if np.shape(columns) != self._ones.shape:
            raise NotElementwise
        self.columns[_key(columns)] = columns
        return self._ones


class _Whole(np.ndarray):
    def __getitem__(self, _: Any) -> Any:
        raise NotElementwise
