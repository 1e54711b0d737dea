"""What the studies under uncertainty have in common: a summary and tables, from which all else is made."""

import os
from abc import abstractmethod
from collections.abc import Iterable
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from hydromod.core import Case
from hydromod.migrations import SAVED_FORMAT
from hydromod.model.description import describe_time
from hydromod.report import plain
from hydromod.report.output.destination import Destination
from hydromod.report.run import Reported
from hydromod.report.text import visible

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]


class Study(Reported):
    """A finished study. One that `load_study` opens is the same as the one that was saved."""

    kind: ClassVar[str]

    def __init__(self, facts: dict[str, Any], tables: dict[str, "pd.DataFrame"], read: Iterable[Path] = ()) -> None:
        self._read = frozenset(read)
        self._facts, self._tables = plain({"format": SAVED_FORMAT, "study": self.kind, **facts}), tables

    def summary(self) -> dict[str, Any]:
        return deepcopy(self._facts)

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        return dict(self._tables)

    @property
    def warnings(self) -> list[str]:
        return list(self._facts["warnings"])

    @property
    def audit_passed(self) -> bool:
        """Whether every schedule passed its audit."""
        return self._facts["audit"]["passed"]

    def _files_read(self) -> frozenset[Path]:
        return self._read

    def __repr__(self) -> str:
        return visible(f"<{type(self).__name__}: {self.answer()}>")

    @abstractmethod
    def answer(self) -> str:
        """What came out, in a sentence or two."""


def plant_facts(case: Case) -> dict[str, Any]:
    return {"name": case.name, "currency": case.currency, "time": describe_time(case), "parts": list(case.parts)}


def plant_inputs(case: Case) -> dict[str, object]:
    """What results depend on, by the names that a refusal to resume gives."""
    return {"time": case.time, "scenarios": case.risk, **{f"'{name}'": part for name, part in case.parts.items()}}


def save_to(destination: Destination, study: Study, table_format: str) -> None:
    """A study that failed is saved too, but the earlier run is then kept."""
    if destination.path:
        study.save(destination.path, table_format)
        if not (study.audit_passed and study.summary()["solved"]):
            destination.fail()
