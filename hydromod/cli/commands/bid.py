from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from hydromod.cli import options, study_options
from hydromod.cli.options import option
from hydromod.cli.output import table
from hydromod.cli.study_options import keywords
from hydromod.errors import InputError

if TYPE_CHECKING:
    from hydromod.plant import Plant
    from hydromod.studies.two_stage.study import TwoStage

_MOST_ROWS = 50


def bid(
    instance: options.PlantFile,
    scenarios: study_options.Scenarios = None,
    reduce_to: study_options.ReduceTo = None,
    prices: Annotated[str | None, option("POINTS", "Bid a curve at these prices, such as 0,40,80.")] = None,
    fresh: study_options.Fresh = 0,
    *,
    drawing: study_options.Drawing,
    workers: study_options.Workers,
    solving: options.Solving,
    output: options.Output,
) -> None:
    """Choose one bid for all scenarios, and value it against the mean's plan and perfect information.

    It draws 50 scenarios, or takes the plant's own. If no market has bid_mw: optimise, all that have no bid get it.

    \b
    Example:
      hydromod bid stochastic_bid --scenarios 50 --prices 0,40,80,120 --out out
    """
    plant = _bidding(instance.open(), prices)
    output.begin()
    decide(plant, output, scenarios=scenarios, reduce_to=reduce_to, fresh=fresh, **keywords(drawing, workers, solving))


def _bidding(plant: "Plant", prices: str | None) -> "Plant":
    from hydromod.components import Market
    from hydromod.studies.forecasting.sampling import series_of

    has_actuals = any(getattr(series, "actual", None) is not None for series in series_of(plant.case()).values())
    if plant.case().is_sized and has_actuals:
        raise InputError("sizes rest on the actual series, which no bid may see. Run `size`, and bid with its numbers")
    markets = [part for part in plant.case().components.values() if isinstance(part, Market)]
    bidders = [each for each in markets if isinstance(each.bid_mw, str)]
    bidders = bidders or [each for each in markets if each.bid_mw is None]
    if not bidders:
        raise InputError("there is no market to bid in. One with a fixed bid needs bid_mw: optimise in its place")
    changes: dict[str, Any] = {f"{market.name}.bid_mw": "optimise" for market in bidders if market.bid_mw is None}
    if prices is not None:
        points = study_options.numbers_in(prices, "--prices")
        for market in bidders:
            shape = getattr(market.bid_curve, "shape", "steps")
            changes[f"{market.name}.bid_curve"] = {"prices": points, "shape": shape}
    return plant.replace(changes) if changes else plant


def decide(plant: "Plant", output: options.Output, **how: Any) -> None:
    from hydromod.studies.two_stage.study import two_stage

    study = two_stage(plant, **how)
    output.save(study)
    study_options.report(study, _account(study), output)


def _account(study: "TwoStage") -> Iterator[str]:
    from hydromod.report.pages.two_stage import OBJECTIVES, WAYS

    facts = study.summary()
    if facts["status"] != "optimal":
        yield f"The plan is {facts['status'].replace('_', ' ')}, so a better one may exist."
    if facts["scenarios"] > 1:
        columns = {"Objective": facts}
        if "fresh" in facts:
            columns["On fresh samples"] = facts["fresh"]
        ways = zip(WAYS.values(), OBJECTIVES, strict=True)
        rows = [(label, *(column.get(key) for column in columns.values())) for label, key in ways]
        yield from ["", *table(rows, (facts["currency"], *columns), digits=7)]
        if facts["cvar"] is not None:
            yield f"Mean {facts['mean']:,.2f}, CVaR ({facts['cvar_level']:g}) {facts['cvar']:,.2f}"
    if study.sizes:
        yield from ["", *table(study.sizes.items(), ("Size", "Chosen"))]
    bids = study.bids.round(3) + 0.0
    if len(bids.columns):
        steps = [f"{step:%Y-%m-%d %H:%M}" if hasattr(step, "hour") else str(step) for step in bids.index[:_MOST_ROWS]]
        rows = [
            (step, *(f"{mw:.3f}".rjust(len(name)) for name, mw in zip(bids, row, strict=True)))
            for step, row in zip(steps, bids.to_numpy(), strict=False)
        ]
        yield from ["", *table(rows, (bids.index.name, *bids))]
        if len(bids) > _MOST_ROWS:
            yield f"... and {len(bids) - _MOST_ROWS:,} more steps, which --out and --json give"
