"""What each strategy does in the closed loop: on an ordinary day, after a surprise, and at a closure."""

from dataclasses import replace

import pytest
from control_runs import HALF, ROUND, diverted, drive, plan_with, variant, wreck_on

from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.runners.worker import Worker

VEHICLES = 240  # of the bottleneck


def test_the_quickest_route_does_as_well_as_sumos_device(bottleneck, quiet_day, tmp_path):
    compliant = tuple(f"v{number}" for number in range(VEHICLES) if HALF.includes(f"v{number}", ""))
    with_device = Job(bottleneck, tmp_path / "device", 1, HALF, selfish=compliant)
    Worker(with_device).wait()

    unguided, _, _ = drive(bottleneck, tmp_path / "unguided")
    hours, _, record = drive(bottleneck, tmp_path / "app", None, quiet_day, strategy=Strategy.QUICKEST)

    assert hours < 1.02 * with_device.result()["vehicle_hours"] < 0.9 * unguided
    assert {update["status"] for update in record["updates"]} <= {"holding", "idle"}  # it needs no tolls


def test_tolls_save_more_than_the_quickest_routes(bottleneck, planned, tmp_path):
    quickest, _, _ = drive(bottleneck, tmp_path / "app", None, planned.forecast, strategy=Strategy.QUICKEST)
    with_tolls, _, _ = drive(bottleneck, tmp_path / "tolls", None, planned.forecast)

    assert with_tolls < 0.97 * quickest


@pytest.mark.parametrize(("seed", "observe"), [(1, "all"), (2, "all"), (3, "probes")])
def test_on_an_ordinary_day_the_plan_guides_as_in_the_open_loop(bottleneck, planned, tmp_path, seed, observe):
    options = {"strategy": Strategy.PLAN, "seed": seed, "observe": observe}
    hours, _, record = drive(bottleneck, tmp_path / "closed", planned.plan, planned.forecast, **options)
    open_hours, _, _ = drive(bottleneck, tmp_path / "open", planned.plan, seed=seed)

    assert hours == open_hours
    assert record["holding_updates"] >= 5


@pytest.mark.parametrize("surprise", ["slowdown", "wreck", "demand"])
def test_even_nothing_answers_a_surprise(bottleneck, light, quiet_day, tmp_path, surprise):
    scenarios = {
        "slowdown": light(Incident("neck", 200, 500, speed=0.7)),
        "wreck": light(),
        "demand": bottleneck,
    }
    wreck = wreck_on("neck", 100, 450) if surprise == "wreck" else None

    before, _, _ = drive(scenarios[surprise], tmp_path / "before", beside=wreck)
    after, _, record = drive(
        scenarios[surprise], tmp_path / "after", None, quiet_day, wreck, strategy=Strategy.NOTHING
    )

    assert record["updates"][0]["rerouted"] == 0
    assert after < 0.95 * before


def test_a_street_that_stands_still_is_a_surprise_however_slow_it_usually_is(light, quiet_day, tmp_path):
    always_jammed = replace(quiet_day, error=quiet_day.error + 500)
    wreck = wreck_on("neck", 100, 600)

    _, trajectories, record = drive(light(), tmp_path, None, always_jammed, wreck, strategy=Strategy.NOTHING)

    assert record["jams_seen"] == 0
    assert record["stalls_seen"] > 0
    assert diverted(trajectories)


def test_the_plan_sends_nobody_more_into_a_street_that_has_stalled(light, quiet_day, tmp_path):
    wreck = wreck_on("down", 30, 600)

    blind, _, _ = drive(light(), tmp_path / "open", plan_with(1), beside=wreck)
    hours, trajectories, record = drive(
        light(), tmp_path / "closed", plan_with(1), quiet_day, wreck, strategy=Strategy.PLAN
    )

    assert record["given_back"] > 0
    assert not [each for each in trajectories.values() if each.route == ROUND and 300 < each.departure < 550]
    assert hours < 0.8 * blind


def test_max_sacrifice_keeps_drivers_off_a_slower_route(bottleneck_config, planned, tmp_path):
    slow_way_round = variant(bottleneck_config, tmp_path, incidents=(Incident("down", 0, 9000, speed=3),))

    _, freely, _ = drive(slow_way_round, tmp_path / "freely", None, planned.forecast)
    _, fairly, _ = drive(slow_way_round, tmp_path / "fairly", None, planned.forecast, max_sacrifice=0)

    assert 0 < len(diverted(fairly)) < len(diverted(freely))


@pytest.mark.parametrize(
    ("has_routes", "holds", "strategy"),
    [(True, False, Strategy.FEEDBACK), (True, True, Strategy.PLAN), (False, True, Strategy.NOTHING)],
)
def test_a_plan_of_an_earlier_release_gets_the_nearest_strategy(quiet_day, has_routes, holds, strategy):
    plan = plan_with(0.5) if has_routes else Plan()

    assert replace(quiet_day, holds=holds).strategy_of(plan) is strategy


CLOSINGS = {
    "signed": '<closingReroute id="up"/>',
    "by class": '<closingReroute id="down" disallow="delivery"/>',
    "only lane": '<closingLaneReroute id="down_0" allow="authority"/>',
}


@pytest.mark.parametrize("observe", [None, "all", "probes"])
@pytest.mark.parametrize("kind", CLOSINGS)
def test_nobody_is_sent_into_a_closure(bottleneck_config, planned, tmp_path, kind, observe):
    interval = f'<interval begin="0" end="9000">{CLOSINGS[kind]}</interval>'
    sign = f'<rerouter id="works" edges="out">{interval}</rerouter>'
    scenario = variant(bottleneck_config, tmp_path, sign, '<device.rerouting.mode value="8"/>', end=300)
    closed_loop = {"forecast": planned.forecast, "observe": observe} if observe else {}

    _, trajectories, record = drive(scenario, tmp_path / "run", plan_with(1), **closed_loop)

    classes = {trajectories[name].vehicle_type.vehicle_class for name in diverted(trajectories)}
    assert classes == ({"passenger"} if kind == "by class" else set())
    assert record.get("failed_updates", 0) == 0


@pytest.mark.parametrize("change", ["stop", "destination"])
def test_a_trip_that_changes_under_way_is_left_alone(light, quiet_day, tmp_path, change):
    changed = set()

    def change_trips(sumo, now):
        for name in set(sumo.edge.getLastStepVehicleIDs("in")) - changed:
            if HALF.includes(name, "") and now > sumo.vehicle.getDeparture(name) + 1:
                changed.add(name)
                if change == "stop":
                    sumo.vehicle.setRoute(name, ["in", "direct", "neck", "out"])
                    sumo.vehicle.setStop(name, "direct", pos=100, duration=1)
                else:
                    sumo.vehicle.setRoute(name, ["in", "direct", "neck"])

    scenario = light(Incident("neck", 30, 500, speed=0.7))
    _, trajectories, record = drive(scenario, tmp_path, None, quiet_day, change_trips)

    kept = [trajectories[name] for name in changed]
    assert all(len(each.halts) == 1 if change == "stop" else each.route[-1] == "neck" for each in kept)
    assert record["let_go"] > 0
