"""Any ordinary Pyomo model as a `Program`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from pyomo.core import Block, ConcreteModel, Constraint, Objective, SOSConstraint, Suffix, Var, maximize
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.repn import generate_standard_repn

from hydromod.errors import InputError
from hydromod.solvers.compile.pyomo_expressions import Batches, as_squares
from hydromod.solvers.program import ColumnGroup, Floats, NonlinearRows, Program, RowGroup, VectorFunction

if TYPE_CHECKING:
    from pyomo.core.base import ConstraintData, VarData


@dataclass
class CompiledModel:
    """A program with the model it came from. A program maximises, so an objective to minimise changes its sign."""

    program: Program
    model: ConcreteModel
    variables: list["VarData"]  # by column
    constraints: list["ConstraintData"]  # by row
    sign: float  # the model's objective is this times the program's

    def load(self, values: Floats) -> None:
        """Put a solution into the model's variables."""
        for variable, number in zip(self.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)

    @contextmanager
    def with_offset(self, offset: float) -> Iterator["CompiledModel"]:
        """The model with another constant in its objective, for a solver that reads the model itself."""
        objectives = list(self.model.component_data_objects(Objective, active=True))
        originals = [objective.expr for objective in objectives]
        try:
            for objective in objectives if offset != self.program.offset else ():
                objective.expr = self.sign * (offset - self.program.offset) + objective.expr
            yield replace(self, program=replace(self.program, offset=offset, baseline=0.0))
        finally:
            for objective, expression in zip(objectives, originals, strict=True):
                objective.expr = expression


def compile_model(model: ConcreteModel) -> CompiledModel:
    _refuse_other_components(model)
    columns = _Columns(model)
    nonlinear = Batches(columns.of)
    constraints: list[ConstraintData] = []
    row_groups, squared_rows = [], []
    entry_column: list[int] = []
    row_start, entry_value, sides = [0], [], []
    for component in _owned(model, Constraint, active=True):
        members = {index: member for index, member in component.items() if member.active}
        index = list(members) if component.is_indexed() or not members else None
        row_groups.append(RowGroup(component.parent_block(), component.local_name, len(constraints), index))
        for constraint in members.values():
            try:
                low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
                parts = generate_standard_repn(body, quadratic=False)
                if parts.nonlinear_expr is not None and (squares := as_squares(parts.nonlinear_expr, columns.of)):
                    squared_rows.append(NonlinearRows(np.array([len(constraints)], np.int32), squares))
                elif parts.nonlinear_expr is not None:
                    nonlinear.add(parts.nonlinear_expr, len(constraints))
            except (ValueError, ArithmeticError) as error:
                raise InputError(f"constraint {constraint.name}: {error}") from None
            entry_column.extend(map(columns.of, parts.linear_vars))
            entry_value.extend(parts.linear_coefs)
            row_start.append(len(entry_column))
            low, high = _limits(low, high)
            sides.append((low - parts.constant, high - parts.constant))
            constraints.append(constraint)

    sign, gains, offset, nonlinear_gain = _objective(model, columns)
    variables = columns.variables
    gain = np.zeros(len(variables))
    gain[list(gains)] = list(gains.values())
    lower, upper = np.array([_bounds(variable) for variable in variables], float).reshape(-1, 2).T.copy()
    row_lower, row_upper = np.array(sides, float).reshape(-1, 2).T.copy()
    batches = [NonlinearRows(np.array(batch.rows, np.int32), batch) for batch in nonlinear.by_form.values()]
    program = Program(
        gain=gain,
        offset=offset,
        lower=lower,
        upper=upper,
        integer=np.array([_is_integer(variable) for variable in variables], bool),
        row_start=np.array(row_start, np.int32),
        entry_column=np.array(entry_column, np.int32),
        entry_value=np.array(entry_value, float),
        row_lower=row_lower,
        row_upper=row_upper,
        nonlinear_rows=batches + squared_rows,
        nonlinear_gain=nonlinear_gain,
        guess=np.array([variable.value for variable in variables], float),
        row_groups=row_groups,
        column_groups=columns.groups,
    )
    return CompiledModel(program, model, variables, constraints, sign)


class _Columns:
    """Numbers the model's variables, and then any from outside it that its expressions use."""

    def __init__(self, model: ConcreteModel) -> None:
        self.variables: list[VarData] = []
        self.groups: list[ColumnGroup] = []
        self._by_id: dict[int, int] = {}
        for component in _owned(model, Var, active=None):
            index = list(component.keys()) if component.is_indexed() else None
            self.groups.append(ColumnGroup(component.parent_block(), component.local_name, len(self.variables), index))
            for variable in component.values():
                self.of(variable)

    def of(self, variable: "VarData") -> int:
        column = self._by_id.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column


def _owned(model: ConcreteModel, kind: type[Component], active: bool | None) -> list[Component]:
    """A `Reference` only shows what another component owns."""
    return [component for component in model.component_objects(kind, active=active) if not component.is_reference()]


def _objective(model: ConcreteModel, columns: _Columns) -> tuple[float, dict[int, float], float, VectorFunction | None]:
    nonlinear: VectorFunction | None = None
    objectives = list(model.component_data_objects(Objective, active=True))
    if not objectives:
        return 1.0, {}, 0.0, nonlinear
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise InputError(f"the model has several active objectives: {names}. Deactivate all but one.")
    sign = 1.0 if objectives[0].sense == maximize else -1.0
    try:
        parts = generate_standard_repn(objectives[0].expr, quadratic=False)
        if parts.nonlinear_expr is not None and not (nonlinear := as_squares(parts.nonlinear_expr, columns.of, sign)):
            batches = Batches(columns.of)
            batches.add_terms(parts.nonlinear_expr, sign)
            nonlinear = batches.total
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"objective {objectives[0].name}: {error}") from None
    terms = zip(parts.linear_vars, parts.linear_coefs, strict=True)
    return sign, {columns.of(variable): sign * gain for variable, gain in terms}, sign * parts.constant, nonlinear


def _limits(low: float | None, high: float | None) -> tuple[float, float]:
    return -np.inf if low is None else low, np.inf if high is None else high


def _bounds(variable: "VarData") -> tuple[float, float]:
    if not variable.fixed:
        return _limits(*variable.bounds)
    if variable.value is None:
        raise InputError(f"variable {variable.name} is fixed but has no value")
    return variable.value, variable.value


def _is_integer(variable: "VarData") -> bool:
    if variable.fixed or variable.is_continuous():
        return False
    if not variable.is_integer():
        raise InputError(f"variable {variable.name}: its domain must be an interval of real or of whole numbers")
    return True


def _refuse_other_components(model: ConcreteModel) -> None:
    """To pass over a disjunction or an SOS would be to solve another problem."""
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if not issubclass(kind, ActiveComponent):
            continue
        for component in model.component_data_objects(kind, active=True):
            advice = "Transform it into ordinary constraints first."
            if kind is SOSConstraint:
                advice = "Write it with binaries; for a Piecewise, pass pw_repn='INC'."
            raise InputError(f"{component.name}: a {kind.__name__} cannot be solved as it is. {advice}")
