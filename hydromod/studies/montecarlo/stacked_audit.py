"""Many samples' schedules read and audited in one pass, by the parts' own `schedule` and `audit`.

This pass only tells sound samples from doubtful ones. A doubtful one is solved and audited in the ordinary way.
"""

from typing import Any, NamedTuple

import numpy as np

from hydromod import components, rules
from hydromod.components.water.edge import WaterEdge
from hydromod.core import Case, Check, Part, Solved
from hydromod.core.check import ABSOLUTE_TOLERANCE, tolerance
from hydromod.core.edges import PowerEdge
from hydromod.core.kinds import is_shipped, shipped_base
from hydromod.model.assemble import Assembly
from hydromod.model.audit import audit_future
from hydromod.solvers.backends.warm_start import Optima
from hydromod.solvers.gap import ROUNDING
from hydromod.solvers.program import Program
from hydromod.spec import Array, Spec

# The types whose methods are known to work on a stack. Tests hold each of them to the ordinary route.
STACKABLE = {
    *(components.Bus, components.EnergyReservoir, components.Load, components.Market, components.Pump),
    *(components.Reservoir, components.River, components.Solar, components.Thermal, components.Turbine),
    *(components.Wind, rules.Chance, rules.OutputBand, rules.Ramp, rules.Reserve, rules.StoredWaterOnly),
    *(PowerEdge, WaterEdge),
}


def is_stackable(part: Part) -> bool:
    """Sizes, curves, delays and optimised bids are not."""
    has_own_rules = any(isinstance(value, Spec) and field != "premium" for field, value in part)
    has_own_rules |= bool(part.common_columns())
    return (
        is_shipped(type(part))
        and shipped_base(type(part)) in STACKABLE
        and not has_own_rules
        and not (getattr(part, "delay", 0) or getattr(part, "overflow", 0))
    )


class Stack(np.ndarray[Any, Any]):
    """Values by sample and step, which code for one schedule can read: an index means steps, and series broadcast."""

    def __getitem__(self, steps: Any) -> Any:
        if isinstance(steps, int | np.integer):
            steps = [steps]
        return super().__getitem__(steps if isinstance(steps, tuple) else (..., steps))

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.concatenate:
            pieces = [np.asarray(piece) for piece in args[0]]
            pieces = [piece[0] if piece.ndim == 3 else piece for piece in pieces]  # a list of one step
            return np.hstack([np.broadcast_to(piece, (len(self), piece.shape[-1])) for piece in pieces]).view(Stack)
        return super().__array_function__(function, types, args, kwargs)


class Stacked(NamedTuple):
    columns: list[str]
    values: Array  # by column, step and sample; the last column is the cash
    doubtful: Any  # by sample


class _Solved(Solved):
    def __init__(self, assembly: Assembly, part: Part, point: Stack, duals: dict[tuple[int, str], Any]) -> None:
        super().__init__(assembly.builders[0], part, duals, 1.0)
        self._assembly, self._point = assembly, point

    def __getitem__(self, name: str) -> Array:
        values = getattr(self._block, name).at(self._point)
        return np.broadcast_to(values, (len(self._point), self.case.time.steps)).view(Stack)

    def of(self, part: Part) -> Solved:
        return _Solved(self._assembly, part, self._point, self._duals)  # type: ignore[arg-type]

    def dual(self, constraint: str) -> Array:
        return self._duals[id(self._block), constraint].view(Stack)


def audit_stack(case: Case, columns: dict[str, Array], samples: int) -> tuple[Any, Array, Array]:
    """By sample: whether anything fails or is warned of, the objective, and the cash in each step."""
    doubtful, objectives, profits = np.zeros(samples, bool), np.zeros(samples), np.zeros((samples, case.time.steps))

    class Flagging(Check):
        chosen: Any = True  # the samples that the next message is about

        def _compare(
            self, what: str, excess: Any, values: Any, limit: Any, verb: str, unit: float, origin: Any
        ) -> None:
            if not (excess := np.asarray(excess)).max() <= ABSOLUTE_TOLERANCE * unit:
                self.when(~(excess <= tolerance(limit, unit, origin)))
                self.fail(what)

        def when(self, chosen: Any) -> str:
            self.chosen = np.atleast_2d(np.asarray(chosen)).any(axis=1)
            return ""

        def fail(self, message: str) -> None:
            doubtful[:] |= self.chosen
            self.chosen = True

        warn = fail

        def earn(self, term: str, amounts: Any, cash: bool = True) -> None:
            amounts = np.atleast_2d(np.asarray(amounts))
            objectives[:] += amounts.sum(axis=1)
            if cash:
                profits[:, -amounts.shape[1] :] += amounts

    audit_future(case, columns, Flagging)
    return doubtful, objectives, profits


def read_stack(assembly: Assembly, program: Program, optima: Optima, order: list[Part]) -> Stacked:
    """`assembly` has the samples' availability in its case, and `order` is that of the parts' columns."""
    samples, case = len(optima.objectives), assembly.builders[0].case
    point = np.hstack([optima.values, np.zeros((samples, 1))]).view(Stack)  # what an absent variable reads
    duals = {(id(group.block), group.name): optima.duals[:, group.rows] for group in program.row_groups}
    columns = {
        f"{part.name}.{column}": values
        for part in order
        for column, values in part.schedule(_Solved(assembly, part, point, duals)).items()
    }
    doubtful, objectives, cash = audit_stack(case, columns, samples)
    allowed = 1e-7 * abs(optima.objectives - assembly.baseline) + 1e-9 + ROUNDING * abs(assembly.baseline)
    doubtful |= ~(abs(objectives - optima.objectives) <= allowed)
    values = np.empty((len(columns) + 1, case.time.steps, samples))
    for place, column in enumerate((*columns.values(), cash)):
        values[place].T[:] = column
    return Stacked(list(columns), values, doubtful | np.isnan(values).any(axis=(0, 1)))
