"""What the planning runs have taught so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from sodta_sumo.calibration.counts import Counts
from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.street_model import StreetModel
from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.scenario.incidents import Incident
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.ctm.arrays import Flags, Floats
from sodta_sumo.ctm.simulator import Precision
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.own_routes import read_own_routes
from sodta_sumo.guidance.plan import Plan, Route
from sodta_sumo.guidance.translation import plan_as_driven
from sodta_sumo.simulation.job import Job

_FIRST_FIT, _REFIT = 40, 8  # the fewest iterations of calibration


class _RunSummary(NamedTuple):
    measurements: Measurements
    others: Counts  # the traffic that does not comply, which may answer the guidance
    unmodelled_hours: float  # at stops, and off the carriageway


@dataclass
class PlanningModel:
    street_model: StreetModel
    options: GuidanceOptions
    today: Plan  # the compliant vehicles' routes without guidance
    known: tuple[Incident, ...]  # the incidents in the planning runs
    real: tuple[Incident, ...]  # those in the scoring runs
    routes: tuple[Route, ...]
    unguided: list[_RunSummary]
    error: Floats
    guided: list[Measurements] = field(default_factory=list)
    jammed: list[Measurements] = field(
        default_factory=list
    )  # the start of the last run that ended in gridlock
    kept: list[_RunSummary] = field(default_factory=list)

    @classmethod
    def begin(
        cls, scenario: Scenario, jobs: Sequence[Job], options: GuidanceOptions
    ) -> "PlanningModel | None":
        """Build and calibrate the model on unguided runs. None if they hold nothing to model."""
        runs, known = [read_trajectories(job.folder) for job in jobs], jobs[0].scenario.incidents
        street_model = StreetModel.of(
            scenario, known, runs, Precision(exact=False, memory_mb=options.memory_mb)
        )
        if street_model is None:
            return None
        seen = [street_model.observe(run) for run in runs]
        chosen = [_compliant(job, each) for job, each in zip(jobs, seen, strict=True)]
        guided = [
            [j for j, flag in zip(s.trajectories, c, strict=True) if flag]
            for s, c in zip(seen, chosen, strict=True)
        ]
        summaries = [_summarize(job, each) for job, each in zip(jobs, seen, strict=True)]
        error = street_model.learn([[run.measurements for run in summaries]], _FIRST_FIT, first_step=0.1)
        today, routes = plan_as_driven(guided, street_model.clock), read_own_routes(options.paths, scenario)
        return cls(street_model, options, today, known, scenario.incidents, routes, summaries, error)

    def add(self, job: Job, kept: bool) -> None:
        """Learn from a guided run. One that was rejected shows best where the model was wrong."""
        run = _summarize(job, self.street_model.observe(read_trajectories(job.folder)))
        onset = run.measurements.until_gridlock(
            Measurements.mean([each.measurements for each in self.unguided])
        )
        if kept or len(onset.flow) == len(run.measurements.flow):
            self.guided.append(run.measurements)
        else:
            self.jammed = [onset]
        self.kept += [run] * kept
        batches = (
            [each.measurements for each in self.unguided],
            self.jammed,
            self.guided[:-2],
            self.guided[-2:],
        )
        self.error = self.street_model.learn([batch for batch in batches if batch], _REFIT, first_step=0.05)

    def forecast(self, plan: Plan | None) -> Forecast:
        """The best model of a day under this plan, or without guidance."""
        streets, clock, fit = (
            self.street_model.streets,
            self.street_model.clock,
            self.street_model.calibration.fit,
        )
        others = Counts.mean([run.others for run in self._like(plan)])
        compliant = plan or self.today
        flows = [each.flow for each in (*(run.measurements for run in self.unguided), *self.guided)]
        tested = np.max([flow[:, : streets.turns].sum(0) for flow in flows], axis=0)
        return Forecast(
            streets,
            fit.diagrams,
            fit.severity,
            clock,
            others,
            self.error,
            compliant,
            self.known,
            self.routes,
            tested,
        )

    def predict(self, plan: Plan | None, folder: Path) -> dict[str, float]:
        """Vehicle-hours by arm. The models, before and after calibration, are stored for validation."""
        hours, prior = {}, self.street_model.calibration.prior
        for arm, followed in (("baseline", None), ("guided", plan)):
            model = replace(self.forecast(followed), incidents=self.real)
            model.save(folder / f"{arm}-calibrated.npz")
            replace(model, diagrams=prior.diagrams, severity=prior.severity).save(
                folder / f"{arm}-uncalibrated.npz"
            )
            problem, choices = model.pose(self.options)
            unmodelled = fmean(run.unmodelled_hours for run in self._like(followed))
            hours[arm] = round(model.hours(problem.simulate(choices)) + unmodelled, 2)
        return hours

    def _like(self, plan: Plan | None) -> list[_RunSummary]:
        return (self.kept[-3:] if plan else []) or self.unguided


def _compliant(job: Job, seen: ObservedRun) -> Flags:
    return np.array(
        [j.guidable and job.compliance.includes(j.vehicle, j.type_id) for j in seen.trajectories], bool
    )


def _summarize(job: Job, seen: ObservedRun) -> _RunSummary:
    return _RunSummary(
        seen.measurements(), seen.counts(~_compliant(job, seen)), job.result()["vehicle_hours"] - seen.hours
    )
