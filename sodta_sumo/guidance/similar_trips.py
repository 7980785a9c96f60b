"""Advice for a trip that a plan does not hold, from the planned trips that go the same way."""

import math
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import NamedTuple

from sodta_sumo.guidance.plan import Advice, Plan, Route

_NEAR = 600.0  # s; a planned vehicle that departs this much earlier or later counts for half
_ENOUGH = 1.0  # planned vehicles that have to pass both ends of a part before it is replaced
_LEAST_PART = 0.5  # of a route's free-flow time; a shorter part says too little about the trip


class _Path(NamedTuple):
    advice: Advice
    column: int  # among the advice's routes
    place: dict[str, int]  # of each edge in the route


class SimilarTrips:
    """Splits a route's middle as the plan splits all the traffic that passes both of its ends.

    A part of an optimal route is itself optimal. The plan's shares spread the drivers over the routes that
    tie, which prices alone would not, and they use only turns that planning tried.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._paths = plan, list[_Path]()
        self._passing: dict[str, set[int]] = defaultdict(set)  # numbers of the paths, by edge
        for trip, advice in plan.pairs.items():
            for column, route in enumerate(advice.routes if not trip.via else ()):
                for edge in route:
                    self._passing[edge].add(len(self._paths))
                self._paths.append(_Path(advice, column, {edge: place for place, edge in enumerate(route)}))

    def shares(self, own: Route, due: float) -> dict[Route, float]:
        """Shares by route, for the longest part of `own` that enough planned vehicles span. May be empty."""
        period, weights = self._plan.period_at(due), dict[int, float]()
        for first, last in self._parts(own):
            ways: dict[Route, float] = defaultdict(float)
            for number in sorted(self._passing[own[first]] & self._passing[own[last]]):
                path = self._paths[number]
                if (start := path.place[own[first]]) < (end := path.place[own[last]]):
                    if number not in weights:
                        weights[number] = self._vehicles_near(path, period)
                    ways[path.advice.routes[path.column][start:end]] += weights[number]
            if (total := sum(ways.values())) >= _ENOUGH:
                return {own[:first] + way + own[last:]: vehicles / total for way, vehicles in ways.items()}
        return {}

    def _parts(self, own: Route) -> list[tuple[int, int]]:
        """The first and last places of the route's long parts, the longest first."""
        turns = self._plan.prices.turns
        seconds = [
            0.0,
            *accumulate(turns[pair].free_flow if pair in turns else 0.0 for pair in pairwise(own)),
        ]
        known = [place for place, edge in enumerate(own) if edge in self._passing]
        parts = [
            (seconds[first] - seconds[last], first, last)
            for index, first in enumerate(known)
            for last in known[index + 1 :]
            if seconds[last] - seconds[first] >= _LEAST_PART * seconds[-1]
        ]
        return [(first, last) for _, first, last in sorted(parts)]

    def _vehicles_near(self, path: _Path, period: int) -> float:
        """The path's vehicles, each counted less the further its departure is from the period."""
        advice, near = path.advice, _NEAR / self._plan.period_seconds
        return math.fsum(
            vehicles * shares[path.column] / (1 + ((planned - period) / near) ** 4)
            for planned, vehicles, shares in zip(advice.periods, advice.vehicles, advice.shares, strict=True)
        )
