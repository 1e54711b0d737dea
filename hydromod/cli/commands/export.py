import warnings
from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import options, own_code
from hydromod.cli.destinations import named_file
from hydromod.cli.options import option
from hydromod.cli.output import answer, warning_lines
from hydromod.errors import InputError


def export(
    instance: options.PlantFile,
    target: Annotated[Path | None, typer.Argument(metavar="MODEL", help="A .lp, .mps or .nl file to write.")] = None,
    out: Annotated[Path | None, option("MODEL", "The same as MODEL.")] = None,
    formulation: options.Formulation = "exact",
    as_json: options.AsJson = False,
    minimise: Annotated[
        bool | None, typer.Option(help="Write the negated objective. By default, only an MPS file has that.")
    ] = None,
) -> None:
    """Write the model for another solver, as LP, MPS or NL.

    \b
    Example:
      hydromod export wind_and_store model.lp
      hydromod export wind_and_store model.mps
    """
    from hydromod.model.export import SenseWarning, minimises

    if (path := target or out) is None or (target and out):
        raise InputError("name one file to write, such as model.lp, model.mps or model.nl")
    with named_file(path, "export", instance.file) as destination, warnings.catch_warnings(record=True) as caught:
        plant = instance.open()
        destination.begin()
        warnings.simplefilter("always", SenseWarning)
        plant.export(path, own_code.formulation(formulation), minimise=minimise)
    said = [str(warning.message) for warning in caught]
    lines, sense = [f"Wrote {path}"], "minimise" if minimises(path, minimise) else "maximise"
    if sense == "minimise":
        lines.append("It minimises the negated objective, so change the sign of the solver's optimum.")
    answer({"file": path, "sense": sense, "warnings": said}, [*lines, *warning_lines(said)], as_json)
