"""Check a study's inputs against each other, and name them so that only the same ones resume."""

import dataclasses
import difflib
import hashlib
import importlib.metadata
import logging
from collections.abc import Collection
from pathlib import Path
from typing import cast

from lxml import etree

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.converters.files.limits import MAX_MODEL_GB
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.study.options import StudyOptions, as_json
from sodta_sumo.study.replay import source_of

logger = logging.getLogger(__name__)

_NO_BEARING = ("jobs", "overwrite", "gui", "sumo_home", "scenario")  # on results, beyond the fingerprint
_BYTES_A_PAIR, _BYTES_A_PAIR_AND_PERIOD = 12_000, 300  # of three paths' slots, and of their shares


def checked(options: StudyOptions, scenario: Scenario) -> StudyOptions:
    """The options with type distributions spelt out, once the names in them are known to exist."""
    compliance = options.compliance
    _check_size(compliance, scenario)
    if options.avoid:
        _check_names("--avoid", "edge", options.avoid, read_network(scenario).edges, scenario)
    if compliance.ids:
        _check_ids(compliance, scenario)
    if compliance.types is None:
        return options
    _check_names("--compliant-types", "vehicle type", compliance.types, scenario.types, scenario)
    members = {member for name in compliance.types for member in scenario.types[name]}
    return dataclasses.replace(options, compliance=Compliance(types=members))


def options_record(options: StudyOptions) -> dict[str, object]:
    """The options for summary.json, with a count in place of a long list of ids."""
    compliance = options.compliance
    counted = {"ids": len(compliance.ids)} if compliance.ids is not None else {}
    chosen = {key: value for key, value in _record(compliance).items() if value is not None}
    return _record(options) | {"compliance": chosen | counted}


def request_of(scenario: Scenario, options: StudyOptions) -> dict[str, object]:
    """All that decides the results. A file counts by its content."""
    request = {key: value for key, value in _record(options).items() if key not in _NO_BEARING}
    files = {key: _digest(Path(path)) for key in ("plan", "paths") if (path := getattr(options, key))}
    version = importlib.metadata.version("sodta-sumo")
    return {"scenario": scenario.fingerprint, "version": version, **request, **files}


def _record(options: object) -> dict[str, object]:
    return cast(dict[str, object], as_json(options))


def _digest(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error


def _check_size(compliance: Compliance, scenario: Scenario) -> None:
    """Refuse a model that is too large, taking each compliant vehicle to be an OD pair of its own."""
    share = 1 if compliance.share is None else compliance.share
    guided = share * scenario.vehicles if compliance.ids is None else len(compliance.ids)
    periods = Clock.spanning(scenario.begin, scenario.last_departure).periods
    if (gigabytes := guided * (_BYTES_A_PAIR + periods * _BYTES_A_PAIR_AND_PERIOD) / 2**30) > MAX_MODEL_GB:
        raise InputError(
            f"{scenario.name}: guiding {guided:,.0f} vehicles could take {gigabytes:.0f} GB, and the limit "
            f"is {MAX_MODEL_GB}. Guide fewer with --compliance, or plan a shorter time with --end."
        )


def _check_names(
    flag: str, kind: str, names: Collection[str], known: Collection[str], scenario: Scenario
) -> None:
    for name in sorted(set(names).difference(known)):
        close = difflib.get_close_matches(name, known, n=1)
        hint = (
            f"Did you mean '{close[0]}'?" if close else f"It has, for example: {', '.join(list(known)[-8:])}."
        )
        raise InputError(f"{flag}: {scenario.name} has no {kind} '{name}'. {hint}")


def _check_ids(compliance: Compliance, scenario: Scenario) -> None:
    defined = set()
    for path in (*scenario.additional_files, *scenario.route_files):
        for _, element in etree.iterparse(path, tag=("vehicle", "trip", "flow")):
            defined.add(element.get("id", ""))
            element.clear()
    ids = compliance.ids or ()
    unknown = sorted(name for name in ids if source_of(name, defined) is None)
    if len(unknown) == len(ids):
        raise InputError(
            f"--compliant-ids: {scenario.name} has none of these vehicles, such as '{unknown[0]}'."
        )
    if unknown:
        logger.warning(
            "%d compliant ids are not in %s, such as '%s'.", len(unknown), scenario.name, unknown[0]
        )
