"""The plant that a user composes. It only describes: `hydromod.model` does the work."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import networkx as nx

from hydromod.core import Case, Component, Part, Rule
from hydromod.core.document import Contents, contents_of, to_document
from hydromod.core.edges import Edge, edge_name
from hydromod.core.investment import Investment, with_size_costs
from hydromod.core.risk import Risk
from hydromod.data.files.reads import note_read, recording_reads
from hydromod.data.time import Time
from hydromod.errors import Fault, InputError, suggest
from hydromod.horizon.past import case_after, columns_of_past
from hydromod.model.audit import Audit, audit_frame
from hydromod.model.description import plant_card
from hydromod.model.own_pyomo import assembly_of, pyomo_model
from hydromod.model.problem import problem_class
from hydromod.model.result import Result
from hydromod.model.to_networkx import document_graph
from hydromod.plant.case_builder import CaseBuilder, file_stamps, has_files
from hydromod.plant.currency import DEFAULT_CURRENCY
from hydromod.plant.formulation import Formulation, formulated
from hydromod.plant.from_networkx import contents_of_graph
from hydromod.plant.graph import Link, add_edge, add_part, edge_class, edges_of, parts_of
from hydromod.plant.instance_file.lines import Locator
from hydromod.plant.instance_file.overrides import changed
from hydromod.plant.request import solve_as_asked
from hydromod.report.output.atomic import write_file
from hydromod.solvers.program import Options
from hydromod.spec import brief, section_of

if TYPE_CHECKING:
    import pandas as pd
    from pyomo.environ import ConcreteModel

    from hydromod.report.markdown import Markdown


class Plant:
    """Components in a networkx graph, joined by power and water edges, with rules on them.

    `graph.nodes[name]["component"]` is a component, and `graph.edges[a, b]["edge"]` an edge. To change a plant
    as a graph, use `to_networkx` and `from_networkx`. `plant[name]` is any part, and `list(plant)` their names.
    """

    def __init__(
        self,
        time: Time,
        name: str = "",
        currency: str | None = None,
        scenarios: Risk | Mapping[str, Any] | None = None,
        investment: Investment | Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(time, Time):
            raise InputError([Fault(("time",), f"should be such as hm.Time(steps=24), not {brief(time)}")])
        self.time, self.name, self.given_currency, self.scenarios = time, name, currency, scenarios
        self.investment = investment
        self.graph = nx.DiGraph()
        self.rules: dict[str, Rule] = {}
        self._locator = Locator()
        self._made_from: frozenset[Path] = frozenset()
        self._read: tuple[Any, Case] | None = None

    @classmethod
    def of(cls, contents: Contents, locator: Locator | None = None, made_from: Iterable[Path] = ()) -> Self:
        """A plant of ready-made parts, checked whole. The locator gives its faults their file and line."""
        plant = cls(contents.time, contents.name, contents.currency, contents.scenarios, contents.investment)
        plant._locator, plant._made_from = locator or Locator(), frozenset(made_from)
        for part in sorted(contents.parts, key=lambda part: isinstance(part, Edge)):
            if isinstance(part, Edge):
                add_edge(plant.graph, part)
            else:
                add_part(plant.graph, plant.rules, part)
        plant.case()
        return plant

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph, time: Time | None = None) -> Self:
        """A plant from a directed graph, checked whole. `time` takes the place of `graph.graph["time"]`.

        A node has a `type` and its fields. An edge has its fields, and `carries` unless only one carrier can pass.
        """
        return cls.of(contents_of_graph(graph, time))

    def to_networkx(self) -> nx.DiGraph:
        """A new graph with the fields as attributes. Lists and maps are JSON text, so that GraphML can hold them."""
        return document_graph(to_document(self._contents()))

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
        """By name."""
        return {name: part for name, part in self.parts.items() if isinstance(part, Component)}

    @property
    def parts(self) -> dict[str, Part]:
        """The components, edges and rules, by name."""
        return parts_of(self.graph, self.rules)

    def __getitem__(self, name: str) -> Any:
        if name not in (parts := self.parts):
            raise InputError(f"there is no part '{name}'. {suggest(name, parts)}")
        return parts[name]

    def __contains__(self, name: str) -> bool:
        return name in self.parts

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)

    def __bool__(self) -> bool:
        return True  # also with no parts, so that `plant or default` keeps the plant

    def add(self, *parts: Component | Rule) -> Self:
        """Add components and rules."""
        for part in parts:
            add_part(self.graph, self.rules, part)
        return self

    def power(self, *links: Link, **fields: Any) -> Self:
        """Add lines: `"a -> b"`, a chain `"a -> b -> c"`, or a map with `from` and `to`. Fields go with one edge."""
        return self.connect("power", *links, **fields)

    def water(self, *links: Link, **fields: Any) -> Self:
        """Add waterways, written as for `power`."""
        return self.connect("water", *links, **fields)

    def connect(self, carrier: str, *links: Link, **fields: Any) -> Self:
        """Add edges of any carrier, such as the "hydrogen" of your own components, written as for `power`."""
        cls = edge_class(carrier)
        for edge in [edge for link in links for edge in edges_of(cls, link, fields)]:
            add_edge(self.graph, edge)
        return self

    def remove(self, *names: str) -> Self:
        """Remove components with their edges, edges such as `"a -> b"`, and rules. A rule stays until it is named."""
        if not all(isinstance(name, str) for name in names):
            raise InputError('remove takes names, as in remove("pump", "farm -> spot")')
        parts = [self[edge_name(name)] for name in names]
        self.graph.remove_edges_from((part.source, part.target) for part in parts if isinstance(part, Edge))
        self.graph.remove_nodes_from(part.name for part in parts if isinstance(part, Component))
        for part in parts:
            self.rules.pop(part.name, None)
        # A part that takes one of these names does not stand on the old one's line of the file.
        removed = [(part.section, part.name) for part in parts]
        self._locator = replace(self._locator, changed=[*self._locator.changed, *removed])
        return self

    def copy(self) -> Self:
        """An equal plant that can be changed without changing this one."""
        plant = copy(self)
        plant.graph, plant.rules, plant.scenarios = self.graph.copy(), dict(self.rules), deepcopy(self.scenarios)
        plant.investment = deepcopy(self.investment)
        return plant

    def replace(self, changes: Mapping[str, Any]) -> "Plant":
        """A copy with other values, such as `{"upper.max_mwh": 40, "time.steps": 48}`. None removes a field."""
        return Plant.of(changed(self._contents(), changes), made_from=self._made_from)

    def after(self, past: "pd.DataFrame") -> "Plant":
        """The plant of the remaining steps, which starts where a table of the first steps ends.

        `past` has a schedule's columns, or just those that hold a state: levels, units on, the flows of delayed edges,
        what a ramp limits, and a battery's cycles.
        """
        with self._located():
            case = case_after(self.case(), *columns_of_past(self.case(), past))
        return Plant.of(contents_of(case), made_from=case.files_read)

    def case(self) -> Case:
        """The plant with its data read and everything checked. Raises `InputError` with all the faults."""
        parts = list(self.parts.values())
        state = (self.time, self.name, self.given_currency, self._risk(), self.checked_investment(), parts)
        # Files are read again only when they, or the plant, have changed.
        if self._read and self._read[0] == (state, file_stamps(parts)):
            note_read(*self._read[1].files_read)
            return self._read[1]
        with self._located(), recording_reads() as files:
            note_read(*self._made_from)
            resolver = CaseBuilder(self.time, with_size_costs(parts, self.checked_investment()))
            case = resolver.case(self._risk(), self.name, self.given_currency)
        case = replace(case, files_read=frozenset(files))
        self._read = ((state, file_stamps(parts) if case.origins else []), case)
        return case

    def checked_investment(self) -> Investment | None:
        """`investment`, which may have been given as a map."""
        if self.investment is None or isinstance(self.investment, Investment):
            return self.investment
        return section_of(Investment, "investment", self.investment)

    def _risk(self) -> Risk | None:
        if self.scenarios is None or isinstance(self.scenarios, Risk):
            return self.scenarios
        return section_of(Risk, "scenarios", self.scenarios)

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._locator.error(error.faults) from None

    @property
    def problem_class(self) -> str:
        """LP, MILP, NLP or MINLP."""
        with self._located():
            return problem_class(formulated(self, "exact"))

    def to_pyomo(self, formulation: Formulation = "exact") -> "ConcreteModel":
        """An ordinary Pyomo model, with a block for each part under its name. Change it, and pass it to `solve`."""
        with self._located():
            return pyomo_model(formulated(self, formulation))

    def result_from(self, block: "ConcreteModel") -> Result:
        """The audited result of a block from `to_pyomo` that you have solved, alone or inside a model of your own.

        Its objective is the plant's own. Water values and other duals come from the model's `dual` suffix.
        """
        from hydromod.model.solved_block import result_of_block

        return result_of_block(assembly_of(block, formulated(self, "exact")))

    def equations(self, formulation: Formulation = "exact") -> "Markdown":
        """The equations of its parts, the values of their symbols and the model's size, as Markdown with LaTeX."""
        from hydromod.model.equations import equations_of

        with self._located():
            return equations_of(formulated(self, formulation))

    def export(
        self, path: str | os.PathLike[str], formulation: Formulation = "exact", *, minimise: bool | None = None
    ) -> Path:
        """Write the model as a `.lp`, `.mps` or `.nl` file.

        `minimise` writes the negated objective. By default only an MPS file has that, so that every solver reads it.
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
        prove: float | None = None,
        formulation: Formulation = "exact",
        model: "ConcreteModel | None" = None,
        window: str | timedelta | None = None,
        lookahead: str | timedelta | None = None,
        end_values: bool = True,
        verbose: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Result:
        """Find the best schedule, and audit it.

        `time_limit` is in seconds. `formulation` is `exact`, `piecewise`, `fixed`, or a function from a plant to a
        plant. `model` is one from `to_pyomo`.
        Where it is a block of a larger model, all of that is solved. `window`, such as "24h", solves
        a rolling horizon that also sees `lookahead` further, and calls `progress(done, total)` after each window.
        A plan of the rest values what each window leaves, unless `end_values` is False. `prove`, such as
        0.001, keeps working until the proved gap is that small, time is up (by default after 300 s), or you press
        Ctrl-C. Each way it returns the best schedule and its bound.
        """
        options = Options(solver, gap, time_limit, verbose, prove)
        with self._located():
            return solve_as_asked(self, options, formulation, model, window, lookahead, end_values, progress)

    def audit(self, schedule: "pd.DataFrame", *, actual: bool | None = None) -> Audit:
        """Check any schedule against the plant: a DataFrame like a result's, or like its `scenario_schedules`.

        A backtest's is checked against the `actual` series and its own bids. It is recognised unless `actual` is given.
        """
        return audit_frame(self.case(), schedule, actual)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a YAML or JSON instance file. Data files are named relative to it; pandas Series are written out."""
        from hydromod.data.files.document import dump_document

        path = Path(path)
        return write_file(path, dump_document(to_document(self._contents(), path.absolute().parent), path.suffix))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plant) and self._document() == other._document()

    def _contents(self) -> Contents:
        return Contents(
            self.time, self.parts.values(), self.name, self.given_currency, self._risk(), self.checked_investment()
        )

    def _document(self) -> dict[str, Any]:
        """In which the order that the parts were added in does not show."""
        parts = [part for _, part in sorted(self.parts.items())]
        return to_document(self._contents()._replace(parts=parts, currency=self.currency))

    def __repr__(self) -> str:
        counts = f"{len(self.graph)} components, {len(self.graph.edges)} edges, {len(self.rules)} rules"
        return f"<Plant{f' {self.name!r}' if self.name else ''}: {counts}>"

    def _repr_html_(self) -> str:
        return plant_card(self.name, lambda: self.parts.values(), self.case)
