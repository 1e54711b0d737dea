"""A plant solved a few steps at a time: what a rolling horizon and a backtest have in common."""

from collections.abc import Iterable, KeysView
from dataclasses import replace

import numpy as np

from hydromod import solvers
from hydromod.components.water.store import Store
from hydromod.core import Case, Check, Columns, Part, ScheduleView
from hydromod.core.check import Findings
from hydromod.core.part import is_shipped, series_fields
from hydromod.core.power_loops import TwoWay
from hydromod.core.sizing import Size
from hydromod.errors import Fault, InputError
from hydromod.model.optimise import NoOptimum, Optimum, optimise
from hydromod.model.problem import Problem, problem_of
from hydromod.rules import Exclusive, OutputBand, ReserveMarket
from hydromod.solvers.program import Options
from hydromod.spec import Array


class ScheduleSoFar:
    """A schedule that grows as its steps happen."""

    def __init__(self, steps: int) -> None:
        self.steps, self.done = steps, 0
        self._columns: dict[str, Array] = {}

    def write(self, columns: Columns, steps: int, without: str | tuple[str, ...] = ()) -> None:
        """Add the first steps of a window's schedule, but for the columns whose names end as in `without`."""
        if not self._columns:
            self._columns = {name: np.full(self.steps, np.nan) for name in columns if not name.endswith(without)}
        for name, column in self._columns.items():
            column[self.done : self.done + steps] = columns[name][:steps]
        self.done += steps

    def copy(self, steps: int) -> "ScheduleSoFar":
        """As it stood after its first steps."""
        other = ScheduleSoFar(self.steps)
        other.write(self._columns, steps)
        return other

    def last(self, name: str) -> float:
        return float(self._columns[name][self.done - 1])

    @property
    def names(self) -> KeysView[str]:
        return self._columns.keys()

    @property
    def columns(self) -> dict[str, Array]:
        return {name: column[: self.done] for name, column in self._columns.items()}


def window_after(case: Case, so_far: ScheduleSoFar, first: int, stop: int) -> Case:
    """Some steps of a case with plain series, starting from the state that the so_far's steps left."""
    window = case.window(first, stop)
    if not so_far.done:
        return window
    done, past = case.window(0, so_far.done), so_far.columns
    stateful = (part for part in window.parts.values() if type(part).carry is not Part.carry)
    carried = {part.name: part.carry(ScheduleView(done, past, done.parts[part.name])) for part in stateful}
    return replace(window, parts={**window.parts, **carried}, is_continued=True)


def optimise_window(case: Case, options: Options, session: solvers.Session | None = None) -> tuple[Optimum, str]:
    """And its problem class. An LP mostly keeps the exclusive rules unasked, and takes a fraction of the time."""
    if (relaxed := without_exclusive_rules(case)) is not case:
        problem = _without_battery_binaries(problem_of(relaxed, options.solver))
        try:
            optimum = optimise(problem, options, session) if problem.program.problem_class == "LP" else None
        except NoOptimum as failure:
            if not failure.is_unbounded:
                raise
        else:
            if optimum and all(map(_keeps_exclusive_rules, case.futures, optimum.schedules)):
                return optimum, "MILP"
    problem = problem_of(case, options.solver)
    optimum = optimise(_without_battery_binaries(problem), options, session)
    return optimum, max(problem.program.problem_class, optimum.problem.program.problem_class, key=len)


def _without_battery_binaries(problem: Problem) -> Problem:
    """If they are its only integers. They seldom bind, and `optimise` puts them back where a battery burns power."""
    program = problem.program
    if problem.pyomo is not None or not program.integer.any():
        return problem
    owners = problem.assembly.owners()
    groups = (group for group in program.column_groups if program.integer[group.columns].any())
    if not all(group.name == "in_use" and isinstance(owners[id(group.block)][0], TwoWay) for group in groups):
        return problem
    return replace(problem, program=replace(program, integer=np.zeros_like(program.integer)))


def without_exclusive_rules(case: Case) -> Case:
    names = [name for name, rule in case.rules.items() if type(rule) is Exclusive]
    return case.without(*names) if names else case


def _keeps_exclusive_rules(case: Case, columns: Columns) -> bool:
    """Under a call of reserve too."""
    findings = Findings()
    for rule in (rule for rule in case.rules.values() if type(rule) in (Exclusive, ReserveMarket)):
        rule.audit(Check(case, columns, rule, findings))
    return not findings.failures


def stores(case: Case) -> list[Store]:
    return [part for part in case.components.values() if isinstance(part, Store)]


def open_ended(case: Case) -> Case:
    """Without its final levels."""
    return case.with_parts(*(store.open_ended() for store in stores(case)))


def pinned(store: Store, content: float) -> Store:
    """A cyclic store that starts and ends with a given content."""
    return store.with_fields(cyclic=False, **{f"initial_{store.unit}": content, f"final_{store.unit}": content})


def with_one_alpha(case: Case, columns: Columns) -> dict[str, Array]:
    """Each window chose a band's α for itself. The whole schedule has the largest that all its steps reach."""
    bands = (rule for rule in case.rules.values() if isinstance(rule, OutputBand) and rule.reward_per_hour is not None)
    alphas = {f"{band.name}.alpha": band.alpha_reached(ScheduleView(case, columns, band)) for band in bands}
    return {**columns, **{name: np.full(case.time.steps, alpha) for name, alpha in alphas.items()}}


def require_windows_fit(case: Case, study: str) -> None:
    """Refuse what cannot be decided one window at a time."""
    faults = [
        Fault(
            (part.section, part.name, field), f"{study} cannot choose a size. Solve for it first, and give the number"
        )
        for part in case.parts.values()
        for field in series_fields(type(part))
        if isinstance(getattr(part, field), Size)
    ]
    if faults := faults or list(_forgetful_parts(case, study)):
        raise InputError(faults)


def _forgetful_parts(case: Case, study: str) -> Iterable[Fault]:
    """A user's part that links steps, and has no `carry`, would start afresh in every window."""
    suspects = [
        name for name, part in case.parts.items() if type(part).carry is Part.carry and not is_shipped(type(part))
    ]
    if not suspects:
        return
    problem = problem_of(case.scenario(0).window(0, min(case.time.steps, 48)))
    program, owners = problem.program, problem.assembly.owners()
    step_of, is_scalar = np.zeros(len(program.gain)), np.zeros(len(program.gain), bool)
    for variable in program.column_groups:
        if variable.index is not None and all(isinstance(step, int | np.integer) for step in variable.index):
            step_of[variable.columns] = variable.index
        else:
            is_scalar[variable.columns] = True
    for group in program.row_groups:
        part, _ = owners.get(id(group.block), (None, 0))
        if part is None or part.name not in suspects:
            continue
        for row in range(group.rows.start, group.rows.stop):
            columns = program.entry_column[program.row_start[row] : program.row_start[row + 1]]
            if len(set(step_of[columns[~is_scalar[columns]]])) > 1:
                cause = f"its constraint {group.name} links steps, so {study} needs {type(part).__name__}.carry(past)"
                yield Fault((part.section, part.name), f"{cause} to take its state from one window to the next")
                break
