from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import options
from hydromod.cli.destinations import named_file
from hydromod.cli.output import answer, table, warning_lines


def cuts(
    instance: options.PlantFile,
    target: Annotated[Path, typer.Argument(metavar="NEW_FILE", help="The YAML or JSON file of cuts to write.")],
    after: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The short plan's length, if both plans begin together.")
    ] = None,
    step: Annotated[str | None, typer.Option(metavar="DURATION", help="Average the long plan to this step.")] = None,
    points: Annotated[int, typer.Option(metavar="N", help="How many starting contents to solve it from.")] = 25,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Give up then.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Solve a long plan from several starting contents, and write the cuts for end_value in a short one.

    \b
    Example:
      hydromod cuts waterways cuts.yaml --after 12h
    """
    from hydromod.core.state import UNITS
    from hydromod.studies.cuts import end_value_cuts, require_cut_file

    require_cut_file(target)
    with named_file(target, "cuts", instance.file) as destination:
        plant = instance.open()
        destination.begin()
        found = end_value_cuts(plant, after, step, points, time_limit)
        found.save(target)
    units = {name: UNITS.get(state.unit, "") for name, state in plant.case().states.items()}
    rows = [(name, content, units[name], found.water_values[name]) for name, content in found.expected.items()]
    lines = table(rows, ("Store", "Expected", "Unit", f"{found.currency} for one more"))
    answer(
        {"file": target, **found.summary()},
        [f"Wrote {target}. Cuts: {len(found.cuts):,}", *lines, *warning_lines(found.warnings)],
        as_json,
    )
