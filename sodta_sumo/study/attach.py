"""A study's controller, for a TraCI loop of the user's own."""

import dataclasses
import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sodta_sumo.control import controller
from sodta_sumo.control.chosen import Choice
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.members import Campaign
from sodta_sumo.guidance.options import GuidanceOptions, Observe
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.planning.options import Mode
from sodta_sumo.planning.planned import FORECAST, PLAN
from sodta_sumo.scoring.arms import FOLDER as RUNS
from sodta_sumo.simulation.job import Listener
from sodta_sumo.simulation.process import check_release, version_in
from sodta_sumo.study.options import StudyOptions
from sodta_sumo.study.results import open_run
from sodta_sumo.study.stored_options import read_options

logger = logging.getLogger(__name__)


def attach_study(
    sumo: Any,
    folder: Path,
    *,
    mode: Mode | None,
    compliance: Compliance | None,
    observe: Observe | None,
    colour: bool,
) -> Listener:
    """Add the controller of the study in `folder` to a started simulation, and return it.

    The arguments are those of `sodta_sumo.attach`. One that is None is taken from the study.
    """
    summary = open_run(folder).summary
    plan = Plan.load(folder / PLAN)
    _check_version(sumo, summary["versions"]["sumo"], folder)
    _check_network(sumo, plan.edges(), folder)

    stored = summary["options"]
    guidance_names = {field.name for field in dataclasses.fields(GuidanceOptions)}
    # The file of paths is not read again: the plan and the forecast hold what it allowed.
    guidance = GuidanceOptions(**read_options(stored, guidance_names - {"paths"}, folder))
    if observe is not None:
        guidance = dataclasses.replace(guidance, observe=observe)
    choice = compliance or _choice_of(folder, plan, summary)

    checked_mode = StudyOptions(mode=mode or summary["mode"]).mode
    forecast = Forecast.load(folder / FORECAST) if checked_mode == "closed" else None
    if forecast is not None:  # a plan without routes names no edge
        _check_network(sumo, forecast.streets.edges, folder)
    listener: Listener = controller.attach(
        sumo, plan, choice, forecast=forecast, options=guidance, colour=colour
    )
    sumo.addStepListener(listener)
    return listener


def _choice_of(folder: Path, plan: Plan, summary: Mapping[str, Any]) -> Choice:
    """Return whom the study in a folder guides."""
    if plan.recruits is not None:
        return Campaign(plan.recruits, folder / RUNS / f"baseline-{summary['seeds'][0]}")
    compliance: Compliance = read_options(summary["options"], ["compliance"], folder)["compliance"]
    return compliance


def _check_version(sumo: Any, study_version: str, folder: Path) -> None:
    """Refuse a SUMO that is too old, and warn of another release than the study's."""
    version = version_in(sumo.getVersion()[1])
    check_release(version, "The simulation")
    running = ".".join(map(str, version))
    if running.split(".")[:2] != study_version.split(".")[:2]:
        logger.warning(
            "%s was made with SUMO %s, and this is %s: results will differ.", folder, study_version, running
        )


def _check_network(sumo: Any, edges: Iterable[str], folder: Path) -> None:
    unknown = sorted(set(edges).difference(sumo.edge.getIDList()))
    if unknown:
        raise InputError(
            f"{folder}: is a study of another network. The simulation has no edge '{unknown[0]}'."
        )
