"""What a solve gives."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core import Case, Columns
from hydromod.core.document import case_document
from hydromod.migrations import MEANING, SAVED_FORMAT
from hydromod.model.audit import Audit
from hydromod.model.description import describe, plant_tables
from hydromod.model.explain.limits import Limit
from hydromod.model.head.true_physics import Replay, replay
from hydromod.model.storage import earned_at_spot
from hydromod.model.to_networkx import RESULT_KEYS, flow_graph
from hydromod.report import Page, save_study
from hydromod.report.output.manifest import PLANT_FILE
from hydromod.report.pages import Tables
from hydromod.report.text import FORESIGHT, visible
from hydromod.spec import Array

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import plotly.graph_objects as go


@dataclass(eq=False, repr=False)
class Result:
    """An audited schedule and its money. Over scenarios, `schedule`, `profit` and `terms` are weighted means."""

    case: Case
    scenario_columns: Sequence[Columns]
    audit: Audit
    """Its `passed` and `failures` say whether the schedule keeps every balance and limit."""
    status: str
    """`optimal` (proved, within the gap), `locally_optimal`, or `feasible` (stopped at a limit)."""
    objective: float
    """What was maximised: the profit, plus the value of what is left and any reward."""
    problem_class: str
    """LP, MILP, NLP or MINLP."""
    solver: str
    """The one that found the schedule."""
    route: str = ""
    """How the solver was called, such as `cyipopt`."""
    bound: float | None = None
    """No schedule is better than this. None where nothing is proved."""
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    """The solver's own warnings."""
    is_custom: bool = False
    """Whether the user changed the objective in Pyomo."""
    in_windows: bool = False
    """Whether it was solved as a rolling horizon."""
    long_plan: "pd.DataFrame | None" = None
    """The plan that gave the windows their end values, with its levels, water values and mean power."""
    find_limits: Callable[[], list[Limit]] = list
    decisions: Mapping[tuple[str, str], Array] = field(default_factory=dict)
    """The solver's own values of what all scenarios share, for `recourse.decided`."""
    duals: Mapping[str, float] = field(default_factory=dict)
    """For each Pyomo constraint of your own, by name: what one more on its right side adds to the objective."""

    @property
    def profit(self) -> float:
        """Cash alone: without the value of what is left, and without rewards."""
        return self.audit.profit

    @property
    def storage_earned(self) -> float | None:
        """What turbines and batteries give less what pumps and batteries take, at the spot price, before any cost.

        None unless the plant has such machines and one market.
        """
        return sum(self._earned_at_spot.values()) if self._earned_at_spot else None

    @cached_property
    def _earned_at_spot(self) -> dict[str, float]:
        return earned_at_spot(self.case, self.scenario_columns)

    @cached_property
    def _replay(self) -> Replay:
        return replay(self.case, self.scenario_columns)

    @property
    def audited_objective(self) -> float | None:
        """What the schedule is worth under the true physics. An approximate formulation's objective is only a claim."""
        return self._replay.objective if self.case.is_approximate else self.audit.objective

    @property
    def broken_limits(self) -> list[str]:
        """The true limits that the flows of an approximate formulation break."""
        return self._replay.broken_limits if self.case.is_approximate else []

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
        """From the audit, the solver and the reading of the data."""
        failed = [f"the audit failed: {failure}" for failure in self.audit.failures]
        approximate = self._replay.warnings(self.case, self.objective) if self.case.is_approximate else []
        return [*failed, *approximate, *self.notes, *self.audit.warnings, *self.case.reading_warnings]

    @cached_property
    def columns(self) -> Columns:
        """The schedule as numpy arrays."""
        first, *others = self.scenario_columns
        weighted = [pair for pair in zip(self.case.risk.weights, self.scenario_columns, strict=True) if pair[0]]
        none = np.zeros(self.case.time.steps)
        return (
            {name: sum((weight * each[name] for weight, each in weighted), none) for name in first} if others else first
        )

    def _frame(self, columns: Columns) -> "pd.DataFrame":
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

    @property
    def tables(self) -> Tables:
        """What `save` writes, by the names of their files."""
        scenarios = {"scenario_schedules": self.scenario_schedules} if len(self.scenario_columns) > 1 else {}
        plan = {} if self.long_plan is None else {"long_plan": self.long_plan}
        return {"schedule": self.schedule, **scenarios, **plan, **plant_tables(self.case, self.scenario_columns)}

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        case, audit = self.case, self.audit
        summary: dict[str, Any] = {"format": SAVED_FORMAT, "meaning": MEANING}
        summary |= {"name": case.name, "currency": case.currency, "status": self.status}
        summary |= {"objective": self.objective, "profit": self.profit, "problem_class": self.problem_class}
        summary |= {"formulation": case.formulation_name, "solver": self.solver, "route": self.route}
        summary |= {"is_approximate": case.is_approximate, "audited_objective": self.audited_objective}
        summary |= {"broken_limits": self.broken_limits, "bound": self.bound, "gap": self.gap, "gain": self.gain}
        summary |= {
            "in_windows": self.in_windows,
            "seconds": self.seconds,
            "terms": self.terms,
            "not_cash": self._not_cash(),
        }
        summary |= {"storage_earned": self.storage_earned, "storage_earned_by_machine": dict(self._earned_at_spot)}
        summary |= {**audit.notes, "noted": list(audit.notes), "sizes": self.sizes}
        summary["limits"] = [limit._asdict() for limit in self.limits]
        summary |= {"duals": dict(self.duals)} if self.duals else {}
        if len(audit.outcomes) > 1:
            cvar = None if case.risk.cvar_level is None else case.risk.cvar(audit.outcomes)
            scenarios = {"probabilities": list(case.risk.weights), "objectives": audit.outcomes, "cvar": cvar}
            summary["scenarios"] = scenarios | {"cvar_level": case.risk.cvar_level, "foresight": FORESIGHT}
        return summary | {"audit": audit.summary(), "warnings": self.warnings} | describe(case, self.scenario_columns)

    def _not_cash(self) -> dict[str, list[str]]:
        """The terms that count in the objective and not in the profit, by part."""
        cash = {(term.part, term.name) for findings in self.audit.scenarios for term in findings.terms if term.cash}
        others = {part: [term for term in terms if (part, term) not in cash] for part, terms in self.terms.items()}
        return {part: terms for part, terms in others.items() if terms}

    def to_networkx(self) -> "nx.DiGraph":
        """The plant's graph, in which each edge also has `flow_mw` and `total_mwh`, or `flow_m3s` and `total_m3`."""
        return flow_graph(self.case, self.columns, {key: getattr(self, key) for key in RESULT_KEYS})

    def page(self) -> Page:
        """The report."""
        from hydromod.report.pages.solve import solve_page

        return solve_page(self.summary(), self.tables)

    def save(self, folder: str | os.PathLike[str], table_format: str = "csv") -> Path:
        """Write the summary, the schedule (`csv`, `xlsx` or `parquet`), the report and the plant with its data."""
        from hydromod.data.files.document import dump_document

        true = self.case.original.case if self.case.original else self.case  # which opens without the formulation
        plant = {PLANT_FILE: dump_document(case_document(true), ".json")}
        return save_study(folder, self.summary(), self.page(), self.tables, table_format, plant, self.case.files_read)

    def plot(self) -> "go.Figure":
        """The schedule as a plotly figure."""
        from hydromod.report.pages.solve import solve_chart

        return solve_chart(self.summary(), self.tables).figure()

    def _repr_html_(self) -> str:
        from hydromod.report.pages.solve import solve_card

        return solve_card(self.summary(), self.tables)

    def __repr__(self) -> str:
        audit = "audit passed" if self.audit.passed else "AUDIT FAILED"
        objective = f"objective {self.objective:,.2f} {self.case.currency}"
        if len(self.scenario_columns) > 1:
            objective += f" over {len(self.scenario_columns):,} scenarios that each see their whole future"
        return visible(f"<Result: {self.status} {self.problem_class}, {objective}, {audit}>")
