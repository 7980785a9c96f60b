"""The race: the candidates run on the same fresh days, until one is left or the runs are spent."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from sodta_sumo.control.controller import attach
from sodta_sumo.files import read_json_object
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.planning.options import Mode, PlanningOptions
from sodta_sumo.planning.planning_days import FIRST_HEAT_DAYS, PlanningDay, Workspace
from sodta_sumo.planning.standings import Estimate, Standings
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.locks import find_lock
from sodta_sumo.simulation.outputs.result import CONTROL

log = logging.getLogger(__name__)

_FEW_REROUTED = 0.05  # of the guided drivers; a run in which no more were rerouted stands for an unguided one


class Candidate(NamedTuple):
    """A controller, exactly as it is handed out if it wins."""

    plan: Plan
    forecast: Forecast

    @classmethod
    def of(cls, strategy: Strategy, plan: Plan | None, forecast: Forecast) -> "Candidate":
        """Return the candidate whose plan, which may be empty, names this strategy."""
        return cls(replace(Plan() if plan is None else plan, strategy=strategy), forecast)

    @property
    def strategy(self) -> Strategy:
        """What guides the drivers, by which name the race knows this candidate."""
        return self.forecast.strategy_of(self.plan)

    def is_unguided(self, mode: Mode) -> bool:
        """Return whether no driver can get advice. In the closed mode, even `nothing` answers a jam.

        Without signs, a study of signs has no means to answer one.
        """
        answers_jams = mode == "closed" and self.plan.signs is None
        return self.strategy is Strategy.NOTHING and not answers_jams


@dataclass(frozen=True)
class RaceResult:
    """The winner of a race, and what summary.json says about the race."""

    winner: Candidate
    standings: Standings
    trials: list[dict[str, object]]  # a record of each of the winner's runs against `nothing`

    @property
    def candidates(self) -> list[dict[str, object]]:
        """A record of each candidate. Its saving is against `nothing`, on the days that both ran."""
        return [
            {"name": name, "runs": len(hours), "saving_percent": 100 * self.standings.saving(name).mean}
            for name, hours in self.standings.hours.items()
        ]


class Race:
    """Runs candidates within a budget of SUMO runs.

    Attributes:
        jobs: The runs that it has made.
    """

    def __init__(self, options: PlanningOptions, workspace: Workspace, runs: int) -> None:
        self.jobs: list[Job] = []
        self._options = options
        self._workspace = workspace
        self._runs = runs
        self._days: list[PlanningDay] = []
        self._runs_of: dict[Strategy, list[Job]] = {}

    def run(
        self,
        candidates: Sequence[Candidate],
        fresh_day: Callable[[int], PlanningDay],
        observed: Sequence[PlanningDay],
    ) -> RaceResult:
        """Race as many of the candidates as the budget allows.

        Args:
            candidates: `nothing` first, and then the others, the most promising first.
            fresh_day: Returns the race's day with a number from 0.
            observed: Planning's own days. If the budget is too small for two candidates on two fresh days,
                one candidate runs on these, and their unguided runs stand for `nothing`.
        """
        affordable = self._runs // FIRST_HEAT_DAYS
        by_strategy = {candidate.strategy: candidate for candidate in candidates[: max(2, affordable)]}
        contenders = [strategy for strategy in Strategy if strategy in by_strategy]
        self._runs_of = {strategy: [] for strategy in contenders}

        if affordable < 2:
            self._runs_of[Strategy.NOTHING] = [day.unguided for day in observed]
            self._heat([candidates[1]], observed)
            standings = self._standings(contenders)
        else:
            days = [fresh_day(number) for number in range(FIRST_HEAT_DAYS)]
            while True:
                self._heat([by_strategy[strategy] for strategy in contenders], days)
                standings = self._standings(contenders)
                contenders = standings.survivors()
                if len(contenders) == 1 or len(contenders) > self._runs_left:
                    break
                days = [fresh_day(len(self._days))]

        winner = by_strategy[standings.leader]
        return RaceResult(winner, standings, self._trials(winner.strategy))

    def saving(self, result: RaceResult) -> Estimate:
        """Return what the winner saved against no guidance at all.

        In the closed mode even `nothing` answers a jam. Where it often did, unguided runs are added, as far
        as the budget allows.
        """
        winner_hours = result.standings.hours[result.winner.strategy]
        days = self._days[: self._runs_left]
        if len(days) < FIRST_HEAT_DAYS or not any(map(_has_intervened, self._runs_of[Strategy.NOTHING])):
            return result.standings.saving(result.winner.strategy)

        unguided = [day.unguided for day in days]
        self._run(unguided)
        return result.standings.saving_of(winner_hours, _hours_of(unguided))

    def saving_on(self, fresh_day: Callable[[int], PlanningDay], result: RaceResult) -> Estimate | None:
        """Return what the winner saves on other days, or None if the budget has no runs left for that."""
        if self._runs_left < 2 * FIRST_HEAT_DAYS:
            return None
        days = [fresh_day(number) for number in range(FIRST_HEAT_DAYS)]
        unguided = [day.unguided for day in days]
        guided = [self._job(result.winner, day, "winner") for day in days]
        self._run([*guided, *unguided])
        return result.standings.saving_of(_hours_of(guided), _hours_of(unguided))

    @property
    def _runs_left(self) -> int:
        return self._runs - len(self.jobs)

    def _heat(self, candidates: Sequence[Candidate], days: Sequence[PlanningDay]) -> None:
        """Run each candidate on each of these days."""
        jobs = {each.strategy: [self._job(each, day, "race") for day in days] for each in candidates}
        self._run([job for of_candidate in jobs.values() for job in of_candidate])
        self._days += days
        for strategy, of_candidate in jobs.items():
            self._runs_of[strategy] += of_candidate

    def _standings(self, contenders: Sequence[Strategy]) -> Standings:
        hours = {strategy: _hours_of(jobs) for strategy, jobs in self._runs_of.items()}
        standings = Standings(hours, contenders)
        log.info("After %d days of the race, %s leads.", len(self._days), standings.leader)
        return standings

    def _job(self, candidate: Candidate, day: PlanningDay, stage: str) -> Job:
        mode = self._options.mode
        if candidate.is_unguided(mode):
            return day.unguided

        controller = partial(
            attach,
            plan=candidate.plan,
            compliance=day.compliance,
            forecast=candidate.forecast if mode == "closed" else None,
            options=self._options.guidance,
        )
        folder = self._workspace.folder / f"{stage}-{mode}-{candidate.strategy}-{day.number}"
        return day.guided(folder, controller)

    def _run(self, jobs: Sequence[Job]) -> None:
        self._workspace.run(jobs)
        self.jobs += jobs

    def _trials(self, strategy: Strategy) -> list[dict[str, object]]:
        """Return a record of each run of a candidate on a day that `nothing` ran too."""
        trials: list[dict[str, object]] = []
        runs = zip(self._days, self._runs_of[strategy], self._runs_of[Strategy.NOTHING], strict=False)
        for day, job, reference in runs:
            hours, reference_hours = _hours_of([job, reference])
            trial: dict[str, object] = {
                "day": day.number,
                "seed": job.seed,
                "sumo_hours": hours,
                "saving_percent": 100 * (1 - hours / reference_hours) if reference_hours else 0.0,
                "locked": hours > reference_hours and find_lock(job.folder) is not None,
            }
            trials.append(trial)
        return trials


def _hours_of(jobs: Sequence[Job]) -> list[float]:
    return [job.result()["vehicle_hours"] for job in jobs]


def _has_intervened(job: Job) -> bool:
    """Return whether a finished run's controller rerouted more than a few drivers."""
    if job.controller is None:
        return False
    record = read_json_object(job.folder / CONTROL)
    return bool(record["rerouted"] > _FEW_REROUTED * record["guided"])
