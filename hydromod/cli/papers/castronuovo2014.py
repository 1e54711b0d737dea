from typing import Annotated

import typer

from hydromod.cli import options, study_options
from hydromod.cli.options import option
from hydromod.cli.papers import OwnPlant, show
from hydromod.errors import InputError


def castronuovo2014(
    plant: OwnPlant = None,
    days: Annotated[int | None, option("N", "Days of the synthetic season, up to 181. Absent: 28.")] = None,
    functions: Annotated[str, option("LETTERS", "Which of A, B and C to run.")] = "ABC",
    energy_margin_mwh: Annotated[
        float | None, option("MWH", "Function B's margin in the store. Absent: one hour of the day's largest.")
    ] = None,
    overrides: options.Overrides = None,
    daily_inflow_mwh: Annotated[
        float | None, option("MWH", "Function B's inflow. Absent: the store's own, or 603 in the paper's plant.")
    ] = None,
    central_interval: Annotated[
        bool,
        typer.Option("--central-interval", help="Function B's quantile 65 spans 65% of the errors, not 0.35 to 0.65."),
    ] = False,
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
    output.begin()
    found = reproduce(
        chosen,
        functions=functions,
        energy_margin_mwh=energy_margin_mwh,
        daily_inflow_mwh=daily_inflow_mwh,
        central_interval=central_interval,
        **vars(workers),
    )
    show(found, output)
    if found.details["interrupted"]:
        raise KeyboardInterrupt
