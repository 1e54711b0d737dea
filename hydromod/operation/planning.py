"""The best schedule from now on, on what is expected."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.core import Case, Columns
from hydromod.errors import InfeasibleError, SolverError
from hydromod.horizon.reach import final_targets, guard_final_levels, with_soft_final_levels
from hydromod.horizon.recovery import on_the_way_back
from hydromod.horizon.stage import Stage
from hydromod.horizon.targets import Target
from hydromod.model.optimise import NoOptimum, Optimum
from hydromod.model.solve import solve_case
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.balance import kept_in_balance
from hydromod.operation.view import View
from hydromod.report.progress import say
from hydromod.report.text import counted
from hydromod.solvers.deadline import OutOfTime

TIE_BREAK = 1e-4  # for each MWh
DISCOUNT_PER_HOUR = 1e-5
SHORTENED = "no plan met every limit on the forecast, so a shorter one was made"
CUT_SHORT = "the time limit cut a plan short"


def horizon(view: View, first: int, hours: float) -> int:
    """Where a plan that looks `hours` beyond a step stops. It goes on to the true end if that is near."""
    steps = max(round(hours / view.hours), 1)
    return view.time.steps if first + 2 * steps >= view.time.steps else first + steps


@contextmanager
def _collecting_afterwards() -> Iterator[None]:
    """A plan's model dies with it. Collected meanwhile, it would grow old, and cost a walk through all of memory."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def best_plan(view: View, *arguments: Any, **options: Any) -> list[Columns]:
    """The schedules of `best_optimum`."""
    return best_optimum(view, *arguments, **options).schedules


@_collecting_afterwards()
def best_optimum(
    view: View,
    stop: int,
    session: WindowSession,
    least_stop: int,
    targets: Sequence[Target] = (),
    adapt: Callable[[Case], Case] = lambda case: case,
    used_steps: int = 0,
) -> Optimum:
    """A schedule from `now` for each scenario that `adapt` makes.

    A limit that only the forecast puts out of reach must not stop the plant. So the final levels give way first, and
    then the plan gets shorter, down to `least_stop`. It is exact up to there and for `used_steps`, and where the head
    moves it may be approximate beyond.
    """
    session.shifts = bool(view.position_markets)  # such plans are large, and change their shape as gates close
    exact_steps = max(least_stop - view.now, used_steps)
    while True:
        setback = SHORTENED
        stage = Stage(view.case(range(view.now, stop)), view.now, tuple(targets))
        attempts = _attempts(view, on_the_way_back(stage, view.options) if view.bidding else stage)
        for stage in attempts:
            case = kept_in_balance(adapt(stage.case), view)
            try:
                optimum = stage.with_case(case).solve(view.options, session, exact_steps)
            except NoOptimum as failure:
                if failure.is_unbounded:
                    break
                continue
            except SolverError as error:
                if stop <= least_stop and stage is attempts[-1]:
                    raise
                setback = CUT_SHORT if isinstance(error, OutOfTime) else setback
                continue
            if optimum.solution.status == "feasible":
                view.warn(CUT_SHORT)
            if view.is_live:
                session.gaps.append(optimum.gap)
                say(f"Planning, with {counted(len(session.gaps), 'plan')} made")
            return optimum
        if stop <= least_stop:
            solve_case(adapt(attempts[-1].case), view.options)  # which raises with the cause
            raise InfeasibleError("no schedule meets every limit")
        view.warn(setback)
        stop = max(least_stop, view.now + (stop - view.now) // 2)


def _attempts(view: View, stage: Stage) -> list[Stage]:
    """With its end value, or at the true end with firm final levels and then with soft ones."""
    if view.feeds.actual:
        stage = _with_ties_settled(stage)
    if stage.stop < view.time.steps:
        if stage.first < view.ending.stop <= stage.stop:
            due = view.ending.stop - 1 - stage.first
            stage = stage.aiming_at(final_targets(stage.case, view.ending.states.values(), due))
        stage = view.end_value.valued(view.reach.kept(stage, is_firm=False), view.so_far)
        if view.end_value.failure:
            view.warn(
                f"what a plan leaves in store got no value, as the plan of the rest failed: {view.end_value.failure},"
            )
            view.end_value.failure = ""
        return [stage]
    has_final_level = any(state.final_level is not None for state in stage.case.states.values())
    if not has_final_level:
        return [stage]
    if _refill_is_uncertain(view):
        stage = stage.aiming_at(guard_final_levels(stage.case))
    return [stage, with_soft_final_levels(stage)]


def _with_ties_settled(stage: Stage) -> Stage:
    """The forecast may be wrong. So water that it sees no use for is kept, and at one price it is used early."""
    case = stage.case
    stage = stage.aiming_at(
        Target.of(it, 0, 0.0, worth=TIE_BREAK * it.mwh_per_unit(case)) for it in case.states.values()
    )
    prices = (part.sale_price() for part in case.components.values())
    if case.states and all(price is None or np.ptp(price) == 0 for price in prices):
        return stage.with_case(replace(case, discount_per_hour=DISCOUNT_PER_HOUR))
    return stage


def _refill_is_uncertain(view: View) -> bool:
    case = view.plant
    can_buy = any(isinstance(part, Market) and case.out_of(part, "power") for part in case.components.values())
    return not can_buy and view.forecasts.has_been_surprised()
