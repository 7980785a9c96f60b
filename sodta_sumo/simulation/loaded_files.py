"""What TraCI cannot tell about vehicles and roads, read from the files that a running SUMO has loaded."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.xmlfiles import Element, children_of, definitions_in, find_file
from sodta_sumo.converters.scenario.triggers import Closure, Trigger, closures_in, triggers_in
from sodta_sumo.errors import InputError
from sodta_sumo.simulation.outputs.standstills import edge_of

# A reason why a vehicle keeps its route is made of words that follow a count of vehicles.
IN_STATE = "come from the saved state"
WAITS_FOR_A_LOAD = "carry or wait for persons or containers"

DEPARTS_WHEN_LOADED = ("triggered", "containerTriggered", "split")  # values of `depart` that are no time

# A vehicle keeps all of these when it gets another route. Whatever is not listed keeps it from being guided.
_SAFE_ATTRIBUTES = frozenset().union(
    ("id", "type", "color", "speedFactor", "insertionChecks", "parkingBadges"),
    ("personNumber", "containerNumber", "route", "reroute", "via", "viaXY", "viaLonLat"),
    ("from", "fromTaz", "fromJunction", "fromXY", "fromLonLat"),
    ("to", "toTaz", "toJunction", "toXY", "toLonLat"),
    ("depart", "departLane", "departPos", "departPosLat", "departSpeed"),
    ("arrival", "arrivalLane", "arrivalPos", "arrivalPosLat", "arrivalSpeed"),
    ("begin", "end", "number", "period", "probability", "vehsPerHour", "perHour"),  # of a flow
    ("next", "done", "index"),  # of a flow in a saved state
    ("edges", "refId", "routes", "probabilities", "last"),  # of a route or a distribution of routes
    ("cost", "savings", "exitTimes", "routeLength", "reason"),  # remarks in SUMO's and duarouter's output
    ("replacedOnEdge", "replacedOnIndex", "replacedAtTime"),  # more such remarks
    ("line", "repeat", "cycleTime"),  # not safe, but TraCI shows for each vehicle what they do
)
_REASON_BY_ATTRIBUTE = {
    "departEdge": "start part of the way along their route",
    "arrivalEdge": "end part of the way along their route",
    "viaJunctions": "must pass given junctions",
}
_VEHICLE_TAGS = ("vehicle", "trip", "flow")
_ROUTE_TAGS = ("route", "routeDistribution")
_DEVICE_KEY = re.compile(r"has\.([\w-]+)\.device|device\.([\w-]+)\.(?:probability|explicit)")


@dataclass
class LoadedFiles:
    """What the files of a started simulation say about who may be guided, and where.

    A flow or a calibrator stands here once, under the id of its definition. See `definitions.source_of`.

    Attributes:
        network: The path of the network file.
        reasons: By definition, why its vehicles keep their routes, or "" if the files show no reason.
        trips: The definitions whose route SUMO chooses.
        in_state: The vehicles of a saved state.
        devices: The kinds of device that a parameter or the configuration hands out.
        triggers: By edge, what may remove a vehicle there or give it another trip.
        closures: By edge, when it or one of its lanes is closed.
        changing_edges: The edges whose lanes may get other limits or permissions during the run.
        type_distributions: The ids of the distributions of vehicle types.
    """

    network: Path
    reasons: dict[str, str] = field(default_factory=dict)
    trips: set[str] = field(default_factory=set)
    in_state: list[str] = field(default_factory=list)
    devices: set[str] = field(default_factory=set)
    triggers: dict[str, list[Trigger]] = field(default_factory=lambda: defaultdict(list))
    closures: dict[str, list[Closure]] = field(default_factory=lambda: defaultdict(list))
    changing_edges: set[str] = field(default_factory=set)
    type_distributions: set[str] = field(default_factory=set)
    _reasons_by_route: dict[str, str] = field(default_factory=dict)  # as `reasons`, for the named routes

    @classmethod
    def of(cls, sumo: Any) -> "LoadedFiles":
        """Read the files of a started simulation."""
        loaded = cls(network=_files_of(sumo, "net-file")[0])
        for path in _files_of(sumo, "additional-files") + _files_of(sumo, "route-files"):
            for element in definitions_in(path, UNLIMITED):
                loaded._read_definition(element, sumo)

        for path in _files_of(sumo, "load-state"):
            for element in children_of(path, UNLIMITED):
                loaded._read_state(element)

        for path in _files_of(sumo, "configuration-file"):
            for section in children_of(path, UNLIMITED):
                loaded._note_devices(str(option.tag) for option in section.iter())
        return loaded

    def _read_definition(self, element: Element, sumo: Any) -> None:
        """Add one element of a route file or of an additional file."""
        self._note_devices(_parameter_keys(element))
        for trigger in triggers_in(element, sumo.junction.getIncomingEdges):
            self.triggers[trigger.edge].append(trigger)
        self.changing_edges.update(_edges_changed_by(element))

        name = element.get("id", "")
        if element.tag in (*_VEHICLE_TAGS, "interval"):
            for vehicle in element.iter(*_VEHICLE_TAGS):
                self._read_vehicle(vehicle)
        elif element.tag in _ROUTE_TAGS:
            # In reverse, so that a distribution comes after the routes inside it.
            for route in reversed(list(element.iter(*_ROUTE_TAGS))):
                self._reasons_by_route[route.get("id", "")] = self._reason(route)
        elif element.tag == "vTypeDistribution":
            self.type_distributions.add(name)
        elif element.tag == "calibrator":
            self.reasons.setdefault(name, "are inserted by a calibrator")
        elif element.tag == "rerouter":
            for closure in closures_in(element):
                self.closures[closure.edge].append(closure)

    def _read_state(self, element: Element) -> None:
        """Add one element of a saved state."""
        self._note_devices(_parameter_keys(element))
        name = element.get("id", "")
        if element.tag == "vehicle":
            self.in_state.append(name)
            self.reasons[name] = IN_STATE
        elif element.tag == "flowState" and name not in self.reasons:
            self._read_vehicle(element)

    def _read_vehicle(self, vehicle: Element) -> None:
        name = vehicle.get("id", "")
        departure = vehicle.get("depart", vehicle.get("begin"))
        self.reasons[name] = WAITS_FOR_A_LOAD if departure in DEPARTS_WHEN_LOADED else self._reason(vehicle)

        own_route = next(vehicle.iter(*_ROUTE_TAGS), None)
        if own_route is None and "route" not in vehicle.attrib:
            self.trips.add(name)

    def _reason(self, element: Element) -> str:
        """Return why a vehicle with this element, or on this route, keeps its route, or else ""."""
        for part in element.iter():
            if part.tag in ("param", "stop"):  # TraCI shows the devices and stops that they give
                continue
            if part is not element and part.tag not in _ROUTE_TAGS:
                return f"have a <{part.tag!s}>, which guidance does not know"
            if reason := _reason_in_attributes(part) or self._reason_in_named_routes(part):
                return reason
        return ""

    def _reason_in_named_routes(self, element: Element) -> str:
        names = (element.get("route"), element.get("refId"), *element.get("routes", "").split())
        reasons = (self._reasons_by_route.get(name) for name in names if name)
        return next(filter(None, reasons), "")

    def _note_devices(self, keys: Iterable[str]) -> None:
        """Note each kind of device that one of these parameters or options hands out."""
        for key in keys:
            if found := _DEVICE_KEY.fullmatch(key):
                self.devices.add(found[1] or found[2])


def _edges_changed_by(definition: Element) -> list[str]:
    """Return the edges on which a definition of any kind may change a lane's limit or permission."""
    if definition.tag == "variableSpeedSign":
        return [edge_of(lane) for lane in definition.get("lanes", "").replace(";", " ").split()]
    if definition.tag == "calibrator":
        return [definition.get("edge", ""), edge_of(definition.get("lane", ""))]
    if definition.tag == "rerouter":
        edges = [closing.get("id", "") for closing in definition.iter("closingReroute")]
        lanes = [closing.get("id", "") for closing in definition.iter("closingLaneReroute")]
        return [*edges, *map(edge_of, lanes)]
    return []


def _reason_in_attributes(element: Element) -> str:
    for key in map(str, element.attrib):
        is_of_xml_itself = "{" in key  # such as the location of a schema
        if key not in _SAFE_ATTRIBUTES and not is_of_xml_itself:
            return _REASON_BY_ATTRIBUTE.get(key, f"have the attribute {key}, which guidance does not know")
    return ""


def _parameter_keys(element: Element) -> list[str]:
    return [parameter.get("key", "") for parameter in element.iter("param")]


def _files_of(sumo: Any, option: str) -> list[Path]:
    """Return the files that one of a started simulation's options lists."""
    names = sumo.simulation.getOption(option).split(",")
    return [_find(name) for name in names if name.strip()]


def _find(name: str) -> Path:
    try:
        return find_file(name, Path.cwd() / "any")
    except InputError:
        raise InputError(
            f"{name}: SUMO has loaded this file, but it is not found from {Path.cwd()}. Guidance reads it to "
            "learn who may be given another route. Attach in SUMO's working directory, or use absolute paths."
        ) from None
