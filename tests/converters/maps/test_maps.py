"""Maps, bare networks and the built-in scenarios, with their synthetic demand."""

import gzip
import itertools
import subprocess
import sys

import pytest
import sumolib
from lxml import etree

from sodta_sumo.converters.files.programs import SUMO_HOME, run_program
from sodta_sumo.converters.maps import synthetic
from sodta_sumo.converters.scenario.incidents import Incident
from sodta_sumo.errors import InputError


def town():
    """Four streets by four, a signal short of one crossing, a footpath, and a street on an island."""
    nodes = {
        1 + 4 * row + column: (row * 2, column * 3) for row, column in itertools.product(range(4), repeat=2)
    }
    nodes |= {20: (2, 2.8), 21: (20, 20), 22: (20, 23)}
    ways = {100 + i: [1 + 4 * i + j for j in range(4)] for i in range(4)}
    ways |= {200 + i: [1 + i + 4 * j for j in range(4)] for i in range(4)}
    ways |= {101: [5, 20, 6, 7, 8], 300: [21, 22], 400: [1, 6]}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for node, (north, east) in nodes.items():
        tag = '<tag k="highway" v="traffic_signals"/>' * (node in (6, 20))
        lines.append(
            f'<node id="{node}" lat="{52 + north / 1e3:.5f}" lon="{13 + east / 1e3:.5f}">{tag}</node>'
        )
    for way, members in ways.items():
        tags = (
            f'<tag k="highway" v="{"footway" if way == 400 else "residential"}"/><tag k="name" v="Straße"/>'
        )
        references = "".join(f'<nd ref="{node}"/>' for node in members)
        lines.append(f'<way id="{way}">{references}{tags}</way>')
    return "\n".join([*lines, "</osm>"])


@pytest.fixture
def town_map(tmp_path):
    (tmp_path / "town.osm").write_text(town(), encoding="utf-8")
    return tmp_path / "town.osm"


def test_a_map_becomes_a_drivable_scenario(bench, town_map):
    scenario = bench.load(town_map, end=120)
    network = sumolib.net.readNet(str(scenario.net_file))
    assert {edge.getID().strip("-")[0] for edge in network.getEdges()} == {"1", "2"}
    assert {edge.getName() for edge in network.getEdges()} == {"Straße"}
    assert len(network.getTrafficLights()) == 1
    assert synthetic.NOTE in scenario.notes
    assert len(bench.drive(scenario)) == scenario.vehicles > 20
    assert 'lefthand="true"' in bench.load(town_map, left_hand=True).net_file.read_text(encoding="utf-8")


def test_a_packed_map_gives_the_same_scenario(bench, town_map):
    osmium = pytest.importorskip("osmium")
    zipped, packed = town_map.with_name("TOWN.OSM.XML.GZ"), town_map.with_name("town.osm.pbf")
    zipped.write_bytes(gzip.compress(town_map.read_bytes()))
    with osmium.SimpleWriter(str(packed)) as writer:
        osmium.apply(str(town_map), writer)
    assert len({bench.load(path).fingerprint for path in (town_map, zipped, packed)}) == 1
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"town\.osm\.pbf.*cut short"):
        bench.load(packed)


def test_the_output_of_the_web_wizard_runs_unchanged(bench, town_map):
    folder = bench.root / "wizard"
    wizard = [sys.executable, SUMO_HOME / "tools" / "osmWebWizard.py", "--osm-file", town_map, "--end", "120"]
    offline = [
        "--test-output",
        folder,
        "--remote",
    ]  # builds from the file, and starts neither server nor sumo
    subprocess.run([*wizard, *offline], check=True, capture_output=True, cwd=bench.root)
    scenario = bench.load(folder)
    assert scenario.classes >= {"passenger", "bicycle"}
    assert scenario.ignored["persons"] > 0
    bench.config = folder / "osm.sumocfg"
    assert bench.drive(scenario) == bench.drive_original()


def test_a_map_without_roads_is_refused(bench, town_map):
    town_map.write_text(town().replace("residential", "footway"), encoding="utf-8")
    with pytest.raises(InputError, match=r"town\.osm.*no roads"):
        bench.load(town_map)


def test_a_real_map_with_a_lone_road(bench):
    scenario = bench.load(SUMO_HOME / "tools/game/racing/spreewaldring.osm", end=60)
    assert len(bench.drive(scenario)) == scenario.vehicles > 0


def test_synthetic_demand_follows_its_seed_and_scale(bench):
    first, again, other = (bench.load(bench.network, demand_seed=seed) for seed in (1, 1, 2))
    assert first.fingerprint == again.fingerprint != other.fingerprint
    doubled = bench.load(bench.network, demand_seed=1, scale=2, end=300)
    assert len(bench.drive(doubled)) == pytest.approx(first.vehicles * 2 * 300 / synthetic.DURATION, abs=1)


def test_a_bare_network_takes_the_users_routes(bench):
    routes = bench.write('<trip id="mine" depart="0" from="in" to="out"/>').folder / "a.rou.xml"
    scenario = bench.load(bench.network, routes=(routes,))
    assert (list(bench.drive(scenario)), scenario.notes) == (["mine"], ())


@pytest.mark.parametrize("flag", ["--lefthand", "--no-internal-links", "--sidewalks.guess"])
def test_synthetic_demand_drives_on_other_kinds_of_network(bench, flag):
    run_program("netgenerate", "--grid", "--grid.number=3", "--prefix=ü#:-", flag, "-o", bench.network)
    scenario = bench.load(bench.network, end=60)
    assert len(bench.drive(scenario)) == scenario.vehicles > 10


def test_the_demo_is_congested_and_does_not_lock_up(bench):
    scenario = bench.load("demo")
    trips = bench.drive(scenario, statistic_output="statistics.xml").values()
    assert len(trips) == scenario.vehicles
    assert sum(float(trip["timeLoss"]) for trip in trips) > 0.4 * sum(
        float(trip["duration"]) for trip in trips
    )
    assert int(etree.parse(bench.run / "statistics.xml").find("teleports").get("total")) < len(trips) / 200


def test_the_corridor_holds_its_incident(bench):
    scenario = bench.load("corridor")
    assert scenario.vehicles == 7437
    assert scenario.incidents == (Incident("fwy5", 585, 1800, (0,)), Incident("fwy5", 600, 1800, (1,)))
