"""A run counts up to its gridlock, but whole if only a few streets lock."""

from dataclasses import replace

import pytest

from sodta_sumo.calibration import gridlock
from sodta_sumo.calibration.gridlock import periods_before_gridlock
from sodta_sumo.calibration.street_model import StreetModel
from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.ctm.simulator import Precision
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.simulation.job import Job, simulate

RED_FROM = 500  # s, in the period with the index 4
RED_UNTIL = 4000  # s


class LongRed:
    """Stops the bottleneck's one signal for an hour, as a junction that locks would."""

    def __init__(self, sumo):
        self.sumo = sumo

    def step(self, t=0):
        state = {RED_FROM: "r", RED_UNTIL: "G"}.get(self.sumo.simulation.getTime())
        if state:
            self.sumo.trafficlight.setRedYellowGreenState("signal", state)
        return True

    def record(self):
        return {}


def observed(scenario, folder):
    trajectories = read_trajectories(folder)
    return StreetModel.of(scenario, (), [trajectories], Precision()).observe(trajectories)


@pytest.fixture(scope="module")
def locked_run(bottleneck, tmp_path_factory):
    """The folder of a run in which half of the four edges in use stand still, at most."""
    folder = tmp_path_factory.mktemp("locked")
    simulate(Job(bottleneck, folder, 1, Compliance(share=0), controller=LongRed))
    return folder


def test_a_run_counts_up_to_the_onset_of_its_gridlock(bottleneck, locked_run):
    run = observed(bottleneck, locked_run)

    assert periods_before_gridlock(run, locked_run) == RED_FROM // run.clock.period_seconds


def test_a_lock_of_too_few_streets_is_no_gridlock(bottleneck, locked_run, monkeypatch):
    monkeypatch.setattr(gridlock, "TUNING", replace(gridlock.TUNING, gridlock=0.75))
    run = observed(bottleneck, locked_run)

    assert periods_before_gridlock(run, locked_run) == run.clock.periods
