"""A recruited group in words: who its drivers are, and what they are asked to do."""

import math

import numpy as np

from sodta_sumo.geometry.geometry import Geometry
from sodta_sumo.geometry.manoeuvres import manoeuvres
from sodta_sumo.report.data.recruits import AreaOnMap, RecruitedGroup
from sodta_sumo.report.data.run_data import RunData
from sodta_sumo.report.sections.times import span

_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_CENTRAL = 0.15  # of the network's extent; a place so near its middle is in the centre


def who(group: RecruitedGroup, data: RunData) -> str:
    """Return a group's conditions.

    For example: "Drivers who start in the north-west (within 400 m of a point near Park Lane), usually pass
    Mill Road southbound, and set out from 7:20 to 7:50."
    """
    geometry = data.geometry
    conditions = []
    if group.origins:
        conditions.append(f"start {_area_in_words(group.origins, geometry)}")
    if group.destinations:
        conditions.append(f"end {_area_in_words(group.destinations, geometry)}")
    if group.rule.street:
        conditions.append(f"usually pass {geometry.place(group.rule.street)}")
    if group.rule.window:
        conditions.append(f"set out from {span(data.periods, *group.rule.window)}")

    if not conditions:
        return "All drivers."
    *others, last = conditions
    listed = f"{', '.join(others)}, and {last}" if others else last
    return f"Drivers who {listed}."


def request(group: RecruitedGroup, geometry: Geometry) -> str:
    """Return how many of a group take another route, and the advice that most of those follow."""
    if group.advice is None:
        return "None of them is sent another way."

    deviation = group.advice.deviation
    advised, usual = manoeuvres(deviation.fork, deviation.via, deviation.instead, geometry)
    return (
        f"Sent another way: {_drivers(group.diverted)} of {_drivers(group.drivers)}. "
        f"The commonest advice, for {_drivers(group.advice.drivers)}, is to {advised} "
        f"from {geometry.place(deviation.fork)}, and not to {usual}."
    )


def landmark_of(area: AreaOnMap, geometry: Geometry) -> str | None:
    """Return the edge by which an area is named: the named one nearest to its centre, or else the nearest."""
    named = (edge for edge in area.edges if geometry.name(edge))
    return next(named, area.edges[0] if area.edges else None)


def _drivers(mean: float) -> str:
    return f"{round(mean, 1):,g}"


def _area_in_words(area: AreaOnMap, geometry: Geometry) -> str:
    landmark = landmark_of(area, geometry)
    centre = "a point"
    if landmark is not None:
        street = geometry.name(landmark) or f"edge {landmark}"
        centre += f" near {street}"
    return f"in the {_quarter(area, geometry)} (within {area.circle.radius:,.0f} m of {centre})"


def _quarter(area: AreaOnMap, geometry: Geometry) -> str:
    """Return where an area lies in the network, such as "north-west" or "centre"."""
    points = np.concatenate(geometry.shapes)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    east, north = (area.circle.x, area.circle.y) - middle
    if math.hypot(east, north) < _CENTRAL * np.ptp(points, axis=0).max():
        return "centre"
    eighths = round(math.atan2(north, east) / (2 * math.pi) * len(_COMPASS))
    return _COMPASS[eighths % len(_COMPASS)]
