"""What a part's `build` is given beside its block."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from hydromod.core.part import Block, Expression, Part, Step
from hydromod.data.values import at_step, is_in_use
from hydromod.errors import InputError
from hydromod.spec import Array

if TYPE_CHECKING:
    from hydromod.core.case import Case
    from hydromod.solvers.bounds.terms import Law

StepRule = Callable[[Step], Expression]
Fact = TypeVar("Fact")


class LimitRows(NamedTuple):
    """A field that is part of a constraint's side. See `Site.price_as`."""

    part: Part
    field: str
    per_unit: Array | float | None = None


class Incoming(NamedTuple):
    """What a variable or an expression is before the first step."""

    values: Any
    before: float
    part: Part  # whose block has the variable that stands for it, and the row that fixes that
    name: str


@dataclass
class Builder:
    """One scenario while it is built."""

    case: "Case"
    model: Any  # an ArrayModel or a PyomoModel
    blocks: dict[str, Block]
    shared: dict[tuple[str, str], Any]  # the variables that all scenarios have in common
    futures: list["Case"]  # every scenario, this one among them
    facts: dict[object, Any] = field(default_factory=dict)  # what is worked out once for all scenarios
    money: list[tuple[Part, Expression]] = field(default_factory=list)
    limits: dict[tuple[str, str], list[LimitRows]] = field(default_factory=dict)  # by part and constraint
    is_relaxed: bool = False  # whether it is built for a bound, with each part's valid constraints
    is_twin: bool = False  # whether it is built for one step that goes otherwise, as in a call of reserve
    definitions: list[tuple["Law", list[Any]]] = field(default_factory=list)  # each with its result and arguments
    restated: set[tuple[str, str]] = field(default_factory=set)  # by part and constraint
    incoming: dict[int, Incoming] = field(default_factory=dict)  # with an open start, by the id of its values
    named: dict[tuple[str, int], Incoming] = field(default_factory=dict)  # the same, by each part that asked for it


class Site:
    """A part's place in the plant: the steps, its edges, the other blocks, and the objective."""

    def __init__(self, builder: Builder, part: Part) -> None:
        self.builder, self.part, self.case = builder, part, builder.case
        self.steps = range(self.case.time.steps)

    @property
    def hours(self) -> float:
        """The length of a step: Δ."""
        return self.case.time.hours

    def block(self, part: Part | str) -> Block:
        return self.builder.blocks[part if isinstance(part, str) else part.name]

    def of(self, part: Part) -> "Site":
        return type(self)(self.builder, part)

    def by_step(self, value: Array | float) -> Array:
        return np.broadcast_to(value, len(self.steps)).astype(float)

    def steps_where(self, chosen: Any) -> Any:
        """The steps in which an array of booleans is true."""
        return self.builder.model.subset(chosen)

    def variable(
        self, steps: Any = None, low: Any = 0.0, high: Any = np.inf, integer: bool = False, guess: Any = None
    ) -> Any:
        """A Pyomo variable for each step, or for some. `guess` is where a nonlinear solver starts."""
        return self.builder.model.variable(self.steps if steps is None else steps, low, high, integer, guess)

    def binary(self, steps: Any = None) -> Any:
        return self.variable(steps, high=1.0, integer=True)

    def scalar(self, low: float = 0.0, high: float = np.inf, integer: bool = False, guess: float | None = None) -> Any:
        """One Pyomo variable for all steps."""
        return self.builder.model.variable(None, low, high, integer, guess)

    def share(self, name: str, make: Callable[[], Any], by_step: bool = True) -> None:
        """Give the block a variable that is decided before the scenario is known, such as a bid."""
        block, key, shared = self.block(self.part), (self.part.name, name), self.builder.shared
        if key not in shared:
            shared[key] = make()
            setattr(block, name, shared[key])
        elif by_step:
            self.express(name, lambda t: shared[key][t])
        else:
            block.Expression()(named(name, lambda _: 1 * shared[key]))

    def across_scenarios(self, derive: Callable[[str, list["Case"]], Fact], name: str) -> Fact:
        """`derive(name, every scenario)`, worked out once."""
        facts = self.builder.facts
        if (derive, name) not in facts:
            facts[derive, name] = derive(name, self.builder.futures)
        return facts[derive, name]

    def constrain(self, name: str, rule: StepRule, steps: Any = None) -> None:
        """The same as `@block.Constraint(steps)`, for a rule of one line or a name that is computed."""
        self.block(self.part).Constraint(self.steps if steps is None else steps)(named(name, lambda _, t: rule(t)))

    def price_as(self, constraint: str, part: Part, limit: str, per_unit: Array | float | None = None) -> None:
        """Count a constraint towards what a limit costs, where it is not named after that field.

        Easing the field by one eases it by `per_unit`: by default, as much as the field's own constraint.
        """
        self.builder.limits.setdefault((self.part.name, constraint), []).append(LimitRows(part, limit, per_unit))

    def express(self, name: str, rule: StepRule, on: Part | None = None) -> None:
        """The same as `@block.Expression(site.steps)`."""
        self.block(on or self.part).Expression(self.steps)(named(name, lambda _, t: rule(t)))

    def name(self, name: str, rule: StepRule) -> Any:
        """A new variable of the block, which equals `rule(t)`."""
        setattr(self.block(self.part), name, variable := self.variable(low=-np.inf))
        self.constrain(f"{name}_is", lambda t: variable[t] == rule(t))
        return variable

    def define(self, name: str, law: "Law", *arguments: Any) -> Any:
        """In a relaxation: a new variable of the block, which follows other variables by a law with known planes."""
        setattr(self.block(self.part), name, variable := self.variable(low=-np.inf))
        self.relate(law, variable, *arguments)
        return variable

    def relate(self, law: "Law", result: Any, *arguments: Any) -> None:
        self.builder.definitions.append((law, [result, *arguments]))

    def restate(self, *constraints: str) -> None:
        """Leave nonlinear constraints of the part out of the relaxation, where its valid constraints say as much."""
        self.builder.restated.update((self.part.name, name) for name in constraints)

    def earlier(self, values: Any, t: Step, before: Any = 0.0, by: int = 1) -> Expression:
        """`values[t − by]`. Before the first step it is `before`: a number, or the last steps' values, oldest first."""
        if isinstance(before, tuple):
            before = np.array(before, float)[np.clip(t - by, -len(before), -1)]
        elif self.case.has_open_start and by == 1 and isinstance(before, int | float):
            before = self.incoming(values, before)
        if isinstance(t, int):
            return values[t - by] if t >= by else before
        return values[np.maximum(t - by, 0)] * (t >= by) + before * (t < by)

    def incoming(self, values: Any, before: float) -> Expression:
        """`before`. With an open start it is a fixed variable, whose dual is its value in all the rows that use it."""
        if not self.case.has_open_start:
            return before
        known = self.builder.incoming
        if id(values) not in known:
            name, variable = f"incoming_{len(known)}", self.scalar(low=-np.inf, guess=before)
            known[id(values)] = Incoming(values, before, self.part, name)
            setattr(self.block(self.part), name, variable)
            self.constrain(f"{name}_is", lambda _: variable == before, self.steps[:1])
        found = known[id(values)]
        self.builder.named.setdefault((self.part.name, id(values)), found._replace(before=before))
        return getattr(self.block(found.part), found.name)

    def level_m(self, name: str, t: Step) -> Expression:
        """The level of a lake, a river, a tailrace or a junction, which gives a step its head."""
        body: Any = self.case.components.get(name)
        if not (hasattr(body, "has_level") and body.has_level(self.case)):
            raise InputError(f"{self.part.name}: '{name}' has no level")
        return body.level(self, t)

    def head_m(self, name: str, t: Step) -> Expression:
        """The head of a pump or a turbine on real water, before its own losses."""
        machine: Any = self.case.components.get(name)
        if not hasattr(machine, "lifts") or machine.on_energy(self.case):
            raise InputError(f"{self.part.name}: '{name}' has no head")
        (inlet,), (outlet,) = self.case.into(machine, "water"), self.case.out_of(machine, "water")
        fall_m = self.level_m(inlet.source, t) - self.level_m(outlet.target, t)
        return -fall_m if machine.lifts else fall_m

    def power_in(self, t: Step) -> Expression:
        """What arrives by the power edges, in MW."""
        flows = [(line.efficiency, self.block(line).flow_mw[t]) for line in self.case.into(self.part, "power")]
        return _sum([flow if efficiency == 1 else efficiency * flow for efficiency, flow in flows])

    def power_out(self, t: Step) -> Expression:
        return _sum([self.block(line).flow_mw[t] for line in self.case.out_of(self.part, "power")])

    def water_in(self, t: Step) -> Expression:
        """What arrives by the water edges, after their delays: in m³/s, or in MW at an energy reservoir."""
        return _sum([edge.arriving(self, t) for edge in self.case.into(self.part, "water")])

    def water_out(self, t: Step) -> Expression:
        return _sum([self.block(edge).flow[t] for edge in self.case.out_of(self.part, "water")])

    def flow_in(self, carrier: str, t: Step) -> Expression:
        """What arrives by the edges of a carrier of your own, such as "hydrogen"."""
        edges = self.case.carrying(self.part, carrier, "takes")
        return _sum([edge.efficiency * self.block(edge).flow[t] for edge in edges])

    def flow_out(self, carrier: str, t: Step) -> Expression:
        return _sum([self.block(edge).flow[t] for edge in self.case.carrying(self.part, carrier, "gives")])

    def pay(self, price: Array | float, amount: StepRule) -> None:
        """Take `price·amount(t)` of every step from the objective. The price is a number or a series."""
        if is_in_use(price):
            self.earn(lambda t: -at_step(price, t) * amount(t))

    def pay_square(self, name: str, price: float, amount: StepRule) -> None:
        """Take `price·amount(t)²` of every step from the objective. The block may gain the amount as a variable `name`.

        The price is at least 0 and the amount is linear, so the problem stays convex and HiGHS still solves it.
        """
        if not price >= 0:
            raise InputError(f"{self.part.name}: the price of the square '{name}' must be at least 0, not {price}")
        if price == 0:
            return
        if self.builder.model.is_constant(amount):
            self.pay(float(price), lambda t: amount(t) ** 2)
        else:
            self.earn_once(-float(price) * self.builder.model.sum_of_squares(self.name(name, amount)))

    def earn(self, rule: StepRule) -> None:
        """Add `rule(t)` of every step to the objective. Costs are negative."""
        if self.case.discount_per_hour:
            weights = 1 + self.case.discount_per_hour * self.hours * np.arange(len(self.steps), 0, -1)
            self.earn_once(self.builder.model.total(lambda t: weights[t] * rule(t)))
        else:
            self.earn_once(self.builder.model.total(rule))

    def earn_once(self, amount: Expression) -> None:
        self.builder.money.append((self.part, amount))


def _sum(flows: list[Expression]) -> Expression:
    return sum(flows[1:], flows[0]) if flows else 0.0


def named(name: str, rule: Any) -> Any:
    rule.__name__ = name  # Pyomo's decorators name a component after its function
    return rule
