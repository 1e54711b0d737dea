from collections.abc import Iterable
from typing import Any

import numpy as np

from hydromod.core import Block, Case, Check, Expression, Rule, Site
from hydromod.core.edges import edge_name
from hydromod.core.sizing import Size
from hydromod.errors import Fault, suggest
from hydromod.spec import Positive


class SizeRatio(Rule):
    """Two sizes in a fixed ratio, as in a four-hour battery or a reversible unit.

    size = ratio·of
    """

    holds_when_called = False

    size: str
    """A field that is a size, such as `cell.max_mwh`."""
    of: str
    """Another, such as `cell.max_mw`. Either may also be one number."""
    ratio: Positive
    """The first over the second, each as it is written, and so for one of a machine's units."""

    @property
    def paths(self) -> tuple[str, str]:
        return edge_name(self.size), edge_name(self.of)

    def faults(self, case: Case) -> Iterable[Fault]:
        ranges = []
        for key, path in zip(("size", "of"), self.paths, strict=True):
            name, _, field = path.rpartition(".")
            if name not in case.parts:
                return [Fault((key,), f"should be a part and a field, as in pump.max_mw. {suggest(name, case.parts)}")]
            if field not in vars(case.parts[name]):
                return [Fault((key,), f"{name} has no field '{field}'. {suggest(field, vars(case.parts[name]))}")]
            value = _value(case, path)
            if not isinstance(value, Size | float):
                return [Fault((key,), f"{path} should be a size, or one number")]
            ranges.append((value.min, value.max) if isinstance(value, Size) else (value, value))
        (least, most), (other_least, other_most) = ranges
        if max(least, self.ratio * other_least) > min(most, self.ratio * other_most) * (1 + 1e-9):
            cause = f"{self.size} cannot be {self.ratio:g} times {self.of} within their limits"
            return [Fault(("ratio",), f"{cause}. Change the ratio, or a size's min or max")]
        return []

    def build(self, block: Block, site: Site) -> None:
        if any(isinstance(_value(site.case, path), Size) for path in self.paths):
            size, other = (_chosen(site, path) for path in self.paths)
            site.constrain("ratio", lambda _: size == self.ratio * other, site.steps[:1])

    def audit(self, check: Check) -> None:
        values = ((path, _value(check.case, path)) for path in self.paths)
        size, other = (check.columns[path][0] if isinstance(it, Size) else it for path, it in values)
        check.equal(self.size, size, self.ratio * other)


def _value(case: Case, path: str) -> Any:
    """A size, or a number where it is the same in every step."""
    name, _, field = path.rpartition(".")
    value = case.own_sizes.get(name, {}).get(field, vars(case.parts[name])[field])
    is_number = isinstance(value, int | float | np.ndarray) and np.ptp(value) == 0
    return float(np.max(value)) if is_number else value


def _chosen(site: Site, path: str) -> Expression:
    value = _value(site.case, path)
    if not isinstance(value, Size):
        return value
    name, _, field = path.rpartition(".")
    shared = site.builder.shared
    if (name, f"{field}_size") in shared:
        return shared[name, f"{field}_size"]
    if field == "max_mw" and (name, "power_size") in shared:
        return shared[name, "power_size"]
    return shared[name, "size"] * (site.case.states[name].scale if name in site.case.states else 1.0)
