"""The days that planning runs SUMO on, and how its budget of runs is spent on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from sodta_sumo.converters.scenario.days.conditions import draw_conditions
from sodta_sumo.converters.scenario.days.drawing import draw_day
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.tuning import TUNING
from sodta_sumo.simulation.definitions import source_of
from sodta_sumo.simulation.job import Job, Listener
from sodta_sumo.simulation.outputs.locks import find_lock

FIRST_HEAT_DAYS = 2  # of the race, before any candidate drops out

_DRAWN_FROM = 1000  # planning's day 1 is drawn as day 1001. Scoring draws its own from 1.
# The traffic of the drawn days in turn. A heavy one comes first, since those hold most of the hours to save.
_OBSERVED_QUANTILE = 0.8
_RACE_QUANTILES = (0.8, 0.2, 0.5, 0.9, 0.1, 0.65, 0.35)

_RUNS_FOR_TWO_DAYS = 4  # each with an unguided run, and one of a candidate
_MOST_ROUNDS = 3


@dataclass(frozen=True)
class Workspace:
    """How planning gets its SUMO runs done, and where it keeps them.

    Attributes:
        run: Returns once all the jobs that it is given have finished.
        folder: Takes planning's days, runs and models.
        shared: Takes the unguided runs instead, where several studies can use the same ones.
    """

    run: Callable[[Sequence[Job]], None]
    folder: Path
    shared: Path | None = None


class Budget(NamedTuple):
    """Planning's SUMO runs before the race, which gets all the others."""

    days: int  # an unguided run of each
    rounds: int  # at most

    @classmethod
    def of(cls, runs: int) -> "Budget":
        """Return how so many runs are spent. They leave the race at least one run for each day."""
        days = 2 if runs >= _RUNS_FOR_TWO_DAYS else 1
        return cls(days, min(_MOST_ROUNDS, runs - 2 * days))


class Score(NamedTuple):
    """A guided run beside the unguided run of its day."""

    saving: float  # a share of the unguided total
    lock: str | None = None  # the edge on which it locked, unless the unguided run locked too

    @property
    def locked(self) -> bool:
        """Whether a lock spoilt the run."""
        return self.lock is not None and self.saving < TUNING.despite_a_lock


@dataclass(frozen=True)
class PlanningDay:
    """A demand that planning runs SUMO on.

    Attributes:
        number: 0 for the given day, and from 1 for the drawn ones.
        compliance: Who complies on this day.
        unguided: Its run without guidance.
        usual_shares: For each drawn vehicle, how many vehicles of the usual day it stands for.
    """

    number: int
    compliance: Compliance
    unguided: Job
    usual_shares: Mapping[str, float] = field(default_factory=dict)

    @property
    def hours(self) -> float:
        """The vehicle-hours of the unguided run, which must have finished."""
        return self.unguided.result()["vehicle_hours"]

    def usual_share(self, vehicle: str) -> float:
        """Return how many vehicles of the usual day one vehicle of this day's runs stands for."""
        source = source_of(vehicle, self.usual_shares)
        return 1.0 if source is None else self.usual_shares[source]

    def guided(self, folder: Path, controller: Callable[[Any], Listener]) -> Job:
        """Return a run of this day under a controller, with the seed of the unguided run."""
        return replace(self.unguided, folder=folder, controller=controller)

    def score(self, job: Job) -> Score:
        """Return the score of a finished guided run."""
        saving = 1 - job.result()["vehicle_hours"] / self.hours
        may_have_locked = saving < 0 or job.result()["teleports"]
        lock = find_lock(job.folder) if may_have_locked else None
        if lock is None or find_lock(self.unguided.folder):
            return Score(saving)
        return Score(saving, lock.edge)


@dataclass(frozen=True)
class PlanningDays:
    """Draws the days of planning. None of them has been run when it is returned.

    Attributes:
        scenario: The given day, with the incidents that planning knows of.
        options: Planning's options. The days take its seeds in turn.
        folder: Takes the demand of the drawn days.
        runs: With "-SEED" added, the folder of a day's unguided run.
    """

    scenario: Scenario
    options: PlanningOptions
    folder: Path
    runs: Path

    @classmethod
    def known(
        cls, scenario: Scenario, options: PlanningOptions, workspace: Workspace, *, blind: bool
    ) -> "PlanningDays":
        """Return the days of a scenario, without its incidents if planning is `blind` to them."""
        runs = workspace.shared or workspace.folder
        if not blind:
            return cls(scenario, options, workspace.folder, runs / "unguided")
        folder = workspace.folder / "ordinary"
        return cls(scenario.without_incidents(folder / "scenario"), options, folder, runs / "ordinary")

    def observed(self) -> list[PlanningDay]:
        """Return the days that shape the plan: the given one and, if the budget allows, a heavier one."""
        compliance = self.options.compliance
        given = PlanningDay(0, compliance, self._unguided(0, self.scenario, compliance))
        return [given, *(self._drawn(number, _OBSERVED_QUANTILE) for number in range(1, self._observed_days))]

    def fresh(self, number: int) -> PlanningDay:
        """Return the race's day with a number from 0. It has not shaped the plan."""
        return self._drawn(self._observed_days + number, _RACE_QUANTILES[number % len(_RACE_QUANTILES)])

    @property
    def _observed_days(self) -> int:
        return Budget.of(self.options.guidance.planning_runs).days

    def _drawn(self, number: int, quantile: float) -> PlanningDay:
        drawn_as = _DRAWN_FROM + number
        conditions = draw_conditions(drawn_as, quantile)
        drawn = draw_day(self.scenario, drawn_as, self.folder / f"day-{drawn_as}", conditions)

        compliance = self.options.compliance
        if compliance.ids is not None:
            compliance = Compliance(ids=drawn.ids_like(compliance.ids))
        return PlanningDay(
            number, compliance, self._unguided(number, drawn.scenario, compliance), drawn.usual_share
        )

    def _unguided(self, number: int, demand: Scenario, compliance: Compliance) -> Job:
        seed = self.options.seeds[number]
        folder = self.runs.with_name(f"{self.runs.name}-{seed}")
        return Job(demand, folder, seed, compliance, sumo=self.options.sumo)
