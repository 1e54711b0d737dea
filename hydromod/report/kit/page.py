"""A report: the answer first, then sections of text, tables and charts."""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hydromod.files.atomic import write_file
from hydromod.report.kit.plots import Chart

if TYPE_CHECKING:
    import pandas as pd


class KeyFigure(NamedTuple):
    label: str
    value: float | str | None
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Table:
    """A DataFrame, with units in its headers. Its index is shown unless it only counts the rows."""

    frame: "pd.DataFrame"
    title: str = ""
    note: str = ""
    digits: int = 4
    max_rows: int = 200
    decimals: int | None = None
    """In place of `digits`, for columns whose points should line up, such as money."""


@dataclass(frozen=True)
class Drawing:
    """SVG that goes into the page as it is, so whoever makes it escapes the names in it."""

    svg: str
    note: str = ""


class Section:
    """A heading and what stands under it. Text is a paragraph, and never markup."""

    def __init__(self, title: str, *parts: str | Table | Chart | Drawing) -> None:
        self.title, self.parts = title, parts


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    """What came out, in a plain sentence or two."""
    figures: Sequence[KeyFigure] = ()
    sections: Sequence[Section] = ()
    kind: str = ""
    """What was done, shown above the title: "Backtest"."""
    status: str = ""
    """How far the answer is proved, as a sentence."""
    audit: str = ""
    """What was checked, and how that went, as a sentence."""
    failed: bool = False
    """Whether the audit failed, so that the figures cannot be trusted."""
    warnings: Sequence[str] = ()

    def html(self) -> str:
        """The whole page, with its script and style inside it."""
        from hydromod.report.kit.render import render

        return render(self)

    def save(self, path: str | os.PathLike[str]) -> Path:
        return write_file(path, self.html())

    def _repr_html_(self) -> str:
        # In a frame, the page's style and the notebook's leave each other alone.
        return f'<iframe srcdoc="{html.escape(self.html())}" style="width:100%;height:720px;border:0"></iframe>'
