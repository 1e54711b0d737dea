"""The arguments and options that several commands share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Protocol

import typer
from typer.models import OptionInfo

from hydromod.cli import own_code
from hydromod.cli.output import answer
from hydromod.errors import InputError, suggest

if TYPE_CHECKING:
    from hydromod.plant import Plant


def option(metavar: str, text: str) -> OptionInfo:
    """One that takes a value, and is named after its parameter."""
    return typer.Option(metavar=metavar, help=text)


def _is_a_folder(path: Path | None) -> Path | None:
    """Checked before the work begins, so that none of it is lost."""
    for each in () if path is None else (path, *path.parents):
        if each.is_file():
            raise InputError(f"--out should be a folder, and {each} is a file")
    return path


def _is_a_table_format(name: str) -> str:
    formats = ("csv", "xlsx", "parquet")
    if (word := name.lower().lstrip(".").replace("excel", "xlsx")) not in formats:
        raise InputError(f"unknown table format '{name}'. {suggest(name, formats)}")
    return word


File = Annotated[str, typer.Argument(metavar="FILE", help="An instance file, or the name of a shipped one.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", callback=_is_a_folder, help="Write the summary, tables and report here.")
]
TableFormat = Annotated[
    str,
    typer.Option("--format", metavar="csv|xlsx|parquet", callback=_is_a_table_format, help="How --out writes tables."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PART.FIELD=VALUE", help="Override a field, in YAML. May be repeated."),
]
Solver = Annotated[str | None, option("NAME", "highs, ipopt, highs+ipopt, scip, or any that Pyomo knows.")]
Gap = Annotated[float, option("FRACTION", "How far from the proved bound a schedule may be.")]
TimeLimit = Annotated[float | None, option("SECONDS", "Stop then, with the best schedule found.")]
Formulation = Annotated[str, option("NAME", "exact, piecewise, fixed, or a function of an imported file.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show the solver's log, on standard error.")]


def parse_override(text: str) -> tuple[str, object]:
    from hydromod.data.files.document import parse_value

    path, equals, value = text.rpartition("=") if "{" not in text else text.partition("=")
    if not equals or not value.strip():
        raise InputError(f"--set takes PART.FIELD=VALUE, such as upper.max_mwh=40, not '{text}'")
    return path.strip(), parse_value(value, f"--set {path}")


def open_plant(file: str, overrides: list[str] | None = None) -> "Plant":
    from hydromod.plant import load

    return load(file, dict(map(parse_override, overrides or [])))


@dataclass
class PlantFile:
    file: File
    overrides: Overrides = None

    @property
    def changes(self) -> dict[str, object]:
        return dict(map(parse_override, self.overrides or []))

    def open(self) -> "Plant":
        return open_plant(self.file, self.overrides)


@dataclass
class Solving:
    """Named as the functions that solve name them."""

    solver: Solver = None
    gap: Gap = 1e-4
    time_limit: TimeLimit = None
    formulation: Formulation = "exact"

    def __post_init__(self) -> None:
        self.formulation = own_code.formulation(self.formulation)


class Run(Protocol):
    """A result, a study or a reproduction."""

    def summary(self) -> Mapping[str, object]: ...
    def save(self, folder: Path, table_format: str, /) -> Path: ...


@dataclass
class Output:
    out: Out = None
    table_format: TableFormat = "csv"
    as_json: AsJson = False

    def begin(self) -> None:
        """Between reading and solving: refuse a folder in which a file would be lost, or set its last run aside."""
        from hydromod.report.output.destination import current_destination

        if destination := current_destination():
            destination.begin(self.table_format)

    def save(self, run: Run) -> None:
        if self.out:
            run.save(self.out, self.table_format)

    def show(self, run: Run, lines: Iterable[str]) -> None:
        """Print the run's summary as JSON, or else the lines and where its report is."""
        saved = [f"The report is {self.out / 'report.html'}"] if self.out else []
        answer(run.summary(), [*lines, *saved], self.as_json)
