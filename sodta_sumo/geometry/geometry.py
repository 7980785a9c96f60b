"""The network as people see it: each edge's name, shape and time at the speed limit."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints

Route = tuple[str, ...]

NOT_A_STREET = -1  # the index of a district's connector, which is in routes but not in the network
_COMPASS = ("eastbound", "northbound", "westbound", "southbound")
_NEAR = 300.0  # m within which a named street helps to find one without a name
_SIGHT = 40.0  # m on each side of a junction over which a turn is judged


class FreeFlowRoute(NamedTuple):
    """A route's edges. As in SUMO's exit times, each includes the junction before it."""

    edges: Route
    indices: Ints
    free_seconds: Floats  # at the speed limit


@dataclass(frozen=True, eq=False)
class Geometry:
    """The edges of a network, without those inside junctions. Every list and array has a row for each."""

    ids: list[str]
    names: list[str]  # empty where an edge has none
    shapes: list[Floats]  # (points, 2) m
    length: Floats  # m
    lanes: Ints  # those that cars may use, and at least one
    limit: Floats  # m/s
    left_hand: bool
    crossing_seconds: dict[tuple[str, str], float]  # across the junction, by turn
    _courses: dict[Route, FreeFlowRoute] = field(default_factory=dict)

    @cached_property
    def index(self) -> dict[str, int]:
        return {edge: index for index, edge in enumerate(self.ids)}

    def indices(self, edges: Iterable[str]) -> list[int]:
        """Return the index of each of these edges that is in the network."""
        return [self.index[edge] for edge in edges if edge in self.index]

    def longest(self, indices: Iterable[int]) -> str:
        """Return the id of the longest of some edges."""
        return self.ids[max(indices, key=lambda index: self.length[index])]

    def name(self, edge: str) -> str:
        """Return the name of an edge's street, or ""."""
        return self.names[self.index[edge]] if edge in self.index else ""

    def name_and_id(self, edge: str) -> str:
        """Return "Mill Road (12)", or the id alone if the edge has no name."""
        name = self.name(edge)
        return f"{name} ({edge})" if name else edge

    def place(self, edge: str) -> str:
        """Return an edge as a client would name it.

        That is "Mill Road northbound", or "a northbound road near Mill Road", or failing both "edge 12".
        """
        landmark = self.landmark(edge)
        if not self.name(landmark):
            return f"edge {edge}"

        shape = self._shape(edge)
        direction = _COMPASS[round(_heading(shape[0], shape[-1]) / 90) % len(_COMPASS)]
        if landmark == edge:
            return f"{self.name(edge)} {direction}"

        article = "an" if direction == "eastbound" else "a"
        return f"{article} {direction} road near {self.name(landmark)}"

    def landmark(self, edge: str) -> str:
        """Return the edge by whose name this one is found: itself, unless only an edge near it has a name."""
        if self.name(edge) or edge not in self.index or not any(self.names):
            return edge

        points, their_edges = self._points_of_named_edges
        metres = np.hypot(*(points - self._shape(edge)[-1]).T)
        nearest = int(metres.argmin())
        return self.ids[their_edges[nearest]] if metres[nearest] < _NEAR else edge

    def shape_from(self, edge: str, position: float) -> Floats:
        """Return the line (points, 2) of an edge from so many metres after its start."""
        shape = self._shape(edge)
        metres = _metres_along(shape)
        start = metres[-1] * position / self.length[self.index[edge]]
        first = [np.interp(start, metres, coordinate) for coordinate in shape.T]
        return floats([first, *shape[:-1][metres[:-1] > start], shape[-1]])

    def turn_angle(self, edge: str, way: Route) -> float:
        """Return the degrees to the left, from -180 to 180, by which `way` leaves the end of `edge`."""
        behind = self._shape(edge)[::-1]
        ahead = np.concatenate([self._shape(onward) for onward in way])
        arriving = _heading(_point_in_sight(behind), behind[0])
        leaving = _heading(ahead[0], _point_in_sight(ahead))
        return (leaving - arriving + 180) % 360 - 180

    def destination(self, way: Route) -> str:
        """Return where a way leads from its junction: "into Mill Road", "towards Mill Road", or ""."""
        metres_driven = self.length[self.indices(way)].cumsum()
        edges_in_sight = 1 + int(np.searchsorted(metres_driven, _SIGHT))

        # The first metres may still bear the name of the street that is left.
        for edge in reversed(way[:edges_in_sight]):
            if self.name(edge):
                return f"into {self.name(edge)}"
        for edge in way[edges_in_sight:]:
            if self.name(edge):
                return f"towards {self.name(edge)}"
        return "" if any(self.names) else f"into edge {way[0]}"

    def main_streets(self, edges: Route, most: int = 2) -> str:
        """Return the longest streets among some edges, in driving order. Ids serve if none is named."""
        known = self.indices(edges)
        named = [index for index in known if self.names[index]]

        metres: dict[str, float] = defaultdict(float)
        for index in named or known:
            metres[self.names[index] or self.ids[index]] += self.length[index]

        longest = sorted(metres, key=lambda street: -metres[street])[:most]
        return ", ".join(street for street in metres if street in longest)

    def course(self, route: Route) -> FreeFlowRoute:
        """Return the course of a route. Most routes recur, so each is worked out once."""
        if route not in self._courses:
            indices = ints([self.index.get(edge, NOT_A_STREET) for edge in route])
            crossings = [0.0, *(self.crossing_seconds.get(turn, 0.0) for turn in pairwise(route))]
            free_seconds = self.length[indices] / self.limit[indices] + crossings
            self._courses[route] = FreeFlowRoute(route, indices, free_seconds)
        return self._courses[route]

    @cached_property
    def _points_of_named_edges(self) -> tuple[Floats, Ints]:
        """Return the named edges' points, as (points, 2), and the index of each point's edge."""
        named = [index for index, name in enumerate(self.names) if name]
        shapes = [self.shapes[index] for index in named]
        return np.concatenate(shapes), ints(np.repeat(named, [len(shape) for shape in shapes]))

    def _shape(self, edge: str) -> Floats:
        return self.shapes[self.index[edge]]


def _heading(start: Floats, end: Floats) -> float:
    """Return the direction from one point to another, in degrees anticlockwise from east."""
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))


def _point_in_sight(points: Floats) -> Floats:
    """Return the point that lies `_SIGHT` along a line, or the line's end."""
    metres = _metres_along(points)
    return floats([np.interp(_SIGHT, metres, coordinate) for coordinate in points.T])


def _metres_along(points: Floats) -> Floats:
    """Return how far each point of a line lies along it."""
    segment_metres = np.hypot(*np.diff(points, axis=0).T)
    return floats(np.concatenate([[0], segment_metres.cumsum()]))
