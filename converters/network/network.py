"""A SUMO network as the cell model needs it: connections, who yields to whom, and signal programs."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.values import is_true
from sodta_sumo.converters.files.xmlfiles import Element, children_of
from sodta_sumo.converters.network.roads import Lane, Permission, Roads
from sodta_sumo.converters.network.signals import Program, Programs


@dataclass(eq=False)
class Connection:
    start: Lane
    end: Lane
    inside: tuple[Lane, ...]  # the lanes across the junction; none in a network without internal links
    state: str  # SUMO's letter for its right of way, where no program runs
    permission: Permission
    program: Program | None
    link: int  # its place in the program's states
    keeps_clear: bool = True  # drivers enter the junction only where they can leave it
    yields_to: list["Connection"] = field(default_factory=list)
    crosses: list["Connection"] = field(default_factory=list)  # all whose way meets it, whoever yields

    def admits(self, vehicle_class: str) -> bool:
        lanes = (self.start, self.end, *self.inside)
        return self.permission.admits(vehicle_class) and all(
            x.permission.admits(vehicle_class) for x in lanes
        )


@dataclass(frozen=True)
class Network:
    edges: dict[str, list[Lane]]
    connections: list[Connection]
    ignored: dict[str, int]  # what the model leaves out, by kind


class _Rules(NamedTuple):
    """A junction's right of way. Each row has a bit for each of its links, the last link first."""

    lanes: list[str]  # those that enter it
    responses: list[str]  # by link, those that it yields to
    conflicts: list[str]  # by link, those that it meets


class NetworkFiles(Protocol):
    """The files that describe a network, and the hours in which it is used. A scenario is one."""

    @property
    def net_file(self) -> Path: ...
    @property
    def additional_files(self) -> tuple[Path, ...]: ...
    @property
    def begin(self) -> float: ...
    @property
    def last_departure(self) -> float: ...


def read_network(scenario: NetworkFiles) -> Network:
    roads, programs = Roads(), Programs()
    links: dict[str, list[dict[str, str]]] = defaultdict(list)  # by the lane that they leave
    rules: list[_Rules] = []
    ignored: Counter[str] = Counter()
    for file in (scenario.net_file, *scenario.additional_files):
        for element in children_of(file, UNLIMITED):
            programs.read(element)
            if file == scenario.net_file:
                roads.read(element)
                _note(element, links, rules, ignored)
    running = programs.running(scenario.begin, scenario.last_departure)
    connections = {
        id(link): _connect(link, _lanes_inside(link, links, roads), roads, running)
        for leaving in links.values()
        for link in leaving
        if link["from"] in roads.edges and link["to"] in roads.edges
    }
    for lanes, responses, conflicts in rules:
        # A junction numbers its links lane by lane; those of pedestrians come last and are left out here.
        numbered = [
            connections[id(link)] for lane in lanes for link in links[lane] if id(link) in connections
        ]
        for connection, response, conflict in zip(numbered, responses, conflicts, strict=False):
            connection.yields_to, connection.crosses = (
                [foe for foe, bit in zip(numbered, bits[::-1], strict=False) if bit == "1"]
                for bits in (response, conflict)
            )
    ignored["changes of signal program"] = programs.switching(scenario.begin, scenario.last_departure)
    return Network(roads.edges, list(connections.values()), dict(+ignored))


def _connect(
    link: dict[str, str], inside: tuple[Lane, ...], roads: Roads, running: dict[str, Program | None]
) -> Connection:
    state, signal, index = link.get("state", "M"), link.get("tl"), int(link.get("linkIndex", -1))
    program = running.get(signal or "")
    if signal:  # the state is that of the signal when off; rail crossings and rail signals have no program
        state = "m" if state == "o" and signal in running else "M"
    return Connection(
        start=roads.lanes[f"{link['from']}_{link['fromLane']}"],
        end=roads.lanes[f"{link['to']}_{link['toLane']}"],
        inside=inside,
        state=state,
        permission=Permission(
            frozenset((link.get("allow") or link.get("disallow", "")).split()), bool(link.get("allow"))
        ),
        program=program if program and 0 <= index < program.links else None,
        link=index,
        keeps_clear=is_true(link.get("keepClear", "1")),
    )


def _note(
    element: Element,
    links: dict[str, list[dict[str, str]]],
    rules: list[_Rules],
    ignored: Counter[str],
) -> None:
    if element.tag == "connection":
        link = {str(key): str(value) for key, value in element.items()}
        links[f"{link['from']}_{link['fromLane']}"].append(link)
    elif element.tag == "junction" and element.get("type") != "internal":
        requests = list(element.iterchildren("request"))
        responses, conflicts = (
            [request.get(key, "") for request in requests] for key in ("response", "foes")
        )
        rules.append(_Rules(element.get("incLanes", "").split(), responses, conflicts))
        ignored["closing times of rail crossings"] += element.get("type") == "rail_crossing"
    elif element.tag == "edge":
        ignored["pedestrian crossings"] += element.get("function") == "crossing"
        if element.get("bidi"):
            lanes = element.iterchildren("lane")
            ignored["oncoming traffic on one lane"] += any(
                Permission.of(x).admits("passenger") for x in lanes
            )
    elif element.tag == "tlLogic":
        ignored["concurrent phases of NEMA signals"] += element.get("type") == "NEMA"


def _lanes_inside(
    link: dict[str, str], links: dict[str, list[dict[str, str]]], roads: Roads
) -> tuple[Lane, ...]:
    lanes: list[Lane] = []
    while (lane := roads.lanes.get(link.get("via", ""))) and lane not in lanes:
        lanes.append(lane)
        link = next(iter(links.get(lane.id, ())), {})
    return tuple(lanes)
