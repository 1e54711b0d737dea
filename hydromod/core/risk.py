"""The scenarios' probabilities, and how their outcomes become one objective."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from hydromod.errors import Fault, InputError
from hydromod.spec import Fraction, Spec


class Risk(Spec):
    """How the scenarios are weighed. The objective is `(1 − cvar_weight)·mean + cvar_weight·CVaR`."""

    probabilities: tuple[Fraction, ...] | None = None
    """One for each scenario, adding up to 1. Absent: all are equally likely."""
    cvar_level: Fraction | None = None
    """CVaR is the mean of the worst `1 − cvar_level` share of outcomes."""
    cvar_weight: Fraction = 0.0
    """The weight of CVaR in the objective."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        faults = []
        if self.probabilities is not None and abs(sum(self.probabilities) - 1) > 1e-6:
            faults.append(Fault(("probabilities",), f"add up to {sum(self.probabilities):.9g}, and should add up to 1"))
        if self.cvar_weight and self.cvar_level is None:
            faults.append(Fault(("cvar_level",), "is required with a cvar_weight"))
        if self.cvar_level == 1:
            faults.append(Fault(("cvar_level",), "should be less than 1"))
        if faults:
            raise InputError(faults)
        return self

    @property
    def weights(self) -> tuple[float, ...]:
        total = sum(self.probabilities or ())
        return tuple(probability / total for probability in self.probabilities or ()) or (1.0,)

    @property
    def ignores_some(self) -> bool:
        """Whether a scenario can do better or worse without any change in the objective."""
        return len(self.probabilities or ()) > 1 and (self.cvar_weight == 1 or 0 in self.weights)

    def objective(self, model: Any, outcomes: Sequence[Any], baseline: float) -> Any:
        mean = model.add_up([weight * outcome for weight, outcome in zip(self.weights, outcomes, strict=True)])
        if not self.cvar_weight:
            return mean
        return (1 - self.cvar_weight) * mean + self.cvar_weight * self._linear_cvar(model, outcomes, baseline)

    def _linear_cvar(self, model: Any, outcomes: Sequence[Any], baseline: float) -> Any:
        """Rockafellar and Uryasev's (2000) form: at most the CVaR, and equal to it when maximised.

        The threshold counts from the baseline, since a solver's tolerance grows with a row's size.
        """
        block = model.block("cvar")
        block.threshold = model.variable(None, -np.inf, np.inf, False, None)
        shortfalls = []
        for number, (weight, outcome) in enumerate(zip(self.weights, outcomes, strict=True)):
            tail = model.block("cvar", number)
            tail.shortfall = model.variable(None, 0, np.inf, False, None)
            _require(tail, tail.shortfall >= block.threshold - (outcome - baseline))
            shortfalls.append(weight / (1 - (self.cvar_level or 0)) * tail.shortfall)
        return baseline + block.threshold - model.add_up(shortfalls)

    def cvar(self, outcomes: Sequence[float]) -> float:
        """By sorting, so that it checks the linear form."""
        order, tail = np.argsort(outcomes), 1 - (self.cvar_level or 0)
        shares = np.diff(np.minimum(np.cumsum(np.array(self.weights)[order]), tail), prepend=0)
        return float(shares @ np.array(outcomes)[order] / tail)

    def value(self, outcomes: Sequence[float]) -> float:
        mean = sum(weight * outcome for weight, outcome in zip(self.weights, outcomes, strict=True))
        return (1 - self.cvar_weight) * mean + self.cvar_weight * self.cvar(outcomes) if self.cvar_weight else mean


class MeanAboveCvar(Risk):
    """The best mean among the plans whose CVaR is at least `floor`."""

    floor: float

    def objective(self, model: Any, outcomes: Sequence[Any], baseline: float) -> Any:
        _require(model.block("cvar_floor"), self._linear_cvar(model, outcomes, baseline) >= self.floor)
        return super().objective(model, outcomes, baseline)

    @property
    def ignores_some(self) -> bool:
        return False  # it is itself the remedy


def _require(block: Any, relation: Any) -> None:
    @block.Constraint()
    def holds(_: Any) -> Any:
        return relation
