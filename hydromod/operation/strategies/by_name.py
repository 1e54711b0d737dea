"""The strategies that ship, by the names that `--bid` and `--operate` take."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from pkgutil import resolve_name
from typing import Any, NamedTuple

from hydromod.errors import Fault, InputError, suggest
from hydromod.operation.strategies.base import Bidder, Operator, Strategy
from hydromod.operation.strategies.bidders import Plan, Quantile, WindForecast
from hydromod.operation.strategies.given import Given
from hydromod.operation.strategies.operators import Idle, Replan
from hydromod.operation.strategies.stochastic import Stochastic
from hydromod.spec import brief


class Late(NamedTuple):
    """A class for the papers' plant. It is imported when it is first asked for, as a plugin would be."""

    path: str

    @property
    def cls(self) -> Any:
        return resolve_name(f"hydromod.formulations.simple_plant.{self.path}")


SHORTCUT = Late("shortcut:Shortcut")
BIDDERS: dict[str, type[Strategy] | Late] = {
    "wind": WindForecast,
    "quantile": Quantile,
    "plan": Plan,
    "stochastic": Stochastic,
    "firm": Late("firm:Firm"),
    "given": Given,
}
OPERATORS: dict[str, type[Strategy] | Late] = {
    "none": Idle,
    "ratio": Late("ratio:Ratio"),
    "filter": Late("filter:Filter"),
    "strategic": Late("strategic:Strategic"),
    "replan": Replan,
}
PAPERS = ("castronuovo2004", "castronuovo2014", "bayon2016", "el_hierro", "jurasz2018")
"""What `--paper` takes. Each is a folder of `formulations` with a `strategy.py`."""


class Pair(NamedTuple):
    """One run's two halves. For a paper's method: its name, what it does, and warnings of what it leaves out."""

    bid: str | Bidder | None
    """None stands for the market's own bid, or else the wind forecast."""
    operate: str | Operator
    paper: str | None = None
    method: str = ""
    warnings: tuple[str, ...] = ()


def chosen(choice: Any, base: type[Strategy]) -> tuple[str, Any]:
    """A label and a fresh strategy, from an object or from a name such as `quantile:0.4`."""
    option, names = ("bid", BIDDERS) if base is Bidder else ("operate", OPERATORS)
    if isinstance(choice, base):
        return choice.label, deepcopy(choice)
    if not isinstance(choice, str):
        cause = f"should be a name or an instance of a subclass of {base.__name__}, not {brief(choice)}"
        raise InputError([Fault((option,), cause)])
    return by_name(choice, option, names)


def by_name(choice: str, option: str, names: Mapping[str, Callable[..., Any] | Late]) -> tuple[str, Any]:
    """The tidied name, and what it makes from the numbers after its colon."""
    label = "".join(choice.lower().split())
    name, colon, text = label.partition(":")
    if name not in names:
        kind = "paper" if option == "paper" else "strategy"
        raise InputError([Fault((option,), f"unknown {kind} '{choice}'. {suggest(name, names)}")])
    listed = names[name]
    cls = listed.cls if isinstance(listed, Late) else listed
    try:
        return label, cls(*map(float, text.split(",") if colon else ()))
    except InputError as error:
        raise InputError(fault.under(option) for fault in error.faults) from None
    except (TypeError, ValueError):
        example = getattr(cls, "example", name)
        raise InputError([Fault((option,), f"cannot read '{choice}'. Write it as {example}")]) from None
