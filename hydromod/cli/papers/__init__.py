"""`hydromod reproduce PAPER`: one module for each paper."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from hydromod.cli.options import Output, option
from hydromod.cli.output import table, warning_lines

if TYPE_CHECKING:
    from hydromod.formulations.reproduction import Reproduction

# The options with which a reproduction reads a user's own plant or table.
OwnPlant = Annotated[str | None, option("FILE", "Your own plant: farms, one store with its machines, and a market.")]
Zone = Annotated[str, option("ZONE", "The time zone of stamps that have no offset.")]
Fill = Annotated[str | None, option("previous|linear|NUMBER", "What a gap gets. Absent: a gap is an error.")]

_BAR_WIDTH = 30


def show(reproduction: "Reproduction", output: Output, more: Iterable[str] = ()) -> None:
    """Save and print a reproduction, as every paper's command does. `more` lines follow the headline."""
    output.save(reproduction)
    lines = [reproduction.paper, "", reproduction.summary()["answer"], "", *_headline(reproduction), *more]
    lines += [*warning_lines(reproduction.warnings), *reproduction.notes, ""]
    lines.append(f"All {len(reproduction.figures)} figures are in --json, and in the report that --out writes.")
    output.show(reproduction, lines)


def _headline(reproduction: "Reproduction") -> list[str]:
    """Its figures, each with a bar for the computed value."""
    from hydromod.report.text import labelled

    if not reproduction.headline:
        return []
    figures = reproduction.leading
    longest = max(abs(figure.computed or 0) for figure in figures.values()) or 1
    header = [labelled(reproduction.headline.title, next(iter(figures.values())).unit), "Published", "Computed", ""]
    rows = []
    for label, figure in figures.items():
        value = figure.computed or 0
        bar = ("-" if value < 0 else "#") * round(_BAR_WIDTH * abs(value) / longest)
        rows.append([label, figure.published, figure.computed and round(value, 6), bar])
    if all(figure.published is None for figure in figures.values()):
        del header[1]
        rows = [[label, computed, bar] for label, _, computed, bar in rows]
    return [*table(rows, header, digits=3), ""]
