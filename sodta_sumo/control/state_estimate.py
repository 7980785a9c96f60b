"""The present and the recent past of a running simulation, in the model's cells."""

from collections import deque
from collections.abc import Container
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from traci import constants

from sodta_sumo.calibration.counts import Clock, Counts
from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Floats, Ints, Ragged, floats, ints
from sodta_sumo.guidance.plan import Route

_VEHICLES = constants.CMD_GET_VEHICLE_VARIABLE
_VARIABLES = (
    constants.VAR_EDGES,
    constants.VAR_ROUTE_INDEX,
    constants.VAR_ROAD_ID,
    constants.VAR_LANEPOSITION,
    constants.VAR_SPEED,
)


class Course(NamedTuple):
    """A route in the model."""

    route: Route
    links: Ints  # from the origin buffer to the sink
    cells: list[int]  # those that the links leave
    spans: list[
        tuple[int, int]
    ]  # by edge, the places in `cells` of its stretch's first cell and of its turn cell


class Position(NamedTuple):
    course: Course
    place: int  # in the course's cells; 0 while the vehicle waits to be inserted
    edge: int  # in its route
    room: float  # m to the end of its stretch
    speed: float


class Snapshot(NamedTuple):
    """The counts are those since the snapshot before."""

    time: float
    present: Floats  # (cells,)
    occupancy: Floats  # (gauges,)
    departures: Floats  # (cells,)
    links: Floats  # (links,)
    unguided_links: Floats  # (links,) of the vehicles that do not comply


class StateEstimate:
    """Of an unguided vehicle's route, only the part driven and the turn that it queues for are counted."""

    def __init__(self, sumo: Any, streets: Streets, memory: int) -> None:
        self._sumo, self._streets = sumo, streets
        self.vehicles: dict[str, Position] = {}
        self.snapshots: deque[Snapshot] = deque(maxlen=memory + 1)
        self._known: set[str] = set()  # all that were ever seen
        self._course = lru_cache(maxsize=50_000)(self._lay_course)
        before = np.cumsum(streets.edge_length) - streets.edge_length
        self._offset = (
            before - before[streets.stretch_edges.start[streets.edge_stretch]]
        ).tolist()  # m, by edge
        self._length = np.bincount(streets.edge_stretch, streets.edge_length).tolist()  # m, by stretch

    def look(self, compliant: Container[str]) -> None:
        streets, before = self._streets, self.vehicles
        self.vehicles, unrouted = self._sight()
        driven: tuple[list[int], list[int]] = ([], [])
        for vehicle, seen in self.vehicles.items():
            since = (
                before[vehicle].place
                if vehicle in before
                else 0
                if vehicle not in self._known
                else seen.place
            )
            driven[vehicle in compliant].extend(seen.course.links[since : seen.place].tolist())
        for vehicle in before.keys() - self.vehicles.keys():
            driven[vehicle in compliant].extend(
                before[vehicle].course.links[before[vehicle].place :].tolist()
            )
        origins = {vehicle: seen.course.cells[0] for vehicle, seen in self.vehicles.items()} | unrouted
        new = [buffer for vehicle, buffer in origins.items() if vehicle not in self._known]
        self._known.update(origins)
        here = [seen.course.cells[seen.place] for seen in self.vehicles.values()]
        gauges = [s.course.cells[s.course.spans[s.edge][1] if s.place else 0] for s in self.vehicles.values()]
        unguided, guided = (_count(links, len(streets.cells.link_from)) for links in driven)
        present = _count([*here, *unrouted.values()], streets.cells.count)
        occupancy = _count([*gauges, *unrouted.values()], streets.gauges)
        time, departures = self._sumo.simulation.getTime(), _count(new, streets.cells.count)
        self.snapshots.append(Snapshot(time, present, occupancy, departures, unguided + guided, unguided))

    def recent(self, clock: Clock, each: int) -> tuple[Measurements, Floats]:
        """The reading over the latest periods of `each` snapshots, and the vehicles present before them."""
        first, *rest = list(self.snapshots)[-1 - each * clock.periods :]

        def by_period(values: list[Floats]) -> Floats:
            return floats(np.reshape(values, (clock.periods, each, -1)).sum(1))

        cells, links = self._streets.cells, by_period([snapshot.links for snapshot in rest])
        flow = floats(
            [np.bincount(cells.link_from, row, cells.count)[: self._streets.gauges] for row in links]
        )
        means = [(a.occupancy + b.occupancy) / (2 * each) for a, b in zip([first, *rest], rest, strict=False)]
        counts = Counts(by_period([snapshot.departures for snapshot in rest]), links)
        return Measurements(counts, by_period(means), flow), first.present

    def _sight(self) -> tuple[dict[str, Position], dict[str, int]]:
        """Where each vehicle is, and the origin buffers of the waiting trips that SUMO has yet to route."""
        simulation, streets = self._sumo.simulation, self._streets
        # A subscription that stood would be served in every step, which costs far more than it saves.
        simulation.subscribeContext("", _VEHICLES, 0, _VARIABLES)
        results = dict(simulation.getContextSubscriptionResults("") or {})
        simulation.unsubscribeContext("", _VEHICLES, 0)
        vehicles, unrouted = {}, {}
        for vehicle, values in results.items():
            route, edge, road, position, speed = (values[variable] for variable in _VARIABLES)
            if edge >= 0 and (course := self._course(tuple(route))):
                vehicles[vehicle] = self._locate(
                    course, edge, position if road == route[edge] else np.inf, speed
                )
        for vehicle in simulation.getPendingVehicles():
            route = tuple(self._sumo.vehicle.getRoute(vehicle))
            if course := self._course(route):
                vehicles[vehicle] = Position(course, 0, 0, np.inf, 0.0)
            elif (buffer := streets.buffer_of(route[0])) >= 0:
                unrouted[vehicle] = buffer
        return vehicles, unrouted

    def _locate(self, course: Course, edge: int, position: float, speed: float) -> Position:
        streets, (first, turn) = self._streets, course.spans[edge]
        index = streets.edge_index[course.route[edge]]
        along = self._offset[index] + min(max(position, 0), streets.edge_length[index])
        place = min(turn, first + int(along / streets.length[course.cells[first]]))
        return Position(course, place, edge, self._length[streets.edge_stretch[index]] - along, speed)

    def _lay_course(self, route: Route) -> Course | None:
        streets, along = self._streets, self._streets.turns_along(route)
        if along is None or streets.buffer_of(route[0]) < 0:
            return None
        links = streets.links_along(Ragged.of([[turn for turn in along if turn >= 0]])).items
        cells = streets.cells.link_from[links]
        ends = np.flatnonzero(cells < streets.turns).tolist()
        spans = list(zip([1, *(end + 1 for end in ends)], ends, strict=False))
        stretches = np.cumsum([0, *(turn >= 0 for turn in along[:-1])])
        return Course(route, links, cells.tolist(), [spans[stretch] for stretch in stretches])


def _count(places: list[int], size: int) -> Floats:
    return floats(np.bincount(ints(places), minlength=size))
