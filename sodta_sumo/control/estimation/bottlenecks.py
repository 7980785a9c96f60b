"""Incidents that only the traffic shows: where the lanes cannot be read, the head of a jam stands for one."""

import numpy as np

from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.ctm.arrays import Flags, Floats, floats


class Bottlenecks:
    """Follows the heads of the jams from look to look."""

    def __init__(self, graph: TurnGraph) -> None:
        self._graph = graph
        self._is_head: Flags = np.zeros(len(graph.turns), bool)

    def __bool__(self) -> bool:
        return bool(self._is_head.any())

    def look(self, jammed: Flags, disrupted: Flags) -> None:
        """Take in the turns (turns,) of the edges that are `jammed`, and those that lately were `disrupted`.

        An edge becomes a head if it jams while the edges after it are free, and stays one until its jam ends.
        So the front of a queue that is dissolving, which moves upstream, is none.
        """
        graph = self._graph
        leads_into_trouble = np.isin(graph.target, graph.source[disrupted])
        is_free_ahead = graph.by_edge(floats(leads_into_trouble)) == 0
        self._is_head = jammed & (self._is_head | is_free_ahead)

    def flows(self, turn_flows: Floats) -> dict[str, float]:
        """Return the vehicles per second that get through each head's edge, from those (turns,) by turn."""
        edge_flows = self._graph.by_edge(turn_flows)
        return {
            edge: float(edge_flows[number])
            for (edge, _), number in self._graph.turns.items()
            if self._is_head[number]
        }
