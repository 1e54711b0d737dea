from typing import Annotated

import typer

from hydromod.cli import options
from hydromod.cli.options import option
from hydromod.cli.output import answer
from hydromod.errors import InputError


def series(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Data files, or a pattern such as 'days/*'.")],
    column: Annotated[str | None, option("HEADER", "A header, or a part that only one has.")] = None,
    zone: Annotated[str | None, option("ZONE", "The stamps' zone. Default: the file's own, else UTC.")] = None,
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet, or a JSON file's list.")] = None,
    where: Annotated[list[str] | None, option("HEADER=TEXT", "Keep these rows. May be repeated.")] = None,
    unit: Annotated[str | None, option("UNIT", "The values' unit, such as kW.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy|ymd", "For dates such as 03/04/2025.")] = None,
    decimal: Annotated[str | None, option(".|,", "The decimal mark, for numbers such as 1,234.")] = None,
    time_column: Annotated[
        list[str] | None, option("HEADER", "Where the time is. May be repeated; '' for nowhere.")
    ] = None,
    stamped_at: Annotated[str | None, option("start|middle|end", "What a stamp marks of its step.")] = None,
    step: Annotated[str | None, option("DURATION", "How long each row holds, such as 30min.")] = None,
    gap_marks: Annotated[list[str] | None, option("TEXT", "Means no value. May be repeated.")] = None,
    real_values: Annotated[
        list[float] | None, option("NUMBER", "Is a value, and marks no gap. May be repeated.")
    ] = None,
    encoding: Annotated[str | None, option("NAME", "The text encoding, such as cp1250.")] = None,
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
