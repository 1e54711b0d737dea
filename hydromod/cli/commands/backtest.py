from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydromod.cli import options, own_code, study_options
from hydromod.cli.output import money, say, table, warning_lines
from hydromod.errors import HydromodError, InputError

if TYPE_CHECKING:
    from hydromod.studies.backtest import Backtest, Backtests

BIDS = "stochastic (the default), plan, wind, quantile:Q, firm or given. May be repeated."
OPERATORS = "replan (the default), none, ratio, filter or strategic. May be repeated."
PAPERS = (
    "Also run a paper's method: castronuovo2004, castronuovo2014, bayon2016, el_hierro, jurasz2018 or all. "
    "May be repeated."
)
GATE = "The local time at which tomorrow's bids close. Default: the market's gate, or 12:00."
FORECASTERS = "For price, imbalance, wind or PART.FIELD: a name that `hydromod forecast --help` lists."


def backtest(
    instance: options.PlantFile,
    bid: Annotated[list[str] | None, typer.Option(metavar="STRATEGY", help=BIDS)] = None,
    operate: Annotated[list[str] | None, typer.Option(metavar="STRATEGY", help=OPERATORS)] = None,
    paper: Annotated[list[str] | None, typer.Option(metavar="NAME", help=PAPERS)] = None,
    gate: Annotated[str | None, typer.Option(metavar="HH:MM", help=GATE)] = None,
    forecasters: Annotated[
        list[str] | None, typer.Option("--forecaster", metavar="SERIES=NAME", help=FORECASTERS)
    ] = None,
    baselines: Annotated[
        bool, typer.Option(help="Also work out the plant without storage, and perfect foresight.")
    ] = True,
    solver: options.Solver = None,
    gap: options.Gap = 1e-4,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="The limit for each solve.")] = None,
    *,
    workers: study_options.Workers,
    output: options.Output,
) -> None:
    """Replay history knowing only what an operator knew, and settle at the real prices.

    With --bid or --operate repeated, every pair is run. A run that stops early still writes --out.

    \b
    Example:
      hydromod backtest backtest --out out
      hydromod backtest backtest --bid wind --bid plan --operate filter --operate replan --jobs 2
      hydromod backtest backtest --paper all
    """
    from hydromod.formulations import five_papers
    from hydromod.studies.backtest import Backtests

    chosen, plant = dict(map(_forecaster, forecasters or [])), instance.open()
    output.begin()
    outcome: Backtest | Backtests
    try:
        outcome = five_papers.backtest(
            plant,
            _one_or_all(bid, "Bidder"),
            _one_or_all(operate, "Operator"),
            paper=paper or None,
            gate=gate,
            forecasters=chosen,
            baselines=baselines,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            **vars(workers),
        )
    except (HydromodError, KeyboardInterrupt) as error:
        if (partial := getattr(error, "partial", None)) is not None:
            say("\n".join(_lines(partial)), to_stderr=True)
            if output.out:
                say(f"What was done is in {partial.save(output.out, output.table_format)}", to_stderr=True)
        raise
    output.save(outcome)
    output.show(outcome, _lines(outcome))
    runs = outcome if isinstance(outcome, Backtests) else [outcome]
    if not all(run.audit.passed for run in runs):
        raise typer.Exit(1)


def _one_or_all(names: list[str] | None, base: str) -> Any:
    chosen = [own_code.instance(name, base) for name in names or ()]
    return chosen[0] if len(chosen) == 1 else chosen or None


def _forecaster(text: str) -> tuple[str, Any]:
    series, equals, name = text.rpartition("=")
    if not equals:
        raise InputError(f"--forecaster takes SERIES=NAME, such as price=yesterday, not '{text}'")
    return series.strip(), own_code.instance(name, "Forecaster")


def _lines(outcome: "Backtest | Backtests") -> Iterator[str]:
    from hydromod.report.pages.backtest import storage_label
    from hydromod.report.pages.trading import beyond_foresight
    from hydromod.report.text import counted
    from hydromod.studies.backtest import Backtests
    from hydromod.studies.backtest.result import baseline_label

    runs = (
        dict(zip(outcome.labels, outcome, strict=True)) if isinstance(outcome, Backtests) else {outcome.label: outcome}
    )
    longest = max(runs.values(), key=lambda run: run.case.time.steps)
    yield f"{longest.case.name or 'Plant'}: {counted(longest.days, 'day')}, in {longest.case.currency}"

    def row(label: str, profit: float, share: float | None, *costs: float | None) -> list[str]:
        earned = ["" if cost is None else money(0.0 - cost, "") for cost in costs or (None, None)]
        return [label, money(profit, ""), "" if share is None else f"{share:.1%}", *earned]

    rows = [["", "Profit", "Share of gap", "Imbalance earned", storage_label(baseline_label(longest.case))]]
    if longest.wind_alone_profit is not None:
        rows.append(row(baseline_label(longest.case), longest.wind_alone_profit, None))
    for label, run in runs.items():
        name = label + ("" if run.is_complete else " (stopped)") + ("" if run.audit.passed else " (AUDIT FAILED)")
        rows.append(row(name, run.profit, run.share_of_gap, run.imbalance_cost, run.storage_cost))
    if longest.perfect_foresight_profit is not None:
        rows.append(row("perfect foresight", longest.perfect_foresight_profit, None))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from table([label, *map(str.rjust, cells, widths[1:])] for label, *cells in rows)
    for label, run in runs.items():
        if (run.share_of_gap or 0) > 1 and (why := beyond_foresight(run.summary())):
            yield f"{label}: {why}"
    if len(runs) == 1 and {"auctions", "reserves"} & longest.split.keys():
        paid = {name: money(amount, "") for name, amount in longest.by_market.items() if round(amount, 2)}
        yield "By market:"
        yield from table([f"  {name}", amount.rjust(max(map(len, paid.values())))] for name, amount in paid.items())
    if all(run.audit.passed for run in runs.values()):
        yield "The audit of the realised schedule passed."
    yield from warning_lines(each for each in outcome.warnings if each != getattr(outcome, "stopped", None))
