from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from hydromod.cli import options, own_code
from hydromod.cli.options import option
from hydromod.cli.output import table, warning_lines

if TYPE_CHECKING:
    from hydromod.studies.compare import Comparison


def compare(
    instance: options.PlantFile,
    formulation: Annotated[
        list[str] | None,
        option("NAME", "Only this one: exact, piecewise, fixed, or a function of an imported file. May be repeated."),
    ] = None,
    solver: Annotated[
        list[str] | None, option("NAME", "Only this one: any that solve takes, or pontryagin. May be repeated.")
    ] = None,
    gap: options.Gap = 1e-4,
    time_limit: Annotated[float, option("SECONDS", "The time limit of each run.")] = 20.0,
    *,
    output: options.Output,
) -> None:
    """Solve a plant in each formulation and with each solver, and compare.

    The exit code is 1 if two solvers disagree on one formulation. An approximation's error is only reported.

    \b
    Example:
      hydromod compare bayon2016 --out out
    """
    from hydromod.report.progress import progress
    from hydromod.studies import compare as comparison

    plant = instance.open()
    output.begin()
    formulations = [own_code.formulation(name.strip()) for names in formulation or () for name in names.split(",")]
    solvers = ",".join(solver) if solver else None
    with progress("Comparing") as bar:
        found = comparison.compare(plant, formulations, solvers, gap, time_limit, bar.show)
    output.save(found)
    output.show(found, _account(found))
    if found.interrupted or not found.agrees:
        raise typer.Exit(130 if found.interrupted else 1)


def _account(found: "Comparison") -> Iterator[str]:
    from hydromod.report.text import gap_percent

    numbers = {"objective": "Claims", "audited_objective": "Flows earn", "loss": "Loss"}
    numbers |= {"largest_difference_mw": "Differs, MW", "seconds": "Seconds"}
    rows = [
        [row["formulation"], row["solver"], row["status"].replace("_", " "), *(row[key] for key in numbers)]
        for row in found.rows
    ]
    if found.case.name:
        yield found.case.name
    yield from table(rows, ("Formulation", "Solver", "Status", *numbers.values()), cents=True)
    yield f"Money is in {found.case.currency}. Losses and differences are against {found.reference.label}."
    yield ""
    yield found.summary()["answer"]
    yield from (f"Disagreement: {each}" for each in found.disagreements[1:])
    for row in found.rows:
        if row["status"] == "locally_optimal" and row["gap"] is not None:
            yield f"By its own bound, {row['solver']} is at most {gap_percent(row['gap'])} below the best possible"
        elif row["status"] == "feasible":
            bound = "no bound" if row["bound"] is None else f"a bound of {row['bound']:,.2f}"
            yield f"Stopped at a limit: {row['formulation']} by {row['solver']}, with {bound}"
    yield from {f"Broken by {row['formulation']}: {it}": None for row in found.rows for it in row["broken_limits"]}
    yield from (f"Not compared: {run.label}: {run.error}" for run in found.skipped)
    yield from warning_lines(found.warnings)
