"""A backtest's windows, each started from the last. Where the head moves, that is a few LPs from the last plan."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydromod.components import Pump, Turbine
from hydromod.components.water import hydraulics
from hydromod.core import Case
from hydromod.core.kinds import is_shipped
from hydromod.errors import SolverError
from hydromod.model.problem import Problem
from hydromod.model.ties import with_ties_settled
from hydromod.solvers.backends.highs import Basis, RoutineModel, Session
from hydromod.solvers.backends.moving_session import Labels, MovingSession, shifted, steps_of
from hydromod.solvers.compile.differences import NotElementwise
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.gap import above_baseline
from hydromod.solvers.methods.held_terms import Flow
from hydromod.solvers.methods.successive import MANY_INTEGERS, Start, SuccessiveLPs
from hydromod.solvers.program import Floats, Indices, Infeasible, Options, Program, Solution, Unbounded

SETTLING_LPS = 4  # for the heads of a plan that has no recent one to start from
ATTEMPTS = 2
WHOLE_STEPS_AHEAD = 11  # a unit's minimum ties a step to those after it
MIN_UP_EXTENSIONS = 3
WHOLE_HOURS = 12.0  # the least for which a linear plan has whole units


class WindowSession(Session):
    """Keeps the last stage's plan as well as HiGHS's basis. It holds nothing but what earlier stages held.

    Set `first` to each stage's first step. A quadratic stage starts from the last basis moved on by the steps that have
    passed, whatever its shape. With `shifts` a linear one does too, which suits stages that mostly overlap.
    """

    def __init__(self, shifts: bool = False) -> None:
        super().__init__()
        self.first, self.shifts = 0, shifts
        self.exact_steps: int | None = None  # of the stage that is being solved. None: all of them
        self.gaps: list[float | None] = []  # of the daily job's plans, where they have a bound
        self._applies = True
        self._moving = MovingSession()
        self._sessions = MovingSession(RoutineModel), Session()  # of the successive LPs
        self._last: tuple[int, Labels, Start] | None = None  # with the step at which its stage began

    def __reduce__(self) -> tuple[type["WindowSession"], tuple[bool]]:
        return WindowSession, (self.shifts,)

    def solve(self, program: Program, options: Options, deadline: Deadline) -> Solution:
        if not self.shifts:
            return super().solve(program, options, deadline)
        self._moving.move_to(self._moving.labels_of(program, self.first))
        return self._moving.solve(program, options, deadline)

    def recall(self, program: Program) -> Basis | None:
        self._moving.move_to(self._moving.labels_of(program, self.first))
        return self._moving.recall(program)

    def keep(self, basis: Basis | None) -> None:
        self._moving.keep(basis)

    def quick_plan(self, problem: Problem, options: Options) -> Solution | None:
        """One that is exact in `exact_steps` alone. None where no quick method applies, or finds anything."""
        program = problem.program
        if self.exact_steps is None or options.solver is not None:
            return None
        if program.is_linear and program.integer.sum() > MANY_INTEGERS:
            from hydromod.solvers.methods.diving import search_near_the_lp  # which loads scipy

            deadline, program = Deadline(options.time_limit_s), _relaxed_beyond(problem, self.exact_steps)
            found = above_baseline(program, lambda it: search_near_the_lp(it, options, deadline, self))
            return with_ties_settled(problem, program, found, options, None, spares_machines=False)
        if self._applies and not program.is_linear:
            try:
                with suppress(SolverError, Unbounded):
                    return self._by_lps(problem, options, self.first, self.exact_steps)
            except NotElementwise:
                self._applies = False
        return None

    def _by_lps(self, problem: Problem, options: Options, first: int, exact_steps: int) -> Solution | None:
        program, case = problem.program, problem.assembly.case
        flows = _flows(problem) if problem.pyomo is None and program.nonlinear_rows else {}
        if not flows or program.nonlinear_gain is not None:
            self._applies = False
            return None
        labels, origins = self._moving.labels_of(program, first), _origins(problem)
        search = SuccessiveLPs(program, flows, labels, options, self._sessions)
        guess = np.zeros(len(origins)) if program.guess is None else np.nan_to_num(program.guess)
        start, is_recent = Start(guess, np.zeros(len(labels.rows))), False
        if self._last is not None:
            last_first, old, (values, duals) = self._last
            values = shifted(values, old.columns, labels.columns, origins) - origins
            start, is_recent = Start(values, shifted(duals, old.rows, labels.rows, 0.0)), first - last_first <= 1
        start = start._replace(values=np.clip(start.values, program.lower, program.upper))
        for attempt in range(ATTEMPTS):
            with suppress(Infeasible):  # at these heads
                start = search.settle(start, 0 if is_recent and not attempt else SETTLING_LPS)
                solution, start = search.solve(start, _lengths(case, exact_steps))
                self._last = first, labels, start._replace(values=start.values + origins)
                return replace(solution, duals=start.duals)  # of the last LP, which are near enough for water values
        return None


def _relaxed_beyond(problem: Problem, exact_steps: int) -> Program:
    """Integers far ahead only tell what to leave for then. All stay whole where a final level must be met."""
    program, case = problem.program, problem.assembly.case
    if any(state.final_level is not None for state in case.futures[0].states.values()):
        return program
    whole_steps, integer = max(exact_steps, WHOLE_HOURS / case.time.hours), program.integer.copy()
    for group in program.column_groups:
        if not group.name.startswith("in_use"):  # or else the plan would burn power, and be solved again
            integer[group.columns] &= steps_of(group) < whole_steps
    return replace(program, integer=integer)


def _lengths(case: Case, exact_steps: int) -> list[int]:
    """How many steps to make exact, in turn. A unit that has started cannot rest until its `min_up` is over."""
    machines = [part for part in case.components.values() if isinstance(part, Pump | Turbine)]
    if any(machine.is_committed for machine in machines):
        exact_steps += WHOLE_STEPS_AHEAD
    more = max(-(-machine.min_up // case.time.step) for machine in machines) - 1
    lengths = [exact_steps + more * times for times in range(1 + MIN_UP_EXTENSIONS if more > 0 else 1)]
    return [*(length for length in lengths if length < case.time.steps), case.time.steps]


def _origins(problem: Problem) -> Floats:
    """What each column is counted from. A lake's is its volume as the window begins."""
    origins, owners = np.zeros(len(problem.program.gain)), problem.assembly.owners()
    for group in problem.program.column_groups:
        state = problem.assembly.case.states.get(owners[id(group.block)][0].name) if id(group.block) in owners else None
        if state and group.name == state.variable:
            origins[group.columns] = state.origin / state.scale
    return origins


def _flows(problem: Problem) -> dict[int, Flow]:
    """What each machine's equations for power are proportional to, by their first row."""
    program, owners, flows = problem.program, problem.assembly.owners(), {}
    spans = {(id(group.block), group.name): group.columns for group in program.column_groups}
    every_column = np.arange(len(program.gain), dtype=np.int32)
    for rows in (group for group in program.row_groups if group.name in ("conversion", "generator_loss")):
        block = id(rows.block)
        machine, scenario = owners[block]
        if not (isinstance(machine, Pump | Turbine) and is_shipped(type(machine))):
            continue
        builder, shared = problem.assembly.builders[scenario], list[tuple[Indices, float]]()
        units_on = every_column[spans[block, "units_on"]] if machine.is_committed else None
        if rows.name == "conversion":
            for height in hydraulics.heights(machine, builder.case) if program.shared_flows is not None else ():
                if height.height_moves and (span := spans.get((id(builder.blocks[height.name]), "flow_m3s"))):
                    shared.append((every_column[span], _direction(machine, builder.case, height.name)))
            columns = every_column[spans[block, "flow_m3s"]]
            is_curved = bool(
                shared or hydraulics.lost_head_m(machine, 1.0) or "efficiency" in hydraulics.curves(machine)
            )
            least, most = machine.min_m3s, machine.max_m3s or program.upper[columns].max() / machine.count
        else:
            columns, is_curved = every_column[spans[block, "wire_mw"]], True
            least, most = machine.min_mw, np.max(machine.max_mw)
        flows[rows.first_row] = Flow(columns, is_curved, least, most, machine.count, units_on, shared)
    return flows


def _direction(machine: Pump | Turbine, case: Case, height: str) -> float:
    """Which way a machine's water runs in a tunnel or tailrace: so as to raise a pump's head, or lower a turbine's."""
    head_m = hydraulics.head_from(machine, case, lambda part, _: float(part.name == height))
    return float(np.sign(np.mean(head_m))) * (1 if machine.lifts else -1)
