"""Which routes the closed loop may advise, within the limits that the engineer has set."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from sodta_sumo.control.drivers import Driver
from sodta_sumo.control.turn_graph import FORBIDDEN_SECONDS, Leg, TurnCosts, TurnGraph
from sodta_sumo.ctm.arrays import NONE
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Route, Trip

_AVOIDED_SECONDS = FORBIDDEN_SECONDS / 100


class AdviceLimits:
    """Holds the closed loop to the same limits as planning."""

    def __init__(self, graph: TurnGraph, options: GuidanceOptions, given_routes: Iterable[Route]) -> None:
        """`given_routes` are those of --paths."""
        self.max_sacrifice = options.max_sacrifice
        self._graph = graph
        self._max_detour = options.max_detour
        self._avoided = frozenset(options.avoid)
        self._avoided_turns = graph.into(self._avoided)
        self._longest = cache(self._longest_seconds)

        self._given: dict[tuple[str, str], list[Route]] = defaultdict(list)
        for route in given_routes:
            self._given[route[0], route[-1]].append(route)

    def avoiding(self, costs: TurnCosts) -> TurnCosts:
        """Return the costs with a charge on avoided streets, so that a search takes one only if it must."""
        if not self._avoided:
            return costs
        return costs._replace(price=costs.price + _AVOIDED_SECONDS * self._avoided_turns)

    def given_for(self, trip: Trip) -> list[Route]:
        """Return the only routes that a trip may be advised, or none if the engineer gave none for it."""
        return self._given.get(trip.ends, [])

    def allows(self, driver: Driver, route: Route, place: int) -> bool:
        """Return whether a driver who is on the edge with the index `place` may be advised a whole route."""
        trip = driver.trip
        turns = self._graph.along(route)[place:]
        if NONE in turns or not self._graph.open_to(trip.vehicle_class)[turns].all():
            return False
        if not trip.passes_vias(route):
            return False
        if route == driver.own or route in self.given_for(trip):
            return True

        keeps_off_avoided = self._avoided.intersection(route[place + 1 :]) <= {*driver.own, *trip.via}
        is_short_enough = self._free_flow_seconds(route) <= self._longest(trip)
        return keeps_off_avoided and is_short_enough

    def _free_flow_seconds(self, route: Route) -> float:
        return float(self._graph.free_flow[self._graph.along(route)].sum())

    def _longest_seconds(self, trip: Trip) -> float:
        """Return the most seconds that an advised route of a trip may take at free flow."""
        seconds = self._graph.free_flow + self._graph.forbidding(trip.vehicle_class)
        leg = Leg(trip.origin, trip.via, trip.destination)
        [quickest] = self._graph.cheapest([leg], TurnCosts.steady(seconds))
        return self._max_detour * self._free_flow_seconds(quickest)
