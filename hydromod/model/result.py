"""What a solve gives."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydromod.core import Case, Columns
from hydromod.files import SAVED_FORMAT
from hydromod.model.audit import Audit
from hydromod.model.explain.limits import Limit
from hydromod.model.head.true_physics import Replay, replay

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False)
class Result:
    """An audited schedule and its money. Over scenarios, `schedule`, `profit` and `terms` are weighted means."""

    case: Case
    scenario_columns: Sequence[Columns]
    audit: Audit
    status: str
    """`optimal` (proved, within the gap), `locally_optimal`, or `feasible` (stopped at a limit)."""
    objective: float
    problem_class: str
    solver: str
    route: str = ""
    """How the solver was called, such as `cyipopt`."""
    bound: float | None = None
    """No schedule is better than this. None where nothing is proved."""
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    """The solver's own warnings."""
    is_custom: bool = False
    """Whether the user changed the objective in Pyomo."""
    find_limits: Callable[[], list[Limit]] = list
    decisions: Any = None  # the solver's own values of what all scenarios share, for `recourse.decided`

    @property
    def profit(self) -> float:
        """Cash alone: without the value of what is left, and without rewards."""
        return self.audit.profit

    @cached_property
    def _replay(self) -> Replay:
        return replay(self.case, self.scenario_columns)

    @property
    def audited_objective(self) -> float | None:
        """What the schedule is worth under the true physics. An approximate formulation's objective is only a claim."""
        return self._replay.objective if self.case.approximations else self.audit.objective

    @property
    def broken_limits(self) -> list[str]:
        """The true limits that the flows of an approximate formulation break."""
        return self._replay.broken_limits if self.case.approximations else []

    @property
    def gap(self) -> float | None:
        """How far the bound lies beyond the objective, as a share of what the schedule can change."""
        return None if self.bound is None else abs(self.bound - self.objective) / max(abs(self.gain), 1.0)

    @property
    def gain(self) -> float:
        """The objective less the final value of the stores' initial content, and less any constant of the user's."""
        return self.objective - self.audit.baseline

    @property
    def terms(self) -> dict[str, dict[str, float]]:
        """The money by part and term. It adds up to the objective."""
        terms, rest = self.audit.terms, {}
        if self.case.risk.cvar_weight:
            rest["risk"] = self.audit.objective - sum(sum(each.values()) for each in terms.values())
        if self.is_custom:
            rest["custom"] = self.objective - self.audit.objective
        return terms | {"objective": terms.get("objective", {}) | rest} if rest else terms

    @property
    def sizes(self) -> dict[str, float]:
        """The chosen sizes, such as `{"upper.max_mwh": 18.0}`."""
        sizes = self.audit.notes.get("sizes", {})
        return {f"{part}.{name}": size for part, fields in sizes.items() for name, size in fields.items()}

    @cached_property
    def limits(self) -> list[Limit]:
        """The limits that bind, the costliest first."""
        return self.find_limits()

    @property
    def warnings(self) -> list[str]:
        failed = [f"the audit failed: {failure}" for failure in self.audit.failures]
        approximate = self._replay.warnings(self.case, self.objective) if self.case.approximations else []
        return [*failed, *approximate, *self.notes, *self.audit.warnings, *self.case.reading_warnings]

    @cached_property
    def columns(self) -> Columns:
        """The schedule as numpy arrays."""
        first, *others = self.scenario_columns
        weighted = [pair for pair in zip(self.case.risk.weights, self.scenario_columns, strict=True) if pair[0]]
        return {name: sum(weight * each[name] for weight, each in weighted) for name in first} if others else first  # type: ignore[misc]

    def _frame(self, columns: Columns) -> "pd.DataFrame":
        import numpy as np
        import pandas as pd

        values = np.array(list(columns.values())).reshape(-1, self.case.time.steps) + 0.0  # which makes −0 plain 0
        return pd.DataFrame(values.T, self.case.time.index, list(columns), copy=False)

    @cached_property
    def schedule(self) -> "pd.DataFrame":
        """One row for each step, and columns such as `upper.energy_mwh`."""
        return self._frame(self.columns)

    @cached_property
    def scenario_schedules(self) -> "pd.DataFrame":
        """Each scenario's own schedule: `result.scenario_schedules.loc[0]` is the first."""
        import pandas as pd

        return pd.concat(dict(enumerate(map(self._frame, self.scenario_columns))), names=["scenario"])

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        case = self.case
        summary = {"format": SAVED_FORMAT, "name": case.name, "currency": case.currency, "status": self.status}
        summary |= {"objective": self.objective, "profit": self.profit, "problem_class": self.problem_class}
        summary |= {"formulation": case.formulation, "solver": self.solver, "route": self.route}
        summary |= {"audited_objective": self.audited_objective, "broken_limits": self.broken_limits}
        summary |= {
            "bound": self.bound,
            "gap": self.gap,
            "gain": self.gain,
            "seconds": self.seconds,
            "terms": self.terms,
        }
        summary |= {**self.audit.notes, "sizes": self.sizes, "limits": [limit._asdict() for limit in self.limits]}
        if len(outcomes := self.audit.outcomes) > 1:
            cvar = None if case.risk.cvar_level is None else case.risk.cvar(outcomes)
            summary["scenarios"] = {"probabilities": list(case.risk.weights), "objectives": outcomes, "cvar": cvar}
        return summary | {"audit": self.audit.summary(), "warnings": self.warnings}

    # A result shows and saves itself through the report, which is the one import against the usual direction.

    def save(self, folder: str | os.PathLike[str], table_format: str = "csv") -> Path:
        """Write the summary, the schedule (`csv`, `xlsx` or `parquet`), the report and the plant with its data."""
        from hydromod.plant.saved_result import save_result

        return save_result(self, folder, table_format)

    def plot(self) -> Any:
        """The schedule as a plotly figure."""
        from hydromod.report.pages.solve import result_figure

        return result_figure(self)

    def _repr_html_(self) -> str:
        from hydromod.report.pages.solve import result_html

        return result_html(self)

    def __repr__(self) -> str:
        audit = "audit passed" if self.audit.passed else "AUDIT FAILED"
        objective = f"objective {self.objective:,.2f} {self.case.currency}"
        return f"<Result: {self.status} {self.problem_class}, {objective}, {audit}>"
