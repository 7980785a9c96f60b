"""The drivers who heed signs, and the routes that a set of schedules gives them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.advice_limits import AdviceLimits
from sodta_sumo.control.drivers import Driver
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Route, Trip
from sodta_sumo.guidance.signs import LEAST_SECONDS, Detour
from sodta_sumo.planning.recruiting.population import Population

# By the edge of each sign, the detour that it shows in each slot. A slot is the least time of a message.
Schedules = Mapping[str, Mapping[int, Detour]]


class Course(NamedTuple):
    """One driver's way through the network."""

    route: Route
    entries: tuple[float, ...]  # s of simulation time at which the driver comes to each edge


class Passer(NamedTuple):
    """A driver who passes an edge."""

    driver: int
    route: Route
    place: int  # the index of that edge in the route
    slot: int


class HeedingDrivers:
    """Those of a population who may heed a sign.

    Attributes:
        population: All drivers.
        vehicles: (drivers,) How many heeding vehicles of the mean day each stands for.
        courses: By driver, the course without signs.
    """

    def __init__(
        self, population: Population, chances: Floats, graph: TurnGraph, options: GuidanceOptions
    ) -> None:
        """`chances` (drivers,) are those that each heeds a sign."""
        self.population = population
        self.vehicles: Floats = chances * population.weight
        self.courses: dict[int, Course] = {}
        self._graph = graph
        self._begin = population.run.clock.begin
        self._limits = AdviceLimits(graph, options, given_routes=())
        self._allows = cache(self._is_allowed)

        self._passing: dict[str, list[int]] = defaultdict(list)
        for driver in np.flatnonzero(self.vehicles).tolist():
            trajectory = population.trajectories[driver]
            self.courses[driver] = Course(trajectory.route, (trajectory.departure, *trajectory.exits[:-1]))
            for edge in trajectory.route:
                self._passing[edge].append(driver)

    def slot_at(self, time: float) -> int:
        """Return the slot that holds a simulation time."""
        return int((time - self._begin) // LEAST_SECONDS)

    def begin_of(self, slot: int) -> float:
        """Return the simulation time at which a slot begins."""
        return self._begin + slot * LEAST_SECONDS

    def volumes(self) -> dict[str, float]:
        """Return the heeding vehicles that pass each edge without signs, the busiest edge first."""
        volumes = {edge: float(self.vehicles[drivers].sum()) for edge, drivers in self._passing.items()}
        return dict(sorted(volumes.items(), key=lambda entry: -entry[1]))

    def routes_from(self, edge: str) -> list[Route]:
        """Return the routes on which drivers go on from an edge without signs, the commonest first."""
        vehicles: dict[Route, float] = defaultdict(float)
        for passer in self.passers(edge, diverted={}):
            vehicles[passer.route[passer.place :]] += self.vehicles[passer.driver]
        return sorted(vehicles, key=lambda route: -vehicles[route])

    def passers(self, edge: str, diverted: Mapping[int, Course]) -> Iterator[Passer]:
        """Yield the drivers who pass an edge, when those who are `diverted` take these other courses."""
        for driver in dict.fromkeys([*self._passing.get(edge, ()), *diverted]):
            route, entries = diverted.get(driver) or self.courses[driver]
            if edge in route:
                place = route.index(edge)
                yield Passer(driver, route, place, self.slot_at(entries[place]))

    def route_by(self, detour: Detour, driver: int, route: Route, place: int) -> Route | None:
        """Return a driver's whole route with a detour, or None if he or she would not be sent along it."""
        diverted = detour.applied_to(route, place)
        if diverted and self._allows(self.population.trips[driver], self.courses[driver].route, diverted):
            return diverted
        return None

    def diverted_by(self, schedules: Schedules) -> dict[int, Course]:
        """Return the course of each driver whom the signs divert."""
        drivers = {driver for edge in schedules for driver in self._passing.get(edge, ())}
        courses = {driver: self._course_under(schedules, driver) for driver in sorted(drivers)}
        return {driver: course for driver, course in courses.items() if course is not self.courses[driver]}

    def _course_under(self, schedules: Schedules, driver: int) -> Course:
        """Return the course of a driver who heeds each sign on the way, also one that a detour leads past."""
        course = self.courses[driver]
        place = 0
        while place < len(course.route):
            schedule = schedules.get(course.route[place])
            detour = schedule.get(self.slot_at(course.entries[place])) if schedule else None
            route = self.route_by(detour, driver, course.route, place) if detour else None
            if route:
                course = self._continued(course, place, route)
            place += 1
        return course

    def _continued(self, course: Course, place: int, route: Route) -> Course:
        """Return a course that goes on along another route. No run has timed that, so it flows freely."""
        seconds = self._graph.free_flow[self._graph.along(route)[place:-1]]
        later_entries = course.entries[place] + seconds.cumsum()
        return Course(route, (*course.entries[: place + 1], *later_entries.tolist()))

    def _is_allowed(self, trip: Trip, own: Route, route: Route) -> bool:
        return self._limits.allows(Driver(trip, own), route, 0)
