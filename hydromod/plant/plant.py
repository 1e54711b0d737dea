"""The plant that a user composes."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import networkx as nx

from hydromod.core import Case, Component, Part, Rule
from hydromod.core.edges import ARROW, Edge, PowerEdge, WaterEdge
from hydromod.core.risk import Risk
from hydromod.errors import Fault, InputError, suggest
from hydromod.model.audit import Audit, audit_frame
from hydromod.model.head.formulation import formulated
from hydromod.model.own_pyomo import assembly_of, pyomo_model
from hydromod.model.problem import problem_class
from hydromod.model.result import Result
from hydromod.model.solve import solve_assembly, solve_case
from hydromod.plant.currency import DEFAULT_CURRENCY
from hydromod.plant.resolve import Resolver, file_stamps, has_files
from hydromod.series.time import Time
from hydromod.solvers.program import Options
from hydromod.spec import brief, section_of

Link = str | Mapping[str, Any]


class Plant:
    """Components in a networkx graph, joined by power and water edges, with rules on them.

    `graph.nodes[name]["component"]` is a component, and `graph.edges[a, b]["edge"]` an edge.
    """

    def __init__(
        self,
        time: Time,
        name: str = "",
        currency: str | None = None,
        scenarios: Risk | Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(time, Time):
            raise InputError([Fault(("time",), f"should be such as hm.Time(steps=24), not {brief(time)}")])
        self.time, self.name, self.given_currency, self.scenarios = time, name, currency, scenarios
        self.graph = nx.DiGraph()
        self.rules: dict[str, Rule] = {}
        self._locate: Callable[[Fault], Fault] | None = None  # gives a fault its file and line
        self._read: tuple[Any, Case] | None = None

    @property
    def currency(self) -> str:
        """The one that was given, else the one that the price files state, else EUR."""
        if self.given_currency is not None:
            return self.given_currency
        try:
            return self.case().currency if has_files(self.parts.values()) else DEFAULT_CURRENCY
        except InputError:  # the plant is not whole yet
            return DEFAULT_CURRENCY

    @currency.setter
    def currency(self, currency: str | None) -> None:
        self.given_currency = currency

    @property
    def components(self) -> dict[str, Component]:
        return dict(self.graph.nodes(data="component"))

    @property
    def parts(self) -> dict[str, Part]:
        """The components, edges and rules, by name."""
        edges = {edge.name: edge for _, _, edge in self.graph.edges(data="edge") if edge is not None}
        if len(edges) < len(self.graph.edges) or any(each is None for each in self.components.values()):
            raise InputError("the graph has a bare node or edge. Add them with plant.add, plant.power and plant.water")
        return {**self.components, **edges, **self.rules}

    def __getitem__(self, name: str) -> Any:
        if name not in (parts := self.parts):
            raise InputError(f"there is no part '{name}'. {suggest(name, parts)}")
        return parts[name]

    def __contains__(self, name: str) -> bool:
        return name in self.parts

    def add(self, *parts: Component | Rule) -> Self:
        """Add components and rules."""
        for part in parts:
            if not isinstance(part, Component | Rule):
                raise InputError(f"only a component or a rule can be added, not {brief(part)}")
            if part.name in self.graph or part.name in self.rules:
                raise InputError([Fault((part.section, part.name), "another component or rule has this name")])
            if isinstance(part, Rule):
                self.rules[part.name] = part
            else:
                self.graph.add_node(part.name, component=part)
        return self

    def power(self, *links: Link, **fields: Any) -> Self:
        """Add lines: `"a -> b"`, a chain `"a -> b -> c"`, or a map with `from` and `to`. Fields go with one edge."""
        return self._join(PowerEdge, links, fields)

    def water(self, *links: Link, **fields: Any) -> Self:
        """Add waterways, written as for `power`."""
        return self._join(WaterEdge, links, fields)

    def _join(self, cls: type[Edge], links: tuple[Link, ...], fields: dict[str, Any]) -> Self:
        edges = [edge for link in links for edge in edges_of(cls, link, fields)]
        for edge in edges:
            if faults := self._edge_faults(edge):
                raise InputError(faults)
            self._link(edge)
        return self

    def _link(self, edge: Edge) -> None:
        self.graph.add_edge(edge.source, edge.target, edge=edge, carries=edge.section)

    def _edge_faults(self, edge: Edge, also: Collection[str] = ()) -> list[Fault]:
        ends, graph = (edge.source, edge.target), self.graph
        unknown = [end for end in ends if end not in graph and end not in also]
        messages = [f"there is no component '{end}'. {suggest(end, [*graph, *also])}" for end in unknown]
        if edge.source == edge.target:
            messages.append("an edge joins two components, not one to itself")
        # Chains share their links, so a plain edge may come twice. With fields, that could mean one edge or two.
        if graph.has_edge(*ends) and not (graph.edges[ends]["edge"] == edge and edge.model_fields_set == {"name"}):
            messages.append("is given twice. Write it once, with all its fields")
        return [Fault((edge.section, edge.name), message) for message in messages]

    def replace(self, changes: Mapping[str, Any]) -> "Plant":
        """A copy with other values, such as `{"upper.max_mwh": 40, "time.steps": 48}`. None removes a field."""
        from hydromod.plant.changes import changed

        return changed(self, changes)

    def case(self) -> Case:
        """The plant with its data read and everything checked. Raises `InputError` with all the faults."""
        parts = list(self.parts.values())
        state = (self.time, self.name, self.given_currency, self._risk(), parts)
        # Files are read again only when they, or the plant, have changed.
        if self._read and self._read[0] == (state, file_stamps(parts)):
            return self._read[1]
        resolver = Resolver(self.time, parts)
        with self._located():
            case = resolver.case(self._risk(), self.name, self.given_currency)
        self._read = ((state, file_stamps(parts) if case.origins else []), case)
        return case

    def _risk(self) -> Risk | None:
        if self.scenarios is None or isinstance(self.scenarios, Risk):
            return self.scenarios
        return section_of(Risk, "scenarios", self.scenarios)

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self._locate is None:
                raise
            raise InputError(map(self._locate, error.faults)) from None

    @property
    def problem_class(self) -> str:
        """LP, MILP, NLP or MINLP."""
        with self._located():
            return problem_class(self.case())

    def to_pyomo(self, formulation: str = "exact") -> Any:
        """An ordinary Pyomo model, with a block for each part under its name. Change it, and pass it to `solve`."""
        with self._located():
            return pyomo_model(formulated(self.case(), formulation))

    def export(self, path: str | os.PathLike[str], formulation: str = "exact", *, minimise: bool = False) -> Path:
        """Write the model as a `.lp`, `.mps` or `.nl` file.

        `minimise` writes the negated objective. Without it, an MPS file comes with a warning: CBC and GLPK misread it.
        """
        from hydromod.model.export import export, warn_of_sense

        export(self.to_pyomo(formulation), path, minimise=minimise)
        warn_of_sense(path, minimise)
        return Path(path)

    def solve(
        self,
        solver: str | None = None,
        gap: float = 1e-4,
        time_limit: float | None = None,
        *,
        formulation: str = "exact",
        model: Any = None,
        window: str | timedelta | None = None,
        lookahead: str | timedelta | None = None,
        verbose: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Result:
        """Find the best schedule, and audit it.

        `time_limit` is in seconds. `formulation` treats the head as `exact`, `piecewise` or `fixed`. `model` is one
        from `to_pyomo`. `window`, such as "24h", solves a rolling horizon that also sees `lookahead` further, and
        calls `progress(done, total)` after each window.
        """
        options = Options(solver, gap, time_limit, verbose)
        if lookahead is not None and window is None:
            raise InputError("a lookahead needs a window")
        if model is not None:
            if window is not None or formulation != "exact":
                raise InputError("a model is solved whole, in the formulation that to_pyomo was given")
            return solve_assembly(assembly_of(model, self.case()), options)
        with self._located():
            case = formulated(self.case(), formulation)
            if window is None:
                return solve_case(case, options)
            from hydromod.model.rolling import solve_rolling

            return solve_rolling(case, window, lookahead, options, progress)

    def audit(self, schedule: Any, *, actual: bool | None = None) -> Audit:
        """Check any schedule against the plant: a DataFrame like a result's, or like its `scenario_schedules`.

        A backtest's is checked against the `actual` series and its own bids. It is recognised unless `actual` is given.
        """
        return audit_frame(self.case(), schedule, actual)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a YAML or JSON instance file. Data files are named relative to it; pandas Series are written out."""
        from hydromod.plant.writing import save

        return save(self, Path(path))

    def __eq__(self, other: object) -> bool:
        from hydromod.plant.writing import to_document

        return isinstance(other, Plant) and to_document(self) == to_document(other)

    def __repr__(self) -> str:
        counts = f"{len(self.graph)} components, {len(self.graph.edges)} edges, {len(self.rules)} rules"
        return f"<Plant{f' {self.name!r}' if self.name else ''}: {counts}>"

    def _repr_html_(self) -> str:
        from hydromod.report.pages.solve import plant_html

        return plant_html(self)


def edges_of(cls: type[Edge], link: Link, fields: Mapping[str, Any]) -> list[Edge]:
    """The edges that a text or a map stands for."""
    if isinstance(link, Mapping) and {"from", "to"} <= link.keys():
        fields = {**{key: value for key, value in link.items() if key not in ("from", "to")}, **fields}
        link = f"{link['from']}->{link['to']}" if "->" not in f"{link['from']} {link['to']}" else ""
    names = [name.strip() for name in link.split("->")] if isinstance(link, str) else []
    if len(names) < 2 or not all(names):
        raise InputError([Fault((cls.section,), f"an edge is 'a -> b' or a map with from and to, not {brief(link)}")])
    if fields and len(names) > 2:
        raise InputError([Fault((cls.section,), f"fields go with one edge, not with the chain {brief(link)}")])
    return [cls.from_fields(ARROW.join(pair), fields) for pair in pairwise(names)]
