"""The best schedule from now, given what is sold."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.data.files.reads import note_read
from hydromod.data.gates import RESULTS_AFTER_GATE
from hydromod.errors import Fault, InputError
from hydromod.migrations import SAVED_FORMAT
from hydromod.model.audit import Audit
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.order_book import places_of
from hydromod.operation.strategies.bidders import WindForecast
from hydromod.operation.timetable import Timing
from hydromod.plant import Plant
from hydromod.report.output.destination import writing_to
from hydromod.report.pages import Tables
from hydromod.report.progress import progress
from hydromod.report.run import Reported
from hydromod.report.text import visible
from hydromod.solvers.deadline import time_shared
from hydromod.studies.orders import checks
from hydromod.studies.orders.earlier_orders import EarlierOrders
from hydromod.studies.orders.expected import Expected
from hydromod.studies.orders.impossible import refuse_impossible
from hydromod.studies.orders.live import Live, moment_of, options_and_deadline, under
from hydromod.studies.orders.position import NET, position_files, read_position
from hydromod.studies.orders.result import state_facts

if TYPE_CHECKING:
    import pandas as pd

MOST_HOURS = 168
MOST_RATINGS = 100.0  # it is for plants that have lost their units, so only another unit of power is refused


@dataclass(eq=False, repr=False)
class Replanned(Reported):
    """What to run from now on, on what is expected."""

    audit: Audit
    facts: dict[str, Any]
    _tables: dict[str, "pd.DataFrame"]
    _read: frozenset[Path]

    @property
    def schedule(self) -> "pd.DataFrame":
        """One row for each step from now."""
        return self._tables["schedule"]

    @property
    def profit(self) -> float:
        """The cash of those steps, with what is sold already, at the expected prices."""
        return self.audit.profit

    @property
    def objective(self) -> float:
        return self.audit.objective

    @property
    def gap(self) -> float | None:
        """How far the plan may be from the best, as a share of its gain. None where a head moves."""
        return self.facts["gap"]

    @property
    def undelivered_mwh(self) -> dict[str, float]:
        """What is sold or bought and cannot be delivered, by a column such as `spot.deficit_mw`."""
        return self.facts["undelivered_mwh"]

    @property
    def warnings(self) -> list[str]:
        return self.facts["warnings"]

    @property
    def tables(self) -> Tables:
        return self._tables

    def summary(self) -> dict[str, Any]:
        return {
            "format": SAVED_FORMAT,
            "study": "replan",
            "profit": self.profit,
            "objective": self.objective,
        } | self.facts

    def _files_read(self) -> frozenset[Path]:
        return self._read

    def __repr__(self) -> str:
        return visible(f"<Replanned: {self.page().answer}>")


def replan(
    plant: Plant | str | os.PathLike[str],
    past: Any = None,
    position: Any = None,
    *,
    levels: Mapping[str, float | str] | None = None,
    at: str | datetime | None = None,
    none: str | Collection[str] = (),
    changes: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, str | Forecaster] | None = None,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    table_format: str = "csv",
) -> Replanned:
    """The best schedule from the end of the table `past`, which first delivers what the `position` has sold.

    It runs to the plant's end or that of the position, for at most a week. The arguments are those of `orders`, but a
    number of MW holds for as long as the bid's gate has closed.
    """
    with writing_to(out, "replan") as destination, progress("Planning"):
        note_read(*position_files(position), *position_files(past))
        options, deadline = options_and_deadline(solver, gap, time_limit)
        live = Live(plant, changes or {}, past)
        now, time = _now(live, at), live.own_time
        live.reach(stamp.date() if (stamp := time.stamp(now)) else None, WindForecast())
        run_state = live.start(now, now, levels or {}, forecasters or {}, options)
        view, book = run_state.at_step(now), run_state.book
        closed = live.steps_out(now - 1e-9, lambda gate: Timing(gate.local))
        closed = {gate: min(stop, max(time.steps, view.today.stop)) for gate, stop in closed.items()}
        published = live.steps_out(now, lambda gate: Timing(gate.local, RESULTS_AFTER_GATE))
        none_in, number_until = live.gates_named(none), max(closed.values(), default=0)
        with under("position"):
            sold = read_position(position, view.plant, list(book.orders))
            refuse_impossible(sold, live.case, now, MOST_RATINGS)
            for gate in closed:  # what is given is sold, whatever the clock says
                places = [*places_of(gate, view.plant), *([(gate.part, NET)] if gate.kind == "bid" else [])]
                is_given = ~np.isnan(list(map(sold.of, places))).all(axis=0)
                closed[gate] = max(closed[gate], int(np.flatnonzero(is_given).max(initial=-1)) + 1)
            as_written = live.history.case.realised()
            warnings = list(
                EarlierOrders(sold, as_written, book, now, closed, published, none_in, number_until).enter()
            )
        destination.begin(table_format)
        stop = max(time.steps, view.today.stop if now >= time.steps else 0, *closed.values())
        view = replace(view, bidding=range(now, min(stop, now + max(round(MOST_HOURS / time.hours), 1))))
        if view.forecasts.lacks_history():
            raise InputError(checks.NO_HISTORY)
        with time_shared(deadline.left_s):
            expected = Expected.of(view, book.priced_offers, live.lookahead_hours)
        warnings += [*checks.stale_series(run_state.overdue(), view), *expected.warnings()]
        warnings += [*(what.rstrip(",") for what in run_state.setbacks), *live.reading_warnings()]
        facts = live.facts | expected.facts() | state_facts(view)
        facts |= {"gap": view.session.gaps[-1], "warnings": list(dict.fromkeys(warnings))}
        made = Replanned(expected.audit, facts, expected.tables("schedule"), frozenset(destination.read))
        if out is not None:
            made.save(out, table_format)
    return made


def _now(live: Live, at: str | datetime | None) -> int:
    if at is None and live.past is None:
        raise InputError("give the time to plan from, by --past or --at")
    now = live.past.last_whole_step(live.past.steps) if at is None and live.past else moment_of(str(at), live.own_time)
    if now < 0 or (now >= live.own_time.steps and live.own_time.start is None):
        raise InputError(
            [Fault(("at" if at else "past",), "leaves none of the plant's steps to plan. Choose a time within them")]
        )
    return int(now)
