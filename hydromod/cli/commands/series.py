from typing import Annotated

import typer
from typer.models import OptionInfo

from hydromod.cli import options
from hydromod.cli.output import answer
from hydromod.errors import InputError


def _option(name: str, metavar: str, meaning: str) -> OptionInfo:
    return typer.Option(f"--{name}", metavar=metavar, help=meaning)


def series(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Data files, or a pattern such as 'days/*'.")],
    column: Annotated[str | None, _option("column", "HEADER", "A header, or a part that only one has.")] = None,
    zone: Annotated[str | None, _option("zone", "ZONE", "The stamps' zone. Default: the file's own, else UTC.")] = None,
    sheet: Annotated[str | None, _option("sheet", "NAME", "A workbook's sheet, or a JSON file's list.")] = None,
    where: Annotated[list[str] | None, _option("where", "HEADER=TEXT", "Keep these rows. May be repeated.")] = None,
    unit: Annotated[str | None, _option("unit", "UNIT", "The values' unit, such as kW.")] = None,
    date_order: Annotated[str | None, _option("date-order", "dmy|mdy|ymd", "For dates such as 03/04/2025.")] = None,
    decimal: Annotated[str | None, _option("decimal", ".|,", "The decimal mark, for numbers such as 1,234.")] = None,
    time_column: Annotated[
        list[str] | None, _option("time-column", "HEADER", "Where the time is. May be repeated; '' for nowhere.")
    ] = None,
    stamped_at: Annotated[
        str | None, _option("stamped-at", "start|middle|end", "What a stamp marks of its step.")
    ] = None,
    step: Annotated[str | None, _option("step", "DURATION", "How long each row holds, such as 30min.")] = None,
    gap_marks: Annotated[list[str] | None, _option("gap-marks", "TEXT", "Means no value. May be repeated.")] = None,
    real_values: Annotated[
        list[float] | None, _option("real-values", "NUMBER", "Is a value, and marks no gap. May be repeated.")
    ] = None,
    encoding: Annotated[str | None, _option("encoding", "NAME", "The text encoding, such as cp1250.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show how a data file is read: its columns, span, step and gaps.

    Each option is also a key of a series in an instance, with _ for -.

    \b
    Example:
      hydromod series Elspotprices.csv --column SpotPriceEUR --where PriceArea=DK1
    """
    from hydromod.data.reading import read_series

    pairs = [text.partition("=") for text in where or []]
    if not all(equals for _, equals, _ in pairs):
        raise InputError("--where takes HEADER=TEXT, such as PriceArea=DK1")
    reading = read_series(
        files,
        column,
        zone=zone,
        sheet=sheet,
        where={header: text for header, _, text in pairs},
        unit=unit,
        date_order=date_order,
        decimal=decimal,
        time_column=[header for header in time_column if header] if time_column else None,
        stamped_at=stamped_at,
        step=step,
        gap_marks=gap_marks or (),
        real_values=real_values or (),
        encoding=encoding,
    )
    answer(reading.summary(), repr(reading), as_json)
