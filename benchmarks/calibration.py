"""Calibrate the model on one unguided run of each scenario, and test it on a run with another seed.

    python benchmarks/calibration.py OUT SCENARIO...

It prints the figures behind the table of docs/internals/model.md. Runs that OUT already holds are used again.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.calibration.street_model import StreetModel
from sodta_sumo.calibration.trajectories import Trajectory, read_trajectories
from sodta_sumo.converters.scenario.scenario import Scenario, load_scenario
from sodta_sumo.ctm.simulator import Precision, Simulator
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.planning.tuning import TUNING
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.drives import read_walks
from sodta_sumo.simulation.runners.worker import Worker
from sodta_sumo.validation.criteria import Compared, total_criteria, traffic_criteria
from sodta_sumo.validation.traffic_figures import Figures, measured, modelled

COMPLIANCE = Compliance(share=0.3)
PRECISION = Precision(exact=False)
FITTED_SEED = 1001
UNSEEN_SEED = 1002
FIRST_STEP = 0.1  # of the fit, in standard deviations of the prior
# The table's columns: the first word of a criterion's name, and the format of its score.
COLUMNS = {"Error": "+.1f", "Busy": ".0f", "Queues": ".0f", "Trips": ".0f"}


def table_row(source: Path, out: Path) -> str:
    """Return each criterion before calibration, after it, and for the fitted run in place of the model."""
    scenario = load_scenario(source, out / "scenario")
    fitted_folder = finished_run(scenario, out, FITTED_SEED)
    fitted_run = read_trajectories(fitted_folder)
    unseen_run = read_trajectories(finished_run(scenario, out, UNSEEN_SEED))
    model = StreetModel.of(scenario, scenario.incidents, [fitted_run], PRECISION, read_walks(fitted_folder))
    if model is None:
        return f"| {out.name} | no traffic on roads |"

    scores = [scores_of(arm, model) for arm in comparisons(model, fitted_run, unseen_run)]
    cells = [
        " / ".join(format(score[word], spec) if word in score else "none" for score in scores)
        for word, spec in COLUMNS.items()
    ]
    return f"| `{out.name}` | {' | '.join(cells)} |"


def finished_run(scenario: Scenario, out: Path, seed: int) -> Path:
    """Return the folder of the unguided run on a seed, which is made unless it is there."""
    job = Job(scenario, out / str(seed), seed, COMPLIANCE)
    if not job.finished:
        Worker(job).wait()
    return job.folder


def comparisons(
    model: StreetModel, fitted_run: list[Trajectory], unseen_run: list[Trajectory]
) -> list[Compared]:
    """Return the unseen run beside the uncalibrated model, the calibrated model and the fitted run."""
    seen = model.observe(fitted_run).measurements()
    calibrated = calibrate(model, seen)
    prior = model.calibration.prior
    uncalibrated = replace(calibrated, diagrams=prior.diagrams, error=np.zeros_like(calibrated.error))

    compliant = {
        trip.vehicle
        for trip in unseen_run
        if trip.guidable and COMPLIANCE.includes(trip.vehicle, trip.type_id)
    }
    fitted_figures, _ = measured(fitted_run, compliant, calibrated)
    unseen_figures, trips = measured(unseen_run, compliant, calibrated)

    traffic = seen.sample(model.streets, model.clock).traffic
    simulator = Simulator(model.streets.cells, traffic, model.clock.period_steps, PRECISION)
    run_before = simulator.simulate(prior.parameters, simulator.controls())
    run_after = simulator.simulate(model.calibration.fit.parameters, simulator.controls())
    predictions: list[Figures] = [
        modelled(uncalibrated, run_before, [trips]),
        modelled(calibrated, run_after, [trips]),
        fitted_figures,
    ]
    return [Compared([unseen_figures], prediction, None) for prediction in predictions]


def calibrate(model: StreetModel, seen: Measurements) -> Forecast:
    """Fit the model to one run, and return it as a forecast in which nobody is guided."""
    error = model.learn([[seen]], TUNING.first_fit, FIRST_STEP)
    fit = model.calibration.fit
    return Forecast(
        streets=model.streets,
        diagrams=fit.diagrams,
        severity=fit.severity,
        clock=model.clock,
        others=seen.counts.dense(),
        error=error,
        compliant=Plan(),
        incidents=(),
        routes=(),
        tested=np.zeros(0),
    )


def scores_of(arm: Compared, model: StreetModel) -> dict[str, float]:
    """Return a prediction's score in each criterion, by the first word of the criterion's name."""
    arms = {"baseline": arm}
    criteria = traffic_criteria(arms, model.streets, model.clock) + total_criteria(arms)
    return {criterion["name"].split()[0]: criterion["model"] for criterion in criteria}


if __name__ == "__main__":
    out_folder, *sources = map(Path, sys.argv[1:])
    for path in map(Path.resolve, sources):
        print(table_row(path, out_folder / path.parent.name), flush=True)
