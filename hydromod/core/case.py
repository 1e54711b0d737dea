"""A plant with its data: checked, on one time axis, and free of files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from hydromod.core.carriers import SHIPPED
from hydromod.core.edges import ARROW, Edge, PowerEdge
from hydromod.core.kinds import shipped_base
from hydromod.core.part import Component, Named, Part, Rule, series_fields
from hydromod.core.risk import Risk
from hydromod.core.sizing import sizes_in
from hydromod.core.state import Link, State
from hydromod.data.time import Time
from hydromod.data.values import Forecast, Scenarios, each_series
from hydromod.errors import Fault, InputError, Place
from hydromod.spec import Array

CERTAIN = Risk()
Fact = TypeVar("Fact")


class Origin(NamedTuple):
    """How one series was read."""

    place: Place  # the part's name, the field, and any keys below it
    description: str
    notes: list[str]
    fill: str | float | None = None
    filled: Any = None  # whether each step was filled


class Original(NamedTuple):
    """The plant that a user's formulation was given, whose physics are the true ones."""

    formulation: str
    case: "Case"


@dataclass(frozen=True, eq=False)
class Case:
    """What studies work on. It is never changed and can be pickled; its methods give changed, unchecked copies.

    Each series is an array with one value for each step, or a `Forecast` or `Scenarios` of such arrays.
    """

    time: Time
    parts: Mapping[str, Part]  # components, edges and rules, by name
    risk: Risk = CERTAIN
    name: str = ""
    currency: str = "EUR"
    formulation: str = "exact"  # of its `approximations`
    approximations: Mapping[str, Any] = field(default_factory=dict, repr=False)  # linear laws, by part
    original: Original | None = field(default=None, repr=False)
    origins: tuple[Origin, ...] = field(default=(), repr=False)
    files_read: frozenset[Path] = field(default=frozenset(), repr=False)  # which no output may replace
    links: Mapping[str, tuple[Link, ...]] = field(default_factory=dict, repr=False)  # of users' parts
    own_sizes: Mapping[str, dict[str, Any]] = field(default_factory=dict, repr=False)  # theirs, in a future
    is_continued: bool = False  # whether its initial state comes from earlier steps, and not from the user
    is_appraised: bool = False
    has_open_start: bool = False  # whether its model must also hold for other initial contents, as for cuts
    discount_per_hour: float = 0.0  # by which earlier money counts for more, to settle ties in a plan
    first_step: int = 0  # of the whole, where this is a window: without a start, products count from there

    def __repr__(self) -> str:
        counts = f"{len(self.components)} components, {len(self.edges)} edges, {len(self.rules)} rules"
        return f"<Case{f' {self.name!r}' if self.name else ''}: {counts}, {self.time.steps:,} steps>"

    @property
    def formulation_name(self) -> str:
        return self.original.formulation if self.original else self.formulation

    @property
    def is_approximate(self) -> bool:
        """Whether its objective is only a claim."""
        return bool(self.approximations or self.original)

    @cached_property
    def components(self) -> dict[str, Component]:
        return cast(dict[str, Component], self._section("components"))

    @cached_property
    def rules(self) -> dict[str, Rule]:
        return cast(dict[str, Rule], self._section("rules"))

    @cached_property
    def edges(self) -> dict[str, Edge]:
        return cast(dict[str, Edge], {name: part for name, part in self.parts.items() if ARROW in name})

    @cached_property
    def is_sized(self) -> bool:
        return bool(self.own_sizes) or any(map(sizes_in, (*self.components.values(), *self.lines)))

    @property
    def keeps_levels(self) -> bool:
        """What is built is paid for year after year, and what a store starts with can be sold only once."""
        return self.is_appraised or self.is_sized

    @cached_property
    def states(self) -> dict[str, State]:
        """Every level, by its name."""
        parts = (*self.components.values(), *(rule for name, rule in self.rules.items() if name in self.links))
        return {state.name: state for part in parts for state in part.states(self)}

    @cached_property
    def valued_states(self) -> dict[str, State]:
        """Those with a final value of their own, or in a cut."""
        in_cuts = {name for rule in self.rules.values() for name in rule.valued_names}
        return {name: state for name, state in self.states.items() if state.has_final_value or name in in_cuts}

    def starting_at(self, levels: Mapping[str, float]) -> "Case":
        case = self
        for name, level in levels.items():
            state = self.states[name]
            case = case.with_parts(case.parts[state.part].starting_at(state, level))
        return case

    def _section(self, section: str) -> dict[str, Part]:
        """By the section, since `isinstance` is slow on pydantic's classes."""
        return {name: part for name, part in self.parts.items() if part.section == section}

    @property
    def lines(self) -> list[PowerEdge]:
        return cast(list[PowerEdge], [edge for edge in self.edges.values() if edge.section == "power"])

    @cached_property
    def _ends(self) -> dict[tuple[str, str, str], list[Any]]:
        ends: dict[tuple[str, str, str], list[Any]] = {}
        for name, edge in self.edges.items():
            source, _, target = name.partition(ARROW)
            ends.setdefault(("out of", source, edge.section), []).append(edge)
            ends.setdefault(("into", target, edge.section), []).append(edge)
        return ends

    @cached_property
    def _derived(self) -> dict[object, Any]:
        return {}

    def derived(self, derive: Callable[["Case"], Fact]) -> Fact:
        """`derive(case)`, worked out once."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        return cast(Fact, self._derived[derive])

    @property
    def reading_warnings(self) -> list[str]:
        """What was converted or filled. Of a field with many series, such as quantiles, only the first is spelt out."""
        by_field: dict[Place, list[Origin]] = {}
        for origin in (origin for origin in self.origins if origin.notes):
            by_field.setdefault(tuple(key for key in origin.place if isinstance(key, str)), []).append(origin)
        warnings = []
        for field_place, (first, *others) in by_field.items():
            warnings += [str(Fault(first.place, note)) for note in first.notes]
            if others:
                more = f"{len(others)} more of its series were converted or filled. `hydromod check` describes each"
                warnings.append(str(Fault(field_place, more)))
        return warnings

    def into(self, part: Named, carrier: str) -> list[Any]:
        """The edges of one carrier, such as "power", that end at a component."""
        return self._ends.get(("into", part.name, carrier), [])

    def out_of(self, part: Named, carrier: str) -> list[Any]:
        return self._ends.get(("out of", part.name, carrier), [])

    def carrying(self, part: Part, carrier: str, side: str) -> list[Any]:
        """The edges of a user's carrier that a component `takes` or `gives`. A misspelt one is refused."""
        if carrier in SHIPPED:
            raise InputError(f"{part.name}: for {carrier}, use {carrier}_in and {carrier}_out")
        if carrier not in getattr(part, side, ()):
            held = f"{type(part).__name__}.{side} is {getattr(part, side, ())}"
            raise InputError(f"{part.name}: {held}, and does not hold '{carrier}'. Mend the spelling, or add it there")
        return self.into(part, carrier) if side == "takes" else self.out_of(part, carrier)

    def delayed_edges(self, part: Named) -> Iterator[Any]:
        """Those whose water must end up there: its own, and those above a junction or tailrace with one way out."""
        for edge in self.into(part, "water"):
            if edge.delay:
                yield edge
            source = self.components[edge.source]
            if getattr(source, "stores_nothing", False) and len(self.out_of(source, "water")) == 1:
                yield from self.delayed_edges(source)

    def opposite(self, line: PowerEdge) -> PowerEdge | None:
        back = self.parts.get(line.target + ARROW + line.source)
        return back if back is not None and isinstance(back, PowerEdge) else None

    def two_way_store_at(self, line: PowerEdge) -> Link | None:
        """The level of a user's store at either end, if it would burn power that went both ways."""
        links = (link for end in (line.source, line.target) for link in self.links.get(end, ()))
        return next((link for link in links if link.loses_both_ways), None) if self.links else None

    def crossing(self, part: Part, low: str, high: str) -> Iterator[Fault]:
        """A fault if one series of a part is ever above another."""
        lows, highs = getattr(part, low), getattr(part, high)
        if hasattr(lows, "ndim") and hasattr(highs, "ndim") and (above := lows > highs).any():
            step = int(above.argmax())
            yield Fault((low,), f"{lows[step]:g} is above {high} {highs[step]:g} at {self.time.label(step)}")

    def with_parts(self, *parts: Part) -> "Case":
        """With these added, or in place of their namesakes."""
        return replace(self, parts={**self.parts, **{part.name: part for part in parts}})

    def with_fields(self, name: str, /, **fields: Any) -> "Case":
        return self.with_parts(self.parts[name].with_fields(**fields))

    def without(self, *names: str) -> "Case":
        return replace(self, parts={name: part for name, part in self.parts.items() if name not in names})

    def map_series(self, change: Callable[[Any, Place], Any]) -> "Case":
        """With `change(series, place)` for each series, where a place is the part's name and the field."""

        def changed(part: Part) -> Part:
            return part.map_series(lambda series, keys: change(series, (part.name, *keys)))

        parts = {name: changed(part) for name, part in self.parts.items()}
        unchanged = all(part is self.parts[name] for name, part in parts.items())
        return self if unchanged else replace(self, parts=parts)

    def realised(self) -> "Case":
        """With what really happened in place of each forecast."""
        return self.map_series(lambda series, _: series.realised if type(series) is Forecast else series)

    def scenario(self, number: int) -> "Case":
        """One future, in which every series is a plain array. Forecasts are taken as true.

        A size is for the weather that really comes, which has the peaks that a forecast smooths away.
        """

        def pick(series: Any, _: Place) -> Array:
            if type(series) is Forecast:
                series = series.realised if self.is_sized else series.expected
            return series.scenarios[number] if type(series) is Scenarios else series

        case = self.map_series(pick)
        return case if case.risk is CERTAIN else replace(case, risk=CERTAIN)

    @cached_property
    def futures(self) -> list["Case"]:
        """Each scenario as it is built and audited: with what its parts change, such as a chance rule's wind."""
        return [self.scenario(number)._adjusted() for number in range(len(self.risk.weights))]

    def _adjusted(self) -> "Case":
        case = self._with_own_sizes_apart()
        for name in (*self.components, *self.rules):
            if adjusted := list(case.parts[name].adjusted(case)):
                case = case.with_parts(*adjusted)
        return case

    def _with_own_sizes_apart(self) -> "Case":
        """A user's field then holds its largest size, which is what its methods expect."""
        case = self
        for part in self.components.values() if self.is_sized else ():
            base: Any = shipped_base(type(part))
            sizes = {key: size for key, size in sizes_in(part).items() if not base or key not in base.model_fields}
            if sizes:
                shape = {key: self.time.steps if key in series_fields(type(part)) else () for key in sizes}
                largest = {key: np.full(shape[key], size.max)[()] for key, size in sizes.items()}
                case = replace(case.with_fields(part.name, **largest), own_sizes={**case.own_sizes, part.name: sizes})
        return case

    def window(self, first: int, stop: int) -> "Case":
        """Some of the steps. Final levels hold only if the last is among them. The initial state is left as it is."""
        case = self.map_series(lambda series, _: each_series(series, lambda values, _: values[first:stop]))
        parts = (
            case.parts if stop >= self.time.steps else {name: part.open_ended() for name, part in case.parts.items()}
        )
        time, first_step = self.time.window(first, min(stop, self.time.steps)), self.first_step + int(first)
        return replace(case, time=time, parts=parts, origins=(), first_step=0 if time.start else first_step)
