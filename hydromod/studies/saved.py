"""A study's folder, opened again."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydromod.errors import InputError
from hydromod.report.folder import opened
from hydromod.studies.montecarlo.study import MonteCarlo
from hydromod.studies.runs.store import FILE_NAME
from hydromod.studies.study import Folder, Study
from hydromod.studies.sweep import Sweep
from hydromod.studies.two_stage.study import TwoStage

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Record:
    """What a backtest, a comparison, a scoring of forecasters or a reproduction left."""

    _summary: dict[str, Any] = field(repr=False)
    tables: dict[str, "pd.DataFrame"] = field(repr=False)
    folder: Path

    def summary(self) -> dict[str, Any]:
        return self._summary


def load_study(folder: Folder) -> Study | Record:
    """Open any study or backtest that `save` or `--out` wrote. Each has its `summary()` and its `tables`.

    A Monte Carlo study, a sweep and a two-stage study come back as the objects that were saved.
    """
    folder = Path(folder)
    if (folder / FILE_NAME).exists() and not (folder / "summary.json").exists():
        raise InputError(f"the study in {folder} is not finished. Run it again with this folder, and it resumes")
    classes: tuple[type[Study], ...] = (MonteCarlo, Sweep, TwoStage)
    with opened(folder, "study") as (facts, tables):
        for cls in classes:
            if cls.kind == facts.get("study"):
                study = cls(facts, tables)
                study.page()  # whatever is missing shows now, not later
                return study
        return Record(facts, tables, folder)
