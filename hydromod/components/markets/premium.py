from typing import Self

import numpy as np
from pydantic import model_validator

from hydromod.spec import Array, Number, Spec


class Premium(Spec):
    """Each MWh of net sale is paid `clip(price + per_mwh, floor, cap)` in place of the price.

    A purchase is a negative sale and pays the same, so power that is bought and sold again earns no premium.
    """

    per_mwh: Number = 0.0
    """What is added to the price."""
    floor: Number | None = None
    """The least that is paid in all."""
    cap: Number | None = None
    """The most that is paid in all."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"floor {self.floor:g} is above cap {self.cap:g}")
        return self

    def on(self, price: Array) -> Array:
        low, high = -np.inf if self.floor is None else self.floor, np.inf if self.cap is None else self.cap
        return np.clip(price + self.per_mwh, low, high) - price
