from typing import Annotated

from hydromod.cli import options, study_options
from hydromod.cli.options import option
from hydromod.cli.output import table


def montecarlo(
    instance: options.PlantFile,
    samples: Annotated[int | None, option("N", "How many futures to solve.  [default: 200]")] = None,
    restart: study_options.Restart = False,
    quantiles: Annotated[str, option("LEVELS", "The quantiles to give.")] = "0.05,0.25,0.5,0.75,0.95",
    keep: Annotated[list[str] | None, option("COLUMN", "Write this column for every sample. May be repeated.")] = None,
    *,
    drawing: study_options.Drawing,
    workers: study_options.Workers,
    solving: options.Solving,
    output: options.Output,
) -> None:
    """Solve many sampled futures, and give each column's envelope and the spread of profit.

    With --out, finished runs are stored as they come, and the same command resumes.

    \b
    Example:
      hydromod montecarlo castronuovo2004 --samples 150 --out out
    """
    from hydromod.report.pages.montecarlo import beyond_profit
    from hydromod.studies.montecarlo.study import montecarlo as run

    with study_options.resumable(output.out):
        study = run(
            instance.open(),
            samples,
            quantiles=study_options.numbers_in(quantiles, "--quantiles"),
            keep=keep or (),
            out=output.out,
            table_format=output.table_format,
            restart=restart,
            **study_options.keywords(drawing, workers, solving),
        )
    summary = study.summary()
    rows = [(name.replace("_", " "), value, summary["objective"][name]) for name, value in study.profit.items()]
    lines = ["", *table(rows, (summary["currency"], "Profit", "Objective"))] if summary["solved"] else []
    lines += [beyond_profit(summary, {"runs": study.runs})] if lines else []
    study_options.report(study, lines, output)
