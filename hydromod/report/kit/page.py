"""A report: the answer first, then sections of text, tables and charts."""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydromod.errors import InputError
from hydromod.report.kit.sections import KeyFigure, Section, Table
from hydromod.report.output.atomic import write_file
from hydromod.report.text import visible

_CARD_ROWS = 12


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

    def html(self, template: str = "page.html") -> str:
        """The whole page, with its script and style inside it. `card.html` is its text and tables, for a notebook."""
        from hydromod.report.kit.render import render

        return render(self, self.sections, template)

    def card(self) -> str:
        """The answer and the first table, for a notebook. The plots' library would add megabytes to it."""
        tables = [
            replace(part, title=part.title or section.title, max_rows=min(part.max_rows, _CARD_ROWS))
            for section in self.sections
            for part in section.parts
            if isinstance(part, Table)
        ]
        hint = "page() shows the whole report with its plots, and save(folder) writes it."
        return replace(self, sections=[Section("", *tables[:1], hint)]).html("card.html")

    def save(self, path: str | os.PathLike[str]) -> Path:
        if Path(path).exists() and Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path} is no web page, and would be replaced. Choose a name that ends in .html")
        return write_file(path, self.html())

    def __repr__(self) -> str:
        return visible(f"<Page {self.title!r}: {self.answer}>")

    def _repr_html_(self) -> str:
        # In a frame, the page's style and the notebook's leave each other alone.
        return f'<iframe srcdoc="{html.escape(self.html())}" style="width:100%;height:720px;border:0"></iframe>'
