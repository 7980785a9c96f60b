"""The slots and forks of each region, numbered for the passes.

A region keeps its vehicles in *nodes*, which stand in this order:

1. one node that stands for all slots that sleep;
2. a few sinks;
3. the *outlets*, through which vehicles leave for other regions;
4. the forks of the split commodities;
5. the slots of the split commodities;
6. the slots of the paths, which are *awake* only while vehicles are on or behind them.

Each slot feeds one node.
"""

from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Flags, Floats, Indices, Ints, indices, ints

ASLEEP = 0  # the place of every slot that sleeps
FIRST_SINK = 1
SINK_COUNT = 8  # more than one, so that an addition to a sink need not wait for the one before it
FIRST_OUTLET = FIRST_SINK + SINK_COUNT

# The last three kinds of node, as places in `Nodes.first`:
FORKS = 0
SPLIT_SLOTS = 1
PATH_SLOTS = 2
NODE_KINDS = 3


class DemandRows(NamedTuple):
    """The vehicles that appear in one region. Steps in a row that have the same demand share their rows."""

    first: Indices  # (steps + 1,) of each step's rows
    end: Indices  # (steps + 1,) of each step's rows; the step after the last has none
    target: Indices  # (rows,) a node or an OD pair
    vehicles: Floats  # (rows,)


class Nodes(NamedTuple):
    """The nodes of one region. Links and cells are numbered as in the region's graph."""

    first: Ints  # (3,) the first node of the FORKS, of the SPLIT_SLOTS and of the PATH_SLOTS
    next_node: Indices  # (nodes,) the node that a slot feeds
    link: Indices  # (nodes,) of a slot
    cell: Indices  # (nodes,) of a slot
    split_fork: Indices  # (split slots,) the node that deals vehicles to each
    split_control: Indices  # (split slots,) the column of its ratio among the controls
    fork_demand: DemandRows  # by node
    pair_demand: DemandRows  # by OD pair
    pair_start: Indices  # (pairs + 1,) of each pair's paths; the same in all regions
    path_node: Indices  # (paths,) the first slot, in the region where it lies; the same in all regions
    outlet_message: Indices  # (outlets,) the message that each one writes
    inlet_message: Indices  # (inlets,) the messages of the other regions' outlets that lead here
    inlet_node: Indices  # (inlets,) the node that each one feeds


class AwakeNodes(NamedTuple):
    """The nodes that are awake, side by side in *places*. A path's slot stands after the one that it feeds.

    All other nodes are always awake, at the place of their own number.
    """

    end: Ints  # (1,) of the places in use
    place: Indices  # (nodes,) the place of each node, or ASLEEP
    node: Indices  # (places,)
    link: Indices  # (places,)
    cell: Indices  # (places,)
    next_place: Indices  # (places,) the place that a slot feeds
    is_fed: Flags  # (places,) by a path's slot that is awake
    vehicles: Floats  # (places,)

    @classmethod
    def empty(cls, nodes: Nodes) -> "AwakeNodes":
        """Return the nodes without any vehicle, and so with all the paths' slots asleep."""
        count = len(nodes.link)
        always_awake = nodes.first[PATH_SLOTS]
        node = np.arange(count)
        return cls(
            end=ints([always_awake]),
            place=indices(np.where(node < always_awake, node, ASLEEP)),
            node=indices(node),
            link=nodes.link.copy(),
            cell=nodes.cell.copy(),
            next_place=nodes.next_node.copy(),
            is_fed=np.zeros(count, np.bool_),
            vehicles=np.zeros(count),
        )
