"""The bottleneck with drivers who are not worth recruiting, and a study that recruits in it."""

import shutil

import pytest

from sodta_sumo import StudyOptions, run_study

# Those past the fork have no other way. They are 60 of 300 vehicles.
BYSTANDERS = """<routes>
  <flow id="past" begin="0" end="600" number="60" departSpeed="max"><route edges="down out"/></flow>
</routes>"""


@pytest.fixture(scope="session")
def town(bottleneck_config, tmp_path_factory):
    """The .sumocfg of the bottleneck with the bystanders."""
    folder = shutil.copytree(bottleneck_config.parent, tmp_path_factory.mktemp("town") / "scenario")
    (folder / "past.rou.xml").write_text(BYSTANDERS)
    config = folder / bottleneck_config.name
    config.write_text(bottleneck_config.read_text().replace(".rou.xml", ".rou.xml,past.rou.xml"))
    return config


@pytest.fixture(scope="session")
def recruited(town):
    """A study whose budget would allow it to recruit everybody."""
    options = StudyOptions(recruit=1, mode="open", seeds=[1], days=1, planning_runs=3, jobs=1)
    return run_study(town, town.parents[1] / "run", options)
