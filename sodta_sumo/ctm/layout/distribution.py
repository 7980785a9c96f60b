"""Deal the slots and forks of a whole network out to its regions, as the nodes of each.

Here an *item* is a slot or a fork. A slot keeps its number in `Slots`, and the forks are numbered after them.
"""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import NONE, Flags, Indices, Ints, floats, indices, ints, starts
from sodta_sumo.ctm.cells import Cells
from sodta_sumo.ctm.layout.nodes import (
    FIRST_OUTLET,
    FIRST_SINK,
    FORKS,
    NODE_KINDS,
    PATH_SLOTS,
    SINK_COUNT,
    SPLIT_SLOTS,
    DemandRows,
    Nodes,
)
from sodta_sumo.ctm.layout.partition import Partition
from sodta_sumo.ctm.layout.slots import Slots
from sodta_sumo.ctm.traffic import Demand, Traffic


class NodesByRegion(NamedTuple):
    """The nodes of all regions."""

    nodes: list[Nodes]  # by region
    slots: list[Ints]  # by region, the numbers in `Slots` of its slots, in the order of their nodes
    outlet_count: int  # over all regions


class _Items(NamedTuple):
    """What each slot and fork is, where it lies, and what it is joined to."""

    kind: Ints  # (items,) FORKS, SPLIT_SLOTS, PATH_SLOTS, or NONE for a fork that needs no node
    region: Ints  # (items,)
    next_item: Ints  # (slots,) the item that a slot feeds, or NONE for a sink
    fork: Ints  # (slots,) the item that deals vehicles to a split commodity's slot, or NONE
    control: Ints  # (slots,) the column of that slot's ratio among the controls, or NONE


class _Outlets(NamedTuple):
    """The outlets of all regions, sorted by region. Each one writes the message of its own number."""

    region: Ints  # (outlets,) from which it leads
    target: Ints  # (outlets,) the item in another region to which it leads
    is_crossing: Flags  # (slots,) whether a slot feeds an item of another region
    outlet_of: Ints  # (crossing slots,) the outlet that each of those feeds


class _NodeNumbering(NamedTuple):
    """The node that each item becomes in its region."""

    node_of: Ints  # (items,)
    first: list[Ints]  # by region, as in `Nodes`
    slots: list[Ints]  # by region, its slots in the order of their nodes


def distribute(cells: Cells, traffic: Traffic, slots: Slots, regions: Partition) -> NodesByRegion:
    """Return the nodes of each region, for the slots of this traffic."""
    region_count = len(regions.networks)
    items = _describe_items(cells, traffic, slots, regions)
    outlets = _find_outlets(items)
    node_of, first_nodes, region_slots = _number_nodes(items, outlets, region_count)
    next_node = _next_nodes(items, outlets, node_of, region_count)

    # The first forks are those of the OD pairs. They have no node: their demand goes straight to the paths.
    pair_start = indices(traffic.guided.pair_start)
    pair_count = len(pair_start) - 1
    path_node = indices(node_of[slots.arc_slot[: traffic.guided.paths.rows]])
    fork_region = items.region[slots.slot_count :]
    fork_node = node_of[slots.slot_count :]

    # Each region's pairs are one group of forks, and its other forks are another.
    fork_target = np.concatenate([np.arange(pair_count), fork_node[pair_count:]])
    fork_group = np.concatenate([fork_region[:pair_count], region_count + fork_region[pair_count:]])
    demands = _demand_by_group(slots.demand, fork_group, fork_target, 2 * region_count, traffic.steps)
    pair_demands = demands[:region_count]
    fork_demands = demands[region_count:]

    all_nodes = []
    for region, network in enumerate(regions.networks):
        first = first_nodes[region]
        own_slots = region_slots[region]
        split_slots = own_slots[: first[PATH_SLOTS] - first[SPLIT_SLOTS]]
        link = regions.local_link[slots.link[own_slots]]
        inlets = np.flatnonzero(items.region[outlets.target] == region)
        nodes = Nodes(
            first=first,
            next_node=_by_node(next_node[own_slots], first),
            link=_by_node(link, first),
            cell=_by_node(network.graph.link_from[link], first),
            split_fork=indices(node_of[items.fork[split_slots]]),
            split_control=indices(items.control[split_slots]),
            fork_demand=fork_demands[region],
            pair_demand=pair_demands[region],
            pair_start=pair_start,
            path_node=path_node,
            outlet_message=indices(np.flatnonzero(outlets.region == region)),
            inlet_message=indices(inlets),
            inlet_node=indices(node_of[outlets.target[inlets]]),
        )
        all_nodes.append(nodes)
    return NodesByRegion(all_nodes, region_slots, len(outlets.region))


def _describe_items(cells: Cells, traffic: Traffic, slots: Slots, regions: Partition) -> _Items:
    """Return the kind, the region and the neighbours of each slot and fork."""
    slot_count = slots.slot_count
    item_count = slot_count + slots.fork_count
    fork_of_arc = slot_count + slots.arc_fork

    # The arcs begin with the controls: first the paths' shares, and then the split ratios.
    ratio_arcs = np.arange(traffic.guided.paths.rows, traffic.control_count)
    split_slots = slots.arc_slot[ratio_arcs]
    fork = np.full(slot_count, NONE)
    fork[split_slots] = fork_of_arc[ratio_arcs]
    control = np.full(slot_count, NONE)
    control[split_slots] = ratio_arcs

    kind = np.full(item_count, NONE)
    kind[:slot_count] = PATH_SLOTS
    kind[split_slots] = SPLIT_SLOTS
    kind[fork[split_slots]] = FORKS

    cell = np.zeros(item_count, np.int64)
    cell[:slot_count] = cells.link_from[slots.link]
    cell[fork_of_arc] = cell[slots.arc_slot]

    next_item = _next_items(slots, traffic.control_count, fork)
    return _Items(kind, regions.region_of[cell], next_item, fork, control)


def _next_items(slots: Slots, control_count: int, fork_of_slot: Ints) -> Ints:
    """Return what each slot feeds: a slot of a path, a fork of a split commodity, or NONE for a sink."""
    slot_count = slots.slot_count
    last = slots.chain_last
    ends_in_fork = slots.chain_fork != NONE
    next_item = np.arange(1, slot_count + 1)
    next_item[last] = np.where(ends_in_fork, slot_count + slots.chain_fork, NONE)

    # A join has one arc and no control, so its chains can feed that arc's slot directly.
    first_arc = slots.arc_start[slots.chain_fork]
    ends_in_join = ends_in_fork & (first_arc >= control_count)
    next_item[last[ends_in_join]] = slots.arc_slot[first_arc[ends_in_join]]

    # A split commodity can go round in a ring. Through forks, the order of its slots does not matter.
    feeds_slot = (next_item != NONE) & (next_item < slot_count)
    diverted = np.flatnonzero(feeds_slot & (fork_of_slot != NONE))
    next_item[diverted] = fork_of_slot[next_item[diverted]]
    return next_item


def _find_outlets(items: _Items) -> _Outlets:
    """Return an outlet for each region and each item of another region that its slots feed."""
    item_count = len(items.kind)
    slot_region = items.region[: len(items.next_item)]
    is_crossing = (items.next_item != NONE) & (items.region[items.next_item] != slot_region)

    region_then_target = slot_region[is_crossing] * item_count + items.next_item[is_crossing]
    distinct, outlet_of = np.unique(region_then_target, return_inverse=True)
    region, target = np.divmod(distinct, item_count)
    return _Outlets(region, target, is_crossing, outlet_of)


def _number_nodes(items: _Items, outlets: _Outlets, region_count: int) -> _NodeNumbering:
    """Return the nodes of the items, which follow each region's outlets, kind by kind."""
    node_of = np.full(len(items.kind), FIRST_SINK)  # a fork without arcs is a sink
    first_nodes = []
    region_slots = []
    for region in range(region_count):
        members = np.flatnonzero((items.region == region) & (items.kind != NONE))
        members = members[np.argsort(items.kind[members], kind="stable")]
        first_fork = FIRST_OUTLET + np.count_nonzero(outlets.region == region)
        kind_start = starts(items.kind[members], NODE_KINDS)

        node_of[members] = first_fork + np.arange(len(members))
        first_nodes.append(ints(first_fork + kind_start[:NODE_KINDS]))
        region_slots.append(members[items.kind[members] != FORKS])
    return _NodeNumbering(node_of, first_nodes, region_slots)


def _next_nodes(items: _Items, outlets: _Outlets, node_of: Ints, region_count: int) -> Ints:
    """Return the node that each slot feeds in its own region: a sink, an outlet, or that of an item."""
    sink = FIRST_SINK + np.arange(len(items.next_item)) % SINK_COUNT
    next_node = np.where(items.next_item == NONE, sink, node_of[items.next_item])

    outlet_start = starts(outlets.region, region_count)
    outlet_node = FIRST_OUTLET + np.arange(len(outlets.region)) - outlet_start[outlets.region]
    next_node[outlets.is_crossing] = outlet_node[outlets.outlet_of]
    return next_node


def _by_node(by_slot: Ints | Indices, first: Ints) -> Indices:
    """Return the values of a region's slots, after a zero for each node that stands before them."""
    return indices(np.concatenate([np.zeros(first[SPLIT_SLOTS], np.int64), by_slot]))


def _demand_by_group(
    demand: Demand, fork_group: Ints, fork_target: Ints, group_count: int, steps: int
) -> list[DemandRows]:
    """Split a demand by fork into the rows of each group of forks, with each fork's target in its place."""
    changes = np.concatenate([[0, steps], demand.step, demand.end_step])
    bounds = np.unique(np.minimum(changes, steps))
    demand = demand.cut_at(bounds)
    bound_before = bounds[np.searchsorted(bounds, np.arange(steps + 1), side="right") - 1]

    group_of_row = fork_group[demand.source]
    order = np.lexsort((demand.step, group_of_row))
    group_start = starts(group_of_row, group_count)
    return [
        DemandRows(
            first=indices(np.searchsorted(demand.step[rows], bound_before)),
            end=indices(np.searchsorted(demand.step[rows], bound_before, side="right")),
            target=indices(fork_target[demand.source[rows]]),
            vehicles=floats(demand.vehicles[rows]),
        )
        for rows in np.split(order, group_start[1:-1])
    ]
