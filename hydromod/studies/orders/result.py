from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core.products import product_starts
from hydromod.core.state import UNITS
from hydromod.horizon.end_value import ExpectedFuture
from hydromod.migrations import SAVED_FORMAT
from hydromod.operation.order_book import Placed, column_of
from hydromod.operation.timetable import Gate
from hydromod.operation.view import View
from hydromod.report.pages import Tables
from hydromod.report.run import Reported
from hydromod.report.text import visible

if TYPE_CHECKING:
    import pandas as pd

DECIMALS = 3  # of a MW


@dataclass(eq=False, repr=False)
class Orders(Reported):
    """What to send to one market for one day. A sale is positive."""

    table: "pd.DataFrame"
    """One row for each product, with its local `start` and `end`, and its MW in a column such as `spot.bid_mw`."""
    plan: "pd.DataFrame | None"
    """The schedule behind them, on what is expected."""
    position: "pd.DataFrame"
    """What was counted as sold or offered before them, by step from the levels' time."""
    long_plan: "pd.DataFrame | None"
    """The coarse plan of the time after that, with its levels, water values and mean power."""
    warnings: list[str]
    facts: dict[str, Any]
    _read: frozenset[Path] = frozenset()

    @classmethod
    def of(
        cls, placed: Placed, view: View, facts: dict[str, Any], warnings: list[str], read: Iterable[Path]
    ) -> "Orders":
        assert view.gate
        gate, table = view.gate, _by_product(placed, view.gate, view)
        facts = facts | {"market": gate.name, "kind": gate.kind, "gate": gate.local}
        facts |= {"day": f"{table.index[0]:%Y-%m-%d}", "at": view.time.label(view.now)}
        facts["levels"] = {name: view.level(name) for name in view.plant.states}
        facts["level_units"] = {name: UNITS.get(state.unit, "") for name, state in view.plant.states.items()}
        return cls(
            table, _plan(placed, view), _position(view), _long_plan(placed, view), warnings, facts, frozenset(read)
        )

    @property
    def tables(self) -> Tables:
        tables = {"orders": self.table, "position": self.position, "plan": self.plan, "long_plan": self.long_plan}
        return {name: table for name, table in tables.items() if table is not None}

    def summary(self) -> dict[str, Any]:
        rows = self.table.to_dict("index").items()
        orders = [{"start": start.isoformat(), **row, "end": row["end"].isoformat()} for start, row in rows]
        return {"format": SAVED_FORMAT, "study": "orders", **self.facts, "orders": orders, "warnings": self.warnings}

    def answer(self) -> str:
        from hydromod.report.pages.orders import orders_answer

        return orders_answer(self.summary())

    def _files_read(self) -> frozenset[Path]:
        return self._read

    def __repr__(self) -> str:
        return visible(f"<Orders: {self.answer()}>")


def _by_product(placed: Placed, gate: Gate, view: View) -> "pd.DataFrame":
    import pandas as pd

    steps, part = view.bidding, view.part(gate.part)
    product = (part.auctions[gate.name] if gate.kind == "auction" else part).product
    firsts = np.flatnonzero(product_starts(view.plant.window(steps.start, steps.stop), product))
    edges = view.time.window(steps.start, steps.stop + 1).index
    columns = {column_of(place): mw[firsts].round(DECIMALS) + 0.0 for place, mw in placed.orders_mw.items()}
    return pd.DataFrame({"end": edges[np.append(firsts[1:], len(steps))], **columns}, edges[firsts].rename("start"))


def _position(view: View) -> "pd.DataFrame":
    """NaN where a gate is still open."""
    import pandas as pd

    steps = range(view.now, view.bidding.stop)
    columns = {f"{name}.position_mw": view.position_in(name, steps) for name in view.feeds.bids}
    offers = ((place, feed) for place, feed in view.feeds.orders.items() if place[1] != "auctions")
    columns |= {column_of(place): feed.values[steps.start : steps.stop] for place, feed in offers}
    return pd.DataFrame(columns, view.time.window(steps.start, steps.stop).index)


def _long_plan(placed: Placed, view: View) -> "pd.DataFrame | None":
    states = view.plant.states
    if not (isinstance(view.end_value, ExpectedFuture) and states and placed.plan):
        return None
    levels = {name: float(placed.plan[state.key][-1]) for name, state in states.items()}
    return view.end_value.table_from(view.bidding.stop, levels)


def _plan(placed: Placed, view: View) -> "pd.DataFrame | None":
    import pandas as pd

    columns = {name: mw + 0.0 for name, mw in placed.plan.items() if not name.endswith((".before", ".water_value"))}
    return pd.DataFrame(columns, view.time.window(view.bidding.start, view.bidding.stop).index) if columns else None
