"""Puts the orders of the gates that have closed in the book, as if a backtest had made them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.data.track import Mask
from hydromod.errors import Fault, InputError
from hydromod.operation.history import History
from hydromod.operation.order_book import ROUNDING_MW, column_of, places_of
from hydromod.operation.run_state import RunState
from hydromod.operation.timetable import Closing, Gate, Timetable
from hydromod.studies.orders.position import read_position


def enter_position(
    run_state: RunState, history: History, timetable: Timetable, closing: Closing, position: Any, now: int
) -> Iterator[str]:
    """Yields a warning for each order that is taken to be none, and for each that is left out."""
    case, as_written, steps = history.truth, history.case.realised(), np.arange(history.truth.time.steps)
    given = read_position(position, case, list(run_state.book.orders), closing.day.start)
    for gate, stop in _closed_until(timetable, closing).items():
        matters = (now <= steps) & (steps < stop)
        for place in places_of(gate, case):
            own = as_written.parts[gate.part].series_at(place[1:])
            order_mw = np.where(np.isnan(given[place]), own if isinstance(own, np.ndarray) else np.nan, given[place])
            lacking = matters & np.isnan(order_mw)
            if gate.kind == "auction":
                auction = case.parts[gate.part].auctions[gate.name]  # type: ignore[attr-defined]
                _refuse_unpriced(gate, case, matters & (abs(given[place]) > ROUNDING_MW) & ~auction.is_held(case))
                lacking &= auction.whole_products(case)
            if lacking.any():
                yield _taken_as_none(gate, _span(case, lacking))
            if (is_early := (steps >= stop) & (abs(given[place]) > ROUNDING_MW)).any():
                span = _span(case, is_early)
                yield f"the position's {column_of(place)} {span} is left out, because that gate is still open"
            run_state.book.orders[place].write(range(stop), np.nan_to_num(order_mw[:stop]))


def _closed_until(timetable: Timetable, closing: Closing) -> dict[Gate, int]:
    """For each gate, the end of the last day that it has closed for."""
    closed = dict.fromkeys(timetable.gates, 0)
    for earlier in timetable.closings():
        if earlier.day == closing.day and closing.gates[0] in earlier.gates:
            break
        closed |= dict.fromkeys(earlier.gates, earlier.day.stop)
    return closed


def _refuse_unpriced(gate: Gate, case: Case, unpriced: Mask) -> None:
    """Such a trade would lapse, and the next auction would make it a second time."""
    if unpriced.any():
        cause = (
            f"trades in {gate.name} {_span(case, unpriced)}, where it has no price. "
            "Add the cleared prices to the data, or leave the trades out if it was not held"
        )
        raise InputError([Fault(("position",), cause)])


def _taken_as_none(gate: Gate, span: str) -> str:
    if gate.kind == "bid":
        raise InputError([Fault(("position",), f"give what is sold in {gate.part} {span}, by --position")])
    if gate.kind == "reserve":
        return f"the position has no offer in {gate.name} {span}, so none is held"
    return f"the position has no trade in {gate.name} {span}, so none is counted"


def _span(case: Case, where: Mask) -> str:
    steps = np.flatnonzero(where)
    return f"from {case.time.label(steps[0])} to {case.time.label(steps[-1] + 1)}"
