from typing import Annotated

import typer

from hydromod.cli import common, uncertain
from hydromod.cli.output import table


def montecarlo(
    file: common.File,
    samples: Annotated[int | None, typer.Option(metavar="N", help="How many futures to solve.  [default: 200]")] = None,
    out: common.Out = None,
    table_format: common.TableFormat = "csv",
    restart: uncertain.Restart = False,
    quantiles: Annotated[
        str, typer.Option(metavar="LEVELS", help="The quantiles to give.")
    ] = "0.05,0.25,0.5,0.75,0.95",
    keep: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Write this column for every sample. May be repeated.")
    ] = None,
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
    """Solve many sampled futures, and give each column's envelope and the spread of profit.

    With --out, finished runs are stored as they come, and the same command resumes.

    \b
    Example:
      hydromod montecarlo castronuovo2004 --samples 150 --out out
    """
    from hydromod.studies.montecarlo.study import montecarlo as run

    with uncertain.resumable(out):
        study = run(
            common.open_plant(file, overrides),
            samples,
            quantiles=uncertain.numbers_in(quantiles, "--quantiles"),
            keep=keep or (),
            out=out,
            table_format=table_format,
            restart=restart,
            sampling=uncertain.sampling_of(seed, time_correlation, farm_correlation, correlations, independent),
            jobs=jobs,
            scheduler=scheduler,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            formulation=formulation,
        )
    summary = study.summary()
    rows = [(name.replace("_", " "), value, summary["objective"][name]) for name, value in study.profit.items()]
    lines = ["", *table(rows, (summary["currency"], "Profit", "Objective"))] if summary["solved"] else []
    uncertain.report(study, lines, out, as_json)
