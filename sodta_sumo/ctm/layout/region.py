"""All the arrays that the passes need for one region, and those that the regions have in common."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sodta_sumo.ctm.arrays import Floats, Ints
from sodta_sumo.ctm.layout.graph import Graph
from sodta_sumo.ctm.layout.nodes import PATH_SLOTS, AwakeNodes, Nodes
from sodta_sumo.ctm.layout.partition import Border, RegionNetwork
from sodta_sumo.ctm.layout.state import BinSums, JunctionWork, StepState, Tape

_COUNTS_IN_A_STEP = 3  # marks: the nodes awake at first and before sleeping, and the congested junctions


class Messages(NamedTuple):
    """What the regions tell each other, or the cost's derivatives with respect to that."""

    crossing: Floats  # (outlets,) vehicles that pass into another region
    vehicles: Floats  # (cells on all rims,)
    outflow: Floats  # (cells on all rims,)

    @classmethod
    def zeros(cls, outlets: int, rim_cells: int) -> "Messages":
        """Return the messages of an empty network."""
        return cls(np.zeros(outlets), np.zeros(rim_cells), np.zeros(rim_cells))


class SharedArrays(NamedTuple):
    """The arrays that all regions have in common."""

    epoch_of: Ints  # (steps,)
    bin_of: Ints  # (steps,)
    period_of: Ints  # (steps + 1,)
    controls: Floats  # (periods, controls) path shares and split ratios
    control_gradient: Floats  # (periods, controls) the cost's derivatives with respect to them
    messages: Messages
    message_adjoint: Messages


class RegionArrays(NamedTuple):
    """The arrays of one region."""

    graph: Graph
    border: Border
    nodes: Nodes
    awake: AwakeNodes
    now: StepState
    junction_work: JunctionWork
    sums: BinSums
    tape: Tape

    # Only the backward pass uses these. Each holds derivatives of the cost.
    sum_adjoint: BinSums
    adjoint: StepState
    price: Floats  # (places,) of one more vehicle at each place of `awake`
    price_by_node: Floats  # (nodes,) room in which to reorder the prices
    toll: Floats  # (bins, links) of one more vehicle that spends the bin's steps heading for a link

    @classmethod
    def of(cls, network: RegionNetwork, nodes: Nodes, tape: Tape) -> "RegionArrays":
        """Return the arrays of a region without any vehicle, and without any bin of time."""
        graph = network.graph
        return cls(
            graph=graph,
            border=network.border,
            nodes=nodes,
            awake=AwakeNodes.empty(nodes),
            now=StepState.zeros(graph),
            junction_work=JunctionWork.zeros(graph),
            sums=BinSums.zeros(0, len(network.cells)),
            tape=tape,
            sum_adjoint=BinSums.zeros(0, len(network.cells)),
            adjoint=StepState.zeros(graph),
            price=np.zeros(len(nodes.link)),
            price_by_node=np.zeros(len(nodes.link)),
            toll=np.zeros((0, len(network.links))),
        )

    def for_a_run(self, bins: int, tape: Tape) -> "RegionArrays":
        """Return these arrays with a tape, and with new tables of zeros for so many bins of time."""
        _, cells = self.sums.vehicles.shape
        _, links = self.toll.shape
        return self._replace(
            sums=BinSums.zeros(bins, cells),
            tape=tape,
            sum_adjoint=BinSums.zeros(bins, cells),
            toll=np.zeros((bins, links)),
        )

    @property
    def carried_over(self) -> list[NDArray[Any]]:
        """The arrays that pass from one step to the next, and so make up a checkpoint."""
        return [*self.awake, self.now.outflow]

    @property
    def most_taped(self) -> tuple[int, int]:
        """The most values and the most marks that one step can leave on the tape."""
        now = self.now
        taped = (self.awake.vehicles, now.vehicles, now.gaps, now.impeder_outflow, now.heading)
        values = sum(len(array) for array in taped)

        path_slots = len(self.nodes.link) - int(self.nodes.first[PATH_SLOTS])
        marks = path_slots + len(self.graph.solver) + _COUNTS_IN_A_STEP
        return values, marks
