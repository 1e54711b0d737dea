"""The options and the endings that the studies under uncertainty share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydromod.cli.options import Output, Solving, option
from hydromod.cli.output import say, warning_lines
from hydromod.errors import InfeasibleError, InputError, SolverError

if TYPE_CHECKING:
    from hydromod.studies.forecasting.sampling import Sampling
    from hydromod.studies.study import Study

Scenarios = Annotated[int | None, option("N", "How many scenarios to draw.")]
ReduceTo = Annotated[int | None, option("N", "Keep this many of the scenarios, with weights.")]
Seed = Annotated[int, option("N", "Fixes the draw.")]
TimeCorrelation = Annotated[float | None, option("R", "Between errors one hour apart.  [default: 0.85]")]
FarmCorrelation = Annotated[float | None, option("R", "Between farms of one kind.  [default: 0.7]")]
Correlations = Annotated[
    list[str] | None,
    typer.Option("--correlation", metavar="A,B=R", help="Between two farms or markets. May be repeated."),
]
Independent = Annotated[bool, typer.Option("--independent", help="Draw every error on its own.")]
Fresh = Annotated[int, option("N", "Also try the decisions on this many new samples.")]
Bid = Annotated[str | None, option("STRATEGY", "How backtests bid. Default: stochastic.")]
Operate = Annotated[str | None, option("STRATEGY", "How backtests run the plant. Default: replan.")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Solve in this many local processes.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Solve on this Dask scheduler's workers.")]
Restart = Annotated[bool, typer.Option("--restart", help="Discard the runs stored in --out, and do not resume.")]


@dataclass
class Drawing:
    """How futures are drawn."""

    seed: Seed = 0
    time_correlation: TimeCorrelation = None
    farm_correlation: FarmCorrelation = None
    correlations: Correlations = None
    independent: Independent = False

    def sampling(self) -> "Sampling":
        from hydromod.studies.forecasting.sampling import Sampling

        given = {"time_correlation": self.time_correlation, "farm_correlation": self.farm_correlation}
        fields = {name: value for name, value in given.items() if value is not None}
        if self.independent and (fields or self.correlations):
            raise InputError("give --independent or correlations, not both")
        fields = dict.fromkeys(given, 0.0) if self.independent else fields
        return Sampling(seed=self.seed, correlations=dict(map(_pair, self.correlations or [])), **fields)


@dataclass
class Workers:
    jobs: Jobs = 1
    scheduler: Scheduler = None


def keywords(drawing: Drawing, workers: Workers, solving: Solving) -> dict[str, Any]:
    """As every study under uncertainty takes them."""
    return {"sampling": drawing.sampling(), **vars(workers), **vars(solving)}


def _pair(text: str) -> tuple[tuple[str, str], float]:
    import csv

    names, _, value = text.rpartition("=")
    try:
        one, other = next(csv.reader([names], skipinitialspace=True))
        return (one.strip(), other.strip()), float(value)
    except (ValueError, csv.Error):
        raise InputError(f"--correlation takes two names and a number, such as farm,spot=-0.4, not '{text}'") from None


def numbers_in(text: str, option: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not '{text}'") from None


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SolverError):
        if out and (out / "runs.sqlite").exists():
            say(f"The finished runs are kept in {out}. The same command, without --restart, resumes.", to_stderr=True)
        raise


def report(study: "Study", lines: Iterable[str], output: Output) -> None:
    """Print the study, and end with the code that says how it went."""
    summary = study.summary()
    shown = [summary["name"]] if summary["name"] else []
    shown.append(study.answer().replace("−", "-"))
    if summary.get("resumed"):
        shown.append(f"Resumed: {summary['resumed']:,} runs were already stored.")
    shown += [*lines, ""]
    if summary.get("solved") != 0:
        shown.append(f"Audit: {'passed' if study.audit_passed else 'FAILED'}")
    output.show(study, [*shown, *warning_lines(study.warnings)])
    if not study.audit_passed:
        raise typer.Exit(1)
    if summary.get("solved") == 0:
        raise typer.Exit(SolverError.exit_code if summary["failed"] else InfeasibleError.exit_code)
