"""What planning hands to the later stages of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sodta_sumo.control.controller import attach
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan, Strategy
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.simulation.job import Job, Listener

PLAN = "plan.json"
FORECAST = "forecast.npz"


@dataclass(frozen=True)
class Planned:
    """A plan, the model that it was made in, and what planning measured on the way.

    Attributes:
        plan: The advice, and the strategy that won the race. It has no routes where that needs none.
        forecast: The calibrated model with the expected traffic. None where there was nothing to model.
        seeds: The SUMO seeds that planning used.
        sumo_runs: The number of SUMO runs that it used.
        model_hours: The vehicle-hours of the baseline and the guided arm, as the model predicts them.
        rounds: A record of each step and of the run that checked it.
        verdict: What planning decided, in a sentence.
        confirmed: Whether runs that did not shape the plan showed a gain.
        model_saving_percent: The saving that the model alone expects, fitted on no run of this plan.
        predicted_saving_percent: The saving that the model and the race together lead one to expect.
        trials: A record of each of the winner's runs in the race.
        candidates: A record of each candidate that was raced.
        recruiting: A record of how the plan's recruits were chosen, if planning chose any.
    """

    plan: Plan
    forecast: Forecast | None
    seeds: list[int]
    sumo_runs: int
    model_hours: dict[str, float] | None
    rounds: list[dict[str, object]]
    verdict: str
    confirmed: bool = False
    model_saving_percent: float | None = None
    predicted_saving_percent: float | None = None
    trials: list[dict[str, object]] = field(default_factory=list)
    candidates: list[dict[str, object]] = field(default_factory=list)
    recruiting: dict[str, Any] | None = None

    @classmethod
    def without_guidance(cls, jobs: Sequence[Job], reason: str) -> "Planned":
        """Return the outcome of a planning that made these runs, and found nobody to guide."""
        return cls(
            plan=Plan(strategy=Strategy.NOTHING),
            forecast=None,
            seeds=seeds_of(jobs),
            sumo_runs=len(jobs),
            model_hours=None,
            rounds=[],
            verdict=reason,
        )

    def strategy(self, options: PlanningOptions) -> Strategy:
        """Return what guides the drivers in the mode of these options."""
        if options.mode == "open" or self.forecast is None:
            return self.plan.open_strategy
        return self.forecast.strategy_of(self.plan)

    def controller(self, options: PlanningOptions) -> Callable[..., Listener]:
        """Return what makes this plan's controller from a started simulation.

        The result pickles. It also takes `compliance` and `colour`, for a run that differs in those.
        """
        return partial(
            attach,
            plan=self.plan,
            compliance=options.compliance,
            forecast=self.forecast if options.mode == "closed" else None,
            options=options.guidance,
        )


def seeds_of(jobs: Sequence[Job]) -> list[int]:
    """Return the SUMO seeds of some runs, each once."""
    return sorted({job.seed for job in jobs})
