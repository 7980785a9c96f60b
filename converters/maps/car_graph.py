"""The turns that cars may make in a network, with a first guess at the time and the capacity of each."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from sodta_sumo.converters.network.roads import Lane, Roads

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

LANE_CAPACITY = 0.5  # vehicles/s
# By a connection's state: the share of a lane's capacity that it keeps, and its delay in s.
_SIGNAL, _MAJOR, _MINOR = (0.4, 10.0), (1.0, 0.0), (0.35, 4.0)
_RULES = {"o": _SIGNAL, "O": _SIGNAL, "M": _MAJOR, "Z": _MAJOR}
_TURNAROUND_DELAY = 60.0  # s


class CarGraph:
    """Edges and turns are numbered by their places in `edges` and `turns`."""

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self.edges = sorted(edge for edge in roads.edges if self.lanes(edge))
        self.index = {edge: i for i, edge in enumerate(self.edges)}
        self.turns = roads.turns_for("passenger")
        self.turn_index = {turn: i for i, turn in enumerate(self.turns)}
        pairs = np.array([(self.index[a], self.index[b]) for a, b in self.turns], dtype=np.int32)
        self.turn_from, self.turn_to = pairs.reshape(-1, 2).T.copy()
        self.length = np.array([max(self.lanes(edge)[0].length, 0.1) for edge in self.edges])  # m, by edge
        self.speed = np.array([max(self.lanes(edge)[0].speed, 1) for edge in self.edges])  # m/s, by edge
        self.lane_count = np.array([len(self.lanes(edge)) for edge in self.edges])
        self.free_time = self.length / self.speed  # s, by edge
        self.delay = np.array([self._delay(turn) for turn in self.turns])  # s, by turn

    def lanes(self, edge: str) -> list[Lane]:
        return self.roads.lanes_for(edge, "passenger")

    def turns_around(self, turn: tuple[str, str]) -> bool:
        return self.roads.ends[turn[0]][0] == self.roads.ends[turn[1]][1]

    def turn_lanes(self, turn: tuple[str, str]) -> list[str]:
        """The ids of the lanes from which cars may make the turn."""
        lanes = {way[0] for way in self.roads.turns[turn]}
        return sorted(lane for lane in lanes if self.roads.lanes[lane].permission.admits("passenger"))

    def capacity(self, turn: tuple[str, str]) -> float:
        """In vehicles/s, if the turn had its lanes to itself."""
        return len(self.turn_lanes(turn)) * LANE_CAPACITY * _RULES.get(self.roads.states[turn], _MINOR)[0]

    def quickest(
        self, roots: Sequence[int] | Indices, edge_times: Floats, *, backwards: bool = False
    ) -> tuple[Floats, Indices]:
        """[root, edge]: the time from each root edge, or to it, and the neighbour that is nearer to it."""
        ends = (self.turn_to, self.turn_from) if backwards else (self.turn_from, self.turn_to)
        graph = csr_array((edge_times[self.turn_to] + self.delay, ends), shape=(len(self.edges),) * 2)
        return csgraph.dijkstra(graph, indices=np.asarray(roots, dtype=np.int32), return_predecessors=True)

    def _delay(self, turn: tuple[str, str]) -> float:
        return (
            _TURNAROUND_DELAY if self.turns_around(turn) else _RULES.get(self.roads.states[turn], _MINOR)[1]
        )


def path_to_root(tree: Sequence[int], edge: int) -> list[int]:
    """The edges from `edge` to the root of one of `CarGraph.quickest`'s trees."""
    path = [edge]
    while (edge := tree[edge]) >= 0:
        path.append(edge)
    return path
