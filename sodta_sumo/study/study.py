"""A whole study: plan on some seeds, then score three arms on others."""

import dataclasses
import logging
import shutil
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.output_folder import Layout, claimed, share_folder
from sodta_sumo.study import learning
from sodta_sumo.study.arms import ARMS, Arms
from sodta_sumo.study.options import StudyOptions
from sodta_sumo.study.plans import FORECAST, PLAN, obtain_plan, read_saved_plan
from sodta_sumo.study.request import checked, request_of
from sodta_sumo.study.run_pool import RunPool
from sodta_sumo.study.summary import write_results
from sodta_sumo.study.validation import validate

logger = logging.getLogger(__name__)

_PLANNING = (
    "scenario",
    "planning",
    PLAN,
    FORECAST,
    "validation.json",
    "validation.npz",
    "prices.xml",
    learning.FOLDER,
)
_SCORING = ("runs", "compliant.txt", "replay", "replay.sumocfg", "guided.rou.xml", "report.html", "tables")
LAYOUT = Layout("run", "summary.json", _PLANNING + _SCORING)


def expected_runs(options: StudyOptions) -> int:
    return options.planning_runs + len(ARMS) * len(options.seeds) + learning.learning_runs(options)


def conduct(
    scenario: Scenario,
    out: Path,
    options: StudyOptions,
    pool: RunPool,
    *,
    command: str | None = None,
    shared: Path | None = None,
    twin: Path | None = None,
) -> None:
    """Fill the run folder `out`, all but its report, going on from whatever is finished there.

    A sweep gives `shared`, for runs that do not depend on who complies, and `twin`, a finished study that
    differs only in its mode.
    """
    options = checked(options, scenario)
    saved = read_saved_plan(scenario, options, out)
    with claimed(out, LAYOUT, request_of(scenario, options), overwrite=options.overwrite):
        if (out / LAYOUT.last).exists():
            logger.info("%s already holds this run, finished. --overwrite repeats it.", out)
            pool.tally.skip(expected_runs(options))
            return
        if twin:
            _take_over(twin, out, with_plan=not scenario.incidents or options.announce_incidents)
        scenario, settling = learning.settle(
            _copy_into(out, scenario), (shared or out) / learning.FOLDER, options, pool
        )
        arms = Arms(scenario, out, options, pool, shared)
        with _on_idle_cores(arms):
            pool.tally.enter("Planning")
            with pool.runner.reserving_a_core():
                planned, seconds = obtain_plan(arms, saved)
            pool.tally.enter("Scoring")
            arms.run_guided(planned)
        adaptation = learning.adapt(arms, planned)
        pool.tally.enter("Validating")
        with pool.computing():
            validation = validate(out, options.seeds)
        write_results(
            arms,
            planned,
            {**validation, **settling, **adaptation, "planning_seconds": seconds, "command": command},
        )


def _copy_into(out: Path, scenario: Scenario) -> Scenario:
    folder = (out / "scenario").resolve()
    shutil.copytree(scenario.folder, folder, dirs_exist_ok=True)
    return dataclasses.replace(scenario, folder=folder)


def _take_over(twin: Path, out: Path, *, with_plan: bool) -> None:
    """Share the other mode's unguided runs, and its plan unless that was made knowing of incidents."""
    folders = [*twin.glob("runs/baseline-*"), *twin.glob("runs/selfish-*")]
    if with_plan:
        folders.append(twin / "planning")  # last, since it marks planning as finished
        for name in (PLAN, FORECAST):
            if (twin / name).exists():
                shutil.copyfile(twin / name, out / name)
    for folder in folders:
        share_folder(folder, out / folder.relative_to(twin))


@contextmanager
def _on_idle_cores(arms: Arms) -> Iterator[None]:
    """Run the arms that need no plan meanwhile, and wait for them at the end."""
    threads = ThreadPoolExecutor(min(len(arms.options.seeds), 64))
    runs: list[Future[None]] = [threads.submit(arms.run_unguided, seed) for seed in arms.options.seeds]
    try:
        yield
        for run in runs:
            run.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)  # closing the runner ends those under way
