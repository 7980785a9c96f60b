"""How routes, periods of departure, counts and limits on flow relate, as arrays."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from sodta_sumo.converters.counts.locating import Passage
from sodta_sumo.converters.counts.routes import RoutePool
from sodta_sumo.converters.counts.sites import Site
from sodta_sumo.converters.maps.car_graph import LANE_CAPACITY, CarGraph, Floats

_PERIOD = (300.0, 1800.0)  # s; the shortest and the longest in which a route's flow is steady
_INSERTED = 0.9 * LANE_CAPACITY  # vehicles/s that can enter on a lane


class Layout:
    """A flow is [route, period], in vehicles. A gate is a turn, or after those, the entrance to an edge."""

    def __init__(self, graph: CarGraph, sites: Sequence[Site], pool: RoutePool) -> None:
        self.graph, self.sites, self.pool = graph, sites, pool
        counts = [count for site in sites for count in site.counts]
        # By count:
        self.site = np.repeat(np.arange(len(sites)), [len(site.counts) for site in sites])
        self.begin, self.end = np.array([c.begin for c in counts]), np.array([c.end for c in counts])
        self.vehicles = np.array([count.vehicles for count in counts], dtype=float)
        self.speed = np.array([count.speed or math.nan for count in counts])
        self.hours = (self.end - self.begin) / 3600
        self._first_count = np.searchsorted(self.site, np.arange(len(sites) + 1))

        self.bounds = _period_bounds(self.begin, self.end)  # s
        self.lengths = np.diff(self.bounds)  # s, by period
        self._ending: dict[str, list[tuple[Passage, int]]] = defaultdict(list)
        for number, site in enumerate(sites):
            for passage in site.passages:
                self._ending[passage[-1]].append((passage, number))

        names = [[graph.edges[edge] for edge in route] for route in pool.routes]
        hits = [(route, step, site) for route, edges in enumerate(names) for step, site in self.passed(edges)]
        self.hit_route, steps, self.hit_site = np.array(hits, dtype=np.intp).reshape(-1, 3).T
        self.is_counted = np.bincount(self.hit_route, minlength=len(names)) > 0  # by route
        self.edges_of = _incidence(pool.routes, len(graph.edges))  # [route, edge]
        before = [pool.routes[route][:step] for route, step in zip(self.hit_route, steps, strict=True)]
        self._edges_before = _incidence(before, len(graph.edges))  # [hit, edge]
        self.capacity = np.r_[[graph.capacity(turn) for turn in graph.turns], graph.lane_count * _INSERTED]
        gates = [
            [self.entrance(edges[0]), *map(graph.turn_index.__getitem__, pairwise(edges))] for edges in names
        ]
        self.gates = _incidence(gates, len(self.capacity)).T.tocsr()  # [gate, route]

    def entrance(self, edge: str) -> int:
        return len(self.graph.turns) + self.graph.index[edge]

    def passed(self, edges: Sequence[str]) -> Iterator[tuple[int, int]]:
        """Each site on a route: the place in the route of the edge that it counts on, and its number."""
        for step, edge in enumerate(edges):
            for passage, site in self._ending.get(edge, ()):
                if tuple(edges[max(step + 1 - len(passage), 0) : step + 1]) == passage:
                    yield step, site

    def count_at(self, site: int, time: float) -> int | None:
        first, last = self._first_count[site : site + 2]
        count = int(first + np.searchsorted(self.end[first:last], time, side="right"))
        return count if count < last and self.begin[count] <= time else None

    def period_at(self, time: float) -> int:
        return min(int(np.searchsorted(self.bounds[1:], time, side="right")), len(self.lengths) - 1)

    def shares(self, edge_times: Floats) -> csr_array:
        """[count, route and period]: the share of a flow that a count sees, given s by [edge, period]."""
        periods = len(self.lengths)
        first = self.bounds[:-1] + self._edges_before @ edge_times  # [hit, period]; when the first car passes
        columns = self.hit_route[:, None] * periods + np.arange(periods)
        rows, places, values = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        for site in range(len(self.sites)):
            hits = np.flatnonzero(self.hit_site == site)
            start, column = first[hits], columns[hits]
            for count in range(*self._first_count[site : site + 2]):
                overlap = np.minimum(start + self.lengths, self.end[count]) - np.maximum(
                    start, self.begin[count]
                )
                seen = overlap > 0
                values.append((overlap / self.lengths)[seen])
                places.append(column[seen])
                rows.append(np.full(len(places[-1]), count))
        shape = (len(self.site), len(self.pool.routes) * periods)
        return csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(places))), shape=shape
        )


def _period_bounds(begins: Floats, ends: Floats) -> Floats:
    """The counts' own bounds, thinned where they lie close together and filled in where far apart."""
    bounds = [float(begins.min())]
    for time in np.unique(np.r_[begins, ends])[1:]:
        if (gap := time - bounds[-1]) >= _PERIOD[0] or time == ends.max():
            bounds += np.linspace(bounds[-1], time, math.ceil(gap / _PERIOD[1]) + 1)[1:].tolist()
    return np.array(bounds)


def _incidence(rows: Sequence[Sequence[int]], width: int) -> csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter((column for row in rows for column in row), dtype=np.intp)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), width))
