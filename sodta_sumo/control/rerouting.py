"""Send guided drivers along the cheapest route, where that is clearly cheaper than their present one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.advice_limits import FORBIDDEN_SECONDS, AdviceLimits
from sodta_sumo.control.drivers import Driver, Drivers
from sodta_sumo.control.estimation.observation import Observer, Sighting
from sodta_sumo.control.estimation.traffic_state import TrafficState
from sodta_sumo.control.live_prices import TurnCosts
from sodta_sumo.control.tuning import ControlTuning
from sodta_sumo.control.turn_graph import Leg, TurnGraph
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import NONE, Floats, Ragged, floats
from sodta_sumo.guidance.plan import Route
from sodta_sumo.optimize.routing.search import LinkCosts, price_paths

_AVOIDED_SECONDS = FORBIDDEN_SECONDS / 100  # so that a search takes an avoided street only if it must


class _Choice(NamedTuple):
    """A driver who may still change the route."""

    name: str
    driver: Driver
    route: Route
    place: int  # the index of the driver's edge in the route
    fork: int  # that of the first edge after which another turn can be made in time

    @property
    def leg(self) -> Leg:
        """The part of the trip that is free."""
        via = list(self.driver.trip.via)
        for edge in self.route[: self.fork + 1]:
            if via and via[0] == edge:
                via.pop(0)
        return Leg(self.route[self.fork], tuple(via), self.route[-1])


class Rerouting:
    """Searches for the drivers' routes, and advises those that gain enough.

    Attributes:
        counts: For control.json, the advice that was given and withheld.
    """

    def __init__(
        self,
        drivers: Drivers,
        observer: Observer,
        state: TrafficState,
        graph: TurnGraph,
        limits: AdviceLimits,
        max_sacrifice: float | None,
        tuning: ControlTuning,
    ) -> None:
        self.counts = {"rerouted": 0, "withheld": 0, "given_back": 0, "held_from_untested_turns": 0}
        self._drivers = drivers
        self._observer = observer
        self._state = state
        self._graph = graph
        self._limits = limits
        self._max_sacrifice = max_sacrifice
        self._tuning = tuning
        self._costs: TurnCosts | None = None
        self._costs_by_class: dict[str, LinkCosts] = {}
        self._herd: Floats = np.zeros(
            len(graph.turns)
        )  # drivers lately sent over each turn, less those off it

    def reprice(self, costs: TurnCosts, seconds: float) -> None:
        """Take the costs of a new look, `seconds` after the last. Its live times show part of the herd."""
        self._costs = costs
        self._tolls = costs.by_period.price - costs.by_period.steps
        self._costs_by_class.clear()
        self._herd *= math.exp(-seconds / self._tuning.memory_seconds)

    def reconsider(self, now: float, sightings: Mapping[str, Sighting]) -> None:
        """Advise each of these guided drivers a cheaper route, if there is one."""
        by_class = defaultdict(list)
        for name, seen in sightings.items():
            choice = self._choice_of(name, seen)
            if choice:
                by_class[choice.driver.trip.vehicle_class].append(choice)

        for vehicle_class, choices in by_class.items():
            assert self._costs is not None
            costs = self._costs_for(vehicle_class)
            seconds_in = max(0.0, now - self._costs.begin)
            for choice, rest in zip(choices, self._best_routes(choices, costs, seconds_in), strict=True):
                if rest and rest != choice.route[choice.fork :]:
                    self._advise(choice, rest, costs, seconds_in)

    def _choice_of(self, name: str, seen: Sighting) -> _Choice | None:
        """Return where a driver can still choose, or None if he or she cannot."""
        driver = self._drivers.guided.get(name)
        if driver is None or seen.at_stop or not self._drivers.can_reroute(seen.place):
            return None
        if NONE in self._graph.along(seen.route):
            return None

        place = max(seen.place, 0)
        fork = self._first_fork(name, seen) if seen.place >= 0 else 0
        # One who may have declined the last advice must be able to take this from either route.
        on_the_way = all(route[: fork + 1] == seen.route[: fork + 1] for route in driver.possible)
        if fork >= len(seen.route) - 1 or not on_the_way:
            return None
        return _Choice(name, driver, seen.route, place, fork)

    def _first_fork(self, name: str, seen: Sighting) -> int:
        """Return the index of the first edge at whose end a driver has room to brake and change lanes."""
        tuning = self._tuning
        roads = self._graph.roads
        room, speed = self._observer.motion(name, seen.route[seen.place])
        braking = speed**2 / (2 * tuning.braking)
        lane_change = max(tuning.lane_change_seconds * speed, tuning.lane_change_metres)

        for index in range(seen.place, len(seen.route)):
            edge = seen.route[index]
            if index > seen.place:
                room += roads.edges[edge][0].length
            lanes_to_cross = max(0, len(roads.lanes_for(edge, CAR)) - 1)
            if room >= braking + lane_change * lanes_to_cross:
                return index
        return len(seen.route)

    def _costs_for(self, vehicle_class: str) -> LinkCosts:
        """Return the costs with charges on the turns that are forbidden or closed to a vehicle class."""
        if vehicle_class not in self._costs_by_class:
            assert self._costs is not None
            closed = self._graph.into(self._state.signed | self._state.lanes.closed_to(vehicle_class))
            charges = self._limits.forbidding(vehicle_class) + self._tuning.closed_seconds * closed
            costs = self._costs.by_period
            self._costs_by_class[vehicle_class] = costs._replace(price=costs.price + charges)
        return self._costs_by_class[vehicle_class]

    def _best_routes(self, choices: list[_Choice], costs: LinkCosts, seconds_in: float) -> list[Route]:
        """Return the cheapest rest of each driver's route that asks no more than the greatest sacrifice."""
        cheapest = self._search(choices, costs, seconds_in)
        if self._max_sacrifice is None:
            return cheapest

        assert self._costs is not None
        charges = costs.price - self._costs.by_period.price
        times = costs._replace(price=costs.steps + charges)
        routes = []
        for route, quickest in zip(cheapest, self._search(choices, times, seconds_in), strict=True):
            seconds, least_seconds = self._prices_of([route, quickest], times, seconds_in)
            routes.append(route if seconds <= least_seconds + self._max_sacrifice else quickest)
        return routes

    def _search(self, choices: list[_Choice], costs: LinkCosts, seconds_in: float) -> list[Route]:
        """Return the cheapest rest of each driver's route, among those of --paths if it has any."""
        if self._limits.avoided_turns.any():
            costs = costs._replace(price=costs.price + _AVOIDED_SECONDS * self._limits.avoided_turns)
        found = self._graph.cheapest([choice.leg for choice in choices], costs, seconds_in)

        for number, choice in enumerate(choices):
            given = self._limits.given_for(choice.driver.trip)
            if given:
                driven = choice.route[: choice.fork + 1]
                rests = [route[choice.fork :] for route in given if route[: len(driven)] == driven]
                found[number] = rests[self._prices_of(rests, costs, seconds_in).argmin()] if rests else ()
        return found

    def _advise(self, choice: _Choice, rest: Route, costs: LinkCosts, seconds_in: float) -> None:
        """Advise a driver to go on by `rest`, if that gains enough and keeps to the limits."""
        tuning = self._tuning
        present = choice.route[choice.fork :]
        old_price, new_price = self._prices_of([present, rest], costs, seconds_in)
        tolls = self._costs.by_period._replace(price=self._tolls)
        route = choice.route[: choice.fork] + rest
        margin = tuning.minimum_gain + tuning.toll_error * self._prices_of([present, rest], tolls, seconds_in).max()
        if self._graph.has_loop(route):
            margin += tuning.loop_seconds
        gain = old_price - new_price - margin
        if gain <= 0:
            return

        # Drivers who all take the cheapest route make it dear, before any live time can show that.
        old_turns = self._graph.along(present)
        new_turns = self._graph.along(rest)
        joined = np.setdiff1d(new_turns, old_turns)
        herd_by_lane = (self._herd[joined] / self._graph.lanes[joined]).max(initial=0.0)
        if gain <= tuning.herding_seconds * herd_by_lane:
            self.counts["held_from_untested_turns"] += 1
        elif not self._limits.allows(choice.driver, route, choice.place):
            self.counts["withheld"] += 1
        elif self._drivers.offer(choice.name, choice.route, route, choice.place):
            self._herd[new_turns] += self._drivers.follow
            self._herd[old_turns] -= self._drivers.follow
            self.counts["rerouted"] += 1
            self.counts["given_back"] += route == choice.driver.own

    def _prices_of(self, routes: list[Route], costs: LinkCosts, seconds_in: float) -> Floats:
        paths = Ragged.of(map(self._graph.along, routes))
        return floats(price_paths(paths, np.arange(paths.rows), np.full(paths.rows, seconds_in), costs))
