"""The network as the report needs it: each edge's name, shape and time at the speed limit."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.values import is_true
from sodta_sumo.converters.files.xmlfiles import children_of, root_of
from sodta_sumo.converters.network.roads import Lane, Roads
from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints

Route = tuple[str, ...]
_COMPASS = ("eastbound", "northbound", "westbound", "southbound")
_NEAR = 300.0  # m
_SIGHT = 40.0  # m on each side of a junction over which a turn is judged


class Course(NamedTuple):
    """A route's edges. As in SUMO's exit times, each includes the junction before it."""

    edges: Route
    numbers: Ints  # -1 for a district's connector, which is not in the network
    free_seconds: Floats


@dataclass(frozen=True, eq=False)
class Geometry:
    ids: list[str]
    names: list[str]  # empty where an edge has none
    shapes: list[Floats]  # (points, 2) m
    length: Floats  # m
    lanes: Ints  # those that cars may use, and at least one
    limit: Floats  # m/s
    left_hand: bool
    crossing: dict[tuple[str, str], float]  # s across the junction, by turn
    _courses: dict[str, Course] = field(default_factory=dict)

    @cached_property
    def index(self) -> dict[str, int]:
        return {edge: index for index, edge in enumerate(self.ids)}

    def name(self, edge: str) -> str:
        return self.names[self.index[edge]] if edge in self.index else ""

    def label(self, edge: str) -> str:
        return f"{name} ({edge})" if (name := self.name(edge)) else edge

    def place(self, edge: str) -> str:
        """An edge as a client would name it: "Mill Road northbound", "a northbound road near Mill Road".

        Where no street nearby has a name, it is "edge 12".
        """
        if edge not in self.index:
            return f"edge {edge}"
        shape = self.shapes[self.index[edge]]
        direction = _COMPASS[round(_heading(shape[0], shape[-1]) / 90) % 4]
        if name := self.name(edge):
            return f"{name} {direction}"
        named = ((name, points) for name, points in zip(self.names, self.shapes, strict=True) if name)
        metres, nearest = min(
            ((np.hypot(*(p - shape[-1]).T).min(), n) for n, p in named), default=(math.inf, "")
        )
        article = "an" if direction == "eastbound" else "a"
        return f"{article} {direction} road near {nearest}" if metres < _NEAR else f"edge {edge}"

    def turn(self, edge: str, way: Route) -> tuple[float, str]:
        """The degrees to the left by which `way` leaves `edge`, and where it leads: "into Mill Road"."""
        behind = self.shapes[self.index[edge]][::-1]
        ahead = np.concatenate([self.shapes[self.index[each]] for each in way])
        angle = _heading(ahead[0], _point_along(ahead)) - _heading(_point_along(behind), behind[0])
        reached = 1 + int(np.searchsorted(self.length[[self.index[each] for each in way]].cumsum(), _SIGHT))
        leads = [f"into {name}" for name in map(self.name, way[:reached][::-1]) if name]
        leads += [f"towards {name}" for name in map(self.name, way[reached:]) if name]
        unnamed = "" if any(self.names) else f"into edge {way[0]}"
        return (angle + 180) % 360 - 180, next(iter(leads), unnamed)

    def streets(self, edges: Route, most: int = 2) -> str:
        """The longest streets among some edges, in the order of driving. Ids serve where none has a name."""
        known = [edge for edge in edges if edge in self.index]
        metres: dict[str, float] = {}
        for edge in [edge for edge in known if self.name(edge)] or known:
            street = self.name(edge) or edge
            metres[street] = metres.get(street, 0) + self.length[self.index[edge]]
        longest = sorted(metres, key=lambda street: -metres[street])[:most]
        return ", ".join(street for street in metres if street in longest)

    def course(self, text: str) -> Course:
        """The course of a route that is given as SUMO writes it. Most routes recur, so they are kept."""
        if text not in self._courses:
            edges = tuple(text.split())
            index = ints([self.index.get(edge, -1) for edge in edges])
            crossing = [self.crossing.get(turn, 0.0) for turn in zip(("", *edges), edges, strict=False)]
            self._courses[text] = Course(edges, index, self.length[index] / self.limit[index] + crossing)
        return self._courses[text]


def read_geometry(path: Path) -> Geometry:
    roads, names, shapes = Roads(), [], []
    centres: dict[str, Floats] = {}
    onward: dict[str, str] = {}  # a turn that waits inside its junction has a second lane there
    for element in children_of(path, UNLIMITED):
        roads.read(element)
        if element.tag == "edge" and element.get("id") in roads.edges:
            lanes = element.findall("lane")
            points = lanes[len(lanes) // 2].get("shape", "0,0 0,0").split()
            shapes.append(floats([[float(x) for x in point.split(",")[:2]] for point in points]))
            names.append(element.get("name") or "".join(element.xpath("param[@key='ref']/@value")))
        elif element.tag == "junction":
            centres[element.get("id", "")] = floats([float(element.get(axis, 0)) for axis in "xy"])
        elif element.tag == "connection" and element.get("from", "").startswith(":"):
            onward[f"{element.get('from')}_{element.get('fromLane')}"] = element.get("via", "")
    for shape, ends in zip(shapes, roads.ends.values(), strict=True):
        if len(shape) > 1 and all(end in centres for end in ends):
            shape[0], shape[-1] = (
                _reach(shape[1], shape[0], centres[ends[0]]),
                _reach(shape[-2], shape[-1], centres[ends[1]]),
            )
    crossing = {
        turn: sum(
            _seconds(roads.lanes.get(lane)) + _seconds(roads.lanes.get(onward.get(lane, "")))
            for lane in inside
        )
        for turn, ((_, _, *inside), *_) in roads.turns.items()
    }
    return Geometry(
        ids=list(roads.edges),
        names=names,
        shapes=shapes,
        length=floats([max(lanes[0].length, 0.1) for lanes in roads.edges.values()]),
        lanes=ints([max(len(roads.lanes_for(edge, CAR)), 1) for edge in roads.edges]),
        limit=floats([max(0.1, *(lane.speed for lane in lanes)) for lanes in roads.edges.values()]),
        left_hand=is_true(root_of(path, UNLIMITED).get("lefthand")),
        crossing=crossing,
    )


def _reach(before: Floats, end: Floats, centre: Floats) -> Floats:
    """Carry a lane straight on to the middle of its junction, so that the map has no gaps."""
    heading = end - before
    return floats(end + heading * max(float(heading @ (centre - end)), 0) / (heading @ heading + 1e-9))


def _heading(start: Floats, end: Floats) -> float:
    """Degrees anticlockwise from east."""
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))


def _point_along(points: Floats) -> Floats:
    """The point that lies `_SIGHT` along a line, or its end."""
    metres = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    return floats([np.interp(_SIGHT, metres, coordinate) for coordinate in points.T])


def _seconds(lane: Lane | None) -> float:
    return lane.length / max(lane.speed, 0.1) if lane else 0.0
