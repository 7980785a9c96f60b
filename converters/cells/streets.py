"""The cells of a street network, with the map from cells back to edges and movements.

A stretch is a row of body cells, then one turn cell for each movement; a short stretch has only the turn
cells. So a blocked left turn stops only those who share its lanes. The cells are numbered: the turn cells,
the origin buffers, the body cells, and one sink.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from sodta_sumo.converters.cells.lane_choice import sharing
from sodta_sumo.converters.cells.right_of_way import held_up, impeding, priority_of, yielding
from sodta_sumo.converters.cells.spillback import spilling_back
from sodta_sumo.converters.cells.stretches import ARRIVE, Movement, Stretch, Uses, divide
from sodta_sumo.converters.network.network import Network
from sodta_sumo.ctm.arrays import Flags, Floats, Ints, Ragged, floats, ints
from sodta_sumo.ctm.cells import Cells, Coupling

STEP = 4.0  # s
_TURN_ZONE = 200.0  # m before the stop line, within which drivers queue in the lanes of their movement
_BODY_SECONDS = 2.5 * STEP  # at the speed limit; a few steps, so that calibration can make a cell quicker
_MESOSCOPIC_GAPS = 0.65  # of the usual gaps; a mesoscopic vehicle needs no time to start
_INSERTION_PRIORITY = 0.3  # in lanes; vehicles that wait to be inserted get little of a full street


@dataclass(frozen=True, eq=False)
class Streets:
    cells: Cells
    edges: tuple[str, ...]  # stretch after stretch
    edge_stretch: Ints  # (edges,)
    edge_length: Floats  # (edges,) m
    edge_seconds: Floats  # (edges,) at the speed limit
    target: Ints  # (turn cells,) the stretch that each leads to, or ARRIVE
    crossing: Floats  # (turn cells,) s across the junction at the speed limit
    buffer: Ints  # (stretches,) the origin buffer, or -1
    body: Ragged  # cells, by stretch
    stretch: Ints  # (cells,) -1 for the sink
    length: Floats  # (cells,) m along the stretch
    seconds: Floats  # (cells,) at the speed limit, with the crossing
    lanes: Ints  # (cells,) a bit for each lane
    classes: tuple[str, ...]
    admitted: Flags  # (classes, cells)
    # () whether closing some of an edge's lanes takes their capacity; in mesoscopic SUMO it does not
    lanes_close: Flags = field(default_factory=lambda: np.array(True))

    @property
    def turns(self) -> int:
        return len(self.target)

    @property
    def gauges(self) -> int:
        """The number of turn cells and origin buffers: the places at which SUMO is measured."""
        return self.turns + int((self.buffer >= 0).sum())

    @cached_property
    def edge_index(self) -> dict[str, int]:
        return {edge: index for index, edge in enumerate(self.edges)}

    @cached_property
    def stretch_edges(self) -> Ragged:
        return Ragged.grouped(self.edge_stretch, len(self.buffer))

    @cached_property
    def passage(self) -> Ragged:
        """For each turn cell, the cells from the start of its stretch up to itself."""
        return Ragged.of([*self.body.row(self.stretch[turn]), turn] for turn in range(self.turns))

    @cached_property
    def _turn_after(self) -> dict[tuple[str, str | None], int]:
        """By an edge and the next one, the turn cell between them; -1 where they are of one stretch."""
        start, found = self.stretch_edges.start, dict[tuple[str, str | None], int]()
        for index, pair in enumerate(pairwise(self.edges)):
            if self.edge_stretch[index] == self.edge_stretch[index + 1]:
                found[pair] = -1
        for turn, target in enumerate(self.target):
            following = None if target == ARRIVE else self.edges[start[target]]
            found[self.edges[start[self.stretch[turn] + 1] - 1], following] = turn
        return found

    def buffer_of(self, edge: str) -> int:
        """The origin buffer for vehicles that depart on an edge, or -1."""
        return int(self.buffer[self.edge_stretch[self.edge_index[edge]]]) if edge in self.edge_index else -1

    def turns_along(self, route: Sequence[str]) -> list[int] | None:
        """The turn cell after each edge of a route, -1 inside a stretch. None if the model lacks one."""
        try:
            return [self._turn_after[pair] for pair in zip(route, [*route[1:], None], strict=True)]
        except KeyError:
            return None

    def links_along(self, turns: Ragged) -> Ragged:
        """The paths that take these rows of turn cells, from their origin buffers."""
        passed = self.passage.take(turns.items)
        cells, start = passed.items, passed.start[turns.start]
        cells = np.insert(cells, start[:-1], self.buffer[self.stretch[cells[start[:-1]]]])
        start = start + np.arange(len(start))
        following = np.roll(cells, -1)
        following[start[1:] - 1] = self.cells.count - 1
        return Ragged(start, self.cells.links(cells, following))

    def route_of(self, links: Ints) -> tuple[str, ...]:
        """The edges of a path, from the start of its first stretch."""
        cells = self.cells.link_from[links]
        edges = self.stretch_edges.take(self.stretch[cells[cells < self.turns]]).items
        return tuple(self.edges[edge] for edge in edges)


def build_streets(network: Network, uses: Uses | None = None) -> Streets:
    uses = uses or Uses()
    return lay_streets(network, *divide(network, uses), tuple(sorted(uses.classes)))


def lay_streets(
    network: Network, stretches: list[Stretch], movements: list[Movement], classes: tuple[str, ...]
) -> Streets:
    length, seconds = floats([s.length for s in stretches]), floats([s.seconds for s in stretches])
    body_share = np.maximum(0, 1 - _TURN_ZONE / length)
    counts = np.rint(body_share * seconds / _BODY_SECONDS).astype(np.int64)
    body_share[counts == 0] = 0
    origins = np.flatnonzero([stretch.is_origin for stretch in stretches])
    source, of_body = ints([m.source for m in movements]), np.repeat(np.arange(len(stretches)), counts)
    stretch = np.concatenate([source, origins, of_body, [-1]])
    buffer = np.full(len(stretches), -1)
    buffer[origins] = len(movements) + np.arange(len(origins))
    body = Ragged(
        Ragged.grouped(of_body, len(stretches)).start, np.arange(len(of_body)) + len(source) + len(origins)
    )
    part = np.concatenate([1 - body_share[source], 0 * origins, body_share[of_body] / counts[of_body], [0]])
    crossing = floats([movement.crossing[1] for movement in movements])
    rest = [stretches[index] for index in stretch[len(movements) : -1]]
    lanes = [*(m.lanes for m in movements), *({lane.index for lane in s.lanes} for s in rest), set()]
    users = [*(m.classes for m in movements), *(s.classes for s in rest), frozenset(classes)]
    edges = [(edge, index) for index, s in enumerate(stretches) for edge in s.edges]
    fastest = [max(network.edges[edge], key=lambda lane: lane.speed) for edge, _ in edges]
    return Streets(
        cells=_join_cells(stretches, movements, buffer, body, stretch, bool(network.mesoscopic)),
        edges=tuple(edge for edge, _ in edges),
        edge_stretch=ints([index for _, index in edges]),
        edge_length=floats([lane.length for lane in fastest]),
        edge_seconds=floats([lane.length / max(lane.speed, 0.1) for lane in fastest]),
        target=ints([movement.target for movement in movements]),
        crossing=crossing,
        buffer=buffer,
        body=body,
        stretch=ints(stretch),
        length=part * np.append(length, 0)[stretch],
        seconds=part * np.append(seconds, 0)[stretch] + np.pad(crossing, (0, len(stretch) - len(crossing))),
        lanes=ints([sum(1 << min(index, 62) for index in indices) for indices in lanes]),
        classes=classes,
        admitted=np.array([[name in admitted for admitted in users] for name in classes]),
        lanes_close=np.array(not network.mesoscopic or network.mesoscopic.lane_queues),
    )


def _join_cells(
    stretches: list[Stretch],
    movements: list[Movement],
    buffer: Ints,
    body: Ragged,
    stretch: Ints,
    mesoscopic: bool,
) -> Cells:
    turns = Ragged.grouped(stretch[: len(movements)], len(stretches))
    entries = [body.row(s)[:1] if len(body.row(s)) else turns.row(s) for s in range(len(stretches))]
    sink = len(stretch) - 1
    targets: list[Ints] = [ints([sink]) if m.target == ARRIVE else entries[m.target] for m in movements]
    beginnings = [*(road.edges[0] for road in stretches), "arrival"]  # the last stands for ARRIVE
    names = [f"{stretches[m.source].edges[-1]} > {beginnings[m.target]}" for m in movements]
    gives_way = yielding(movements)
    minor = {turn for turn, _, _ in gives_way}
    priority = [priority_of(m, turn in minor) for turn, m in enumerate(movements)]
    waits_for = impeding(movements, gives_way)
    gives_way += held_up(stretches, movements, gives_way)
    for index in np.flatnonzero(buffer >= 0).tolist():
        targets.append(entries[index])
        names.append(f"origin {stretches[index].edges[0]}")
        priority.append(_INSERTION_PRIORITY)
    for index, road in enumerate(stretches):
        for place, cell in enumerate(body.row(index)):
            targets.append(turns.row(index) if cell == body.row(index)[-1] else ints([cell + 1]))
            names.append(f"{road.edges[0]} part {place + 1}")
            priority.append(1)
    links = Ragged.of(targets)
    gaps = [
        (turn, foe, seconds / STEP * (_MESOSCOPIC_GAPS if mesoscopic else 1))
        for turn, foe, seconds in gives_way
    ]
    weights = np.maximum(floats([*priority, 1]), 0.01)
    return Cells(
        (*names, "sink"),
        links.owner,
        links.items,
        weights,
        Coupling.of(sharing(movements)),
        Coupling.of(gaps),
        impeding=Coupling.of(waits_for),
        blocking=Coupling.of(spilling_back(movements, entries)),
    )
