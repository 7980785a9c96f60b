"""Send guided drivers along the cheapest route, where that is clearly cheaper than their present one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.advice_limits import AdviceLimits
from sodta_sumo.control.drivers import Driver, Drivers
from sodta_sumo.control.estimation.observation import Sighting
from sodta_sumo.control.estimation.traffic_state import TrafficState
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import Leg, TurnCosts, TurnGraph
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import NONE, Floats
from sodta_sumo.guidance.plan import Route


class _Choice(NamedTuple):
    """A driver who may still change the route."""

    name: str
    driver: Driver
    route: Route
    place: int  # the index of the driver's edge in the route
    fork: int  # that of the first edge after which another turn can be made in time

    @property
    def rest(self) -> Route:
        """The part of the present route that is free."""
        return self.route[self.fork :]

    @property
    def leg(self) -> Leg:
        """The part of the trip that is free, with the vias that lie ahead."""
        via = list(self.driver.trip.via)
        for edge in self.route[: self.fork + 1]:
            if via and via[0] == edge:
                via.pop(0)
        return Leg(self.route[self.fork], tuple(via), self.route[-1])


class _ClassCosts(NamedTuple):
    """What the turns cost one vehicle class."""

    prices: TurnCosts
    times: TurnCosts  # priced without the tolls


class Rerouting:
    """Searches for the drivers' routes, and advises those that gain enough.

    Attributes:
        counts: For control.json, the advice that was given and withheld.
    """

    def __init__(
        self,
        drivers: Drivers,
        state: TrafficState,
        graph: TurnGraph,
        limits: AdviceLimits,
        *,
        is_for_everybody: bool,
    ) -> None:
        """Unless rerouting `is_for_everybody`, it only leads drivers round a disruption."""
        self.counts = {"rerouted": 0, "withheld": 0, "given_back": 0, "held_from_untested_turns": 0}
        self._drivers = drivers
        self._state = state
        self._graph = graph
        self._limits = limits
        self._is_for_everybody = is_for_everybody

        self._costs = TurnCosts.steady(graph.free_flow)
        self._costs_by_class: dict[str, _ClassCosts] = {}
        self._next_search: dict[str, float] = {}  # s, by driver
        self._herd: Floats = np.zeros(len(graph.turns))  # drivers lately sent onto a turn, less off it

    def reprice(self, costs: TurnCosts) -> None:
        """Take the costs of a new look. Its live times show some of those who were sent before."""
        elapsed = max(0.0, costs.now - self._costs.now)
        self._herd *= math.exp(-elapsed / TUNING.memory_seconds)
        self._costs = costs
        self._costs_by_class.clear()

    def due(self, now: float) -> list[str]:
        """Return the guided drivers for whom the next search is due."""
        return [name for name in self._drivers.guided if self._next_search.get(name, now) <= now]

    def reconsider(self, now: float, sightings: Mapping[str, Sighting]) -> None:
        """Advise each of these guided drivers a cheaper route, if there is one."""
        by_class = defaultdict(list)
        for name, seen in sightings.items():
            if self._is_for_everybody or self._state.disruptions_on(seen.route[max(seen.place, 0) :]):
                self._next_search[name] = now + TUNING.reconsider_seconds
                choice = self._choice_of(name, seen)
                if choice:
                    by_class[choice.driver.trip.vehicle_class].append(choice)

        for vehicle_class, choices in by_class.items():
            costs = self._costs_for(vehicle_class, now)
            for choice, rest in zip(choices, self._best_routes(choices, costs), strict=True):
                if rest and rest != choice.rest:
                    self._advise(choice, rest, costs)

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
        roads = self._graph.roads
        room, speed = self._state.observer.motion(name, seen.route[seen.place])
        braking = speed**2 / (2 * TUNING.braking)
        lane_change = max(TUNING.lane_change_seconds * speed, TUNING.lane_change_metres)

        for index in range(seen.place, len(seen.route)):
            edge = seen.route[index]
            if index > seen.place:
                room += roads.edges[edge][0].length
            lanes_to_cross = max(0, len(roads.lanes_for(edge, CAR)) - 1)
            if room >= braking + lane_change * lanes_to_cross:
                return index
        return len(seen.route)

    def _costs_for(self, vehicle_class: str, now: float) -> _ClassCosts:
        """Return the costs from now on, with charges on the turns that are forbidden or closed to a class."""
        if vehicle_class not in self._costs_by_class:
            closed = self._graph.into(self._state.signed | self._state.lanes.closed_to(vehicle_class))
            charges = self._graph.forbidding(vehicle_class) + TUNING.closed_seconds * closed
            self._costs_by_class[vehicle_class] = _ClassCosts(
                prices=self._costs._replace(price=self._costs.price + charges),
                times=self._costs._replace(price=self._costs.seconds + charges),
            )
        prices, times = self._costs_by_class[vehicle_class]
        return _ClassCosts(prices._replace(now=now), times._replace(now=now))

    def _best_routes(self, choices: list[_Choice], costs: _ClassCosts) -> list[Route]:
        """Return the cheapest rest of each driver's route, or the quickest where that asks too much."""
        cheapest = self._search(choices, costs.prices)
        if self._limits.max_sacrifice is None:
            return cheapest

        routes = []
        for route, quickest in zip(cheapest, self._search(choices, costs.times), strict=True):
            seconds, least_seconds = self._graph.prices_of([route, quickest], costs.times)
            routes.append(route if seconds <= least_seconds + self._limits.max_sacrifice else quickest)
        return routes

    def _search(self, choices: list[_Choice], costs: TurnCosts) -> list[Route]:
        """Return the cheapest rest of each driver's route, among those of --paths if it has any."""
        found = self._graph.cheapest([choice.leg for choice in choices], self._limits.avoiding(costs))
        for number, choice in enumerate(choices):
            given = self._limits.given_for(choice.driver.trip)
            if given:
                driven = choice.route[: choice.fork + 1]
                rests = [route[choice.fork :] for route in given if route[: len(driven)] == driven]
                found[number] = rests[self._graph.prices_of(rests, costs).argmin()] if rests else ()
        return found

    def _advise(self, choice: _Choice, rest: Route, costs: _ClassCosts) -> None:
        """Advise a driver to go on by `rest`, if that gains enough and keeps to the limits."""
        route = choice.route[: choice.fork] + rest
        if not self._is_for_everybody and not self._avoids_a_disruption(choice.rest, rest):
            return
        gain = self._clear_gain(choice, rest, costs)
        if gain <= 0:
            return

        # Drivers who all take the cheapest route make it dear, before any live time can show that.
        old_turns = self._graph.along(choice.rest)
        new_turns = self._graph.along(rest)
        joined = list(set(new_turns.tolist()) - set(old_turns.tolist()))
        herd_by_lane = (self._herd[joined] / self._graph.lanes[joined]).max(initial=0.0)

        if gain <= TUNING.herding_seconds * herd_by_lane:
            self.counts["held_from_untested_turns"] += 1
        elif not self._limits.allows(choice.driver, route, choice.place):
            self.counts["withheld"] += 1
        elif self._drivers.offer(choice.name, choice.route, route, choice.place):
            self._herd[new_turns] += self._drivers.follow
            self._herd[old_turns] -= self._drivers.follow
            self.counts["rerouted"] += 1
            if route == choice.driver.own:
                self.counts["given_back"] += 1

    def _clear_gain(self, choice: _Choice, rest: Route, costs: _ClassCosts) -> float:
        """Return the seconds of price that a driver saves by `rest`, beyond a margin for its error."""
        routes = [choice.rest, rest]
        prices = self._graph.prices_of(routes, costs.prices)
        tolls = prices - self._graph.prices_of(routes, costs.times)

        margin = TUNING.minimum_gain + TUNING.toll_error * tolls.max()
        if self._graph.has_loop(choice.route[: choice.fork] + rest):
            margin += TUNING.loop_seconds
        old_price, new_price = prices
        return float(old_price - new_price - margin)

    def _avoids_a_disruption(self, present: Route, other: Route) -> bool:
        return self._state.disruptions_on(other) < self._state.disruptions_on(present)
