"""What a part carries from one step to the next. Windows, cuts, backtests and orders all follow from this."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from hydromod.spec import Array

UNITS = {"mwh": "MWh", "m3": "m³"}


class Storing(Protocol):
    """How a level turns into power. Each method takes the case."""

    def mwh_per_unit(self, case: Any, onward: bool = True) -> float:
        """What one unit of it generates: on its best way down, or at the first machines alone."""

    def discharge_mw(self, case: Any) -> float:
        """The most power that it can be emptied at."""

    def most_changes(self, case: Any) -> tuple[Array, Array]:
        """How far it can rise, and fall, in each step."""


class State(NamedTuple):
    """A level, such as a store's content. The solver sees `(level − origin) / scale`, which stays near 1."""

    name: str  # in cuts and in --level: the part's, or `part.column` where it has several
    part: str
    column: str
    variable: str  # of the part's block
    field: str  # which holds its start
    initial: float
    least: Any  # by step
    most: Any
    storing: Storing | None = None
    size: tuple[str, str] | None = None  # the variable and the column that take the place of `most`
    origin: float = 0.0
    scale: float = 1.0
    is_cyclic: bool = False
    final: float | None = None
    final_min: float | None = None
    has_final_value: bool = False
    retained_per_hour: float = 1.0
    inflow: Any = None  # by step, in scaled units for each hour
    own_final_value: float = 0.0  # for each unit, which a user's part earns whatever cuts there are
    limit_fields: tuple[str, str] = ("", "")  # which hold `least` and `most`

    @property
    def key(self) -> str:
        """Its column in a schedule."""
        return f"{self.part}.{self.column}"

    @property
    def unit(self) -> str:
        """`mwh`, `m3`, or `unit` for any other."""
        ending = self.column.rpartition("_")[2]
        return ending if ending in UNITS else "unit"

    @property
    def final_level(self) -> float | None:
        return self.final_min if self.final is None else self.final

    def scaled(self, level: Any) -> Any:
        return level if self.scale == 1 else (level - self.origin) / self.scale

    def stored(self, block: Any) -> Any:
        return getattr(block, self.variable)

    def floor(self, t: Any) -> Any:
        return self.scaled(self.least[t])

    def ceiling(self, block: Any, t: Any) -> Any:
        return getattr(block, self.size[0]) + self.scaled(0.0) if self.size else self.scaled(self.most[t])

    def limits(self, columns: Any) -> tuple[Array, Array]:
        """In a finished schedule."""
        return self.least, columns[f"{self.part}.{self.size[1]}"] if self.size else self.most

    def start(self, columns: Any) -> float:
        """What it holds before the first step of a finished schedule."""
        return columns[self.key][-1] if self.is_cyclic else self.initial

    def mwh_per_unit(self, case: Any) -> float:
        return self.storing.mwh_per_unit(case) if self.storing else 0.0


class Memory(NamedTuple):
    """What a part remembers of earlier steps, other than a level: its units on, or water on its way."""

    field: str  # which holds it at the start
    column: str  # of a schedule, which shows it
    hours: float = np.inf  # after which it no longer matters


class Measured(NamedTuple):
    """How a user's store takes and gives power, as found by trying it."""

    charge_efficiency: float  # in units of its level for each MWh that arrives
    discharge_efficiency: float  # in MWh that leave for each unit
    rating_mw: float  # the most that it gives
    intake_mw: float
    is_steady: bool = True  # whether its efficiencies are the same in every step

    def moved_per_mwh(self, fills: bool) -> float:
        """How far one MWh on its lines moves it. One that only takes or only gives has one rate both ways."""
        drawn = 1 / self.discharge_efficiency if self.discharge_efficiency else 0.0
        return (self.charge_efficiency or drawn) if fills else (drawn or self.charge_efficiency)

    def mwh_per_unit(self, case: Any, onward: bool = True) -> float:
        return self.discharge_efficiency

    def discharge_mw(self, case: Any) -> float:
        return self.rating_mw

    def most_changes(self, case: Any) -> tuple[Array, Array]:
        unlimited = np.full(case.time.steps, np.inf)
        return unlimited, unlimited


class Link(NamedTuple):
    """What a user's part names in `site.earlier`: a column, and the field that holds its value before step 0."""

    owner: str  # the part whose column it is
    column: str
    field: str  # empty where the start is no plain field
    is_level: bool = False  # a variable of its own, and not a history such as the last power
    least: str | float = -np.inf  # a field or a number
    most: str | float = np.inf
    measured: Measured | None = None
    final_value: float = 0.0
    loses_both_ways: bool = False  # whether power that arrives and leaves in one step moves it

    def state(self, part: Any, steps: int, is_alone: bool, sized: tuple[str, ...]) -> State:
        def by_step(limit: str | float) -> Any:
            value = getattr(part, limit) if isinstance(limit, str) else limit
            return np.full(steps, float(value)) if isinstance(value, int | float) else value

        return State(
            part.name if is_alone else f"{part.name}.{self.column}",
            part.name,
            self.column,
            self.column,
            self.field,
            float(getattr(part, self.field)),
            by_step(self.least),
            by_step(self.most),
            self.measured,
            (f"{self.most}_size", str(self.most)) if self.most in sized else None,
            has_final_value=bool(self.final_value),
            own_final_value=self.final_value,
            limit_fields=(str(self.least), str(self.most)),
        )
