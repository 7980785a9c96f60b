"""What TraCI cannot tell about vehicles and roads, read from the files that a running SUMO has loaded."""

import re
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sodta_sumo.converters.files.limits import UNLIMITED
from sodta_sumo.converters.files.xmlfiles import Element, children_of, definitions_in, find_file
from sodta_sumo.converters.scenario.triggers import Closure, Trigger, closures_in, triggers_in
from sodta_sumo.errors import InputError

IN_STATE = "come from the saved state"
WAITS_FOR_A_LOAD = "carry or wait for persons or containers"

# A vehicle keeps all of these when it gets another route. Whatever is not listed keeps it from being guided.
_SAFE_ATTRIBUTES = {
    *("id", "type", "color", "speedFactor", "insertionChecks", "parkingBadges"),
    *("personNumber", "containerNumber", "route", "reroute", "via", "viaXY", "viaLonLat"),
    *(end + kind for end in ("from", "to") for kind in ("", "Taz", "Junction", "XY", "LonLat")),
    *(end + kind for end in ("depart", "arrival") for kind in ("", "Lane", "Pos", "PosLat", "Speed")),
    *("begin", "end", "number", "period", "probability", "vehsPerHour", "perHour"),  # of a flow
    *("next", "done", "index"),  # of a flow in a saved state
    *("edges", "refId", "routes", "probabilities", "last"),  # of a route or a distribution of routes
    *("cost", "savings", "exitTimes", "routeLength", "reason"),  # remarks in SUMO's and duarouter's output
    *("replacedOnEdge", "replacedOnIndex", "replacedAtTime"),
    *("line", "repeat", "cycleTime"),  # not safe, but TraCI shows for each vehicle what they do
}
_REASONS = {
    "departEdge": "start part of the way along their route",
    "arrivalEdge": "end part of the way along their route",
    "viaJunctions": "must pass given junctions",
}
_ROUTES = ("route", "routeDistribution")
_WAITING = ("triggered", "containerTriggered", "split")
_NAMES_A_DEVICE = re.compile(r"has\.([\w-]+)\.device|device\.([\w-]+)\.(?:probability|explicit)")
_OPTIONS = ("net-file", "additional-files", "route-files", "load-state", "configuration-file")


@dataclass
class LoadedFiles:
    """Vehicles, flows and calibrators go by the ids of their definitions; see `source_of`."""

    network: Path
    reasons: dict[str, str] = field(default_factory=dict)  # why it keeps its route, or ""
    trips: set[str] = field(default_factory=set)  # those whose route SUMO chooses
    in_state: list[str] = field(default_factory=list)  # the vehicles of a saved state
    devices: set[str] = field(default_factory=set)  # that a parameter or the configuration hands out
    triggers: dict[str, list[Trigger]] = field(default_factory=lambda: defaultdict(list))  # by edge
    closures: dict[str, list[Closure]] = field(default_factory=lambda: defaultdict(list))  # by edge
    type_distributions: set[str] = field(default_factory=set)
    _routes: dict[str, str] = field(default_factory=dict)  # by named route, as `reasons`

    @classmethod
    def of(cls, sumo: Any) -> "LoadedFiles":
        """Read the files of a started simulation."""
        networks, additional, routes, states, configurations = _input_files(sumo)
        loaded = cls(networks[0])
        for path in (*additional, *routes):
            for element in definitions_in(path, UNLIMITED):
                loaded._read(element, sumo)
        for path in states:
            for element in children_of(path, UNLIMITED):
                loaded._read_state(element)
        for path in configurations:
            for section in children_of(path, UNLIMITED):
                loaded._note_devices(str(option.tag) for option in section.iter())
        return loaded

    def _read(self, element: Element, sumo: Any) -> None:
        name = element.get("id", "")
        self._note_devices(parameter.get("key", "") for parameter in element.iter("param"))
        for trigger in triggers_in(element, lambda junction: sumo.junction.getIncomingEdges(junction)):
            self.triggers[trigger.edge].append(trigger)
        if element.tag in ("vehicle", "trip", "flow", "interval"):
            for vehicle in element.iter("vehicle", "trip", "flow"):
                self._read_vehicle(vehicle)
        elif element.tag in _ROUTES:
            for route in reversed(list(element.iter(*_ROUTES))):
                self._routes[route.get("id", "")] = self._reason(route)
        elif element.tag == "vTypeDistribution":
            self.type_distributions.add(name)
        elif element.tag == "calibrator":
            self.reasons.setdefault(name, "are inserted by a calibrator")
        elif element.tag == "rerouter":
            for closure in closures_in(element):
                self.closures[closure.edge].append(closure)

    def _read_state(self, element: Element) -> None:
        self._note_devices(parameter.get("key", "") for parameter in element.iter("param"))
        if element.tag == "vehicle":
            self.in_state.append(element.get("id", ""))
            self.reasons[self.in_state[-1]] = IN_STATE
        elif element.tag == "flowState" and element.get("id") not in self.reasons:
            self._read_vehicle(element)

    def _read_vehicle(self, vehicle: Element) -> None:
        name = vehicle.get("id", "")
        waits = vehicle.get("depart", vehicle.get("begin")) in _WAITING
        self.reasons[name] = WAITS_FOR_A_LOAD if waits else self._reason(vehicle)
        if "route" not in vehicle.attrib and next(vehicle.iter(*_ROUTES), None) is None:
            self.trips.add(name)

    def _reason(self, element: Element) -> str:
        """Why a vehicle with this element, or on this route, keeps its route; else empty."""
        for part in element.iter():
            if part.tag in ("param", "stop"):  # TraCI shows the devices and stops that they give
                continue
            if part is not element and part.tag not in _ROUTES:
                return f"have a <{part.tag!s}>, which guidance does not know"
            if unsafe := [key for key in part.attrib if key not in _SAFE_ATTRIBUTES and "{" not in key]:
                return _REASONS.get(
                    unsafe[0], f"have the attribute {unsafe[0]}, which guidance does not know"
                )
            for named in (part.get("route"), part.get("refId"), *part.get("routes", "").split()):
                if named and (reason := self._routes.get(named)):
                    return reason
        return ""

    def _note_devices(self, keys: Iterator[str]) -> None:
        self.devices.update(found[1] or found[2] for key in keys if (found := _NAMES_A_DEVICE.fullmatch(key)))


def _input_files(sumo: Any) -> list[list[Path]]:
    """A simulation's network, additional files, route files, saved state and configuration."""
    listed = [sumo.simulation.getOption(option).split(",") for option in _OPTIONS]
    return [[_find(name) for name in names if name.strip()] for names in listed]


def source_of(vehicle: str, defined: Container[str]) -> str | None:
    """The id of the definition that asked for a vehicle. Flows and --scale each add a number to it."""
    while vehicle and vehicle not in defined:
        vehicle = vehicle.rpartition(".")[0]
    return vehicle or None


def _find(name: str) -> Path:
    try:
        return find_file(name, Path.cwd() / "any")
    except InputError:
        raise InputError(
            f"{name}: SUMO has loaded this file, but it is not found from {Path.cwd()}. Guidance reads it to "
            "learn who may be given another route. Attach in SUMO's working directory, or use absolute paths."
        ) from None
