import re
from decimal import Decimal
from typing import Annotated

import typer

from hydromod.cli import options, own_code, study_options
from hydromod.cli.options import option
from hydromod.cli.output import table
from hydromod.errors import InputError

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_MOST_VALUES, _MOST_ROWS = 100_000, 40


def sweep(
    instance: options.PlantFile,
    vary: Annotated[
        list[str], option("PART.FIELD=VALUES", "Values, as 20,40,80 or FROM:TO:STEP. Repeat it for a grid.")
    ],
    backtest: Annotated[bool, typer.Option("--backtest", help="Backtest each point, in place of solving it.")] = False,
    bid: study_options.Bid = None,
    operate: study_options.Operate = None,
    restart: study_options.Restart = False,
    scenarios: study_options.Scenarios = None,
    reduce_to: study_options.ReduceTo = None,
    *,
    drawing: study_options.Drawing,
    workers: study_options.Workers,
    solving: options.Solving,
    output: options.Output,
) -> None:
    """Solve or backtest a plant at every combination of some fields' values.

    With --out, finished runs are stored as they come, and the same command resumes.

    \b
    Example:
      hydromod sweep wind_and_store --vary upper.max_mwh=20:80:20 --vary pump.max_mw=5,10 --out out
    """
    from hydromod.studies.sweep import sweep as run

    grid = dict(map(parse_vary, vary))
    if len(grid) < len(vary):
        raise InputError("--vary names a field twice. Give all its values at once")
    with study_options.resumable(output.out):
        study = run(
            instance.open(),
            grid,
            backtest=backtest,
            bid=own_code.instance(bid, "Bidder"),
            operate=own_code.instance(operate, "Operator"),
            scenarios=scenarios,
            reduce_to=reduce_to,
            out=output.out,
            table_format=output.table_format,
            restart=restart,
            **study_options.keywords(drawing, workers, solving),
        )
    points = study.summary()["table"]
    columns = [*grid, "status", "objective", "profit"]
    if "cvar" in points[0]:
        columns.append("cvar")
    rows = ([number, *(point[name] for name in columns)] for number, point in enumerate(points[:_MOST_ROWS]))
    lines = ["", *table(rows, ["point", *columns], digits=7)]
    if len(points) > _MOST_ROWS:
        lines.append(f"... and {len(points) - _MOST_ROWS:,} more, which --out and --json give")
    study_options.report(study, lines, output)


def parse_vary(text: str) -> tuple[str, list[object]]:
    from hydromod.data.files.document import parse_value

    path, _, values = text.rpartition("=") if "{" not in text else text.partition("=")
    if not path.strip() or not values.strip():
        raise InputError(f"--vary takes PART.FIELD=VALUES, such as upper.max_mwh=20,40,80, not '{text}'")
    if not (span := re.fullmatch(":".join([_NUMBER] * 3), values)):
        return path.strip(), parse_value(f"[{values}]", f"--vary {path}")
    first, last, step = map(Decimal, span.groups())  # so that 0.1:0.3:0.1 ends at 0.3
    if not step or not 0 <= (last - first) / step < _MOST_VALUES:
        raise InputError(
            f"--vary {text}: the step should lead from {first} to {last}, in fewer than {_MOST_VALUES:,} steps"
        )
    kind = int if first == int(first) and step == int(step) else float
    return path.strip(), [kind(first + count * step) for count in range(int((last - first) / step) + 1)]
