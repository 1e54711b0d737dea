"""What a backtest sold at each gate, and why it may beat perfect foresight."""

from collections.abc import Iterator
from typing import Any

from hydromod.report import Panel, Section, timeline
from hydromod.report.pages import Summary, Tables
from hydromod.report.text import money
from hydromod.spec import parse_duration


def beyond_foresight(run: Summary) -> str:
    """Why the share of the gap is above 100%. Empty where it is not."""
    if (run["share_of_gap"] or 0) <= 1.0005:
        return ""
    gains = {"the intraday auctions": run["split"].get("auctions", 0.0), "imbalances": -run["imbalance_cost"]}
    paid = [f"{name} earned {money(amount)} {run['currency']}" for name, amount in gains.items() if amount > 0.005]
    if paid or run["auctions"]:
        above = f", while here {' and '.join(paid)} above the spot price" if paid else ""
        return f"The share is above 100% because perfect foresight sells at the spot price alone{above}."
    if run.get("reserve_shortfall_mwh") and any(run["reserve_shortfall_mwh"].values()):
        return "The share is above 100% because this run sold reserve that it did not hold."
    if not run["audit"]["passed"]:
        return "The share is above 100% because this run broke a limit that perfect foresight keeps."
    if run["perfect_foresight_status"] == "optimal" and run["imbalance_mwh"]:
        return "The share is above 100% because perfect foresight has no imbalance, and here missing the bid paid."
    return "The share is above 100% because the search for perfect foresight ended short of its optimum."


def trading_sections(summary: Summary, tables: Tables) -> Iterator[Section]:
    schedule, step = tables["schedule"], parse_duration(summary["time"]["step"])
    for name, part in summary["plant"]["components"].items():
        if part["bids"] and f"{name}.surplus_mw" in schedule:
            auctions = summary["auctions"].get(name, [])
            panels = _market_panels(name, auctions, schedule, tables.get("settlement", {}), summary["currency"])
            title = f"{'Positions' if auctions else 'Bids'} in {name}"
            yield Section(title, timeline("", schedule.index, *panels, step=step))
    for name, sides in summary["reserves"].items():
        signs = {side: 1 if side == "up" else -1 for side in sides}
        offers = {f"{side} offer": sign * schedule[f"{name}.{side}_mw"] for side, sign in signs.items()}
        unheld = {f"{side}, not held": sign * schedule[f"{name}.{side}_shortfall_mw"] for side, sign in signs.items()}
        areas = {"called": schedule.get(f"{name}.called_mw")} | unheld
        areas = {label: mw for label, mw in areas.items() if mw is not None and abs(mw).max() > 1e-6}
        panel = Panel("Reserve", "MW", lines=offers, areas=areas)
        yield Section(f"Offers in {name}", timeline("", schedule.index, panel, step=step))


def _market_panels(name: str, auctions: list[str], schedule: Any, settlement: Any, currency: str) -> Iterator[Panel]:
    mw = {column: schedule[f"{name}.{column}_mw"].round(6) for column in ("bid", "power", "surplus", "deficit")}
    trades, positions = {it: schedule[f"{name}.{it}.trade_mw"] for it in auctions}, {"bid": mw["bid"]}
    for auction, trade_mw in trades.items():
        positions[f"after {auction}"] = [*positions.values()][-1] + trade_mw
    yield Panel("Net sale", "MW", lines=positions | {"delivered": mw["power"]}, height=220 + 60 * bool(auctions))
    if trades:
        yield Panel("Trades", "MW", areas=trades)
    yield Panel("Imbalance", "MW", areas={"surplus": mw["surplus"], "deficit": -mw["deficit"]})
    prices = {"spot": schedule[f"{name}.price"]} | {it: settlement[f"{name}.{it}.price"] for it in auctions}
    sides = {side: settlement[key] for side in ("surplus", "deficit") if (key := f"{name}.{side}_price") in settlement}
    if len(sides) == 2 and sides["surplus"].equals(sides["deficit"]):  # whose spikes would flatten the other prices
        yield Panel("Price", f"{currency}/MWh", lines=prices)
        yield Panel("Imbalance price", f"{currency}/MWh", lines={"imbalance": sides["surplus"]})
    else:
        yield Panel("Price", f"{currency}/MWh", lines=prices | sides)
