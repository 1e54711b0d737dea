"""What components, rules and edges have in common, and the base classes of a user's own."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, Self, get_args

import numpy as np
from pydantic import AfterValidator, Field

from hydromod.core.carriers import NAMING, SHIPPED, is_carrier
from hydromod.core.kinds import is_ours, is_shipped, register, shipped_base
from hydromod.core.sizing import Size
from hydromod.core.state import Memory, State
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


def _usable(name: str) -> str:
    if "->" in name or not name or name != name.strip():
        raise ValueError("a name is text without '->', and with no space at either end")
    return name


Name = Annotated[Label, AfterValidator(_usable)]


class Named(Protocol):
    """A part, as far as its place in a plant goes."""

    section: ClassVar[str]
    name: str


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
            if old is None or (mark.keeps_number and isinstance(old, (int, float))):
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
    """Whether its rules also work when `t` is an array of all steps, which builds far faster."""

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
            register(cls)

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

    def states(self, case: "Case") -> list[State]:
        """Its levels. Those of your own part are the variables that it names in `site.earlier`."""
        levels = [link for link in case.links.get(self.name, ()) if link.is_level]
        sized = tuple(case.own_sizes.get(self.name, ()))
        return [link.state(self, case.time.steps, len(levels) == 1, sized) for link in levels]

    def starting_at(self, state: State, level: float) -> Self:
        """The same part, with one of its levels at the start."""
        return self.with_fields(**{state.field: level})

    def carry(self, past: "ScheduleView") -> Self:
        """The same part, starting where `past` ends. By default each field given to `site.earlier` moves on."""
        links = [link for link in past.case.links.get(self.name, ()) if link.field]
        if not links:
            return self
        return self.with_fields(**{link.field: float(past.of(link.owner)[link.column][-1]) for link in links})

    def memories(self, case: "Case") -> list[Memory]:
        """What `carry` moves on besides its levels. The daily job asks for each."""
        links = case.links.get(self.name, ())
        found = [Memory(it.field, f"{it.owner}.{it.column}") for it in links if it.field and not it.is_level]
        has_own_carry = not is_ours(type(self).carry)
        return [Memory("", "")] if has_own_carry and not links else found

    def has_state(self, case: "Case") -> bool:
        """Whether one step depends on those before it."""
        return type(self).carry is not Part.carry or self.name in case.links

    def dearest_mwh(self, case: "Case") -> float:
        """The most money that one MWh can make or cost here."""
        fields = vars(self)
        per_mwh = [fields.get(name) for name in ("cost_per_mwh", "wear_cost_per_mwh", "unserved_cost_per_mwh")]
        per_mwh += [fields.get("no_load_cost_per_hour"), fields.get("price") if "demand_mw" in fields else None]
        per_step = [fields.get(name) for name in ("start_cost", "stop_cost")]
        return max(_largest(per_mwh), _largest(per_step) / case.time.hours)

    @property
    def products(self) -> list[timedelta | None]:
        """The blocks of time over which its orders are level."""
        return []

    @property
    def follows_the_clock(self) -> bool:
        """Whether it counts in products or days, so that it matters when a plant begins."""
        return any(self.products)

    def open_ended(self) -> Self:
        """The same part for a window that stops before the true end."""
        return self

    def for_long_steps(self) -> Self:
        """The same part in a form that suits series which are about to be averaged."""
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
    """Which edges may end here: "power", "water", or a carrier that you name, such as "hydrogen"."""
    gives: ClassVar[tuple[str, ...]] = ()
    """Which edges may start here."""

    rests_unless_run: ClassVar[bool] = False
    """Whether it stands still in a backtest's step unless the operator gives it a set point."""
    is_farm: ClassVar[bool] = False
    is_load: ClassVar[bool] = False
    passes_power: ClassVar[bool] = False

    def __init__(self, /, name: str, **fields: Any) -> None:
        """A field of a user's own may be a size. Its largest value is what gets validated."""
        base = shipped_base(type(self))
        own = fields.keys() - (base.model_fields.keys() if base and issubclass(base, Part) else ())
        read = {field: Size.read(fields[field], (self.section, str(name), field)) for field in own}
        sizes = {field: size for field, size in read.items() if size}
        super().__init__(name, **fields | {field: size.max for field, size in sizes.items()})
        vars(self).update(sizes)

    def __init_subclass__(cls, abstract: bool = False, **options: Any) -> None:
        for side in ("takes", "gives"):
            written = getattr(cls, side)
            carriers = (written,) if isinstance(written, str) else tuple(written)  # ("power") lacks its comma
            if not all(map(is_carrier, carriers)):
                raise InputError(f"{cls.__name__}.{side} should hold carriers, not {written!r}: {NAMING}")
            if carriers != written:
                setattr(cls, side, carriers)
        super().__init_subclass__(abstract, **options)

    @property
    def has_power(self) -> bool:
        return "power" in self.takes or "power" in self.gives

    @classmethod
    def own_carriers(cls) -> list[str]:
        return [carrier for carrier in dict.fromkeys(cls.takes + cls.gives) if carrier not in SHIPPED]

    def faults(self, case: "Case") -> Iterable[Fault]:
        for carrier in (*SHIPPED, *self.own_carriers()):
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

    @property
    def can_hold_reserve(self) -> bool:
        """Whether a reserve market may name it. Any component of your own that has power can."""
        return self.has_power and shipped_base(type(self)) is None

    def sale_price(self) -> Array | None:
        """What a MWh that ends here earns, if it is a market."""
        return None


class Rule(Part, abstract=True):
    """A condition on components, which it names in its fields."""

    section = "rules"
    holds_when_called: ClassVar[bool] = True
    """Whether its limits by step must also hold under a full call of reserve."""

    seldom_binds: ClassVar[bool] = False
    """Whether a stage may be solved without it first, and with it only if its audit fails."""
    calls_other_rules: ClassVar[bool] = False
    """Whether its audit also runs theirs."""
    needs_states: ClassVar[bool] = False
    """Whether it can be built only once the states of users' parts are known."""

    @property
    def valued_names(self) -> list[str]:
        """The states to which it gives a value after the last step."""
        return []

    def margin(self, state: State) -> Array | None:
        """What it keeps free inside both limits of a level."""
        return None

    def columns_of_whole(self, schedule: "ScheduleView") -> dict[str, Array]:
        """Its columns for a schedule that was solved in windows, where each window chose its own."""
        return {}

    def unknown(self, case: "Case", place: Place, name: str, what: str, fits: Callable[[Any], bool]) -> list[Fault]:
        """A fault unless `name` is a component that fits."""
        if name in case.components and fits(case.components[name]):
            return []
        if name in case.components:
            return [Fault(place, f"'{name}' is {a(case.components[name].kind)}, and should be {what}")]
        return [Fault(place, f"there is no component '{name}'. {suggest(name, case.components)}")]


def _largest(amounts: list[Any]) -> float:
    return max((float(np.abs(it).max()) for it in amounts if isinstance(it, int | float | np.ndarray)), default=0.0)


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
