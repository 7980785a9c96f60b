"""Fixtures that several folders of tests share."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sumo
from lxml import etree

from sodta_sumo.converters.scenario.scenario import load_scenario

# All traffic takes the short way, in-direct-neck-out, whose signal passes under 1,000 vehicles an hour.
# The way round, in-up-down-out, takes 15 s longer and is empty.
NODES = """<nodes>
  <node id="west" x="-400" y="0"/> <node id="fork" x="0" y="0"/>
  <node id="signal" x="500" y="0" type="traffic_light"/> <node id="top" x="350" y="290"/>
  <node id="join" x="700" y="0"/> <node id="east" x="1000" y="0"/>
</nodes>"""
EDGES = """<edges>
  <edge id="in" from="west" to="fork" numLanes="2" speed="13.89"/>
  <edge id="direct" from="fork" to="signal" numLanes="1" speed="13.89"/>
  <edge id="neck" from="signal" to="join" numLanes="1" speed="13.89"/>
  <edge id="up" from="fork" to="top" numLanes="1" speed="13.89"/>
  <edge id="down" from="top" to="join" numLanes="1" speed="13.89"/>
  <edge id="out" from="join" to="east" numLanes="2" speed="13.89"/>
</edges>"""
CONNECTIONS = """<connections>
  <connection from="in" to="direct" fromLane="0" toLane="0"/>
  <connection from="in" to="up" fromLane="1" toLane="0"/>
  <connection from="neck" to="out" fromLane="0" toLane="0"/>
  <connection from="down" to="out" fromLane="0" toLane="1"/>
</connections>"""
SIGNALS = """<tlLogics>
  <tlLogic id="signal" type="static" programID="0" offset="0">
    <phase duration="26" state="G"/> <phase duration="4" state="y"/> <phase duration="30" state="r"/>
  </tlLogic>
</tlLogics>"""
CONFIG = """<configuration>
  <input><net-file value="bottleneck.net.xml"/><route-files value="bottleneck.rou.xml"/></input>
</configuration>"""


def demand():
    """240 vehicles in ten minutes: v0 to v239 on a fixed route, every fourth a van, every 20th a trip."""
    lines = [
        '<vType id="car"/> <vType id="van" vClass="delivery" length="6"/>',
        '<route id="short" edges="in direct neck out"/>',
    ]
    for i in range(240):
        common = f'id="v{i}" type="{"car" if i % 4 else "van"}" depart="{2.5 * i}" departSpeed="max"'
        trip = f'<trip {common} departLane="best" from="in" to="out"/>'
        lines.append(trip if i % 20 == 19 else f'<vehicle {common} departLane="best" route="short"/>')
    return "\n".join(["<routes>", *lines, "</routes>"])


@pytest.fixture(scope="session")
def bottleneck_config(tmp_path_factory):
    """The .sumocfg of a bottleneck with a detour. Copy its folder before changing anything in it."""
    plain, folder = tmp_path_factory.mktemp("plain"), tmp_path_factory.mktemp("bottleneck")
    command = [Path(sumo.SUMO_HOME) / "bin" / "netconvert", "-o", folder / "bottleneck.net.xml"]
    for flag, text in {"n": NODES, "e": EDGES, "x": CONNECTIONS, "i": SIGNALS}.items():
        (plain / f"{flag}.xml").write_text(text)
        command += [f"-{flag}", plain / f"{flag}.xml"]
    subprocess.run(command, check=True, capture_output=True)
    (folder / "bottleneck.rou.xml").write_text(demand())
    (folder / "bottleneck.sumocfg").write_text(CONFIG)
    return folder / "bottleneck.sumocfg"


@pytest.fixture(scope="session")
def bottleneck(bottleneck_config, tmp_path_factory):
    """The same, loaded as a Scenario."""
    return load_scenario(bottleneck_config, tmp_path_factory.mktemp("staged") / "scenario")


@pytest.fixture
def plain_hours(tmp_path_factory):
    """A function that runs plain sumo on a configuration, and gives the vehicle-hours."""

    def run(config, *options):
        trips = tmp_path_factory.mktemp("plain") / "tripinfo.xml"
        command = [Path(sumo.SUMO_HOME) / "bin" / "sumo", "-c", config, "--tripinfo-output", trips, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return etree.parse(trips).xpath("sum(tripinfo/@duration) + sum(tripinfo/@departDelay)") / 3600

    return run


@pytest.fixture(scope="session")
def wait_until():
    """A function that returns once another process has made a condition true."""

    def wait(condition):
        deadline = time.monotonic() + 300  # only ends a hang
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture(scope="session")
def study_command(bottleneck_config):
    """A small study of the bottleneck, lacking only its --out."""
    flags = ["--compliance", "0.3", "--mode", "open", "--seeds", "1,2", "--planning-runs", "4", "--days", "0"]
    return [sys.executable, "-m", "sodta_sumo", "run", str(bottleneck_config), *flags]


@pytest.fixture(scope="session")
def finished_run(study_command, tmp_path_factory):
    """That study's run folder. Copy it before changing anything in it."""
    out = tmp_path_factory.mktemp("finished") / "a run"
    done = subprocess.run([*study_command, "--out", out], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")  # in a pipe, progress is quiet
    return out


@pytest.fixture(scope="session")
def screen():
    """The environment of a program that opens its windows on a virtual screen."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "800x600x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield os.environ | {"DISPLAY": f":{int(server.stdout.readline())}"}
        server.terminate()
