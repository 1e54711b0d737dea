"""Joins the parts' blocks into one model, and reads the schedule back."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hydromod.components.water.levels import Height
from hydromod.core import Case, Part, Site, Solved, own_sizes
from hydromod.core.kinds import is_shipped
from hydromod.core.power_loops import burning_pays, keep_one_way
from hydromod.core.schedule_view import Columns
from hydromod.core.site import Builder
from hydromod.core.solved import Duals
from hydromod.model.baseline import expected_initial_value
from hydromod.solvers.compile.array_model import ArrayModel

if TYPE_CHECKING:
    from hydromod.solvers.compile.pyomo_model import PyomoModel

# A machine declares its flow on its water edges, so those come after it; its power comes from lines before it.
# The edges of users' carriers go with the lines.
_BUILD_ORDER = {"power": 0, "components": 1, "water": 2, "rules": 3}
_COLUMN_ORDER = {"components": 0, "rules": 1, "power": 2, "water": 3}


@dataclass
class Assembly:
    case: Case
    model: "ArrayModel | PyomoModel"
    builders: list[Builder]  # one for each scenario
    baseline: float  # see `Program.baseline`

    @property
    def has_other_objective(self) -> bool:
        """Whether the user has changed the objective of the Pyomo model, or switched it off."""
        if isinstance(self.model, ArrayModel):
            return False
        objective = getattr(self.model.model, "objective", None)
        if objective is None or not objective.active or objective.is_minimizing():
            return True
        return objective.expr is not self.model.model.money

    @property
    def is_the_users(self) -> bool:
        """Whether its Pyomo model was handed out, and so may hold more than the case says."""
        return not isinstance(self.model, ArrayModel) and hasattr(self.model.model, "hydromod")

    def owners(self) -> dict[int, tuple[Part, int]]:
        """The part and the scenario of each block, by the block's id."""
        return {
            id(block): (builder.case.parts[name], scenario)
            for scenario, builder in enumerate(self.builders)
            for name, block in builder.blocks.items()
        }

    def decisions(self) -> dict[tuple[str, str], Any]:
        """The values of the variables that scenarios share, by part and name."""
        first = self.builders[0]
        return {(part, name): self.model.value(first.blocks[part], name) for part, name in first.shared}

    def columns(self, duals: Duals) -> list[Columns]:
        """Each scenario's schedule, once the solution is loaded into the model."""
        return [
            {
                f"{part.name}.{column}": values
                for part in in_column_order(future)
                for column, values in own_sizes.columns(part, Solved(builder, part, duals, weight)).items()
            }
            for future, builder, weight in zip(self.case.futures, self.builders, self.case.risk.weights, strict=True)
        ]


@contextmanager
def _errors_unlogged() -> Iterator[None]:
    """Pyomo logs each error at length before it raises it, which buries the cause."""
    logger, is_no_error = logging.getLogger("pyomo.core"), lambda record: record.levelno < logging.ERROR
    logger.addFilter(is_no_error)
    try:
        yield
    finally:
        logger.removeFilter(is_no_error)


@_errors_unlogged()
def assemble(case: Case, in_pyomo: bool = False, is_relaxed: bool = False) -> Assembly:
    """On arrays, which is fastest, unless Pyomo is asked for or a part is not vectorised."""
    is_vectorised = all(part.vectorised for part in case.parts.values())
    model = ArrayModel(case.time.steps) if is_vectorised and not in_pyomo else _pyomo_model(case)
    shared: dict[tuple[str, str], Any] = {}
    facts: dict[object, Any] = {}
    builders = []
    futures = [future.derived(in_name_order) for future in case.futures]
    for number, future in enumerate(futures):
        scenario = number if len(futures) > 1 else None
        blocks = {name: model.block(name, scenario) for name in future.parts}
        builder = Builder(future, model, blocks, shared, futures, facts, is_relaxed=is_relaxed)
        sites = [Site(builder, part) for part in _ordered(future, _BUILD_ORDER)]
        for site in (site for site in sites if site.part.name in future.own_sizes):
            own_sizes.declare(site)
            site.part = own_sizes.with_variables(site.part, site)
        for site in sites:
            site.part.declare(site.block(site.part), site)
        for site in (site for site in sites if site.part.name in future.approximations):
            if isinstance(site.part, Height):  # every head that it is part of shares its pieces
                future.approximations[site.part.name].build(site.part, site.block(site.part), site)
        for site in sites:
            site.part.build(site.block(site.part), site)
        for site in sites:
            site.part.complete(site.block(site.part), site)
            own_sizes.keep_levels(site)
        for site in sites if is_relaxed else ():
            site.part.valid_constraints(site.block(site.part), site)
        keep_one_way(builder, burning_pays(future))
        builders.append(builder)
    outcomes = [model.add_up([amount for _, amount in builder.money]) for builder in builders]
    constant = case.risk.value([_users_constant(builder) for builder in builders])
    baseline = expected_initial_value(case) + constant
    model.maximise(outcomes[0] if len(outcomes) == 1 else case.risk.objective(model, outcomes, baseline))
    return Assembly(case, model, builders, baseline)


def in_name_order(case: Case) -> Case:
    """So that the order of a file cannot steer a search. Users' parts keep theirs, since one may build on another."""
    shipped = sorted(name for name, part in case.parts.items() if is_shipped(type(part)))
    return replace(case, parts={name: case.parts[name] for name in (*shipped, *case.parts)})


def _pyomo_model(case: Case) -> "PyomoModel":
    from hydromod.solvers.compile.pyomo_model import PyomoModel

    return PyomoModel(case.time.steps, case.parts)


def _users_constant(builder: Builder) -> float:
    """A store's own constant is the final value of its initial content, which is counted already."""
    own = (amount for part, amount in builder.money if not (is_shipped(type(part)) or hasattr(part, "final_value")))
    return sum(map(builder.model.constant_of, own))


def in_column_order(case: Case) -> list[Part]:
    return _ordered(case, _COLUMN_ORDER)


def _ordered(case: Case, order: dict[str, int]) -> list[Part]:
    return sorted(case.parts.values(), key=lambda part: order.get(part.section, order["power"]))
