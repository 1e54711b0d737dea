"""The audit of one part, and what it finds."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hydromod.core.part import Part
from hydromod.core.schedule_view import Columns, ScheduleView
from hydromod.data.values import is_in_use
from hydromod.solvers.gap import ROUNDING
from hydromod.spec import Array

if TYPE_CHECKING:
    from hydromod.core.case import Case

ABSOLUTE_TOLERANCE = 1e-5  # in MW, MWh or m³/s
RELATIVE_TOLERANCE = 1e-6


def tolerance(limit: Any, unit: float, origin: Any) -> Any:
    return ABSOLUTE_TOLERANCE * unit + RELATIVE_TOLERANCE * abs(limit - origin) + ROUNDING * abs(origin)


class Term(NamedTuple):
    """Money of one kind, by step. Costs are negative."""

    part: str
    name: str
    amounts: Array
    cash: bool


@dataclass
class Findings:
    """What the audit of one scenario found."""

    checks: int = 0
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)
    notes: dict[str, dict[str, Any]] = field(default_factory=dict)  # by kind, then by part


class Check(ScheduleView):
    """What a part's `audit` is given: the schedule, and the means to check it and count its money.

    Values are arrays by step, or numbers. `unit` widens the tolerance where the unit is small, as m³ is. The
    tolerance also grows with the limit's distance from `origin`: for a store, that is what it starts with.
    """

    def __init__(self, case: "Case", columns: Columns, part: Part, findings: Findings) -> None:
        super().__init__(case, columns, part)
        self.findings = findings

    def equal(self, what: str, values: Any, right: Any, unit: float = 1.0, origin: Any = 0.0) -> None:
        self._compare(what, abs(values - right), values, right, "should be", unit, origin)

    def at_most(self, what: str, values: Any, limit: Any, unit: float = 1.0, origin: Any = 0.0) -> None:
        self._compare(what, values - limit, values, limit, "should be at most", unit, origin)

    def at_least(self, what: str, values: Any, limit: Any, unit: float = 1.0, origin: Any = 0.0) -> None:
        self._compare(what, limit - values, values, limit, "should be at least", unit, origin)

    def within(self, what: str, values: Any, low: Any, high: Any, unit: float = 1.0, origin: Any = 0.0) -> None:
        """A limit of None is not checked."""
        if low is not None:
            self.at_least(what, values, low, unit, origin)
        if high is not None:
            self.at_most(what, values, high, unit, origin)

    def _compare(self, what: str, excess: Any, values: Any, limit: Any, verb: str, unit: float, origin: Any) -> None:
        self.findings.checks += 1
        by_step = type(excess) is np.ndarray
        if (excess[excess.argmax()] if by_step else excess) <= ABSOLUTE_TOLERANCE * unit:
            return
        excess, values, limit = np.broadcast_arrays(np.atleast_1d(excess), values, limit)
        wrong = ~(excess <= tolerance(limit, unit, origin))
        if wrong.any():
            step = int(wrong.argmax())
            when = f" at {self.when(wrong)}" if by_step else ""
            digits = 9 if excess[step] > 1e-7 * abs(limit[step]) else 15
            self.fail(f"{what} is {values[step]:.{digits}g}{when}, and {verb} {limit[step]:.{digits}g}")

    def when(self, chosen: Any) -> str:
        """The first of some steps, and how many more there are."""
        more = int(chosen.sum()) - 1
        return self.case.time.label(int(chosen.argmax())) + (
            f" (and in {more} more step{'s' * (more > 1)})" if more else ""
        )

    def earn(self, term: str, amounts: Any, cash: bool = True) -> None:
        """Count money by step. One number counts once, in the last step. Only `cash` is part of the profit."""
        if type(amounts) is not np.ndarray:
            amounts = np.concatenate((np.zeros(self.steps - 1), [amounts]))
        self.findings.terms.append(Term(self.part.name, term, amounts, cash))

    def pay(self, term: str, price: Array | float, amounts: Array) -> None:
        """The counterpart of `Site.pay`."""
        if is_in_use(price):
            self.earn(term, -price * amounts)

    def fail(self, message: str) -> None:
        self.findings.failures.append(f"{self.part.name}: {message}")

    def warn(self, message: str) -> None:
        self.findings.warnings.append(f"{self.part.name}: {message}")

    def note(self, kind: str, value: Any) -> None:
        """Record a fact for the result's summary, such as a size."""
        self.findings.notes.setdefault(kind, {})[self.part.name] = value
