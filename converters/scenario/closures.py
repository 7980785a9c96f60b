"""Make incidents happen in SUMO: rerouters that close lanes, and speed signs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from lxml import etree

from sodta_sumo.converters.files.values import format_time, parse_time
from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.converters.network.roads import Lane, Roads
from sodta_sumo.converters.scenario.flows import Window
from sodta_sumo.converters.scenario.incidents import Incident
from sodta_sumo.errors import InputError

_HEAD_START = 15.0  # s; a lane closes this long before the lane that it drains through, or it traps vehicles
_TELEPORT_TIME = "300"  # s; SUMO's default
_IGNORE_CLOSURES = 8  # a bit of device.rerouting.mode


def check_incident(incident: Incident, roads: Roads, window: Window) -> None:
    where, edge = incident.source, incident.edge
    if edge not in roads.edges:
        raise InputError(f"{where}: the network has no edge '{edge}'.")
    count = len(roads.edges[edge])
    if any(not 0 <= index < count for index in incident.lanes):
        raise InputError(f"{where}: the lanes of edge '{edge}' are 0 to {count - 1}.")
    if incident.end <= window.begin:
        raise InputError(
            f"{where}: the incident on edge '{edge}' is over before the scenario begins, at "
            f"{format_time(window.begin)} s. Its times are those of the simulation's clock."
        )


def sumo_elements(incidents: Sequence[Incident], roads: Roads, window: Window) -> Iterator[Element]:
    """One rerouter and one sign at most per lane, since SUMO lets a second one undo the first."""
    closed: dict[Lane, list[Incident]] = defaultdict(list)
    slowed: dict[Lane, list[Incident]] = defaultdict(list)
    for incident in incidents:
        lanes = [
            lane for lane in roads.edges[incident.edge] if lane.index in (incident.lanes or [lane.index])
        ]
        still_open = [lane for lane in roads.lanes_for(incident.edge, "passenger") if lane not in lanes]
        for lane in lanes:
            if incident.speed:
                slowed[lane].append(replace(incident, begin=max(incident.begin, window.begin)))
            else:
                between = min((abs(lane.index - other.index) - 1 for other in still_open), default=0)
                begin = max(incident.begin - _HEAD_START * between, window.begin)
                closed[lane].append(replace(incident, begin=begin))
    yield from (_rerouter(lane, spans) for lane, spans in closed.items())
    yield from (_speed_sign(lane, spans) for lane, spans in slowed.items())


def waiting_settings(
    incidents: Sequence[Incident], roads: Roads, settings: Mapping[str, str]
) -> dict[str, str]:
    """The options under which vehicles wait at a closure that cuts their route, where SUMO would abort."""
    closures = [incident for incident in incidents if not incident.speed]
    if not _cuts_a_turn(closures, roads):
        return {}
    waiting = {"device.rerouting.mode": str(int(settings.get("device.rerouting.mode", 0)) | _IGNORE_CLOSURES)}
    if (patience := parse_time(settings.get("time-to-teleport", _TELEPORT_TIME))) > 0:
        span = max(closure.end for closure in closures) - min(closure.begin for closure in closures)
        waiting["time-to-teleport"] = format_time(patience + span)
    return waiting


def _cuts_a_turn(closures: Sequence[Incident], roads: Roads) -> bool:
    closed = {
        lane.id
        for closure in closures
        for lane in roads.edges[closure.edge]
        if lane.index in (closure.lanes or [lane.index])
    }
    return bool(closed) and any(
        roads.turns_for(name) != roads.turns_for(name, closed)
        for name in ("passenger", "bus", "bicycle", "tram", "rail")
    )


def _rerouter(lane: Lane, closures: list[Incident]) -> Element:
    spans: list[list[float]] = []
    for closure in sorted(closures, key=lambda closure: closure.begin):
        if spans and closure.begin <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], closure.end)
        else:
            spans.append([closure.begin, closure.end])
    # At any other probability the rerouter would also give every passing driver a new route.
    rerouter = etree.Element("rerouter", id=f"incident.closure.{lane.id}", edges=lane.edge, probability="0")
    allow = "authority pedestrian" if lane.permission.admits("pedestrian") else "authority"
    for begin, end in spans:
        interval = etree.SubElement(rerouter, "interval", begin=format_time(begin), end=format_time(end))
        etree.SubElement(interval, "closingLaneReroute", id=lane.id, allow=allow)
    return rerouter


def _speed_sign(lane: Lane, limits: list[Incident]) -> Element:
    sign = etree.Element("variableSpeedSign", id=f"incident.speed.{lane.id}", lanes=lane.id)
    for time in sorted({time for limit in limits for time in (limit.begin, limit.end)}):
        speeds = [limit.speed for limit in limits if limit.speed and limit.begin <= time < limit.end]
        etree.SubElement(sign, "step", time=format_time(time), speed=str(min(speeds, default=lane.speed)))
    return sign
