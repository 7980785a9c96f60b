"""Planning: calibrate, take a limited step in the model, and keep it only if SUMO confirms it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from sodta_sumo.control.controller import attach
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.translation import plan_from
from sodta_sumo.optimize.routing.assign import assign
from sodta_sumo.optimize.routing.objective import StepOptions
from sodta_sumo.planning.confirmation import StepControl
from sodta_sumo.planning.planning_model import PlanningModel
from sodta_sumo.simulation.job import Job

# Seconds that a path must gain before all of a pair's drivers move to it in one step.
_FIRST_STIFFNESS = 60.0
_STIFFENING, _STIFFENING_AFTER_REJECTION = 1.15, 1.5
_DOUBT = 0.08  # see `StepOptions`
_RELUCTANCE = 1.0  # s that a path must gain before any driver moves to it

log = logging.getLogger(__name__)
RunJobs = Callable[[Sequence[Job]], None]


@dataclass(frozen=True)
class Planned:
    plan: Plan
    forecast: Forecast | None
    seeds: list[int]
    sumo_runs: int
    model_hours: dict[str, float] | None  # by arm, as predicted before any scoring run
    rounds: list[dict[str, object]]
    verdict: str


def make_plan(
    scenario: Scenario,
    compliance: Compliance,
    options: GuidanceOptions,
    seeds: Sequence[int],
    run: RunJobs,
    folder: Path,
    shared: Path | None = None,
    *,
    blind: bool = False,
) -> Planned:
    """Plan with at most `options.planning_runs` SUMO runs. A `blind` plan is made without the incidents."""
    blind = blind and bool(scenario.incidents)
    known = scenario.without_incidents(folder / "scenario") if blind else scenario
    used = list(seeds[: 2 if options.planning_runs > 3 else 1])
    prefix = "ordinary" if blind else "unguided"
    unguided = [Job(known, (shared or folder) / f"{prefix}-{seed}", seed, compliance) for seed in used]
    run(unguided)
    model = PlanningModel.begin(scenario, unguided, options)
    if model is None:
        return Planned(
            Plan(), None, used, len(used), None, [], "No vehicle drove on a road, so none is guided."
        )

    steps = StepControl({job.seed: job.result()["vehicle_hours"] for job in unguided})
    plan, stiffness, rounds = model.today, _FIRST_STIFFNESS, []
    for number in range(1, options.planning_runs - len(used) + 1 if plan else 0):
        candidate, record = _step(model.forecast(plan), options, stiffness, steps.radius * steps.baseline)
        promised = record.promised_hours / steps.baseline
        if number > 2 and steps.hopeless(promised):
            break
        controller = partial(attach, plan=candidate, compliance=compliance)
        job = Job(
            known, folder / f"round-{number}", used[number % len(used)], compliance, controller=controller
        )
        run([job])
        hours = job.result()["vehicle_hours"]
        saving = steps.saving(job.seed, hours)
        keep = steps.judge(saving, promised)
        log.info("Round %d saves %.1f%% in SUMO: %s.", number, 100 * saving, "kept" if keep else "rejected")
        model.add(job, keep)
        measured = {"seed": job.seed, "sumo_hours": hours, "saving_percent": 100 * saving, "kept": keep}
        rounds.append({"round": number, **measured, **vars(record)})
        plan = candidate if keep else plan
        stiffness *= _STIFFENING if keep else _STIFFENING_AFTER_REJECTION

    final = plan if steps.confirmed else None
    model_hours = model.predict(final, folder / "models")
    verdict = _verdict(steps, bool(model.today), blind)
    forecast = model.forecast(final)
    return Planned(final or Plan(), forecast, used, len(used) + len(rounds), model_hours, rounds, verdict)


@dataclass(frozen=True)
class _Record:
    promised_hours: float  # what the model expects the step to save
    moved_percent: float  # of the compliant vehicles
    paths: int
    stiffness_seconds: float
    stop: str
    costs: list[float]  # vehicle-hours in the model, with the charge for moving, by iteration


def _step(
    forecast: Forecast, options: GuidanceOptions, stiffness: float, radius: float
) -> tuple[Plan, _Record]:
    problem, choices = forecast.pose(options)
    limits = StepOptions(
        stiffness / STEP, _RELUCTANCE / STEP, _DOUBT, radius * 3600 / STEP, altruism=float(options.adjoint)
    )
    result = assign(problem, choices, limits)
    vehicles, hours = problem.pairs.vehicles, np.array(result.costs) * STEP / 3600
    plan = plan_from(
        list(forecast.compliant.pairs), vehicles, result.choices, forecast.streets, forecast.clock
    )
    promised = result.saved * STEP / 3600
    moved, paths = 100 * result.moved / float(vehicles.sum()), result.choices.paths.rows
    return plan, _Record(promised, moved, paths, stiffness, str(result.stop), hours.round(2).tolist())


def _verdict(steps: StepControl, anybody: bool, blind: bool) -> str:
    if not anybody:
        return "No vehicle both complies and is free to change its route, so everybody keeps today's routes."
    day = " on a day without incidents" if blind else ""
    if not steps.confirmed:
        return f"SUMO confirmed no gain over today's routes{day}, so the plan keeps them."
    return f"SUMO confirmed the plan: its last planning runs saved {100 * steps.estimate:.1f}%{day}."
