"""End values for the windows of a rolling horizon, from a coarse plan of all that follows each."""

from hydromod.components.water.edge import waterways
from hydromod.core import Case
from hydromod.model.baseline import end_values
from hydromod.model.future_value import FutureValue, rest_of
from hydromod.rules import EndValue
from hydromod.spec import Array

END_VALUE = "(end value) "  # no part's name can end in a space


class LongPlan:
    def __init__(self, whole: Case) -> None:
        self._whole = whole
        self._path: dict[str, Array] | None = None

    def valued(self, window: Case, stop: int, time_limit_s: float | None) -> Case:
        """With cuts in place of its own final values, which the plan of the rest has at the true end."""
        if self._path is None:
            self._path = FutureValue(self._whole, time_limit_s).path()
        rest = rest_of(self._whole, stop, {name: float(path[stop]) for name, path in self._path.items()})
        rule = EndValue.model_construct(name=END_VALUE, cuts=tuple(FutureValue(rest, time_limit_s).cuts()))
        return window.without(*(it.name for it in end_values(window))).with_parts(
            *(window.parts[name].with_fields(counts_at_end=True) for name in waterways(window)),
            rule,
        )
