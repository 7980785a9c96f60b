"""Read a finished run's vehroute.xml: the way that each vehicle drove, and each person walked."""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from sodta_sumo.converters.files.sumo_output import driven_route, has_records, records_in
from sodta_sumo.converters.files.values import is_true
from sodta_sumo.converters.files.xmlfiles import Element

VEHROUTE = "vehroute.xml"

_STOP_PLACES = ("lane", "edge", "busStop", "parkingArea", "chargingStation", "containerStop")


class Stop(NamedTuple):
    """One of a vehicle's scheduled stops."""

    started: float  # s; negative if the vehicle never reached it
    ended: float  # s; negative if the vehicle never left it
    on_road: bool  # whether the vehicle stands in a lane, and not beside it
    attributes: Mapping[str, str]  # all that SUMO wrote about the stop, but for those two times

    @property
    def place(self) -> str:
        """The id of the stop's lane, edge or stopping place."""
        places = (self.attributes.get(kind) for kind in _STOP_PLACES)
        return next(filter(None, places), "")


class Drive(NamedTuple):
    """A vehicle's record in vehroute.xml."""

    vehicle: str
    depart: float | None  # s; None if it waited for a rider
    route: tuple[str, ...]  # whole, even where `depart_edge` and `arrival_edge` name a part of it
    exits: tuple[float, ...]  # s; when it left each edge that it drove, as far as it got
    is_timed: bool  # whether SUMO wrote exit times for it at all
    arrived: bool
    depart_edge: int | None  # the place in the route at which it entered, if the demand names one
    arrival_edge: int | None  # the place in the route at which it left, if the demand names one
    stops: tuple[Stop, ...]
    from_district: str  # empty where the demand names an edge
    to_district: str

    @property
    def driven_route(self) -> tuple[str, ...]:
        """The part of the route from `depart_edge` to `arrival_edge`."""
        if self.arrival_edge is None or self.arrival_edge == -1:
            part = self.route[self.depart_edge :]
        else:
            part = self.route[self.depart_edge : self.arrival_edge + 1]
        return part or self.route

    def timed_route(self, *, from_state: bool) -> tuple[str, ...]:
        """Return the route from the edge that the first of `exits` belongs to.

        A vehicle that comes `from_state` has no times for the edges that it left before the state was saved.
        """
        if from_state and self.arrived and self.exits:
            return self.route[-len(self.exits) :]
        return self.route[self.depart_edge :]


class Walk(NamedTuple):
    """One stage of a person's trip on foot."""

    begin: float  # s
    edges: tuple[str, ...]


def iter_drives(run: Path) -> Iterator[Drive]:
    """Yield the drives of the run in this folder, in the order of the file. Each has a route."""
    for vehicle in records_in(run / VEHROUTE, "vehicle"):
        driven = driven_route(vehicle)
        if driven is None:
            continue
        yield Drive(
            vehicle=vehicle.get("id", ""),
            depart=driven.depart,
            route=tuple(map(sys.intern, driven.edges)),  # one copy of each id serves all routes
            exits=driven.exits,
            is_timed=driven.is_timed,
            arrived=bool(vehicle.get("arrival")),
            depart_edge=_place_in_route(vehicle.get("departEdge")),
            arrival_edge=_place_in_route(vehicle.get("arrivalEdge")),
            stops=tuple(map(_stop, vehicle.iter("stop"))),
            from_district=vehicle.get("fromTaz", ""),
            to_district=vehicle.get("toTaz", ""),
        )


def read_drives(run: Path) -> dict[str, Drive]:
    """Return the drive of each vehicle of the run in this folder, by its id, in the order of the file."""
    return {drive.vehicle: drive for drive in iter_drives(run)}


def read_walks(run: Path) -> list[Walk]:
    """Return the walks of all persons of the run in this folder."""
    if not has_records(run / VEHROUTE, "walk"):
        return []

    walks = []
    for person in records_in(run / VEHROUTE, "person"):
        for walk in person.iterchildren("walk"):
            begin = walk.get("started", person.get("depart", "-1"))
            edges = walk.get("edges", "").split()
            walks.append(Walk(float(begin), tuple(edges)))
    return walks


def _place_in_route(text: str | None) -> int | None:
    """Return the index that a departEdge or an arrivalEdge gives, or None for a word such as "random"."""
    if text and text.removeprefix("-").isdigit():
        return int(text)
    return None


def _stop(element: Element) -> Stop:
    attributes = dict(element.items())
    started = float(attributes.pop("started", -1))
    ended = float(attributes.pop("ended", -1))
    is_parked = is_true(attributes.get("parking")) or "parkingArea" in attributes
    return Stop(started, ended, on_road=not is_parked, attributes=attributes)
