"""A table of what happened: a backtest's schedule, or the export of a control system."""

import os
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.data.align import Aligner
from hydromod.data.time import MAX_STEPS
from hydromod.data.values import unit_of
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, brief
from hydromod.studies.orders.tables import columns_of, key_of

GAUGE = "level_m"


class Past:
    """Its columns go by a schedule's names. It may begin at any time, and have any step."""

    def __init__(self, table: Any, case: Case) -> None:
        self._case, self._aligner = case.realised().scenario(0), Aligner(case.time.window(0, 1))
        self._level_columns = [state.key for state in self._case.states.values()]
        self._level_columns += [f"{state.part}.{GAUGE}" for state in self._case.states.values() if state.unit == "m3"]
        if not (isinstance(table, str | os.PathLike) or hasattr(table, "columns")):
            raise InputError([Fault(("past",), f"should be a file or a DataFrame, not {brief(table)}")])
        try:
            self._sources = self._named(columns_of(table, case.time, self._aligner))
            whole = case.time.window(0, MAX_STEPS)
            self.steps = max(self._aligner.steps_so_far(it, whole) for it in self._sources.values())
        except InputError as error:
            raise InputError(fault.under("past") for fault in error.faults) from None
        if not self.steps:
            raise InputError([Fault(("past",), f"has no row after the plant's start, {case.time.label(0)}")])

    def _named(self, columns: dict[str, Any]) -> dict[str, Any]:
        """A header may be spelt otherwise, and have another unit: `Turbine power (kW)`."""
        case = self._case
        wanted = [*self._level_columns, *(it.column for part in case.parts.values() for it in part.memories(case))]
        wanted += [f"{name}.power_mw" for name, part in case.components.items() if part.has_power]
        found = {header: it for header, it in columns.items() if header.rpartition(".")[0] in case.parts}
        for name in (name for name in wanted if name and name not in found):
            stem = key_of(name).rpartition(" ")[0] if unit_of(name) else key_of(name)
            alike = [it for it in columns.keys() - found if stem in (key_of(it), key_of(it).rpartition(" ")[0])]
            if len(alike) > 1:
                raise InputError(f"has the columns {brief(sorted(alike))}, which could each be {name}. Keep one")
            if alike:
                found[name] = columns[alike[0]]
        if not found:
            raise InputError(
                f"has the columns {brief(list(columns))}, and none of a schedule's, such as {brief(wanted)}"
            )
        return found

    def until(self, stop: int) -> dict[str, Array]:
        """By step from the plant's first, with NaN where it has no value. A level is that at each step's end."""
        time, columns = self._case.time.window(0, max(stop, self.steps)), {}
        try:
            for name, source in self._sources.items():
                read = self._aligner.align(source, time, unit_of(name), "partial")
                columns[name] = (read.at_ends() if name in self._level_columns else read.values)[:stop]
        except InputError as error:
            raise InputError(fault.under("past") for fault in error.faults) from None
        return columns

    def last_whole_step(self, latest: int) -> int:
        """The last moment up to which it has rows, and each of its levels."""
        stop = min(self.steps, latest)
        levels = [values for name, values in self.until(stop).items() if name in self._level_columns]
        is_whole = ~np.isnan(levels).any(axis=0) if levels else np.ones(stop, bool)
        return int(np.flatnonzero(is_whole)[-1]) + 1 if is_whole.any() else stop
