"""Drivers who take only some of the advice."""

import json
from functools import partial

import pytest
from control_runs import HALF, ROUND, SHORT, diverted, drive, plan_with

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.control.declining import DecliningDrivers, takes_advice
from sodta_sumo.control.drivers import Drivers
from sodta_sumo.simulation.job import Job, configure
from sodta_sumo.simulation.process import SumoOptions, running
from sodta_sumo.simulation.runners.worker import Worker


def test_draws_have_the_rate_and_depend_neither_on_each_other_nor_on_compliance():
    names = [name for number in range(8000) if HALF.includes(name := f"flow.{number}", "")]
    first, second = ({name for name in names if takes_advice(name, piece, 0.7)} for piece in (0, 1))
    assert len(first) / len(names) == pytest.approx(0.7, abs=0.025)
    assert len(first & second) / len(names) == pytest.approx(0.49, abs=0.025)


def test_the_open_loop_moves_exactly_those_who_take_the_advice(bottleneck, tmp_path):
    _, trajectories, record = drive(bottleneck, tmp_path, plan_with(1), follow=0.6)
    advised = {name for name in trajectories if HALF.includes(name, "") and int(name[1:]) % 20 != 19}
    assert diverted(trajectories) == {name for name in advised if takes_advice(name, 0, 0.6)}
    assert record["declined"] >= len(advised - diverted(trajectories)) > 30


def test_who_declined_shows_only_at_the_fork(bottleneck, tmp_path):
    believed = set()
    with running(configure(Job(bottleneck, tmp_path, 1, HALF)), SumoOptions()) as sumo:
        drivers = Drivers(sumo, HALF, follow=0.5)
        for _ in range(150):
            sumo.simulationStep()
            drivers.step(lambda trip, own, due: {ROUND: 1.0})
            for name in set(sumo.vehicle.getIDList()) & set(drivers.guided):
                route, edge = sumo.vehicle.getRoute(name), sumo.vehicle.getRouteIndex(name)
                if int(name[1:]) % 20 != 19:
                    believed.add((route, edge > 0, drivers.believed_route(name, route, edge)))
    assert believed == {
        (ROUND, False, ROUND),
        (ROUND, True, ROUND),
        (SHORT, False, ROUND),
        (SHORT, True, SHORT),
    }


def test_the_closed_loop_moves_fewer_when_more_decline(bottleneck, planned, tmp_path):
    _, all_follow, _ = drive(bottleneck, tmp_path / "all", planned.plan, planned.forecast)
    _, few_follow, record = drive(bottleneck, tmp_path / "few", planned.plan, planned.forecast, follow=0.3)

    assert 0 < len(diverted(few_follow)) < 0.7 * len(diverted(all_follow))
    assert record["declined"] > 40
    assert record["failed_updates"] == 0


def test_the_device_reroutes_with_that_chance(bottleneck, tmp_path):
    names = tuple(f"v{number}" for number in range(0, 240, 2))

    def moved(follow):
        controller = partial(DecliningDrivers, vehicles=names, follow=follow)
        job = Job(bottleneck, tmp_path / str(follow), 1, HALF, controller=controller, selfish=names)
        Worker(job).wait()
        routes = [each.route for each in read_trajectories(job.folder) if each.vehicle in names]
        return routes.count(ROUND), json.loads((job.folder / "control.json").read_text())["declined"]

    (always, none), (sometimes, some), (never, _) = moved(1), moved(0.3), moved(1e-9)
    assert (none, never) == (0, 0)
    assert some > 0
    assert always > sometimes > 0
