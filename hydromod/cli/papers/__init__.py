"""`hydromod reproduce PAPER`: one module for each paper."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from hydromod.cli.options import Output
from hydromod.cli.output import table, warning_lines

if TYPE_CHECKING:
    from hydromod.formulations.reproduction import Reproduction


def show(reproduction: "Reproduction", output: Output, more: Iterable[str] = ()) -> None:
    """Save and print a reproduction, as every paper's command does. `more` lines follow the figures."""
    output.save(reproduction)
    summary = reproduction.summary()
    rows = [(each.name, each.published, each.computed, each.unit, each.comparable) for each in reproduction.figures]
    lines = [reproduction.paper, "", *table(rows, ("Figure", "Published", "Computed", "Unit", "Comparable")), ""]
    lines += [*more, summary["answer"], *reproduction.notes, *warning_lines(reproduction.warnings)]
    output.show(reproduction, lines)
