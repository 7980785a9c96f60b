"""Keep a plan up to date while the other drivers learn, from the days on which it is used."""

from dataclasses import replace
from statistics import fmean

from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.planning.planned import Planned
from sodta_sumo.planning.planning_model import PlanningModel
from sodta_sumo.planning.tuning import TUNING
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.locks import find_lock

_GIVEN_DAY = 0  # its number among the days of planning
_DAYS_TO_JUDGE = 3  # over which guidance must lose before it is withdrawn; one day's loss may be chance


class Revision:
    """Revises the plan from day to day. On a plan that stood still, only the guided drivers would not learn.

    The next day checks each revision, against the same day of drivers who simply learn.

    Attributes:
        planned: The plan for the coming day.
        withdrawn_after: The number of days after which guidance was given up, if it was.
    """

    def __init__(self, model: PlanningModel, planned: Planned) -> None:
        """`model` holds planning's unguided runs. It goes on from planning's last calibration."""
        self.planned = planned
        self.withdrawn_after: int | None = None
        self._model = model
        self._checked = planned.plan  # the last plan whose day did not lose
        self._proximal_weight = TUNING.first_proximal_weight
        self._savings: list[float] = []
        if planned.forecast is not None:
            model.adopt(planned.forecast)

    def learn_from(self, job: Job, baseline: Job, *, kept: bool) -> None:
        """Judge the plan by a guided day, calibrate the model on that day, and take one short step.

        Args:
            job: The finished guided run of that day.
            baseline: The finished run of the same day without guidance.
            kept: False if the other drivers go back on the routes that they tried on it.
        """
        if self.withdrawn_after is not None:
            return
        hours = job.result()["vehicle_hours"]
        self._savings.append(1 - hours / baseline.result()["vehicle_hours"])
        if len(self._savings) >= _DAYS_TO_JUDGE and fmean(self._savings[-_DAYS_TO_JUDGE:]) < 0:
            self.withdrawn_after = len(self._savings)
            self._use(None, Strategy.NOTHING)
            return

        has_gained = self._savings[-1] >= 0
        if has_gained:
            self._checked = self.planned.plan
            self._proximal_weight *= TUNING.proximal_growth
        else:
            self._proximal_weight *= TUNING.proximal_growth_after_rejection

        lock = None if kept else find_lock(job.folder)
        self._model.add(_GIVEN_DAY, job, kept=kept and has_gained, lock=lock.edge if lock else None)
        self._model.calibrate()
        plan, _ = self._model.step(self._checked, self._proximal_weight, TUNING.daily_radius * hours)
        self._use(plan, self.planned.plan.strategy)

    def _use(self, plan: Plan | None, strategy: Strategy | None) -> None:
        """Guide the coming day by these routes and this strategy, and the same drivers as before."""
        named = replace(plan or Plan(), strategy=strategy, recruits=self.planned.plan.recruits)
        self.planned = replace(self.planned, plan=named, forecast=self._model.forecast(plan))
