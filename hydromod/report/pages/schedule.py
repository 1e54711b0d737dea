"""A schedule over time, for any plant: its power, prices, stores and water, and the columns of users' own parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hydromod.components.water.store import Store
from hydromod.core import Case, Columns, ScheduleView
from hydromod.report.kit.plots import GREY, INK, VERMILION, Chart, Pen, pens
from hydromod.report.kit.timelines import Panel, timeline
from hydromod.report.text import split_unit
from hydromod.spec import Array

Value = TypeVar("Value")

_NEGLIGIBLE = 1e-6
_MOST_SERIES = 12  # in a panel
_HEIGHT = 190
_MOST_STORES = 3  # with a panel each


class ScheduleCharts:
    """Of one schedule, or of one for each scenario: then lines are weighted means, and bands span the scenarios."""

    def __init__(self, case: Case, schedules: Columns | Sequence[Columns]) -> None:
        self.schedules = [schedules] if isinstance(schedules, Mapping) else list(schedules)
        self.weights = np.array(case.risk.weights if len(self.schedules) > 1 else [1.0])
        self.case = case.scenario(0)
        self.columns = {name: self._mean([each[name] for each in self.schedules]) for name in self.schedules[0]}
        self.stores = [part for part in self.case.components.values() if isinstance(part, Store)]
        self._futures = [case.scenario(number) for number in range(len(self.schedules))]
        self._pens = {name: Pen(GREY, "dot") for name in ("curtailed power", "maximum", "minimum")}
        self._pens |= pens(store.name for store in self.stores)

    def chart(self, title: str, panels: Sequence[Panel]) -> Chart:
        names = [name for panel in panels for name in (*panel.areas, *panel.lines)]
        powered = [name for name in self.given_mw() if name not in self._ends()]
        lasting = powered if len(powered) <= _MOST_SERIES and set(powered) & set(names) else []  # one colour per page
        pen = pens(name for name in (*lasting, *names) if name not in self._pens) | self._pens
        note = "Lines and areas are means over the scenarios, and bands their range." if len(self.weights) > 1 else ""
        return timeline(title, self.case.time.index, *panels, note=note, step=self.case.time.step, pen=pen)

    def given_mw(self) -> dict[str, Array]:
        """What each component gives to the lines, less what it takes."""
        views = (
            ScheduleView(self.case, self.columns, part) for part in self.case.components.values() if part.has_power
        )
        return {each.part.name: each.power_out - each.power_in for each in views if each.part.kind != "bus"}

    def total(self, column: str) -> Array:
        """The sum over all components that have this column."""
        return sum((self.columns[key] for key in self._keys(column).values()), np.zeros(self.case.time.steps))

    def dispatch(self) -> Iterator[Panel]:
        markets, ends = self._keys("price"), self._ends()
        areas = _largest({name: mw for name, mw in self.given_mw().items() if name not in ends})
        for label in ("unserved", "curtailed"):
            if abs(lost_mw := self.total(f"{label}_mw")).max() > _NEGLIGIBLE:
                areas[f"{label} power"] = lost_mw
        lines = {f"{name}: {'net sale' if name in markets else 'served'}": f"{name}.power_mw" for name in ends}
        bidders = [name for name in markets if getattr(self.case.parts[name], "bid_mw", None) is not None]
        lines |= {f"{name}: bid": f"{name}.bid_mw" for name in bidders}
        # The first market or load, its bid and its price keep their look, however many areas there are.
        self._pens |= dict(zip(lines, [Pen(INK)], strict=False))
        self._pens |= {f"{name}: bid": Pen(VERMILION, "dash") for name in bidders[:1]}
        self._pens |= {f"{name}: price": Pen(VERMILION) for name in list(markets)[:1]}
        ends_mw = self._panel("Power", "MW", lines)
        if areas or lines:  # a band would be lost among the areas, so scenarios get a panel for it
            yield replace(ends_mw, areas=areas, lines={} if ends_mw.bands else ends_mw.lines, bands={}, height=280)
        if ends_mw.bands:
            yield ends_mw
        if markets:
            yield self._panel(
                "Price", f"{self.case.currency}/MWh", {f"{name}: price": key for name, key in markets.items()}
            )

    def levels(self) -> Iterator[Panel]:
        stores = [store for store in self.stores if self.columns[f"{store.name}.{store.content}"].any()] or self.stores
        if len(stores) <= _MOST_STORES:
            yield from map(self._content, stores)
        else:
            shares = {store.name: self._share_percent(store) for store in stores}
            yield from (Panel("Full", "%", lines=some, at="end") for some in _in_groups(shares))
        for unit, label in (("mwh", "MWh"), ("m3", "m³")):
            values = {store.name: f"{store.name}.water_value" for store in self.stores if store.unit == unit}
            known = {name: key for name, key in values.items() if np.isfinite(self.columns.get(key, np.nan)).any()}
            yield from self._panels("Water value", f"{self.case.currency}/{label}", known)

    def details(self) -> Iterator[Panel]:
        """Real water, units that start and stop, what rules decide, and whatever users' own parts add."""
        ours = {name: part for name, part in self.case.parts.items() if type(part).__module__.startswith("hydromod.")}
        flows = self._keys("flow_m3s")
        for name, edge in self.case.edges.items():  # a machine's edges would repeat its flow
            if (
                not {edge.source, edge.target} & flows.keys()
                and self.columns.get(f"{name}.flow_m3s", np.zeros(1)).any()
            ):
                flows[name] = f"{name}.flow_m3s"
        yield from self._panels("Flow", "m³/s", flows)
        yield from self._panels("Spill", "MW", self._keys("spill_mw", moving=True))
        yield from self._panels("Head", "m", self._keys("head_m", moving=True))
        committed = [name for name, part in self.case.parts.items() if getattr(part, "is_committed", False)]
        if committed:
            running = {name: self.columns[f"{name}.units_on"] for name in committed}
            yield Panel("Running", "units", areas=_largest(running), height=_HEIGHT)

        shown = ("power_mw", "price", "curtailed_mw", "unserved_mw", "flow_m3s", "spill_mw", "head_m", "units_on")
        own: dict[tuple[str, str], dict[str, str]] = {}
        for key in self.columns:
            name, _, column = key.rpartition(".")
            if name in self.case.parts and name not in ours and column not in shown:
                own.setdefault(split_unit(column, self.case.currency), {})[name] = key
            elif name in ours and name in self.case.rules and np.ptp(self.columns[key]) > _NEGLIGIBLE:
                quantity, unit = split_unit(column, self.case.currency)
                own.setdefault(("Rules", unit), {})[f"{name}: {quantity}"] = key
        for (quantity, unit), keys in own.items():
            yield from self._panels(quantity.capitalize(), unit, keys)

    def _ends(self) -> list[str]:
        """Markets and loads: where the plant's power goes."""
        return [name for name in self._keys("price") | self._keys("unserved_mw") if name in self._keys("power_mw")]

    def _mean(self, scenarios: Sequence[Array]) -> Array:
        return np.asarray(self.weights[self.weights > 0] @ np.array(scenarios, float)[self.weights > 0])

    def _keys(self, column: str, moving: bool = False) -> dict[str, str]:
        keys = {name: f"{name}.{column}" for name in self.case.components if f"{name}.{column}" in self.columns}
        return {name: key for name, key in keys.items() if not moving or np.ptp(self.columns[key]) > _NEGLIGIBLE}

    def _panel(self, quantity: str, unit: str, keys: Mapping[str, str]) -> Panel:
        series = {name: [each[key] for each in self.schedules] for name, key in keys.items()}
        return self._spread(quantity, unit, series)

    def _panels(self, quantity: str, unit: str, keys: Mapping[str, str]) -> Iterator[Panel]:
        return (self._panel(quantity, unit, some) for some in _in_groups(keys))

    def _spread(self, quantity: str, unit: str, series: Mapping[str, Sequence[Array]]) -> Panel:
        ranges = {name: (np.min(each, axis=0), np.max(each, axis=0)) for name, each in series.items()}
        bands = {name: (low, high) for name, (low, high) in ranges.items() if (high - low > _NEGLIGIBLE).any()}
        return Panel(quantity, unit, {name: self._mean(each) for name, each in series.items()}, bands, height=_HEIGHT)

    def _contents(self, store: Store) -> list[Array]:
        """In each scenario, from before the first step."""
        views = (ScheduleView(self.case, each, store) for each in self.schedules)
        return [np.append(store.content_before(schedule)[0], schedule[store.content]) for schedule in views]

    def _limits(self, store: Store) -> list[Array]:
        views = (
            ScheduleView(future, each, future.parts[store.name])
            for future, each in zip(self._futures, self.schedules, strict=True)
        )
        limits = [np.broadcast_arrays(*schedule.part.limits(schedule)) for schedule in views]  # type: ignore[attr-defined]
        return [self._mean(side) for side in zip(*limits, strict=True)]

    def _content(self, store: Store) -> Panel:
        contents = self._contents(store)
        big = store.unit == "m3" and np.max(contents) >= 1e6
        scale, unit = (1e6, "million m³") if big else (1, split_unit(store.content)[1])
        panel = self._spread("Stored", unit, {store.name: [each / scale for each in contents]})
        # A limit that is far away would flatten the curve of a large lake.
        limits = dict(zip(("minimum", "maximum"), self._limits(store), strict=True))
        near = {
            name: np.append(limit[0], limit) / scale
            for name, limit in limits.items()
            if limit.any() and abs(np.array(contents)[:, 1:] - limit).min() <= np.ptp(contents)
        }
        return replace(panel, lines={**near, **panel.lines}, at="end")

    def _share_percent(self, store: Store) -> Array:
        return 100 * self._mean(self._contents(store)) / (self._limits(store)[1].max() or 1)


def _in_groups(series: Mapping[str, Value], most: int = 7) -> Iterator[dict[str, Value]]:
    """As many as have a colour of their own."""
    items = list(series.items())
    return (dict(items[first : first + most]) for first in range(0, len(items), most))


def _largest(areas: dict[str, Array]) -> dict[str, Array]:
    """With the smallest of many summed, those that give apart from those that take."""
    if len(areas) <= _MOST_SERIES:
        return areas
    small = sorted(areas, key=lambda name: -abs(areas[name]).sum())[_MOST_SERIES - 2 :]
    rest = np.array([areas[name] for name in small])
    sums = {"others, giving": rest.clip(min=0).sum(axis=0), "others, taking": rest.clip(max=0).sum(axis=0)}
    return {name: mw for name, mw in areas.items() if name not in small} | {
        name: mw for name, mw in sums.items() if mw.any()
    }
