from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import common, uncertain
from hydromod.cli.output import answer, warning_lines
from hydromod.errors import InputError


def scenarios(
    file: common.File,
    target: Annotated[Path, typer.Argument(metavar="NEW_FILE", help="The YAML or JSON instance file to write.")],
    count: Annotated[
        int | None, typer.Option("--scenarios", metavar="N", help="How many to draw.  [default: 50]")
    ] = None,
    reduce_to: uncertain.ReduceTo = None,
    seed: uncertain.Seed = 0,
    time_correlation: uncertain.TimeCorrelation = None,
    farm_correlation: uncertain.FarmCorrelation = None,
    correlations: uncertain.Correlations = None,
    independent: uncertain.Independent = False,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
) -> None:
    """Draw or reduce a plant's scenarios, and write it with them and all its data.

    \b
    Example:
      hydromod scenarios stochastic_bid few.yaml --scenarios 500 --reduce-to 10
    """
    from hydromod.studies.forecasting.sampling import Sampler
    from hydromod.studies.forecasting.scenarios import plant_of, scenario_case

    if target.exists() and Path(file).exists() and target.samefile(file):
        raise InputError(f"{target} is the plant itself, which would lose its forecasts. Give another name")
    given = common.open_plant(file, overrides).case()
    sampler = Sampler(given, uncertain.sampling_of(seed, time_correlation, farm_correlation, correlations, independent))
    case = scenario_case(sampler, count, reduce_to)
    plant_of(case).save(target)
    weights, warnings = case.risk.weights, [*sampler.warnings, *given.reading_warnings]
    summary = {"file": target, "scenarios": len(weights), "probabilities": weights, "sampling": sampler.facts()}
    answer(
        summary | {"warnings": warnings},
        [f"Wrote {target}. Scenarios: {len(weights):,}", *warning_lines(warnings)],
        as_json,
    )
