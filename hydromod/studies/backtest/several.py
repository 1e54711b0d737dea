from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydromod.migrations import SAVED_FORMAT
from hydromod.report.pages import Tables
from hydromod.report.run import Reported
from hydromod.studies.backtest.result import Backtest, settled_objective

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


@dataclass(eq=False, repr=False)
class Backtests(Reported):
    """Several strategies on one history, in the order that they were asked for."""

    runs: Sequence[Backtest]
    failures: Sequence[str] = ()
    """Why each strategy that is not among the runs could not run one step."""

    def __iter__(self) -> Iterator[Backtest]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, number: int) -> Backtest:
        return self.runs[number]

    @property
    def labels(self) -> list[str]:
        """The runs' labels, numbered where two are alike."""
        counts = Counter(run.label for run in self.runs)
        return [run.label + f" ({number})" * (counts[run.label] > 1) for number, run in enumerate(self.runs, 1)]

    @property
    def best(self) -> Backtest | None:
        """The one with the highest objective among those that ran to the end and passed their audit."""
        sound = (run for run in self.runs if run.is_complete and run.audit.passed)
        return max(sound, key=lambda run: settled_objective(run.audit), default=None)

    @property
    def warnings(self) -> list[str]:
        common = [each for each in self.runs[0].warnings if all(each in run.warnings for run in self.runs)]
        labels_of: dict[str, list[str]] = {}
        for label, run in zip(self.labels, self.runs, strict=True):
            for warning in run.warnings:
                labels_of.setdefault(warning, []).append(label)
        own = [f"{', '.join(labels)}: {warning}" for warning, labels in labels_of.items() if warning not in common]
        return [*self.failures, *own, *common]

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row for each strategy."""
        import pandas as pd

        names = ("bid", "operate", "days", "profit", "share_of_gap", "imbalance_cost", "storage_cost", "is_complete")
        rows = [
            {name: getattr(run, name) for name in names}
            | {"audit_passed": run.audit.passed, "imbalance_mwh": run.imbalance_mwh, "paper": run.paper}
            for run in self.runs
        ]
        frame = pd.DataFrame(rows, pd.Index(self.labels, name="strategy"))
        return frame.astype({"share_of_gap": float, "storage_cost": float})

    @property
    def tables(self) -> Tables:
        """`strategies`, and `schedule_1`, `settlement_1` and so on in its order."""
        tables = {"strategies": self.table}
        for number, run in enumerate(self.runs, 1):
            tables |= {f"schedule_{number}": run.schedule, f"settlement_{number}": run.settlement}
        return tables

    def _files_read(self) -> frozenset[Path]:
        return self.runs[0].case.files_read

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. Each of `runs` is one backtest's own summary."""
        best, case = self.best, self.runs[0].case
        summary = {"format": SAVED_FORMAT, "study": "backtests", "name": case.name, "currency": case.currency}
        summary["best"] = None if best is None else self.labels[self.runs.index(best)]
        return summary | {"runs": [run.summary() for run in self.runs], "warnings": self.warnings}

    def plot(self) -> "go.Figure":
        """Each strategy's profit so far, as a plotly figure."""
        from hydromod.report.pages.backtest import backtests_chart

        return backtests_chart(self.summary(), self.tables).figure()

    def __repr__(self) -> str:
        return f"<Backtests: {', '.join(self.labels)}>"
