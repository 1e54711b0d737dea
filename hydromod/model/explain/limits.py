"""Which limits cost most: what the objective gains as the rows of each field are eased."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from hydromod.components.machine import Machine
from hydromod.core import Columns, Part
from hydromod.core.site import LimitRows
from hydromod.model.assemble import Assembly
from hydromod.rules import OutputBand
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.sensitivity import NOISE, Sensitivity
from hydromod.solvers.program import Program, RowGroup, Solution
from hydromod.spec import Array

_DATA = ("available_mw", "demand_mw", "open")  # which nobody can ease
_COUNTERS = ("starts", "stops")  # continuous, and decided by the units that are on


class Limit(NamedTuple):
    """A limit that binds. Both gains are rates, which hold for a small change."""

    part: str
    field: str
    steps: int  # in how many it binds
    gain_per_unit: float  # from easing the field by one of its units in every step
    gain_per_percent: float  # from easing it by 1% of its value


class _Rows(NamedTuple):
    group: RowGroup
    per_unit: Array  # how far each row's side moves with the field
    values: Array  # the field's


@dataclass
class LimitPricing:
    """Prices the limits when it is first called, since that takes an LP for each one that binds."""

    assembly: Assembly
    program: Program
    solution: Solution
    schedules: Sequence[Columns]
    time_limit_s: float | None = None  # for the search over idle switches

    def __call__(self) -> list[Limit]:
        if self.solution.duals is None:
            return []
        limits = (self._priced(*key, rows) for key, rows in self._rows_by_field().items())
        costly = [limit for limit in limits if limit.gain_per_unit > 0]
        return sorted(costly, key=lambda limit: (-limit.gain_per_percent, -limit.gain_per_unit))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (list, self())  # a model cannot be pickled

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        switches, owners = self.program.integer.copy(), self.assembly.owners()
        for group in self.program.column_groups:
            if group.name in _COUNTERS and isinstance(owners.get(id(group.block), (None,))[0], Machine):
                switches[group.columns] = True
        return Sensitivity(self.program, self.solution, switches, Deadline(self.time_limit_s))

    def _rows_by_field(self) -> dict[tuple[str, str], list[_Rows]]:
        found: dict[tuple[str, str], list[_Rows]] = {}
        owners = self.assembly.owners()
        for group in (group for group in self.program.row_groups if id(group.block) in owners):
            owner, scenario = owners[id(group.block)]
            named = [LimitRows(owner, group.name)] if group.name in vars(owner) else []
            priced_as = self.assembly.builders[scenario].limits.get((owner.name, group.name), [])
            for part, field, per_unit in named + priced_as:
                value = vars(part)[field]
                if isinstance(value, int | float | np.ndarray) and not isinstance(value, bool) and field not in _DATA:
                    per_unit = _per_unit(part, field, self.schedules[scenario]) if per_unit is None else per_unit
                    rows = _Rows(group, _by_row(per_unit, group), abs(_by_row(value, group)))
                    found.setdefault((part.name, field), []).append(rows)
        return found

    def _priced(self, part: str, field: str, groups: list[_Rows]) -> Limit:
        by_unit, values = np.zeros((2, len(self.program.row_lower)))
        for group, per_unit, its_values in groups:
            by_unit[group.rows], values[group.rows] = per_unit, its_values
        gain, binds = self._sensitivity.rate(by_unit)
        if gain <= 10 * NOISE * by_unit.max(initial=0):
            return Limit(part, field, 0, 0.0, 0.0)
        used = values[by_unit > 0]
        per_share = gain * used[0] if np.ptp(used) == 0 else self._sensitivity.rate(by_unit * values).gain
        steps = max(int(binds[rows.group.rows].sum()) for rows in groups)
        return Limit(part, field, max(steps, 1), float(gain), float(per_share) / 100)


def _per_unit(part: Part, field: str, columns: Columns) -> Array | float:
    if isinstance(part, Machine):  # its fields are for one unit
        return cast(Array, columns[f"{part.name}.units_on"] if part.is_committed else part.most_units)
    if isinstance(part, OutputBand) and field == "min_mw":
        return columns.get(f"{part.name}.alpha", 1.0)
    return 1 / part.row_scale(field)


def _by_row(by_step: Array | float, group: RowGroup) -> Array:
    """A user's constraint may have any index. Unless that is the steps, a series counts by its mean."""
    index = np.asarray([0.5] if group.index is None else group.index)
    if np.ndim(by_step) and index.ndim == 1 and index.dtype.kind == "i" and index.max() < np.size(by_step):
        return np.asarray(by_step)[index]
    return np.full(len(index), np.mean(by_step))
