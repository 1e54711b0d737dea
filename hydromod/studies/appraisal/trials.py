"""An appraisal's runs: made in rounds on an executor, and stored as they finish, so that it resumes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import networkx as nx
import numpy as np

from hydromod.core.sizing import HOURS_PER_YEAR, Size
from hydromod.errors import InfeasibleError, InputError, SolverError
from hydromod.plant import Plant
from hydromod.plant.outside import before_the_start
from hydromod.spec import Array
from hydromod.studies.appraisal.finance import CashFlows
from hydromod.studies.appraisal.runs import Item, Job
from hydromod.studies.appraisal.search import best_sizes
from hydromod.studies.appraisal.variants import Sizes, Variants
from hydromod.studies.runs.batches import Record, run_all
from hydromod.studies.runs.executors import Executor
from hydromod.studies.runs.store import RunStore

PROBE = 0.05  # of a size's range, which operation is tried with where foresight builds nothing
LEAST_SHARE = 1e-3  # of that range, below which a size counts as not built


@dataclass
class Trials:
    variants: Variants
    job: Job
    store: RunStore
    executor: Executor
    resumed: int = 0
    has_finished: bool = True  # whether the search did, within its backtests
    records: list[Record] = field(default_factory=list)
    tried: dict[str, list[tuple[Sizes, Record]]] = field(default_factory=lambda: {"foresight": [], "operated": []})
    """By kind. The first of each is the plant as it is, with nothing built."""

    def run_items(self, items: Sequence[Item]) -> list[Record]:
        first = len(self.records)
        plan = [range(number, number + 1) for number in range(first, first + len(items))]
        label = "Backtests" if items[0].kind == "operated" else "Solving"
        self.resumed += run_all(
            self.job, 0.0, plan, self.store, self.executor, lambda it: items[it.start - first], label
        )
        self.records = list(self.store.records())[: first + len(items)]
        if [record["sizes_run"] for record in self.records[first:]] != [item.sizes for item in items]:
            raise InputError(f"{self.store.path} holds runs of other sizes. Discard them with --restart")
        return self.records[first:]

    def sized(self, plant: Plant, what: str) -> dict[str, float]:
        """The best sizes with foresight. There are none if it has no size."""
        if not plant.case().is_sized:
            return {}
        return required(self.run_items([Item("sizing", {}, plant.case())])[0], what)["sizes"]

    def run(self, kind: str, points: Sequence[Sizes]) -> list[Record]:
        """Each point that is new."""
        new = [
            point for number, point in enumerate(points) if point not in points[:number] and not self.of(kind, point)
        ]
        plants = list(map(self.variants.at, new))
        earlier = (before_the_start(it.parts.values(), it.case()) if kind == "operated" else None for it in plants)
        if items := [
            Item(kind, dict(sizes), it.case(), before) for sizes, it, before in zip(new, plants, earlier, strict=True)
        ]:
            self.tried[kind] += zip(new, self.run_items(items), strict=True)
        return [self.of(kind, point) for point in points]

    def of(self, kind: str, sizes: Sizes) -> Record:
        return next((record for point, record in self.tried[kind] if point == sizes), {})

    @property
    def per_year(self) -> float:
        time = self.variants.case.time
        return HOURS_PER_YEAR / (time.steps * time.hours)

    def yearly_gain(self, kind: str, record: Record) -> float:
        """NaN for a run with no sound schedule."""
        without = required(self.tried[kind][0][1], f"the plant with nothing built, in its {kind} run")
        return self.per_year * (record.get("earned", np.nan) - without["earned"])

    def cash_flows(self, kind: str, sizes: Sizes) -> CashFlows:
        gain = self.yearly_gain(kind, self.of(kind, sizes))
        return CashFlows.of(self.variants.investment, self.variants.units(sizes), gain)

    def search(self, nothing: Sizes, start: Sizes, most_backtests: int) -> None:
        """Backtests of the plant as it is, of the `start`, and of sizes that promise more."""
        axes = _axes(self.variants)
        if not axes:
            self.run("operated", [nothing, start])
            return
        is_unbuilt = all(axis.of(start) <= LEAST_SHARE * axis.highest for axis in axes)
        axes = [axis for axis in axes if is_unbuilt or axis.of(start) > LEAST_SHARE * axis.highest]
        first = np.array([PROBE * axis.highest if is_unbuilt else axis.of(start) for axis in axes])

        def point(added: Array) -> Sizes:
            sizes = dict(start)
            for axis, amount, begun in zip(axes, added, first, strict=True):
                sizes |= {} if amount == begun and not is_unbuilt else axis.sizes(amount)
            return sizes

        def gains(rows: Array) -> Array:
            _, *records = self.run("operated", [nothing, *map(point, rows)])
            return np.array([self.yearly_gain("operated", it) if it.get("audit_passed") else np.nan for it in records])

        def npv(rows: Array, yearly_gains: Array) -> Array:
            """It is linear in the sizes and the gain."""

            def at(added: Array, gain: float) -> float:
                moved = (axis.exactly(amount) for axis, amount in zip(axes, added, strict=True))
                sizes = {**start, **{path: size for each in moved for path, size in each.items()}}
                return CashFlows.of(self.variants.investment, self.variants.units(sizes), gain).npv

            base = at(first, 0.0)
            slopes = [at(first + unit, 0.0) - base for unit in np.eye(len(first))]
            return base + (rows - first) @ slopes + yearly_gains * (at(first, 1.0) - base)

        lowest = np.array([max(axis.lowest, LEAST_SHARE * axis.highest) for axis in axes])
        search = partial(best_sizes, first, lowest, np.array([axis.highest for axis in axes]), gains, npv)
        if is_unbuilt:  # where neither foresight nor a first round pays, smaller sizes would only lose less
            search(min(len(axes) + 1, most_backtests - 1))
            if not any(self.cash_flows("operated", sizes).npv > 0 for sizes, _ in self.tried["operated"]):
                return
        self.has_finished = search(most_backtests - 1)


def required(record: Record, what: str) -> Record:
    if record["status"] in ("infeasible", "failed"):
        if record["status"] == "failed":
            raise SolverError(f"{what}: {record['note']}")
        remedy = (
            "Both plants must be able to run. Give a load an unserved_cost_per_mwh, to price what one cannot supply"
        )
        raise InfeasibleError(f"{what}: {record['note']}\n{remedy}")
    return record


@dataclass
class _Axis:
    """Sizes that move together, by how much the first of them is above its least."""

    ratios: dict[str, float]  # of each to the first
    origin: float
    lowest: float
    highest: float

    def of(self, sizes: Sizes) -> float:
        return sizes[next(iter(self.ratios))] - self.origin

    def exactly(self, added: float) -> dict[str, float]:
        return {path: ratio * (self.origin + added) for path, ratio in self.ratios.items()}

    def sizes(self, added: float) -> dict[str, float]:
        size = self.origin + added
        if self.lowest < added < self.highest:
            size = min(max(float(f"{size:.4g}"), self.origin + self.lowest), self.origin + self.highest)  # fit to print
        return {path: ratio * size for path, ratio in self.ratios.items()}


def _axes(variants: Variants) -> list[_Axis]:
    """Of the sizes under `build`. One that is tied to any other field stays as it is."""
    graph = nx.Graph()
    graph.add_nodes_from(path for path in variants.existing if path not in variants.given)
    for rule in variants.ratios:
        graph.add_edge(*rule.paths, ratios=dict(zip(rule.paths, (rule.ratio, 1.0), strict=True)))
    axes = []
    for group in nx.connected_components(graph):
        if not all(path in variants.existing and isinstance(variants.field(path), Size) for path in group):
            continue
        first = min(group)
        ratios = {first: 1.0}
        for known, new in nx.bfs_edges(graph, first):
            pair = graph.edges[known, new]["ratios"]
            ratios[new] = ratios[known] * pair[new] / pair[known]
        least = max(variants.field(path).min / ratio for path, ratio in ratios.items())
        most = min(variants.field(path).max / ratio for path, ratio in ratios.items())
        origin = min(variants.existing[path] / ratio for path, ratio in ratios.items())
        axes += [_Axis(ratios, origin, least - origin, most - origin)] if most > least else []
    return axes
