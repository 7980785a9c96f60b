"""The longest queues in SUMO's traffic, followed back across junctions.

A queue is counted in vehicles, as the delay on a street over the length of the period. It is therefore a mean
over a signal's cycle and over the runs, and shorter than the queue at the end of a red.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats
from sodta_sumo.geometry.geometry import Geometry, Route
from sodta_sumo.report.data.arms import BEFORE_AND_AFTER
from sodta_sumo.report.data.run_data import RunData

_SPACING = 15.0  # m of a lane for each vehicle, in a queue that moves
_JUNCTION = 20.0  # m that drivers keep clear; a queue passes over an edge this short
_NO_FEEDER = -1
_LISTED_BEFORE = 2  # queues without guidance


class Queues(NamedTuple):
    """One arm's queues. A queue that fills its edge goes on in the edge's main feeder."""

    waiting: Floats  # (periods, edges) vehicles in the queue on the edge itself
    backed_up: Floats  # (periods, edges) 1 where that queue reaches the edge's entrance, else 0
    total: Floats  # (periods, edges) vehicles in the whole queue that has its head on the edge
    feeder: Ints  # (edges,) as `main_feeders` gives it

    @classmethod
    def of(cls, waiting: Floats, feeder: Ints, geometry: Geometry) -> "Queues":
        """Join the queues that stand on single edges."""
        queue_metres = waiting * _SPACING / geometry.lanes
        backed_up = floats(queue_metres + _JUNCTION >= geometry.length)

        # All queues grow together, by one edge at a time, until none reaches further back.
        total = waiting.copy()
        heads = np.arange(len(feeder))
        tails = heads
        unbroken = np.ones_like(waiting)
        while heads.size:
            unbroken = unbroken * backed_up[:, tails]
            growing = unbroken.any(0) & (feeder[tails] != _NO_FEEDER)
            heads = heads[growing]
            tails = feeder[tails[growing]]
            unbroken = unbroken[:, growing]
            total[:, heads] += unbroken * waiting[:, tails]
        return cls(waiting, backed_up, total, feeder)

    def places(self) -> Iterator[list[int]]:
        """Yield the edges that each queue of a vehicle or more covers. The longest queue comes first."""
        peaks = self.total.max(0)
        covered: set[int] = set()
        for head in np.argsort(-peaks, kind="stable"):
            if peaks[head] < 1:
                return
            edges = self._edges_behind(int(head))
            if covered.isdisjoint(edges):
                covered.update(edges)
                yield edges

    def longest_over(self, edges: list[int]) -> float:
        """Return the most vehicles in any queue that covers one of these edges."""
        longest = 0.0
        always = np.ones(len(self.total))
        heads = [(edge, always) for edge in edges]  # each with the periods in which its queue covers one
        while heads:
            head, covering = heads.pop()
            longest = max(longest, float((self.total[:, head] * covering).max()))
            for onward in np.flatnonzero(self.feeder == head):
                still_covering = covering * self.backed_up[:, onward]
                if still_covering.any():
                    heads.append((int(onward), still_covering))
        return longest

    def _edges_behind(self, head: int) -> list[int]:
        """Return the edges that the queue at `head` covers at its longest, those with most vehicles first."""
        period = self.total[:, head].argmax()
        edges = [head]
        while self.backed_up[period, edges[-1]] and self.feeder[edges[-1]] != _NO_FEEDER:
            edges.append(int(self.feeder[edges[-1]]))
        return sorted(edges, key=lambda edge: -self.waiting[period, edge])


class QueueChange(NamedTuple):
    """The longest queue at one place, without guidance and with it."""

    edge: int  # the one that holds most of it
    before: float  # vehicles
    after: float


def study_queues(data: RunData) -> list[QueueChange]:
    """Return the longest queues of a study's given day, as `longest_queues` chooses them."""
    routes = (route for arm in BEFORE_AND_AFTER for route in data.runs[arm][0].routes.values())
    feeder = main_feeders(routes, data.geometry)

    def queues_of(arm: str) -> Queues:
        delayed_vehicles = data.traffic[arm].lost_seconds / data.periods.seconds
        return Queues.of(delayed_vehicles, feeder, data.geometry)

    return longest_queues(queues_of("baseline"), queues_of("guided"))


def main_feeders(routes: Iterable[Route], geometry: Geometry) -> Ints:
    """Return for each edge the one from which most of its vehicles come, or -1. These form no circle."""
    turns: Counter[tuple[int, int]] = Counter()
    for route, vehicles in Counter(routes).items():
        for turn in pairwise(geometry.indices(route)):
            turns[turn] += vehicles

    feeder = np.full(len(geometry.ids), _NO_FEEDER)
    for (source, target), _ in turns.most_common():
        if feeder[target] == _NO_FEEDER and not _is_fed_from(source, target, feeder):
            feeder[target] = source
    return feeder


def longest_queues(before: Queues, after: Queues) -> list[QueueChange]:
    """Return the two longest queues without guidance, and the longest with it if that stands elsewhere."""

    def change_at(edges: list[int]) -> QueueChange:
        return QueueChange(edges[0], before.longest_over(edges), after.longest_over(edges))

    changes = [change_at(edges) for edges in islice(before.places(), _LISTED_BEFORE)]

    longest_after = next(after.places(), None)
    if longest_after is not None:
        new = change_at(longest_after)
        if all(new.after > listed.after for listed in changes):
            changes.append(new)
    return changes


def _is_fed_from(edge: int, upstream: int, feeder: Ints) -> bool:
    """Return whether the chain of feeders that begins with `edge` holds `upstream`."""
    while edge not in (_NO_FEEDER, upstream):
        edge = feeder[edge]
    return edge == upstream
