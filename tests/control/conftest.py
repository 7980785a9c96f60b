"""Plans and forecasts of the bottleneck, made once."""

import pytest
from control_runs import plan_for

from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.converters.scenario.scenario import load_scenario
from sodta_sumo.guidance.forecast import Forecast


@pytest.fixture(scope="session")
def planned(bottleneck, tmp_path_factory):
    return plan_for(bottleneck, tmp_path_factory.mktemp("planning"))


@pytest.fixture(scope="session")
def light(bottleneck_config, tmp_path_factory):
    """A function that loads the scenario with so little traffic that the short way is the better one."""

    def load(*incidents):
        options = ScenarioOptions(scale=0.4, incidents=incidents)
        return load_scenario(bottleneck_config, tmp_path_factory.mktemp("light") / "scenario", options)

    return load


@pytest.fixture(scope="session")
def quiet_day(light, tmp_path_factory):
    """A forecast of the light traffic, in which everybody keeps today's routes."""
    folder = tmp_path_factory.mktemp("quiet")
    plan_for(light(), folder)
    return Forecast.load(folder / "models" / "baseline-calibrated.npz")
