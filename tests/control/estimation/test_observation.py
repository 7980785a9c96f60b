"""What the closed loop reads from SUMO under each `observe`, and what it makes of it."""

import os
import subprocess
import sys
from statistics import fmean

import pytest
from control_runs import HALF, SHORT, drive, variant
from traci import constants

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.estimation.observation import Observer
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.simulation.job import Job, configure
from sodta_sumo.simulation.process import SumoOptions, declare_unscripted, running

DETECTORS = """<inductionLoop id="right" lane="in_0" pos="50" period="60" file="loops.xml"/>
<inductionLoop id="left" lane="in_1" pos="50" period="60" file="loops.xml"/>
<laneAreaDetector id="queue" lane="direct_0" pos="5" length="480" period="60" file="queue.xml"/>"""
# Each driver who is sent the way round must be judged to pass this closure before it begins.
COMING_CLOSURE = """<rerouter id="works" edges="out">
<interval begin="8000" end="9000"><closingReroute id="down"/></interval></rerouter>"""
REROUTER = '<rerouter id="x" edges="in"><interval begin="5" end="99">{}</interval></rerouter>'
# These tell of the network's shape, the clock, and the ids that come and go.
NO_TRAFFIC = {
    *("edge.getFromJunction", "edge.getToJunction", "lane.getLength", "vehicle.getIDList"),
    *("simulation.getTime", "simulation.getDeltaT", "simulation.getOption", "simulation.getPendingVehicles"),
    *("simulation.getLoadedIDList", "simulation.getDepartedIDList", "simulation.getArrivedIDList"),
    "simulation.getParameter",
}


class Tap:
    """Passes every call on to SUMO, and notes its domain, its name and its object."""

    def __init__(self, target, calls, domain=None):
        self._target, self._calls, self._domain = target, calls, domain

    def __getattr__(self, name):
        found = getattr(self._target, name)
        if self._domain is None:
            return Tap(found, self._calls, name) if hasattr(found, "getParameter") else found

        def call(*arguments):
            self._calls.add((f"{self._domain}.{name}", arguments[0] if arguments else None))
            return found(*arguments)

        return call


@pytest.mark.parametrize(
    ("observe", "domains"),
    [("probes", set()), ("detectors", {"inductionloop", "lanearea"}), ("all", {"vehicle", "lane"})],
)
def test_nothing_else_is_read_and_a_slowdown_is_met(bottleneck_config, quiet_day, tmp_path, observe, domains):
    slowdown = (Incident("neck", 100, 700, speed=0.5),)
    scenario = variant(bottleneck_config, tmp_path, DETECTORS + COMING_CLOSURE, scale=0.4, incidents=slowdown)
    calls = set()
    options = {"observe": observe, "control_period": 60, "through": lambda sumo: Tap(sumo, calls)}
    after, _, record = drive(
        scenario, tmp_path / "after", forecast=quiet_day, strategy=Strategy.NOTHING, **options
    )
    beyond_probes = {
        call.partition(".")[0]
        for call, name in calls
        if call not in NO_TRAFFIC and not (call.startswith("vehicle.") and HALF.includes(name, ""))
    }
    assert beyond_probes == domains
    assert (record["incidents_seen"], record["failed_updates"]) == (observe == "all", 0)
    assert after < 0.95 * drive(scenario, tmp_path / "before")[0]


def test_probes_show_the_unseen_traffic_and_detectors_show_it_better(bottleneck_config, quiet_day, tmp_path):
    """The forecast is for 40% of this traffic, and so knows of no queue. Nobody may be diverted."""
    scenario = variant(bottleneck_config, tmp_path, DETECTORS)

    def vehicles(observe):
        record = drive(scenario, tmp_path / observe, forecast=quiet_day, observe=observe, max_detour=1)[2]
        return fmean(update["vehicles"] for update in record["updates"] if 200 < update["time"] < 800)

    truth = vehicles("all")
    errors = [abs(vehicles(observe) / truth - 1) for observe in ("detectors", "probes")]
    assert errors[0] < errors[1] < 0.35


@pytest.mark.parametrize(
    "definition",
    [
        '<variableSpeedSign id="x" lanes="up_0 direct_0"><step time="5" speed="3"/></variableSpeedSign>',
        '<calibrator id="x" edge="direct" pos="9"><flow begin="5" end="99" speed="3"/></calibrator>',
        '<calibrator id="x" lane="direct_0" pos="9"><flow begin="5" end="99" speed="3"/></calibrator>',
        REROUTER.format('<closingReroute id="direct" disallow="truck"/>'),
        REROUTER.format('<closingLaneReroute id="direct_0" disallow="truck"/>'),
    ],
)
def test_a_run_of_our_own_reads_the_lanes_that_its_files_change(bottleneck_config, tmp_path, definition):
    scenario = variant(bottleneck_config, tmp_path, definition)
    with running(configure(Job(scenario, tmp_path / "run", 1, HALF)), SumoOptions()) as sumo:
        declare_unscripted(sumo)
        observer = Observer(sumo, Drivers(sumo, HALF, follow=1), "all")
        before = observer.lanes(SHORT)
        sumo.simulationStep(10)
        after = observer.lanes(SHORT)
    assert list(after) == [("direct", 0)]
    assert after != before


def test_a_lane_that_the_users_script_changes_is_seen(bottleneck, tmp_path):
    with running(configure(Job(bottleneck, tmp_path, 1, HALF)), SumoOptions()) as sumo:
        observer = Observer(sumo, Drivers(sumo, HALF, follow=1), "all")
        sumo.lane.setDisallowed("direct_0", ["passenger"])
        assert "passenger" in observer.lanes(SHORT)["direct", 0].disallowed


def test_the_users_subscriptions_stay(bottleneck, planned, tmp_path):
    answers = []

    def subscribe(sumo, now):
        if now == 1:
            sumo.simulation.subscribeContext(
                "", constants.CMD_GET_VEHICLE_VARIABLE, 0, [constants.VAR_CO2EMISSION]
            )
        elif now < 300:
            results = sumo.simulation.getContextSubscriptionResults("")
            variables = {variable for values in results.values() for variable in values}
            answers.append((len(results) - sumo.vehicle.getIDCount(), *variables))

    drive(bottleneck, tmp_path, planned.plan, planned.forecast, subscribe)
    assert set(answers) == {(0, constants.VAR_CO2EMISSION)}


SCRIPT = """
import sys, traci
from sodta_sumo.control.controller import attach
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan

traci.start(["sumo", "-c", sys.argv[1], "--no-step-log"])
controller = attach(traci, Plan(), Compliance(share=0.5), forecast=Forecast.load(sys.argv[2]))
traci.addStepListener(controller)
for _ in range(400):
    traci.simulationStep()
record = controller.record()
print(traci.isLibsumo(), record["rerouted"] + record["diverted"] > 0, record["failed_updates"])
traci.close()
"""


def test_the_closed_loop_runs_with_libsumo_as_traci(bottleneck_config, quiet_day, tmp_path):
    quiet_day.save(tmp_path / "forecast.npz")
    command = [sys.executable, "-c", SCRIPT, bottleneck_config, tmp_path / "forecast.npz"]
    done = subprocess.run(
        command, env=os.environ | {"LIBSUMO_AS_TRACI": "quiet"}, capture_output=True, text=True, check=False
    )
    assert done.stdout.split() == ["True", "True", "0"], done.stderr
