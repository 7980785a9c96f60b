"""From a network to cells and their incidents, without traffic from SUMO."""

from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proving_ground import draw, empty_usage, first_turn, read, turn_cells, yields_to
from site_files import HOUR, Site, convert, edges_of
from site_kinds import MAJOR_ROAD, THREE_LANES, signal

from sodta_sumo.converters.cells.disruption import disrupt, throttle
from sodta_sumo.converters.cells.layout import build_streets
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.cells.stretches import ARRIVE, Uses
from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.files.values import FOREVER
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.ctm.arrays import Ragged
from sodta_sumo.ctm.simulator import Precision, Simulator
from sodta_sumo.ctm.traffic import PathCommodities, SplitCommodity, Traffic
from sodta_sumo.optimize.routing.choices import spread

FEEDING_STEPS = 225
STEPS = 2 * FEEDING_STEPS
BIN_STEPS = 15
TRICKLE = 10  # vehicles an hour
FLOOD = 2500  # vehicles an hour, more than a lane passes


class Throughput(NamedTuple):
    highest_flow: float  # vehicles an hour
    mean_seconds: float


def send(model, route, hourly, incidents=()):
    """Feed a route for the first half of a run of the model, and return what comes out."""
    streets, diagrams = model
    turns = turn_cells(streets, route)
    links = np.sort(streets.links_along(Ragged.of([turns])).items)
    departures = np.zeros((2, streets.cells.count))
    departures[0, streets.buffer_of(route[0])] = hourly * FEEDING_STEPS * STEP / HOUR
    commodity = SplitCommodity(links, np.ones((2, len(links))), spread(departures, FEEDING_STEPS))
    traffic = Traffic(np.arange(STEPS) // FEEDING_STEPS, PathCommodities.none(), (commodity,))

    simulator = Simulator(streets.cells, traffic, BIN_STEPS, Precision(exact=False))
    run = simulator.simulate(diagrams.parameters(disrupt(streets, incidents, 0, STEPS)), simulator.controls())
    vehicle_steps = (run.vehicles - run.outflow * diagrams.borrowed)[:, :-1].sum()
    highest_flow = run.outflow[:, turns[-1]].max() * HOUR / (BIN_STEPS * STEP)
    return Throughput(highest_flow, vehicle_steps * STEP / departures.sum())


def capacity_of(model, route, incidents=()):
    return send(model, route, FLOOD, incidents).highest_flow


def free_seconds_of(model, route, incidents=()):
    return send(model, route, TRICKLE, incidents).mean_seconds


def cut_road(cuts, signalled, length=400):
    """Return a site with `length` m from W to C and 200 m on to E, and further nodes `cuts` m before C."""
    nodes = ascii_lowercase[: len(cuts)]
    places = {"W": (-length, 0)} | {node: (-metres, 0) for node, metres in zip(nodes, cuts, strict=True)}
    route = f"W{nodes}CE"
    lengths = -np.diff([length, *cuts, 0, -200])
    edges = {edge: {"length": f"{metres:.1f}"} for edge, metres in zip(edges_of(route), lengths, strict=True)}
    if signalled:
        return signal({route: 1}, f"{route[-3]}C0 CE0", places=places, edges=edges)
    return Site({route: 1}, places=places, edges=edges)


# On the open road, insertion from a halt sets the capacity. At the signal, 88% of its 900 an hour does.
@pytest.mark.parametrize(
    ("signalled", "capacity", "seconds"), [(False, 1190, 47), (True, 795, 56)], ids=["open road", "signal"]
)
@pytest.mark.parametrize("options", [(), ("--no-internal-links",)], ids=["internal links", "none"])
def test_cutting_an_edge_changes_capacity_and_time_by_under_two_percent(
    tmp_path, options, signalled, capacity, seconds
):
    every_twenty = np.arange(380, 0, -20)
    down_to_tenths = [300, 200.3, 200.2, 200.1, 200, 100, 50, 20, 10, 5, 2, 1, *np.arange(9, 0, -1) / 10]
    sites = [cut_road(cuts, signalled) for cuts in ([], [200], every_twenty, down_to_tenths)]
    network = read(convert(sites, tmp_path, *options))
    assert min(lanes[0].length for lanes in network.edges.values()) == pytest.approx(0.1)

    model = draw(network)
    whole, *cut = (edges_of(site.first_route, f"{number}.") for number, site in enumerate(sites))
    assert capacity_of(model, whole) == pytest.approx(capacity, rel=0.05)
    assert free_seconds_of(model, whole) == pytest.approx(seconds, rel=0.05)
    for route in cut:
        assert capacity_of(model, route) == pytest.approx(capacity_of(model, whole), rel=0.02)
        assert free_seconds_of(model, route) == pytest.approx(free_seconds_of(model, whole), rel=0.02)


def test_pieces_that_need_cells_of_their_own_keep_the_time_and_the_capacity(tmp_path):
    site = cut_road([300, 200.2, 200.1, 200, 100, 20, 5, 1, 0.2, 0.1], signalled=True)
    network = read(convert([site], tmp_path))
    route = edges_of(site.first_route, "0.")
    whole = draw(network)
    pieces = draw(network, Uses(destinations=route))

    assert pieces.streets.stretch_count == len(route) > whole.streets.stretch_count
    assert free_seconds_of(pieces, route) == pytest.approx(free_seconds_of(whole, route), rel=0.02)
    assert capacity_of(pieces, route) == pytest.approx(capacity_of(whole, route), rel=0.02)


def test_a_street_without_turns_is_still_yielded_to(tmp_path):
    site = Site({"WCE": 1, "SCN": 1}, edges={"WC": MAJOR_ROAD, "CE": MAJOR_ROAD}, links="WC0 CE0, SC0 CN0")
    streets = build_streets(read(convert([site], tmp_path)))
    assert yields_to(streets, first_turn(streets, "SCN"), first_turn(streets, "WCE"))


def test_incidents_change_the_cells_of_their_edge_while_they_last(tmp_path):
    network = read(convert([Site({"WCE": 1}, edges={"*": THREE_LANES})], tmp_path))
    streets = build_streets(network, Uses(apart=["0.CE"]))
    before, struck = streets.turns_along(["0.WC", "0.CE"])
    incidents = [
        Incident("0.CE", 140, 180, lanes=(0,)),
        Incident("0.CE", 180, 220, speed=13.89 / 2),
        Incident("0.CE", 220, FOREVER),
        Incident("not in the model", 120, 130),
    ]
    disruption = disrupt(streets, incidents, begin=100, steps=50)

    assert disruption.epoch_start.tolist() == [0, 10, 20, 30]
    assert disruption.room[:, struck] == pytest.approx([1, 2 / 3, 1, 0])
    assert disruption.delay[:, struck] * STEP == pytest.approx([0, 0, streets.length[struck] / 13.89, 0])
    assert disruption.capacity[:, struck] == pytest.approx([1, 0.64, 0.73, 1], abs=0.01)

    assert (disruption.capacity[:, before] == 1).all()
    assert (disruption.ceiling[:, before] == np.inf).all()
    assert (disruption.delay[:, before] == 0).all()
    assert (disruption.room[:, before] == 1).all()


@pytest.mark.parametrize("signalled", [False, True], ids=["open road", "signal"])
def test_an_incident_acts_alike_whether_or_not_the_cells_were_laid_out_for_it(tmp_path, signalled):
    site = cut_road([1500, 1000, 999.8, 400, 190, 170], signalled, length=2000)
    network = read(convert([site], tmp_path))
    route = edges_of(site.first_route, "0.")
    unaware = draw(network)
    assert unaware.streets.stretch_count <= 2

    for edge in route[1:-2]:  # in the middle of the stretch, 0.2 m long, and among the turn cells
        aware = draw(network, Uses(apart=[edge]))
        slowed = [Incident(edge, 0, FOREVER, speed=2.0)]
        capacity = capacity_of(unaware, route, slowed)
        assert 350 < capacity < 650  # an empty road at 2 m/s is trusted with about 370 an hour
        assert capacity == pytest.approx(capacity_of(aware, route, slowed), rel=0.15)
        seconds = free_seconds_of(unaware, route, slowed)
        assert seconds == pytest.approx(free_seconds_of(aware, route, slowed), rel=0.08)
        assert capacity_of(unaware, route, [Incident(edge, 0, FOREVER)]) == 0


def test_a_throttled_edge_passes_the_given_flow_wherever_it_lies_in_its_stretch(tmp_path):
    site = cut_road([1500, 1000, 190], signalled=False, length=2000)
    route = edges_of(site.first_route, "0.")
    streets, diagrams = draw(read(convert([site], tmp_path)))

    for edge in route:
        throttled = throttle(streets, diagrams, {edge: 600 / HOUR, "not in the model": 0.0})
        assert capacity_of((streets, throttled), route) == pytest.approx(600, rel=0.03)


SHAPES = [
    "--grid --grid.number=3",
    "--spider --spider.arm-number=5 --spider.circle-number=2",
    "--rand --rand.iterations=15",
]
RULES = ["priority", "traffic_light", "right_before_left", "allway_stop", "priority_stop", "unregulated"]
CROSSINGS = "--sidewalks.guess --crossings.guess"
EXTRAS = [
    "--lefthand",
    "--no-internal-links",
    "--no-turnarounds",
    CROSSINGS,
    "--bikelanes.guess",
    "--turn-lanes=1",
    "--random-lanenumber",
    "--tls.default-type=actuated",
    "--grid.length=12 --spider.space-radius=15 --rand.min-distance=10 --rand.max-distance=30",
]
LONGEST_WALK = 5  # edges
LONGEST_JUNCTION_DELAY = 90  # s, a whole cycle of netgenerate's signals


def generate_network(folder, shape, rule, extras, seed):
    if "--no-internal-links" in extras:
        extras = extras - {CROSSINGS}  # netgenerate refuses the two together
    options = f"{shape} -j={rule} -L={1 + seed % 3} --seed={seed} {' '.join(sorted(extras))}"
    run_program("netgenerate", "-o", folder / "a.net.xml", *options.split())
    return read(folder / "a.net.xml")


def random_walk(network, first_edge, random):
    """Return a route for cars that takes no edge twice."""
    turns = {connection.turn for connection in network.connections if connection.admits("passenger")}
    route = [first_edge]
    while len(route) < LONGEST_WALK:
        choices = sorted(end for start, end in turns if start == route[-1] and end not in route)
        if not choices:
            break
        route.append(choices[random.integers(len(choices))])
    return route


def assert_sound(diagrams):
    assert all(np.isfinite(column).all() for column in diagrams)
    assert (diagrams.capacity > 0).all()
    assert (diagrams.storage > 0).all()
    assert (diagrams.duration[:-1] > 0).all()
    assert (diagrams.duration + diagrams.borrowed > 1 - 1e-9).all()
    assert ((diagrams.wave > 0) & (diagrams.wave <= 1)).all()
    assert (diagrams.exposure < 1).all()


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(SHAPES), st.sampled_from(RULES), st.sets(st.sampled_from(EXTRAS)), st.integers(1, 999))
def test_a_generated_network_gives_a_sound_model(tmp_path_factory, shape, rule, extras, seed):
    network = generate_network(tmp_path_factory.mktemp("generated"), shape, rule, extras, seed)
    uses = Uses(classes=("bicycle", "passenger"), origins=network.edges, destinations=network.edges)
    model = draw(network, uses)
    streets = model.streets
    assert_sound(model.diagrams)

    random = np.random.default_rng(seed)
    flow = random.random(streets.cells.count) ** 3
    link_flow = random.random(len(streets.cells.link_from)) ** 3
    assert_sound(draw(network, uses, empty_usage(streets)._replace(flow=flow, link_flow=link_flow)).diagrams)

    # A random walk maps to cells and back, and its vehicles arrive, no sooner than the limits allow.
    route = random_walk(network, streets.edges[random.integers(len(streets.edges))], random)
    turns = streets.turns_along(route)
    assert streets.target[turns[-1]] == ARRIVE
    assert streets.route_of(streets.links_along(Ragged.of([turns])).items) == tuple(route)
    at_limit = streets.edge_seconds[[streets.edge_index[edge] for edge in route]].sum()
    assert at_limit < free_seconds_of(model, route) < 1.2 * at_limit + LONGEST_JUNCTION_DELAY * len(route)
