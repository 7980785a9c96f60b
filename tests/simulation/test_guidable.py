"""Who may be guided, and along which routes."""

import re
from contextlib import contextmanager

import pytest
from cases import GRID, RING, Case, flow, rerouter

from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.simulation.census_recorder import CensusRecorder
from sodta_sumo.simulation.guidable import (
    CIRCUIT,
    REMOVED,
    REROUTED,
    SAFE_DEVICES,
    UNSAFE_DEVICES,
    Guidability,
)
from sodta_sumo.simulation.loaded_files import IN_STATE, WAITS_FOR_A_LOAD
from sodta_sumo.simulation.process import SumoOptions, running

DETOUR = RING.detour.split()
DEFINITIONS = """
<vType id="truck" vClass="truck"/> <vType id="bus" vClass="bus"/>
<vType id="ev" emissionClass="Energy/unknown">
  <param key="has.battery.device" value="true"/><param key="has.stationfinder.device" value="true"/></vType>
<vType id="logged"><param key="has.emissions.device" value="true"/></vType>
<route id="lap" edges="{usual} {back} {first}"/> <route id="laps" edges="{usual} {back}" repeat="2"/>
<route id="round" edges="{usual} {back}"/> <route id="odd" edges="{usual}" future="1"/>
<route id="halting" edges="{usual}"><stop edge="{main}" duration="5"/></route>"""
# By the attributes of a vehicle, why it keeps its route.
VEHICLES = {
    'route="usual" arrivalPos="20" color="red" personNumber="2"': "",
    'from="{first}" via="{side}" to="{last}"': "",
    'route="usual" type="logged"': "",
    'route="usual" type="truck"': "",
    'route="lap"': CIRCUIT,
    'route="laps"': CIRCUIT,
    'route="round"': CIRCUIT,
    'from="{first}" via="{last}" to="{first}"': CIRCUIT,
    'route="usual" arrivalEdge="2"': "end part of the way along their route",
    'route="usual" departEdge="random"': "start part of the way along their route",
    'route="usual" future="1"': "have the attribute future, which guidance does not know",
    'route="odd"': "have the attribute future, which guidance does not know",
    'route="usual" via="{side}"': "have a via that is not an edge of their route",
    'route="halting"': "have stops",
    'route="usual" line="7"': "serve a line",
    'route="usual" type="bus"': "are of the class bus",
    'route="usual" type="ev"': "have the stationfinder device",
}


@contextmanager
def started(case, folder):
    """Yield a simulation of the user's own files, as `attach` meets them, with its `Guidability`."""
    with running(case.write(folder), SumoOptions()) as sumo:
        yield sumo, Guidability(sumo)


def reasons(case, folder, seconds=60):
    """Run a case for so long, and return why each vehicle that departed keeps its route, or else ""."""
    with started(case, folder) as (sumo, guidability):
        census = CensusRecorder(sumo, Compliance(share=1), guidability)
        for _ in range(seconds):
            sumo.simulationStep()
            census.step()
        record = census.record()

    assert record["kept"] == list(record["kept_because"])
    return dict.fromkeys(record["compliant"], "") | record["kept_because"]


@pytest.mark.parametrize("network", [RING, GRID], ids=lambda network: network.name)
def test_only_vehicles_whose_whole_trip_is_safe_are_guided(tmp_path, network):
    numbered = list(enumerate(VEHICLES))
    flows = [
        flow(f"f{place}", attributes, begin=5 * place, end=200, number=1) for place, attributes in numbered
    ]

    found = reasons(Case("".join(flows), DEFINITIONS, network=network), tmp_path, seconds=120)

    assert {attributes: found[f"f{place}.0"] for place, attributes in numbered} == VEHICLES


@pytest.mark.parametrize(
    ("edges", "reason"),
    [
        ("A0B0 B0B1 B1B2 B2B1 B1C1 C1D1 D1D2 D2D3", CIRCUIT),  # a side trip
        ("A1B1 B1C1 C1D1 D1C1 C1B1 B1A1", CIRCUIT),  # there and back
        ("B1A1 A1B1 B1C1 C1D1 D1D2 D2D3", ""),  # turning round to set out
        ("A0B0 B0B1 B1C1 C1C2 C2B2 B2B1 B1A1 A1A2 A2A3 A3B3 B3C3", ""),  # a poor route, round a block
        ("A0B0 B0C0 C0D0 D0D1 D1C1 C1B1 B1B0 B0A0 A0A1", CIRCUIT),  # a tour
    ],
)
def test_a_loop_is_part_of_the_trip_even_if_no_edge_is_driven_twice(tmp_path, edges, reason):
    case = Case(flow(attributes="", inside=f'<route edges="{edges}"/>', number=1), network=GRID)

    assert reasons(case, tmp_path, seconds=2) == {"f.0": reason}


def test_cars_with_people_keep_their_routes(tmp_path):
    people = """<vehicle id="waiting" route="usual" depart="triggered"/>
    <person id="rider" depart="32"><ride from="{first}" to="{last}" lines="waiting"/></person>
    <person id="driver" depart="40"><personTrip from="{first}" to="{last}" modes="car"/></person>"""

    assert set(reasons(Case(people), tmp_path).values()) == {WAITS_FOR_A_LOAD}


def test_vehicles_of_a_saved_state_keep_their_routes(tmp_path):
    found = reasons(Case(flow(), state_at=28), tmp_path)

    saved = {f"f.{number}": IN_STATE for number in range(6)}
    later = {f"f.{number}": "" for number in range(6, 12)}
    assert found == saved | later


def test_a_device_from_the_configuration_counts_like_one_from_a_type(tmp_path):
    found = reasons(Case(flow(number=2), settings={"device.bluelight.explicit": "f.1"}), tmp_path)

    assert found == {"f.0": "", "f.1": "have the bluelight device"}


def test_every_device_of_the_installed_sumo_has_been_judged():
    options = run_program("sumo", "--save-template", "stdout")
    devices = re.findall(r"<device\.([\w-]+)\.probability", options)

    assert set(devices) == SAFE_DEVICES | UNSAFE_DEVICES


def calibrator(attributes):
    return (
        f'<calibrator id="c" edge="{{side}}" pos="9"><flow begin="500" end="900" {attributes}/></calibrator>'
    )


@pytest.mark.parametrize(
    ("on_the_detour", "reason"),
    [
        (rerouter('<destProbReroute id="{near}"/>', "{side}"), REROUTED),
        (rerouter('<destProbReroute id="terminateRoute"/>', "{side}"), REROUTED),
        (rerouter('<routeProbReroute id="detour"/>', "{side}"), REROUTED),
        (rerouter('<viaProbReroute id="{near}"/>', "{side}"), REROUTED),
        ('<vaporizer id="{side}" begin="0" end="900"/>', REMOVED),
        (calibrator('vehsPerHour="100" route="detour"'), REMOVED),
        (calibrator('speed="9"'), ""),
        (rerouter('<destProbReroute id="keepDestination"/>', "{side}"), ""),
        (rerouter('<destProbReroute id="{near}"/>', "{side}", 'vTypes="truck"'), ""),
    ],
)
def test_nobody_is_guided_towards_or_away_from_what_changes_trips(tmp_path, on_the_detour, reason):
    demand = flow("usual", number=1) + flow("detour", 'route="detour"', number=1)

    with started(Case(demand, DEFINITIONS + on_the_detour), tmp_path) as (sumo, guidability):
        sumo.simulationStep(5)
        assert guidability.reason("usual.0") == ""
        assert guidability.reason("detour.0") == reason
        assert guidability.may_take("usual.0", DETOUR) == (not reason)


SIGNED = '<closingReroute id="{side}"/>'
NO_TRUCKS = '<closingReroute id="{side}" disallow="truck"/>'
LANES = '<closingLaneReroute id="{side}_0"/><closingLaneReroute id="{side}_1" disallow="truck"/>'


@pytest.mark.parametrize(
    ("closure", "car_may", "truck_may"),
    [
        (rerouter(SIGNED), False, False),
        (rerouter(SIGNED, begin=30), False, False),  # by the time that they get there
        (rerouter(SIGNED, begin=3000), True, True),
        (rerouter(SIGNED, end=2), True, True),
        (rerouter(NO_TRUCKS), True, False),
        (rerouter(NO_TRUCKS, begin=30), True, False),
        (rerouter('<closingReroute id="{side}" allow="bus"/>'), False, False),
        (rerouter('<closingReroute id="{side}" allow="bus"/>', begin=30), True, True),  # nobody knows yet
        (rerouter('<closingLaneReroute id="{side}_0"/>'), True, True),
        (rerouter(LANES), True, False),
    ],
)
def test_closures_of_every_kind_keep_guided_drivers_out(tmp_path, closure, car_may, truck_may):
    demand = flow("car", number=1) + flow("truck", 'route="usual" type="truck"', number=1)
    signed_now = {"ctop"} if closure == rerouter(SIGNED) else set()

    with started(Case(demand, DEFINITIONS + closure), tmp_path) as (sumo, guidability):
        sumo.simulationStep(5)
        assert guidability.may_take("car.0", DETOUR) == car_may
        assert guidability.may_take("truck.0", DETOUR) == truck_may
        assert guidability.may_take("truck.0", RING.usual.split())
        assert guidability.signed_closed() == signed_now


def test_a_detour_that_looks_like_a_circuit_leaves_its_driver_compliant(tmp_path):
    round_the_block = ["C1B1", "B1B2", "B2C2", "C2C1", "C1C0", "C0B0", "B0C0"]
    case = Case('<vehicle id="v" depart="5"><route edges="C1B1 B1B0 B0C0"/></vehicle>', network=GRID)

    with started(case, tmp_path) as (sumo, guidability):
        census = CensusRecorder(sumo, Compliance(share=1), guidability, guided=True)
        for second in range(10):
            sumo.simulationStep()
            census.step()
            if second == 2:
                sumo.vehicle.setRoute("v", round_the_block)

        assert census.record()["compliant"] == ["v"]
        assert Guidability(sumo).reason("v") == CIRCUIT
