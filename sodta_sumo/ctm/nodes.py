"""The slots of each region, laid out for the sweeps.

A region keeps its vehicles in *nodes*, in this order: one that stands for all that sleep, a few sinks, the
*outlets* into other regions, the forks of the split commodities, their slots, and the slots of the paths.
Each slot feeds one node. The slots of the paths are *awake* only while vehicles are on or behind them.
"""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, Indices, Ints, Ragged, floats, indices, ints, starts
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.partition import Partition
from sodta_sumo.ctm.slots import NONE, Slots

ASLEEP = 0
_SINKS = 8  # more than one, so that an addition to a sink need not wait for the one before it
FIRST_OUTLET = 1 + _SINKS
FORKS, SPLIT, PATHS = range(3)  # places in `Nodes.first`


class Departures(NamedTuple):
    start: Ints  # (steps + 2,) of each step's rows
    target: Indices
    vehicles: Floats


class Nodes(NamedTuple):
    first: Ints  # (3,) the first node of the FORKS, of the SPLIT commodities' slots, and of the PATHS' slots
    following: Indices  # (nodes,) the node that a slot feeds
    link: Indices  # (nodes,) of a slot, as the region numbers them
    cell: Indices  # (nodes,)
    split_fork: Indices  # (split slots,) the node that deals vehicles to each
    split_control: Indices  # (split slots,) the column of its ratio
    at_forks: Departures  # by node
    of_pairs: Departures  # by pair
    pair_start: Indices  # (pairs + 1,) of their paths; common to all regions, as is the next
    path_node: Indices  # (paths,) the first slot, in the region where it lies
    outlet_message: Indices  # (outlets,)
    inlet_message: Indices  # (inlets,) the outlets of other regions that lead here
    inlet_node: Indices  # (inlets,)


class Awake(NamedTuple):
    """The nodes that are awake, side by side. A slot of a path stands after the one that it feeds.

    All other nodes are always awake, at the place of their own number.
    """

    end: Ints  # (1,) of the places in use
    place: Indices  # (nodes,) or ASLEEP; the arrays below go by place
    node: Indices
    link: Indices
    cell: Indices
    onto: Indices  # the place that a slot feeds
    fed: Flags  # whether a path's slot that is awake feeds it
    vehicles: Floats

    @classmethod
    def empty(cls, nodes: Nodes) -> "Awake":
        size, count = len(nodes.link), nodes.first[PATHS]
        node = indices(np.arange(size))
        lists = (
            indices(node * (node < count)),
            node,
            nodes.link.copy(),
            nodes.cell.copy(),
            nodes.following.copy(),
        )
        return cls(ints([count]), *lists, np.zeros(size, np.bool_), np.zeros(size))


class Layout(NamedTuple):
    nodes: list[Nodes]  # by region
    slots: list[Ints]  # by region, the numbers in `Slots` of its slots
    messages: int  # outlets of all regions


def distribute(cells: Cells, slots: Slots, paths: int, controls: int, regions: Partition) -> Layout:
    """Deal the slots out to the regions. Here, fork `f` has the number `len(slots.link) + f`."""
    count, forks = len(slots.link), len(slots.arc_start) - 1
    arc_fork, split = Ragged(slots.arc_start, slots.arc_start).owner, slots.arc_slot[paths:controls]
    fork_of, control_of = np.full((2, count), NONE)  # of the split commodities' slots
    fork_of[split], control_of[split] = count + arc_fork[paths:controls], np.arange(paths, controls)
    following = _following(slots, controls, fork_of)
    cell = np.zeros(count + forks, np.int64)
    cell[:count] = cells.link_from[slots.link]
    cell[count + arc_fork] = cell[slots.arc_slot]
    kind = np.concatenate([np.where(fork_of == NONE, PATHS, SPLIT), np.full(forks, NONE)])
    kind[fork_of[split]] = FORKS
    owner, number = regions.owner[cell], np.ones(count + forks, np.int64)  # a fork without arcs is a sink
    crosses = (following != NONE) & (owner[following] != owner[:count])
    outlets, outlet_of = np.unique(
        owner[:count][crosses] * len(cell) + following[crosses], return_inverse=True
    )
    sender, target = np.divmod(outlets, len(cell))

    members, firsts = [], []
    for region in range(len(regions.areas)):
        here = np.flatnonzero((owner == region) & (kind != NONE))
        here = here[np.argsort(kind[here], kind="stable")]
        firsts.append(FIRST_OUTLET + int((sender == region).sum()) + starts(kind[here], 3)[:3])
        number[here] = firsts[-1][FORKS] + np.arange(len(here))
        members.append(here[kind[here] != FORKS])
    feeds = np.where(following == NONE, 1 + np.arange(count) % _SINKS, number[following])
    feeds[crosses] = FIRST_OUTLET + outlet_of - starts(sender, len(members))[sender[outlet_of]]

    pairs = int(arc_fork[paths - 1]) + 1 if paths else 0
    aims = np.concatenate([np.arange(pairs), number[count + pairs :]])
    departures = _departures(slots, 2 * owner[count:] + (np.arange(forks) < pairs), aims, 2 * len(members))
    by_path = indices(slots.arc_start[: pairs + 1]), indices(number[slots.arc_slot[:paths]])
    found = []
    for region, (here, first) in enumerate(zip(members, firsts, strict=True)):
        link = regions.local_link[slots.link[here]]
        columns = feeds[here], link, regions.areas[region].graph.link_from[link]
        dealt, inlets = here[: first[PATHS] - first[SPLIT]], np.flatnonzero(owner[target] == region)
        onto, link_of, cell_of = (indices(np.concatenate([np.zeros(first[SPLIT]), c])) for c in columns)
        nodes = Nodes(
            first=ints(first),
            following=onto,
            link=link_of,
            cell=cell_of,
            split_fork=indices(number[fork_of[dealt]]),
            split_control=indices(control_of[dealt]),
            at_forks=departures[2 * region],
            of_pairs=departures[2 * region + 1],
            pair_start=by_path[0],
            path_node=by_path[1],
            outlet_message=indices(np.flatnonzero(sender == region)),
            inlet_message=indices(inlets),
            inlet_node=indices(number[target[inlets]]),
        )
        found.append(nodes)
    return Layout(found, members, len(outlets))


def _following(slots: Slots, controls: int, fork_of: Ints) -> Ints:
    """What each slot feeds: a slot of a path, a fork of a split commodity, or NONE."""
    count = len(slots.link)
    following, last = np.arange(1, count + 1), slots.chain_start[1:] - 1
    following[last] = np.where(slots.chain_fork == NONE, NONE, count + slots.chain_fork)
    arc = slots.arc_start[slots.chain_fork]
    joins = (slots.chain_fork != NONE) & (arc >= controls)
    following[last[joins]] = slots.arc_slot[arc[joins]]
    # A split commodity can go round in a ring. Through forks, the order of its slots does not matter.
    direct = np.flatnonzero((fork_of != NONE) & (following != NONE) & (following < count))
    following[direct] = fork_of[following[direct]]
    return following


def _departures(slots: Slots, group_of: Ints, target_of: Ints, groups: int) -> list[Departures]:
    """The demand of each group of forks."""
    source, step, vehicles = slots.demand
    group = group_of.astype(np.min_scalar_type(groups))[source]
    rows = np.split(np.argsort(group, kind="stable"), starts(ints(group), groups)[1:-1])
    steps, targets = np.arange(len(slots.demand_start)), indices(target_of)
    return [
        Departures(ints(np.searchsorted(step[own], steps)), targets[source[own]], floats(vehicles[own]))
        for own in rows
    ]
