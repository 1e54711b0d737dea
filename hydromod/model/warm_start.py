"""A backtest's windows where the head moves, each solved by a few LPs that start from the last window's plan."""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from hydromod import solvers
from hydromod.components import Pump, Reservoir, Turbine
from hydromod.components.water import hydraulics
from hydromod.core import Case, Columns
from hydromod.core.two_way_lines import burns_power
from hydromod.errors import SolverError
from hydromod.model.problem import Problem, problem_of
from hydromod.model.windows import optimise_window
from hydromod.solvers.compile.differences import NotElementwise
from hydromod.solvers.methods.successive import Flow, Start, SuccessiveLPs
from hydromod.solvers.program import Floats, Infeasible, Options, Unbounded

SETTLING_LPS = 2  # for the heads of a plan that has no recent one to start from
ATTEMPTS = 2

Key = tuple[str, int, str, str]  # part, scenario, "columns" or "rows", and the name of the variable or constraint


class WindowSession(solvers.Session):
    """Keeps the last window's plan as well as HiGHS's basis. It holds nothing but what earlier windows held."""

    def __init__(self) -> None:
        super().__init__()
        self.quick_solves = 0
        self._applies = True
        self._sessions = [solvers.Session(), solvers.Session()]
        self._first = 0
        self._last: dict[Key, Floats] = {}

    def __reduce__(self) -> tuple[type["WindowSession"], tuple[()]]:
        return WindowSession, ()

    def plan(self, case: Case, options: Options, first: int, exact_steps: int) -> tuple[list[Columns], str]:
        """The schedules and status of a window that begins at `first`. Beyond `exact_steps` they may be rough."""
        began = perf_counter()
        if self._applies and options.solver is None:
            with suppress(SolverError, Unbounded):
                if quick := self._quickly(problem_of(case), options, first, exact_steps):
                    self.quick_solves += 1
                    return quick, "locally_optimal"
            options = options.after(began)
        optimum, _ = optimise_window(case, options, self)
        return optimum.schedules, optimum.solution.status

    def _quickly(self, problem: Problem, options: Options, first: int, exact_steps: int) -> list[Columns] | None:
        program, case = problem.program, problem.assembly.case
        is_plain = problem.pyomo is None and program.nonlinear_gain is None and program.shared_flows is None
        self._applies = is_plain and not program.is_linear
        try:
            if not self._applies:
                return None
            search = SuccessiveLPs(program, _flows(problem), options, self._sessions)
        except NotElementwise:
            self._applies = False
            return None
        is_recent = bool(self._last) and first - self._first <= 1
        start = self._shifted(problem, first)
        for attempt in range(ATTEMPTS):
            with suppress(Infeasible):  # at these heads
                for _ in range(0 if is_recent and not attempt else SETTLING_LPS):
                    start = search.settle(start)
                solution, start = search.solve(start, exact_steps)
                self._remember(problem, first, start)
                schedules = problem.schedules(solution)
                return None if any(map(burns_power, case.futures, schedules)) else schedules
        return None

    def _remember(self, problem: Problem, first: int, start: Start) -> None:
        self._first = first
        self._last = {key: values[span] + origin for key, values, span, origin in _by_step(problem, start)}

    def _shifted(self, problem: Problem, first: int) -> Start:
        """The last plan from step `first` on. Its last step is repeated."""
        program: Any = problem.program
        start = Start(np.nan_to_num(program.guess), np.zeros(len(program.row_lower)))
        steps = np.arange(problem.assembly.case.time.steps) + (first - self._first)
        for key, values, span, origin in _by_step(problem, start):
            if key in self._last:
                values[span] = self._last[key].take(steps, mode="clip") - origin
        return start._replace(values=np.clip(start.values, program.lower, program.upper))


def _by_step(problem: Problem, start: Start) -> Iterator[tuple[Key, Floats, slice, float]]:
    """Where each variable and dual that has a value in every step lies, and what it is counted from in this window."""
    program, owners, steps = problem.program, problem.assembly.owners(), problem.assembly.case.time.steps
    sides: Any = (("columns", program.column_groups, start.values), ("rows", program.row_groups, start.duals))
    for side, groups, values in sides:
        for group in groups:
            if group.index is not None and len(group.index) == steps and id(group.block) in owners:
                part, scenario = owners[id(group.block)]
                origin = part.origin / part.scale if group.name == "stored" and isinstance(part, Reservoir) else 0.0
                yield (part.name, scenario, side, group.name), values, getattr(group, side), origin


def _flows(problem: Problem) -> dict[int, Flow]:
    """What each machine's equations for power are proportional to, by their first row."""
    program, owners, flows = problem.program, problem.assembly.owners(), {}
    spans = {(id(group.block), group.name): group.columns for group in program.column_groups}
    every_column = np.arange(len(program.gain), dtype=np.int32)
    for rows in (group for group in program.row_groups if group.name in ("conversion", "generator_loss")):
        machine, _ = owners[block := id(rows.block)]
        if not isinstance(machine, Pump | Turbine):
            continue
        units_on = every_column[spans[block, "units_on"]] if machine.is_committed else None
        if rows.name == "conversion":
            columns = every_column[spans[block, "flow_m3s"]]
            is_curved = bool(hydraulics.lost_head_m(machine, 1.0) or "efficiency" in hydraulics.curves(machine))
            least, most = machine.min_m3s, machine.max_m3s or program.upper[columns].max() / machine.count
        else:
            columns, is_curved = every_column[spans[block, "wire_mw"]], True
            least, most = machine.min_mw, np.max(machine.max_mw)
        flows[rows.first_row] = Flow(columns, is_curved, least, most, machine.count, units_on)
    return flows
