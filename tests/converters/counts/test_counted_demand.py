"""Demand from counts, checked against what plain SUMO counts of it."""

from collections import Counter

import numpy as np
import pytest
from lxml import etree

from sodta_sumo.converters.counts.entropy import Problem
from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.counts.measuring import geh
from sodta_sumo.converters.counts.routes import RoutePool, plausible_routes
from sodta_sumo.converters.counts.sampling import draw_cars
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.importing import import_scenario
from sodta_sumo.converters.scenario.scenario import ScenarioOptions
from sodta_sumo.errors import InputError


def table(bench, *rows):
    (path := bench.folder / "counts.csv").write_text("\n".join(["edge,begin,end,count,speed (m/s)", *rows]))
    return (path,)


def entered(bench, scenario):
    """By edge, from SUMO's own edgeData."""
    bench.trips = bench.drive(scenario, edgedata_output="edges.xml", statistic_output="statistics.xml")
    return {e.get("id"): int(e.get("entered")) for e in etree.parse(bench.run / "edges.xml").iter("edge")}


def hours(bench, scenario):
    trips = bench.drive(scenario).values()
    return sum(float(trip["duration"]) + float(trip["departDelay"]) for trip in trips) / 3600


def test_geh_is_that_of_hourly_rates():
    assert geh(np.array([100.0, 0]), np.array([125.0, 0]), np.array([0.25, 1])) == pytest.approx(
        [4.714, 0], 1e-3
    )


def test_flows_are_the_priors_nearest_that_meet_counts_and_limits(read, town, tmp_path):
    read("edge,begin,end,count\n101#1,0,900,120")
    routes = [
        tuple(town.graph.index[edge] for edge in ("101#0", "101#1", last)) for last in ("101#2", "202#1")
    ]
    layout = Layout(town.graph, read.sites, RoutePool(routes, np.array([1e-3, 3e-3])))
    times, limits = np.zeros((len(town.graph.edges), 1)), np.full((len(layout.capacity), 1), 1e3)
    problem = Problem(layout, layout.shares(times), times, layout.vehicles, limits, np.full_like(limits, 20))
    assert problem.solve(problem.prior()).ravel() == pytest.approx([30, 90], abs=0.5)
    limits[town.graph.turn_index["101#1", "202#1"]] = 60
    assert problem.solve(problem.prior()).ravel() == pytest.approx([60, 60], abs=1)
    assert layout.shares(times + 90).toarray().ravel() == pytest.approx([0.9, 0.9])  # the rest pass too late


def test_routes_have_no_loops_and_whole_cars_keep_the_counts(read, town, tmp_path):
    edges = ("101#1", "-102#1", "201#1", "-202#1")  # a ring, which a loop would collect
    read("edge,begin,end,count\n" + "\n".join(f"{edge},0,900,{40 + i}" for i, edge in enumerate(edges)))
    pool = plausible_routes(town.graph, town.streets, [(edge,) for edge in edges], seed=0)
    for route in pool.routes:
        junctions = [town.graph.roads.ends[town.graph.edges[edge]][1] for edge in route]
        assert len(set(junctions)) == len(junctions)
    layout = Layout(town.graph, read.sites, pool)
    flows = pool.prior[:, None] * 2e4
    cars = draw_cars(layout, flows, tmp_path, seed=0)
    for edge in map(town.graph.index.get, edges):
        wanted = sum(flow for route, flow in zip(pool.routes, flows.ravel(), strict=True) if edge in route)
        assert sum(edge in pool.routes[car.route] for car in cars) == pytest.approx(wanted, abs=1.5)


def test_a_map_and_a_table_give_a_scenario_that_keeps_its_assessment(bench, town):
    counts = table(bench, "101#1,07:00,07:10,60", "101#1,07:10,07:20,90", "-202#1,07:00,07:20,100")
    found = import_scenario(town.map, bench.root / "town", ScenarioOptions(counts=counts))
    assert (found["begin"], found["counts"]["sites"], found["counts"]["geh_below_5"]) == (25200, 2, 1)
    assert found["counts"]["rows"][0].items() >= {"street": "High Street", "end": 25800, "count": 60}.items()
    assert "leave the demand open" in found["doubts"][0]
    again = bench.load(bench.root / "town" / "scenario.sumocfg")
    assert (again.counts, list(again.doubts), list(again.notes)) == (
        found["counts"],
        found["doubts"],
        found["notes"],
    )
    seen = entered(bench, again)
    assert (seen["101#1"], seen["-202#1"]) == pytest.approx((150, 100), rel=0.08)
    assert bench.load(town.map, counts=counts).fingerprint == again.fingerprint
    with pytest.raises(InputError, match="has cars already"):
        bench.load(bench.root / "town" / "scenario.sumocfg", counts=counts)


def test_buses_are_part_of_the_counts(bench):
    bench.write(
        '<vType id="bus" vClass="bus"/><vType id="mine" length="4"/>'
        '<flow id="line" type="bus" begin="0" end="500" number="30" from="in" via="up" to="out"/>'
    )
    scenario = bench.load(counts=table(bench, "up,0,600,80", "direct,0,600,60"))
    seen = entered(bench, scenario)
    assert (seen["up"], seen["direct"]) == pytest.approx((80, 60), abs=7)
    assert {trip["vType"] for trip in bench.trips.values()} == {"bus", "mine"}
    assert scenario.doubts == ()


def test_traffic_that_the_quickest_route_cannot_carry_goes_round(bench):
    scenario = bench.load(bench.network, counts=table(bench, "out,0,1500,640"))
    assert scenario.counts["geh_below_5"] == 1
    assert entered(bench, scenario)["up"] > 240  # the signal passes under 400
    assert (
        np.mean([float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in bench.trips.values()]) < 120
    )


def test_a_count_that_sumo_cannot_carry_is_doubted_and_builds_no_endless_queue(bench):
    scenario = bench.load(bench.network, counts=table(bench, "neck,0,1200,600", "up,0,1200,0"))
    assert "SUMO meets only 50% of the counts. The worst site is 'neck'" in scenario.doubts[0]
    assert scenario.vehicles < 400


def test_a_slow_speed_brings_a_queue(bench):
    free, queued = (
        hours(
            bench, bench.load(bench.network, counts=table(bench, f"direct,0,900,205,{speed}", "up,0,900,0"))
        )
        for speed in (8, 3)
    )
    assert queued > 1.25 * free


def test_counts_are_cut_to_the_scenarios_time_and_scaled(bench):
    counts = table(bench, "up,600,1800,200")
    scenario = bench.load(bench.network, counts=counts, end=900, scale=2)
    assert scenario.counts["rows"][0].items() >= {"begin": 600, "end": 900, "count": 50}.items()
    assert entered(bench, scenario)["up"] == pytest.approx(100, rel=0.2)
    with pytest.raises(InputError, match=r"counts\.csv: the counts run from 600 s.*ends at 300 s"):
        bench.load(bench.network, counts=counts, end=300)


def test_a_lone_road_with_a_gap_between_its_counts(bench):
    (bench.folder / "n.xml").write_text(
        '<nodes><node id="a" x="0" y="0"/><node id="b" x="200" y="0"/></nodes>'
    )
    (bench.folder / "e.xml").write_text('<edges><edge id="road" from="a" to="b"/></edges>')
    run_program("netconvert", "-n", "n.xml", "-e", "e.xml", "-o", bench.network, folder=bench.folder)
    trips = bench.drive(bench.load(bench.network, counts=table(bench, "road,0,600,20", "road,3000,3600,40")))
    assert Counter(float(trip["depart"]) // 600 for trip in trips.values()) == {0: 20, 5: 40}
