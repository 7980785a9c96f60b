"""The bundles of arrays that the sweeps read and write."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sodta_sumo.ctm.arrays import Flags, Floats, Indices, Ints, Ragged, floats, indices, ints
from sodta_sumo.ctm.cells import Cells, Coupling

# The shapes of junction, each with its solver.
DIVERGE, MERGE, MERGE_DIVERGE, GENERAL = range(4)
_RANKS = 6  # of right of way at one junction, at most


class Entries(NamedTuple):
    """A `Coupling`, as a kernel takes it."""

    row: Indices
    other: Indices
    weight: Floats

    @classmethod
    def of(cls, rows: Ints, coupling: Coupling) -> "Entries":
        """Take one entry of each row in turn, so that no addition has to wait for the one before it."""
        grouped = Ragged.grouped(rows, 0)
        turn = np.arange(len(rows)) - grouped.start[grouped.owner]
        order = grouped.items[np.argsort(turn, kind="stable")]
        return cls(indices(rows[order]), indices(coupling.other[order]), floats(coupling.weight[order]))


class Graph(NamedTuple):
    """`Cells`, as a kernel takes them."""

    link_from: Indices  # (links,)
    link_to: Indices  # (links,)
    link_start: Indices  # (cells + 1,)
    priority: Floats  # (cells,)
    entering_start: Indices  # (junctions + 1,)
    entering: Indices  # cells, by junction
    upstream: Indices  # (cells,) the junction that feeds a cell, where one does
    solver: Indices  # (junctions,) DIVERGE, MERGE, MERGE_DIVERGE or GENERAL
    sharing: Entries  # rows are cells
    yielder: Indices  # (yielders,) the cells that give way
    yielding: Entries  # rows are yielders
    impeder: Indices  # (impeders,) the yielders that others yield to, the highest rank first
    impeded_start: Indices  # (impeders + 1,)
    impeded: Indices  # yielders, by impeder
    impeded_weight: Floats
    blocking: Entries  # rows are cells

    @classmethod
    def of(cls, cells: Cells) -> "Graph":
        entering, leaving = cells.junctions
        upstream = np.zeros(cells.count)
        upstream[leaving.items] = leaving.owner
        ways_in, ways_out = np.diff(entering.start), np.diff(leaving.start)
        solver = np.select(
            [ways_in == 1, ways_out == 1, ways_in == 2], [DIVERGE, MERGE, MERGE_DIVERGE], GENERAL
        )
        solver[entering.owner[np.isin(entering.items, cells.queued)]] = DIVERGE
        yielder, rows = np.unique(cells.yielding.cell, return_inverse=True)
        impeder, impeded, impeded_weight = _by_rank(cells.impeding, ints(yielder))
        return cls(
            link_from=indices(cells.link_from),
            link_to=indices(cells.link_to),
            link_start=indices(cells.link_start),
            priority=floats(cells.priority),
            entering_start=indices(entering.start),
            entering=indices(entering.items),
            upstream=indices(upstream),
            solver=indices(solver),
            sharing=Entries.of(cells.sharing.cell, cells.sharing),
            yielder=indices(yielder),
            yielding=Entries.of(ints(rows), cells.yielding),
            impeder=indices(impeder),
            impeded_start=indices(impeded.start),
            impeded=indices(impeded.items),
            impeded_weight=impeded_weight,
            blocking=Entries.of(cells.blocking.cell, cells.blocking),
        )


def _by_rank(impeding: Coupling, yielder: Ints) -> tuple[Ints, Ragged, Floats]:
    """The yielders that impede others, each after all that impede it; those others; and the weights.

    Where yielders impede each other in a ring, none of them ranks first, and the ring is left out.
    """
    among = np.isin(impeding.cell, yielder) & np.isin(impeding.other, yielder)
    lower, higher = (np.searchsorted(yielder, cells[among]) for cells in impeding[:2])
    rank = np.zeros(len(yielder), np.int64)
    for _ in range(_RANKS):
        np.maximum.at(rank, lower, np.minimum(_RANKS, rank[higher] + 1))
    ranked = np.flatnonzero(rank[higher] < rank[lower])
    keys, place = np.unique((rank[higher] * len(yielder) + higher)[ranked], return_inverse=True)
    groups = Ragged.grouped(ints(place), len(keys))
    entries = ranked[groups.items]
    impeded = Ragged(groups.start, ints(lower[entries]))
    return ints(keys % max(1, len(yielder))), impeded, floats(impeding.weight[among][entries])


class Step(NamedTuple):
    """The quantities of one step. A second `Step` holds the cost's derivative with respect to each."""

    heading: Floats  # (links,) vehicles in a cell that will leave by this link
    # (yielders + impeders,) what the step before leaves to this one: for each yielder, the share of time
    # that the traffic with priority leaves open; then each impeder's outflow
    gaps: Floats
    unimpeded: Floats  # (yielders,) the share of the gaps in which no foe waits
    vehicles: Floats  # (cells,) as are all below
    outflow: Floats  # vehicles that left in the step before
    capacity: Floats  # after yielding
    own_load: Floats  # steps needed to serve the cell's vehicles
    load: Floats  # `own_load`, with all others who are in the cell's lanes
    sending: Floats  # the paper's demand, as a share of the cell's vehicles
    supply: Floats  # vehicles that may enter
    rate: Floats  # the share of the cell's vehicles that leave

    @classmethod
    def zeros(cls, graph: Graph) -> "Step":
        heading, by_cell = np.zeros(len(graph.link_from)), np.zeros((8, len(graph.priority)))
        gaps, unimpeded = np.zeros(len(graph.yielder) + len(graph.impeder)), np.zeros(len(graph.yielder))
        return cls(heading, gaps, unimpeded, *by_cell)


class Stages(NamedTuple):
    """The record of solving the junctions, which the adjoint reads."""

    congested: Indices  # (junctions + 1,) their number, then the junctions at which a supply binds
    listed: Flags  # (junctions,) whether a junction is in `congested`
    binding: Ints  # (junctions,) the link whose supply set a flow, or NONE
    stopped: Ints  # (cells,) GOING, ABSENT, or the stage in which an entering cell stopped
    room: Floats  # (cells,) supply not yet given away
    slope: Floats  # (cells,) how fast it is being given away
    # Of the one junction that the general solver has in hand:
    limit: Ints  # (stages,) the entering cell that ran out of demand, or ~cell that ran out of supply
    pace: Floats  # (stages,) how fast that limit was approached
    moving: Floats  # (stages,) the sum of the priorities of the cells still going
    resting: Floats  # (stages,) the sum of the squared priorities of the others
    length_adjoint: Floats  # (stages,)

    @classmethod
    def zeros(cls, graph: Graph) -> "Stages":
        junctions, cells = len(graph.solver), len(graph.priority)
        room, slope, pace, moving, resting, adjoint = np.zeros((6, cells))
        stopped, limit = np.zeros((2, cells), np.int64)
        lists = (
            np.zeros(junctions + 1, np.uint32),
            np.zeros(junctions, np.bool_),
            np.zeros(junctions, np.int64),
        )
        return cls(*lists, stopped, room, slope, limit, pace, moving, resting, adjoint)


GOING, ABSENT = -1, -2
EMPTY = 1e-12  # vehicles; fewer are rounding, which takes no part in a junction and blocks nobody


class Tape(NamedTuple):
    """Two stacks that the forward sweep fills and the backward sweep empties."""

    values: NDArray[np.floating[Any]]
    marks: NDArray[np.int32]
    top: Ints  # (2,) of the values and of the marks


class Tally(NamedTuple):
    """Sums over the steps of each bin."""

    bin_of: Ints  # (steps,)
    vehicles: Floats  # (bins, cells)
    outflow: Floats  # (bins, cells)
    rate: Floats  # (bins, cells)
