from typing import Annotated

from hydromod.cli import options, own_code, study_options
from hydromod.cli.options import option
from hydromod.cli.output import money, table

BACKTESTS = "The most backtests, the plant without it among them. 0 appraises with foresight alone."


def appraise(
    instance: options.PlantFile,
    backtests: Annotated[int, option("N", BACKTESTS)] = 12,
    bid: study_options.Bid = None,
    operate: study_options.Operate = None,
    restart: study_options.Restart = False,
    solver: options.Solver = None,
    gap: options.Gap = 1e-4,
    time_limit: Annotated[float | None, option("SECONDS", "The limit for each solve.")] = None,
    *,
    workers: study_options.Workers,
    output: options.Output,
) -> None:
    """Find whether a plant's investment pays, and at which sizes: with foresight, and as it would be run.

    With --out, finished runs are stored as they come, and the same command resumes.

    \b
    Example:
      hydromod appraise appraisal --backtests 3 --operate replan:6,24 --out out
    """
    from hydromod.report.pages.appraisal import builds_nothing, figure_rows, kinds_of
    from hydromod.studies.appraisal.study import appraise as run

    with study_options.resumable(output.out):
        study = run(
            instance.open(),
            backtests=backtests,
            bid=own_code.instance(bid, "Bidder"),
            operate=own_code.instance(operate, "Operator"),
            out=output.out,
            table_format=output.table_format,
            restart=restart,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            **vars(workers),
        )
    summary, lines = study.summary(), list[str]()
    if not builds_nothing(summary):
        sizes = ([path, summary["existing"][path], size] for path, size in study.sizes.items())
        lines += ["", *table(sizes, ["Field", "Exists", "Built"]), f"Capex: {money(study.capex, summary['currency'])}"]
        figures = ([label, *values] for label, values in figure_rows(summary))
        lines += ["", *table(figures, ["", *kinds_of(summary)], digits=10)]
    study_options.report(study, lines, output)
