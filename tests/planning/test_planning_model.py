"""The model's own prediction is made before any run of the plan, and stays as it was made."""

import copy
from dataclasses import replace

import pytest

from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.planning.planning_days import PlanningDay
from sodta_sumo.planning.planning_model import PlanningModel, model_saving_percent
from sodta_sumo.simulation.job import Job

COMPLIANCE = Compliance(share=0.3)
PROXIMAL_WEIGHT = 60.0  # s
RADIUS = 5.0  # vehicle-hours


@pytest.fixture
def model(bottleneck, finished_run):
    """A model of the bottleneck that is calibrated on one unguided run."""
    unguided = Job(bottleneck, finished_run / "runs" / "baseline-1", 1, COMPLIANCE)
    day = PlanningDay(0, COMPLIANCE, unguided)
    return PlanningModel.begin([day], GuidanceOptions())


def test_later_runs_do_not_change_what_the_model_expects_of_a_plan(model, bottleneck, finished_run, tmp_path):
    plan, _ = model.step(None, PROXIMAL_WEIGHT, RADIUS)
    before_any_run = model.predict(plan, (), tmp_path)
    first_fit = copy.deepcopy(model.forecast(plan).diagrams)

    guided = Job(bottleneck, finished_run / "runs" / "guided-1", 1, COMPLIANCE)
    model.add(0, guided, kept=True, lock=None)
    model.calibrate()
    model.step(plan, PROXIMAL_WEIGHT, RADIUS)

    second_fit = model.forecast(plan).diagrams
    assert (second_fit.capacity != first_fit.capacity).any()
    assert model.predict(plan, (), tmp_path) == before_any_run
    assert model_saving_percent(before_any_run) > 10


def test_a_fresh_model_goes_on_from_an_adopted_calibration(model):
    own = model.forecast(None)
    diagrams = own.diagrams._replace(capacity=0.8 * own.diagrams.capacity)
    earlier = replace(own, diagrams=diagrams, error=own.error + 1, tested=own.tested + 5)

    model.adopt(earlier)

    adopted = model.forecast(None)
    assert adopted.diagrams.capacity == pytest.approx(diagrams.capacity)
    assert adopted.error == pytest.approx(earlier.error)
    assert adopted.tested == pytest.approx(earlier.tested)


def test_a_forecast_of_other_cells_is_not_adopted(model):
    own = model.forecast(None)
    other_streets = replace(own.streets, stretch=own.streets.stretch[:-1])

    model.adopt(replace(own, streets=other_streets, error=own.error + 1))

    assert model.forecast(None).error == pytest.approx(own.error)


def test_the_saving_is_in_percent_of_the_baseline():
    assert model_saving_percent({"baseline": 200.0, "guided": 150.0}) == 25
    assert model_saving_percent({"baseline": 0.0, "guided": 0.0}) == 0
