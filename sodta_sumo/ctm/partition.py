"""Cut a large network into regions that threads can sweep side by side.

A region owns whole junctions with the cells that enter them. Its *rim* is the cells of other regions that it
must see: those that its junctions feed, and those that are coupled to its cells. The cut depends on the
network alone, and never on the number of threads.
"""

from dataclasses import fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sodta_sumo.ctm.arrays import Flags, Indices, Ints, indices, ints
from sodta_sumo.ctm.cells import Cells, Coupling
from sodta_sumo.ctm.state import Graph

_CELL_WORK = 5  # the time that a cell takes in a step, in that of a link


class Border(NamedTuple):
    """What a region exchanges with the others. A message is about one cell on one region's rim."""

    rim_cell: Indices
    rim_message: Indices
    own_cell: Indices  # once for each rim that it lies on
    own_message: Indices


class Area(NamedTuple):
    """The streets of one region."""

    cells: Ints  # the network's numbers of its own cells, then of those on its rim
    own: int
    links: Ints  # the network's numbers of the links that leave its own cells
    graph: Graph
    border: Border


class Partition(NamedTuple):
    areas: tuple[Area, ...]
    owner: Ints  # (cells,) a region
    local_link: Ints  # (links,) the number within its region
    messages: int


@lru_cache(maxsize=4)
def partition(cells: Cells, halvings: int, free_sinks: bool) -> Partition:
    """At most 2 ** `halvings` regions. With `free_sinks`, a junction that feeds only sinks may be cut."""
    owner = _owners(cells, halvings, free_sinks) if halvings else np.zeros(cells.count, np.int64)
    local_cell, local_link = np.empty(cells.count, np.int64), np.empty(len(cells.link_from), np.int64)
    pieces = [_piece(cells, owner == region) for region in range(owner.max() + 1)]
    for members, own, links, _ in pieces:
        local_cell[members[:own]], local_link[links] = np.arange(own), np.arange(len(links))
    subject = np.concatenate([members[own:] for members, own, _, _ in pieces])  # the cell of each message
    areas, first = [], 0
    for region, (members, own, links, piece) in enumerate(pieces):
        rim, told = np.arange(len(members) - own), np.flatnonzero(owner[subject] == region)
        border = Border(*map(indices, (own + rim, first + rim, local_cell[subject[told]], told)))
        areas.append(Area(members, own, links, Graph.of(piece), border))
        first += len(rim)
    return Partition(tuple(areas), owner, local_link, len(subject))


def sinks_of(cells: Cells) -> Ints:
    return np.flatnonzero(np.diff(cells.link_start) == 0)


def _owners(cells: Cells, halvings: int, free_sinks: bool) -> Ints:
    """Halve the junctions again and again by their work, each time across the longest way through them."""
    entering, sinks = cells.junctions[0], sinks_of(cells)
    group = np.zeros(cells.count, np.int64)  # cells that stay together; the sinks join the first junction
    group[entering.items] = entering.owner
    inner = ~np.isin(cells.link_to, sinks)
    if free_sinks:
        exits = entering.items[~np.isin(entering.owner, group[cells.link_from[inner]])]
        group[exits] = entering.rows + np.arange(len(exits))
        group[sinks] = group[cells.link_from[0]]
    group = np.unique(group, return_inverse=True)[1]
    work = np.bincount(group, _CELL_WORK + np.diff(cells.link_start))
    ends = group[cells.link_from[inner]], group[cells.link_to[inner]]
    touching = csr_matrix((np.ones(len(ends[0])), ends), shape=(len(work),) * 2)
    touching = touching + touching.T
    regions = [np.arange(len(work))]
    for _ in range(halvings):
        halves = []
        for region in regions:
            order = region[reverse_cuthill_mckee(touching[region][:, region], symmetric_mode=True)]
            middle = np.searchsorted(np.cumsum(work[order]), work[order].sum() / 2, side="right")
            halves += [half for half in (order[:middle], order[middle:]) if len(half)]
        regions = halves
    owner = np.empty(len(work), np.int64)
    for number, region in enumerate(regions):
        owner[region] = number
    return ints(owner[group])


def _piece(cells: Cells, is_own: Flags) -> tuple[Ints, int, Ints, Cells]:
    """A region's cells, how many are its own, its links, and all of them as a network by itself."""
    links = np.flatnonzero(is_own[cells.link_from])
    couplings = {
        f.name: value for f in fields(cells) if isinstance(value := getattr(cells, f.name), Coupling)
    }
    # A cell's load needs the capacities of those that share its lanes. The other couplings act on capacities.
    loaded = is_own.copy()
    loaded[cells.sharing.other[is_own[cells.sharing.cell]]] = True
    while len(foes := cells.impeding.other[loaded[cells.impeding.cell] & ~loaded[cells.impeding.other]]):
        loaded[foes] = True  # how long a foe waits depends on its own capacity
    seen = loaded.copy()
    seen[cells.link_to[links]] = True
    for name, coupling in couplings.items():
        needed = (is_own if name == "sharing" else loaded)[coupling.cell]
        couplings[name] = Coupling(coupling.cell[needed], coupling.other[needed], coupling.weight[needed])
        seen[couplings[name].other] = True
    members = np.concatenate([np.flatnonzero(is_own), np.flatnonzero(seen & ~is_own)])
    local = np.empty(cells.count, np.int64)
    local[members] = np.arange(len(members))
    piece = Cells(
        names=("",) * len(members),
        link_from=local[cells.link_from[links]],
        link_to=local[cells.link_to[links]],
        priority=cells.priority[members],
        queued=local[cells.queued[is_own[cells.queued]]],
        **{name: Coupling(local[c.cell], local[c.other], c.weight) for name, c in couplings.items()},
    )
    return members, int(is_own.sum()), links, piece
