from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import options, study_options
from hydromod.cli.destinations import named_file
from hydromod.cli.output import answer, warning_lines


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
    from hydromod.core.document import contents_of, to_document
    from hydromod.data.files.document import dump_document
    from hydromod.report.output.seal import write_sealed
    from hydromod.studies.forecasting.sampling import Sampler
    from hydromod.studies.forecasting.scenarios import scenario_case

    with named_file(target, "scenarios", instance.file) as destination:
        given = instance.open().case()
        destination.begin()
        sampler = Sampler(given, drawing.sampling())
        case = scenario_case(sampler, count, reduce_to)
        text = dump_document(to_document(contents_of(case)), target.suffix)
        write_sealed(target, "scenarios", {target.name: text})
    weights, warnings = case.risk.weights, [*sampler.warnings, *given.reading_warnings]
    summary = {"file": target, "scenarios": len(weights), "probabilities": weights, "sampling": sampler.facts()}
    lines = [f"Wrote {target}. Scenarios: {len(weights):,}", *warning_lines(warnings)]
    answer(summary | {"warnings": warnings}, lines, as_json)
