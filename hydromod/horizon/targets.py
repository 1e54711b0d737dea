"""What a stage pays for missing: set points, and what its stores should be left with."""

from collections.abc import Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from hydromod.core import Block, Case, Expression, Rule, Site, Solved, Step
from hydromod.core.state import State
from hydromod.spec import Array

TARGETS = "(targets) "  # no part's name can end in a space
FINAL = 2000.0  # what a missed final level weighs, in multiples of the dearest MWh


class Target(NamedTuple):
    """A column's value in one step earns `worth` for each unit, and pays for each unit below or above the target."""

    part: str
    column: str
    step: int
    target: float
    below: float = 0.0  # infinite for a firm limit
    above: float = 0.0
    worth: float = 0.0
    unit: float = 1.0  # keeps m³ from the solver
    start: float = 0.0  # what is there already earns nothing, or it would widen the gap

    @classmethod
    def of(cls, state: State, step: int, target: float, **prices: float) -> "Target":
        return cls(state.part, state.column, step, target, unit=state.scale, start=state.initial, **prices)


class Targets(Rule, abstract=True):
    holds_when_called = False

    targets: tuple[Target, ...]

    def build(self, block: Block, site: Site) -> None:
        for number, target in enumerate(self.targets):
            value = getattr(site.block(target.part), target.column)[target.step]
            if target.worth:
                site.earn_once(target.worth * (value - target.start))
            for name, sign, cost in ((f"below_{number}", -1.0, target.below), (f"above_{number}", 1.0, target.above)):
                if not cost:
                    continue
                excess = (value - target.target) * (sign / target.unit)
                if cost < inf:
                    miss = site.scalar()
                    setattr(block, name, miss)
                    site.earn_once(-cost * target.unit * miss)
                    excess = excess - miss
                site.constrain(f"is_{name}", partial(_is_covered, excess), site.steps[:1])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def _is_covered(excess: Expression, _: Step) -> Expression:
    return -excess >= 0


def with_targets(case: Case, targets: Sequence[Target]) -> Case:
    return case.with_parts(Targets.model_construct(name=TARGETS, targets=tuple(targets))) if targets else case


def dearest_mwh(case: Case) -> float:
    """The most money that one MWh can make or cost."""
    return case.derived(_dearest_mwh)


def _dearest_mwh(case: Case) -> float:
    return max(1.0, *(part.dearest_mwh(case) for part in case.parts.values()))


def miss_cost(case: Case, state: State, weight: float) -> float:
    """For each unit of a level, as a multiple of the dearest MWh."""
    return weight * dearest_mwh(case) * (state.mwh_per_unit(case) or 1 / state.scale)
