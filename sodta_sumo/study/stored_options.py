"""Options as a run folder stores them, and reading them back for a saved plan or a user's TraCI loop."""

import dataclasses
import logging
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sodta_sumo.converters.files.tables import read_ids
from sodta_sumo.errors import InputError, option
from sodta_sumo.files import read_json
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.plan import Plan
from sodta_sumo.study.defaults import unmarked
from sodta_sumo.study.options import StudyOptions, left_to_saved_run

logger = logging.getLogger(__name__)


def as_json(value: object) -> Any:
    """Return options, or any part of them, as values that JSON can hold. Equal options give equal values."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.compare]
        return {name: as_json(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: as_json(member) for key, member in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, list | tuple):
        return [as_json(member) for member in value]
    if isinstance(value, Path) or value in (math.inf, -math.inf):
        return str(value)
    return value


def summary_of(options: StudyOptions) -> dict[str, object]:
    """Return the options as summary.json holds them, with a count in place of a long list of ids."""
    if options.recruit is not None:
        return {**as_json(options), "compliance": None}

    compliance = {key: value for key, value in as_json(options.compliance).items() if value is not None}
    if "ids" in compliance:
        compliance["ids"] = len(compliance["ids"])
    return {**as_json(options), "compliance": compliance}


def with_saved_options(options: StudyOptions) -> StudyOptions:
    """Return the options with nothing left open: each is as given, or as in the saved plan's run.

    Where there is no saved plan, or no summary.json beside it, the defaults count as given. A plan
    that recruits says by itself who complies.
    """
    if options.plan is not None and "compliance" in left_to_saved_run(options):
        rule = Plan.load(options.plan).recruits
        options = dataclasses.replace(options, recruit=rule.budget if rule else None)

    values = {field.name: unmarked(getattr(options, field.name)) for field in dataclasses.fields(options)}
    if options.recruit is not None:
        del values["compliance"]  # it must stay "not given"
    summary = None if options.plan is None else Path(options.plan).with_name("summary.json")
    if summary is None or not summary.exists():
        return StudyOptions(**values)

    stored = read_json(summary).get("options", {})
    try:
        inherited = read_options(stored, left_to_saved_run(options), summary.parent)
        return StudyOptions(**values | inherited)
    except (InputError, TypeError, ValueError) as error:
        reason = error.message if isinstance(error, InputError) else error
        raise InputError(f"{summary}: the saved run's options cannot be used. {reason}") from error


def read_options(stored: Mapping[str, Any], names: Collection[str], run: Path) -> dict[str, Any]:
    """Return the values of the named options, as far as the run's summary.json has `stored` them."""
    return {name: _read_option(name, stored[name], run) for name in sorted(names) if name in stored}


def _read_option(name: str, stored: Any, run: Path) -> object:
    if name == "compliance":
        return _read_compliance(stored, run)
    if name == "paths" and stored is not None:
        return _read_paths(Path(stored))
    if stored == "inf":
        return math.inf
    if isinstance(stored, list):
        return tuple(stored)
    return stored


def _read_compliance(stored: Mapping[str, Any], run: Path) -> Compliance:
    if "ids" not in stored:
        return Compliance(**stored)

    listed = run / "compliant.txt"  # summary.json holds only the number of ids
    if not listed.exists():
        raise InputError(
            f"{listed} is missing: say who complies, for example with {option('Compliance.share')}."
        )
    return Compliance(ids=read_ids(listed))


def _read_paths(route_file: Path) -> Path | None:
    if route_file.is_file():
        return route_file
    logger.warning(
        "The saved run's file of paths, %s, is gone, so it does not limit the detours.", route_file
    )
    return None
