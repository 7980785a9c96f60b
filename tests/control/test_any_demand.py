"""A forecast of one flow across a grid, used for trips that begin and end anywhere."""

import numpy as np
import pytest
from control_runs import HALF, drive, plan_for
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from sodta_sumo.control.turn_graph import Leg, TurnCosts, TurnGraph
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.converters.scenario.scenario import load_scenario

PLANNED = "A0B0 B0C0 C0D0 D0E0"
UNSEEN = "A1B1 B1C1 C1D1 D1E1 E1E2"


@pytest.fixture(scope="module")
def net_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    shape = ["--grid.x-number", "5", "--grid.y-number", "3", "--grid.length", "300", "--no-turnarounds"]
    run_program("netgenerate", "--grid", *shape, "-o", "grid.net.xml", folder=folder)
    return folder / "grid.net.xml"


@pytest.fixture(scope="module")
def grid(net_file, tmp_path_factory):
    """A function that loads the grid with one flow of a vehicle class along a route."""

    def load(route, vehicle_class="passenger", incidents=()):
        folder = tmp_path_factory.mktemp("flow")
        (folder / "flow.rou.xml").write_text(
            f'<routes><vType id="t" vClass="{vehicle_class}"/><route id="r" edges="{route}"/>'
            '<flow id="f" type="t" route="r" begin="0" end="400" period="8"/></routes>'
        )
        files = f'<net-file value="{net_file}"/><route-files value="flow.rou.xml"/>'
        (folder / "flow.sumocfg").write_text(f"<configuration>{files}</configuration>")
        options = ScenarioOptions(incidents=incidents)
        return load_scenario(folder / "flow.sumocfg", folder / "scenario", options)

    return load


@pytest.fixture(scope="module")
def forecast(grid, tmp_path_factory):
    return plan_for(grid(PLANNED), tmp_path_factory.mktemp("planning")).forecast


@pytest.fixture(scope="module")
def graph(net_file):
    return TurnGraph(read_roads(net_file))


@pytest.mark.parametrize(("vehicle_class", "speed"), [("passenger", None), ("delivery", 0.8)])
def test_unknown_trips_are_guided_round_an_incident(grid, forecast, tmp_path, vehicle_class, speed):
    assert forecast.streets.buffer_of("A1B1") < 0
    scenario = grid(UNSEEN, vehicle_class, (Incident("D1E1", 60, 700, speed=speed),))

    before, _, _ = drive(scenario, tmp_path / "before")
    after, trajectories, record = drive(scenario, tmp_path / "after", forecast=forecast)

    moved = {name for name, trajectory in trajectories.items() if "D1E1" not in trajectory.route}
    assert len(moved) > 10
    assert all(HALF.includes(name, "") for name in moved)
    assert {(each.route[0], each.route[-1]) for each in trajectories.values()} == {("A1B1", "E1E2")}
    assert after < 0.85 * before
    assert record["failed_updates"] == 0


@settings(max_examples=40, derandomize=True, deadline=None)
@given(data=st.data(), seed=st.integers(0, 1000))
def test_the_search_finds_the_cheapest_route_through_a_via(graph, data, seed):
    start, via, goal = data.draw(
        st.lists(st.sampled_from(list(graph.edges)), min_size=3, max_size=3, unique=True)
    )
    prices = np.random.default_rng(seed).uniform(1, 100, len(graph.turns))
    nodes = len(graph.edges) + 1
    least = dijkstra(csr_matrix((prices, (graph.source, graph.target)), shape=(nodes, nodes)))

    [route] = graph.cheapest([Leg(start, (via,), goal)], TurnCosts.steady(prices))

    first, middle, last = (graph.edges[edge] for edge in (start, via, goal))
    assert (route[0], route[-1]) == (start, goal)
    assert via in route
    assert prices[graph.along(route)[:-1]].sum() == pytest.approx(least[first, middle] + least[middle, last])
