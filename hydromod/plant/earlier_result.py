"""A result of an earlier release, whose plant now means something else. It keeps the figures that were saved."""

from dataclasses import dataclass, field
from typing import Any

from hydromod.model.audit import Audit
from hydromod.model.result import Result

AS_SAVED = "an earlier release solved this, and its figures are as they were saved. Solve it again to rely on them"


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
class EarlierResult(Result):
    """One that today's audit would count otherwise."""

    saved: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, saved: dict[str, Any], difference: str) -> "EarlierResult":
        today = result.audit
        audit = _SavedAudit(today.case, today.scenarios, saved["audit"]["failures"], today.baseline, saved=saved)
        notes = [note for note in saved["warnings"] if not note.startswith(AS_SAVED)]
        fields: dict[str, Any] = {name: getattr(result, name) for name in Result.__dataclass_fields__}
        fields.update(audit=audit, notes=[f"{AS_SAVED}. Today, {difference}", *notes])
        return cls(**fields, saved=saved)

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
