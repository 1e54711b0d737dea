"""A study's folder, opened again."""

from pathlib import Path
from typing import Any

import pandas as pd

from hydromod.errors import InputError
from hydromod.model.audit import ACTUAL
from hydromod.report.output.folder import opened
from hydromod.report.run import Reported
from hydromod.studies.appraisal.result import Appraisal
from hydromod.studies.montecarlo.study import MonteCarlo
from hydromod.studies.runs.store import FILE_NAME
from hydromod.studies.study import Folder, Study
from hydromod.studies.sweep import Sweep
from hydromod.studies.two_stage.study import TwoStage


class SavedStudy(Reported):
    """What a backtest, a comparison, a scoring of forecasters or a reproduction left."""

    def __init__(self, summary: dict[str, Any], tables: dict[str, pd.DataFrame], folder: Path) -> None:
        self._summary, self._tables, self.folder = summary, tables, folder
        if summary.get("study") in ("backtest", "backtests"):
            for name in (name for name in tables if name.startswith("schedule")):
                tables[name].attrs[ACTUAL] = True

    def summary(self) -> dict[str, Any]:
        return self._summary

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._tables

    def __repr__(self) -> str:
        return f"<SavedStudy in {self.folder}: {', '.join(self._tables)}>"


def load_study(folder: Folder) -> Study | SavedStudy:
    """Open any study or backtest that `save` or `--out` wrote. Each has its `summary()`, `tables` and `page()`.

    An appraisal, a Monte Carlo study, a sweep and a two-stage study come back as the objects that were saved.
    """
    folder = Path(folder)
    if (folder / FILE_NAME).exists() and not (folder / "summary.json").exists():
        raise InputError(f"the study in {folder} is not finished. Run it again with this folder, and it resumes")
    classes: tuple[type[Study], ...] = (Appraisal, MonteCarlo, Sweep, TwoStage)
    with opened(folder, "study") as (facts, tables):
        for cls in classes:
            if cls.kind == facts.get("study"):
                study = cls(facts, tables)
                study.page()  # whatever is missing shows now, not later
                return study
        return SavedStudy(facts, tables, folder)
