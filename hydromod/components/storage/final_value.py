"""What the content of a store is worth after the last step, where each further unit is worth less."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from hydromod.components.number_or import number_or
from hydromod.core import Block, Expression, Site
from hydromod.errors import Fault, InputError
from hydromod.spec import Number, Positive, Spec


class FallingValue(Spec):
    """A final value in layers, from the bottom of the store up. It needs no integers."""

    up_to: tuple[tuple[Positive, Number], ...]
    """`[[content, value], ...]`: the value of each m³ or MWh between the content before, or 0, and this one."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if not self.up_to or not all(a[0] < b[0] and a[1] >= b[1] for a, b in pairwise(self.up_to)):
            message = "should be pairs [content, value], in which the content rises and the value does not"
            raise InputError([Fault(("up_to",), message)])
        return self

    def of(self, content: float) -> float:
        tops, values = np.array(self.up_to).T
        tops[-1] = np.inf  # water in transit may count beyond a full store
        return float(np.diff(np.minimum(tops, content), prepend=0) @ values)

    def build(self, block: Block, site: Site, stored: Expression, origin: float, scale: float, is_open: bool) -> None:
        """The objective fills the dearest layers first. They and `stored` count from `origin`, in units of `scale`.

        With `is_open`, the last layer has no top.
        """
        layers = []
        site.earn_once(self.of(origin))
        for number, ((bottom, _), (top, value)) in enumerate(pairwise([(0.0, 0.0), *self.up_to])):
            filled_to = min(max(origin, bottom), top)
            top = np.inf if is_open and number == len(self.up_to) - 1 else top
            layers.append(site.scalar((bottom - filled_to) / scale, (top - filled_to) / scale))
            setattr(block, f"final_layer_{number}", layers[-1])
            site.earn_once(value * scale * layers[-1])

        @block.Constraint()
        def final_layers(block: Block) -> Expression:
            return sum(layers) == stored


FinalValue = Annotated[Any, number_or(Number, FallingValue)]
