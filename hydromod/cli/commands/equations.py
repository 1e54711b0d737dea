from pathlib import Path
from typing import Annotated

from hydromod.cli import options, own_code
from hydromod.cli.destinations import named_file
from hydromod.cli.options import option
from hydromod.cli.output import answer


def equations(
    instance: options.PlantFile,
    formulation: options.Formulation = "exact",
    out: Annotated[Path | None, option("FILE", "Write them here, and not to the screen.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print a plant's equations, the values of their symbols and the model's size, as Markdown with LaTeX.

    \b
    Example:
      hydromod equations wind_and_store --out equations.md
    """
    from hydromod.report.output.seal import write_sealed

    if out is None:
        text = instance.open().equations(own_code.formulation(formulation))
        answer({"markdown": text}, text, as_json)
        return
    with named_file(out, "equations", instance.file) as destination:
        plant = instance.open()
        destination.begin()
        write_sealed(out, "equations", {out.name: plant.equations(own_code.formulation(formulation))})
    answer({"file": out}, f"Wrote {out}", as_json)
