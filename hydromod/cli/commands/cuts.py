from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import options
from hydromod.cli.destinations import named_file
from hydromod.cli.options import option
from hydromod.cli.output import answer, table, warning_lines


def cuts(
    instance: options.PlantFile,
    target: Annotated[Path, typer.Argument(metavar="NEW_FILE", help="The YAML or JSON file of cuts to write.")],
    after: Annotated[str | None, option("DURATION", "The short plan's length, if both plans begin together.")] = None,
    step: Annotated[str | None, option("DURATION", "Average the long plan to this step.")] = None,
    points: Annotated[int, option("N", "How many starting contents to solve it from.")] = 25,
    time_limit: Annotated[float | None, option("SECONDS", "Give up then.")] = None,
    *,
    output: options.Output,
) -> None:
    """Solve a long plan from several starting contents, and write the cuts for end_value in a short one.

    --out also gives a table and a chart of its water values by date and level.

    \b
    Example:
      hydromod cuts waterways cuts.yaml --after 12h --out out
    """
    from hydromod.core.state import UNITS
    from hydromod.studies.cuts import end_value_cuts, require_cut_file

    require_cut_file(target)
    plant = instance.open()
    output.begin()
    with named_file(target, "cuts", instance.file, *map(str, plant.case().files_read)) as destination:
        destination.begin()
        found = end_value_cuts(plant, after, step, points, time_limit)
        found.save(target)
    if output.out:
        found.save_report(output.out, output.table_format)
    units = {name: UNITS.get(state.unit, "") for name, state in plant.case().states.items()}
    rows = [(name, content, units[name], found.water_values[name]) for name, content in found.expected.items()]
    lines = table(rows, ("Store", "Expected", "Unit", f"{found.currency} for one more"))
    saved = [f"The report is {output.out / 'report.html'}"] if output.out else []
    lines = [f"Wrote {target}. Cuts: {len(found.cuts):,}", *lines, *warning_lines(found.warnings), *saved]
    answer({"file": target, **found.summary()}, lines, output.as_json)
