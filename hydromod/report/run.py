"""Every run ends as a summary and tables. Its page and its folder are made from those alone."""

import os
from abc import ABC, abstractmethod
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hydromod.report.kit.page import Page
from hydromod.report.output.folder import save_study
from hydromod.report.pages import Tables


class Reported(ABC):
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""

    @property
    @abstractmethod
    def tables(self) -> Tables:
        """By the names of their files."""

    def page(self) -> Page:
        """The report."""
        from hydromod.report.pages.by_kind import page_of

        return page_of(self.summary(), self.tables)

    def save(self, folder: str | os.PathLike[str], table_format: str = "csv") -> Path:
        """Write summary.json, report.html and the tables, as `csv`, `xlsx` or `parquet`."""
        return save_study(folder, self.summary(), self.page(), self.tables, table_format, read=self._files_read())

    def _files_read(self) -> Collection[Path]:
        """What the run was made from, and so may not be saved over."""
        return ()

    def _repr_html_(self) -> str:
        return self.page().card()
