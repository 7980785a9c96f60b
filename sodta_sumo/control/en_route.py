"""The compliant vehicles that are under way, as pairs for the optimizer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.state_estimate import Course, Position
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Ints, Ragged, floats, ints
from sodta_sumo.guidance.plan import Route, Trip
from sodta_sumo.guidance.translation import zones_of
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.pairs import Pairs, Rules
from sodta_sumo.optimize.routing.search import Queries

_LANE_CHANGE = 4.0  # s of driving for each lane that may have to be crossed
_MARGIN = 15.0  # m
_BRAKING = 4.0  # m/s²


class Group(NamedTuple):
    """Vehicles that the model cannot tell apart."""

    trip: Trip
    route: Route
    place: int  # in the course's cells
    bound: int  # the last of those cells that it is too late to leave out
    free: bool  # whether they may be given another route now


class EnRoute:
    def __init__(self, streets: Streets, rules: Rules, max_detour: float) -> None:
        self._streets, self._rules, self._max_detour = streets, rules, max_detour
        self._longest: dict[Trip, float] = {}  # free-flow seconds for the whole trip
        self._length = np.bincount(streets.edge_stretch, streets.edge_length)  # m, by stretch
        lanes = np.zeros(len(streets.buffer), np.int64)
        np.bitwise_or.at(lanes, streets.stretch[:-1], streets.lanes[:-1])
        self._lanes = [bits.bit_count() for bits in lanes.tolist()]

    def group(self, trip: Trip, seen: Position, free: bool) -> Group:
        return Group(trip, seen.course.route, seen.place, self._bound(seen), free)

    def pose(self, groups: Sequence[tuple[Group, Course, int]], periods: int) -> tuple[Pairs, Choices]:
        """Groups with their courses and their numbers of vehicles, each on its present route."""
        streets, count, seen = self._streets, len(groups), [(group, course) for group, course, _ in groups]
        self._measure({group.trip: (course.cells[0], course.cells[-1]) for group, course in seen})
        behind = [streets.stretch[course.cells[: group.place]].tolist() for group, course in seen]
        vehicles = np.zeros((periods, count))
        vehicles[0] = [size for _, _, size in groups]
        pairs = Pairs(
            lead=Ragged.of(course.links[group.place : group.bound] for group, course in seen),
            start=ints([course.cells[group.bound] for group, course in seen]),
            via=Ragged.of(self._via_left(group, course.cells[: group.bound + 1]) for group, course in seen),
            goal=ints([course.cells[-1] for _, course in seen]),
            fleet=ints([streets.classes.index(group.trip.vehicle_class) for group, _ in seen]),
            behind=Ragged.of(
                sorted(set(zones) - {streets.stretch[course.cells[group.place]]})
                for zones, (group, course) in zip(behind, seen, strict=True)
            ),
            longest=floats(
                [
                    self._longest[group.trip] - streets.seconds[course.cells[: group.place]].sum()
                    if group.free
                    else -1
                    for group, course in seen
                ]
            ),
            under_way=np.ones(count, bool),
            vehicles=vehicles,
        )
        paths = Ragged.of(course.links[group.place :] for group, course in seen)
        return pairs, Choices(paths, np.arange(count), np.ones((periods, count)), np.ones(count, bool))

    def rest_of(self, links: Ints, seen: Position) -> Route:
        """The edges of a path, from the one that the vehicle is on."""
        streets = self._streets
        edge = streets.edge_index[seen.course.route[seen.edge]]
        return streets.route_of(links)[edge - streets.stretch_edges.start[streets.edge_stretch[edge]] :]

    def _bound(self, seen: Position) -> int:
        """A driver keeps the turn whose cell it is in, and each that comes too soon to change lanes for."""
        streets, cells = self._streets, seen.course.cells
        bound, room = seen.place, seen.room
        for place in range(seen.place, len(cells)):
            if cells[place] >= streets.turns:
                continue
            lanes = self._lanes[streets.stretch[cells[place]]]
            needed = _MARGIN + seen.speed**2 / (2 * _BRAKING) + _LANE_CHANGE * seen.speed * (lanes - 1)
            if room >= needed and place > seen.place:
                break
            bound, room = place, room + self._length[streets.target[cells[place]]]
        return bound

    def _via_left(self, group: Group, passed: list[int]) -> list[int]:
        left = zones_of(self._streets, group.trip.via)
        for zone in self._streets.stretch[passed].tolist():
            while left and left[0] == zone:
                left.pop(0)
        return left

    def _measure(self, ends: Mapping[Trip, tuple[int, int]]) -> None:
        if new := [trip for trip in ends if trip not in self._longest]:
            start, goal = (ints(column) for column in zip(*(ends[trip] for trip in new), strict=True))
            via = Ragged.of(zones_of(self._streets, trip.via) for trip in new)
            fleet = ints([self._streets.classes.index(trip.vehicle_class) for trip in new])
            quickest = self._rules.quickest(Queries(start, np.zeros(len(new)), via, goal, fleet))
            self._longest.update(zip(new, self._max_detour * quickest, strict=True))
