"""The bundles of arrays that the sweeps read and write."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sodta_sumo.ctm.arrays import Flags, Floats, Indices, Ints, Ragged, floats, indices
from sodta_sumo.ctm.cells import Cells, Coupling
from sodta_sumo.ctm.slots import Slots


class Graph(NamedTuple):
    """`Cells`, as a kernel takes them."""

    link_from: Indices  # (links,)
    link_to: Indices  # (links,)
    link_start: Ints  # (cells + 1,)
    priority: Floats  # (cells,)
    entering: Ragged  # cells, by junction
    leaving: Ragged  # cells, by junction
    upstream: Ints  # (cells,) the junction that feeds a cell, or -1
    sharing: Coupling
    yielding: Coupling

    @classmethod
    def of(cls, cells: Cells) -> "Graph":
        entering, leaving = cells.junctions
        upstream = np.full(cells.count, -1)
        upstream[leaving.items] = leaving.owner
        links = indices(cells.link_from), indices(cells.link_to), cells.link_start
        return cls(*links, floats(cells.priority), entering, leaving, upstream, cells.sharing, cells.yielding)


class Step(NamedTuple):
    """The quantities of one step. A second `Step` holds the cost's derivative with respect to each."""

    heading: Floats  # (links,) vehicles in a cell that will leave by this link
    link_rate: Floats  # (links,) `rate` of the link's cell
    vehicles: Floats  # (cells,) as are all below
    outflow: Floats  # vehicles that left in the step before
    gaps: Floats  # the share of time that the traffic with priority leaves open
    capacity: Floats  # after yielding
    load: Floats  # steps needed to serve all who are in the cell's lanes
    fill: Floats  # the share of the lanes' storage that is taken
    sending: Floats  # the paper's demand, as a share of the cell's vehicles
    supply: Floats  # vehicles that may enter
    rate: Floats  # the share of the cell's vehicles that leave

    @classmethod
    def zeros(cls, cells: Cells) -> "Step":
        return cls(*np.zeros((2, len(cells.link_from))), *np.zeros((9, cells.count)))


class Stages(NamedTuple):
    """The record of solving one junction, which its adjoint reads backwards."""

    congested: Flags  # (junctions,)
    room: Floats  # (cells,) supply not yet given away
    slope: Floats  # (cells,) how fast it is being given away
    stopped: Ints  # (cells,) the stage in which an entering cell stopped
    limit: Ints  # (stages,) the entering cell that ran out of demand, or ~cell that ran out of supply
    pace: Floats  # (stages,) how fast that limit was approached
    moving: Floats  # (stages,) the sum of the priorities of the cells still going
    resting: Floats  # (stages,) the sum of the squared priorities of the others
    length_adjoint: Floats  # (stages,)

    @classmethod
    def zeros(cls, cells: Cells) -> "Stages":
        room, slope, pace, moving, resting, adjoint = np.zeros((6, cells.count))
        stopped, limit = np.zeros((2, cells.count), np.int64)
        congested = np.zeros(cells.junction_count, np.bool_)
        return cls(congested, room, slope, stopped, limit, pace, moving, resting, adjoint)


class State(NamedTuple):
    """All that passes from one step to the next, with `Step.heading` and `Step.outflow`."""

    slot: Floats  # (slots,) vehicles
    head: Ints  # (chains,) the first slot that may hold vehicles; the chain's end where it is empty
    fork: Floats  # (forks,) vehicles about to be dealt out
    listed: Flags  # (forks,) whether a fork is in `waiting`
    waiting: Ints  # (forks + 1,) their number, then the forks with something to deal out

    @classmethod
    def empty(cls, slots: Slots, awake: bool) -> "State":
        forks = len(slots.arc_start) - 1
        head = slots.chain_start[:-1] if awake else slots.chain_start[1:]
        lists = np.zeros(forks, np.bool_), np.zeros(forks + 1, np.int64)
        return cls(np.zeros(len(slots.link)), head.copy(), np.zeros(forks), *lists)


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


class Adjoint(NamedTuple):
    """Derivatives of the cost that the backward sweep carries along or adds up."""

    slot: Floats  # (slots,) of one more vehicle, less the toll of the step in hand
    fork: Floats  # (forks,)
    shares: Floats  # (periods, arcs)
    toll: Floats  # (bins, links) of one more vehicle that spends the bin's steps heading for a link
