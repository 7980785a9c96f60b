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
from sodta_sumo.simulation.process import SumoOptions, socket_warning

SUMO_PROGRAMS = Path(sumo.SUMO_HOME) / "bin"
LONGEST_WAIT = 300  # s; it only ends a hang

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

VEHICLES = 240
HEADWAY = 2.5  # s, so that all depart within ten minutes


def demand():
    """Return the route file: v0 to v239 on a fixed route, every fourth a van, and every 20th a trip."""
    lines = [
        "<routes>",
        '<vType id="car"/> <vType id="van" vClass="delivery" length="6"/>',
        '<route id="short" edges="in direct neck out"/>',
    ]
    for number in range(VEHICLES):
        kind = "van" if number % 4 == 0 else "car"
        common = (
            f'id="v{number}" type="{kind}" depart="{HEADWAY * number}" departSpeed="max" departLane="best"'
        )
        if number % 20 == 19:
            lines.append(f'<trip {common} from="in" to="out"/>')
        else:
            lines.append(f'<vehicle {common} route="short"/>')
    lines.append("</routes>")
    return "\n".join(lines)


@pytest.fixture(scope="session")
def bottleneck_config(tmp_path_factory):
    """The .sumocfg of a bottleneck with a detour. Copy its folder before changing anything in it."""
    plain_files = tmp_path_factory.mktemp("plain")
    folder = tmp_path_factory.mktemp("bottleneck")

    command = [SUMO_PROGRAMS / "netconvert", "--output-file", folder / "bottleneck.net.xml"]
    parts = {"node": NODES, "edge": EDGES, "connection": CONNECTIONS, "tllogic": SIGNALS}
    for kind, text in parts.items():
        file = plain_files / f"{kind}.xml"
        file.write_text(text)
        command += [f"--{kind}-files", file]
    subprocess.run(command, check=True, capture_output=True)

    (folder / "bottleneck.rou.xml").write_text(demand())
    (folder / "bottleneck.sumocfg").write_text(CONFIG)
    return folder / "bottleneck.sumocfg"


@pytest.fixture(scope="session")
def bottleneck(bottleneck_config, tmp_path_factory):
    """The bottleneck, staged as a Scenario."""
    return load_scenario(bottleneck_config, tmp_path_factory.mktemp("staged") / "scenario")


@pytest.fixture
def plain_hours(tmp_path_factory):
    """A function that runs plain sumo on a configuration, and returns the vehicle-hours."""

    def run(config, *options):
        tripinfo = tmp_path_factory.mktemp("plain") / "tripinfo.xml"
        command = [SUMO_PROGRAMS / "sumo", "-c", config, "--tripinfo-output", tripinfo, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

        seconds = etree.parse(tripinfo).xpath("sum(tripinfo/@duration) + sum(tripinfo/@departDelay)")
        return seconds / 3600

    return run


@pytest.fixture(scope="session")
def wait_until():
    """A function that returns once another process has made a condition true."""

    def wait(condition):
        deadline = time.monotonic() + LONGEST_WAIT
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture(scope="session")
def study_command(bottleneck_config):
    """The command line of a small study of the bottleneck, lacking only its --out."""
    flags = ["--compliance", "0.3", "--mode", "open", "--seeds", "1,2", "--planning-runs", "4", "--days", "0"]
    return [sys.executable, "-m", "sodta_sumo", "run", str(bottleneck_config), *flags]


@pytest.fixture(scope="session")
def finished_run(study_command, tmp_path_factory):
    """The run folder of `study_command`. Copy it before changing anything in it."""
    out = tmp_path_factory.mktemp("finished") / "a run"
    done = subprocess.run([*study_command, "--out", out], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stderr.strip() == (socket_warning(SumoOptions()) or "")  # in a pipe, progress is quiet
    return out


@pytest.fixture(scope="session")
def screen():
    """The environment of a program that opens its windows on a virtual screen."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")

    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "800x600x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        display = int(server.stdout.readline())  # the free one that it has chosen
        yield os.environ | {"DISPLAY": f":{display}"}
        server.terminate()
