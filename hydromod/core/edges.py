"""What all edges share, power lines, and the edges of users' carriers. Waterways are among the components of water."""

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hydromod.core.part import Block, Component, Part
from hydromod.core.sizing import SeriesOrSize, Size
from hydromod.data.values import NonNegativeSeries, NumberOrSeries
from hydromod.errors import Fault
from hydromod.spec import Array, Efficiency

if TYPE_CHECKING:
    from hydromod.core.case import Case
    from hydromod.core.check import Check
    from hydromod.core.site import Site
    from hydromod.core.solved import Solved

ARROW = " -> "


def edge_name(text: str) -> str:
    """With the usual spaces round its arrow."""
    return ARROW.join(end.strip() for end in text.split("->"))


class Edge(Part, abstract=True):
    """A flow that goes one way. Its name is `a -> b`, and its section is what it carries."""

    column: ClassVar[str]
    name: str

    @property
    def source(self) -> str:
        return self.name.partition(ARROW)[0]

    @property
    def target(self) -> str:
        return self.name.partition(ARROW)[2]

    def end_faults(self, source: type[Component], target: type[Component]) -> Iterable[Fault]:
        if self.section not in source.gives:
            yield Fault((), f"no {self.section} can leave {self.source}, whose type is {source.kind}")
        if self.section not in target.takes:
            yield Fault((), f"no {self.section} can enter {self.target}, whose type is {target.kind}")


class PowerEdge(Edge, abstract=True):
    """A line.

    0 ≤ flow[t] ≤ max_mw[t], and efficiency·flow[t] arrives
    it pays  Δ·cost_per_mwh·flow[t]
    """

    section = "power"
    column = "flow_mw"

    max_mw: SeriesOrSize | None = None
    """The limit on what enters the line. It may be a `size`."""
    efficiency: Efficiency = 1.0
    """The share that arrives."""
    cost_per_mwh: NumberOrSeries = 0.0
    """A tariff on what enters."""

    def faults(self, case: "Case") -> Iterable[Fault]:
        back = case.opposite(self)
        if back and np.any(self.cost_per_mwh < 0) and np.any(self.cost_per_mwh + back.cost_per_mwh < 0):
            yield Fault(("cost_per_mwh",), f"would pay power to go out and come back by {back.name}")

    def declare(self, block: Block, site: "Site") -> None:
        block.flow_mw = site.variable()
        if isinstance(self.max_mw, Size) and not site.builder.is_twin:
            self.max_mw.declare(block, site)

    def build(self, block: Block, site: "Site") -> None:
        if isinstance(most_mw := self.max_mw, Size):
            site.constrain("max_mw", lambda t: block.flow_mw[t] <= site.builder.shared[self.name, "size"])
        elif most_mw is not None:
            site.constrain("max_mw", lambda t: block.flow_mw[t] <= most_mw[t])
        site.pay(site.hours * self.cost_per_mwh, lambda t: block.flow_mw[t])

    def schedule(self, solved: "Solved") -> dict[str, Array]:
        flow_mw, back = solved["flow_mw"], solved.case.opposite(self)
        is_lossless = back and self.efficiency == back.efficiency == 1 and not solved.case.two_way_store_at(self)
        if back and is_lossless:  # power that goes round such a pair means nothing
            flow_mw = np.maximum(flow_mw - solved.of(back)["flow_mw"], 0)
        return {"flow_mw": flow_mw} | ({"max_mw": solved["size"]} if isinstance(self.max_mw, Size) else {})

    def audit(self, check: "Check") -> None:
        self.audit_called(check)
        if isinstance(self.max_mw, Size):
            self.max_mw.audit(check, "max_mw")
        check.pay("cost", check.hours * self.cost_per_mwh, check["flow_mw"])
        if back := check.case.opposite(self):
            check.at_most("flow both ways", np.minimum(check["flow_mw"], check.of(back)["flow_mw"]), 0)

    def audit_called(self, check: "Check") -> None:
        check.within("flow_mw", check["flow_mw"], 0, check["max_mw"] if isinstance(self.max_mw, Size) else self.max_mw)


class CarrierEdge(Edge, abstract=True):
    """An edge of a carrier that your own components name. Its flow is a rate, in the unit that they agree on.

    0 ≤ flow[t] ≤ max_flow[t], and efficiency·flow[t] arrives
    """

    column = "flow"

    max_flow: NonNegativeSeries | None = None
    """The limit on what enters."""
    efficiency: Efficiency = 1.0
    """The share that arrives."""

    def declare(self, block: Block, site: "Site") -> None:
        block.flow = site.variable()

    def build(self, block: Block, site: "Site") -> None:
        most = self.max_flow
        if most is not None:
            site.constrain("max_flow", lambda t: block.flow[t] <= most[t])

    def audit(self, check: "Check") -> None:
        check.within("flow", check["flow"], 0, self.max_flow)

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank_edge, (self.section,), self.__getstate__()  # its class has no name to be found by


@cache
def carrier_edge(carrier: str) -> type[CarrierEdge]:
    class OfCarrier(CarrierEdge, abstract=True):
        __doc__ = vars(CarrierEdge)["__doc__"]
        section = carrier

    return OfCarrier


def _blank_edge(carrier: str) -> CarrierEdge:
    return object.__new__(carrier_edge(carrier))
