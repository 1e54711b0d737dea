from typing import Annotated

import typer

from hydromod.cli import options
from hydromod.cli.live_options import Live
from hydromod.cli.output import table, warning_lines

SHOWN_STEPS = 24


def replan(
    instance: options.PlantFile,
    live: Live,
    solver: options.Solver = None,
    gap: options.Gap = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the whole job. Default: 300.")
    ] = None,
    *,
    output: options.Output,
) -> None:
    """Find the best schedule from now, given what is sold, after an outage or a new forecast.

    \b
    Example:
      hydromod replan trading --at "2025-03-06 08:00" --level upper=20 --level battery=4 --position 10 \\
          --set battery.initial_cycles=0 --set turbine.available=0 --out out
    """
    from hydromod.studies.orders.replan import replan as make_plan

    made = make_plan(
        instance.file,
        **live.arguments(),
        changes=instance.changes,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        out=output.out,
        table_format=output.table_format,
    )
    columns = [name for name in made.schedule if str(name).endswith((".power_mw", ".deficit_mw"))]
    shown = made.schedule[columns].head(SHOWN_STEPS).round(3)
    rows = [[f"{step:%d %H:%M}" if hasattr(step, "hour") else str(step), *mw] for step, *mw in shown.itertuples()]
    more = [f"The first {SHOWN_STEPS} steps are shown. --out writes all"] if len(made.schedule) > SHOWN_STEPS else []
    output.show(made, [made.page().answer, *table(rows, ["from", *columns]), *more, *warning_lines(made.warnings)])
    if not made.audit.passed:
        raise typer.Exit(1)
