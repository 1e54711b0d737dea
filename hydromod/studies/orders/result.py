from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core.products import levelled, product_starts
from hydromod.core.state import UNITS
from hydromod.horizon.end_value import ExpectedFuture
from hydromod.migrations import SAVED_FORMAT
from hydromod.model.actuals import offer_price
from hydromod.operation.limit_orders import DECIMALS, Curve, MadeCurve, Points, curves_table, offers_taken_up_to
from hydromod.operation.order_book import Placed, column_of
from hydromod.operation.timetable import Gate
from hydromod.operation.view import View
from hydromod.report.pages import Tables
from hydromod.report.run import Reported
from hydromod.report.text import visible
from hydromod.studies.orders.expected import Expected
from hydromod.studies.orders.made_curves import EXPECTED_PRICE, nord_pool_grid
from hydromod.studies.orders.marginal_costs import marginal_costs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False)
class Orders(Reported):
    """What to send to one market for one day. A sale is positive."""

    facts: dict[str, Any]
    _tables: dict[str, "pd.DataFrame"]
    _read: frozenset[Path] = frozenset()

    @classmethod
    def of(
        cls,
        placed: Placed,
        view: View,
        position: "pd.DataFrame",
        expected: Expected | None,
        facts: dict[str, Any],
        nord_pool: bool,
        read: Iterable[Path],
    ) -> "Orders":
        assert view.gate
        gate, tables = view.gate, _order_tables(placed, view.gate, view, nord_pool) | {"position": position}
        facts = facts | {"market": gate.name, "kind": gate.kind, "gate": gate.local} | state_facts(view)
        facts |= {"day": f"{tables['orders'].index[0]:%Y-%m-%d}", "expected_income": None, "undelivered_mwh": None}
        if expected:
            first = view.bidding.start - view.now
            facts |= expected.facts(first) | {"time": facts["time"]}
            facts["expected_income"] = None if view.forecasts.lacks_history() else _income(placed, gate, view)
            plan = {key: it for key, it in expected.columns.items() if not key.endswith(".water_value")}
            more = {"marginal_costs": marginal_costs(expected.case, plan | dict(placed.plan))}
            more["long_plan"] = _long_plan(expected, view)
            tables |= expected.tables("plan", first) | {name: it for name, it in more.items() if it is not None}
        return cls(facts, tables, frozenset(read))

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each product, with its local `start` and `end`, and its MW in a column such as `spot.bid_mw`.
        For a curve, that is what clears at the `expected_price`."""
        return self._tables["orders"]

    @property
    def curves(self) -> "pd.DataFrame | None":
        """A row for each product and point, with its `price` and `net_sale_mw`. It is straight between them."""
        return self._tables.get("curves")

    @property
    def plan(self) -> "pd.DataFrame | None":
        """The schedule that delivers them, on what is expected."""
        return self._tables.get("plan")

    @property
    def position(self) -> "pd.DataFrame":
        """What was counted as sold or offered before them, by step from the levels' time."""
        return self._tables["position"]

    @property
    def long_plan(self) -> "pd.DataFrame | None":
        """The coarse plan of the time after that, with its levels, water values and mean power."""
        return self._tables.get("long_plan")

    @property
    def gap(self) -> float | None:
        """How far the plan behind them may be from the best, as a share of its gain. None where a head moves."""
        return self.facts["gap"]

    @property
    def warnings(self) -> list[str]:
        return self.facts["warnings"]

    @property
    def tables(self) -> Tables:
        return self._tables

    def summary(self) -> dict[str, Any]:
        summary = {"format": SAVED_FORMAT, "study": "orders", **self.facts, "orders": _rows(self.table)}
        return summary if self.curves is None else summary | {"curves": _rows(self.curves)}

    def answer(self) -> str:
        from hydromod.report.pages.orders import orders_answer

        return orders_answer(self.summary())

    def _files_read(self) -> frozenset[Path]:
        return self._read

    def __repr__(self) -> str:
        return visible(f"<Orders: {self.answer()}>")


def state_facts(view: View) -> dict[str, Any]:
    states = view.plant.states
    units = {name: UNITS.get(state.unit, "") for name, state in states.items()}
    return {
        "at": view.time.label(view.now),
        "levels": {name: view.level(name) for name in states},
        "level_units": units,
    }


def position_table(view: View) -> "pd.DataFrame":
    """NaN where a gate is still open."""
    import pandas as pd

    steps = range(view.now, view.bidding.stop)
    columns = {f"{name}.position_mw": view.position_in(name, steps) for name in view.feeds.bids}
    others = {f"{name}.forward_mw": mw for name, mw in view.forwards_mw.items() if mw.any()}
    others |= {column_of(place): feed.values for place, feed in view.feeds.orders.items() if place[1] != "auctions"}
    columns |= {name: mw[steps.start : steps.stop].copy() for name, mw in others.items()}
    return pd.DataFrame(columns, view.time.window(steps.start, steps.stop).index)


def _rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    rows: list[Any] = table.reset_index().to_dict("records")
    return [row | {side: row[side].isoformat() for side in ("start", "end")} for row in rows]


def _order_tables(placed: Placed, gate: Gate, view: View, nord_pool: bool) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    steps, terms = view.bidding, gate.terms(view.plant)
    starts = product_starts(view.plant.window(steps.start, steps.stop), terms.product)
    columns = {column_of(place): mw for place, mw in placed.orders_mw.items()} | placed.offer_prices
    forward = f"{gate.part}.forward_mw"
    if gate.kind == "bid" and (forward_mw := view.forwards_mw[gate.part][steps.start : steps.stop]).any():
        columns[forward] = levelled(forward_mw, starts)
    if placed.expected_price is not None:
        columns[EXPECTED_PRICE] = placed.expected_price
    firsts, edges = np.flatnonzero(starts), view.time.window(steps.start, steps.stop + 1).index
    rounded = {name: values[firsts].round(DECIMALS) + 0.0 for name, values in columns.items()}
    table = pd.DataFrame({"end": edges[np.append(firsts[1:], len(steps))], **rounded}, edges[firsts].rename("start"))
    if not (placed.curve or nord_pool):
        return {"orders": table}
    order_mw = next(iter(placed.orders_mw.values()))
    table["side"] = np.array(["buy", "none", "sell"])[np.sign(table.iloc[:, 1]).astype(int) + 1]
    points = (
        placed.curve.points
        if placed.curve
        else Points.of(Curve([terms.price_floor], order_mw[:, None]), len(steps), terms)
    )
    curve = MadeCurve(gate.full_name, steps, starts, points._replace(mw=points.mw.round(DECIMALS)))
    tables = {"orders": table, "curves": curves_table([curve], view.plant)}
    if forward in table:
        tables["curves"]["forward_mw"] = table[forward]
    return tables | ({"nord_pool": nord_pool_grid(curve, table, terms.max_curve_points)} if nord_pool else {})


def _income(placed: Placed, gate: Gate, view: View) -> float:
    """Of these orders alone, at the expected prices, and with every offer taken."""
    case = view.expected_plant(view.bidding)
    terms = gate.terms(case)
    if gate.kind != "reserve":
        (order_mw,) = placed.orders_mw.values()
        fee = terms.fee_per_mwh * abs(order_mw).sum() if gate.kind == "auction" else 0.0
        return view.hours * float(np.nan_to_num(terms.price) @ order_mw - fee)
    income = 0.0
    for side in terms.free_sides:
        own = placed.offer_prices.get(f"{terms.name}.{offer_price(side)}") if terms.pricing == "as_bid" else None
        price = offers_taken_up_to(terms, side, case) if own is None else own
        income += float(price @ placed.orders_mw[terms.name, f"{side}_mw"])
    return view.hours * income


def _long_plan(expected: Expected, view: View) -> "pd.DataFrame | None":
    states = view.plant.states
    if not (isinstance(view.end_value, ExpectedFuture) and states):
        return None
    levels = {name: float(expected.columns[state.key][-1]) for name, state in states.items()}
    return view.end_value.table_from(view.bidding.stop, levels)
