"""What a stage that stops short of the end is paid for the state that it leaves: what a plan of the rest would earn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import cycle, islice
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hydromod.core import Case, Rule
from hydromod.core.state import State
from hydromod.errors import SolverError
from hydromod.horizon.coarse import BLOCK, coarsened, even_steps
from hydromod.horizon.long_plan import MOST_NONLINEAR_STEPS, FutureValue, rest_of, with_waterways
from hydromod.horizon.past import ScheduleSoFar, window_after
from hydromod.horizon.path import Path
from hydromod.horizon.reach import final_targets
from hydromod.horizon.stage import Stage
from hydromod.horizon.targets import miss_cost, with_targets
from hydromod.model.head.linear_laws import is_nonlinear
from hydromod.model.optimise import NoOptimum
from hydromod.rules import end_value as rules
from hydromod.rules.end_value import Cut

if TYPE_CHECKING:
    import pandas as pd

END_VALUE = "(end value) "  # no part's name can end in a space
MOST_CELLS = 200_000  # steps times parts, of a plan in the plant's own steps
MOST_SCENARIO_STEPS = 3000  # of a long plan, over all its scenarios
LEAST_STEPS = 52  # of one for a river, which gets fewer the more machines it has
MOST_ROWS = 400  # of the table that a result keeps
KINK = 0.1  # of a water value: how much more it is below the plan's level, and how much less above
LEAST_KINK = 1e-4  # of the dearest MWh. A plan that never runs short needs its water, though it values it at 0
EMPTYINGS = 12  # how far a plan looks, in multiples of the time that the slowest store takes to empty
WEEK_HOURS, LONG_HOURS, SEASON_HOURS, YEAR_HOURS = 168, 5 * 168, 13 * 168, 52 * 168
BEYOND_THE_TABLE = 1.5  # the length of a plan that is shown, over the part that is
FINAL_IN_PLAN = 50.0  # in multiples of the dearest MWh, which still outweighs a sale if one scenario in 20 misses


class EndValue(ABC):
    """Windows, backtests and orders all call `valued`."""

    time_limit_s: float | None = None
    failure = ""
    """Why a plan of the rest could not be made, so that some stage went without."""

    def valued(self, stage: Stage, so_far: ScheduleSoFar) -> Stage:
        """With cuts in place of the final values that they name, which the plan has at its own end."""
        try:
            cuts = self._cuts(stage, so_far) if stage.case.states else []
        except (NoOptimum, SolverError) as failure:
            self.failure = "it has no schedule" if isinstance(failure, NoOptimum) else str(failure).rstrip(".")
            return stage
        return stage.with_case(with_cuts(stage.case, cuts))

    def forget(self) -> None:  # noqa: B027
        """Called at each gate."""

    @abstractmethod
    def _cuts(self, stage: Stage, so_far: ScheduleSoFar) -> list[list[Cut]]:
        """Groups whose values add up."""


class NoEndValue(EndValue):
    def _cuts(self, stage: Stage, so_far: ScheduleSoFar) -> list[list[Cut]]:
        return []


def with_cuts(case: Case, groups: list[list[Cut]]) -> Case:
    if not groups:
        return case
    new: list[Rule] = [
        rules.EndValue.model_construct(name=f"{number} {END_VALUE}", cuts=tuple(cuts))
        for number, cuts in enumerate(groups)
    ]
    names = {name for rule in new for name in rule.valued_names}
    case = case.without(*(name for name, rule in case.rules.items() if names.intersection(rule.valued_names)))
    return with_waterways(case, counts_at_end=True).with_parts(*new)


class KnownFuture(EndValue):
    """Where every series is known. One relaxed plan in the plant's own steps serves many stages.

    Each is drawn to the plan's levels, at the plan's water values. A horizon that is too long for one such plan gets
    several in turn, each valued by cuts from a coarse one.
    """

    def __init__(self, whole: Case, is_the_plant: bool = True) -> None:
        """Unless it is the stages' own plant, its plan is only a guide."""
        self._whole, self._is_the_plant, self._kink = whole, is_the_plant, KINK
        self._steps = MOST_NONLINEAR_STEPS if is_nonlinear(whole) else MOST_CELLS // len(whole.parts)
        self._serves = range(0)
        self._path: Path | None = None
        self._first_path: Path | None = None
        self._coarse: Path | None = None

    def _cuts(self, stage: Stage, so_far: ScheduleSoFar) -> list[list[Cut]]:
        if stage.first not in self._serves or stage.stop not in self._serves:
            self._plan(stage, so_far)
        if self._path is None:
            return []
        path, step = self._path, stage.stop - self._serves.start - 1
        return [_drawn_to(path, stage, stage.case.states[name], step, self._kink) for name in path.levels]

    def _plan(self, stage: Stage, so_far: ScheduleSoFar) -> None:
        whole, steps = self._whole, max(self._steps, 4 * stage.case.time.steps)
        stop = min(stage.first + steps, whole.time.steps)
        # Its last quarter leans on the coarse plan, and serves no stage. One that fails is not tried again at once.
        self._serves, self._path = range(stage.first, stop if stop == whole.time.steps else stop - steps // 4), None
        near = window_after(whole, so_far, stage.first, stop)
        if stop < whole.time.steps:
            self._coarse = self._coarse or FutureValue(whole, self.time_limit_s).path()
            rest = rest_of(whole, stop, self._coarse.levels_at(stop / whole.time.steps))
            near = with_cuts(near, [FutureValue(rest, self.time_limit_s).cuts()])
        plan = FutureValue(near, self.time_limit_s, near.time.steps)
        is_exact = self._is_the_plant and plan.problem_class == "LP"  # a kink would then only blur the water values
        self._path, self._kink = plan.path(), 0.0 if is_exact else KINK
        self._first_path = self._first_path or self._path

    def table(self) -> "pd.DataFrame | None":
        """For a result to keep."""
        if self._coarse:
            return self._coarse.table(BLOCK)
        steps = self._whole.time.steps
        return self._first_path.table(ceil(steps / even_steps(steps, MOST_ROWS))) if self._first_path else None


def _drawn_to(path: Path, stage: Stage, state: State, step: int, share: float) -> list[Cut]:
    value, level = path.values[state.name][step], path.levels[state.name][step + 1] + path.travelling[state.name][step]
    kink = max(share * abs(value), share * path.usual_values[state.name], miss_cost(stage.case, state, LEAST_KINK))
    above = value - kink if value < -1e-9 * kink else max(value - kink, value / 2)  # water is never spilled to meet it
    return [Cut.of(-slope * level, [(state, slope)]) for slope in (value + kink, above)]


def plan_hours(case: Case) -> float:
    """How far a plan must look for its end to matter little. It is whole weeks, or beyond a season whole years."""
    hours = float(WEEK_HOURS)
    for state in case.states.values():
        if state.storing is None:
            hours = max(hours, LONG_HOURS)
        elif (power_mw := state.storing.discharge_mw(case)) > 0:
            held_mwh = (np.nanmax(state.most) - np.nanmin(state.least)) * state.storing.mwh_per_unit(case, onward=False)
            hours = np.fmax(hours, EMPTYINGS * held_mwh / power_mw)
    if hours < SEASON_HOURS:
        return WEEK_HOURS * round(hours / WEEK_HOURS)
    return YEAR_HOURS * min(ceil(hours / YEAR_HOURS), 3)


class Ending(NamedTuple):
    """When the plant's own final levels and values fall due. The daily job's time goes on beyond that."""

    stop: int
    states: Mapping[str, State]


class _Made(NamedTuple):
    first: int
    stop: int
    cuts: list[Cut]


class ExpectedFuture(EndValue):
    """Where it is not known. Cuts from a coarse plan on what is expected serve the stages of a day, or longer.

    `expected(steps, is_long, has_final_level)` gives the plant over some steps, with scenarios if the plan is long.
    """

    def __init__(self, whole: Case, ending: Ending, expected: Callable[[range, bool, bool], Case]) -> None:
        self._whole, self._ending, self._expected = whole, ending, expected
        self._made: list[_Made] = []
        self._hours = 0.0  # of a plan, once a stage has shown the plant

    def forget(self) -> None:
        """So that a gate's orders rest on its own data alone. A long plan is too slow to make at each."""
        if self._hours < SEASON_HOURS:
            self._made.clear()

    def _cuts(self, stage: Stage, so_far: ScheduleSoFar) -> list[list[Cut]]:
        self._hours = self._hours or plan_hours(stage.case)
        valued = stage.case.valued_states
        stop = self._stop_after(stage.stop, self._hours)
        if stage.stop < self._ending.stop and valued:
            stop, valued = min(stop, self._ending.stop), {}
        if len(valued) == len(stage.case.states):  # whose date has passed, so they stand as they are
            return []
        lasts = self._steps_served(stop - stage.stop)
        self._made = [made for made in self._made if stage.first - made.first < lasts]
        made = next((made for made in self._made if abs(stage.stop - made.stop) < lasts), None)
        if made is None:
            self._made.append(_Made(stage.first, stage.stop, []))  # so that a plan that fails is not tried at once
            made = self._made[-1]
            plan = self._plan(range(stage.stop, stop), {})
            points, bends = (7, 3) if self._is_long else (5, 0)
            cuts = _without(plan.cuts(points, bends), stage.case.states, valued)
            made.cuts.extend(islice(cycle(cuts), points + 2 * bends))  # stages of one shape share their basis
        return [made.cuts] if made.cuts else []

    @property
    def _is_long(self) -> bool:
        return self._hours >= LONG_HOURS

    def _steps_served(self, planned: int) -> int:
        """A day. A seasonal plan serves a week or a fiftieth of itself, but less as its end comes near."""
        hours = self._whole.time.hours
        week = round(WEEK_HOURS / hours) if self._hours >= SEASON_HOURS else 0
        return max(round(24 / hours), min(week, planned // 8), planned // 50, 1)

    def _stop_after(self, first: int, hours: float) -> int:
        return min(first + ceil(hours / self._whole.time.hours), self._whole.time.steps)

    def _plan(self, steps: range, levels: Mapping[str, float]) -> FutureValue:
        ending, is_long = self._ending, self._is_long
        finals = [it for it in ending.states.values() if it.final_level is not None and ending.stop - 1 in steps]
        rest = with_waterways(self._expected(steps, is_long, bool(finals)), in_transit_m3s=0.0)
        rest = rest.with_parts(*(rest.parts[state.part].open_ended() for state in finals)).starting_at(levels)
        machines = sum(part.has_power and "water" in part.takes for part in rest.components.values())
        most_steps = min(MOST_NONLINEAR_STEPS, MOST_SCENARIO_STEPS // len(rest.risk.weights)) if is_long else 84
        if machines > 2 and is_nonlinear(rest):
            most_steps = min(most_steps, max(most_steps // (machines - 1), LEAST_STEPS))
        rest = coarsened(rest, even_steps(len(steps), most_steps))
        due = ceil((ending.stop - steps.start) / len(steps) * rest.time.steps - 1e-9) - 1
        rest = with_targets(rest, list(final_targets(rest.futures[0], finals, due, FINAL_IN_PLAN)))
        return FutureValue(rest, self.time_limit_s, rest.time.steps, at_fixed_head=not is_long)

    def table_from(self, first: int, levels: Mapping[str, float]) -> "pd.DataFrame | None":
        """Such a plan, where it takes over from a schedule. Its end, where it empties the stores, is left out."""
        with suppress(NoOptimum, SolverError):
            if self._hours:
                plan = self._plan(range(first, self._stop_after(first, BEYOND_THE_TABLE * self._hours)), levels)
                table = plan.path().table(BLOCK if plan.case.time.step > self._whole.time.step else 1)
                return table[table["hours"].cumsum() <= max(self._hours, table["hours"].iloc[0]) + 1e-6]
        return None


def _without(cuts: list[Cut], states: Mapping[str, State], names: Iterable[str]) -> list[Cut]:
    """With those states held where they are."""
    held = {name: states[name].initial for name in names}
    if not held:
        return cuts
    return [
        Cut.of(
            cut.constant + sum(cut.slopes[name] * level for name, level in held.items()),
            [(states[name], slope) for name, slope in cut.slopes.items() if name not in held],
        )
        for cut in cuts
    ]
