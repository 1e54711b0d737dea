from typing import Annotated

import typer

from hydromod.cli import options
from hydromod.cli.output import table, warning_lines
from hydromod.data.files import PLAIN_NUMBER
from hydromod.errors import InputError

LEVEL = "What a store holds now, in MWh or m³. Once for each store."
POSITION = (
    "What is sold already: earlier orders, a file of the net position, or a number of MW that holds until the day of "
    "delivery. May be repeated."
)
DAY = "The day of delivery, such as 2025-03-04 or tomorrow. Default: the plant's last."
AT = "The local time of the levels, such as now, 09:00 or 2025-03-03 09:00. Default: the gate."
MARKET = "An auction or a reserve market. Default: the day-ahead bid."


def orders(
    instance: options.PlantFile,
    levels: Annotated[list[str] | None, typer.Option("--level", metavar="STORE=AMOUNT", help=LEVEL)] = None,
    position: Annotated[list[str] | None, typer.Option(metavar="FILE|MW", help=POSITION)] = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help=DAY)] = None,
    market: Annotated[str | None, typer.Option(metavar="NAME", help=MARKET)] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help=AT)] = None,
    bid: Annotated[str | None, typer.Option(metavar="STRATEGY", help="As in backtest. Default: stochastic.")] = None,
    solver: options.Solver = None,
    gap: options.Gap = 1e-4,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="The limit for each solve.")] = None,
    *,
    output: options.Output,
) -> None:
    """Make tomorrow's orders from today's position and store levels. --out writes them as orders.csv.

    The plant's actual series may end today, and its forecasts must cover the day.

    \b
    Example:
      hydromod orders trading --day 2025-03-07 --level upper=20 --level battery=4 --position 10 --out out
    """
    from hydromod.report.pages.orders import by_clock
    from hydromod.studies.orders.study import orders as make_orders

    sold = [float(each) if PLAIN_NUMBER.fullmatch(each) else each for each in position or []]
    if sum(isinstance(each, float) for each in sold) > 1:  # which Python's list would read as a series
        raise InputError("--position has several numbers. Give one, or a file")
    made = make_orders(
        instance.file,
        _levels(levels or []),
        sold or None,
        day=day,
        market=market,
        at=at,
        bid=bid,
        changes=dict(map(options.parse_override, instance.overrides or [])),
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        out=output.out,
        table_format=output.table_format,
    )
    rows = by_clock(made.summary()).to_numpy().tolist()
    saved = [f"The orders are in {output.out / f'orders.{output.table_format}'}"] if output.out else []
    output.show(
        made, [made.answer(), *table(rows, ["start", *made.table.columns]), *warning_lines(made.warnings), *saved]
    )


def _levels(texts: list[str]) -> dict[str, float]:
    levels: dict[str, float] = {}
    for text in texts:
        store, _, amount = (each.strip() for each in text.rpartition("="))
        if not (store and PLAIN_NUMBER.fullmatch(amount)) or store in levels:
            raise InputError(f"--level takes STORE=AMOUNT once for each store, such as upper=120.5, not '{text}'")
        levels[store] = float(amount)
    return levels
