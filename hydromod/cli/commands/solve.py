from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from hydromod.cli import options
from hydromod.cli.output import money, say, table, warning_lines
from hydromod.errors import HydromodError

if TYPE_CHECKING:
    from hydromod.model.result import Result


def solve(
    instance: options.PlantFile,
    window: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Solve a rolling horizon, this much at a time.")
    ] = None,
    lookahead: Annotated[
        str | None, typer.Option(metavar="DURATION", help="How much further each window sees.")
    ] = None,
    end_values: Annotated[bool, typer.Option(help="Value what each window leaves by a plan of the rest.")] = True,
    prove: Annotated[
        float | None,
        typer.Option(metavar="FRACTION", help="Work on a nonlinear plant until its proved gap is this small."),
    ] = None,
    verbose: options.Verbose = False,
    *,
    solving: options.Solving,
    output: options.Output,
) -> None:
    """Find a plant's best schedule, and audit it.

    \b
    Example:
      hydromod solve wind_and_store --set upper.max_mwh=40 --out out
    """
    from hydromod.report.output.destination import current_destination, writing_to
    from hydromod.report.progress import progress

    plant = instance.open()
    output.begin()
    try:
        with progress("Solving", hidden=verbose) as bar:
            result = plant.solve(
                prove=prove,
                window=window,
                lookahead=lookahead,
                end_values=end_values,
                verbose=verbose,
                progress=bar.show,
                **vars(solving),
            )
    except (HydromodError, KeyboardInterrupt) as error:
        finished = getattr(error, "partial", None)  # the windows that a rolling horizon got through
        if output.out and finished:
            with writing_to(output.out / "partial", "solve") as destination:
                destination.begin(output.table_format)
                folder = finished.save(destination.folder, output.table_format)
                destination.fail()  # so that a whole run in that folder is kept
            say(f"The first {finished.case.time.steps:,} steps are in {folder}", to_stderr=True)
        raise
    output.save(result)
    if result.status == "feasible" and (folder_of_run := current_destination()):
        folder_of_run.fail()  # it stopped early, so the run before it may be the better one
    output.show(result, account(result))
    if not result.audit.passed:
        raise typer.Exit(1)


def account(result: "Result") -> Iterator[str]:
    from hydromod.report.text import FORESIGHT, shortfall

    currency, audit = result.case.currency, result.audit.summary()
    if result.case.name:
        yield result.case.name
    how = f"{result.problem_class}, {result.solver}, {result.seconds:.2f} s"
    facts = [("Status", f"{result.status.replace('_', ' ')} ({how})")]
    facts += [("Objective", money(result.objective, currency)), ("Profit", money(result.profit, currency))]
    if len(result.scenario_columns) > 1:
        facts.append(("Scenarios", f"{len(result.scenario_columns):,}, weighed into these figures. {FORESIGHT}"))
    if result.bound is None and result.status != "optimal":
        facts.append(("Bound", "none is proved, so a better schedule may exist"))
    elif result.bound is not None and (result.status != "optimal" or "NLP" in result.problem_class):
        how_far = shortfall(result.gap or 0.0, result.objective, result.bound, result.gain)
        facts.append(("Bound", f"{money(result.bound, currency)}, so {how_far}"))
    facts.append(("Audit", f"passed {audit['checks']} checks" if audit["passed"] else "FAILED"))
    yield from table(facts)
    terms = [(part, term, money(amount, "")) for part, each in result.terms.items() for term, amount in each.items()]
    if len(terms) > 1:
        width = max(len(amount) for *_, amount in terms)
        yield ""
        yield from table(
            [(part, term, amount.rjust(width)) for part, term, amount in terms], ("Part", "Term", currency.rjust(width))
        )
    if result.sizes:
        yield ""
        yield from table(result.sizes.items(), ("Size", "Chosen"))
    for edge, volume_m3 in result.audit.notes.get("in_transit_m3", {}).items():
        yield f"Still travelling at the end: {volume_m3:,.0f} m³ on {edge}"
    yield from warning_lines(result.warnings)
