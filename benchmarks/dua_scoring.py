"""Score the routes of one of SUMO's iterative tools as a study scores guidance, on the same days.

The tool learns on the given day, and its best iteration counts. On another day, a driver takes the learnt
route of the same trip. Those whose trip is new all keep their own routes, or all take the cheapest by the
learnt costs, whichever saves more. Both choices are made in hindsight, and so favour the tool.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from dua import Assignment, DayDrivers, Effort, Tool, learn

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.files import FORMAT, write_json
from sodta_sumo.output_folder import remove
from sodta_sumo.scoring import other_days
from sodta_sumo.scoring.arms import Arms, Case
from sodta_sumo.scoring.audit import Audit
from sodta_sumo.scoring.day_choice import conditions_of
from sodta_sumo.scoring.other_days import OtherDay
from sodta_sumo.scoring.scores import Scores
from sodta_sumo.scoring.unguided_runs import UnguidedRuns
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.runners.run_pool import RunPool
from sodta_sumo.study.request import Request

NewTrips = Literal["own", "cheapest"]  # the route of a compliant driver whose trip no learner made


def score_tool(
    tool: Tool, effort: Effort, scenario: Scenario, request: Request, pool: RunPool, folder: Path, store: Path
) -> None:
    """Let a tool learn, score its routes, and write what the scoreboard reads of a summary.json.

    Args:
        tool: What learns, and who takes its routes.
        effort: How hard it tries.
        scenario: The given day.
        request: That of the study which the tool is compared with.
        pool: Gets the runs done. It must keep them, since `folder` is emptied first.
        folder: Takes the days, the runs and the summary.
        store: Keeps the tool's iterations.
    """
    remove(folder)
    arms = Arms(scenario, folder, request.scoring, pool, shared=None)
    learning_day = arms.run_baseline(request.planning.seeds[0])
    assignment = learn(tool, effort, DayDrivers(learning_day), store)

    days = _other_days(arms)
    cases: Sequence[Case] = days or request.scoring.seeds
    with closing(UnguidedRuns(arms, on_baseline=lambda job: None)) as unguided:
        unguided.start(cases)
        unguided.wait()

    followers = _Followers(tool, assignment, arms)
    audits = {new_trips: followers.audit(cases, new_trips) for new_trips in followers.choices}
    new_trips = min(audits, key=lambda choice: _rank(audits[choice]))

    are_drawn = bool(days) and not request.scoring.day_routes
    traffic = [conditions_of(day.number).traffic for day in days] if are_drawn else None
    scores = Scores.of(audits[new_trips], traffic)
    summary = {"format": FORMAT, **_score_entries(scores, days), **_planning_entries(assignment, new_trips)}
    write_json(folder / "summary.json", summary)


def _other_days(arms: Arms) -> list[OtherDay]:
    """Return the days that a study with the same options is scored on."""
    options = arms.options
    folder = arms.out / other_days.FOLDER
    if options.day_routes:
        return other_days.given_days(arms.scenario, options, folder)
    if not options.days:
        return []

    days = [
        other_days.drawn_day(arms.scenario, number, conditions_of(number), options, folder)
        for number in range(1, options.days + 1)
    ]
    return days if any(day.redrawn for day in days) else []


@dataclass(frozen=True)
class _Followers:
    """Runs the days on which drivers follow a tool's routes, as the guided arm."""

    tool: Tool
    assignment: Assignment
    arms: Arms

    @property
    def choices(self) -> tuple[NewTrips, ...]:
        """The ways to route new trips that are tried."""
        return ("own",) if self.tool.everybody_follows else ("own", "cheapest")

    def audit(self, cases: Sequence[Case], new_trips: NewTrips) -> Audit:
        """Run the seeds or days, whose unguided arms have finished, and return the audit of all three."""
        guided_jobs = [self._job(case, new_trips) for case in cases]
        self.arms.pool.run(guided_jobs)

        audit = Audit(learnt=True)
        for case, guided in zip(cases, guided_jobs, strict=True):
            audit.add(self.arms.jobs(case) | {"guided": guided})
        return audit

    def _job(self, case: Case, new_trips: NewTrips) -> Job:
        """Return the guided run of one seed or day, with the learnt routes written into its demand."""
        job = self.arms.job("guided", case)
        inputs = self.arms.out / new_trips / "inputs" / job.folder.name
        drivers = DayDrivers(self.arms.job("baseline", case))
        learners = self.assignment.learners

        routes = self.assignment.repeated_routes(drivers.compliant, learners.compliant)
        if self.tool.everybody_follows:
            routes |= self.assignment.repeated_routes(drivers.others, learners.others)
        newcomers = [trip for name, trip in drivers.compliant.items() if name not in routes]
        if newcomers and new_trips == "cheapest":
            routes |= self.assignment.cheapest_routes(newcomers, inputs)

        scenario = drivers.demand.with_routes(routes, inputs / "scenario")
        return replace(job, scenario=scenario, folder=self.arms.out / new_trips / job.folder.name)


def _rank(audit: Audit) -> tuple[bool, float]:
    """Return a key by which valid audits sort first, and among those the one with the fewest hours."""
    return not audit.valid, sum(audit.charged_hours("guided"))


def _score_entries(scores: Scores, days: Sequence[OtherDay]) -> dict[str, object]:
    """Return the figures under the keys of a study's summary: the other days', or else the given day's."""
    audit = scores.audit
    figures = {
        "vehicle_hours": audit.hours,
        "saving_percent": scores.saving,
        "selfish_saving_percent": scores.selfish_saving,
        "lead_over_selfish": scores.lead if scores.is_selfish_valid else None,
    }
    entries = {
        "valid": audit.valid,
        "selfish_valid": scores.is_selfish_valid,
        "doubts": audit.doubts,
        "locks": [{"run": locked.run, "arm": locked.arm} for locked in audit.locks],
    }
    if not days:
        return {**entries, **figures, "other_days": None}
    return {**entries, "other_days": {"days": [day.number for day in days], **figures}}


def _planning_entries(assignment: Assignment, new_trips: NewTrips) -> dict[str, object]:
    """Return the iterations of the chosen setting, as a study's summary holds its rounds."""
    unguided_hours = assignment.learners.job.result()["vehicle_hours"]
    return {
        "planning_sumo_runs": len(assignment.hours),
        "planning_seconds": assignment.seconds,
        "rounds": [{"saving_percent": 100 * (1 - hours / unguided_hours)} for hours in assignment.hours],
        "candidates": [],
        "controller": (
            f"iteration {assignment.best + 1} of `{assignment.setting}`; "
            f"new trips take their {new_trips} route"
        ),
        "predicted_saving_percent": None,
    }
