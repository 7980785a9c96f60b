"""The flags of `run`, `import` and `sweep` that say how a scenario is read, and what is added to it."""

from functools import partial
from pathlib import Path
from typing import Annotated

from sodta_sumo.cli.flags import Given, Heading, flag, given, switch, with_flags
from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.converters.files.values import parse_time
from sodta_sumo.converters.scenario.incidents.incident_input import parse_incident, read_incidents
from sodta_sumo.converters.scenario.options import ScenarioOptions
from sodta_sumo.errors import InputError

_scenario = partial(flag, heading=Heading.SCENARIO)

# This is in no group, since a sweep's --scale takes a list.
Scale = Annotated[float | None, _scenario("FACTOR", "Multiply the demand.", default=ScenarioOptions.scale)]


def _incident_flags(
    incident: Annotated[
        list[str] | None,
        _scenario(
            "TEXT",
            "Close lanes or slow an edge, in every arm: edge=fwy5,lanes=0+1,begin=600,end=1800 "
            "(seconds), with speed=30km/h to slow them instead. Repeatable.",
        ),
    ] = None,
    incidents: Annotated[
        Path | None, _scenario("FILE", "Incidents as CSV or .xlsx, with the same columns.")
    ] = None,
) -> Given:
    typed = [parse_incident(text) for text in incident or ()]
    from_file = read_incidents(incidents) if incidents else ()
    return given(incidents=(*typed, *from_file))


def _demand_flags(
    routes: Annotated[list[Path] | None, _scenario("FILE", "More demand, as a .rou.xml. Repeatable.")] = None,
    counts: Annotated[
        list[Path] | None,
        _scenario("FILE", "Make the demand from traffic counts: CSV, .xlsx or SUMO's XML. Repeatable."),
    ] = None,
    od: Annotated[
        list[Path] | None,
        _scenario("FILE", "Make the demand from an OD matrix: CSV, .xlsx, OMX, VISUM or SUMO's. Repeatable."),
    ] = None,
    zones: Annotated[
        Path | None, _scenario("FILE", "The matrix's zones: SUMO's TAZ, GeoJSON, GeoPackage or a shapefile.")
    ] = None,
    end: Annotated[str | None, _scenario("TIME", "End the demand here, in seconds or HH:MM:SS.")] = None,
    demand_seed: Annotated[
        int | None,
        _scenario(
            "N",
            "The seed of a synthetic demand, or of one from counts or a matrix.",
            default=ScenarioOptions.demand_seed,
        ),
    ] = None,
) -> Given:
    try:
        end_seconds = None if end is None else parse_time(end)
    except ValueError as error:
        raise InputError(f"--end takes seconds or HH:MM:SS, not '{end}'.") from error
    return given(routes=routes, counts=counts, od=od, zones=zones, end=end_seconds, demand_seed=demand_seed)


def _limit_flags(
    max_file_mb: Annotated[
        float | None,
        _scenario("MB", "Refuse a file that is larger, once unpacked.", default=Limits.max_file_mb),
    ] = None,
    max_vehicles: Annotated[
        int | None, _scenario("N", "Refuse more demand.", default=Limits.max_vehicles)
    ] = None,
) -> Limits:
    return Limits(**given(max_file_mb=max_file_mb, max_vehicles=max_vehicles))


@with_flags(incidents=_incident_flags, demand=_demand_flags, limits=_limit_flags)
def scenario_flags(
    *,
    incidents: Given,
    demand: Given,
    left_hand: Annotated[
        bool | None, switch("--left-hand", "Traffic on this map keeps left.", heading=Heading.SCENARIO)
    ] = None,
    limits: Limits,
) -> Given:
    """Return the arguments of `ScenarioOptions` that were typed, other than the scale."""
    return incidents | demand | given(left_hand=left_hand, limits=limits)
