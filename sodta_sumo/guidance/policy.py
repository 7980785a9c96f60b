"""The routes that a plan advises for a trip, whether or not planning saw that trip."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import accumulate, pairwise

from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Route, Trip
from sodta_sumo.guidance.prices import ARRIVAL, TurnPrice, at_free_flow, by_price, by_time
from sodta_sumo.guidance.similar_trips import SimilarTrips
from sodta_sumo.optimize.routing.loops import Junctions

_LEAST_SHARE = 0.03  # of a route that is borrowed from similar trips
_LEAST_GAIN, _LEAST_GAIN_SECONDS = 0.1, 15.0  # of its price; both, before prices alone change a route
_TESTED = 3.0  # vehicles that planning must have seen on a turn before prices alone send anybody over it
_FAR = 900.0  # s from the nearest planned vehicle of a pair, beyond which its shares no longer hold


class Policy:
    """Gives a compliant trip its routes and their shares.

    The advice is that of the trip's own OD pair; else that of similar trips; else the cheapest route at the
    plan's prices. A plan without prices, such as one of format 1, advises only its own pairs.
    """

    def __init__(self, plan: Plan, options: GuidanceOptions) -> None:
        self._plan, self._prices, self._options = plan, plan.prices, options
        self._cost = by_price if options.adjoint else by_time
        self._avoided = frozenset(options.avoid)
        self._longest: dict[Trip, float] = {}  # free-flow seconds

    def advise(self, trip: Trip, own: Route, due: float) -> dict[Route, float]:
        """Shares by route for a driver who is due at this time. Empty where the plan has no advice."""
        planned, gap = self._of_pair(trip, own, due)
        if not self._prices:
            return planned
        shares = planned if planned and gap <= _FAR else {}
        if trip[:2] in self._plan.restricted:
            shares = planned
        elif not shares and self._plan:
            shares = self._of_similar_trips(trip, own, due) or self._of_prices(trip, own, due)
        slowest, advice = self._slowest(trip, due) if shares else 0.0, defaultdict[Route, float](float)
        for route, share in shares.items():
            seconds = self._prices.along(route, trip.vehicle_class, due, by_time)
            fair = seconds < math.inf and seconds <= slowest
            advice[route if fair and self._keeps_off(trip, own, route) else own] += share
        return dict(advice)

    def _of_pair(self, trip: Trip, own: Route, due: float) -> tuple[dict[Route, float], float]:
        """The pair's shares in the nearest period that has any, and the seconds to that period."""
        advice, period = self._plan.pairs.get(trip), self._plan.period_at(due)
        if advice is None:
            return {}, math.inf
        rows = zip(advice.routes, advice.offered, advice.shares_in(period), strict=True)
        gap = min(abs(planned - period) for planned in advice.periods) * self._plan.period_seconds
        return {route: share for route, offered, share in rows if share and (offered or route == own)}, gap

    def _of_similar_trips(self, trip: Trip, own: Route, due: float) -> dict[Route, float]:
        shares: dict[Route, float] = defaultdict(float)
        for route, share in self._similar.shares(own, due).items():
            shares[route if share >= _LEAST_SHARE and self._suits(trip, own, route) else own] += share
        return shares

    def _of_prices(self, trip: Trip, own: Route, due: float) -> dict[Route, float]:
        familiar, prices = set(pairwise(own)), self._prices

        def usable(edge: str, following: str, turn: TurnPrice) -> bool:
            tried = turn.vehicles >= _TESTED and following not in self._avoided
            return tried or (edge, following) in familiar

        route = prices.cheapest(_stops(trip), trip.vehicle_class, due, self._cost, usable)
        if route is None or not self._suits(trip, own, route):
            return {}
        old, new = (prices.along(each, trip.vehicle_class, due, self._cost) for each in (own, route))
        return {route if old - new > max(_LEAST_GAIN * new, _LEAST_GAIN_SECONDS) else own: 1.0}

    def _suits(self, trip: Trip, own: Route, route: Route) -> bool:
        """Whether a route that the optimizer did not choose for this trip is one that it could have."""
        if route == own:
            return True
        ahead, prices = iter(route), self._prices
        if not all(edge in ahead for edge in trip.via) or (not trip.via and self._loops(route)):
            return False
        if trip not in self._longest:
            quickest = prices.cheapest(_stops(trip), trip.vehicle_class, 0, at_free_flow) or own
            seconds = prices.along(quickest, trip.vehicle_class, 0, at_free_flow)
            self._longest[trip] = self._options.max_detour * seconds
        return prices.along(route, trip.vehicle_class, 0, at_free_flow) <= self._longest[trip]

    def _loops(self, route: Route) -> bool:
        turns = self._prices.turns
        seconds = accumulate(turns[pair].free_flow if pair in turns else 0.0 for pair in pairwise(route))
        return len(set(route)) < len(route) or self._junctions.loops(route, list(seconds))

    def _keeps_off(self, trip: Trip, own: Route, route: Route) -> bool:
        return self._avoided.intersection(route) <= {*own, *trip.via}

    def _slowest(self, trip: Trip, due: float) -> float:
        """The most seconds that an advised route may take in the expected traffic."""
        limit, prices = self._options.max_sacrifice, self._prices
        best = None if limit is None else prices.cheapest(_stops(trip), trip.vehicle_class, due, by_time)
        return prices.along(best, trip.vehicle_class, due, by_time) + (limit or 0) if best else math.inf

    @cached_property
    def _junctions(self) -> Junctions[str]:
        return Junctions(pair for pair in self._prices.turns if pair[1] != ARRIVAL)

    @cached_property
    def _similar(self) -> SimilarTrips:
        return SimilarTrips(self._plan)


def _stops(trip: Trip) -> tuple[str, ...]:
    return trip.origin, *trip.via, trip.destination
