"""The replay: bid at each gate, run each step, and let the strategy know only what has come out."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.errors import Fault, HydromodError, InfeasibleError, InputError, Place, SolverError
from hydromod.model.reachable import leading_to_the_end
from hydromod.model.windows import ScheduleSoFar, open_ended, stores, with_one_alpha
from hydromod.solvers.program import Options
from hydromod.spec import Array, brief
from hydromod.studies.backtest.calendar import Calendar
from hydromod.studies.backtest.dispatch import Dispatcher
from hydromod.studies.backtest.forecasts import Forecasts
from hydromod.studies.backtest.history import History, Publisher
from hydromod.studies.backtest.strategies.base import Bid, Bidder, Operator
from hydromod.studies.backtest.strategies.bidders import Given
from hydromod.studies.backtest.strategies.by_name import chosen
from hydromod.studies.backtest.strategies.operators import SolvedPlan
from hydromod.studies.backtest.view import View
from hydromod.studies.forecasting.forecasters import Forecaster

NO_WAY_OUT = (
    "Earlier steps were run on a forecast, and may have left no way out. "
    "A line from the market, an unserved cost or a soft limit gives the plant one."
)


@dataclass
class Replayed:
    """What one strategy did, up to the end or to the error that stopped it."""

    bid: str
    operate: str
    steps: int
    columns: dict[str, Array]
    warnings: list[str]
    seconds: float
    error: BaseException | None = None


@dataclass(frozen=True)
class Replay:
    """One history, to be run with any strategy. It is an executor's job."""

    history: History
    calendar: Calendar
    forecasters: Mapping[Place, Forecaster] = field(default_factory=dict)
    options: Options = field(default_factory=Options)

    def run(
        self, bid: Any, operate: Any, without_final_levels: bool = False, on_day: Callable[[], None] = lambda: None
    ) -> Replayed:
        """`on_day` is called as each day ends."""
        began, history, calendar = perf_counter(), self.history, self.calendar
        (bid_label, bidder), (operate_label, operator) = chosen(bid, Bidder), chosen(operate, Operator)
        publisher = Publisher(history)
        case = open_ended(publisher.case) if without_final_levels else publisher.case
        forecasts, so_far = Forecasts(case, publisher.feeds, calendar, self.forecasters), ScheduleSoFar(case.time.steps)
        plans, setbacks = dict[str, Array](), dict[str, list[int]]()
        view_at = partial(
            View,
            plant=case,
            calendar=calendar,
            forecasts=forecasts,
            chances=history.chances,
            probabilities=history.weights,
            options=self.options,
            so_far=so_far,
            plans=plans,
            needed={store.name: leading_to_the_end(case, store)[0] for store in stores(case)},
            on_setback=lambda what, step: setbacks.setdefault(what, []).append(step),
        )
        view, gates = view_at(), deque(zip(calendar.bid_steps, calendar.days, strict=True))
        dispatcher, error, doing = Dispatcher(view), None, ""
        try:
            for now in range(case.time.steps):
                while gates and gates[0][0] <= now:
                    view, doing = view_at(now=now, bidding=(day := gates.popleft()[1])), f"bid {bid_label}"
                    publisher.release(physical=now, imbalance=now, price=day.start, forecast=day.stop, bid=day.start)
                    forecasts.at_gate(day)
                    if history.markets:
                        _record(self._bid(bidder, view), view, publisher.bids_mw, plans)
                view, doing = view_at(now=now), f"operate {operate_label}"
                priced, forecast = calendar.prices_until(now), calendar.forecasts_until(now)
                publisher.release(physical=now + 1, imbalance=now, price=priced, forecast=forecast, bid=forecast)
                set_points = operator.operate(view)
                columns = set_points if isinstance(set_points, SolvedPlan) else dispatcher.follow(view, set_points)
                so_far.write(columns, 1, without=".water_value")
                if now + 1 == view.today.stop:
                    on_day()
        except (Exception, KeyboardInterrupt) as cause:
            error = _dated(cause, doing, view)
        warnings = [_setback(what, steps, case) for what, steps in setbacks.items()]
        if history.given_bids and not isinstance(bidder, Given):
            warnings.append(f"{', '.join(history.given_bids)}: bid {bid_label} takes the place of the given bid_mw")
        if getattr(operator, "needs_plan", False) and error is None and not plans:
            warnings.append(f"operate {operate_label} follows a plan, and bid {bid_label} made none: the store rested")
        labels = bid_label if history.markets else "none", operate_label
        return Replayed(*labels, so_far.done, so_far.columns, warnings, perf_counter() - began, error)

    def _bid(self, bidder: Bidder, view: View) -> Any:
        given, day = self.history.given_bids, view.bidding
        if isinstance(bidder, Given) and len(given) == len(self.history.markets):
            return {name: bid_mw[day.start : day.stop] for name, bid_mw in given.items()}
        return bidder.bid(view)


def settled(truth: Case, run: Replayed, markets: list[str]) -> tuple[Case, dict[str, Array]]:
    """The steps that were run, with their bids, and the schedule at the true prices."""
    case = truth if run.steps == truth.time.steps else truth.window(0, run.steps)
    columns = with_one_alpha(case, run.columns)
    for name in markets:
        case = case.with_fields(name, bid_mw=columns[f"{name}.bid_mw"])
    for name, part in case.components.items():
        if f"{name}.price" in columns and hasattr(part, "price"):
            columns[f"{name}.price"] = part.price
    return replace(case, origins=()), columns


def _record(answer: object, view: View, bids_mw: Mapping[str, Array], plans: dict[str, Array]) -> None:
    day = view.bidding
    bids, plan = answer if isinstance(answer, Bid) else (answer, None)
    bids = bids if isinstance(bids, Mapping) else {view.market: bids}
    if bids.keys() != view.feeds.bids.keys():
        raise InputError(f"should give bids for {', '.join(view.feeds.bids)}, and gave them for {brief(list(bids))}")
    for name, bid_mw in bids_mw.items():
        bid_mw[day.start : day.stop] = _for_each_step("a bid", bids[name], day)
    for column, values in (plan or {}).items():
        planned = plans.setdefault(column, np.full(view.time.steps, np.nan))
        planned[day.start : day.stop] = _for_each_step(f"the plan's {column}", np.nan_to_num(values), day)


def _for_each_step(what: str, values: Any, day: range) -> Array:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not (abs(numbers) < 1e15).all():
        raise InputError(f"{what} should be finite numbers, not {brief(values)}")
    if numbers.shape not in ((), (len(day),)):
        raise InputError(f"{what} should have a value for each of the day's {len(day)} steps, and has {numbers.size}")
    return numbers


def _dated(cause: BaseException, doing: str, view: View) -> BaseException:
    when = view.time.label(view.now)
    if isinstance(cause, InputError):
        where = f"{doing}, at {when}" if view.now else doing
        return InputError(Fault((), f"{where}: {fault}") for fault in cause.faults)
    if isinstance(cause, HydromodError):
        message = f"the backtest stopped at {when} ({doing}): {cause}"
        if not isinstance(cause, InfeasibleError):
            return SolverError(message)
        return InfeasibleError(f"{message}\n{NO_WAY_OUT}" if view.now and view.feeds.actual else message)
    cause.add_note(f"the backtest stopped at {when} ({doing})")
    return cause


def _setback(what: str, steps: list[int], case: Case) -> str:
    more = len(set(steps)) - 1
    return f"{what} at {case.time.label(steps[0])}" + f" (and in {more} more step{'s' * (more > 1)})" * bool(more)
