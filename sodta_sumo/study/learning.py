"""The stages of a study in which drivers learn from day to day: before planning, and under guidance."""

from pathlib import Path

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError
from sodta_sumo.planning.rounds import Planned
from sodta_sumo.study.arms import Arms
from sodta_sumo.study.options import StudyOptions
from sodta_sumo.study.run_pool import RunPool

FOLDER = "learning"  # of the run folder; it holds all that these stages write


def learning_runs(options: StudyOptions) -> int:
    """The most SUMO runs that the two stages take."""
    return options.settle + 2 * options.adapt


def settle(
    scenario: Scenario, folder: Path, options: StudyOptions, pool: RunPool
) -> tuple[Scenario, dict[str, object]]:
    """The scenario after --settle days of learning, and the entries for summary.json."""
    if options.settle:
        raise InputError("--settle is not available yet.")
    return scenario, {"settling": None}


def adapt(arms: Arms, planned: Planned) -> dict[str, object]:
    """Run the --adapt days, once the arms are scored. Return the entries for summary.json."""
    if arms.options.adapt:
        raise InputError("--adapt is not available yet.")
    return {"after_adaptation": None}
