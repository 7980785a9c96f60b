"""Signs on the bottleneck, in the real SUMO: who is diverted, when a sign switches, and the audit of both."""

from dataclasses import replace
from itertools import pairwise

import libsumo
import pytest
from control_runs import HALF, ROUND, SHORT, diverted, drive, variant, wreck_on

from sodta_sumo import Incident
from sodta_sumo.control.controller import attach
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.guidance.sign_log import read_sign_log
from sodta_sumo.guidance.signs import Detour, Message, Sign
from sodta_sumo.scoring.comparison import AuditedRun, compare
from sodta_sumo.scoring.trip_changes import Change, TripJudge
from sodta_sumo.simulation.job import Job, simulate

WAY_ROUND = Detour(ROUND, SHORT, "For out, turn left", drivers_per_hour=300)
SCHEDULED = Sign("in", 150.0, schedule=(Message(120, 420, WAY_ROUND, sacrifice=15),))
ON_STANDBY = Sign("in", 150.0, repertoire=(WAY_ROUND,))
LOOP = '<inductionLoop id="loop" lane="direct_0" pos="50" period="60" file="NUL"/>'


def under(sign, scenario, folder, forecast=None, beside=None, strategy=Strategy.SIGNS, **options):
    return drive(scenario, folder, Plan(signs=(sign,)), forecast, beside, strategy=strategy, **options)


@pytest.fixture(scope="module")
def baseline(bottleneck, tmp_path_factory):
    job = Job(bottleneck, tmp_path_factory.mktemp("baseline"), 1, HALF)
    simulate(job)
    return job


@pytest.fixture(scope="module")
def scheduled(bottleneck, tmp_path_factory):
    """The folder of a run with the scheduled sign, and its trajectories."""
    folder = tmp_path_factory.mktemp("scheduled")
    _, trajectories, _ = under(SCHEDULED, bottleneck, folder)
    return folder, trajectories


def test_those_who_heed_the_sign_while_it_shows_are_diverted_and_nobody_else(scheduled):
    folder, trajectories = scheduled
    fixed = {name: each for name, each in trajectories.items() if int(name[1:]) % 20 != 19}
    heeding = {name for name, each in fixed.items() if HALF.includes(name, each.type_id)}
    surely_passed = {name for name in heeding if fixed[name].departure > 120 and fixed[name].exits[0] < 420}
    maybe_passed = {name for name in heeding if fixed[name].exits[0] >= 120 and fixed[name].departure <= 420}

    assert len(surely_passed) > 40
    assert surely_passed <= diverted(trajectories) <= maybe_passed < heeding
    [shown] = read_sign_log(folder).shown["in"]
    assert (shown.begin, shown.end, shown.detour) == (120, 420, WAY_ROUND)
    assert shown.drivers == len(read_sign_log(folder).own_routes) >= len(diverted(trajectories))


@pytest.mark.parametrize(
    "options",
    [{"avoid": ("down",)}, {"max_sacrifice": 10}, {"max_detour": 1}, {"strategy": Strategy.NOTHING}],
)
def test_a_saved_sign_keeps_to_new_limits(options, light, tmp_path):
    _, trajectories, _ = under(SCHEDULED, light(), tmp_path, **options)

    assert {each.route for each in trajectories.values()} == {SHORT}


def test_a_sign_on_standby_stays_blank_on_an_ordinary_day(light, quiet_day, tmp_path):
    _, _, record = under(ON_STANDBY, light(), tmp_path, quiet_day)

    assert record["signs"] == {"in": []}


def test_a_sign_answers_an_incident_and_holds_each_state_for_five_minutes(light, quiet_day, tmp_path):
    scenario = light(Incident("neck", 100, 200, speed=0.5))

    blank_hours, _, _ = under(ON_STANDBY, scenario, tmp_path / "open")
    hours, _, _ = under(ON_STANDBY, scenario, tmp_path / "closed", quiet_day)

    messages = read_sign_log(tmp_path / "closed").shown["in"]
    changes = [time for message in messages for time in (message.begin, message.end)]
    assert 100 <= changes[0] < 200
    assert min(later - earlier for earlier, later in pairwise(changes)) >= 300
    assert hours < 0.9 * blank_hours


def test_a_sign_answers_a_breakdown_that_only_probes_and_detectors_show(
    bottleneck_config, quiet_day, tmp_path
):
    scenario = variant(bottleneck_config, tmp_path, LOOP, scale=0.4)
    wreck = wreck_on("neck", begin=60, seconds=500)

    under(ON_STANDBY, scenario, tmp_path / "run", quiet_day, wreck, observe="detectors")

    first, *_ = read_sign_log(tmp_path / "run").shown["in"]
    assert 60 < first.begin < 400
    assert first.drivers > 10


def test_a_scheduled_detour_is_not_shown_into_an_incident(light, quiet_day, tmp_path):
    scenario = light(Incident("down", 30, 900, speed=0.5))

    _, _, record = under(SCHEDULED, scenario, tmp_path, quiet_day)

    assert record["signs"] == {"in": []}


def test_signs_are_drawn_with_what_they_show(bottleneck_config):
    libsumo.start(["sumo", "-c", str(bottleneck_config), "--no-step-log"])
    try:
        controller = attach(libsumo, Plan(signs=(SCHEDULED,)), HALF, colour=True)
        drawn = {}
        for now in range(1, 501):
            libsumo.simulationStep()
            controller.step()
            drawn[now] = (libsumo.poi.getParameter("sign:in", "sign"), libsumo.polygon.getIDList())
        x, _ = libsumo.poi.getPosition("sign:in")
    finally:
        libsumo.close()

    assert x == pytest.approx(150)
    assert drawn[100] == drawn[500] == ("", ())
    assert drawn[200] == (WAY_ROUND.text, ("sign:in",))


def faults_of(folder, baseline, **changes):
    """Return the audit's faults of a run, whose log of the signs is changed like this."""
    run = AuditedRun.read(replace(baseline, folder=folder), end=0)
    run = replace(run, signs=run.signs._replace(**changes))
    return compare(AuditedRun.read(baseline, end=0), run, TripJudge(baseline.scenario)).faults


def test_the_audit_proves_each_detour(scheduled, baseline):
    folder, _ = scheduled

    assert faults_of(folder, baseline) == {}


def test_the_audit_finds_drivers_who_passed_while_the_sign_was_blank(scheduled, baseline):
    folder, trajectories = scheduled
    [shown] = read_sign_log(folder).shown["in"]

    faults = faults_of(folder, baseline, shown={"in": [shown._replace(end=300)]})

    late = {name for name in read_sign_log(folder).own_routes if trajectories[name].departure > 300}
    assert set(faults[Change.PASSED_NO_SIGN]) == late != set()


def test_the_audit_finds_drivers_who_got_other_advice(scheduled, baseline):
    folder, trajectories = scheduled

    faults = faults_of(folder, baseline, own_routes={})

    assert set(faults[Change.LEFT_FIXED_ROUTE]) == diverted(trajectories)


def test_the_audit_does_not_take_another_detour_for_the_one_that_was_driven(scheduled, baseline):
    folder, _ = scheduled
    [shown] = read_sign_log(folder).shown["in"]
    elsewhere = shown._replace(detour=Detour(("in", "side", "out"), SHORT))

    faults = faults_of(folder, baseline, shown={"in": [elsewhere]})

    assert len(faults[Change.PASSED_NO_SIGN]) == shown.drivers
