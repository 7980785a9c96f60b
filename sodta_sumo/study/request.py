"""Check a study's inputs against each other, and record them so that only the same study resumes."""

import dataclasses
import difflib
import hashlib
import importlib.metadata
import logging
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import cast

from lxml import etree

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.converters.files.limits import MAX_MODEL_GB
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.converters.scenario.street_names import edges_named
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.simulation.loaded_files import source_of
from sodta_sumo.study.options import StudyOptions, as_json, left_out
from sodta_sumo.study.saved_options import with_saved_options

logger = logging.getLogger(__name__)

_NO_BEARING = ("jobs", "overwrite", "gui", "sumo_home", "scenario")  # on results, beyond the fingerprint
_BYTES_A_PAIR, _BYTES_A_PAIR_AND_PERIOD = 12_000, 300  # of three paths' slots, and of their shares


def checked(options: StudyOptions, scenario: Scenario, *, inherit: bool = True) -> StudyOptions:
    """The options in full: with those of a saved run, edges for street names, and types for distributions.

    Raises an InputError for a name that the scenario lacks, and for options that do not go together.
    """
    inherited = inherit and options.plan is not None and "compliance" in left_out(options)
    options = with_saved_options(options) if inherit else options
    if options.mode == "open" and options.observe != "all" and options.plan is None:
        raise InputError(
            f"--observe {options.observe} needs --mode closed: the open loop looks at no traffic."
        )
    _check_size(options.compliance, scenario)
    try:
        compliance = _known(options.compliance, scenario)
    except InputError as error:
        if not inherited:
            raise
        fault = str(error).partition(": ")[2]
        raise InputError(
            f"{options.plan}: its run chose the compliant vehicles by name, and {fault} "
            "Say who complies here, with --compliance, --compliant-types or --compliant-ids."
        ) from error
    avoid = tuple(dict.fromkeys(_edges(options.avoid, scenario)))
    paths = options.paths and Path(options.paths).absolute()  # so that a later --plan finds it
    return dataclasses.replace(options, compliance=compliance, avoid=avoid, paths=paths)


def unknown_ids(ids: Collection[str], scenario: Scenario) -> list[str]:
    """Those of the vehicle ids that no vehicle, trip or flow of the scenario gives."""
    defined = set()
    for path in (*scenario.additional_files, *scenario.route_files):
        for _, element in etree.iterparse(path, tag=("vehicle", "trip", "flow")):
            defined.add(element.get("id", ""))
            element.clear()
    return sorted(name for name in ids if source_of(name, defined) is None)


def options_record(options: StudyOptions) -> dict[str, object]:
    """The options for summary.json, with a count in place of a long list of ids."""
    compliance = options.compliance
    counted = {"ids": len(compliance.ids)} if compliance.ids is not None else {}
    chosen = {key: value for key, value in _record(compliance).items() if value is not None}
    return _record(options) | {"compliance": chosen | counted}


def request_of(scenario: Scenario, options: StudyOptions) -> dict[str, object]:
    """The content of request.json: every input that the results depend on, with a hash for each file."""
    request = {key: value for key, value in _record(options).items() if key not in _NO_BEARING}
    files = {key: _digest(Path(path)) for key in ("plan", "paths") if (path := getattr(options, key))}
    days = {"day_routes": [_digest(path) for path in options.day_routes]}
    version = importlib.metadata.version("sodta-sumo")
    return {"scenario": scenario.fingerprint, "version": version, **request, **files, **days}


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


def _edges(names: Collection[str], scenario: Scenario) -> Iterator[str]:
    known = read_network(scenario).edges if names else {}
    for name in names:
        yield from [name] if name in known else edges_named(scenario.net_file, name, "--avoid")


def _known(compliance: Compliance, scenario: Scenario) -> Compliance:
    """The compliance with its type distributions spelt out, once its names are known to exist."""
    if compliance.ids:
        _check_ids(compliance.ids, scenario)
    if compliance.types is None:
        return compliance
    for name in sorted(set(compliance.types).difference(scenario.types)):
        close = difflib.get_close_matches(name, scenario.types, n=1)
        examples = ", ".join(list(scenario.types)[-8:])
        hint = f"Did you mean '{close[0]}'?" if close else f"It has, for example: {examples}."
        raise InputError(f"--compliant-types: {scenario.name} has no vehicle type '{name}'. {hint}")
    return Compliance(types={member for name in compliance.types for member in scenario.types[name]})


def _check_ids(ids: Collection[str], scenario: Scenario) -> None:
    unknown = unknown_ids(ids, scenario)
    if len(unknown) == len(ids):
        raise InputError(
            f"--compliant-ids: {scenario.name} has none of these vehicles, such as '{unknown[0]}'."
        )
    if unknown:
        logger.warning(
            "%d compliant ids are not in %s, such as '%s'.", len(unknown), scenario.name, unknown[0]
        )
