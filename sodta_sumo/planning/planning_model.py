"""The cell model during planning: calibrated on every run so far, with the traffic that is expected."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from sodta_sumo.calibration.counts import Counts, SparseCounts
from sodta_sumo.calibration.gridlock import periods_before_gridlock
from sodta_sumo.calibration.measurements import Measurements
from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.street_model import StreetModel
from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.converters.scenario.incidents.incident import Incident
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.ctm.simulator import Precision
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.own_routes import read_own_routes
from sodta_sumo.guidance.plan import Plan, Route
from sodta_sumo.guidance.translation import zones_of
from sodta_sumo.planning.expected_demand import DayOfDrivers, chances_of_following, expected_demand
from sodta_sumo.planning.planning_days import PlanningDay
from sodta_sumo.planning.step import StepRecord, take_step
from sodta_sumo.planning.tuning import TUNING
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.drives import read_walks

# The first step of a calibration, in the logarithm of each parameter. A later one starts near its optimum.
_FIRST_FIT_STEP = 0.1
_REFIT_STEP = 0.05
_LATEST_RUNS = 2  # the guided runs that stand for the plan in hand
_LEAST_LINK_SHARE = 0.001  # of its traffic that a link keeps, however the other drivers have moved


class _RunSummary(NamedTuple):
    """What the model keeps of one SUMO run."""

    day: int
    measurements: Measurements  # up to the onset of a gridlock
    turn_vehicles: Floats  # (turn cells,) in the whole run
    non_compliant: SparseCounts  # the vehicles that were not chosen to comply, who may answer the guidance
    unmodelled_hours: float  # at stops, and off the carriageway


class _Prediction(NamedTuple):
    """The model of both arms, as it stood when a plan was made, and so before any run of that plan."""

    plan: Plan | None
    baseline: Forecast
    guided: Forecast


@dataclass
class PlanningModel:
    """A model of the mean day.

    `begin` builds it, `step` makes a plan in it, and `add` and `calibrate` improve it from the plan's runs.
    """

    street_model: StreetModel
    options: GuidanceOptions
    today: Plan  # the expected compliant traffic, on its routes without guidance
    others: Counts  # the rest of the expected traffic, without guidance
    incidents: tuple[Incident, ...]  # those in the planning runs
    routes: tuple[Route, ...]  # those that the engineer gave with --paths
    unguided: list[_RunSummary]  # by day
    error: Floats  # (periods, cells) steps that vehicles took beyond the model's
    most_seen: Floats  # (turn cells,) the most vehicles on each turn, in the runs that guidance did not spoil
    guided: list[Measurements] = field(default_factory=list)  # the guided runs that did not lock
    jammed: Measurements | None = None  # the start of the last run that locked
    kept: list[_RunSummary] = field(default_factory=list)  # the guided runs whose plans were kept
    locked_edges: set[str] = field(default_factory=set)  # on which guidance locked a run
    predictions: list[_Prediction] = field(default_factory=list)  # for the plans that may still be used

    @classmethod
    def begin(cls, days: Sequence[PlanningDay], options: GuidanceOptions) -> "PlanningModel | None":
        """Build and calibrate the model on the days' unguided runs. None if they hold nothing to model."""
        given_day = days[0].unguided
        scenario = given_day.scenario
        trajectories = [read_trajectories(day.unguided.folder) for day in days]
        precision = Precision(exact=False, memory_mb=options.memory_mb)
        walks = read_walks(given_day.folder)
        street_model = StreetModel.of(scenario, scenario.incidents, trajectories, precision, walks)
        if street_model is None:
            return None

        drivers = []
        others = []
        summaries = []
        for number, day in enumerate(days):
            run = street_model.observe(trajectories[number])
            chances = chances_of_following(run.trajectories, day.compliance, options.follow)
            # A drawn day is heavy or light on purpose, but the plan is for the traffic to be expected.
            usual = floats([day.usual_share(trajectory.vehicle) for trajectory in run.trajectories])
            drivers.append(DayOfDrivers(run.trajectories, usual * chances))
            others.append(run.counts(usual * (1 - chances)))
            summaries.append(_summarize(number, day.unguided, run))

        measurements = [summary.measurements for summary in summaries]
        error = street_model.learn([measurements], TUNING.first_fit, first_step=_FIRST_FIT_STEP)
        return cls(
            street_model=street_model,
            options=options,
            today=expected_demand(drivers, street_model.clock),
            others=Counts.mean(others),
            incidents=scenario.incidents,
            routes=read_own_routes(options.paths, scenario),
            unguided=summaries,
            error=error,
            most_seen=np.max([summary.turn_vehicles for summary in summaries], axis=0),
        )

    def adopt(self, forecast: Forecast) -> None:
        """Go on from the calibration of an earlier planning, and from the turns that it tested.

        A forecast of other cells, which other unguided runs have laid out, is left unused. One of other
        periods gives all but its error.
        """
        if not _have_same_cells(forecast.streets, self.street_model.streets):
            return
        self.street_model.calibration.adopt(forecast.diagrams, forecast.severity)
        if forecast.clock == self.street_model.clock:
            self.error = forecast.error
        else:
            self.error = self.street_model.error_in(self._unguided_measurements)
        if np.isfinite(forecast.tested).all():  # a forecast of format 1 does not know
            self.most_seen = np.maximum(self.most_seen, forecast.tested)

    @property
    def _step_options(self) -> GuidanceOptions:
        """The options, with nobody more sent onto a street on which guidance has locked a run."""
        return replace(self.options, avoid=(*self.options.avoid, *sorted(self.locked_edges)))

    def step(
        self, plan: Plan | None, proximal_weight: float, radius: float, *, is_first: bool = False
    ) -> tuple[Plan, StepRecord]:
        """Return a better plan and a record of the step, and note what the model expects of that plan.

        Args:
            plan: The plan in hand, or None for today's routes. All other earlier plans are given up.
            proximal_weight: Seconds that a path must gain before all of a pair's drivers move to it.
            radius: The most vehicle-hours that the model is trusted to save in this step.
            is_first: Whether no step has been tried yet. This one may then begin at the quickest routes.
        """
        forecast = self.forecast(plan)
        candidate, record = take_step(
            forecast, self._step_options, proximal_weight, radius, is_first=is_first
        )
        self.predictions = [prediction for prediction in self.predictions if prediction.plan is plan]
        self.predictions.append(self._prediction_for(candidate))
        return candidate, record

    def add(self, day: int, job: Job, *, kept: bool, lock: str | None) -> None:
        """Take in a guided run, for the next calibration. A rejected one shows best what is wrong.

        Args:
            day: The number of the planning day on which it ran.
            job: The finished run.
            kept: Whether its plan was kept.
            lock: The edge on which it locked, if it did.
        """
        run = _summarize(day, job, self.street_model.observe(read_trajectories(job.folder)))
        before_jam = run.measurements.until_jammed(self.unguided[day].measurements)
        ran_freely = lock is None and before_jam.periods == run.measurements.periods
        if kept or ran_freely:
            self.guided.append(run.measurements)
            self.most_seen = np.maximum(self.most_seen, run.turn_vehicles)
        else:
            self.jammed = before_jam

        if kept:
            self.kept.append(run)
        if lock:
            self.locked_edges.add(lock)

    def calibrate(self) -> None:
        """Fit the model to all the runs so far."""
        jammed = [] if self.jammed is None else [self.jammed]
        earlier = self.guided[:-_LATEST_RUNS]
        latest = self.guided[-_LATEST_RUNS:]
        batches = [batch for batch in (self._unguided_measurements, jammed, earlier, latest) if batch]
        self.error = self.street_model.learn(batches, TUNING.refit, first_step=_REFIT_STEP)

    def forecast(self, plan: Plan | None) -> Forecast:
        """Return the best model of a day under this plan, or without guidance."""
        compliant = self.today
        others = self.others
        if plan:
            compliant = Plan(plan.begin, plan.period_seconds, plan.pairs)  # without its prices
            others = self._others_under_guidance()

        fit = self.street_model.calibration.fit
        return Forecast(
            streets=self.street_model.streets,
            diagrams=fit.diagrams,
            severity=fit.severity,
            clock=self.street_model.clock,
            others=others,
            error=self.error,
            compliant=compliant,
            incidents=self.incidents,
            routes=self.routes,
            tested=self._tested(),
            follow=self.options.follow,
        )

    def predict(self, plan: Plan | None, incidents: tuple[Incident, ...], folder: Path) -> dict[str, float]:
        """Return the vehicle-hours that the model alone expects of each arm, and store it for validation.

        That is the model in which the plan was made. One that has since been fitted to runs of the plan
        would only repeat what they measured.

        Args:
            plan: The latest plan from `step`, or the one that this stepped from. None stands for no guidance.
            incidents: Those of the day to predict, whether or not planning knew of them.
            folder: Takes each arm's model, before and after calibration.
        """
        if plan is None:
            prediction = self._prediction_for(None)
        else:
            [prediction] = [noted for noted in self.predictions if noted.plan is plan]
        return self.predict_from(prediction.baseline, prediction.guided, incidents, folder)

    def predict_from(
        self, baseline: Forecast, guided: Forecast, incidents: tuple[Incident, ...], folder: Path
    ) -> dict[str, float]:
        """Return the vehicle-hours of these models of the two arms, and store them as `predict` does."""
        are_the_same = guided is baseline
        baseline = replace(baseline, incidents=incidents)
        guided = replace(guided, incidents=incidents)

        prior = self.street_model.calibration.prior
        for arm, model in (("baseline", baseline), ("guided", guided)):
            model.save(model_file(folder, arm, "calibrated"))
            uncalibrated = replace(model, diagrams=prior.diagrams, severity=prior.severity)
            uncalibrated.save(model_file(folder, arm, "uncalibrated"))

        hours = self._hours(baseline)
        return {"baseline": hours, "guided": hours if are_the_same else self._hours(guided)}

    def _prediction_for(self, plan: Plan | None) -> _Prediction:
        # The error that planning steps with leans on the guided runs, whose queues stand elsewhere.
        error = self.street_model.error_in(self._unguided_measurements)
        baseline = replace(self.forecast(None), error=error)
        return _Prediction(plan, baseline, guided=self.forecast(plan) if plan else baseline)

    @property
    def _unguided_measurements(self) -> list[Measurements]:
        return [run.measurements for run in self.unguided]

    def _hours(self, model: Forecast) -> float:
        """Return the vehicle-hours of a model's day, with those that SUMO spends outside the cells."""
        problem, choices = model.pose(self.options)
        in_cells = model.hours(problem.simulate(choices))
        unmodelled = fmean(run.unmodelled_hours for run in self.unguided)
        return round(in_cells + unmodelled, 2)

    def _others_under_guidance(self) -> Counts:
        """Return the others, moved by as much as the non-compliant moved in the latest runs that were kept.

        Trips that SUMO routes as they depart answer the guidance, and so do drivers who learn.
        """
        latest = self.kept[-_LATEST_RUNS:]
        if not latest:
            return self.others

        after = np.mean([run.non_compliant.dense().links for run in latest], axis=0)
        before = np.mean([self.unguided[run.day].non_compliant.dense().links for run in latest], axis=0)
        moved = self.others.links + after - before
        # Every way that anybody took stays open, so that no vehicle is left in a cell without one.
        least = _LEAST_LINK_SHARE * (self.others.links + after)
        return self.others._replace(links=np.maximum(moved, least))

    def _tested(self) -> Floats:
        """Return the most vehicles (turn cells,) that a run saw on each turn; 0 into a street that locked."""
        streets = self.street_model.streets
        leads_to_lock = np.isin(streets.target, zones_of(streets, self.locked_edges))
        return np.where(leads_to_lock, 0.0, self.most_seen)


def model_saving_percent(hours: Mapping[str, float]) -> float:
    """Return the saving that the model alone expects, from the `hours` that `PlanningModel.predict` gave."""
    if not hours["baseline"]:
        return 0.0
    return 100 * (1 - hours["guided"] / hours["baseline"])


def model_file(folder: Path, arm: str, stage: Literal["calibrated", "uncalibrated"]) -> Path:
    """Return the file in which `PlanningModel.predict` stores one of its models."""
    return folder / f"{arm}-{stage}.npz"


def _have_same_cells(first: Streets, second: Streets) -> bool:
    """Return whether each cell stands for the same piece of road in both models."""
    return (
        first.edges == second.edges
        and np.array_equal(first.stretch, second.stretch)
        and np.array_equal(first.target, second.target)
    )


def _summarize(day: int, job: Job, run: ObservedRun) -> _RunSummary:
    complies = [
        trajectory.guidable and job.compliance.includes(trajectory.vehicle, trajectory.type_id)
        for trajectory in run.trajectories
    ]
    whole_run = run.measurements()
    return _RunSummary(
        day=day,
        measurements=whole_run.until(periods_before_gridlock(run, job.folder)),
        turn_vehicles=whole_run.flow[:, : run.streets.turns].sum(axis=0),
        non_compliant=SparseCounts.of(run.counts(~np.array(complies, bool))),
        unmodelled_hours=job.result()["vehicle_hours"] - run.hours,
    )
