"""Just enough of a network to check a scenario against it: ids, permissions and what leads where."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from sodta_sumo.converters.files.values import number_of
from sodta_sumo.converters.files.xmlfiles import Element


@dataclass(frozen=True)
class Permission:
    classes: frozenset[str]
    is_allow_list: bool

    @classmethod
    def of(cls, element: Element) -> "Permission":
        allow = element.get("allow", "").split()
        return cls(frozenset(allow or element.get("disallow", "").split()), bool(allow))

    def admits(self, vehicle_class: str) -> bool:
        listed = vehicle_class in self.classes or "all" in self.classes
        return vehicle_class == "ignoring" or listed == self.is_allow_list


@dataclass(frozen=True)
class Lane:
    id: str
    edge: str
    index: int
    length: float  # m
    speed: float  # m/s
    permission: Permission


@dataclass
class Roads:
    edges: dict[str, list[Lane]] = field(default_factory=dict)  # without those inside junctions
    lanes: dict[str, Lane] = field(default_factory=dict)  # all
    ends: dict[str, tuple[str, str]] = field(default_factory=dict)  # edge -> its two junctions
    # TAZ or junction -> the edges that trips from it start on, and those that trips to it end on
    districts: dict[str, tuple[list[str], list[str]]] = field(default_factory=dict)
    states: dict[tuple[str, str], str] = field(default_factory=dict)  # turn -> SUMO's right of way
    # (edge, next edge) -> the ids of the lanes that each connection between them uses
    turns: dict[tuple[str, str], list[tuple[str, ...]]] = field(default_factory=lambda: defaultdict(list))
    _permissions: dict[tuple[str | None, str | None], Permission] = field(default_factory=dict)

    def read(self, element: Element) -> None:
        """Take note of one child of <net>."""
        if element.tag == "edge":
            self._read_edge(element)
        elif element.tag == "taz":
            both = element.get("edges", "").split()
            sources, sinks = (
                [c.get("id", "") for c in element.iter(tag)] for tag in ("tazSource", "tazSink")
            )
            self.districts[element.get("id", "")] = (both + sources, both + sinks)
        elif element.tag == "connection":
            start, end = element.get("from", ""), element.get("to", "")
            if start in self.edges and end in self.edges:
                lanes = (f"{start}_{element.get('fromLane')}", f"{end}_{element.get('toLane')}")
                self.turns[start, end].append((*lanes, *element.get("via", "").split()))
                self.states[start, end] = element.get("state", "M")

    def _read_edge(self, element: Element) -> None:
        edge, lanes = element.get("id", ""), []
        for index, child in enumerate(element.iterchildren("lane")):
            key = (child.get("allow"), child.get("disallow"))
            if key not in self._permissions:  # a city has a dozen distinct ones
                self._permissions[key] = Permission.of(child)
            length, speed = number_of(child, "length", 0), number_of(child, "speed", 0)
            lanes.append(Lane(f"{edge}_{index}", edge, index, length, speed, self._permissions[key]))
        self.lanes.update((lane.id, lane) for lane in lanes)
        if element.get("function") not in ("internal", "crossing", "walkingarea"):
            self.edges[edge] = lanes
            self.ends[edge] = (element.get("from", ""), element.get("to", ""))
            for side, junction in enumerate(self.ends[edge]):
                self.districts.setdefault(junction, ([], []))[side].append(edge)

    def lanes_for(self, edge: str, vehicle_class: str) -> list[Lane]:
        return [lane for lane in self.edges[edge] if lane.permission.admits(vehicle_class)]

    def turns_for(self, vehicle_class: str, closed: Collection[str] = ()) -> list[tuple[str, str]]:
        open_lanes = {name for name, lane in self.lanes.items() if lane.permission.admits(vehicle_class)}
        open_lanes.difference_update(closed)
        return [turn for turn, ways in self.turns.items() if any(map(open_lanes.issuperset, ways))]
