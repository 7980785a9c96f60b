"""A SUMO network as the cell model needs it: connections, who yields to whom, and signal programs."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.values import is_true
from sodta_sumo.converters.files.xmlfiles import Element, children_of
from sodta_sumo.converters.network.footways import Footways
from sodta_sumo.converters.network.mesoscopic import Mesoscopic
from sodta_sumo.converters.network.roads import Lane, Permission, Roads
from sodta_sumo.converters.network.signals import Program, Programs

Item = TypeVar("Item")
_TRAINS = ("rail", "rail_urban", "rail_electric", "rail_fast", "tram")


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
    crossings: tuple[str, ...] = ()  # the edge ids of those on which it yields to pedestrians
    closed_by: list["Connection"] = field(default_factory=list)  # the tracks of its rail crossing
    penalty: float = 0.0  # s that mesoscopic SUMO charges in place of a wait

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
    footways: Footways
    mesoscopic: Mesoscopic | None


class _Rules(NamedTuple):
    """A junction's right of way. Each row has a bit for each of its links, the last link first."""

    lanes: list[str]  # those that enter it
    responses: list[str]  # by link, those that it yields to
    conflicts: list[str]  # by link, those that it meets
    inside: list[str]  # by link, the edge inside the junction
    is_rail_crossing: bool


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
    @property
    def settings(self) -> Mapping[str, str]: ...


def read_network(scenario: NetworkFiles) -> Network:
    """The network as SUMO simulates it with the scenario's options."""
    roads, programs, footways = Roads(), Programs(), Footways()
    links: dict[str, list[dict[str, str]]] = defaultdict(list)  # by the lane that they leave
    rules: list[_Rules] = []
    ignored: Counter[str] = Counter()
    for file in (scenario.net_file, *scenario.additional_files):
        for element in children_of(file, UNLIMITED):
            programs.read(element)
            if file == scenario.net_file:
                roads.read(element)
                footways.read(element)
                _note(element, links, rules, ignored)
    running = programs.running(scenario.begin, scenario.last_departure)
    if is_true(scenario.settings.get("tls.all-off")):
        running = dict.fromkeys(running)
    mesoscopic = Mesoscopic.of(scenario.settings)
    jumping = is_true(scenario.settings.get("no-internal-links", "true" if mesoscopic else "false"))
    connections = {
        id(link): _connect(link, () if jumping else _lanes_inside(link, links, roads), roads, running)
        for leaving in links.values()
        for link in leaving
        if link["from"] in roads.edges and link["to"] in roads.edges
    }
    for junction in rules:
        # A junction numbers its links lane by lane; those of pedestrians come last.
        leaving = (link for lane in junction.lanes for link in links[lane])
        _set_foes([connections[id(link)] for link in leaving if id(link) in connections], junction, footways)
    if mesoscopic:
        for connection in connections.values():
            _make_mesoscopic(connection, mesoscopic)
    ignored["changes of signal program"] = programs.switching(scenario.begin, scenario.last_departure)
    return Network(roads.edges, list(connections.values()), dict(+ignored), footways, mesoscopic)


def _set_foes(numbered: list[Connection], junction: _Rules, footways: Footways) -> None:
    for connection, response, conflict in zip(numbered, junction.responses, junction.conflicts, strict=False):
        connection.yields_to, connection.crosses = _marked(numbered, response), _marked(numbered, conflict)
        if footways.crossings:
            inside = _marked(junction.inside, response)
            connection.crossings = tuple(edge for edge in inside if edge in footways.crossings)
        if junction.is_rail_crossing and not _is_track(connection):
            connection.closed_by = [other for other in numbered if _is_track(other)]


def _marked(by_link: list[Item], bits: str) -> list[Item]:
    return [item for item, bit in zip(by_link, bits[::-1], strict=False) if bit == "1"]


def _is_track(connection: Connection) -> bool:
    return not connection.admits("passenger") and any(map(connection.admits, _TRAINS))


def _make_mesoscopic(connection: Connection, options: Mesoscopic) -> None:
    """Take from a connection the signal and the right of way that mesoscopic SUMO does not apply."""
    program, penalized = connection.program, options.signal_penalty > 0 or options.signal_limits_flow
    if program and penalized and not options.signal_limits_flow:
        red = 1 - program.green_shares[connection.link]
        connection.penalty = options.signal_penalty * red**2 * float(program.durations.sum()) / 2
    elif not program and connection.state != "M":
        connection.penalty = options.minor_penalty
    if not options.junction_control or (program and penalized):
        connection.state, connection.yields_to = "M", []
        connection.program = program if options.signal_limits_flow else None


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
        inside = [lane.rpartition("_")[0] for lane in element.get("intLanes", "").split()]
        is_rail_crossing = element.get("type") == "rail_crossing"
        rules.append(
            _Rules(element.get("incLanes", "").split(), responses, conflicts, inside, is_rail_crossing)
        )
    elif element.tag == "edge" and element.get("bidi"):
        lanes = element.iterchildren("lane")
        ignored["oncoming traffic on one lane"] += any(Permission.of(x).admits("passenger") for x in lanes)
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
