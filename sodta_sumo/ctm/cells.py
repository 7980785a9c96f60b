"""The road: cells, the links between them, and each cell's fundamental diagram.

Inside the model, time is counted in steps and traffic in vehicles, not in densities.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sodta_sumo.ctm.arrays import Floats, Ints, Ragged, floats, ints, starts

UNLIMITED = 1e9  # a capacity or a storage that never binds; finite, so that it can be differentiated
CLOSED = 1e-9  # the capacity of a closed cell; positive, because the load divides by it


class Coupling(NamedTuple):
    """A sparse matrix over cells: `other` acts on `cell` with `weight`."""

    cell: Ints
    other: Ints
    weight: Floats

    @classmethod
    def of(cls, entries: list[tuple[int, int, float]]) -> "Coupling":
        table = np.array(entries, dtype=np.float64).reshape(-1, 3)
        return cls(ints(table[:, 0]), ints(table[:, 1]), floats(table[:, 2]))


@dataclass(frozen=True, eq=False)
class Cells:
    """The structure of a network. A cell that no link leaves is a sink."""

    names: tuple[str, ...]
    link_from: Ints  # (links,) sorted
    link_to: Ints  # (links,)
    priority: Floats  # (cells,) positive; a cell's weight in the junction that it enters
    # The share of `cell`'s lanes that `other` uses too. They pool their capacity.
    sharing: Coupling = field(default_factory=lambda: Coupling.of([]))
    # The steps for which one vehicle that leaves `other` keeps `cell` from going.
    yielding: Coupling = field(default_factory=lambda: Coupling.of([]))
    # A junction that one of these cells enters is a queue: it serves its entering cells in their order.
    queued: Ints = field(default_factory=lambda: ints([]))
    # The share of the gaps that `cell` loses while `other` waits for one itself; below 1. Both must yield.
    impeding: Coupling = field(default_factory=lambda: Coupling.of([]))
    # The share of its capacity that `cell` loses while `other` is full; below 1.
    blocking: Coupling = field(default_factory=lambda: Coupling.of([]))

    @property
    def count(self) -> int:
        return len(self.names)

    @cached_property
    def link_start(self) -> Ints:
        """The links that leave cell `i` are `link_start[i]` up to `link_start[i + 1]`."""
        return starts(self.link_from, self.count)

    @cached_property
    def junctions(self) -> tuple[Ragged, Ragged]:
        """The cells that enter each junction, and those that leave it. Links that touch form one junction."""
        ends = (self.link_from, self.count + self.link_to)
        graph = coo_array((np.ones(len(self.link_from)), ends), shape=(2 * self.count,) * 2)
        component = connected_components(graph, directed=False)[1]
        used, of_link = np.unique(component[self.link_from], return_inverse=True)
        downstream, upstream = np.full((2, self.count), -1)
        downstream[self.link_from] = upstream[self.link_to] = of_link
        return Ragged.grouped(downstream, len(used)), Ragged.grouped(upstream, len(used))

    @property
    def junction_count(self) -> int:
        return self.junctions[0].rows

    def links(self, sources: Ints, targets: Ints) -> Ints:
        """The link from each source to its target, or -1 where there is none."""
        keys, order = self._link_keys
        wanted = sources * self.count + targets
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, order[place], -1)

    @cached_property
    def _link_keys(self) -> tuple[Ints, Ints]:
        keys = self.link_from * self.count + self.link_to
        order = np.argsort(keys)
        return keys[order], order


class Parameters(NamedTuple):
    """Fundamental diagrams. An epoch is a run of steps in which none changes."""

    epoch_start: Ints  # (epochs,) ascending steps, from 0
    capacity: Floats  # (epochs, cells) most vehicles that leave in a step; at least CLOSED
    intake: Floats  # (epochs, cells) most vehicles that enter in a step
    residence: Floats  # (epochs, cells) steps to cross at free flow, L / (v dt); at least 1
    storage: Floats  # (epochs, cells) vehicles at jam density; positive
    wave: Floats  # (cells,) w dt / L; at most 1
    rounding: Floats  # (cells,) queueing below capacity; 0 is the triangular diagram
    exposure: Floats  # (cells,) the share of the capacity that has to yield, from 0 to 1

    def epoch_of(self, steps: Ints) -> Ints:
        return ints(np.searchsorted(self.epoch_start, steps, side="right") - 1)
