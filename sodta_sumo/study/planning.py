"""Planning: calibrate, take a limited step in the model, and keep it only if SUMO confirms it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from sodta_sumo.control.compliance import Compliance
from sodta_sumo.control.controller import attach
from sodta_sumo.control.forecast import Forecast
from sodta_sumo.control.guidance import GuidanceOptions
from sodta_sumo.control.plan import Plan
from sodta_sumo.control.simulation import Job
from sodta_sumo.control.translate import plan_from
from sodta_sumo.converters.scenario import Scenario
from sodta_sumo.converters.streets import STEP
from sodta_sumo.optimize.assign import assign
from sodta_sumo.optimize.objective import StepOptions
from sodta_sumo.study.experience import Experience
from sodta_sumo.study.verdict import Jury

# Seconds that a path must gain before all of a pair's drivers move to it in one step.
_FIRST_STIFFNESS = 60.0
_STIFFENING, _STIFFENING_AFTER_REJECTION = 1.15, 1.5
_DOUBT = 0.08  # see `StepOptions`
_RELUCTANCE = 1.0  # s that a path must gain before any driver moves to it

log = logging.getLogger(__name__)
Run = Callable[[Sequence[Job]], None]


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
    run: Run,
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
    experience = Experience.begin(scenario, unguided, options)
    if experience is None:
        return Planned(
            Plan(), None, used, len(used), None, [], "No vehicle drove on a road, so none is guided."
        )

    jury = Jury({job.seed: job.result()["vehicle_hours"] for job in unguided})
    plan, stiffness, rounds = experience.today, _FIRST_STIFFNESS, []
    for number in range(1, options.planning_runs - len(used) + 1 if plan else 0):
        candidate, record = _step(experience.forecast(plan), options, stiffness, jury.radius * jury.baseline)
        promised = record.promised_hours / jury.baseline
        if number > 2 and jury.hopeless(promised):
            break
        controller = partial(attach, plan=candidate, compliance=compliance)
        job = Job(
            known, folder / f"round-{number}", used[number % len(used)], compliance, controller=controller
        )
        run([job])
        hours = job.result()["vehicle_hours"]
        saving = jury.saving(job.seed, hours)
        keep = jury.judge(saving, promised)
        log.info("Round %d saves %.1f%% in SUMO: %s.", number, 100 * saving, "kept" if keep else "rejected")
        experience.add(job, keep)
        measured = {"seed": job.seed, "sumo_hours": hours, "saving_percent": 100 * saving, "kept": keep}
        rounds.append({"round": number, **measured, **vars(record)})
        plan = candidate if keep else plan
        stiffness *= _STIFFENING if keep else _STIFFENING_AFTER_REJECTION

    final = plan if jury.confirmed else None
    model_hours = experience.predict(final, folder / "models")
    verdict = _verdict(jury, bool(experience.today), blind)
    forecast = experience.forecast(final)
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
    situation, choices = forecast.pose(options)
    limits = StepOptions(
        stiffness / STEP, _RELUCTANCE / STEP, _DOUBT, radius * 3600 / STEP, altruism=float(options.adjoint)
    )
    result = assign(situation, choices, limits)
    vehicles, hours = situation.pairs.vehicles, np.array(result.costs) * STEP / 3600
    plan = plan_from(
        list(forecast.compliant.pairs), vehicles, result.choices, forecast.streets, forecast.clock
    )
    promised = result.saved * STEP / 3600
    moved, paths = 100 * result.moved / float(vehicles.sum()), result.choices.paths.rows
    return plan, _Record(promised, moved, paths, stiffness, str(result.stop), hours.round(2).tolist())


def _verdict(jury: Jury, anybody: bool, blind: bool) -> str:
    if not anybody:
        return "No vehicle both complies and is free to change its route, so everybody keeps today's routes."
    day = " on a day without incidents" if blind else ""
    if not jury.confirmed:
        return f"SUMO confirmed no gain over today's routes{day}, so the plan keeps them."
    return f"SUMO confirmed the plan: its last planning runs saved {100 * jury.estimate:.1f}%{day}."
