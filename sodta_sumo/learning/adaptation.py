"""Adaptation: once guidance has begun, the drivers who are not guided learn their routes again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.learning.days import FOLDER, SEED_NOISE, LearningScenarios, learning_seeds
from sodta_sumo.learning.demand import DrivenDemand
from sodta_sumo.learning.drivers import LearningDay, LearntRoutes, everybody, unguided
from sodta_sumo.learning.options import LearningOptions
from sodta_sumo.learning.revising import Revision
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planned import FORECAST, PLAN, Planned
from sodta_sumo.scoring.arms import Arms
from sodta_sumo.scoring.audit import audit
from sodta_sumo.scoring.intervals import paired_saving
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.process import SumoOptions
from sodta_sumo.simulation.runners.run_pool import RunPool

_ARMS = ("baseline", "guided")
_FIRST_SEED = 3001
_NOTABLE_LOSS = SEED_NOISE / 4  # of the baseline's total, which is a mean over seeds
_NOTABLE_PART = 0.25  # of a saving


def adaptation_runs(options: LearningOptions) -> int:
    """Return the number of SUMO runs that adaptation takes: each arm's days, and its scoring."""
    if not options.adapt:
        return 0
    return len(_ARMS) * (options.adapt + len(options.scoring_seeds))


def adapt(
    arms: Arms,
    options: LearningOptions,
    planning: PlanningOptions,
    planned: Planned,
    revision: Revision | None,
) -> dict[str, object]:
    """Run the days of adaptation, and return the entries for summary.json.

    In each arm, all drivers learn who are not guided. The days have seeds of their own, and the routes and
    the plan after the last one are scored on the study's seeds.

    Args:
        arms: The study's arms, which have been scored.
        options: How many days there are, and how SUMO runs.
        planning: Who is guided, and how.
        planned: The plan with which guidance begins.
        revision: Revises that plan after each day. Without it, the plan stays.
    """
    pool = arms.pool
    pool.tally.enter("Adapting")
    runs = _Runs(arms.out / FOLDER / "adapt", planning, options.sumo)
    scenarios = LearningScenarios.of(arms.scenario, runs.home, with_incidents=planning.knows_incidents)

    adapted = _learn(runs, scenarios, options, planned, revision, pool)
    if revision:
        planned = revision.planned
        if planned.forecast:
            planned.plan.save(runs.home / PLAN)
            planned.forecast.save(runs.home / FORECAST)

    scored = {
        arm: [
            runs.job(arm, str(seed), adapted[arm].scenario, seed, planned) for seed in options.scoring_seeds
        ]
        for arm in _ARMS
    }
    pool.run([job for jobs in scored.values() for job in jobs])

    daily_hours = {arm: adapted[arm].daily_hours for arm in _ARMS}
    before = fmean(arms.job("baseline", seed).result()["vehicle_hours"] for seed in options.scoring_seeds)
    with pool.computing():
        summary = _summary(scored, daily_hours, before)
    withdrawn_after = revision.withdrawn_after if revision else None
    return {"after_adaptation": {**summary, "withdrawn_after_days": withdrawn_after}}


@dataclass(frozen=True)
class _Runs:
    """What all SUMO runs of adaptation have in common."""

    home: Path
    planning: PlanningOptions
    sumo: SumoOptions

    def job(self, arm: str, name: str, scenario: Scenario, seed: int, planned: Planned) -> Job:
        """Return one run of an arm. Only the guided arm follows the plan."""
        controller = planned.controller(self.planning) if arm == "guided" else None
        folder = self.home / f"{arm}-{name}"
        return Job(scenario, folder, seed, self.planning.compliance, controller=controller, sumo=self.sumo)


class _AdaptingArm:
    """One arm from day to day.

    Attributes:
        scenario: The demand of the coming day.
        daily_hours: The vehicle-hours of each day so far.
        learnt: The routes that its drivers have taken to.
    """

    def __init__(self, name: str, scenarios: LearningScenarios, demand: DrivenDemand) -> None:
        self.scenario = scenarios.usual
        self.daily_hours: list[float] = []
        self.learnt = LearntRoutes(demand.drawn_routes())
        self._name = name
        self._scenarios = scenarios
        self._demand = demand

    def learn_from(self, day: LearningDay, coming: Scenario) -> None:
        """Take in a day, and write the `coming` one, usual or real, with the routes learnt so far."""
        self.daily_hours.append(day.hours)
        self.learnt.learn_from(day)
        name = f"{self._name}-day{len(self.daily_hours)}"
        self.scenario = self._scenarios.write(coming, self._demand, self.learnt.next, name)


def _learn(
    runs: _Runs,
    scenarios: LearningScenarios,
    options: LearningOptions,
    planned: Planned,
    revision: Revision | None,
    pool: RunPool,
) -> dict[str, _AdaptingArm]:
    """Run the days of both arms side by side. Return the arms, each with the real day as its scenario."""
    arms: dict[str, _AdaptingArm] = {}

    for number, seed in enumerate(learning_seeds(_FIRST_SEED, options.adapt, options.scoring_seeds)):
        jobs = {}
        for arm in _ARMS:
            today = arms[arm].scenario if arms else scenarios.usual
            jobs[arm] = runs.job(arm, f"day{number}", today, seed, planned)
        pool.run(list(jobs.values()))

        coming = scenarios.real if number + 1 == options.adapt else scenarios.usual
        anybody_is_guided = planned.strategy(runs.planning) is not Strategy.NOTHING
        learners = {
            "baseline": everybody,
            "guided": unguided(jobs["guided"]) if anybody_is_guided else everybody,
        }
        with pool.computing():
            days = {arm: LearningDay.of(jobs[arm], learners[arm], scenarios.barred) for arm in _ARMS}
            if not arms:  # both arms get the vehicles of the baseline's first run
                arms = {arm: _AdaptingArm(arm, scenarios, days["baseline"].demand) for arm in _ARMS}
            for arm in _ARMS:
                arms[arm].learn_from(days[arm], coming)

            if revision:
                is_kept = arms["guided"].learnt.kept_day == number
                revision.learn_from(jobs["guided"], jobs["baseline"], kept=is_kept)
                planned = revision.planned
    return arms


def _summary(
    scored: Mapping[str, Sequence[Job]], daily_hours: Mapping[str, Sequence[float]], before: float
) -> dict[str, object]:
    """Return the entry `after_adaptation` of summary.json.

    Args:
        scored: By arm, the finished runs on the study's seeds.
        daily_hours: By arm, the vehicle-hours of each day of adaptation.
        before: The baseline's mean vehicle-hours, as it was scored before any adaptation.
    """
    audited = audit(scored, "After adaptation", learnt=True)
    saving = audited.saving("guided")
    after = {arm: fmean(audited.hours[arm]) for arm in _ARMS}

    by_day = {arm: [*daily_hours[arm], after[arm]] for arm in _ARMS}
    *daily_savings, _ = paired_saving(by_day["baseline"], by_day["guided"])["by_seed"]
    return {
        "valid": audited.valid,
        "doubts": [*audited.doubts, *adaptation_doubts(before, after["baseline"], after["guided"])],
        "vehicle_hours": audited.hours,
        "saving_percent": saving,
        "by_day": {**by_day, "saving_percent": [*daily_savings, saving["mean"]]},
    }


def adaptation_doubts(before: float, baseline: float, guided: float) -> list[str]:
    """Return a doubt if much of the saving is what the baseline has lost since `before`. All are hours."""
    saved = baseline - guided
    lost = baseline - before
    if saved <= 0 or lost <= _NOTABLE_LOSS * before or lost <= _NOTABLE_PART * saved:
        return []
    return [
        f"After adaptation, the baseline takes {baseline / before - 1:.1%} longer than before, so part of "
        "that saving is what its drivers lost by learning. "
        f"Against the earlier baseline, it is {1 - guided / before:.1%}."
    ]
