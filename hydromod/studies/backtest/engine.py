"""The replay: make the orders at each gate, run each step, and let the strategy know only what has come out."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

from hydromod.core import Case
from hydromod.errors import Fault, HydromodError, InfeasibleError, InputError, Place, SolverError
from hydromod.horizon.past import as_one_schedule
from hydromod.model.actuals import with_orders_of
from hydromod.operation.dispatch import Dispatcher
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.history import History
from hydromod.operation.limit_orders import MadeCurve
from hydromod.operation.run_state import RunState
from hydromod.operation.strategies.base import Bidder, Operator
from hydromod.operation.strategies.by_name import chosen
from hydromod.operation.strategies.given import Given
from hydromod.operation.strategies.operators import SolvedPlan
from hydromod.operation.timetable import Timetable
from hydromod.operation.view import View
from hydromod.solvers.program import Options
from hydromod.spec import Array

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
    curves: list[MadeCurve]
    error: BaseException | None = None


@dataclass(frozen=True)
class Replay:
    """One history, to be run with any strategy. It is an executor's job."""

    history: History
    timetable: Timetable
    forecasters: Mapping[Place, Forecaster] = field(default_factory=dict)
    options: Options = field(default_factory=Options)

    def run(
        self, bid: Any, operate: Any, is_baseline: bool = False, on_day: Callable[[], None] = lambda: None
    ) -> Replayed:
        """`on_day` is called as each day ends."""
        began, history, time = perf_counter(), self.history, self.history.truth.time
        (bid_label, bidder), (operate_label, operator) = chosen(bid, Bidder), chosen(operate, Operator)
        run_state = RunState(history, self.timetable, bidder, self.forecasters, self.options, is_baseline)
        dispatcher, closings, error = Dispatcher(run_state.view), deque(self.timetable.closings()), None

        def close_gates(until: float) -> None:
            while closings and closings[0].moment <= until:
                run_state.place_orders(closings[0], run_state.at_gate(closings[0]))
                closings.popleft()

        try:
            for now in range(time.steps):
                close_gates(now)
                set_points = operator.operate(view := run_state.at_step(now))
                columns = set_points if isinstance(set_points, SolvedPlan) else dispatcher.follow(view, set_points)
                close_gates(now + 1 - 1e-9)  # those within the step, which know nothing of it yet
                run_state.so_far.write(columns, 1, without=".water_value")
                if now + 1 == view.today.stop:
                    on_day()
        except (Exception, KeyboardInterrupt) as cause:
            gate = run_state.view.gate
            doing = f"bid {bid_label}" if gate else f"operate {operate_label}"
            if gate and gate.kind != "bid":
                doing += f" in {gate.name}"
            error = _dated(cause, doing, run_state.view)
        warnings = list(_setbacks(run_state, history.truth))
        if history.given_bids and not isinstance(bidder, Given):
            warnings.append(f"{', '.join(history.given_bids)}: bid {bid_label} takes the place of the given bid_mw")
        if getattr(operator, "needs_plan", False) and error is None and not run_state.book.plans:
            mismatch = f"operate {operate_label} follows a plan, and bid {bid_label} made none"
            warnings.append(f"{mismatch}, so the store stayed idle. Use --bid plan")
        labels = bid_label if history.markets else "none", operate_label
        steps, book = run_state.so_far.done, run_state.book
        columns = run_state.so_far.columns | {name: values[:steps] for name, values in book.priced_offers.items()}
        return Replayed(*labels, steps, columns, warnings, perf_counter() - began, book.curves, error)


def settled(truth: Case, run: Replayed, markets: list[str]) -> tuple[Case, dict[str, Array]]:
    """The steps that were run, with their orders, and the schedule at the true prices."""
    case = truth if run.steps == truth.time.steps else truth.window(0, run.steps)
    columns = as_one_schedule(case, run.columns)
    for name, part in case.components.items():
        if f"{name}.price" in columns and hasattr(part, "price"):
            columns[f"{name}.price"] = part.price
    return replace(with_orders_of(case, columns, markets), origins=()), columns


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


def _setbacks(run_state: RunState, case: Case) -> Iterator[str]:
    lapses = {f"{order} lapsed, as the auction had no price,": steps for order, steps in run_state.book.lapsed.items()}
    for what, steps in (run_state.setbacks | lapses).items():
        more = len(set(steps)) - 1
        others = f" (and in {more} more {'steps' if more > 1 else 'step'})" if more else ""
        yield f"{what} at {case.time.label(steps[0])}{others}"
