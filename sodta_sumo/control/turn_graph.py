"""The street network as the closed loop routes on it: edges, joined by turns that have times and prices."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sodta_sumo.converters.network.roads import Roads, Turn
from sodta_sumo.ctm.arrays import NONE, Flags, Floats, Ints, Ragged, floats, ints
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.guidance.prices import ARRIVAL, Route
from sodta_sumo.optimize.routing.loops import Junctions
from sodta_sumo.optimize.routing.search import LinkCosts, Queries, cheapest_paths, price_paths

FORBIDDEN_SECONDS = 1e6  # for a turn that a vehicle's class may not take

_REMEMBERED_ROUTES = 2**16
_LEAST_SPEED = 0.1  # m/s, of a lane whose limit is zero


class Leg(NamedTuple):
    """A route to search for, by its edges."""

    start: str
    via: tuple[str, ...]
    goal: str


class TurnCosts(NamedTuple):
    """What each turn takes and costs, by period, for routes that begin `now`."""

    now: float  # s of simulation time
    begin: float  # that at which period 0 begins
    period_seconds: float  # the last period lasts for ever
    seconds: Floats  # (periods, turns)
    price: Floats  # (periods, turns) s

    @classmethod
    def steady(cls, seconds: Floats) -> "TurnCosts":
        """Return the costs of turns that take so many seconds (turns,) at any time, and have no toll."""
        return cls(0.0, 0.0, math.inf, seconds[None], seconds[None])

    @property
    def by_link(self) -> LinkCosts:
        """These costs as the path search takes them."""
        return LinkCosts(self.seconds, self.price, self.period_seconds)

    def starts(self, count: int) -> Floats:
        """Return for so many routes the seconds from the start of period 0 until they begin."""
        return np.full(count, max(0.0, self.now - self.begin))


class TurnGraph:
    """All turns of a network. A turn is the drive along an edge and into the next one, or to a trip's end.

    Attributes:
        edges: The number of each edge.
        turns: The number of each turn, by its edge and the next one, or `ARRIVAL`.
        source: (turns,) The number of the edge along which each turn leads.
        target: (turns,) That of the edge into which it leads; one more than the last for an arrival.
        free_flow: (turns,) Seconds at the speed limit, with the junction.
        lanes: (turns,) The lanes from which it can be made.
    """

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self.edges = {edge: number for number, edge in enumerate(roads.edges)}

        turns = _turns_by_edge(roads)
        self.turns = {turn: number for number, turn in enumerate(turns)}
        self._edge_of_turn = np.array([edge for edge, _ in turns], object)
        self.source = ints([self.edges[edge] for edge, _ in turns])
        self.target = ints([self.edges.get(following, len(self.edges)) for _, following in turns])
        self.free_flow = floats([_free_flow_seconds(roads, turn) for turn in turns])
        self.lanes = floats([len({way[0] for way in _ways_of(roads, turn)}) for turn in turns])

        self.along = lru_cache(_REMEMBERED_ROUTES)(self._along)
        self.open_to = cache(self._open_to)

    def on(self, edges: Collection[str]) -> Flags:
        """Return which turns (turns,) lead along one of these edges."""
        return self._flagged(edges)[self.source]

    def into(self, edges: Collection[str]) -> Flags:
        """Return which turns (turns,) lead into one of these edges."""
        return self._flagged(edges)[self.target]

    def by_edge(self, by_turn: Floats) -> Floats:
        """Return for each turn (turns,) the sum of some values (turns,) over all turns of its edge."""
        return floats(np.bincount(self.source, by_turn)[self.source])

    def cheapest(self, legs: Sequence[Leg], costs: TurnCosts) -> list[Route]:
        """Return the cheapest route of each leg, or an empty one where there is none."""
        queries = Queries(
            start=ints([self.edges[leg.start] for leg in legs]),
            step=costs.starts(len(legs)),
            zones=Ragged.of(self._numbers_of(leg.via) for leg in legs),
            goal=ints([self.edges[leg.goal] for leg in legs]),
            fleet=np.zeros(len(legs), np.int64),
        )
        nodes = np.arange(self._cells.count)
        is_street = nodes < len(self.edges)
        paths = cheapest_paths(self._cells, nodes, is_street[None], costs.by_link, queries)
        edges = self._edge_of_turn[paths.items].tolist()
        return [tuple(edges[first:end]) for first, end in pairwise(paths.start.tolist())]

    def prices_of(self, routes: Sequence[Route], costs: TurnCosts) -> Floats:
        """Return the price (routes,) of each route, in seconds."""
        paths = Ragged.of(map(self.along, routes))
        return floats(price_paths(paths, np.arange(paths.rows), costs.starts(paths.rows), costs.by_link))

    def forbidding(self, vehicle_class: str) -> Floats:
        """Return the charge (turns,) that keeps a vehicle class off the turns that it may not take."""
        return floats(np.where(self.open_to(vehicle_class), 0.0, FORBIDDEN_SECONDS))

    def has_loop(self, route: Route) -> bool:
        """Return whether a route comes back to a junction, other than by a long way round a banned turn."""
        return self._junctions.loops(route, self.free_flow[self.along(route)].cumsum().tolist())

    def _along(self, route: Route) -> Ints:
        """Return the turn that follows each edge of a route. One that the network lacks is NONE."""
        return ints([self.turns.get(turn, NONE) for turn in pairwise((*route, ARRIVAL))])

    def _open_to(self, vehicle_class: str) -> Flags:
        """Return which turns (turns,) a vehicle class may take, by the network's file."""
        is_open = self.target == len(self.edges)
        is_open[[self.turns[turn] for turn in self.roads.turns_for(vehicle_class)]] = True
        return np.asarray(is_open)

    def _flagged(self, edges: Collection[str]) -> Flags:
        """Return which edges (edges + 1,) are among these. The last entry is that of the arrivals."""
        is_listed = np.zeros(len(self.edges) + 1, bool)
        is_listed[self._numbers_of(edges)] = True
        return is_listed

    def _numbers_of(self, edges: Collection[str]) -> list[int]:
        return [self.edges[edge] for edge in edges if edge in self.edges]

    @cached_property
    def _cells(self) -> Cells:
        """The graph in the form that the path search takes: a cell for each edge, and one sink."""
        names = (*self.edges, ARRIVAL)
        return Cells(names, link_from=self.source, link_to=self.target, priority=np.ones(len(names)))

    @cached_property
    def _junctions(self) -> Junctions[str]:
        return Junctions(self.roads.turns)


def _turns_by_edge(roads: Roads) -> list[Turn]:
    """Return all turns, edge after edge. An edge's arrival comes first, where the path search expects it."""
    following = defaultdict(list)
    for edge, onward in roads.turns:
        following[edge].append(onward)
    return [(edge, onward) for edge in roads.edges for onward in (ARRIVAL, *following[edge])]


def _ways_of(roads: Roads, turn: Turn) -> list[tuple[str, ...]]:
    """Return the ways of making a turn, as `Roads.turns` lists them. A trip may end on any lane."""
    edge, following = turn
    if following == ARRIVAL:
        return [(lane.id, ARRIVAL) for lane in roads.edges[edge]]
    return roads.turns[turn]


def _free_flow_seconds(roads: Roads, turn: Turn) -> float:
    """Return the least time in which a turn can be made at the speed limits."""
    times = []
    for start, _, *via in _ways_of(roads, turn):
        across = roads.lanes_across(via[0]) if via else ()
        lanes = (roads.lanes[start], *across)
        times.append(sum(lane.length / max(lane.speed, _LEAST_SPEED) for lane in lanes))
    return min(times)
