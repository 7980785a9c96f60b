"""Under --plan, take from the saved run the options that the user did not give."""

import dataclasses
import logging
import math
from pathlib import Path
from typing import Any

from sodta_sumo.converters.files.tables import read_ids
from sodta_sumo.errors import InputError
from sodta_sumo.files import read_json
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.study.options import StudyOptions, left_out, plain

logger = logging.getLogger(__name__)


def with_saved_options(options: StudyOptions) -> StudyOptions:
    """Who complies, the mode, `observe`, `follow` and the detour rules: as given, else as the plan's run.

    A plan without its run's summary.json beside it leaves them at their defaults.
    """
    open_names = left_out(options)
    values: dict[str, Any] = {name: plain(getattr(options, name)) for name in open_names}
    if options.plan is None or not (path := Path(options.plan).with_name("summary.json")).exists():
        return dataclasses.replace(options, **values)
    stored = read_json(path).get("options", {})
    try:
        values |= {name: _value(name, stored[name], path.parent) for name in open_names if name in stored}
        return dataclasses.replace(options, **values)
    except (InputError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the saved run's options cannot be used. {error}") from error


def _value(name: str, stored: Any, run: Path) -> object:
    if name == "compliance":  # of a list of ids, summary.json holds only the length
        return Compliance(ids=_complied(run)) if "ids" in stored else Compliance(**stored)
    if name == "paths" and stored is not None:
        if Path(stored).is_file():
            return Path(stored)
        logger.warning("The saved run's --paths file %s is gone, so it does not limit the detours.", stored)
        return None
    return math.inf if stored == "inf" else tuple(stored) if isinstance(stored, list) else stored


def _complied(run: Path) -> frozenset[str]:
    if not (run / "compliant.txt").exists():
        raise InputError("Its compliant.txt is missing: say who complies, for example with --compliance.")
    return frozenset(read_ids(run / "compliant.txt"))
