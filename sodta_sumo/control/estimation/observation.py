"""All that the closed loop may see of the traffic. No other part of it reads traffic from SUMO."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from typing import Any, NamedTuple

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.guidance.options import Observe
from sodta_sumo.guidance.plan import Route
from sodta_sumo.simulation.guidable import Guidability
from sodta_sumo.simulation.process import is_mesoscopic, is_unscripted, refusals
from sodta_sumo.simulation.vehicles import present_stop

LaneKey = tuple[str, int]  # an edge, and the index of one of its lanes


class Sighting(NamedTuple):
    """Where one vehicle is."""

    route: Route
    place: int  # the index of its edge in the route; negative while it waits to be inserted
    at_stop: bool  # parked, or halting as scheduled


class Motion(NamedTuple):
    """How a vehicle nears the end of its edge."""

    metres_left: float  # negative on the junction after the edge
    speed: float  # m/s


class LaneState(NamedTuple):
    """The rules that hold on a lane."""

    speed: float  # m/s, the limit
    disallowed: tuple[str, ...]  # vehicle classes


class Detection(NamedTuple):
    """What the detectors of one lane or edge show."""

    passed: int  # vehicles since the last look
    present: int  # vehicles on lane-area detectors


class _Detector(NamedTuple):
    domain: Any  # TraCI's, for induction loops or for lane-area detectors
    name: str
    lane: LaneKey


class Observer:
    """Reads every vehicle and lane ("all"), the guided vehicles ("probes"), or those and the "detectors".

    It uses no subscription, so those of the user's own script stay as they are.
    """

    def __init__(self, sumo: Any, drivers: Drivers, observe: Observe) -> None:
        self.sees_all = observe == "all"
        self._sumo = sumo
        self._drivers = drivers
        self._roads = drivers.guidability.roads
        self._refusals = refusals(sumo)
        self._watched_edges = _edges_that_may_change(sumo, drivers.guidability) if self.sees_all else ()
        self._detectors = _find_detectors(sumo) if observe == "detectors" else []
        self._on_detector: dict[_Detector, tuple[str, ...]] = defaultdict(tuple)  # in the last step
        self._passed: Counter[_Detector] = Counter()

    def step(self) -> None:
        """Count at the detectors. Call it after every step of SUMO."""
        for detector in self._detectors:
            vehicles = detector.domain.getLastStepVehicleIDs(detector.name)
            if vehicles != self._on_detector[detector]:
                self._passed[detector] += len(set(vehicles).difference(self._on_detector[detector]))
                self._on_detector[detector] = vehicles

    def vehicles(self) -> dict[str, Sighting]:
        """Return the vehicles in sight that are on the road, or wait to be inserted."""
        names = [*self._sumo.vehicle.getIDList(), *self._sumo.simulation.getPendingVehicles()]
        if not self.sees_all:
            names = [name for name in names if name in self._drivers.guided]
        return self.sight(names)

    def sight(self, names: Iterable[str]) -> dict[str, Sighting]:
        """Return where these vehicles are. Any that the user's script has just removed is left out."""
        sightings = {}
        for name in names:
            try:
                sightings[name] = self._sight(name)
            except self._refusals:
                continue
        return sightings

    def motion(self, name: str, edge: str) -> Motion:
        """Return how a guided vehicle nears the end of the edge at its place in its route."""
        vehicles = self._sumo.vehicle
        speed = vehicles.getSpeed(name)
        if vehicles.getRoadID(name) != edge:
            return Motion(-1.0, speed)
        return Motion(self._roads.edges[edge][0].length - vehicles.getLanePosition(name), speed)

    def lanes(self, edges: Iterable[str]) -> dict[LaneKey, LaneState]:
        """Return the limits and permissions of these edges' lanes, or nothing unless all may be seen.

        An edge that cannot differ from the network's file is left out.
        """
        lanes = self._sumo.lane
        return {
            (edge, lane.index): LaneState(lanes.getMaxSpeed(lane.id), lanes.getDisallowed(lane.id))
            for edge in edges
            if edge in self._watched_edges
            for lane in self._roads.edges[edge]
        }

    def signed_closed(self) -> set[str]:
        """Return the edges that a sign alone closes now. No traffic shows those, so any loop is told."""
        return self._drivers.guidability.signed_closed()

    def detections(self) -> dict[str, Detection]:
        """Return what the detectors of each edge show, and what they have counted since the last call.

        Only edges with a detector on every lane for cars are listed. A lane counts with its highest reading.
        """
        passed: Counter[LaneKey] = Counter()
        present: Counter[LaneKey] = Counter()
        for detector in self._detectors:
            lane = detector.lane
            passed[lane] = max(passed[lane], self._passed[detector])
            if detector.domain is self._sumo.lanearea:
                present[lane] = max(present[lane], len(self._on_detector[detector]))
        self._passed.clear()

        detections = {}
        for edge in dict.fromkeys(edge for edge, _ in passed if edge in self._roads.edges):
            lanes = [(edge, lane.index) for lane in self._roads.lanes_for(edge, "passenger")]
            if all(lane in passed for lane in lanes):
                detections[edge] = Detection(
                    passed=sum(passed[lane] for lane in lanes), present=sum(present[lane] for lane in lanes)
                )
        return detections

    def _sight(self, name: str) -> Sighting:
        vehicles = self._sumo.vehicle
        place = vehicles.getRouteIndex(name)
        route = self._drivers.believed_route(name, tuple(vehicles.getRoute(name)), place)
        is_standing = place >= 0 and vehicles.getSpeed(name) <= 0
        return Sighting(route, place, at_stop=is_standing and bool(present_stop(self._sumo, name)))


def _edges_that_may_change(sumo: Any, guidability: Guidability) -> Container[str]:
    """Return the edges whose lanes must be read at every look. Reading all of a city's is slow."""
    if is_unscripted(sumo):
        return guidability.files.changing_edges
    return guidability.roads.edges


def _find_detectors(sumo: Any) -> list[_Detector]:
    """Return the simulation's detectors. Mesoscopic SUMO shows none to TraCI."""
    if is_mesoscopic(sumo):
        return []
    found = []
    for domain in (sumo.inductionloop, sumo.lanearea):
        for name in domain.getIDList():
            edge, _, index = domain.getLaneID(name).rpartition("_")
            found.append(_Detector(domain, name, (edge, int(index))))
    return found
