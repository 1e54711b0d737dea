from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import options, study_options
from hydromod.cli.output import answer, warning_lines
from hydromod.errors import InputError


def scenarios(
    instance: options.PlantFile,
    target: Annotated[Path, typer.Argument(metavar="NEW_FILE", help="The YAML or JSON instance file to write.")],
    count: Annotated[
        int | None, typer.Option("--scenarios", metavar="N", help="How many to draw.  [default: 50]")
    ] = None,
    reduce_to: study_options.ReduceTo = None,
    as_json: options.AsJson = False,
    *,
    drawing: study_options.Drawing,
) -> None:
    """Draw or reduce a plant's scenarios, and write it with them and all its data.

    \b
    Example:
      hydromod scenarios stochastic_bid few.yaml --scenarios 500 --reduce-to 10
    """
    from hydromod.studies.forecasting.sampling import Sampler
    from hydromod.studies.forecasting.scenarios import plant_of, scenario_case

    if target.exists() and Path(instance.file).exists() and target.samefile(instance.file):
        raise InputError(f"{target} is the plant itself, which would lose its forecasts. Give another name")
    given = instance.open().case()
    sampler = Sampler(given, drawing.sampling())
    case = scenario_case(sampler, count, reduce_to)
    plant_of(case).save(target)
    weights, warnings = case.risk.weights, [*sampler.warnings, *given.reading_warnings]
    summary = {"file": target, "scenarios": len(weights), "probabilities": weights, "sampling": sampler.facts()}
    answer(
        summary | {"warnings": warnings},
        [f"Wrote {target}. Scenarios: {len(weights):,}", *warning_lines(warnings)],
        as_json,
    )
