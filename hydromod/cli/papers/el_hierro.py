from pathlib import Path
from typing import Annotated

from hydromod.cli import options
from hydromod.cli.options import option
from hydromod.cli.papers import Fill, OwnPlant, Zone, show


def el_hierro(
    data: Annotated[Path | None, option("FILE", "Your own stamped table of wind_mw, plan_mw and price.")] = None,
    measured: Annotated[
        Path | None, option("FILE", "A record of demand, wind, diesel and net hydro, to compare the diesel.")
    ] = None,
    diesel_floor_mw: Annotated[
        float, option("MW", "The diesel that one replay of the record always keeps running.")
    ] = 1.0,
    plant: OwnPlant = None,
    overrides: options.Overrides = None,
    zone: Zone = "UTC",
    fill: Fill = None,
    *,
    output: options.Output,
) -> None:
    """El Hierro's rule-based management, beside the optimum. The shipped series are synthetic.

    \b
    Example:
      hydromod reproduce el_hierro --set pumps.efficiency=0.75 --out out
    """
    from hydromod.formulations.el_hierro import reproduce
    from hydromod.report.progress import progress

    station = options.open_plant(plant or "el_hierro", overrides)
    output.begin()
    with progress("Solving"):
        found = reproduce(data, plant=station, measured=measured, diesel_floor_mw=diesel_floor_mw, zone=zone, fill=fill)
    show(found, output)
