"""One SUMO run, as columns with a row for each vehicle or for each edge that one entered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.files import read_json_object
from sodta_sumo.geometry.geometry import NOT_A_STREET, FreeFlowRoute, Geometry, Route
from sodta_sumo.simulation.outputs.census import read_census
from sodta_sumo.simulation.outputs.drives import Drive, Stop, iter_drives
from sodta_sumo.simulation.outputs.trips import TripInfo, read_trips

_MG_IN_A_KG = 1e6


class Passages(NamedTuple):
    """A row for each edge that a vehicle entered."""

    edge: Ints
    entry: Floats  # s; later by any scheduled stop on the edge, which is no congestion
    leave: Floats  # s
    free_seconds: Floats  # at the speed limit; 0 where the run ended first


@dataclass(frozen=True, eq=False)
class DrivenRun:
    """The trips of one run. Each array has a row for each of `ids`."""

    ids: list[str]
    due: Floats  # s; when it asked to depart
    seconds: Floats  # from then until it arrived or the run ended: the score
    waiting: Floats  # the part of `seconds` before it could enter the network
    metres: Floats
    co2_kg: float | None  # of all; only the first seed measures it
    compliant: frozenset[str]
    classes: dict[str, str]  # of the vehicles that departed
    routes: dict[str, Route]  # of the vehicles that departed
    exits: dict[str, Floats]  # of the compliant ones among them: the s at which each left its edges
    passages: Passages
    control: dict[str, Any]  # what the controller recorded, if there was one

    @cached_property
    def row(self) -> dict[str, int]:
        return {vehicle: row for row, vehicle in enumerate(self.ids)}

    @property
    def ends(self) -> Floats:
        """Return when each vehicle arrived, or the run ended."""
        return self.due + self.seconds

    def under_way(self, times: Floats) -> Ints:
        """Return the vehicles on the road or waiting to enter it, at each of these times."""
        begun = np.searchsorted(np.sort(self.due), times, "right")
        ended = np.searchsorted(np.sort(self.ends), times, "right")
        return ints(begun - ended)


def time_changes(before: DrivenRun, after: DrivenRun) -> dict[str, float]:
    """Return for each vehicle of both runs the seconds by which its trip grew."""
    old = dict(zip(before.ids, before.seconds.tolist(), strict=True))
    new = dict(zip(after.ids, after.seconds.tolist(), strict=True))
    return {vehicle: new[vehicle] - old[vehicle] for vehicle in new if vehicle in old}


def read_run(folder: Path, geometry: Geometry) -> DrivenRun:
    """Read the folder of one SUMO run."""
    trips = read_trips(folder)
    census = read_census(folder)
    compliant = frozenset(census.compliant)
    ways = _read_ways(folder, geometry, trips, compliant)

    end = max((trip.depart + trip.on_road for trip in trips.values()), default=0.0)
    emitted_mg = [trip.co2_mg for trip in trips.values() if trip.co2_mg is not None]
    control_file = folder / "control.json"
    return DrivenRun(
        ids=list(trips),
        due=floats([trip.due(max(end, 0)) for trip in trips.values()]),
        seconds=floats([trip.seconds for trip in trips.values()]),
        waiting=floats([trip.waiting_to_enter for trip in trips.values()]),
        metres=floats([max(trip.metres, 0) for trip in trips.values()]),
        co2_kg=sum(emitted_mg) / _MG_IN_A_KG if emitted_mg else None,
        compliant=compliant,
        classes={vehicle: census.kinds[type_id].vehicle_class for vehicle, type_id in census.types.items()},
        routes=ways.routes,
        exits=ways.exits,
        passages=ways.passages,
        control=read_json_object(control_file) if control_file.exists() else {},
    )


class _Ways(NamedTuple):
    """The fields of a `DrivenRun` that come from vehroute.xml."""

    routes: dict[str, Route]
    exits: dict[str, Floats]
    passages: Passages


def _read_ways(
    folder: Path, geometry: Geometry, trips: Mapping[str, TripInfo], compliant: frozenset[str]
) -> _Ways:
    routes = {}
    exits = {}
    passages = []
    for drive in iter_drives(folder):
        trip = trips.get(drive.vehicle)
        if trip is None or not drive.is_timed:
            continue

        course = geometry.course(drive.timed_route(from_state=trip.from_state))
        routes[drive.vehicle] = course.edges
        passages.append(_passages(drive, trip, course))
        if drive.vehicle in compliant:
            exits[drive.vehicle] = floats(drive.exits[: len(course.edges)])
    return _Ways(routes, exits, _joined_on_streets(passages))


def _passages(drive: Drive, trip: TripInfo, course: FreeFlowRoute) -> Passages:
    """Return one vehicle's passages."""
    leaves = list(drive.exits[: len(course.edges)])
    free_seconds = course.free_seconds[: len(leaves)]

    end = trip.depart + trip.on_road
    was_stopped_on_an_edge = not leaves or (len(leaves) < len(course.edges) and end > leaves[-1])
    if was_stopped_on_an_edge:
        leaves.append(end)
        free_seconds = np.append(free_seconds, 0.0)

    # Nothing says when a vehicle of a saved state entered its first edge, so that edge takes no time.
    departure = leaves[0] if trip.from_state else trip.depart
    entries = _entries(departure, leaves, drive.stops)
    return Passages(course.indices[: len(leaves)], floats(entries), floats(leaves), free_seconds)


def _entries(departure: float, leaves: list[float], stops: Sequence[Stop]) -> list[float]:
    """Return when a vehicle entered each edge, later by the time that it spent at stops there."""
    entries = [departure, *leaves[:-1]]
    for stop in stops:
        if stop.started >= 0:
            ended = stop.ended if stop.ended >= 0 else leaves[-1]
            place_in_route = int(np.searchsorted(leaves[:-1], ended))
            entries[place_in_route] += ended - stop.started
    return entries


def _joined_on_streets(by_vehicle: list[Passages]) -> Passages:
    """Return all vehicles' passages as one table, without those over a district's connector."""
    if not by_vehicle:
        return Passages(ints([]), floats([]), floats([]), floats([]))

    columns = [np.concatenate(column) for column in zip(*by_vehicle, strict=True)]
    on_street = Passages(*columns).edge != NOT_A_STREET
    return Passages(*(column[on_street] for column in columns))
