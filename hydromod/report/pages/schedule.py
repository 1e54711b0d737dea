"""A schedule over time, for any plant: its power, prices, stores and water, and the columns of users' own parts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import TypeVar

import numpy as np

from hydromod.report.kit.plots import BROWN, GREY, INK, PURPLE, VERMILION, Chart, Pen, pens
from hydromod.report.kit.sections import Section
from hydromod.report.kit.timelines import Panel, timeline
from hydromod.report.pages import Summary, Tables
from hydromod.report.text import split_unit
from hydromod.spec import Array, parse_duration

Value = TypeVar("Value")

_NEGLIGIBLE = 1e-6
_MOST_SERIES = 12  # in a panel
_HEIGHT = 190
_MOST_STORES = 3  # with a panel each
# The lines of markets and loads cross the areas, so they have dark colours of their own.
_END_PENS = [Pen(colour, dash) for dash in ("solid", "dash", "dot") for colour in (INK, PURPLE, BROWN)]


class ScheduleCharts:
    """Of one schedule, or of one for each scenario: then lines are weighted means, and bands span the scenarios."""

    def __init__(self, summary: Summary, tables: Tables) -> None:
        self.currency, self.step = summary["currency"], parse_duration(summary["time"]["step"])
        self.components, self.edges, self.rules = (summary["plant"][key] for key in ("components", "edges", "rules"))
        self.index, self._store_limits = tables["schedule"].index, tables.get("store_limits", {})
        self.weights = np.array(summary["scenarios"]["probabilities"] if "scenarios" in summary else [1.0])
        frame = tables["scenario_schedules" if len(self.weights) > 1 else "schedule"].select_dtypes(["number", "bool"])
        by_scenario = frame.to_numpy(float).T.reshape(len(frame.columns), len(self.weights), -1).transpose(1, 0, 2)
        self.schedules = [dict(zip(frame.columns, each, strict=True)) for each in by_scenario]
        self.columns = {name: self._mean([each[name] for each in self.schedules]) for name in frame.columns}
        self.stores = {name: part["store"] for name, part in self.components.items() if "store" in part}
        # A battery is both a store and an area of power, so it takes the first colours among both.
        self._batteries = [name for name in self.stores if self.components[name]["has_power"]]
        self._pens = {name: Pen(GREY, "dot") for name in ("curtailed power", "maximum", "minimum")}
        self._pens |= pens([*self._batteries, *self.stores])

    @property
    def hours(self) -> float:
        return self.step.total_seconds() / 3600

    def sections(self) -> Iterator[Section]:
        for title, panels, text in (
            (
                "Dispatch",
                self.dispatch(),
                "Power that is produced is stacked upwards, and power that is used downwards.",
            ),
            ("Storage", self.levels(), "A water value is what one more unit in the store would add to the objective."),
            ("In detail", self.details(), ""),
        ):
            if shown := list(panels):
                explains = text and (title != "Storage" or shown[-1].quantity == "Water value")
                yield Section(title, *([text] if explains else []), self.chart("", shown))

    def chart(self, title: str, panels: Sequence[Panel]) -> Chart:
        names = [name for panel in panels for name in (*panel.areas, *panel.lines)]
        powered = [name for name in self.given_mw() if name not in self._ends()]
        lasting = powered if len(powered) <= _MOST_SERIES and set(powered) & set(names) else []  # one colour per page
        others = (name for name in (*lasting, *names) if name not in self._pens)
        pen = pens([*self._batteries, *others]) | self._pens
        note = "Lines and areas are means over the scenarios, and bands their range." if len(self.weights) > 1 else ""
        return timeline(title, self.index, *panels, note=note, step=self.step, pen=pen)

    def given_mw(self) -> dict[str, Array]:
        """What each component gives to the lines, less what it takes."""
        return {name: self._given_mw(name, part) for name, part in self.components.items() if part["has_power"]}

    def _given_mw(self, name: str, part: Summary) -> Array:
        if (power_mw := self.columns.get(f"{name}.power_mw")) is not None:
            return 0.0 - power_mw if part["takes_power"] else power_mw
        total_mw = np.zeros(len(self.index))
        for line, edge in self.edges.items():  # a user's component may keep no column of its power
            if edge["carries"] == "power" and name in (edge["from"], edge["to"]):
                total_mw += (1 if edge["from"] == name else -edge["efficiency"]) * self.columns[f"{line}.flow_mw"]
        return total_mw

    def total(self, column: str) -> Array:
        """The sum over all components that have this column."""
        return sum((self.columns[key] for key in self._keys(column).values()), np.zeros(len(self.index)))

    def dispatch(self) -> Iterator[Panel]:
        markets, ends = self._keys("price"), self._ends()
        areas = _largest({name: mw for name, mw in self.given_mw().items() if name not in ends})
        for label in ("unserved", "curtailed"):
            if abs(lost_mw := self.total(f"{label}_mw")).max() > _NEGLIGIBLE:
                areas[f"{label} power"] = lost_mw
        lines = {f"{name}: {'net sale' if name in markets else 'served'}": f"{name}.power_mw" for name in ends}
        bidders = [name for name in markets if self.components[name]["bids"]]
        lines |= {f"{name}: bid": f"{name}.bid_mw" for name in bidders}
        # Markets and loads, and the first bid and price, keep their look however many areas there are.
        self._pens |= dict(zip(list(lines)[: len(ends)], cycle(_END_PENS)))
        self._pens |= {f"{name}: bid": Pen(VERMILION, "dash") for name in bidders[:1]}
        self._pens |= {f"{name}: price": Pen(VERMILION) for name in list(markets)[:1]}
        ends_mw = self._panel("Power", "MW", lines)
        if areas or lines:  # a band would be lost among the areas, so scenarios get a panel for it
            yield replace(ends_mw, areas=areas, lines={} if ends_mw.bands else ends_mw.lines, bands={}, height=280)
        if ends_mw.bands:
            yield ends_mw
        if markets:
            yield self._panel("Price", f"{self.currency}/MWh", {f"{name}: price": key for name, key in markets.items()})

    def levels(self) -> Iterator[Panel]:
        stores = [name for name in self.stores if np.any(self._contents(name))] or list(self.stores)
        if len(stores) <= _MOST_STORES or not all(map(self._limits, stores)):
            yield from map(self._content, stores)
        else:
            yield from self.shares(stores)
        for column, unit in (("energy_mwh", "MWh"), ("volume_m3", "m³")):
            values = {name: f"{name}.water_value" for name, store in self.stores.items() if store["column"] == column}
            known = {name: key for name, key in values.items() if np.isfinite(self.columns.get(key, np.nan)).any()}
            yield from self._panels("Water value", f"{self.currency}/{unit}", known)

    def shares(self, stores: Iterable[str]) -> Iterator[Panel]:
        """Each from its lowest minimum to its highest maximum. One that has no limits is drawn as it is."""
        shares = {}
        for name in stores:
            limits = self._limits(name)
            if "maximum" not in limits:
                yield self._content(name)
            elif (span := limits["maximum"].max() - (low := np.min(limits.get("minimum", 0.0)))) > 0:
                shares[name] = 100 * (self._mean(self._contents(name)) - low) / span
        yield from (Panel("Full", "% of range", lines=some, at="end") for some in _in_groups(shares))

    def details(self) -> Iterator[Panel]:
        """Flows and heads, units that start and stop, what rules decide, and whatever users' own parts add."""
        kinds = {name: part.get("type") for name, part in self.components.items() if part.get("is_shipped", True)}
        flows = {name: key for name, key in self._keys("flow_m3s").items() if kinds.get(name) != "junction"}
        carriers = {name for name in flows if kinds.get(name) != "tailrace"}
        for name, edge in self.edges.items():  # these edges would repeat a flow that is shown
            if (
                not {edge["from"], edge["to"]} & carriers
                and kinds.get(edge["from"]) != "tailrace"
                and np.any(self.columns.get(f"{name}.flow_m3s"))
            ):
                flows[name] = f"{name}.flow_m3s"
        yield from self._panels("Flow", "m³/s", flows)
        for carrier in sorted({edge["carries"] for edge in self.edges.values()} - {"power", "water"}):
            edges = {name: f"{name}.flow" for name, edge in self.edges.items() if edge["carries"] == carrier}
            yield from self._panels(f"Flow of {carrier}", "", edges)
        yield from self._panels("Spill", "MW", self._keys("spill_mw", moving=True))
        yield from self._panels("Head", "m", self._keys("head_m", moving=True))
        committed = [name for name, part in self.components.items() if part.get("is_committed")]
        if committed:
            running = {name: self.columns[f"{name}.units_on"] for name in committed}
            yield Panel("Running", "units", areas=_largest(running), height=_HEIGHT)

        shown = ("power_mw", "price", "curtailed_mw", "unserved_mw", "flow_m3s", "spill_mw", "head_m", "units_on")
        own: dict[tuple[str, str], dict[str, str]] = {}
        for key in self.columns:
            name, _, column = key.rpartition(".")
            is_shipped = (self.components.get(name) or self.rules.get(name) or {}).get("is_shipped", True)
            if not is_shipped and column not in shown:
                own.setdefault(split_unit(column, self.currency), {})[name] = key
            elif is_shipped and name in self.rules and np.ptp(self.columns[key]) > _NEGLIGIBLE:
                quantity, unit = split_unit(column, self.currency)
                own.setdefault(("Rules", unit), {})[f"{name}: {quantity}"] = key
        for (quantity, unit), keys in own.items():
            yield from self._panels(quantity.capitalize(), unit, keys)

    def _ends(self) -> list[str]:
        """Markets and loads: where the plant's power goes."""
        return [name for name in self._keys("price") | self._keys("unserved_mw") if name in self._keys("power_mw")]

    def _mean(self, scenarios: Sequence[Array]) -> Array:
        return np.asarray(self.weights[self.weights > 0] @ np.array(scenarios, float)[self.weights > 0])

    def _keys(self, column: str, moving: bool = False) -> dict[str, str]:
        keys = {name: f"{name}.{column}" for name in self.components if f"{name}.{column}" in self.columns}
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

    def _contents(self, name: str) -> list[Array]:
        """In each scenario, and from before the first step where that is known."""
        store = self.stores[name]
        contents = [each[f"{name}.{store['column']}"] for each in self.schedules]
        return [np.append(each[-1] if "cyclic" in store else store.get("initial", []), each) for each in contents]

    def _limits(self, name: str) -> dict[str, Array]:
        sides = {"minimum": "min", "maximum": "max"}
        found = {
            word: self._store_limits.get(f"{name}.{side}", self.stores[name].get(side)) for word, side in sides.items()
        }
        return {word: np.broadcast_to(limit, len(self.index)) for word, limit in found.items() if limit is not None}

    def _content(self, name: str) -> Panel:
        contents, column = self._contents(name), self.stores[name]["column"]
        is_large = column == "volume_m3" and np.max(contents) >= 1e6
        scale, unit = (1e6, "million m³") if is_large else (1, split_unit(column)[1])
        panel = self._spread("Stored", unit, {name: [each / scale for each in contents]})
        # A limit that is far away would flatten the curve of a large lake.
        near = {
            word: np.append(limit[0], limit) / scale
            for word, limit in self._limits(name).items()
            if limit.any() and abs(np.array(contents)[:, 1:] - limit).min() <= np.ptp(contents)
        }
        return replace(panel, lines={**near, **panel.lines}, at="end")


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
