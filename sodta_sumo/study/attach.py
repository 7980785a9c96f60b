"""A study's controller, for a TraCI loop of the user's own."""

import dataclasses
import logging
import math
from pathlib import Path
from typing import Any

from sodta_sumo.control import controller
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions, Observe
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.simulation.job import Listener
from sodta_sumo.simulation.process import check_release, version_in
from sodta_sumo.study.options import Mode, StudyOptions
from sodta_sumo.study.plans import FORECAST, PLAN
from sodta_sumo.study.results import open_run

logger = logging.getLogger(__name__)


def join(
    sumo: Any,
    folder: Path,
    mode: Mode | None,
    compliance: Compliance | None,
    colour: bool,
    observe: Observe | None,
) -> Listener:
    """Add the controller of the study in `folder` to a started simulation. None means as in the study."""
    summary, plan = open_run(folder).summary, Plan.load(folder / PLAN)
    _check_version(sumo, summary["versions"]["sumo"], folder)
    if unknown := sorted(plan.edges().difference(sumo.edge.getIDList())):
        raise InputError(
            f"{folder}: is a study of another network. The simulation has no edge '{unknown[0]}'."
        )
    stored = summary["options"]
    names = {field.name for field in dataclasses.fields(GuidanceOptions)} & stored.keys()
    values: dict[str, Any] = {name: math.inf if stored[name] == "inf" else stored[name] for name in names}
    values |= {"observe": observe} if observe else {}
    closed = StudyOptions(mode=mode or summary["mode"]).mode == "closed"
    listener: Listener = controller.attach(
        sumo,
        plan,
        compliance or _compliance(stored["compliance"], folder),
        forecast=Forecast.load(folder / FORECAST) if closed else None,
        options=GuidanceOptions(**values),
        colour=colour,
    )
    sumo.addStepListener(listener)
    return listener


def _check_version(sumo: Any, of_study: str, folder: Path) -> None:
    version = version_in(sumo.getVersion()[1])
    check_release(version, "The simulation")
    if (running := ".".join(map(str, version))).split(".")[:2] != of_study.split(".")[:2]:
        logger.warning(
            "%s was made with SUMO %s, and this is %s: results will differ.", folder, of_study, running
        )


def _compliance(stored: dict[str, Any], folder: Path) -> Compliance:
    if "ids" in stored:  # only their number is stored
        return Compliance(ids=(folder / "compliant.txt").read_text(encoding="utf-8").splitlines())
    return Compliance(**stored)
