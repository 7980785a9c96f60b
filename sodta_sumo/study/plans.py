"""Get a study its plan: a new one, the one from before an interruption, or one that the user saved."""

import dataclasses
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError, option
from sodta_sumo.files import FORMAT, are_intact, checksums, read_json, write_json
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.guidance.price_file import write_prices
from sodta_sumo.guidance.pricing import prices_of
from sodta_sumo.learning.response import respond_to_round
from sodta_sumo.learning.revising import Revision
from sodta_sumo.output_folder import remove
from sodta_sumo.planning.options import PlanningOptions
from sodta_sumo.planning.planned import FORECAST, PLAN, Planned
from sodta_sumo.planning.planner import make_plan, observe_again
from sodta_sumo.planning.planning_days import Workspace
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.runners.run_pool import RunPool
from sodta_sumo.study.request import Request

logger = logging.getLogger(__name__)

FOLDER = "planning"  # of the run folder
PLANNED = f"{FOLDER}/planned.json"  # written last, with the checksums of planning's other results
PRICES = "prices.xml"

_RESULTS = (PLAN, FORECAST, PRICES, f"{FOLDER}/models/*")
_RESTING_ON_THE_PLAN = ("runs/guided-*", "learning/adapt")


class StoredPlan(NamedTuple):
    """A plan as its run folder holds it."""

    planned: Planned
    seconds: float  # that planning took, on the wall clock


def holds_plan(out: Path) -> bool:
    """Return whether planning has finished in this run folder, and all that it wrote is intact."""
    try:
        return are_intact(out, read_json(out / PLANNED)["checksums"])
    except (InputError, KeyError):
        return False


def require_plan(out: Path) -> None:
    """Refuse to add days to a finished study whose plan is damaged. Planning again would undo its results."""
    if not holds_plan(out):
        raise InputError(
            f"{out}: cannot be given more days, since {PLAN}, {FORECAST}, {PRICES} or a file in {FOLDER}/ "
            f"is missing or has changed. Choose another {option('out')}, "
            f"or repeat the study with {option('overwrite')}."
        )


@dataclass(frozen=True)
class PlanningStage:
    """The planning of one study.

    Attributes:
        scenario: The given day.
        out: The study's run folder.
        request: What the study was asked to do.
        pool: Gets the runs done.
        shared: Where a sweep keeps the unguided runs that its points have in common.
        check: Called after each batch of runs. It raises if the study has failed elsewhere meanwhile.
    """

    scenario: Scenario
    out: Path
    request: Request
    pool: RunPool
    shared: Path | None
    check: Callable[[], None]

    def obtain(self, saved: Planned | None) -> StoredPlan:
        """Return the study's plan: the `saved` one, the one that the folder holds intact, or a new one."""
        runs = 0
        if saved:
            with self.pool.computing():
                self._store(saved, seconds=0.0)
        elif not holds_plan(self.out):
            runs = self._plan()
        self.pool.tally.skip(len(self.request.planning.seeds) - runs)
        return self._load()  # always from the files, so that a study scores exactly what it hands out

    def revision(self, planned: Planned, options: PlanningOptions) -> Revision | None:
        """Return what revises the plan from day to day. A saved plan and one without routes stay."""
        if self.request.saved_plan or not planned.plan.pairs:
            return None

        def run_unfinished(jobs: Sequence[Job]) -> None:
            self._run([job for job in jobs if not job.finished])  # planning has counted the others

        workspace = Workspace(run_unfinished, self.out / FOLDER, self.shared)
        with self.pool.computing():
            model = observe_again(self.scenario, options, workspace)
        return Revision(model, planned) if model else None

    def _plan(self) -> int:
        """Make a plan and store it. Return the number of SUMO runs that it took."""
        if (self.out / PLANNED).exists():
            logger.warning(
                "A file of the plan in %s is missing or damaged, so the plan is made again.", self.out
            )
        for pattern in (PLANNED, *_RESULTS, *_RESTING_ON_THE_PLAN):
            for path in list(self.out.glob(pattern)):
                remove(path)

        started = time.perf_counter()
        workspace = Workspace(self._run, self.out / FOLDER, self.shared)
        respond = respond_to_round if self.request.learning.adapt else None
        with self.pool.computing(), self.pool.runner.reserving_a_core():
            planned = make_plan(self.scenario, self.request.planning, workspace, respond)
            self._store(planned, time.perf_counter() - started)
        return planned.sumo_runs

    def _run(self, jobs: Sequence[Job]) -> None:
        with self.pool.waiting():
            self.pool.run(jobs, urgent=True)
            self.check()

    def _store(self, planned: Planned, seconds: float) -> None:
        planned.plan.save(self.out / PLAN)
        prices = planned.plan.prices
        if planned.forecast is not None:
            planned.forecast.save(self.out / FORECAST)
            # A plan that changes no route has no prices of its own, but its model does.
            prices = prices or prices_of(planned.forecast, self.request.planning.guidance)
        write_prices(prices, self.out / PRICES)

        written = [path for pattern in _RESULTS for path in sorted(self.out.glob(pattern))]
        record = {field.name: getattr(planned, field.name) for field in dataclasses.fields(planned)}
        del record["plan"], record["forecast"]
        stored = {
            "format": FORMAT,
            "seconds": round(seconds, 1),
            "planned": record,
            "checksums": checksums(self.out, (path.relative_to(self.out).as_posix() for path in written)),
        }
        write_json(self.out / PLANNED, stored)

    def _load(self) -> StoredPlan:
        stored = read_json(self.out / PLANNED)
        plan = Plan.load(self.out / PLAN)
        forecast = Forecast.load(self.out / FORECAST) if FORECAST in stored["checksums"] else None
        return StoredPlan(Planned(plan=plan, forecast=forecast, **stored["planned"]), stored["seconds"])
