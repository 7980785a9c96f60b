"""A study's controller, for a TraCI loop of the user's own."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from sodta_sumo.control import controller
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions, Observe
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.simulation.job import Listener
from sodta_sumo.study.options import Mode, StudyOptions
from sodta_sumo.study.plans import FORECAST, PLAN
from sodta_sumo.study.results import open_run


def join(
    sumo: Any,
    folder: Path,
    mode: Mode | None,
    compliance: Compliance | None,
    colour: bool,
    observe: Observe | None,
) -> Listener:
    summary = open_run(folder).summary
    stored = summary["options"]
    names = {field.name for field in dataclasses.fields(GuidanceOptions)} & stored.keys()
    values: dict[str, Any] = {name: math.inf if stored[name] == "inf" else stored[name] for name in names}
    values |= {"observe": observe} if observe else {}
    closed = StudyOptions(mode=mode or summary["mode"]).mode == "closed"
    listener: Listener = controller.attach(
        sumo,
        Plan.load(folder / PLAN),
        compliance or _compliance(stored["compliance"], folder),
        forecast=Forecast.load(folder / FORECAST) if closed else None,
        options=GuidanceOptions(**values),
        colour=colour,
    )
    sumo.addStepListener(listener)
    return listener


def _compliance(stored: dict[str, Any], folder: Path) -> Compliance:
    if "ids" in stored:  # only their number is stored
        return Compliance(ids=(folder / "compliant.txt").read_text(encoding="utf-8").splitlines())
    return Compliance(**stored)
