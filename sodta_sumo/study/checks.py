"""Check a study's options against its scenario, before anything is written or run."""

import dataclasses
import difflib
import logging
from collections.abc import Collection
from pathlib import Path

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.converters.files.limits import MAX_MODEL_GB
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.converters.scenario.street_names import edges_named
from sodta_sumo.errors import InputError, option
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.scoring.listed_vehicles import unknown_ids
from sodta_sumo.study.options import StudyOptions

logger = logging.getLogger(__name__)

_BYTES_PER_PAIR = 12_000  # the slots of three paths
_BYTES_PER_PAIR_AND_PERIOD = 300  # their shares
_BYTES_PER_GB = 2**30
_TYPES_SHOWN = 8


def checked(options: StudyOptions, scenario: Scenario) -> StudyOptions:
    """Return the options in the scenario's own ids: edges for street names, and types for distributions.

    Raises:
        InputError: The scenario lacks a name, the model would be too large, or options do not go together.
    """
    if options.mode == "open" and options.observe != "all" and options.plan is None:
        raise InputError(
            f"{option('observe', options.observe)} needs {option('mode', 'closed')}: "
            "the open loop looks at no traffic."
        )
    guided = options.compliance if options.recruit is None else Compliance(share=options.recruit)
    _check_size(guided, scenario)
    return dataclasses.replace(
        options,
        compliance=_checked_compliance(options, scenario),
        avoid=_avoided_edges(options.avoid, scenario),
        paths=options.paths and Path(options.paths).absolute(),  # so that a later study of the plan finds it
    )


def _check_size(compliance: Compliance, scenario: Scenario) -> None:
    """Refuse a model that is too large, taking each compliant vehicle to be an OD pair of its own."""
    if compliance.ids is not None:
        guided: float = len(compliance.ids)
    elif compliance.share is not None:
        guided = compliance.share * scenario.vehicles
    else:
        guided = scenario.vehicles

    periods = Clock.spanning(scenario.begin, scenario.last_departure).periods
    gigabytes = guided * (_BYTES_PER_PAIR + periods * _BYTES_PER_PAIR_AND_PERIOD) / _BYTES_PER_GB
    if gigabytes > MAX_MODEL_GB:
        raise InputError(
            f"{scenario.name}: guiding {guided:,.0f} vehicles could take {gigabytes:.0f} GB, and the limit "
            f"is {MAX_MODEL_GB}. Guide fewer with {option('Compliance.share')}, "
            f"or plan a shorter time with {option('end')}."
        )


def _avoided_edges(names: Collection[str], scenario: Scenario) -> tuple[str, ...]:
    """Return the edges that these edge ids and street names stand for, each once."""
    edges = []
    for name in names:
        if name in read_roads(scenario.net_file).edges:
            edges.append(name)
        else:
            edges.extend(edges_named(scenario.net_file, name, option("avoid")))
    return tuple(dict.fromkeys(edges))


def _checked_compliance(options: StudyOptions, scenario: Scenario) -> Compliance:
    """Return the compliance with its type distributions spelt out, once its names are known to exist."""
    compliance = options.compliance
    fault = _fault_in_ids(compliance.ids, scenario) or _fault_in_types(compliance.types, scenario)
    if fault and options.plan:
        raise InputError(
            f"{options.plan}: is to guide vehicles that were chosen by name, but {fault} "
            f"Say who complies here, with {option('Compliance.share')}, {option('Compliance.types')} "
            f"or {option('Compliance.ids')}."
        )
    if fault:
        name = "Compliance.ids" if compliance.ids else "Compliance.types"
        raise InputError(f"{option(name)}: {fault}")

    if compliance.types is None:
        return compliance
    return Compliance(types={member for name in compliance.types for member in scenario.types[name]})


def _fault_in_ids(ids: Collection[str] | None, scenario: Scenario) -> str | None:
    """Return why a list of vehicles is of no use. One of which the scenario lacks a part gets a warning."""
    if not ids:
        return None
    unknown = unknown_ids(ids, scenario)
    if len(unknown) == len(ids):
        return f"{scenario.name} has none of these vehicles, such as '{unknown[0]}'."
    if unknown:
        logger.warning(
            "%d compliant ids are not in %s, such as '%s'.", len(unknown), scenario.name, unknown[0]
        )
    return None


def _fault_in_types(types: Collection[str] | None, scenario: Scenario) -> str | None:
    """Return which vehicle type the scenario lacks, with a hint at the right one."""
    unknown = sorted(set(types or ()).difference(scenario.types))
    if not unknown:
        return None

    fault = f"{scenario.name} has no vehicle type '{unknown[0]}'."
    similar = difflib.get_close_matches(unknown[0], scenario.types, n=1)
    if similar:
        return f"{fault} Did you mean '{similar[0]}'?"
    examples = ", ".join(list(scenario.types)[-_TYPES_SHOWN:])
    return f"{fault} It has, for example: {examples}."
