from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydromod.cli import common, uncertain
from hydromod.cli.output import table
from hydromod.errors import InputError

if TYPE_CHECKING:
    from hydromod.plant import Plant
    from hydromod.studies.two_stage.study import TwoStage

_MOST_ROWS = 50


def bid(
    file: common.File,
    scenarios: uncertain.Scenarios = None,
    reduce_to: uncertain.ReduceTo = None,
    prices: Annotated[
        str | None, typer.Option(metavar="POINTS", help="Bid a curve at these prices, such as 0,40,80.")
    ] = None,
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
    """Choose one bid for all scenarios, and value it against the mean's plan and perfect information.

    It draws 50 scenarios, or takes the plant's own. If no market has bid_mw: optimise, all that have no bid get it.

    \b
    Example:
      hydromod bid stochastic_bid --scenarios 50 --prices 0,40,80,120 --out out
    """
    from hydromod.studies.two_stage.study import two_stage

    plant = _bidding(common.open_plant(file, overrides), prices)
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


def _bidding(plant: "Plant", prices: str | None) -> "Plant":
    from hydromod.components import Market

    markets = [part for part in plant.case().components.values() if isinstance(part, Market)]
    bidders = [each for each in markets if isinstance(each.bid_mw, str)] or [
        each for each in markets if each.bid_mw is None
    ]
    if not bidders:
        raise InputError("there is no market to bid in. One with a fixed bid needs bid_mw: optimise in its place")
    changes: dict[str, Any] = {f"{market.name}.bid_mw": "optimise" for market in bidders if market.bid_mw is None}
    if prices is not None:
        changes |= {f"{market.name}.bid_curve.prices": uncertain.numbers_in(prices, "--prices") for market in bidders}
    return plant.replace(changes) if changes else plant


def finish(study: "TwoStage", out: Path | None, table_format: str, as_json: bool) -> None:
    if out:
        study.save(out, table_format)
    uncertain.report(study, _account(study), out, as_json)


def _account(study: "TwoStage") -> Iterator[str]:
    facts = study.summary()
    if facts["status"] != "optimal":
        yield f"The plan is {facts['status'].replace('_', ' ')}, so a better one may exist."
    if facts["scenarios"] > 1:
        fresh = facts.get("fresh", {})
        keys = {
            "Mean-value plan": "mean_value_objective",
            "Stochastic plan": "objective",
            "Perfect information": "perfect_information_objective",
        }
        rows = [(label, facts[key], *[fresh.get(key)] * bool(fresh)) for label, key in keys.items()]
        yield from ["", *table(rows, (facts["currency"], "Objective", *["On fresh samples"] * bool(fresh)), digits=7)]
        if facts["cvar"] is not None:
            yield f"Mean {facts['mean']:,.2f}, CVaR ({facts['cvar_level']:g}) {facts['cvar']:,.2f}"
    if study.sizes:
        yield from ["", *table(study.sizes.items(), ("Size", "Chosen"))]
    if len((bids := study.bids.round(3) + 0.0).columns):
        steps = [f"{step:%Y-%m-%d %H:%M}" if hasattr(step, "hour") else str(step) for step in bids.index[:_MOST_ROWS]]
        rows = [
            (step, *(f"{mw:.3f}".rjust(len(name)) for name, mw in zip(bids, row, strict=True)))
            for step, row in zip(steps, bids.to_numpy(), strict=False)
        ]
        yield from ["", *table(rows, (bids.index.name, *bids))]
        if len(bids) > _MOST_ROWS:
            yield f"... and {len(bids) - _MOST_ROWS:,} more steps, which --out and --json give"
