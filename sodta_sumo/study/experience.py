"""What the planning runs have taught so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.counts import Counts
from sodta_sumo.control.forecast import Forecast
from sodta_sumo.control.guidance import GuidanceOptions
from sodta_sumo.control.journeys import read_journeys
from sodta_sumo.control.observe import Observation
from sodta_sumo.control.own_routes import read_own_routes
from sodta_sumo.control.plan import Plan, Route
from sodta_sumo.control.readings import Reading
from sodta_sumo.control.simulation import Job
from sodta_sumo.control.survey import Survey
from sodta_sumo.control.translate import plan_as_driven
from sodta_sumo.converters.incidents import Incident
from sodta_sumo.converters.scenario import Scenario
from sodta_sumo.ctm.arrays import Flags, Floats
from sodta_sumo.ctm.simulator import Precision

_FIRST_FIT, _REFIT = 40, 8  # the fewest iterations of calibration


class _Lesson(NamedTuple):
    reading: Reading
    others: Counts  # the traffic that does not comply, which may answer the guidance
    unmodelled_hours: float  # at stops, and off the carriageway


@dataclass
class Experience:
    survey: Survey
    options: GuidanceOptions
    today: Plan  # the compliant vehicles' routes without guidance
    known: tuple[Incident, ...]  # the incidents in the planning runs
    real: tuple[Incident, ...]  # those in the scoring runs
    routes: tuple[Route, ...]
    unguided: list[_Lesson]
    error: Floats
    guided: list[Reading] = field(default_factory=list)
    jammed: list[Reading] = field(default_factory=list)  # the start of the last run that ended in gridlock
    kept: list[_Lesson] = field(default_factory=list)

    @classmethod
    def begin(cls, scenario: Scenario, jobs: Sequence[Job], options: GuidanceOptions) -> "Experience | None":
        """Build and calibrate the model on unguided runs. None if they hold nothing to model."""
        runs, known = [read_journeys(job.folder) for job in jobs], jobs[0].scenario.incidents
        survey = Survey.of(scenario, known, runs, Precision(exact=False, memory_mb=options.memory_mb))
        if survey is None:
            return None
        seen = [survey.observe(run) for run in runs]
        chosen = [_compliant(job, each) for job, each in zip(jobs, seen, strict=True)]
        guided = [
            [j for j, flag in zip(s.journeys, c, strict=True) if flag]
            for s, c in zip(seen, chosen, strict=True)
        ]
        lessons = [_lesson(job, each) for job, each in zip(jobs, seen, strict=True)]
        error = survey.learn([[lesson.reading for lesson in lessons]], _FIRST_FIT, first_step=0.1)
        today, routes = plan_as_driven(guided, survey.clock), read_own_routes(options.paths, scenario)
        return cls(survey, options, today, known, scenario.incidents, routes, lessons, error)

    def add(self, job: Job, kept: bool) -> None:
        """Learn from a guided run. One that was rejected shows best where the model was wrong."""
        lesson = _lesson(job, self.survey.observe(read_journeys(job.folder)))
        onset = lesson.reading.until_gridlock(Reading.mean([each.reading for each in self.unguided]))
        if kept or len(onset.flow) == len(lesson.reading.flow):
            self.guided.append(lesson.reading)
        else:
            self.jammed = [onset]
        self.kept += [lesson] * kept
        batches = ([each.reading for each in self.unguided], self.jammed, self.guided[:-2], self.guided[-2:])
        self.error = self.survey.learn([batch for batch in batches if batch], _REFIT, first_step=0.05)

    def forecast(self, plan: Plan | None) -> Forecast:
        """The best model of a day under this plan, or without guidance."""
        streets, clock, fit = self.survey.streets, self.survey.clock, self.survey.calibration.fit
        others = Counts.mean([lesson.others for lesson in self._like(plan)])
        compliant = plan or self.today
        return Forecast(
            streets, fit.diagrams, fit.severity, clock, others, self.error, compliant, self.known, self.routes
        )

    def predict(self, plan: Plan | None, folder: Path) -> dict[str, float]:
        """Vehicle-hours by arm. The models, before and after calibration, are stored for validation."""
        hours, prior = {}, self.survey.calibration.prior
        for arm, followed in (("baseline", None), ("guided", plan)):
            model = replace(self.forecast(followed), incidents=self.real)
            model.save(folder / f"{arm}-calibrated.npz")
            replace(model, diagrams=prior.diagrams, severity=prior.severity).save(
                folder / f"{arm}-uncalibrated.npz"
            )
            situation, choices = model.pose(self.options)
            unmodelled = fmean(lesson.unmodelled_hours for lesson in self._like(followed))
            hours[arm] = round(model.hours(situation.simulate(choices)) + unmodelled, 2)
        return hours

    def _like(self, plan: Plan | None) -> list[_Lesson]:
        return (self.kept[-3:] if plan else []) or self.unguided


def _compliant(job: Job, seen: Observation) -> Flags:
    return np.array(
        [j.guidable and job.compliance.includes(j.vehicle, j.type_id) for j in seen.journeys], bool
    )


def _lesson(job: Job, seen: Observation) -> _Lesson:
    return _Lesson(
        seen.reading(), seen.counts(~_compliant(job, seen)), job.result()["vehicle_hours"] - seen.hours
    )
