"""On which days the rounds run, and when they stop, with the real SUMO on the bottleneck."""

import copy
from dataclasses import replace

import pytest

from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.planning import rounds as rounds_module
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planner import observe
from sodta_sumo.planning.planning_days import PlanningDays, Workspace
from sodta_sumo.planning.rounds import Rounds
from sodta_sumo.planning.step_control import StepControl
from sodta_sumo.simulation.job import simulate

MOST_ROUNDS = 3


def run_all(jobs):
    for job in jobs:
        simulate(job)


@pytest.fixture(scope="module")
def observed(bottleneck, tmp_path_factory):
    """Planning's two days, and the model of their unguided runs."""
    options = PlanningOptions(
        compliance=Compliance(share=0.5), guidance=GuidanceOptions(), mode="open", seeds=(11, 12)
    )
    workspace = Workspace(run_all, tmp_path_factory.mktemp("observed"))
    return observe(PlanningDays.known(bottleneck, options, workspace, blind=False), options, workspace)


@pytest.mark.parametrize(
    ("verdicts", "days_of_rounds"),
    [([True, True, True], [0, 1]), ([True, False, True], [0, 1, 1])],
    ids=["a promise within the noise gets no third round", "a day that rejects a step gets the next"],
)
def test_the_days_of_the_rounds(observed, tmp_path, monkeypatch, verdicts, days_of_rounds):
    # Every promise is then worth a step, and within the noise.
    monkeypatch.setattr(rounds_module, "TUNING", replace(rounds_module.TUNING, nothing=-1.0, noise=1.0))
    remaining_verdicts = iter(verdicts)
    monkeypatch.setattr(StepControl, "judge", lambda *_, **__: next(remaining_verdicts))
    days, model = observed
    rounds = Rounds(copy.deepcopy(model), days, Workspace(run_all, tmp_path), respond=None)

    plan = rounds.improve(MOST_ROUNDS)

    assert [record["day"] for record in rounds.records] == days_of_rounds
    assert plan
