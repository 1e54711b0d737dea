from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydromod.cli import options
from hydromod.cli.options import option
from hydromod.cli.output import table, warning_lines
from hydromod.cli.papers import Fill, OwnPlant, Zone, show
from hydromod.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from hydromod.formulations.jurasz2018.comparison import Comparison
    from hydromod.formulations.jurasz2018.study import Study

_COMPARED_DAYS, _COMPARED_MWH = 4, 54.0
_NEEDS = {
    "wind": ("column", "forecast_column", "speed", "scale", "zone", "fill"),
    "plant": ("overrides",),
    "compare": ("alpha", "beta", "time_limit", "verbose"),
}
_EXCLUDES = {"compare": ("choose_year", "refine"), "forecast_column": ("forecast_mape", "seed")}


def jurasz2018(
    context: typer.Context,
    wind: Annotated[Path | None, option("FILE", "Your own wind, in MW, over whole days.")] = None,
    column: Annotated[str | None, option("NAME", "The wind's column, where the file has several.")] = None,
    forecast_column: Annotated[str | None, option("NAME", "Your own forecast. Absent: a synthetic one.")] = None,
    speed: Annotated[bool, typer.Option("--speed", help="The columns are m/s at the hub of a 2 MW turbine.")] = False,
    scale: Annotated[float, option("FACTOR", "A factor on the file's values.")] = 1.0,
    zone: Zone = "UTC",
    fill: Fill = None,
    plant: OwnPlant = None,
    overrides: options.Overrides = None,
    size: Annotated[list[float] | None, option("MWH", "A store to try. May be repeated. Absent: the paper's.")] = None,
    days: Annotated[int | None, option("N", "Use only the first days.")] = None,
    max_rejected: Annotated[float, option("PERCENT", "The limit on rejected wind.")] = 5.0,
    forecast_mape: Annotated[
        float | None, option("PERCENT", "A synthetic forecast's MAPE on power. Absent: errors in the speed, or 27.")
    ] = None,
    seed: Annotated[int, option("N", "Of whatever is synthetic.")] = 0,
    choose_year: Annotated[list[int] | None, option("YEAR", "Choose on these, score on the rest. Repeatable.")] = None,
    refine: Annotated[bool, typer.Option(help="Search more finely around the grid's best points.")] = True,
    compare: Annotated[
        bool, typer.Option("--compare", help="Compare simulator, grid and MINLP; by default on 4 days and 54 MWh.")
    ] = False,
    alpha: Annotated[float, option("0..1", "With --compare: the α that both simulator and model run.")] = 0.1,
    beta: Annotated[float, option("0..1", "Likewise β.")] = 1.0,
    time_limit: Annotated[float, option("SECONDS", "With --compare: stop SCIP then.")] = 60.0,
    verbose: options.Verbose = False,
    *,
    output: options.Output,
) -> None:
    """Jurasz and Kies's firm schedule: the best α and β for each store. The shipped wind is synthetic.

    \b
    Example:
      hydromod reproduce jurasz2018 --choose-year 1 --choose-year 2 --out out
      hydromod reproduce jurasz2018 --compare --seed 3 --size 15 --max-rejected 21.2
    """
    from hydromod.formulations import jurasz2018 as paper
    from hydromod.formulations.jurasz2018.search import PAPER_SIZES_MWH
    from hydromod.report.progress import progress

    _refuse_idle_options(context)
    made: dict[str, Any] = {"seed": seed, "forecast_mape": forecast_mape}
    station, sizes = paper.Station(), [_COMPARED_MWH] if compare else list(PAPER_SIZES_MWH)
    days = _COMPARED_DAYS if days is None and compare else days
    if plant:
        record, station, *sizes = paper.from_plant(options.open_plant(plant, overrides), **made)
    if wind:
        given_zone = zone if _is_given(context, "zone") else None
        keys: dict[str, Any] = made | {"scale": scale, "zone": given_zone, "fill": fill}
        record = paper.wind_from_file(wind, column, forecast_column, is_speed=speed, **keys)
    if not (plant or wind):
        record = paper.synthetic_wind(1095 if days is None else days, **made)
    elif days is not None:
        record = record.first_days(days if _is_given(context, "days") else min(days, record.days))
    sizes = size or sizes
    output.begin()

    if not compare:
        with progress("Simulating"):
            years = choose_year or None
            study = paper.run_study(
                record, sizes, station, max_rejected_percent=max_rejected, refine=refine, choose_years=years
            )
        show(paper.reproduce(study), output, _tables(study))
        return
    if len(sizes) > 1:
        raise InputError("--compare takes one --size")
    settings: dict[str, Any] = {"max_rejected_percent": max_rejected, "time_limit": time_limit, "verbose": verbose}
    with progress("Solving", hidden=verbose):
        found = paper.compare(record, sizes[0], station, alpha=alpha, beta=beta, **settings)
    output.save(found)
    output.show(found, _account(found))
    if not found.agrees:
        raise typer.Exit(1)


def _is_given(context: typer.Context, name: str) -> bool:
    return getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"


def _refuse_idle_options(context: typer.Context) -> None:
    """An option that would change nothing is a misunderstanding."""
    flags = {each.name: each.opts[0] for each in context.command.params}
    for rules, present, words in ((_NEEDS, False, "needs"), (_EXCLUDES, True, "does not go with")):
        for leader, names in rules.items():
            for name in names:
                if _is_given(context, name) and _is_given(context, leader) == present:
                    raise InputError(f"{flags[name]} {words} {flags[leader]}")


def _lines(frame: "pd.DataFrame") -> list[str]:
    from hydromod.formulations.jurasz2018.pages import headed

    shown = headed(frame)
    return table(shown.astype(object).to_numpy().tolist(), list(shown.columns), digits=4)


def _tables(study: "Study") -> Iterator[str]:
    from hydromod.formulations.jurasz2018.pages import abridged, with_ties

    titles = {
        "The grid's best": with_ties(study),
        "After the finer search": study.refined,
        "On the other years": study.held_out,
    }
    for title, frame in titles.items():
        if frame is not None:
            shown, cut = abridged(frame)
            yield from (title, *_lines(shown))
            yield from (cut, "") if cut else ("",)


def _account(found: "Comparison") -> list[str]:
    faults = [f"DISAGREEMENT: {text}" for text in found.disagreements]
    return [*_lines(found.runs), "", found.answer, found.wind.source, *faults, *warning_lines(found.warnings)]
