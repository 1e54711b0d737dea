"""Says in the plant's terms why it has no schedule.

Limits are allowed to break, those that users most often get wrong first, and the least breach is found. Its duals
name the limits on the other side of the conflict.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import Junction
from hydromod.components.machine import Machine
from hydromod.components.storage.store import Store
from hydromod.core import Part
from hydromod.errors import InfeasibleError, SolverError
from hydromod.model.assemble import Assembly
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.infeasibility import Breach, least_breach
from hydromod.solvers.program import Infeasible, Options, Program, RowGroup, linear_part, without_integers

TARGETS, DUTIES, CAPACITIES, PHYSICS = range(4)
NOISE = 1e-7
MOST_LINES = 8
MOST_SECONDS = 30.0


class Rows(NamedTuple):
    group: RowGroup
    part: Part | None  # None for a constraint that the user added to the model
    scenario: int
    field: str | None

    @property
    def name(self) -> str:
        return f"{self.part.name}.{self.field}" if self.part else f"your constraint {self.group.name}"

    def indices(self, chosen: Any) -> list[Any]:
        index = self.group.index
        return [] if index is None else [index[int(row)] for row in np.flatnonzero(chosen)]

    @property
    def tier(self) -> int:
        part, field = self.part, self.field
        if part is None or (field and field.startswith("final")):
            return TARGETS
        if field is None:
            return PHYSICS
        is_floor = field.startswith(("min_", "demand")) and not isinstance(part, Machine)
        must_run = field == "available_mw" and not getattr(part, "curtailable", True)
        return DUTIES if is_floor or must_run or part.section == "rules" else CAPACITIES


def explain_infeasible(assembly: Assembly, program: Program, options: Options) -> InfeasibleError:
    try:
        lines = list(_Explainer(assembly, program, options).lines())
    except SolverError:
        lines = []
    if lines and assembly.case.is_approximate:
        name = assembly.case.formulation_name
        lines.append(f"This holds for the {name} formulation. The exact one may have a schedule.")
    return InfeasibleError("\n".join(lines) or "no schedule meets every limit, and the cause was not found in time")


def _listed(items: list[str]) -> str:
    items = list(dict.fromkeys(items))
    return "; ".join([*items[:MOST_LINES], "and more"] if len(items) > MOST_LINES else items)


class _Explainer:
    def __init__(self, assembly: Assembly, program: Program, options: Options) -> None:
        self.program, self.case, self.owners = program, assembly.case, assembly.owners()
        self.deadline = Deadline(min(max(options.time_limit_s or MOST_SECONDS, 2.0), MOST_SECONDS))
        self.rows = []
        for group in program.row_groups:
            part, scenario = self.owners.get(id(group.block), (None, 0))
            fields = [field for field in vars(part) if f"{group.name}_".startswith(f"{field}_")] if part else []
            if part or group.name != "below_threshold":
                self.rows.append(Rows(group, part, scenario, max(fields, key=len, default=None)))

    def lines(self) -> Iterator[str]:
        breach = self._breach(without_integers(linear_part(self.program)))
        is_linear_conflict = breach is not None
        if breach is None and (breach := self._breach(self.program)) is None:
            return
        broken = [rows for rows in self.rows if (abs(breach.amounts[rows.group.rows]) > NOISE).any()]
        # What broke in an earlier tier may only have made way, so its amount would mislead.
        last_tier = max(rows.tier for rows in broken)
        failing = [rows for rows in broken if rows.tier == last_tier]
        yield from (self._describe(rows, breach) for rows in failing[:MOST_LINES])
        if len(failing) > MOST_LINES:
            yield f"and {len(failing) - MOST_LINES} more limits cannot be met"
        if given_up := [rows.name for rows in broken if rows.tier < last_tier]:
            yield f"That is after giving up: {_listed(given_up)}"
        if is_linear_conflict:
            causes = [*self._binding_limits(breach), *self._bounds(breach)]
        else:
            causes = [*self._switches(), *([] if self.program.is_linear else self._binding_limits(breach))]
        if causes:
            yield f"In the way: {_listed(causes)}"
        if not breach.is_least:
            yield "These amounts are the least that were found, and are not proved to be the least"

    def _breach(self, program: Program) -> Breach | None:
        """None if the program is feasible as it is."""
        lower_costs, upper_costs = np.zeros((2, len(program.row_lower)))
        for tier in sorted({rows.tier for rows in self.rows}):
            lower_costs, upper_costs = lower_costs / 10, upper_costs / 10  # the earlier tiers still break first
            for rows in (rows for rows in self.rows if rows.tier == tier):
                # A later breach costs a little less, so that a store runs out when it really would.
                cost = 1e3 * np.linspace(1.001, 1, len(range(rows.group.rows.start, rows.group.rows.stop)))
                lower_costs[rows.group.rows] = cost
                keeps_ceiling = rows.field == "demand_mw" or (rows.field == "available_mw" and tier == DUTIES)
                upper_costs[rows.group.rows] = 0 if keeps_ceiling else cost
            try:
                options = Options(time_limit_s=max(self.deadline.left_s / 2, 0.5))
                breach = least_breach(program, lower_costs, upper_costs, options)
            except Infeasible:
                continue
            return breach if (abs(breach.amounts) > NOISE).any() else None
        return None

    def _describe(self, rows: Rows, breach: Breach) -> str:
        group, part, scenario, field = rows
        amounts = breach.amounts[group.rows] * (part.row_scale(group.name) if part else 1)
        broken = abs(breach.amounts[group.rows]) > NOISE
        first, where = int(broken.argmax()), self._scenario(scenario)
        by = f"by {abs(amounts[first]):.6g}{self._when(rows, broken)}"
        by += f", and by {abs(amounts).max():.6g} at worst" if abs(amounts).max() > abs(amounts[first]) + NOISE else ""
        if isinstance(part, Store) and group.name == "balance" and (amounts <= NOISE).all():
            lack = f"{-amounts.sum() * part.scale:.8g} {'MWh' if part.unit == 'mwh' else 'm³'}"
            return f"{where}{part.name} runs dry: it lacks {lack}{self._when(rows, broken)}. Look for a negative inflow"
        if part is None or field is None:
            owner = f"{part.name}'s" if part else "your"
            return f"{where}{owner} constraint {group.name} cannot hold: it is missed {by}"
        value: Any = vars(part)[field]
        if isinstance(part, Store) and field.startswith("final"):
            is_short = field.startswith("final_min") or amounts[0] > 0
            reach = (
                f"at most {value - abs(amounts[0]):.8g} can be stored"
                if is_short
                else f"at least {value + abs(amounts[0]):.8g} is left"
            )
            end = self.case.time.label(self.case.time.steps) if self.case.time.start else "the end"
            cause = f"{where}{part.name} cannot reach {field} {value:.10g}: {reach} by {end}"
            if self.case.keeps_levels and field.startswith("final_min") and value == part.initial:
                cause += f". In sizing a store ends with what it started with, unless you give a lower {field}"
            return cause
        if field == "available_mw" and rows.tier == DUTIES:
            return f"{where}{part.name} is not curtailable, and gives more than the plant can take: {by}"
        value = value[group.index[first]] if isinstance(value, np.ndarray) and group.index is not None else value
        amount = f" {value:.10g}" if isinstance(value, float) else ""
        return f"{where}{part.name} cannot meet {field}{amount}: it is missed {by}"

    def _scenario(self, number: int) -> str:
        return f"in scenario {number}, " if len(self.case.futures) > 1 else ""

    def _when(self, rows: Rows, chosen: Any) -> str:
        return self._at(rows.indices(chosen), is_users=rows.part is None)

    def _at(self, indices: list[Any], is_users: bool = False) -> str:
        if not indices:
            return ""
        are_steps = not is_users and all(isinstance(it, int | np.integer) for it in indices)
        at = self.case.time.label(int(min(indices))) if are_steps else f"index {indices[0]}"
        return f" at {at}" if len(indices) == 1 else f" in {len(indices)} steps, first at {at}"

    def _binding_limits(self, breach: Breach) -> Iterator[str]:
        """Each once, with the steps of all its groups of rows. A spinning reserve has many groups."""
        steps: dict[str, list[Any]] = {}
        for name, indices in self._binding_rows(breach):
            steps.setdefault(name, []).extend(indices)
        return (f"{name}{self._at(list(dict.fromkeys(indices)))}" for name, indices in steps.items())

    def _binding_rows(self, breach: Breach) -> Iterator[tuple[str, Iterable[Any]]]:
        for rows in self.rows:
            where = rows.group.rows
            binds = abs(breach.row_prices[where]) > NOISE
            if binds.any() and not abs(breach.amounts[where]).max() > NOISE:
                if rows.part is None:
                    yield rows.name, ()
                elif rows.field:
                    yield rows.name, rows.indices(binds)
                    if isinstance(rows.part, Machine) and np.any(rows.part.most_units < rows.part.count):
                        yield f"{rows.part.name}.available", ()
                elif rows.part.section == "rules":
                    yield f"the rule {rows.part.name}", rows.indices(binds)
                elif rows.group.name == "cut_off":
                    yield f"closed tunnels cut {rows.part.name} off", rows.indices(binds)
                elif isinstance(rows.part, Junction) and np.any(rows.part.inflow_m3s):
                    yield f"{rows.part.name}.inflow_m3s", rows.indices(binds)
                elif isinstance(rows.part, Store) and binds[0] and not rows.part.cyclic:
                    yield self._start_of(rows.part), ()

    def _start_of(self, store: Store) -> str:
        if self.case.is_continued:
            return f"the {store.content} of {store.initial:.10g} that earlier steps left in {store.name}"
        if store.field("initial") is None:
            return f"{store.name} starts empty"
        return f"{store.name}.initial_{store.unit} {store.initial:.10g}"

    def _bounds(self, breach: Breach) -> Iterator[str]:
        for group in self.program.column_groups:
            part, _ = self.owners.get(id(group.block), (None, 0))
            pressed = abs(breach.column_prices[group.columns]) > 1e-4
            if isinstance(part, Store) and group.name in (part.content, "stored") and pressed.any():
                yield f"{part.name} is empty after {self.case.time.label(int(pressed.argmax()))}"
            elif isinstance(part, Machine) and group.name == "units_on" and pressed.any():
                yield f"the {part.name} units that are available"
            elif (
                isinstance(part, Machine)
                and group.name == "flow_m3s"
                and (pressed & breach.at_upper[group.columns]).any()
            ):
                yield f"{part.name}.max_mw"  # with the law of its power left out, this bound stands in for it

    def _switches(self) -> Iterator[str]:
        """Where only whole units make the plant infeasible, no dual can say which."""
        for rows in self.rows:
            part, field = rows.part, rows.field
            if isinstance(part, Machine) and field and field.startswith(("min_", "forbidden_")):
                yield f"{part.name}.{field}"
            elif part is not None and part.kind == "exclusive":
                yield f"the rule {part.name}"
            elif part is not None and rows.group.name.startswith("forth"):
                yield f"{part.name} carries power one way at a time"
