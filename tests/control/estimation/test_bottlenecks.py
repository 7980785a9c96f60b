"""Which jammed edges are taken for hidden incidents, on the way in, direct, neck, out."""

import numpy as np
import pytest

from sodta_sumo.control.estimation.bottlenecks import Bottlenecks
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.converters.network.roads import read_roads


@pytest.fixture(scope="module")
def graph(bottleneck):
    return TurnGraph(read_roads(bottleneck.net_file))


def heads_after(graph, *looks):
    """Return the heads after some looks, each of which lists its jammed edges. Those stay disrupted."""
    bottlenecks = Bottlenecks(graph)
    disrupted = set()
    for jammed in looks:
        disrupted.update(jammed)
        bottlenecks.look(graph.on(jammed), graph.on(disrupted))
    return set(bottlenecks.flows(np.ones(len(graph.turns))))


def test_a_queue_that_grows_upstream_keeps_its_head(graph):
    assert heads_after(graph, ["neck"], ["direct", "neck"], ["in", "direct", "neck"]) == {"neck"}


def test_a_queue_that_dissolves_from_its_front_has_no_head(graph):
    assert heads_after(graph, ["direct", "neck"], ["direct"]) == set()


def test_a_head_stays_one_when_the_edge_after_it_jams_for_a_moment(graph):
    assert heads_after(graph, ["direct"], ["direct", "neck"], ["direct"]) == {"direct"}


def test_a_head_passes_the_flows_of_all_its_turns(graph):
    bottlenecks = Bottlenecks(graph)
    flows = np.zeros(len(graph.turns))
    flows[graph.turns["in", "direct"]] = 0.2
    flows[graph.turns["in", "up"]] = 0.1

    bottlenecks.look(graph.on(["in"]), graph.on(["in"]))

    assert bottlenecks.flows(flows) == pytest.approx({"in": 0.3})
