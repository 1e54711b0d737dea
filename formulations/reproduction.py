"""A paper's published figures beside those computed here."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec

from hydromod.data.files.reads import recording_reads
from hydromod.report import KeyFigure, Page, Section, Table, number, plain, save_study
from hydromod.report.kit import charts
from hydromod.report.text import labelled, visible

if TYPE_CHECKING:
    import pandas as pd

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Figure:
    """One number from the paper, and ours. Either is None where it does not exist."""

    name: str
    published: float | None
    computed: float | None
    comparable: bool
    """Whether both come from the same inputs, so that they should agree."""
    unit: str = ""
    note: str = ""

    @property
    def difference_percent(self) -> float | None:
        if not self.comparable or not self.published or self.computed is None:
            return None
        return 100 * (self.computed - self.published) / abs(self.published)


def unpublished(figures: Sequence[Figure]) -> list[Figure]:
    """For another plant than the paper's, beside which its numbers would mislead."""
    return [replace(figure, published=None) for figure in figures]


class Headline(NamedTuple):
    """The few figures, all in one unit, that a report opens with."""

    title: str
    figures: Mapping[str, str]
    """The name of each, by its short label."""


@dataclass(frozen=True)
class Reproduction:
    paper: str
    """Authors and year."""
    figures: Sequence[Figure]
    notes: Sequence[str] = ()
    """Where the inputs came from, how the paper was read, and why figures differ."""
    sections: Sequence[Section] = ()
    """Further text, tables and charts for the page."""
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    """Further tables to save, by the name of their file."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further keys for the summary."""
    answer: str = ""
    """What was found, in a sentence or two."""
    warnings: Sequence[str] = ()
    headline: Headline | None = None
    _read: frozenset[Path] = field(default=frozenset(), repr=False, compare=False)

    @property
    def leading(self) -> dict[str, Figure]:
        """The headline's figures, by label."""
        by_name = {figure.name: figure for figure in self.figures}
        return {label: by_name[name] for label, name in self.headline.figures.items()} if self.headline else {}

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        columns = ["name", "unit", "published", "computed", "comparable", "difference_percent", "note"]
        rows = [[getattr(figure, column) for column in columns] for figure in self.figures]
        numbers = dict.fromkeys(["published", "computed", "difference_percent"], float)
        return pd.DataFrame(rows, columns=columns).astype(numbers)

    def summary(self) -> dict[str, Any]:
        figures = [asdict(figure) for figure in self.figures]
        texts = {"answer": self._answer(), "notes": self.notes, "warnings": self.warnings}
        return plain({"paper": self.paper, "figures": figures, **texts, **self.details})

    def page(self) -> Page:
        sections = [*self._opening(), *self.sections]
        sections += [Section("Notes", *self.notes)] if self.notes else []
        tiles = [
            KeyFigure(figure.name, figure.computed, figure.unit, f"published: {number(figure.published)}")
            for figure in self.figures
            if figure.comparable
        ]
        sections.append(Section("All figures", self._all_figures()))
        return Page(self.paper, self._answer(), tiles[:4], sections, kind="Reproduction", warnings=self.warnings)

    def _opening(self) -> list[Section]:
        if not self.headline:
            return []
        figures = list(self.leading.values())
        bars: Any = [it.computed for it in figures]
        if any(it.published is not None for it in figures):
            name = "published" if all(it.comparable for it in figures) else "published, on other data"
            bars = {"computed": bars, name: [it.published for it in figures]}
        chart = charts.bars("", list(self.leading), bars, labelled(self.headline.title, figures[0].unit))
        return [Section(self.headline.title, chart)]

    def _all_figures(self) -> Table:
        table = self.table.rename(columns={"name": "Figure", "difference_percent": "Difference (%)"})
        table["Difference (%)"] = table["Difference (%)"].round(2)
        optional = ("unit", "published", "note", "Difference (%)")
        unused = [name for name in optional if table[name].replace("", None).isna().all()]
        if not table["comparable"].any():
            unused.append("comparable")
        table["computed"] = table["computed"].round(9)
        return Table(table.drop(columns=unused).rename(columns=str.capitalize))

    def save(self, folder: str | os.PathLike[str], table_format: str = "csv") -> Path:
        """Write summary.json, report.html, the figures and the other tables."""
        tables = {"figures": self.table, **self.tables}
        return save_study(folder, self.summary(), self.page(), tables, table_format, read=self._read)

    def _answer(self) -> str:
        comparable = sum(figure.comparable for figure in self.figures)
        differences = [(abs(gap), it.name) for it in self.figures if (gap := it.difference_percent) is not None]
        if all(figure.published is None for figure in self.figures):
            verdict = "The inputs are not the paper's, so its figures are left out."
        elif not comparable:
            verdict = "No figure is comparable with the paper's, because the inputs differ."
        else:
            verdict = f"Comparable with the paper's: {comparable} of {len(self.figures)} figures."
        if differences:
            percent, name = max(differences)
            verdict += f" The largest difference among them is {number(percent, 2)}%, in {name}."
        return f"{self.answer} {verdict}".strip()

    def __repr__(self) -> str:
        return visible(f"<Reproduction of {self.paper}: {self._answer()}>")

    def _repr_html_(self) -> str:
        return self.page().card()


def keeps_its_inputs(reproduce: Callable[Arguments, Reproduction]) -> Callable[Arguments, Reproduction]:
    """Its result knows the files that were read for it, and so refuses to be saved over them."""

    @wraps(reproduce)
    def called(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Reproduction:
        with recording_reads() as files:
            return replace(reproduce(*args, **kwargs), _read=frozenset(files))

    return called
