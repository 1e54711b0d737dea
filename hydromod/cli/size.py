from hydromod.cli import common, uncertain
from hydromod.cli.bid import finish
from hydromod.errors import InputError


def size(
    file: common.File,
    scenarios: uncertain.Scenarios = None,
    reduce_to: uncertain.ReduceTo = None,
    fresh: uncertain.Fresh = 0,
    out: common.Out = None,
    table_format: common.TableFormat = "csv",
    seed: uncertain.Seed = 0,
    time_correlation: uncertain.TimeCorrelation = None,
    farm_correlation: uncertain.FarmCorrelation = None,
    correlations: uncertain.Correlations = None,
    independent: uncertain.Independent = False,
    jobs: uncertain.Jobs = 1,
    scheduler: uncertain.Scheduler = None,
    overrides: common.Overrides = None,
    solver: common.Solver = None,
    gap: common.Gap = 1e-4,
    time_limit: common.TimeLimit = None,
    formulation: common.Formulation = "exact",
    as_json: common.AsJson = False,
) -> None:
    """Choose the limits that are written as {size: ...}, for one future or for all scenarios.

    A plant with forecast errors is sized over 50 drawn scenarios. `solve` sizes it for the forecast alone.

    \b
    Example:
      hydromod size sizing --out out
    """
    from hydromod.core.sizing import Size
    from hydromod.studies.two_stage.study import two_stage

    plant = common.open_plant(file, overrides)
    if not any(isinstance(value, Size) for part in plant.case().parts.values() for _, value in part):
        raise InputError(
            "nothing has a size. Write a max_mw, max_mwh or max_m3 as {size: {max: ..., cost_per_year: ...}}"
        )
    study = two_stage(
        plant,
        scenarios,
        reduce_to=reduce_to,
        fresh=fresh,
        sampling=uncertain.sampling_of(seed, time_correlation, farm_correlation, correlations, independent),
        jobs=jobs,
        scheduler=scheduler,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        formulation=formulation,
    )
    finish(study, out, table_format, as_json)
