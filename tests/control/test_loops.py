"""Planning and both loops on the bottleneck, with the real SUMO in this process."""

import shutil
from dataclasses import replace
from functools import partial

import pytest
from control_runs import HALF, ROUND, SHORT, diverted, drive, plan_for, plan_with, variant, wreck_on

from sodta_sumo.converters.files.programs import run_program
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Advice, Plan, Strategy, Trip


@pytest.mark.parametrize("closed", [False, True])
def test_guidance_saves_time_and_moves_only_those_who_comply(bottleneck, planned, tmp_path, closed):
    before = drive(bottleneck, tmp_path / "before")[0]
    after, trajectories, record = drive(
        bottleneck, tmp_path / "after", planned.plan, planned.forecast if closed else None
    )
    assert after < 0.8 * before
    if not closed:
        assert after == pytest.approx(planned.model_hours["guided"], rel=0.1)
    assert diverted(trajectories)
    assert all(HALF.includes(name, "") for name in diverted(trajectories))
    assert record["refused"] == record.get("failed_updates", 0) == 0


def test_shares_become_whole_vehicles(bottleneck, tmp_path):
    trajectories = drive(bottleneck, tmp_path, plan_with(0.25))[1]
    routes = [trajectory.route for name, trajectory in trajectories.items() if HALF.includes(name, "")]
    assert routes.count(ROUND) == pytest.approx(len(routes) / 4, abs=1)


def test_a_route_that_sumo_refuses_ends_no_run(bottleneck, tmp_path):
    advice = Advice((("in", "up", "neck", "out"),), (True,), (0,), (1.0,), ((1.0,),))
    _, trajectories, record = drive(
        bottleneck, tmp_path, Plan(pairs={Trip("in", "out", (), "passenger"): advice})
    )
    assert record["refused"] > 50
    assert (len(trajectories), diverted(trajectories)) == (240, set())


@pytest.mark.parametrize("options", [{"max_detour": 1.05}, {"avoid": ("down",)}])
def test_limits_hold_for_every_strategy(bottleneck, tmp_path, options):
    planned = plan_for(bottleneck, tmp_path / "planning", **options)

    for strategy in (Strategy.NOTHING, Strategy.QUICKEST, Strategy.PLAN, Strategy.FEEDBACK):
        folder = tmp_path / strategy
        _, trajectories, _ = drive(
            bottleneck, folder, planned.plan, planned.forecast, strategy=strategy, **options
        )
        assert not diverted(trajectories)


@pytest.mark.parametrize(("route", "diverts"), [(SHORT, False), (ROUND, True)])
def test_an_engineers_routes_are_the_only_ones_offered(bottleneck, tmp_path, route, diverts):
    paths = tmp_path / "own.rou.xml"
    paths.write_text(f'<routes><route id="mine" edges="{" ".join(route)}"/></routes>')
    planned = plan_for(bottleneck, tmp_path / "planning", paths=paths)

    _, by_feedback, _ = drive(bottleneck, tmp_path / "feedback", planned.plan, planned.forecast)
    _, by_app, _ = drive(bottleneck, tmp_path / "app", None, planned.forecast, strategy=Strategy.QUICKEST)

    assert bool(diverted(by_feedback)) == bool(diverted(by_app)) == diverts


def test_an_engineers_broken_route_is_named(bottleneck, tmp_path):
    paths = tmp_path / "own.rou.xml"
    paths.write_text('<routes><route id="mine" edges="in neck"/></routes>')
    with pytest.raises(
        InputError, match=r"own\.rou\.xml: route 'mine' has no connection from 'in' to 'neck'"
    ):
        plan_for(bottleneck, tmp_path, paths=paths)


def test_with_nobody_to_guide_the_plan_is_empty_and_says_so(bottleneck, tmp_path):
    result = plan_for(bottleneck, tmp_path, Compliance(share=0))
    assert (bool(result.plan), result.sumo_runs) == (False, 2)
    assert "today's routes" in result.verdict


def test_an_unannounced_slowdown_is_met_only_once_it_happens(light, quiet_day, tmp_path):
    struck, run = (
        light(Incident("neck", 200, 500, speed=0.7)),
        partial(drive, forecast=quiet_day, control_period=60),
    )
    before = drive(struck, tmp_path / "before")[0]
    after, trajectories, record = run(struck, tmp_path / "after")
    assert after < 0.9 * before
    assert (record["incidents_seen"], record["failed_updates"]) == (1, 0)
    assert record["rerouted"] > 0

    def early(found):
        return {name: trajectory.route for name, trajectory in found.items() if trajectory.exits[0] < 200}

    # No peeking: until the slowdown, all is as on a day without one. Told of it, the loop acts in advance.
    assert early(trajectories) == early(run(light(), tmp_path / "ordinary")[1])
    told = replace(quiet_day, incidents=struck.incidents)
    assert early(trajectories) == early(run(struck, tmp_path / "untold", forecast=told)[1])
    assert diverted(run(struck, tmp_path / "told", forecast=told, announce_incidents=True)[1]) & set(
        early(trajectories)
    )


def test_a_breakdown_that_no_lane_shows_is_learnt_from_the_flow(light, quiet_day, tmp_path):
    break_down = wreck_on("neck", 100, 450)
    before = drive(light(), tmp_path / "before", beside=break_down)[0]
    after, _, record = drive(light(), tmp_path / "after", None, quiet_day, break_down, control_period=60)
    assert record["incidents_seen"] == 0
    assert after < 0.9 * before


def test_vehicles_that_vanish_or_jump_end_no_run(bottleneck, planned, tmp_path):
    def meddle(sumo, now):
        if now % 45 == 0 and len(there := sumo.edge.getLastStepVehicleIDs("in")) > 1:
            sumo.vehicle.remove(there[0])
            sumo.vehicle.moveTo(there[1], "out_0", 100)

    record = drive(bottleneck, tmp_path, planned.plan, planned.forecast, meddle, control_period=30)[2]
    assert len(record["updates"]) > 15
    assert record["failed_updates"] == 0


def test_a_forecast_reads_back_and_a_cut_one_is_refused(planned, tmp_path):
    path = tmp_path / "forecast.npz"
    planned.forecast.save(path)
    models = (planned.forecast, Forecast.load(path))
    saved, loaded = (
        problem.simulate(choices).vehicles for problem, choices in (m.pose(GuidanceOptions()) for m in models)
    )
    assert (saved == loaded).all()
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match=r"forecast\.npz"):
        Forecast.load(path)


@pytest.mark.parametrize("observe", [None, "all", "detectors"])
def test_both_loops_save_time_in_mesoscopic_sumo(bottleneck_config, planned, tmp_path, observe):
    loop = '<inductionLoop id="loop" lane="direct_0" pos="50" period="60" file="loop.xml"/>'
    meso = '<mesosim value="true"/><meso-junction-control value="true"/>'
    scenario = variant(bottleneck_config, tmp_path, loop, meso)
    before = drive(scenario, tmp_path / "before")[0]
    closed = {"forecast": planned.forecast, "observe": observe} if observe else {}
    after, trajectories, record = drive(scenario, tmp_path / "after", planned.plan, **closed)
    assert after < 0.9 * before
    assert len(trajectories) == 240
    assert "not yet implemented" not in (tmp_path / "after" / "sumo.log").read_text()
    assert record["refused"] == record.get("failed_updates", 0) == 0


def test_mesoscopic_sumo_gets_no_route_past_the_first_edge(bottleneck_config, tmp_path):
    """With a street before the fork, the jam calls for routes that SUMO would crash on."""
    folder = tmp_path / "longer"
    shutil.copytree(bottleneck_config.parent, folder)
    (folder / "more.nod.xml").write_text('<nodes><node id="far" x="-500" y="0"/></nodes>')
    (folder / "more.edg.xml").write_text(
        '<edges><edge id="first" from="far" to="west" numLanes="2"/></edges>'
    )
    more = "-s bottleneck.net.xml -n more.nod.xml -e more.edg.xml --offset.disable-normalization"
    run_program("netconvert", *more.split(), "-o", "bottleneck.net.xml", folder=folder)
    demand = folder / "bottleneck.rou.xml"
    demand.write_text(demand.read_text().replace('"in ', '"first in ').replace('from="in"', 'from="first"'))
    meso = '<mesosim value="true"/><meso-junction-control value="true"/>'
    scenario = variant(folder / bottleneck_config.name, tmp_path, settings=meso)
    forecast = plan_for(scenario, tmp_path / "planning", max_detour=1.01).forecast
    before = drive(scenario, tmp_path / "before")[0]
    after, trajectories, record = drive(scenario, tmp_path / "after", None, forecast, control_period=30)
    assert {trajectory.route[0] for trajectory in trajectories.values()} == {"first"}
    assert record["failed_updates"] == 0
    assert after < 0.95 * before
