"""Samples that differ only in their weather, solved on one compiled program."""

from dataclasses import replace
from functools import partial

import numpy as np

from hydromod import solvers
from hydromod.core import Case
from hydromod.core.kinds import is_shipped
from hydromod.errors import InfeasibleError, InputError
from hydromod.model.assemble import Assembly, in_column_order
from hydromod.model.optimise import NoOptimum, optimise
from hydromod.model.problem import Problem, problem_of
from hydromod.model.result import Result
from hydromod.model.solve import audited, explained
from hydromod.solvers.backends.warm_start import solve_for_sides
from hydromod.solvers.program import Infeasible, Options
from hydromod.spec import Array
from hydromod.studies.montecarlo.stacked_audit import is_stackable, read_stack
from hydromod.studies.runs.batches import CASH, Record, attempt, cells_of, solve_each
from hydromod.studies.runs.store import Batch

Weather = dict[str, Array]  # each farm's available power
_DATA = ("gain", "offset", "lower", "upper", "row_start", "entry_column", "entry_value", "row_lower", "row_upper")


def solve_weathers(case: Case, weathers: Weather, options: Options) -> Batch | None:
    """Solve and audit a certain `case` for each sample of `weathers`, which are by sample and step.

    None unless the farms' availability is only the side of their own rows in a linear program. That is found by trial,
    at the least and at the most that the samples hold. Whatever else our parts derive from availability rises with it,
    so a program that is the same at both ends is the same between them. A user's part promises no such thing.
    """
    is_ours = all(is_shipped(type(part)) and part.vectorised for part in case.parts.values())
    if not is_ours or options.solver not in (None, "highs"):
        return None
    least, most = ({name: end(values, axis=0) for name, values in weathers.items()} for end in (np.min, np.max))
    try:
        compiled = _Compiled(_with(case, least), list(weathers), options)
        if compiled.program.problem_class != "LP":
            return None
        other = problem_of(_with(case, most)).program
    except InputError:
        return None
    compiled.set(most)
    is_same = all(np.array_equal(getattr(compiled.program, name), getattr(other, name)) for name in _DATA)
    return compiled.solve_all(weathers) if is_same and other.problem_class == "LP" else None


def _with(case: Case, weather: Weather) -> Case:
    return case.with_parts(*(case.parts[name].with_fields(available_mw=values) for name, values in weather.items()))


class _Compiled:
    def __init__(self, case: Case, farms: list[str], options: Options) -> None:
        problem = problem_of(case)
        self.options, self.session = options, solvers.Session()
        self.assembly, self.program = problem.assembly, problem.program
        rows = {id(group.block): group.rows for group in self.program.row_groups if group.name == "available_mw"}
        self.rows = np.r_[tuple(rows[id(self.assembly.builders[0].blocks[name])] for name in farms)]

    def _sides(self, weather: Weather) -> tuple[Array, Array]:
        high = np.concatenate(list(weather.values()), axis=-1)
        return np.where(np.isfinite(self.program.row_lower[self.rows]), high, -np.inf), high  # if it is not curtailable

    def set(self, weather: Weather) -> None:
        self.program.row_lower[self.rows], self.program.row_upper[self.rows] = self._sides(weather)

    def _assembly(self, weather: Weather) -> Assembly:
        (builder,) = self.assembly.builders
        case = _with(builder.case, weather)
        case.__dict__["futures"] = [case]  # it is made from a future, so it is its own
        return replace(self.assembly, case=case, builders=[replace(builder, case=case)])

    def solve_one(self, weathers: Weather, sample: int) -> Result:
        """As `solve_case`, but an infeasible sample is not explained."""
        weather = {name: values[sample] for name, values in weathers.items()}
        self.set(weather)
        try:
            return audited(optimise(Problem(self._assembly(weather), self.program), self.options, self.session))
        except NoOptimum as failure:
            raise explained(failure, self.options) if failure.is_unbounded else InfeasibleError("") from None

    def solve_all(self, weathers: Weather) -> Batch:
        one_by_one = [partial(self.solve_one, weathers, sample) for sample in range(len(next(iter(weathers.values()))))]
        assembly = self._assembly(weathers)
        parts = in_column_order(assembly.case)
        if not all(map(is_stackable, parts)):
            return solve_each(one_by_one)
        try:
            optima = solve_for_sides(self.program, self.rows, *self._sides(weathers), self.options)
        except Infeasible:
            return solve_each(one_by_one)
        columns, values, doubtful = read_stack(assembly, self.program, optima, parts)
        records: list[Record] = [
            {"status": "optimal", "objective": objective, "profit": profit, "audit_passed": True, "note": None}
            for objective, profit in zip(optima.objectives.tolist(), values[-1].sum(axis=0).tolist(), strict=True)
        ]
        is_solved = np.full(len(records), True)
        for sample in np.flatnonzero(doubtful):
            records[sample], result = attempt(one_by_one[sample])
            is_solved[sample] = result is not None
            if result is not None:
                values[:, :, sample] = cells_of(result, columns)
        return Batch(records, [*columns, CASH], values if is_solved.all() else values[:, :, is_solved])
