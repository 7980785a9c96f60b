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
from sodta_sumo.report.data.geometry import Geometry, Route

_SPACING = 15.0  # m of a lane for each vehicle, in a queue that moves
_JUNCTION = 20.0  # m that drivers keep clear; a queue passes over an edge this short


class Queues(NamedTuple):
    """Each array is (periods, edges)."""

    waiting: Floats  # vehicles in the queue on the edge itself
    backed_up: Floats  # 1 where that queue reaches the edge's entrance, else 0
    total: Floats  # vehicles in the whole queue that has its head on the edge
    feeder: Ints  # (edges,) as `main_feeders` gives it

    @classmethod
    def of(cls, waiting: Floats, feeder: Ints, geometry: Geometry) -> "Queues":
        backed_up = floats(waiting * _SPACING / geometry.lanes + _JUNCTION >= geometry.length)
        total, heads = waiting.copy(), np.arange(len(feeder))
        tails, reaching = heads, np.ones_like(waiting)
        while heads.size:
            reaching = reaching * backed_up[:, tails]
            growing = reaching.any(0) & (feeder[tails] >= 0)
            heads, tails, reaching = heads[growing], feeder[tails[growing]], reaching[:, growing]
            total[:, heads] += reaching * waiting[:, tails]
        return cls(waiting, backed_up, total, feeder)

    def places(self) -> Iterator[list[int]]:
        """The edges that each queue of a vehicle or more covers. The longest queue comes first."""
        peaks, covered = self.total.max(0), set[int]()
        for head in np.argsort(-peaks, kind="stable")[: np.count_nonzero(peaks >= 1)]:
            if covered.isdisjoint(edges := self._edges_behind(int(head))):
                covered.update(edges)
                yield edges

    def _edges_behind(self, head: int) -> list[int]:
        """The edges that the queue at `head` covers when it is longest, those with most vehicles first."""
        period, edges = self.total[:, head].argmax(), [head]
        while self.backed_up[period, edges[-1]] and self.feeder[edges[-1]] >= 0:
            edges.append(int(self.feeder[edges[-1]]))
        return sorted(edges, key=lambda edge: -self.waiting[period, edge])

    def longest_over(self, edges: list[int]) -> float:
        """The most vehicles in any queue that covers one of these edges."""
        longest, reached = 0.0, [(edge, np.ones(len(self.total))) for edge in edges]
        while reached:
            head, covering = reached.pop()
            longest = max(longest, float((self.total[:, head] * covering).max()))
            for onward in np.flatnonzero(self.feeder == head):
                if (still := covering * self.backed_up[:, onward]).any():
                    reached.append((int(onward), still))
        return longest


class Queue(NamedTuple):
    edge: int  # the one that holds most of it
    before: float  # vehicles, at its longest
    after: float


def main_feeders(routes: Iterable[Route], geometry: Geometry) -> Ints:
    """(edges,) the edge from which most vehicles come, or -1. The result holds no circle."""
    turns: Counter[tuple[str, str]] = Counter()
    for route, vehicles in Counter(routes).items():
        for turn in pairwise(edge for edge in route if edge in geometry.index):
            turns[turn] += vehicles
    feeder = np.full(len(geometry.ids), -1)
    for (source, target), _ in turns.most_common():
        edge = upstream = geometry.index[source]
        if feeder[onward := geometry.index[target]] < 0:
            while upstream not in (-1, onward):
                upstream = feeder[upstream]
            feeder[onward] = edge if upstream < 0 else -1
    return feeder


def longest_queues(before: Queues, after: Queues) -> list[Queue]:
    """The two longest queues before guidance, and the longest after it if that stands elsewhere."""

    def at(edges: list[int]) -> Queue:
        return Queue(edges[0], before.longest_over(edges), after.longest_over(edges))

    found = [at(edges) for edges in islice(before.places(), 2)]
    worst = [at(edges) for edges in islice(after.places(), 1)]
    return found + [new for new in worst if all(new.after > old.after for old in found)]
