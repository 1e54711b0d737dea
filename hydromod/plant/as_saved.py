"""A result that keeps the figures that it was saved with, because they cannot be worked out again.

Either an earlier release solved it and its plant now means something else, or a user's formulation did.
"""

from dataclasses import dataclass, field
from typing import Any

from hydromod.model.audit import Audit
from hydromod.model.result import Result
from hydromod.report.pages import Tables

AS_SAVED = "an earlier release solved this, and its figures are as they were saved. Solve it again to rely on them"
EDITED = "its schedule or its plant was changed after it was saved"


@dataclass
class _SavedAudit(Audit):
    """The verdict and the money of the audit that was saved."""

    saved: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def outcomes(self) -> list[float]:
        return (
            self.saved["scenarios"]["objectives"] if "scenarios" in self.saved else [self.saved["audit"]["objective"]]
        )

    @property
    def profit(self) -> float:
        return self.saved["profit"]

    @property
    def terms(self) -> dict[str, dict[str, float]]:
        return {part: dict(terms) for part, terms in self.saved["terms"].items() if part != "objective"}

    @property
    def warnings(self) -> list[str]:
        return []

    def summary(self) -> dict[str, Any]:
        return dict(self.saved["audit"])


@dataclass(eq=False, repr=False)
class ResultAsSaved(Result):
    saved: dict[str, Any] = field(default_factory=dict)
    saved_tables: Tables = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, saved: dict[str, Any], notes: list[str]) -> "ResultAsSaved":
        today = result.audit
        audit = _SavedAudit(today.case, today.scenarios, saved["audit"]["failures"], today.baseline, saved=saved)
        fields: dict[str, Any] = {name: getattr(result, name) for name in Result.__dataclass_fields__}
        fields.update(audit=audit, notes=notes)
        return cls(**fields, saved=saved)

    @classmethod
    def of_earlier_release(cls, result: Result, saved: dict[str, Any], difference: str) -> "ResultAsSaved":
        notes = [note for note in saved["warnings"] if not note.startswith(AS_SAVED)]
        return cls.of(result, saved, [f"{AS_SAVED}. Today, {difference}", *notes])

    @classmethod
    def of_own_formulation(
        cls, result: Result, saved: dict[str, Any], tables: Tables, is_edited: bool
    ) -> "ResultAsSaved":
        """The formulation's code is not saved, so only a change to the files can be seen."""
        if is_edited:
            saved = saved | {"audit": saved["audit"] | {"passed": False, "failures": [EDITED]}}
            saved["warnings"] = [f"the audit failed: {EDITED}", *saved["warnings"]]
        opened = cls.of(result, saved, saved["warnings"])
        opened.saved_tables = tables
        return opened

    @property
    def tables(self) -> Tables:
        return self.saved_tables or super().tables

    @property
    def audited_objective(self) -> float | None:
        return self.saved["audited_objective"]

    @property
    def broken_limits(self) -> list[str]:
        return self.saved["broken_limits"]

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    def summary(self) -> dict[str, Any]:
        today = super().summary()
        return today | self.saved | {"warnings": self.warnings}
