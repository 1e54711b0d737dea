"""The base classes of a strategy's two halves, and the names of those that ship."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from hydromod.errors import Fault, InputError, suggest
from hydromod.spec import brief

if TYPE_CHECKING:
    from hydromod.core import Columns
    from hydromod.studies.backtest.view import View

BIDDERS = {
    "wind": "bidders.WindForecast",
    "quantile": "bidders.Quantile",
    "plan": "bidders.Plan",
    "stochastic": "stochastic.Stochastic",
    "firm": "firm.Firm",
    "given": "bidders.Given",
}
OPERATORS = {
    "none": "operators.Idle",
    "ratio": "ratio.Ratio",
    "filter": "operators.Filter",
    "strategic": "strategic.Strategic",
    "replan": "operators.Replan",
}


class Bid(NamedTuple):
    """A day's bids with the schedule behind them, which an operator can read through `View.planned`."""

    mw: ArrayLike | Mapping[str, ArrayLike]
    plan: "Columns | None" = None


class Strategy:
    """Each run gets its own copy, so it may keep what it likes on `self`."""

    @property
    def label(self) -> str:
        """Its name in tables and plots."""
        return type(self).__name__.lower()


class Bidder(Strategy, ABC):
    """Fixes a day's bids, at the gate of the day before."""

    @abstractmethod
    def bid(self, view: "View") -> ArrayLike | Mapping[str, ArrayLike] | Bid:
        """The net sale in MW for each step of `view.bidding`. With several markets, a dict of those by name."""


class Operator(Strategy, ABC):
    """Runs the plant, one step at a time."""

    @abstractmethod
    def operate(self, view: "View") -> Mapping[str, Any]:
        """Set points in MW for step `view.now`, by component. The plant goes as near to them as its limits allow.

        A pump or turbine that is left out rests, and a farm gives all it can.
        """


def chosen(choice: Any, base: type[Strategy]) -> tuple[str, Any]:
    """A label and a fresh strategy, from an object or from a name such as `quantile:0.4`."""
    option, names = ("bid", BIDDERS) if base is Bidder else ("operate", OPERATORS)
    if isinstance(choice, base):
        return choice.label, deepcopy(choice)
    if not isinstance(choice, str):
        cause = f"should be a name or an instance of a subclass of {base.__name__}, not {brief(choice)}"
        raise InputError([Fault((option,), cause)])
    label = "".join(choice.lower().split())
    name, colon, text = label.partition(":")
    if name not in names:
        raise InputError([Fault((option,), f"unknown strategy '{choice}'. {suggest(name, names)}")])
    module, _, class_name = names[name].partition(".")
    cls = getattr(import_module(f"{__package__}.{module}"), class_name)
    try:
        return label, cls(*map(float, text.split(",") if colon else ()))
    except InputError as error:
        raise InputError(fault.under(option) for fault in error.faults) from None
    except (TypeError, ValueError):
        example = getattr(cls, "example", name)
        raise InputError([Fault((option,), f"cannot read '{choice}'. Write it as {example}")]) from None


def require_hours(name: str, hours: Any) -> None:
    if isinstance(hours, bool) or not isinstance(hours, int | float) or not 0 < hours < 1e6:
        raise InputError(f"{name} should be a number of hours above 0, not {brief(hours)}")
