from typing import Annotated

import typer

from hydromod.cli import options, study_options
from hydromod.cli.papers import show
from hydromod.errors import InputError


def castronuovo2014(
    plant: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your own instance: farms with forecasts, a store and a market.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="Days of the synthetic season, up to 181. Absent: 28.")
    ] = None,
    functions: Annotated[str, typer.Option(metavar="LETTERS", help="Which of A, B and C to run.")] = "ABC",
    energy_margin_mwh: Annotated[
        float | None,
        typer.Option(metavar="MWH", help="Function B's margin in the store. Absent: one hour of the day's largest."),
    ] = None,
    overrides: options.Overrides = None,
    daily_inflow_mwh: Annotated[
        float | None,
        typer.Option(metavar="MWH", help="Function B's inflow. Absent: the store's own, or 603 in the paper's plant."),
    ] = None,
    *,
    workers: study_options.Workers,
    output: options.Output,
) -> None:
    """Three ways for wind farms to work with a pumped store. The shipped series are synthetic.

    \b
    Example:
      hydromod reproduce castronuovo2014 --days 181 --jobs 2 --out out
    """
    from hydromod.formulations.castronuovo2014 import reproduce, synthetic_plant

    if plant is not None and days is not None:
        raise InputError("--days is for the synthetic season. For your own plant, use --set time.steps=N")
    if days is None:
        chosen = options.open_plant(plant or "castronuovo2014", overrides)
    else:
        chosen = synthetic_plant(days).replace(dict(map(options.parse_override, overrides or [])))
    found = reproduce(
        chosen,
        functions=functions,
        energy_margin_mwh=energy_margin_mwh,
        daily_inflow_mwh=daily_inflow_mwh,
        **vars(workers),
    )
    show(found, output)
    if found.details["interrupted"]:
        raise KeyboardInterrupt
