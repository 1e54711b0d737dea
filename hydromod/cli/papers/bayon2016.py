from pathlib import Path
from typing import Annotated

from hydromod.cli import options
from hydromod.cli.options import option
from hydromod.cli.papers import Fill, OwnPlant, Zone, show


def bayon2016(
    data: Annotated[Path | None, option("FILE", "Your own stamped table of wind_mw and price, in whole days.")] = None,
    plant: OwnPlant = None,
    overrides: options.Overrides = None,
    pump_factor: Annotated[
        list[float] | None, option("FACTOR", "The MWh pumped for each that the water holds, from 1. May be repeated.")
    ] = None,
    surplus_factor: Annotated[
        float | None, option("FACTOR", "What a surplus earns, by the price. Absent: the market's, or 0.6.")
    ] = None,
    deficit_factor: Annotated[
        float | None, option("FACTOR", "What a deficit costs, by the price. Absent: the market's, or 1.15.")
    ] = None,
    zone: Zone = "UTC",
    fill: Fill = None,
    *,
    output: options.Output,
) -> None:
    """Bayón 2016: sell the wind and pay for forecast errors, or pump with it for tomorrow.

    \b
    Example:
      hydromod reproduce bayon2016 --out out
    """
    from hydromod.formulations.bayon2016 import reproduce
    from hydromod.report.progress import progress

    hydro = options.open_plant(plant or "bayon2016", overrides) if plant or overrides else None
    output.begin()
    with progress("Solving") as bar:
        found = reproduce(
            data,
            plant=hydro,
            pump_factors=pump_factor,
            surplus_factor=surplus_factor,
            deficit_factor=deficit_factor,
            zone=zone,
            fill=fill,
            progress=bar.show,
        )
    show(found, output)
