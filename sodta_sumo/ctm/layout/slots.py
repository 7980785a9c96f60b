"""Where the vehicles of each commodity can be, and where they go next.

A *slot* holds the vehicles of one commodity that are in one cell and will leave it by one link. Only slots
that exist are stored, and paths with a common tail share its slots. A *chain* is a run of slots, each of
which feeds the next. Chains and demand end in *forks*, which deal vehicles out to slots along *arcs*. A path
share and a split ratio are both the share of an arc, so one adjoint serves both kinds of control.

Each OD pair has a fork, and each split commodity has one in every cell. A *join* is a fork with one arc, by
which a chain feeds a slot of another chain.
"""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import NONE, Indices, Ints, indices, ints, row_of_each, starts
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.jit.compiled import kernel
from sodta_sumo.ctm.traffic import Demand, PathCommodities, SplitCommodity, Traffic


class Slots(NamedTuple):
    """The slots of all commodities, chain by chain, with the forks between them."""

    link: Indices  # (slots,)
    chain_start: Ints  # (chains + 1,) of each chain's slots
    chain_fork: Ints  # (chains,) the fork in which a chain ends, or NONE for a sink
    arc_start: Ints  # (forks + 1,) of each fork's arcs
    arc_slot: Indices  # (arcs,) the slot that each arc feeds: the paths, the split ratios, then the joins
    arc_chain: Indices  # (arcs,) the chain of that slot
    demand: Demand  # by fork

    @property
    def slot_count(self) -> int:
        """The number of slots."""
        return len(self.link)

    @property
    def fork_count(self) -> int:
        """The number of forks."""
        return len(self.arc_start) - 1

    @property
    def arc_fork(self) -> Ints:
        """(arcs,) The fork that each arc leaves."""
        return row_of_each(self.arc_start)

    @property
    def chain_last(self) -> Ints:
        """(chains,) The last slot of each chain."""
        return self.chain_start[1:] - 1


class _LooseSlots(NamedTuple):
    """The slots of some commodities before they are strung into chains, and so without joins."""

    link: Ints  # (slots,)
    next_slot: Ints  # (slots,) the slot that each one feeds, or NONE
    next_fork: Ints  # (slots,) the fork that it feeds instead, or NONE
    arc_slot: Ints  # (arcs,)
    arc_fork: Ints  # (arcs,)
    demand: Demand  # by fork
    fork_count: int


def lay_out(cells: Cells, traffic: Traffic) -> Slots:
    """Return the slots that this traffic needs on this network."""
    loose = _path_slots(cells, traffic.guided)
    for commodity in traffic.split:
        loose = _with_split_commodity(loose, cells, commodity)

    order, chain_start = _string_chains(ints(loose.next_slot))
    last = order[chain_start[1:] - 1]
    chain_fork = loose.next_fork[last]

    # A chain whose last slot feeds another slot ends in a join, of which there is one for each such slot.
    ends_in_join = loose.next_slot[last] != NONE
    joined_slots, join_of_chain = np.unique(loose.next_slot[last[ends_in_join]], return_inverse=True)
    chain_fork[ends_in_join] = loose.fork_count + join_of_chain
    joins = loose.fork_count + np.arange(len(joined_slots))

    new_number = np.argsort(order)
    arc_fork = ints(np.concatenate([loose.arc_fork, joins]))
    arc_slot = new_number[ints(np.concatenate([loose.arc_slot, joined_slots]))]
    return Slots(
        link=indices(loose.link[order]),
        chain_start=chain_start,
        chain_fork=ints(chain_fork),
        arc_start=starts(arc_fork, loose.fork_count + len(joins)),
        arc_slot=indices(arc_slot),
        arc_chain=indices(np.searchsorted(chain_start, arc_slot, side="right") - 1),
        demand=loose.demand,
    )


def _path_slots(cells: Cells, guided: PathCommodities) -> _LooseSlots:
    """Return the slots of the paths, with a fork for each OD pair and an arc for each path."""
    link, next_slot, first_slot = _merge_tails(guided.paths.start, guided.paths.items, len(cells.link_from))
    return _LooseSlots(
        link=link,
        next_slot=next_slot,
        next_fork=np.full(len(link), NONE),
        arc_slot=first_slot,
        arc_fork=guided.pair,
        demand=guided.demand,
        fork_count=len(guided.pair_start) - 1,
    )


def _with_split_commodity(loose: _LooseSlots, cells: Cells, commodity: SplitCommodity) -> _LooseSlots:
    """Return `loose` with a new fork for each cell, and a new slot and arc for each link of the commodity."""
    first_slot = len(loose.link)
    first_fork = loose.fork_count
    source = cells.link_from[commodity.links]
    target = cells.link_to[commodity.links]
    slot_start = starts(source, cells.count)  # of the commodity's slots in each cell
    ways_on = np.diff(slot_start)[target]

    next_slot = np.where(ways_on == 1, first_slot + slot_start[target], NONE)
    next_fork = np.where(ways_on > 1, first_fork + target, NONE)
    demand = commodity.demand._replace(source=first_fork + commodity.demand.source)
    return _LooseSlots(
        link=np.concatenate([loose.link, commodity.links]),
        next_slot=np.concatenate([loose.next_slot, next_slot]),
        next_fork=np.concatenate([loose.next_fork, next_fork]),
        arc_slot=np.concatenate([loose.arc_slot, first_slot + np.arange(len(commodity.links))]),
        arc_fork=np.concatenate([loose.arc_fork, first_fork + source]),
        demand=Demand.join([loose.demand, demand]),
        fork_count=first_fork + cells.count,
    )


@kernel
def _merge_tails(path_start: Ints, path_links: Ints, link_count: int) -> tuple[Ints, Ints, Ints]:
    """Give the paths their slots, by growing a tree back from each link into a sink.

    Return the link of each slot, the slot that each one feeds, and the first slot of each path.
    """
    most_slots = len(path_links)
    link = np.empty(most_slots, np.int64)
    next_slot = np.empty(most_slots, np.int64)
    first_slot = np.empty(len(path_start) - 1, np.int64)

    # The slots that feed one slot are its `child`, that one's `sibling`, and so on.
    root = np.full(link_count, NONE)
    child = np.full(most_slots, NONE)
    sibling = np.full(most_slots, NONE)

    count = 0
    for path in range(len(first_slot)):
        tail = NONE
        for place in range(path_start[path + 1] - 1, path_start[path] - 1, -1):
            wanted = path_links[place]
            slot = root[wanted] if tail == NONE else child[tail]
            while slot != NONE and link[slot] != wanted:
                slot = sibling[slot]

            if slot == NONE:
                slot = count
                count += 1
                link[slot] = wanted
                next_slot[slot] = tail
                if tail == NONE:
                    root[wanted] = slot
                else:
                    sibling[slot] = child[tail]
                    child[tail] = slot
            tail = slot
        first_slot[path] = tail
    return link[:count], next_slot[:count], first_slot


@kernel
def _string_chains(next_slot: Ints) -> tuple[Ints, Ints]:
    """Return an order in which most slots stand just before the one that they feed, and the chain starts."""
    slots = len(next_slot)
    is_fed = np.zeros(slots, np.bool_)
    for slot in range(slots):
        if next_slot[slot] != NONE:
            is_fed[next_slot[slot]] = True

    order = np.empty(slots, np.int64)
    chain_start = np.zeros(slots + 1, np.int64)
    is_placed = np.zeros(slots, np.bool_)
    placed = 0
    chains = 0
    for may_be_fed in (False, True):  # every slot of a ring is fed, so the rings come last
        for head in range(slots):
            if is_placed[head] or (is_fed[head] and not may_be_fed):
                continue
            slot = head
            while slot != NONE and not is_placed[slot]:
                order[placed] = slot
                is_placed[slot] = True
                placed += 1
                slot = next_slot[slot]
            chains += 1
            chain_start[chains] = placed
    return order, chain_start[: chains + 1].copy()
