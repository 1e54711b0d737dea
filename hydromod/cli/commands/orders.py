from typing import Annotated

import typer

from hydromod.cli import options, own_code
from hydromod.cli.live_options import Live
from hydromod.cli.output import table, warning_lines

DAY = "The day of delivery, such as 2025-03-04 or tomorrow. Default: the plant's last."
MARKET = "An auction or a reserve market. Default: the day-ahead bid."
NORD_POOL = "Also write a grid to paste into Nord Pool's sheet, where a purchase is positive."


def orders(
    instance: options.PlantFile,
    live: Live,
    day: Annotated[str | None, typer.Option(metavar="DATE", help=DAY)] = None,
    market: Annotated[str | None, typer.Option(metavar="NAME", help=MARKET)] = None,
    bid: Annotated[str | None, typer.Option(metavar="STRATEGY", help="As in backtest. Default: stochastic.")] = None,
    nord_pool: Annotated[bool, typer.Option("--nord-pool", help=NORD_POOL)] = False,
    solver: options.Solver = None,
    gap: options.Gap = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the whole job. Default: 300.")
    ] = None,
    *,
    output: options.Output,
) -> None:
    """Make tomorrow's orders from today's state and position. --out writes them as orders.csv, and any curves.csv.

    The plant's actual series may end today, and its forecasts must cover the day.

    \b
    Example:
      hydromod orders trading --day 2025-03-07 --level upper=20 --level battery=4 --position 10 --out out
    """
    from hydromod.report.pages.orders import by_clock, outcome_sentence
    from hydromod.studies.orders.study import orders as make_orders

    made = make_orders(
        instance.file,
        **live.arguments(),
        day=day,
        market=market,
        bid=own_code.instance(bid, "Bidder"),
        changes=instance.changes,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        nord_pool=nord_pool,
        out=output.out,
        table_format=output.table_format,
    )
    summary, name = made.summary(), "orders" if made.curves is None else "curves"
    rows = table(by_clock(summary).to_numpy().tolist(), ["start", *made.table.columns])
    saved = [f"The orders are in {output.out / f'{name}.{output.table_format}'}"] if output.out else []
    output.show(made, [made.answer(), outcome_sentence(summary), *rows, *warning_lines(made.warnings), *saved])
    if not summary.get("audit", {"passed": True})["passed"]:
        raise typer.Exit(1)
