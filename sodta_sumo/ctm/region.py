"""All the arrays that the sweeps need for one region, and those that the regions have in common."""

from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints
from sodta_sumo.ctm.nodes import PATHS, Awake, Nodes
from sodta_sumo.ctm.partition import Area, Border
from sodta_sumo.ctm.state import Graph, Stages, Step, Tally, Tape


class Mail(NamedTuple):
    """The messages between regions, or the cost's derivatives with respect to them."""

    crossing: Floats  # (outlets,) vehicles
    vehicles: Floats  # (cells on all rims,)
    outflow: Floats


class Common(NamedTuple):
    epoch_of: Ints  # (steps,)
    period_of: Ints  # (steps + 1,)
    shares: Floats  # (periods, controls)
    by_share: Floats  # the cost's derivatives with respect to them
    mail: Mail
    mail_back: Mail


class Region(NamedTuple):
    graph: Graph
    border: Border
    nodes: Nodes
    awake: Awake
    now: Step
    stages: Stages
    tally: Tally
    tape: Tape
    # Of the backward sweep:
    weights: Tally  # the cost's derivatives with respect to the tally
    back: Step
    price: Floats  # (nodes,) of one more vehicle, by its place in `awake`
    by_node: Floats  # (nodes,) room in which to reorder the prices
    toll: Floats  # (bins, links) of one more vehicle that spends the bin's steps heading for a link

    @classmethod
    def of(cls, area: Area, nodes: Nodes, bin_of: Ints, tape: Tape) -> "Region":
        graph, bins = area.graph, bin_of[-1] + 1
        tally, weights = (Tally(bin_of, *np.zeros((3, bins, len(area.cells)))) for _ in range(2))
        price, by_node = np.zeros((2, len(nodes.link)))
        forward = Awake.empty(nodes), Step.zeros(graph), Stages.zeros(graph), tally, tape
        toll = np.zeros((bins, len(area.links)))
        return cls(graph, area.border, nodes, *forward, weights, Step.zeros(graph), price, by_node, toll)

    @property
    def state(self) -> list[Any]:
        """The arrays that pass from one step to the next."""
        return [*self.awake, self.now.outflow]


def tape_needs(area: Area, nodes: Nodes) -> tuple[int, int]:
    """The most values and marks that one step can leave on a region's tape."""
    graph, count = area.graph, len(nodes.link)
    values = count + len(area.cells) + len(Step.zeros(graph).gaps) + len(area.links)
    return values, count - int(nodes.first[PATHS]) + len(graph.solver) + 3
