"""Passages, periods and queues, against cases worked by hand and against SUMO."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import sumo
from lxml import etree

from sodta_sumo.geometry.reading import read_geometry
from sodta_sumo.report.data.queues import QueueChange, Queues, longest_queues, main_feeders
from sodta_sumo.report.data.traffic import EdgeTraffic, Periods
from sodta_sumo.report.data.trips import Passages, read_run

SUMO = Path(sumo.SUMO_HOME) / "bin" / "sumo"
PARTIAL_TRIPS = """<routes>
  <route id="round" edges="in up down out"/>
  <vehicle id="saved" route="round" depart="0"/>
  <vehicle id="early" route="round" depart="100" arrivalEdge="1"/>
  <vehicle id="late" route="round" depart="600" departEdge="2"/>
</routes>"""


def run_sumo(*arguments):
    subprocess.run([SUMO, *arguments], check=True, capture_output=True)


def test_a_passage_is_spread_over_the_periods_that_it_spans():
    passage = Passages(np.array([1]), np.array([1090.0]), np.array([1240.0]), free_seconds=np.array([30.0]))

    traffic = EdgeTraffic.of([passage], Periods(begin=1000, seconds=100, number=4), edge_count=2)

    assert traffic.seconds.T.tolist() == [[0, 0, 0, 0], [10, 100, 40, 0]]
    assert traffic.lost_seconds[:, 1].tolist() == [8, 80, 32, 0]
    assert traffic.left[:, 1].tolist() == [0, 0, 1, 0]


def test_trips_that_begin_or_end_inside_their_route_leave_no_false_queue(bottleneck_config, tmp_path):
    net_file = bottleneck_config.with_name("bottleneck.net.xml")
    (tmp_path / "part.rou.xml").write_text(PARTIAL_TRIPS)
    (tmp_path / "census.json").write_text('{"compliant": [], "types": {}, "kinds": {}, "kept": []}')
    inputs = ["-n", net_file, "-r", tmp_path / "part.rou.xml"]
    outputs = ["--tripinfo-output", tmp_path / "tripinfo.xml", "--vehroute-output", tmp_path / "vehroute.xml"]
    state = tmp_path / "state.xml"
    run_sumo(*inputs, "--save-state.times", "50", "--save-state.files", state)
    run_sumo(*inputs, *outputs, "--load-state", state, "--begin", "50", "--vehroute-output.exit-times")

    geometry = read_geometry(net_file)
    passages = read_run(tmp_path, geometry).passages

    driven = [geometry.ids[edge] for edge in passages.edge]
    assert driven == ["up", "down", "out", "in", "up", "down", "out"]  # saved, then early, then late
    assert max(passages.leave - passages.entry - passages.free_seconds) < 15


def test_a_queue_is_followed_back_only_through_full_streets(geometry_of):
    geometry = geometry_of({edge: [(0, 0), (150, 0)] for edge in ("far", "near", "head", "side")})
    feeder = main_feeders([("far", "near", "head"), ("far", "near", "head"), ("side", "head")], geometry)

    # Before, `near` has room, so the queue on `far` stands apart.
    before = Queues.of(np.array([[4.0, 5, 12, 0]]), feeder, geometry)
    after = Queues.of(np.array([[0.0, 0, 3, 8]]), feeder, geometry)

    assert longest_queues(before, after) == [
        QueueChange(2, 17, 3),
        QueueChange(0, 4, 0),
        QueueChange(3, 0, 8),
    ]


def test_a_queue_round_a_block_counts_each_vehicle_once(geometry_of):
    geometry = geometry_of({edge: [(0, 0), (100, 0)] for edge in "abc"})
    queues = Queues.of(np.full((1, 3), 12.0), main_feeders([tuple("abca")], geometry), geometry)
    assert longest_queues(queues, queues) == [QueueChange(2, 36, 36)]


def test_the_longest_queue_is_near_what_sumo_sees(finished_run, bottleneck_config, rows_of, tmp_path):
    run_sumo("-c", bottleneck_config, "--seed", "1", "--fcd-output", tmp_path / "fcd.xml")
    slow = "count(vehicle[@speed < 7 and (starts-with(@lane, 'direct') or starts-with(@lane, 'in'))])"
    seen = max(step.xpath(slow) for step in etree.parse(tmp_path / "fcd.xml").iter("timestep"))

    queue = next(row for row in rows_of(finished_run, "before_after") if "queue" in row["On the given day"])

    assert queue["On the given day"] == "Longest queue on edge direct (vehicles)"
    assert float(queue["Without guidance"]) == pytest.approx(seen, rel=0.25)
    assert float(queue["With guidance"]) < 0.7 * seen
