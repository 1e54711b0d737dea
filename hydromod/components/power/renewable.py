"""What wind and solar farms have in common."""

from collections.abc import Iterable
from itertools import pairwise
from statistics import NormalDist
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import WrapValidator

from hydromod.core import Block, Case, Check, Component, Expression, Site, Solved, Step
from hydromod.core.sizing import Size, largest
from hydromod.data.values import Series
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, OpenFraction


def _by_level(value: Any, validate: Any) -> Any:
    quantiles = validate(value)
    if not quantiles or len(quantiles) < len(value):
        raise ValueError("should have one series for each level, such as 0.1 and 0.9")
    return dict(sorted(quantiles.items()))


Quantiles = Annotated[dict[OpenFraction, Series], WrapValidator(_by_level)]


class Renewable(Component, abstract=True):
    """What may be asked of any farm. Each kind declares its own fields, and builds its own block."""

    gives = ("power",)
    is_farm = True
    follows_the_sun: ClassVar[bool] = False

    if TYPE_CHECKING:
        available_mw: Array | None = None
        curtailable: bool = True
        cost_per_mwh: float = 0.0
        capacity_mw: Any = None
        capacity_factor: Array | None = None
        losses: float = 0.0
        sd_mw: Array | None = None
        quantiles_mw: Quantiles | None = None

    def availability_mw(self) -> Array:
        """At its largest size, if it has one."""
        gross_mw = (
            self.available_mw if self.capacity_factor is None else self.capacity_factor * largest(self.capacity_mw)
        )
        assert gross_mw is not None
        return gross_mw * (1 - self.losses) if self.losses else gross_mw

    def with_availability(self, available_mw: Any) -> Self:
        return self.with_fields(available_mw=available_mw, capacity_factor=None, losses=0.0)

    def built_mw(self, size_mw: Any) -> Any:
        """What is available at a size that was chosen."""
        return self.availability_mw() * size_mw / (self.capacity_mw.max or 1.0)

    def require_one_source(self, *sources: str) -> None:
        if sum(getattr(self, field) is not None for field in sources) != 1:
            raise ValueError(f"give one of {', '.join(sources[:-1])} and {sources[-1]}")
        if self.capacity_factor is not None and self.capacity_mw is None:
            raise InputError([Fault(("capacity_mw",), "is required with a capacity_factor")])
        if isinstance(self.capacity_mw, Size) and self.capacity_factor is None:
            raise InputError([Fault(("capacity_mw",), "can be a size only with a capacity_factor, from 0 to 1")])
        if (self.losses or isinstance(self.capacity_mw, Size)) and not (
            self.sd_mw is None and self.quantiles_mw is None
        ):
            field = "losses" if self.losses else "capacity_mw"
            raise InputError(
                [Fault((field,), "would change the power, but not its sd_mw or quantiles_mw. Give one or the other")]
            )

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        if isinstance(self.capacity_mw, Size):
            self.capacity_mw.declare(block, site)

    def quantile_mw(self, level: float) -> Array:
        """Linear between given quantiles and never beyond them, or normal; kept within 0 and the capacity."""
        if self.sd_mw is not None:
            values = self.availability_mw() + NormalDist().inv_cdf(level) * self.sd_mw
        elif self.quantiles_mw is None:
            raise InputError(f"{self.name} has neither sd_mw nor quantiles_mw")
        elif not min(self.quantiles_mw) - 1e-9 <= level <= max(self.quantiles_mw) + 1e-9:
            span = f"{min(self.quantiles_mw):g} to {max(self.quantiles_mw):g}"
            raise InputError(f"the {level:.6g} quantile is needed, and {self.name}'s quantiles_mw cover only {span}")
        else:
            levels = list(self.quantiles_mw)
            weights = [np.interp(level, levels, row) for row in np.eye(len(levels))]
            weighted = zip(weights, self.quantiles_mw.values(), strict=True)
            values = np.sum([weight * each for weight, each in weighted if weight], axis=0)
        return np.clip(values, 0, self.capacity_mw)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        power_mw = solved["power_mw"]
        if isinstance(self.capacity_mw, Size):
            curtailed_mw = self.built_mw(solved["size"]) - power_mw
            return {"power_mw": power_mw, "curtailed_mw": curtailed_mw, "capacity_mw": solved["size"]}
        return {"power_mw": power_mw, "curtailed_mw": self.availability_mw() - power_mw}

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        if self.sd_mw is not None and self.quantiles_mw is not None:
            yield Fault(("sd_mw",), "give this or quantiles_mw, not both")
        available_mw = self.availability_mw()
        if self.capacity_factor is not None:
            if (above := self.capacity_factor > 1 + 1e-9).any():
                found = f"{self.capacity_factor[above][0]:g} at {case.time.label(int(above.argmax()))}"
                yield Fault(("capacity_factor",), f"should be a share of the capacity, from 0 to 1, and is {found}")
        elif self.capacity_mw is not None and (above := available_mw > self.capacity_mw * (1 + 1e-9)).any():
            step = int(above.argmax())
            found = f"the {available_mw[step]:g} MW available at {case.time.label(step)}"
            yield Fault(("capacity_mw",), f"{self.capacity_mw:g} is below {found}")
        for (lower, below), (upper, above) in pairwise((self.quantiles_mw or {}).items()):
            if (crossed := below > above + 1e-9).any():
                when = case.time.label(int(crossed.argmax()))
                yield Fault(("quantiles_mw", upper), f"is below the {lower:g} quantile at {when}")

    def most_given_mw(self, case: Case) -> Array:
        return self.availability_mw()

    def ratings_mw(self, case: Case) -> tuple[float, float]:
        return float(self.availability_mw().max()) if self.capacity_mw is None else largest(self.capacity_mw), 0.0


def limit_power(farm: Renewable, block: Block, site: Site) -> None:
    is_sized = isinstance(farm.capacity_mw, Size)
    series_mw = farm.built_mw(1.0) if is_sized else farm.availability_mw()

    def available_mw(t: Step) -> Expression:
        return series_mw[t] * block.size if is_sized else series_mw[t]

    if farm.curtailable:
        site.constrain("available_mw", lambda t: block.power_mw[t] <= available_mw(t))
    else:
        site.constrain("available_mw", lambda t: block.power_mw[t] == available_mw(t))


def pay_running_cost(farm: Renewable, block: Block, site: Site) -> None:
    if farm.cost_per_mwh:
        site.earn(lambda t: -site.hours * farm.cost_per_mwh * block.power_mw[t])


def audit(farm: Renewable, check: Check) -> None:
    power_mw, available_mw = check["power_mw"], farm.availability_mw()
    if isinstance(farm.capacity_mw, Size):
        farm.capacity_mw.audit(check, "capacity_mw")
        available_mw = farm.built_mw(check["capacity_mw"])
    check.within("power_mw", power_mw, None if farm.curtailable else available_mw, available_mw)
    check.equal("curtailed_mw", check["curtailed_mw"], available_mw - power_mw)
    if farm.cost_per_mwh:
        check.earn("running cost", -check.hours * farm.cost_per_mwh * power_mw)
