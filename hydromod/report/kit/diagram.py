"""A plant as a diagram: power in solid orange, water in dashed blue, and users' carriers dotted."""

from collections.abc import Hashable, Iterable, Mapping
from html import escape
from itertools import cycle
from typing import NamedTuple

import networkx as nx
import numpy as np

from hydromod.report.kit.layers import Link, arrange
from hydromod.report.kit.plots import BLUE, INK
from hydromod.report.kit.sections import Drawing
from hydromod.report.text import visible


class Stroke(NamedTuple):
    colour: str
    dashes: str
    look: str = ""  # for the caption


_STROKES = {"power": Stroke("#c77700", "none"), "water": Stroke(BLUE, "7 3")}
_OWN_COLOURS = {"green": "#1b8a5a", "purple": "#8e44ad", "red": "#c0392b", "grey": "#566470"}
_FILLS = {frozenset({"power"}): "#fdf3dc", frozenset({"water"}): "#e0f0fa"}
_HEIGHT, _MARGIN, _PAGE_WIDTH = 48, 14, 1016

Point = tuple[float, float]  # along the flow, and across it


class Node(NamedTuple):
    kind: str
    subtitle: str
    carries: frozenset[str]


class Arrow(NamedTuple):
    source: str
    target: str
    carries: str
    label: str

    @property
    def name(self) -> str:
        return f"{self.source} -> {self.target}"


def diagram(components: Mapping[str, Node], edges: Iterable[Arrow]) -> Drawing:
    """From left to right where that fits the screen, and otherwise from the top down."""
    drawn = [edge for edge in edges if {edge.source, edge.target} <= components.keys() and edge.source != edge.target]
    # In a loop, a pump runs against the layers, so that it stands beside its turbine.
    loops = nx.strongly_connected_components(nx.DiGraph([(edge.source, edge.target) for edge in drawn]))
    loop = {name: number for number, names in enumerate(loops) for name in names}
    looped = [edge for edge in drawn if loop[edge.source] == loop[edge.target]]
    uphill = {edge.name for edge in looped if "pump" in (components[edge.source].kind, components[edge.target].kind)}
    drawn.sort(key=lambda edge: (edge.carries != "water", components[edge.source].kind == "market"))
    links = []
    for edge in drawn:
        ends = (edge.target, edge.source) if edge.name in uphill else (edge.source, edge.target)
        links.append(Link(*ends, edge.carries))
    wide, tall = (_Picture(components, drawn, links, sideways) for sideways in (True, False))
    svg = wide.svg("wide") + tall.svg("tall") if 0.85 * wide.width <= _PAGE_WIDTH else tall.svg("")
    own = [f" {it.look} ones carry {carrier}." for carrier, it in wide.strokes.items() if carrier not in _STROKES]
    return Drawing(svg, "".join(["Solid orange arrows carry power, and dashed blue ones water.", *own]))


def _strokes(edges: list[Arrow]) -> dict[str, Stroke]:
    own = sorted({edge.carries for edge in edges} - _STROKES.keys())
    colours = zip(own, cycle(_OWN_COLOURS.items()))
    return _STROKES | {carrier: Stroke(colour, "2 3", f"Dotted {word}") for carrier, (word, colour) in colours}


class _Picture:
    def __init__(self, components: Mapping[str, Node], edges: list[Arrow], links: list[Link], sideways: bool):
        self.components, self.edges, self.sideways = components, edges, sideways
        self.strokes = _strokes(edges)
        self.texts = {name: (_short(name), _short(part.subtitle, 30)) for name, part in components.items()}
        widths = {name: max(72, 9.2 * len(top) + 20, 6.3 * len(low) + 20) for name, (top, low) in self.texts.items()}
        self.box = {name: (width, _HEIGHT) if sideways else (_HEIGHT, width) for name, width in widths.items()}
        self.layout = layout = arrange({name: box[1] + 22 for name, box in self.box.items()}, links)
        gap = max([52, *(6.5 * len(edge.label) + 22 for edge in edges)]) if sideways else 46
        self.depth = np.zeros(max(layout.layer.values()) + 1)
        for name, box in self.box.items():
            self.depth[layout.layer[name]] = max(self.depth[layout.layer[name]], box[0])
        self.along = _MARGIN + np.cumsum(self.depth + gap) - gap - self.depth / 2
        sides = [place + side * self._box(node)[1] / 2 for node, place in layout.across.items() for side in (-1, 1)]
        self.shift = _MARGIN - min(sides)
        far = self.along[-1] + self.depth[-1] / 2 + _MARGIN, max(sides) + self.shift + _MARGIN
        self.width, self.height = self._xy(far)

    def svg(self, css_class: str) -> str:
        shapes = [*self._arrows(), *map(self._node, self.components)]
        return (
            f'<svg class="{css_class}" role="img" aria-label="The plant"'
            f' viewBox="0 0 {self.width:.0f} {self.height:.0f}"'
            f' style="width:100%;max-width:{self.width:.0f}px;min-width:{0.6 * self.width:.0f}px"'
            f' text-anchor="middle" fill="{INK}">{"".join(shapes)}</svg>'
        )

    def _box(self, node: Hashable) -> Point:
        return self.box[node] if isinstance(node, str) else (0, 0)

    def _centre(self, node: Hashable) -> Point:
        return self.along[self.layout.layer[node]], self.layout.across[node] + self.shift

    def _xy(self, point: Point) -> Point:
        return point if self.sideways else (point[1], point[0])

    def _at(self, *points: Point) -> str:
        return " ".join("{:.1f},{:.1f}".format(*self._xy(point)) for point in points)

    def _node(self, name: str) -> str:
        part, (top, low) = self.components[name], self.texts[name]
        (x, y), (width, height) = self._xy(self._centre(name)), self._xy(self.box[name])
        fill = _FILLS.get(part.carries, "#f4f7f9")
        return (
            f'<g class="node" transform="translate({x:.1f} {y:.1f})"><title>{escape(visible(name))}</title>'
            f'<rect x="{-width / 2:.1f}" y="{-height / 2}" width="{width:.1f}" height="{height}" rx="8" fill="{fill}"'
            f' stroke="#8795a1"/><text y="-3" font-size="14" font-weight="600">{escape(top)}</text>'
            f'<text y="14" font-size="11" fill="#566470">{escape(low)}</text></g>'
        )

    def _ports(self) -> dict[tuple[Hashable, Hashable, str, bool], Point]:
        """Where each arrow meets its box. Those on one side are spread out in the order of their far ends."""
        sides: dict[tuple[Hashable, int], list[tuple[Hashable, Hashable, str, bool]]] = {}
        for edge, way in zip(self.edges, self.layout.ways, strict=True):
            for node, toward, side in ((way[0], way[1], 1), (way[-1], way[-2], -1)):
                sides.setdefault((node, side), []).append((node, toward, edge.carries, node == edge.target))
        ports = {}
        for (node, side), arrows in sides.items():
            (along, across), (depth, breadth) = self._centre(node), self._box(node)
            ordered = sorted(set(arrows), key=lambda key: (self.layout.across[key[1]], key[2], key[3] == (side > 0)))
            for place, key in enumerate(ordered):
                offset = (place + 0.5 - len(ordered) / 2) * min(18, 0.8 * breadth / len(ordered))
                ports[key] = along + side * depth / 2, across + offset
        return ports

    def _arrows(self) -> list[str]:
        ports, lines, labels, drawn = self._ports(), [], [], set()
        for edge, way in zip(self.edges, self.layout.ways, strict=True):
            way, side = (way, 1) if way[0] == edge.source else (way[::-1], -1)
            start, tip = ports[way[0], way[1], edge.carries, False], ports[way[-1], way[-2], edge.carries, True]
            neck = tip[0] - 8 * side, tip[1]
            acrosses = [start[1], *(self._centre(node)[1] for node in way[1:-1]), tip[1]]
            path, middles, pen = "", [], start
            for place in range(len(way) - 1):  # straight through each layer, and curved between them
                here, there = (self.layout.layer[node] for node in way[place : place + 2])
                leave = self.along[here] + side * self.depth[here] / 2, acrosses[place]
                reach = self.along[there] - side * (self.depth[there] / 2 + 8), acrosses[place + 1]
                half = (leave[0] + reach[0]) / 2
                piece = f"M{self._at(pen)}L{self._at(leave)}C{self._at((half, leave[1]), (half, reach[1]), reach)}"
                if piece not in drawn:  # dashes drawn twice would fill each other in
                    path += piece
                pen = reach
                drawn.add(piece)
                middles.append((half, (leave[1] + reach[1]) / 2))
            colour, dashes, _ = self.strokes[edge.carries]
            css_class = edge.carries if edge.carries in _STROKES else "own"
            head = self._at(tip, (neck[0], tip[1] - 4.5), (neck[0], tip[1] + 4.5))
            lines.append(
                f'<g class="{css_class}"><title>{escape(visible(edge.name))}</title>'
                f'<path d="{path}M{self._at(pen, neck)}"'
                f' fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"/>'
                f'<polygon points="{head}" fill="{colour}"/></g>'
            )
            if limits := edge.label:
                x, y = self._xy(middles[0])
                halo = 'stroke="#fff" stroke-width="5" stroke-linejoin="round" paint-order="stroke"'
                y += -6 if self.sideways else 4
                labels.append(f'<text x="{x:.1f}" y="{y:.1f}" font-size="11" {halo}>{limits}</text>')
        return lines + labels


def _short(text: str, most: int = 24) -> str:
    text = visible(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"
