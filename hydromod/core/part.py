"""What components, rules and edges have in common, and the base classes of a user's own."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, Self, get_args

import numpy as np
from pydantic import AfterValidator, Field

from hydromod.data.source import Label
from hydromod.data.values import VariesByStep, is_series
from hydromod.errors import Fault, InputError, Place, a, suggest
from hydromod.spec import Array, Spec

if TYPE_CHECKING:
    from hydromod.core.case import Case
    from hydromod.core.check import Check
    from hydromod.core.schedule_view import ScheduleView
    from hydromod.core.site import Site
    from hydromod.core.solved import Solved
    from hydromod.data.time import Time
    from hydromod.data.track import Mask

# Pyomo's objects carry no types. These names say what is meant.
Block = Any
Step = Any
Expression = Any
Quantity = Any  # a number, an array by step or an expression: a law is written once for the model and the audit

KINDS: dict[str, type["Part"]] = {}
OURS = "hydromod."  # before a type's name, it means ours even where a user's class has that name
# The types of the first release. Users may have taken any other name before we did, so there theirs wins.
RESERVED_KINDS = {
    *("bus", "energy_reservoir", "load", "market", "pump", "reservoir", "river", "solar", "thermal", "turbine", "wind"),
    *("chance", "exclusive", "output_band", "ramp", "reserve", "reserve_market", "soft_flow", "soft_level"),
    "stored_water_only",
}


def is_shipped(cls: type) -> bool:
    """Whether a part's class is hydromod's, and not a user's own."""
    return cls.__module__.startswith("hydromod.")


def _register(cls: type["Part"]) -> None:
    if is_shipped(cls):
        KINDS[OURS + cls.kind] = cls
    holder = KINDS.get(cls.kind)
    if holder is None or is_shipped(holder) == is_shipped(cls) or is_shipped(cls) == (cls.kind in RESERVED_KINDS):
        KINDS[cls.kind] = cls


def _usable(name: str) -> str:
    if "->" in name or not name or name != name.strip():
        raise ValueError("a name is text without '->', and with no space at either end")
    return name


Name = Annotated[Label, AfterValidator(_usable)]


class Named(Protocol):
    """A part, as far as its place in a plant goes."""

    section: ClassVar[str]
    name: str


class Chosen(Spec):
    """Stands in a field whose value the optimiser chooses: see `Size`."""


class HasSeries(Spec):
    """Fields of which some vary by step: a part, or a map within one such as an auction."""

    @classmethod
    def _series_names(cls) -> Collection[str]:
        return series_fields(cls)

    def with_fields(self, **fields: Any) -> Self:
        """A copy with other values, which are not validated."""
        for field in fields.keys() - self.__dict__.keys():
            raise InputError(f"{type(self).__name__} has no field '{field}'. {suggest(field, self.__dict__)}")
        return self.model_copy(update=fields)

    def map_series(self, change: Callable[[Any, Place], Any]) -> Self:
        """A copy with `change(series, its keys)` in place of each series."""
        changed = {}
        for field, mark in series_fields(type(self)).items():
            old = self.__dict__[field]
            if mark.keeps_number and isinstance(old, int | float):
                continue
            if isinstance(old, dict):
                changed[field] = {key: change(each, (field, key)) for key, each in old.items()}
            elif is_series(old) and (new := change(old, (field,))) is not old:
                changed[field] = new
        return self.with_fields(**changed) if changed else self

    def holder_of(self, keys: Place) -> tuple["HasSeries", Place]:
        """What has the series with these keys as a field of its own, and its keys there."""
        return self, keys

    def used_steps(self, time: "Time") -> "Mask | None":
        """Where a gap in a series that may have gaps is worth a warning. None: in every step."""
        return None

    def series_at(self, keys: Place) -> Any:
        holder, (field, *inner) = self.holder_of(keys)
        series = getattr(holder, str(field))
        return series[inner[0]] if inner else series


class Part(HasSeries):
    """Fields, a Pyomo block, and an audit.

    The methods below are called on a copy in which each series is a numpy array with one value for each step.
    """

    kind: ClassVar[str]
    """Its `type` in a file. By default the class's name: `HeatPump` is `heat_pump`."""
    section: ClassVar[str]
    vectorised: ClassVar[bool]
    """Whether its rules also work when `t` is an array of all steps, which builds far faster. Never inherited."""

    name: Name = Field(kw_only=False)

    def __init__(self, /, name: str, **fields: Any) -> None:
        try:
            Spec.__init__(self, name=name, **fields)
        except InputError as error:
            raise InputError(fault.under(self.section, str(name)) for fault in error.faults) from None

    @classmethod
    def from_fields(cls, name: str, fields: Mapping[str, Any]) -> Self:
        if "name" in fields:
            raise InputError([Fault((cls.section, name, "name"), "unknown field. The key above it is the name")])
        return cls(name, **fields)

    def __init_subclass__(cls, abstract: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "vectorised" not in vars(cls):
            cls.vectorised = is_shipped(cls)
        if "kind" not in vars(cls):
            cls.kind = re.sub("(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        if not abstract:
            _register(cls)

    def faults(self, case: "Case") -> Iterable[Fault]:
        """What is wrong once the series and the neighbours are known."""
        return ()

    def settled(self) -> Self:
        """With what follows from its whole series filled in, so that every window of it has the same."""
        return self

    def adjusted(self, case: "Case") -> Iterable["Part"]:
        """Parts that take the place of their namesakes before the plant is built and audited."""
        return ()

    def declare(self, block: Block, site: "Site") -> None:
        """Add what other parts use. Every part declares before any builds."""

    def build(self, block: Block, site: "Site") -> None:
        """Add the variables, constraints and money. Name a limit's constraint after its field."""

    def complete(self, block: Block, site: "Site") -> None:
        """Add what needs the other parts' blocks whole. Every part builds before any completes."""

    def build_called(self, block: Block, site: "Site") -> None:
        """Add its limits under a full call of reserve, to a twin of its block. By default they are all its own."""
        self.build(block, site)

    def audit_called(self, check: "Check") -> None:
        self.audit(check)

    def valid_constraints(self, block: Block, site: "Site") -> None:
        """Add constraints that every schedule meets already. Only the relaxation that proves a bound has them."""

    def schedule(self, solved: "Solved") -> dict[str, Array]:
        """Its columns. By default, each variable and expression of its block."""
        return {name: solved[name] for name in solved.names()}

    def audit(self, check: "Check") -> None:
        """Check a finished schedule with numpy, and count its money."""
        check.warn("has no audit method, so its limits were not checked")

    def common_columns(self) -> Iterable[str]:
        """Its columns that must be the same in every scenario, such as a bid. See `Site.share`."""
        return ()

    def carry(self, past: "ScheduleView") -> Self:
        """The same part, starting from the state that the steps in `past` left."""
        return self

    def open_ended(self) -> Self:
        """The same part for a window that stops before the true end."""
        return self

    def row_scale(self, limit: str) -> float:
        """How many of a field's units make one unit of the constraint that is named after it."""
        return 1.0

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _same(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash((self.kind, self.name))


class Component(Part, abstract=True):
    """The base of a plant's nodes, and of your own. Its block has `power_mw[t]` from its power edges."""

    section = "components"
    takes: ClassVar[tuple[str, ...]] = ()
    """Which edges may end here: "power", "water" or both."""
    gives: ClassVar[tuple[str, ...]] = ()
    """Which edges may start here."""

    def __init_subclass__(cls, abstract: bool = False, **options: Any) -> None:
        for side in ("takes", "gives"):
            written = getattr(cls, side)
            carriers = (written,) if isinstance(written, str) else tuple(written)  # ("power") lacks its comma
            if not {"power", "water"}.issuperset(carriers):
                raise InputError(f'{cls.__name__}.{side} should hold "power", "water" or both, not {written!r}')
            setattr(cls, side, carriers)
        super().__init_subclass__(abstract, **options)

    @property
    def has_power(self) -> bool:
        return "power" in self.takes or "power" in self.gives

    def faults(self, case: "Case") -> Iterable[Fault]:
        for carrier in ("power", "water"):
            if carrier in self.takes + self.gives and not case.into(self, carrier) + case.out_of(self, carrier):
                yield Fault((), f"has no {carrier} edge")

    def declare(self, block: Block, site: "Site") -> None:
        if self.has_power:

            @block.Expression(site.steps)
            def power_mw(_: Block, t: Step) -> Expression:
                if "power" not in self.takes:
                    return site.power_out(t)
                return site.power_in(t) - site.power_out(t)

    def most_given_mw(self, case: "Case") -> Array | float:
        """The most power that can arise here. Limits that need binaries are derived from it."""
        return np.inf if "power" in self.gives else 0.0

    def most_taken_mw(self, case: "Case") -> Array | float:
        """The most power that can end here."""
        return np.inf if "power" in self.takes else 0.0

    def ratings_mw(self, case: "Case") -> tuple[Array | float, Array | float]:
        """What it could give, and take, whatever the weather. No order goes beyond their sums over the plant."""
        return self.most_given_mw(case), self.most_taken_mw(case)


class Rule(Part, abstract=True):
    """A condition on components, which it names in its fields."""

    section = "rules"
    holds_when_called: ClassVar[bool] = True
    """Whether its limits by step must also hold under a full call of reserve."""

    def unknown(self, case: "Case", place: Place, name: str, what: str, fits: Callable[[Any], bool]) -> list[Fault]:
        """A fault unless `name` is a component that fits."""
        if name in case.components and fits(case.components[name]):
            return []
        if name in case.components:
            return [Fault(place, f"'{name}' is {a(case.components[name].kind)}, and should be {what}")]
        return [Fault(place, f"there is no component '{name}'. {suggest(name, case.components)}")]


def instance_of(cls: type) -> Callable[[object], bool]:
    """A test for `Rule.unknown`."""
    return lambda part: isinstance(part, cls)


def _marks(annotation: Any) -> Iterator[VariesByStep]:
    if isinstance(annotation, VariesByStep):
        yield annotation
    for inner in annotation if isinstance(annotation, list) else get_args(annotation):
        yield from _marks(inner)


@cache
def series_fields(cls: type[HasSeries]) -> dict[str, VariesByStep]:
    fields = cls.model_fields.items()
    return {name: mark for name, field in fields for mark in _marks([field.annotation, *field.metadata])}


def _same(one: Any, other: Any) -> bool:
    if hasattr(one, "ndim") or hasattr(other, "ndim"):
        if hasattr(one, "equals"):
            return bool(one.equals(other))
        may_have_gaps = np.asarray(one).dtype.kind == np.asarray(other).dtype.kind == "f"
        return np.array_equal(one, other, equal_nan=may_have_gaps)
    if type(one) is not type(other):
        return bool(one == other)
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(_same(item, other[key]) for key, item in one.items())
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return _same(vars(one), vars(other)) if hasattr(one, "__dict__") else bool(one == other)
