"""Live times from sightings whose true times are known."""

import pytest

from sodta_sumo.control.estimation.live_times import LiveTimes
from sodta_sumo.control.estimation.observation import Sighting
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.converters.network.roads import read_roads

ROUTE = ("in", "direct", "neck", "out")
HEADWAY = 2  # s between two vehicles


@pytest.fixture(scope="module")
def graph(bottleneck):
    return TurnGraph(read_roads(bottleneck.net_file))


def watched(graph, seconds_on_direct, until):
    """Return the live times of a steady stream that takes so long on `direct`, and 20 s after it."""
    live = LiveTimes(graph, 0)
    for now in range(0, until + 1, 20):
        sightings = {}
        for entered in range(0, now, HEADWAY):
            if now - entered <= seconds_on_direct:
                sightings[f"v{entered}"] = Sighting(ROUTE, 1, at_stop=False)
            elif now - entered <= seconds_on_direct + 20:
                sightings[f"v{entered}"] = Sighting(ROUTE, 2, at_stop=False)
        live.look(now, sightings)
    return live


@pytest.mark.parametrize("seconds", [40, 200])
def test_a_steady_stream_gives_its_true_time(graph, seconds):
    turn = graph.turns["direct", "neck"]

    live = watched(graph, seconds, until=1200)

    measured = graph.free_flow[turn] + live.delay_beyond(graph.free_flow)[turn]
    assert measured == pytest.approx(seconds, rel=0.05)
    assert live.flow[turn] == pytest.approx(1 / HEADWAY, rel=0.01)
    assert not live.stalled.any()


def test_a_queue_that_nobody_has_left_is_slow_at_once_and_stalls_later(graph):
    turn = graph.turns["direct", "neck"]

    early = watched(graph, 9999, until=100)
    late = watched(graph, 9999, until=220)

    assert early.delay_beyond(graph.free_flow)[turn] > 300
    assert early.occupied_seconds[turn] == 100
    assert not early.stalled.any()
    assert late.stalled.nonzero()[0].tolist() == [turn]


def test_a_vehicle_at_a_stop_is_no_queue(graph):
    live = LiveTimes(graph, 0)

    for now in range(0, 600, 20):
        live.look(now, {"bus": Sighting(ROUTE, 1, at_stop=True)})

    assert not live.stalled.any()
    assert live.delay_beyond(graph.free_flow).max() == 0
