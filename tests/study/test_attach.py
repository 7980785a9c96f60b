"""`attach` as a guest in a simulation of the user's own."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from lxml import etree

import sodta_sumo
from sodta_sumo.errors import InputError
from sodta_sumo.simulation.process import SumoOptions, check_release, has_libsumo, running, version_in

SCRIPT = """
import json, sys, sumolib, traci, traci.constants as tc, sodta_sumo

traci.start([sumolib.checkBinary("sumo"), "-c", sys.argv[1], "--no-step-log"])
traci.simulation.subscribeContext("", tc.CMD_GET_VEHICLE_VARIABLE, 0, [tc.VAR_CO2EMISSION])
traci.simulation.subscribe([tc.VAR_TIME])
controller = sodta_sumo.attach(traci, sys.argv[2], mode="closed")
while traci.simulation.getTime() < 200:
    traci.simulationStep()
    for vehicle in traci.simulation.getDepartedIDList():
        traci.vehicle.subscribe(vehicle, [tc.VAR_ANGLE])
    present = traci.vehicle.getIDList()
    context = traci.simulation.getContextSubscriptionResults("") or {}
    assert {v: list(context[v]) for v in context} == dict.fromkeys(present, [tc.VAR_CO2EMISSION])
    assert all(list(traci.vehicle.getSubscriptionResults(v)) == [tc.VAR_ANGLE] for v in present)
    assert list(traci.simulation.getSubscriptionResults()) == [tc.VAR_TIME]
print(json.dumps({"libsumo": traci.isLibsumo(), **controller.record()}))
traci.close()
"""
OTHER_DEMAND = """<routes>
  <route id="short" edges="in direct neck out"/>
  <flow id="early" route="short" arrivalEdge="2" end="300" period="6" departLane="best"/>
  <flow id="free" route="short" end="300" period="4" departLane="best"/>
</routes>"""


@pytest.mark.parametrize("as_traci", [False, True], ids=["traci", "LIBSUMO_AS_TRACI"])
def test_the_users_subscriptions_stay_as_they_are(bottleneck_config, finished_run, as_traci):
    if as_traci and not has_libsumo():
        pytest.skip("libsumo is not of the installed SUMO's release")
    environment = os.environ | ({"LIBSUMO_AS_TRACI": "quiet"} if as_traci else {})
    command = [sys.executable, "-c", SCRIPT, bottleneck_config, finished_run]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout.splitlines()[-1])
    assert (record["libsumo"], record["failed_updates"]) == (as_traci, 0)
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
    detoured = etree.parse(folder / "routes.xml").xpath("vehicle[.//route[contains(@edges, 'up')]]/@id")
    assert {name.partition(".")[0] for name in detoured} == {"free"}


def test_another_release_of_sumo_is_named(bottleneck_config, finished_run, tmp_path, caplog):
    run = shutil.copytree(finished_run, tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text())
    summary["versions"]["sumo"] = "1.99.0"
    (run / "summary.json").write_text(json.dumps(summary))
    with running(bottleneck_config, SumoOptions()) as sumo:
        sumo.removeStepListener(sodta_sumo.attach(sumo, run).getID())
    assert "was made with SUMO 1.99.0" in caplog.text
    with pytest.raises(InputError, match=r"is SUMO 1\.18\.0, but"):
        check_release(version_in("SUMO v1_18_0+0123-abcdef"), "The simulation")
