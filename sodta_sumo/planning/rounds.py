"""The rounds of planning: take a limited step in the model, let SUMO check it, and calibrate again."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

from sodta_sumo.control.controller import attach
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.planning.planning_days import PlanningDay, Workspace
from sodta_sumo.planning.planning_model import PlanningModel
from sodta_sumo.planning.step import StepRecord
from sodta_sumo.planning.step_control import StepControl
from sodta_sumo.planning.tuning import TUNING
from sodta_sumo.simulation.job import Job

log = logging.getLogger(__name__)

# Takes a finished guided run, the number of earlier responses and a folder. Writes the run's scenario into
# the folder as it is once the drivers who do not comply have learnt from that run.
Respond = Callable[[Job, int, Path], Scenario]


class Rounds:
    """Improves a plan round by round.

    Attributes:
        jobs: The run of each round.
        records: What summary.json says about each round.
    """

    def __init__(
        self, model: PlanningModel, days: Sequence[PlanningDay], workspace: Workspace, respond: Respond | None
    ) -> None:
        self.jobs: list[Job] = []
        self.records: list[dict[str, object]] = []
        self._model = model
        self._days = days
        self._workspace = workspace
        self._respond = respond
        self._steps = StepControl()
        self._proximal_weight = TUNING.first_proximal_weight
        self._baseline_hours = fmean(day.hours for day in days)
        self._plan: Plan | None = None  # the last one that a round kept
        self._kept = 0
        self._savings: list[float] = []
        self._learnt: Scenario | None = None  # the given day, once the others have responded to the last plan

    def improve(self, rounds: int) -> Plan | None:
        """Step and run in turn, and end on a step. Return the plan, if there is a sign of a gain."""
        plan = self._last_step(rounds)
        have_all_lost = bool(self._savings) and max(self._savings) <= 0
        return None if have_all_lost else plan

    def _last_step(self, rounds: int) -> Plan | None:
        """Return the plan of the first step that gets no round, or the one before it if it gains nothing."""
        while True:
            radius = self._steps.radius * self._baseline_hours
            is_first = not self.jobs
            candidate, record = self._model.step(self._plan, self._proximal_weight, radius, is_first=is_first)
            promised = record.promised_hours / self._baseline_hours
            if promised < TUNING.nothing:
                return self._plan
            if len(self.jobs) == rounds or not self._is_worth_a_round(promised):
                return candidate
            self._round(candidate, record)

    def _is_worth_a_round(self, promised: float) -> bool:
        """Return whether a run can still tell something about a step that promises this share of the total.

        It cannot once a step has been kept for each day, and the promise is within the noise of a run.
        """
        has_passed_each_day = self._kept >= len(self._days)
        return not has_passed_each_day or promised >= TUNING.noise

    def _next_day(self) -> PlanningDay:
        """Return the day of the next round. Days take turns, but one that rejects a step gets the next."""
        if self._respond:  # drivers learn on the given day
            return self._days[0]
        return self._days[self._kept % len(self._days)]

    def _round(self, candidate: Plan, record: StepRecord) -> None:
        """Run a step's plan in SUMO, keep or reject it, and calibrate the model on the run."""
        number = len(self.jobs) + 1
        day = self._next_day()
        controller = partial(attach, plan=candidate, compliance=day.compliance, options=self._model.options)
        job = day.guided(self._workspace.folder / f"round-{number}", controller)
        job = replace(job, scenario=self._learnt or job.scenario)
        self._workspace.run([job])

        score = day.score(job)
        promised = record.promised_hours / self._baseline_hours
        keep = self._steps.judge(score.saving, promised, locked=score.locked, day=day.number)
        outcome = "kept" if keep else "rejected"
        log.info("Round %d saves %.1f%% in SUMO: %s.", number, 100 * score.saving, outcome)
        self._model.add(day.number, job, kept=keep, lock=score.lock)
        self._model.calibrate()

        if keep:
            self._keep(candidate, job)
        else:
            self._proximal_weight *= TUNING.proximal_growth_after_rejection
        self.jobs.append(job)
        self._savings.append(score.saving)
        self.records.append(
            {
                "round": number,
                "day": day.number,
                "seed": job.seed,
                "sumo_hours": job.result()["vehicle_hours"],
                "saving_percent": 100 * score.saving,
                "locked": score.locked,
                "kept": keep,
                **vars(record),
            }
        )

    def _keep(self, plan: Plan, job: Job) -> None:
        """Go on from this plan, and let the other drivers learn from its run if they learn at all."""
        self._plan = plan
        self._proximal_weight *= TUNING.proximal_growth
        if self._respond:
            self._learnt = self._respond(job, self._kept, self._workspace.folder / f"answer-{self._kept + 1}")
        self._kept += 1
