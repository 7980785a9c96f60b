"""Whom to recruit: a rule of a few groups, which holds on any day because it names no vehicle.

A driver is judged by the route that he or she would take unguided, and by the time of wanting to set out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.converters.network.parts import Point
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.guidance.prices import Route

Places = Mapping[str, Point]  # the middle of each edge, by its id

_TIME_DECIMALS = 2  # as in SUMO's outputs, so that a running simulation and its files agree at a window's end


class Area(NamedTuple):
    """A circle, in metres of the network's coordinates. It holds the edges whose middle lies in it."""

    x: float
    y: float
    radius: float

    def metres_to(self, point: Point) -> float:
        """Return the distance from the centre to a point."""
        return math.dist((self.x, self.y), point)

    def holds(self, point: Point) -> bool:
        """Return whether a point lies in the circle."""
        return self.metres_to(point) <= self.radius


class Window(NamedTuple):
    """A span of simulation time in seconds, without its end."""

    begin: float
    end: float


class UsualTrip(NamedTuple):
    """All that a rule asks about a driver."""

    origin: Point
    destination: Point
    route: Route  # without guidance
    due: float  # s of simulation time

    @classmethod
    def of(cls, route: Route, due: float, places: Places) -> "UsualTrip | None":
        """Return the trip along a route, or None if the route has only the connectors of districts."""
        streets = tuple(edge for edge in route if edge in places)
        if not streets:
            return None
        return cls(places[streets[0]], places[streets[-1]], streets, round(due, _TIME_DECIMALS))


@dataclass(frozen=True)
class Group:
    """The drivers who meet all of up to four conditions. One that is None holds for everybody.

    Attributes:
        origins: Where they set out.
        destinations: Where they arrive.
        street: An edge of their usual route.
        window: When they want to set out.
        worth: The seconds that each of them saves all drivers together, in planning's model.
    """

    origins: Area | None = None
    destinations: Area | None = None
    street: str | None = None
    window: Window | None = None
    worth: float = 0.0

    def holds(self, trip: UsualTrip) -> bool:
        """Return whether a driver with this trip belongs to the group."""
        return (
            (self.window is None or self.window.begin <= trip.due < self.window.end)
            and (self.street is None or self.street in trip.route)
            and (self.origins is None or self.origins.holds(trip.origin))
            and (self.destinations is None or self.destinations.holds(trip.destination))
        )


@dataclass(frozen=True)
class RecruitingRule:
    """The groups to recruit.

    Attributes:
        budget: The most that was to be recruited, as a share of all vehicles.
        groups: The most valuable first. There are none where recruiting gains nothing.
    """

    budget: float
    groups: Sequence[Group] = ()

    def group_of(self, route: Route, due: float, places: Places) -> int | None:
        """Return the index of the first group that holds a driver, or None for one who is not recruited.

        Args:
            route: The route that the driver would take unguided.
            due: The simulation time at which the driver wants to set out, in seconds.
            places: The middle of each edge of the network.
        """
        trip = UsualTrip.of(route, due, places)
        if trip is None:
            return None
        return next((index for index, group in enumerate(self.groups) if group.holds(trip)), None)

    def streets(self) -> set[str]:
        """Return the edges that the groups name."""
        return {group.street for group in self.groups if group.street is not None}

    def content(self) -> dict[str, object]:
        """Return the rule as plain values, for plan.json."""
        return {"budget": self.budget, "groups": [_group_content(group) for group in self.groups]}

    @classmethod
    def parse(cls, content: Mapping[str, Any]) -> "RecruitingRule":
        """Read what `content` gave. Where that is damaged, Python's own errors are left to the caller."""
        budget = float(content["budget"])
        if not 0 < budget <= 1:
            raise ValueError("budget must be above 0 and at most 1")
        return cls(budget, tuple(map(_parse_group, content["groups"])))


def places_of(roads: Roads) -> dict[str, Point]:
    """Return the point halfway along each edge of a network."""
    return {edge: _halfway(details.shape) for edge, details in roads.details.items()}


def _halfway(shape: Sequence[Point]) -> Point:
    points = np.array(shape)
    segment_metres = np.hypot(*np.diff(points, axis=0).T)
    metres = np.concatenate([[0], segment_metres.cumsum()])
    x, y = (float(np.interp(metres[-1] / 2, metres, coordinate)) for coordinate in points.T)
    return x, y


def _group_content(group: Group) -> dict[str, object]:
    return {
        "origins": group.origins._asdict() if group.origins else None,
        "destinations": group.destinations._asdict() if group.destinations else None,
        "street": group.street,
        "window": group.window._asdict() if group.window else None,
        "worth": group.worth,
    }


def _parse_group(stored: Mapping[str, Any]) -> Group:
    street = stored["street"]
    if not isinstance(street, str | None):
        raise ValueError("a group's street must be the id of an edge")
    worth = float(stored["worth"])
    if not 0 <= worth < math.inf:
        raise ValueError("a group's worth must be 0 or more seconds")

    origins = _parse_area(stored["origins"])
    destinations = _parse_area(stored["destinations"])
    return Group(origins, destinations, street, _parse_window(stored["window"]), worth)


def _parse_area(stored: Mapping[str, Any] | None) -> Area | None:
    if stored is None:
        return None
    area = Area(float(stored["x"]), float(stored["y"]), float(stored["radius"]))
    if not (all(map(math.isfinite, area)) and area.radius > 0):
        raise ValueError("an area needs a centre and a positive radius")
    return area


def _parse_window(stored: Mapping[str, Any] | None) -> Window | None:
    if stored is None:
        return None
    window = Window(float(stored["begin"]), float(stored["end"]))
    if not -math.inf < window.begin < window.end < math.inf:
        raise ValueError("a window must end after it begins")
    return window
