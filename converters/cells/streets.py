"""The cells of a street network, with the map from cells back to edges and movements.

A stretch is a row of body cells, then one turn cell for each movement; a short stretch has only the turn
cells. So a blocked left turn stops only those who share its lanes. The cells are numbered in this order: the
turn cells, the origin buffers, the body cells, and one sink.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from sodta_sumo.converters.cells.stretches import ARRIVE
from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged
from sodta_sumo.ctm.cells import Cells

STEP = 4.0  # s, the model's time step
LANE_BITS = 63  # the lanes that `Streets.lanes` tells apart; any further ones count as the last
TINY = 1e-9  # stands in for a divisor of zero


@dataclass(frozen=True, eq=False)
class Streets:
    """The model's cells, and where each lies in the SUMO network."""

    cells: Cells
    edges: tuple[str, ...]  # stretch after stretch, in the order of driving
    edge_stretch: Ints  # (edges,)
    edge_length: Floats  # (edges,) m
    edge_seconds: Floats  # (edges,) s at the speed limit
    target: Ints  # (turn cells,) the stretch that each leads to, or ARRIVE
    crossing: Floats  # (turn cells,) s across the junction at the speed limit
    buffer: Ints  # (stretches,) the cell in which vehicles wait to be inserted, or -1
    body: Ragged  # by stretch, its body cells
    stretch: Ints  # (cells,) -1 for the sink
    length: Floats  # (cells,) m along the stretch
    seconds: Floats  # (cells,) s at the speed limit, with the crossing
    lanes: Ints  # (cells,) a bit for each lane that the cell's traffic uses
    classes: tuple[str, ...]  # of vehicles
    admitted: Flags  # (classes, cells)
    # () whether closing some of an edge's lanes takes their capacity; in mesoscopic SUMO it does not
    lanes_close: Flags = field(default_factory=lambda: np.array(True))

    @property
    def turns(self) -> int:
        """The number of turn cells."""
        return len(self.target)

    @property
    def gauges(self) -> int:
        """The number of turn cells and origin buffers: the places at which SUMO is measured."""
        return self.turns + int((self.buffer >= 0).sum())

    @property
    def stretch_count(self) -> int:
        return len(self.buffer)

    @property
    def source(self) -> Ints:
        """(turn cells,) the stretch that each ends."""
        return self.stretch[: self.turns]

    @cached_property
    def edge_index(self) -> dict[str, int]:
        """The place of each edge id in `edges`."""
        return {edge: index for index, edge in enumerate(self.edges)}

    @cached_property
    def stretch_edges(self) -> Ragged:
        """By stretch, the places of its edges in `edges`."""
        return Ragged.grouped(self.edge_stretch, self.stretch_count)

    @cached_property
    def passage(self) -> Ragged:
        """By turn cell, the cells from the start of its stretch up to itself."""
        return Ragged.of([*self.body.row(self.stretch[turn]), turn] for turn in range(self.turns))

    def buffer_of(self, edge: str) -> int:
        """Return the origin buffer for vehicles that depart on an edge, or -1 if it has none."""
        if edge not in self.edge_index:
            return -1
        stretch = self.edge_stretch[self.edge_index[edge]]
        return int(self.buffer[stretch])

    def turns_along(self, route: Sequence[str]) -> list[int] | None:
        """Return the turn cell after each edge of a route, or None if the model lacks one of them.

        An edge that is not the last of its stretch has -1.
        """
        next_edges = [*route[1:], None]
        try:
            return [self.turn_between[pair] for pair in zip(route, next_edges, strict=True)]
        except KeyError:
            return None

    def links_along(self, turns: Ragged) -> Ragged:
        """Return the links of the paths that take these rows of turn cells, from origin buffer to sink."""
        passed = self.passage.take(turns.items)
        row_start = passed.start[turns.start]

        first_cells = passed.items[row_start[:-1]]
        cells = np.insert(passed.items, row_start[:-1], self.buffer[self.stretch[first_cells]])
        row_start = row_start + np.arange(len(row_start))  # each row has grown by its buffer

        next_cells = np.roll(cells, -1)
        next_cells[row_start[1:] - 1] = self.cells.count - 1  # each row ends in the sink
        return Ragged(row_start, self.cells.links(cells, next_cells))

    def route_of(self, links: Ints) -> tuple[str, ...]:
        """Return the edge ids of a path, from the start of its first stretch."""
        cells = self.cells.link_from[links]
        stretches = self.stretch[cells[cells < self.turns]]
        return tuple(self.edges[edge] for edge in self.stretch_edges.take(stretches).items)

    @cached_property
    def turn_between(self) -> dict[tuple[str, str | None], int]:
        """By an edge and the next one, or None at arrival, their turn cell; -1 inside a stretch."""
        turn_between: dict[tuple[str, str | None], int] = {}
        for index, pair in enumerate(pairwise(self.edges)):
            if self.edge_stretch[index] == self.edge_stretch[index + 1]:
                turn_between[pair] = -1

        first_edge = self.stretch_edges.start
        for turn, target in enumerate(self.target):
            edge = self.edges[first_edge[self.stretch[turn] + 1] - 1]
            next_edge = None if target == ARRIVE else self.edges[first_edge[target]]
            turn_between[edge, next_edge] = turn
        return turn_between
