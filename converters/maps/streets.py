"""Where a network's edges lie, and which street each belongs to."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.xmlfiles import Element, children_of
from sodta_sumo.converters.maps.directions import angle_between, heading_of

_GAP = 100.0  # m; a roundabout or a central reservation does not make two streets of one
_SHARPEST_BEND = 120.0  # degrees; anything sharper turns back


@dataclass(frozen=True)
class StreetEdge:
    id: str
    names: tuple[str, ...]  # the street's name, then its road numbers; empty if it has neither
    kind: str  # SUMO's type of the edge, such as highway.residential
    start: str  # junction
    end: str  # junction
    shape: tuple[tuple[float, float], ...]  # m, in the network's coordinates

    @property
    def heading(self) -> float:
        return heading_of(self.shape[0], self.shape[-1])

    def points(self, spacing: float) -> NDArray[np.float64]:
        """Points along the edge, at most `spacing` metres apart."""
        return np.concatenate(
            [np.linspace(a, b, math.ceil(math.dist(a, b) / spacing) + 1) for a, b in pairwise(self.shape)]
        )


class StreetMap:
    """The edges of a network file, without those inside junctions."""

    def __init__(self, net_file: Path) -> None:
        self.net_file = net_file
        self.is_georeferenced = False
        self.edges: dict[str, StreetEdge] = {}
        self._names_at: dict[str, set[str]] = defaultdict(set)
        for element in children_of(net_file, UNLIMITED):
            if element.tag == "location":
                self.is_georeferenced = element.get("projParameter", "!") not in ("!", "")
            elif element.tag == "edge" and element.get("function", "normal") in ("normal", "connector"):
                edge = self.edges[element.get("id", "")] = _street_edge(element)
                self._names_at[edge.start].update(edge.names)
                self._names_at[edge.end].update(edge.names)

    def name(self, edge: str) -> str | None:
        return next(iter(self.edges[edge].names), None)

    def cross_streets(self, edge: StreetEdge, junction: str) -> list[str]:
        """The names of the other streets at one end of an edge."""
        return sorted(self._names_at[junction].difference(edge.names))


def separate_parts(edges: Sequence[StreetEdge]) -> list[list[StreetEdge]]:
    """Group edges of one name by place: two villages may each have a High Street."""
    points = [edge.points(_GAP / 4) for edge in edges]
    owner = np.repeat(np.arange(len(edges)), [len(some) for some in points])
    near = owner[KDTree(np.concatenate(points)).query_pairs(_GAP, output_type="ndarray")]
    graph = coo_array((np.ones(len(near)), (near[:, 0], near[:, 1])), shape=(len(edges),) * 2)
    parts = defaultdict(list)
    for edge, part in zip(edges, csgraph.connected_components(graph, directed=False)[1], strict=True):
        parts[part].append(edge)
    return list(parts.values())


def carriageways(edges: Sequence[StreetEdge]) -> list[list[StreetEdge]]:
    """Split a street into chains of edges that a driver follows from one end to the other."""
    leaving = defaultdict(list)
    for edge in edges:
        leaving[edge.start].append(edge)
    bends = sorted(
        (bend_between(edge, after), edge.id, after.id) for edge in edges for after in leaving[edge.end]
    )
    chains = {edge.id: [edge] for edge in edges}
    for bend, first, second in bends:
        before, behind = chains[first], chains[second]
        if (
            bend < _SHARPEST_BEND
            and before is not behind
            and (before[-1].id, behind[0].id) == (first, second)
        ):
            before += behind
            chains.update((edge.id, before) for edge in behind)
    return [chain for name, chain in chains.items() if chain[0].id == name]


def bend_between(edge: StreetEdge, after: StreetEdge) -> float:
    """The angle by which a driver turns from one edge into the next, in degrees."""
    return angle_between(heading_of(*edge.shape[-2:]), heading_of(*after.shape[:2]))


def course_of(chain: Sequence[StreetEdge]) -> float:
    """The heading from the start of a chain of edges to its end."""
    return heading_of(chain[0].shape[0], chain[-1].shape[-1])


def _street_edge(element: Element) -> StreetEdge:
    numbers = [
        ref for param in element.iterfind("param[@key='ref']") for ref in param.get("value", "").split(";")
    ]
    names = (" ".join(name.split()) for name in (element.get("name", ""), *numbers))
    lanes = element.findall("lane")
    text = lanes[len(lanes) // 2].get("shape", "") if lanes else ""
    shape = [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in text.split())]
    return StreetEdge(
        id=element.get("id", ""),
        names=tuple(dict.fromkeys(filter(None, names))),
        kind=element.get("type", ""),
        start=element.get("from", ""),
        end=element.get("to", ""),
        shape=tuple(shape) if len(shape) > 1 else ((0.0, 0.0), (0.0, 0.0)),
    )
