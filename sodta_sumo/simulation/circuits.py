"""Tell a route whose loop is the aim of the trip from one that merely has a loop."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

from sodta_sumo.converters.network.roads import Roads

_TURNING_ROUND = 2  # junctions at either end of a route, to which a driver may come back to turn round
_NEEDLESS = 1.1  # times the shortest way. A route within this may need its loop, such as for a banned turn.


class Circuits:
    """Recognizes the routes of one network that a shorter route would spoil: laps, tours and side trips."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._following_for = cache(self._following)

    def is_circuit(self, route: Sequence[str], vehicle_class: str = "passenger") -> bool:
        """Return whether a route drives an edge twice, ends where it began, or needlessly comes back.

        It comes back on a side trip, or on a tour. A poor route round a block on the way is no circuit.
        """
        ends = self._roads.ends
        junctions = [ends[route[0]].start, *(ends[edge].end for edge in route)]
        if len(set(route)) < len(route) or junctions[0] == junctions[-1]:
            return True

        metres = [0.0, *accumulate(map(self._length_of, route))]
        if not (_has_side_trip(junctions) or _is_a_tour(junctions, metres)):
            return False
        return self._has_way(route[0], route[-1], vehicle_class, within=metres[-1] / _NEEDLESS)

    def _length_of(self, edge: str) -> float:
        return self._roads.edges[edge][0].length

    def _has_way(self, origin: str, destination: str, vehicle_class: str, within: float) -> bool:
        """Return whether some route joins two edges in less than `within` metres, by Dijkstra's method."""
        following = self._following_for(vehicle_class)
        reached = set()
        heap = [(self._length_of(origin), origin)]
        while heap and heap[0][0] < within:
            metres, edge = heapq.heappop(heap)
            if edge == destination:
                return True
            if edge not in reached:
                reached.add(edge)
                for onward in following[edge]:
                    heapq.heappush(heap, (metres + self._length_of(onward), onward))
        return False

    def _following(self, vehicle_class: str) -> dict[str, list[str]]:
        """Return the edges into which a vehicle class may turn from each edge."""
        following = defaultdict(list)
        for edge, onward in self._roads.turns_for(vehicle_class):
            following[edge].append(onward)
        return following


def _has_side_trip(junctions: Sequence[str]) -> bool:
    """Return whether a route with these junctions turns round, other than as it starts or ends."""
    midway = junctions[_TURNING_ROUND:-_TURNING_ROUND]
    return any(junction == next_but_one for junction, next_but_one in zip(midway, midway[2:], strict=False))


def _is_a_tour(junctions: Sequence[str], metres: Sequence[float]) -> bool:
    """Return whether most of a route lies between two visits to one junction. `metres` lead to each visit."""
    first_visit: dict[str, float] = {}
    for junction, driven in zip(junctions, metres, strict=True):
        if driven - first_visit.setdefault(junction, driven) > metres[-1] / 2:
            return True
    return False
