"""A whole study: plan, then score three arms on seeds and days that planning never saw."""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Strategy
from sodta_sumo.learning import stages as learning
from sodta_sumo.output_folder import FolderContents, claimed, remove, require_same_sumo, share_folder
from sodta_sumo.planning.planned import FORECAST, PLAN, Planned
from sodta_sumo.report.page import build_report
from sodta_sumo.scoring import other_days
from sodta_sumo.scoring.arms import Arms
from sodta_sumo.scoring.other_days import OtherDay
from sodta_sumo.scoring.scorer import Scorer, most_runs
from sodta_sumo.scoring.unguided_runs import UnguidedRuns
from sodta_sumo.simulation.outputs.result import is_finished
from sodta_sumo.simulation.runners.run_pool import RunPool
from sodta_sumo.study.earlier_result import EarlierResult
from sodta_sumo.study.lock_warning import LockWarning
from sodta_sumo.study.packing import pack_study
from sodta_sumo.study.plans import PLANNED, PRICES, PlanningStage, require_plan
from sodta_sumo.study.request import Request
from sodta_sumo.study.saved_plan import read_saved_plan
from sodta_sumo.study.summary import write_results
from sodta_sumo.validation.validation import validate

logger = logging.getLogger(__name__)

REPORT = "report.html"
CONTENTS = FolderContents(
    command="run",
    last="summary.json",
    others=(
        *("scenario", other_days.FOLDER, learning.FOLDER),
        *("planning", PLAN, FORECAST, PRICES),
        *("runs", "compliant.txt", "replay", "replay.sumocfg", "guided.rou.xml"),
        *("validation.json", "validation.npz", REPORT, "tables", "maps"),
    ),
    growing=("day_routes",),
    recent=("forecast",),
)


def expected_runs(request: Request) -> int:
    """Return the most SUMO runs that a study takes."""
    return len(request.planning.seeds) + most_runs(request.scoring) + learning.learning_runs(request.learning)


@contextmanager
def conducted(
    scenario: Scenario,
    out: Path,
    request: Request,
    pool: RunPool,
    *,
    command: str | None = None,
    shared: Path | None = None,
    twin: Path | None = None,
) -> Iterator[None]:
    """Fill a run folder with all but its report, going on from whatever is finished there.

    The folder stays locked until the caller's block has ended, so that it can `publish` the study.

    Args:
        scenario: The staged scenario.
        out: The run folder.
        request: What the study is to do.
        pool: Gets the runs done.
        command: How to repeat the study, for the report to quote.
        shared: Where a sweep keeps the runs that do not depend on who complies.
        twin: A sweep's finished study that differs from this one only in its mode.
    """
    with tempfile.TemporaryDirectory() as scratch:
        # The user's files come first, so that bad input leaves nothing written.
        saved_plan = read_saved_plan(scenario, request, out)
        own_days = other_days.given_days(scenario, request.scoring, Path(scratch))

        with claimed(out, CONTENTS, request.identity, overwrite=request.overwrite):
            earlier = EarlierResult.find(out)
            if earlier and earlier.answers(request.scoring):
                pool.tally.skip(expected_runs(request))
            else:
                require_same_sumo(out, request.identity)
                if earlier and not saved_plan:
                    require_plan(out)
                if twin:
                    _take_over(twin, out, scenario, request)
                _Study(out, request, pool, shared, earlier).conduct(scenario, own_days, saved_plan, command)
            yield


def publish(out: Path) -> None:
    """Give a scored run folder its report, and then pack what is no longer read."""
    if not (out / REPORT).exists():
        build_report(out)
    pack_study(out)


@dataclass(frozen=True)
class _Study:
    """The stages of one study, in a folder that has been claimed for it."""

    out: Path
    request: Request
    pool: RunPool
    shared: Path | None
    earlier: EarlierResult | None  # the same study on fewer days

    def conduct(
        self, given: Scenario, own_days: Sequence[OtherDay], saved_plan: Planned | None, command: str | None
    ) -> None:
        """Settle, plan, score, adapt and validate, and write the results."""
        request = self.request
        tally = self.pool.tally

        learning_folder = (self.shared or self.out) / learning.FOLDER
        copy = _copied(given, self.out / "scenario")
        scenario, settling = learning.settle(copy, learning_folder, request.learning, self.pool)
        arms = Arms(scenario, self.out, request.scoring, self.pool, self.shared)

        with closing(
            UnguidedRuns(arms, on_baseline=LockWarning(quiet=bool(self.shared)).look_at)
        ) as unguided:
            scorer = Scorer(arms, unguided, self._copied_days(own_days), self._days_scored_before)
            planning = PlanningStage(scenario, self.out, request, self.pool, self.shared, unguided.check)
            tally.enter("Planning")
            planned, planning_seconds = planning.obtain(saved_plan)
            arms.rule = planned.plan.recruits
            tally.enter("Scoring")
            is_app = planned.strategy(request.planning) is Strategy.QUICKEST
            scored = scorer.score(planned.controller(request.planning), is_app=is_app)

        adaptation = self._adapt(arms, planning, planned)

        tally.enter("Validating")
        with self.pool.computing():
            validation = validate(
                self.out, request.scoring.seeds, scenario, planned, saving=scored.given_day.saving
            )
            entries = {**validation, **settling, **adaptation}
            entries |= {"planning_seconds": planning_seconds, "command": command}
            remove(self.out / REPORT)  # that of fewer days
            write_results(arms, request, planned, scored, entries)

    @property
    def _days_scored_before(self) -> int:
        return self.earlier.days if self.earlier else 0

    def _copied_days(self, days: Sequence[OtherDay]) -> list[OtherDay]:
        """Return the user's own days, with their files in the run folder."""
        folder = self.out / other_days.FOLDER
        return [
            replace(day, scenario=_copied(day.scenario, folder / day.scenario.folder.name)) for day in days
        ]

    def _adapt(self, arms: Arms, planning: PlanningStage, planned: Planned) -> dict[str, object]:
        """Let the other drivers adapt to guidance, if that was asked for. Return summary.json's entry."""
        options = self.request.learning
        if not options.adapt:
            return {"after_adaptation": None}
        if self.earlier:  # adaptation does not depend on the other days, and its runs are packed by now
            self.pool.tally.skip(learning.learning_runs(replace(options, settle=0)))
            return {"after_adaptation": self.earlier.summary["after_adaptation"]}

        # Recruits stay those of the given day before anybody adapts, as their usual routes are then known.
        guiding = replace(self.request.planning, compliance=arms.compliance(arms.options.seeds[0]))
        return learning.adapt(arms, options, guiding, planned, planning.revision(planned, guiding))


def _copied(scenario: Scenario, folder: Path) -> Scenario:
    """Return the scenario with its files copied into the folder, over whatever an earlier start left."""
    shutil.copytree(scenario.folder, folder, dirs_exist_ok=True)
    return replace(scenario, folder=folder.resolve())


def _take_over(twin: Path, out: Path, scenario: Scenario, request: Request) -> None:
    """Take over the unguided runs of the other mode's study, and those of its planning where they serve.

    The plan itself is not taken, since planning races the controllers of one mode.
    """
    patterns = ["runs/baseline-*", "runs/selfish-*"]
    both_know_the_same = not scenario.incidents or request.planning.guidance.announce_incidents
    if both_know_the_same and not (out / PLANNED).exists():
        patterns.append("planning/*")

    for pattern in patterns:
        for result in twin.glob(f"{pattern}/result.json"):
            target = out / result.parent.relative_to(twin)
            if not is_finished(target):
                share_folder(result.parent, target)
