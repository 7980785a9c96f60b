"""What an additional file puts beside the road that a guided driver must keep away from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sodta_sumo.converters.files.values import FOREVER, is_true, number_of, time_of
from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.converters.network.roads import Permission

CLOSINGS = ("closingReroute", "closingLaneReroute")
DRAWS_ROUTES = "rerouters that draw routes"  # a key of `Scenario.ignored`

# These leave the trip of a vehicle without stops as it is. Every other action counts as one that changes it.
_HARMLESS_ACTIONS = {*CLOSINGS, "parkingAreaReroute", "param"}
_ONLY_A_SPEED = {"begin", "end", "speed"}
_AUTHORITIES = Permission(frozenset({"authority"}), is_allow_list=True)


@dataclass(frozen=True)
class Trigger:
    """An edge on which SUMO may remove a vehicle, or give it another trip."""

    edge: str
    removes: bool
    vehicle_types: frozenset[str]  # to which it applies; empty for all


@dataclass(frozen=True)
class Closure:
    """A closed edge or lane, from `begin` to `end` in s."""

    edge: str
    lane: str | None  # None closes the whole edge
    begin: float
    end: float
    permission: Permission | None  # who may still pass; None where only a sign keeps drivers out

    def keeps_out(self, vehicle_class: str) -> bool:
        return self.permission is None or not self.permission.admits(vehicle_class)


def triggers_in(element: Element, edges_into: Callable[[str], Iterable[str]]) -> list[Trigger]:
    """The triggers of one definition. `edges_into` gives the edges that end at a junction."""
    if element.tag == "vaporizer":
        edges = [element.get("id", "")]
    elif element.tag == "calibrator" and not _sets_only_speeds(element):
        edges = [*edges_into(element.attrib["node"])] if element.get("node") else []
        edges += [element.get("edge") or _edge_of(element.get("lane", ""))]
    elif element.tag == "rerouter" and _is_obeyed(element) and _changes_trips(element):
        edges = element.get("edges", "").replace(";", " ").split()
    else:
        return []
    types = frozenset(element.get("vTypes", "").split())
    return [Trigger(edge, element.tag != "rerouter", types) for edge in edges if edge]


def closures_in(rerouter: Element) -> Iterator[Closure]:
    """The closures of one rerouter, whichever vehicles they apply to."""
    for interval in rerouter.iterchildren("interval"):
        for closing in interval.iterchildren(*CLOSINGS):
            if closure := closure_of(closing, interval, rerouter):
                yield closure


def closure_of(closing: Element, interval: Element, rerouter: Element) -> Closure | None:
    """What a <closingReroute> or <closingLaneReroute> does. None if it does nothing."""
    begin, end = max(time_of(interval, "begin", 0), 0), min(time_of(interval, "end", FOREVER), FOREVER)
    name = closing.get("id", "")
    lane = name if closing.tag == "closingLaneReroute" else None
    if closing.get("allow") or closing.get("disallow"):
        permission: Permission | None = Permission.of(closing)
    else:
        permission = _AUTHORITIES if lane else None
    # SUMO changes permissions even where the rerouter is off, or reroutes nobody.
    if begin >= end or (permission is None and not _is_obeyed(rerouter)):
        return None
    return Closure(_edge_of(lane) if lane else name, lane, begin, end, permission)


def _is_obeyed(rerouter: Element) -> bool:
    return not is_true(rerouter.get("off")) and number_of(rerouter, "probability", 1) > 0


def _changes_trips(rerouter: Element) -> bool:
    return any(
        action.tag not in _HARMLESS_ACTIONS and action.get("id") != "keepDestination"
        for action in rerouter.iterfind("interval/*")
    )


def _sets_only_speeds(calibrator: Element) -> bool:
    flows = calibrator.findall("flow")
    return bool(flows) and all(_ONLY_A_SPEED.issuperset(flow.attrib) for flow in flows)


def _edge_of(lane: str) -> str:
    return lane.rpartition("_")[0]
