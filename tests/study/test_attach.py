"""`attach` as a guest in a simulation of the user's own."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from lxml import etree

import sodta_sumo
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.simulation.process import SumoOptions, check_release, has_libsumo, running, version_in

# A user's TraCI loop with subscriptions of all three kinds, which it checks after every step.
USERS_SCRIPT = """
import json
import sys

import sumolib
import traci
from traci.constants import CMD_GET_VEHICLE_VARIABLE, VAR_ANGLE, VAR_CO2EMISSION, VAR_TIME

import sodta_sumo

config, run = sys.argv[1:]
traci.start([sumolib.checkBinary("sumo"), "-c", config, "--no-step-log"])
traci.simulation.subscribeContext("", CMD_GET_VEHICLE_VARIABLE, 0, [VAR_CO2EMISSION])
traci.simulation.subscribe([VAR_TIME])
controller = sodta_sumo.attach(traci, run, mode="closed")

while traci.simulation.getTime() < 200:
    traci.simulationStep()
    for vehicle in traci.simulation.getDepartedIDList():
        traci.vehicle.subscribe(vehicle, [VAR_ANGLE])

    present = traci.vehicle.getIDList()
    context = traci.simulation.getContextSubscriptionResults("") or {}
    assert set(context) == set(present)
    for vehicle in present:
        assert list(context[vehicle]) == [VAR_CO2EMISSION]
        assert list(traci.vehicle.getSubscriptionResults(vehicle)) == [VAR_ANGLE]
    assert list(traci.simulation.getSubscriptionResults()) == [VAR_TIME]

print(json.dumps({"libsumo": traci.isLibsumo(), **controller.record()}))
traci.close()
"""
# The flow "early" leaves on the edge "neck", which the way round would skip.
OTHER_DEMAND = """<routes>
  <route id="short" edges="in direct neck out"/>
  <flow id="early" route="short" arrivalEdge="2" end="300" period="6" departLane="best"/>
  <flow id="free" route="short" end="300" period="4" departLane="best"/>
</routes>"""


@pytest.mark.parametrize("uses_libsumo", [False, True], ids=["traci", "LIBSUMO_AS_TRACI"])
def test_the_users_subscriptions_stay_as_they_are(bottleneck_config, finished_run, uses_libsumo):
    environment = dict(os.environ)
    if uses_libsumo:
        if not has_libsumo():
            pytest.skip("libsumo is not of the installed SUMO's release")
        environment["LIBSUMO_AS_TRACI"] = "quiet"

    command = [sys.executable, "-c", USERS_SCRIPT, bottleneck_config, finished_run]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout.splitlines()[-1])
    assert record["libsumo"] == uses_libsumo
    assert record["failed_updates"] == 0
    assert record["diverted"] > 0


def test_other_demand_keeps_its_trips(bottleneck_config, finished_run, tmp_path):
    folder = shutil.copytree(bottleneck_config.parent, tmp_path / "mine")
    (folder / "bottleneck.rou.xml").write_text(OTHER_DEMAND)
    config = folder / bottleneck_config.name
    config.write_text(config.read_text().replace("</input>", '</input><vehroute-output value="routes.xml"/>'))

    with running(config, SumoOptions()) as sumo:
        controller = sodta_sumo.attach(sumo, finished_run, compliance=sodta_sumo.Compliance(share=1))
        while sumo.simulation.getMinExpectedNumber():
            sumo.simulationStep()
        sumo.removeStepListener(controller.getID())

    diverted = etree.parse(folder / "routes.xml").xpath("vehicle[.//route[contains(@edges, 'up')]]/@id")
    diverted_flows = {vehicle.partition(".")[0] for vehicle in diverted}
    assert diverted_flows == {"free"}


def test_a_plan_from_another_release_of_sumo_gets_a_warning(
    bottleneck_config, finished_run, tmp_path, caplog
):
    run = shutil.copytree(finished_run, tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text())
    summary["versions"]["sumo"] = "1.99.0"
    (run / "summary.json").write_text(json.dumps(summary))

    with running(bottleneck_config, SumoOptions()) as sumo:
        controller = sodta_sumo.attach(sumo, run)
        sumo.removeStepListener(controller.getID())

    assert "was made with SUMO 1.99.0" in caplog.text


def test_a_simulation_of_too_old_a_release_is_refused():
    release = version_in("SUMO v1_18_0+0123-abcdef")

    with pytest.raises(InputError, match=r"is SUMO 1\.18\.0, but"):
        check_release(release, "The simulation")


def test_a_study_without_routes_is_refused_on_another_network(finished_run, tmp_path):
    run = shutil.copytree(finished_run, tmp_path / "run")
    Plan(strategy=Strategy.QUICKEST).save(run / "plan.json")
    corridor = load_scenario("corridor", tmp_path / "corridor")
    corridor.write_config(tmp_path / "corridor.sumocfg", {})

    refusal = pytest.raises(InputError, match="is a study of another network")
    with running(tmp_path / "corridor.sumocfg", SumoOptions()) as sumo, refusal:
        sodta_sumo.attach(sumo, run, mode="closed")
