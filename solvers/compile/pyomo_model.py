"""The ordinary way to fill blocks: a real Pyomo model."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.repn import generate_standard_repn

from hydromod.solvers.compile.pyomo_expressions import mark_as_squared
from hydromod.solvers.program import Floats

_OUR_NAMES = ("money", "objective", "scenario", "hydromod")


class PyomoModel:
    """Puts each block on `model` under its name, or on `model.scenario[s]`. `ArrayModel` has the same methods."""

    def __init__(self, steps: int, names: Collection[str] = ()) -> None:
        self.steps, self._names = steps, names
        self.model = pyo.ConcreteModel()

    def subset(self, chosen: Any) -> Any:
        return np.flatnonzero(chosen).tolist()

    def block(self, name: str, scenario: int | None = None) -> Any:
        parent = self.model
        if scenario is not None:
            if not hasattr(parent, "scenario"):
                parent.scenario = pyo.Block(pyo.Any)
            parent = parent.scenario[scenario]
        label = name
        # Pyomo has its own use for some names, such as `load`.
        while hasattr(parent, label) or label in _OUR_NAMES or (label != name and label in self._names):
            label += "_"
        parent.add_component(label, pyo.Block(concrete=True))
        return parent.component(label)

    def variable(self, steps: Any, low: Any, high: Any, integer: bool, guess: Any) -> Any:
        domain = pyo.Integers if integer else pyo.Reals
        if steps is None:
            return pyo.Var(domain=domain, bounds=(float(low), float(high)), initialize=guess and float(guess))
        lows, highs, guesses = (np.broadcast_to(value, self.steps).tolist() for value in (low, high, guess))
        return pyo.Var(
            steps, domain=domain, bounds=lambda _, t: (lows[t], highs[t]), initialize=lambda _, t: guesses[t]
        )

    def total(self, rule: Callable[[Any], Any]) -> Any:
        return pyo.quicksum(rule(t) for t in range(self.steps))

    def is_constant(self, rule: Callable[[Any], Any]) -> bool:
        return not any(is_potentially_variable(rule(t)) for t in range(self.steps))

    def sum_of_squares(self, variable: Any) -> Any:
        mark_as_squared(variable)
        return pyo.quicksum(each**2 for each in variable.values())

    def add_up(self, amounts: list[Any]) -> Any:
        return pyo.quicksum(amounts)

    def constant_of(self, amount: Any) -> float:
        return float(generate_standard_repn(amount, quadratic=False).constant)

    def maximise(self, objective: Any) -> None:
        self.model.money = pyo.Expression(expr=objective)
        self.model.objective = pyo.Objective(expr=self.model.money, sense=pyo.maximize)

    def value(self, block: Any, name: str) -> Floats:
        component = getattr(block, name)
        if not component.is_indexed():
            return np.full(self.steps, pyo.value(component), float)
        values = np.zeros(self.steps)
        for t, item in component.items():
            values[t] = pyo.value(item)
        return values

    def names(self, block: Any) -> list[str]:
        steps = set(range(self.steps))
        found = block.component_objects((pyo.Var, pyo.Expression), descend_into=False)
        return [each.local_name for each in found if not each.is_indexed() or steps.issuperset(each.keys())]
