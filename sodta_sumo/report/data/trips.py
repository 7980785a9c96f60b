"""One SUMO run, as columns with a row for each vehicle."""

import json
import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from lxml import etree

from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.errors import InputError
from sodta_sumo.report.data.geometry import Geometry, Route

_TRIP_FIELDS = ("depart", "departDelay", "duration", "routeLength", "departSpeed")


class Passages(NamedTuple):
    """A row for each edge that a vehicle entered."""

    edge: Ints
    entry: Floats  # s; later by any scheduled stop on the edge, which is no congestion
    leave: Floats  # s
    free_seconds: Floats  # at the speed limit; 0 where the run ended first


@dataclass(frozen=True, eq=False)
class Trips:
    ids: list[str]
    due: Floats  # s; when it asked to depart
    seconds: Floats  # from then until it arrived or the run ended: the score
    waiting: Floats  # the part of `seconds` before it could enter the network
    metres: Floats
    co2_kg: float | None  # of all; only the first seed measures it
    routes: dict[str, Route]  # of those that departed
    compliant: frozenset[str]
    exits: dict[
        str, Floats
    ]  # s at which it left each edge so far; only of the guided arm's compliant vehicles
    classes: dict[str, str]  # of those that departed
    control: dict[str, Any]  # what the controller recorded

    @cached_property
    def row(self) -> dict[str, int]:
        return {vehicle: row for row, vehicle in enumerate(self.ids)}

    def under_way(self, times: Floats) -> Ints:
        """The vehicles on the road or waiting to enter it."""
        begun, ended = (
            np.searchsorted(np.sort(x), times, "right") for x in (self.due, self.due + self.seconds)
        )
        return ints(begun - ended)


def time_changes(before: Trips, after: Trips) -> dict[str, float]:
    """For each vehicle of both runs, the seconds by which its trip grew."""
    old = dict(zip(before.ids, before.seconds.tolist(), strict=True))
    return {v: new - old[v] for v, new in zip(after.ids, after.seconds.tolist(), strict=True) if v in old}


def read_run(folder: Path, geometry: Geometry, *, guided: bool) -> tuple[Trips, Passages]:
    """Read the folder of one SUMO run."""
    ids, rows, emitted = [], [], []
    for _, trip in etree.iterparse(folder / "tripinfo.xml", tag="tripinfo"):
        ids.append(trip.attrib["id"])
        rows.append([float(trip.attrib[name]) for name in _TRIP_FIELDS])
        emitted += [float(child.attrib["CO2_abs"]) for child in trip if child.tag == "emissions"]
        trip.clear()
    departure, delay, duration, metres, speed = floats(rows).reshape(-1, len(_TRIP_FIELDS)).T
    end = float((departure + duration).max(initial=0))
    due = np.where(departure < 0, end, departure) - delay  # one that never departed waited until the end
    vehicle_types, control = _read_record(folder / "census.json"), folder / "control.json"
    compliant = frozenset(vehicle_types["compliant"])
    begun = np.where(speed < 0, np.nan, departure)  # SUMO gives no speed for a vehicle of a saved state
    spans = dict(zip(ids, np.column_stack([begun, departure + duration]).tolist(), strict=True))
    timed = compliant if guided else ()
    routes, exits, passages = _read_routes(folder / "vehroute.xml", geometry, spans, timed)
    trips = Trips(
        ids=ids,
        due=due,
        seconds=duration + delay,
        waiting=delay,
        metres=np.maximum(metres, 0),
        co2_kg=sum(emitted) / 1e6 if emitted else None,
        routes=routes,
        compliant=compliant,
        exits=exits,
        classes={
            vehicle: vehicle_types["kinds"][kind]["vehicle_class"]
            for vehicle, kind in vehicle_types["types"].items()
        },
        control=_read_record(control) if control.exists() else {},
    )
    return trips, passages


def _read_record(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except ValueError as error:
        raise InputError(f"{path}: is not JSON, or is cut short ({error}).") from error


def _read_routes(
    path: Path, geometry: Geometry, spans: Mapping[str, list[float]], timed: Container[str]
) -> tuple[dict[str, Route], dict[str, Floats], Passages]:
    """Every vehicle's route, the exit times of the `timed` ones, and all passages.

    `spans` holds the times at which each vehicle's trip began and ended. One that a saved state had
    already put on the road has NaN for its beginning.
    """
    routes, exit_times, edges, free = {}, {}, [ints([])], [floats([])]
    entries: list[float] = []
    leaves: list[float] = []
    for _, vehicle in etree.iterparse(path, tag="vehicle"):
        name, driven = vehicle.attrib["id"], [*vehicle.iter("route")]
        if name in spans and driven and (times := driven[-1].get("exitTimes")) is not None:
            route, (begin, end) = driven[-1].attrib["edges"], spans[name]
            exits = [*map(float, times.partition("-")[0].split())]  # -1 is never
            first = _first_edge(vehicle, route, exits, resumed=math.isnan(begin))
            course = geometry.course(route.split(maxsplit=first)[-1])
            del exits[len(course.edges) :]
            free.append(course.free_seconds[: len(exits)])
            if name in timed:
                exit_times[name] = floats(exits)
            if not exits or (len(exits) < len(course.edges) and end > exits[-1]):
                exits.append(end)  # it was still on an edge when the run stopped
                free.append(np.zeros(1))
            routes[name] = course.edges
            edges.append(course.numbers[: len(exits)])
            entries += _entries(vehicle, exits[0] if math.isnan(begin) else begin, exits)
            leaves += exits
        vehicle.clear()
    edge = np.concatenate(edges)
    columns = (floats(entries), floats(leaves), np.concatenate(free))
    return routes, exit_times, Passages(edge[edge >= 0], *(column[edge >= 0] for column in columns))


def _first_edge(vehicle: Element, route: str, exits: list[float], *, resumed: bool) -> int:
    """The place in the route of the edge that the first exit time belongs to."""
    if resumed and vehicle.get("arrival") and exits:
        return max(len(route.split()) - len(exits), 0)
    return int(index) if (index := vehicle.get("departEdge", "")).isdigit() else 0


def _entries(vehicle: Element, departure: float, exits: list[float]) -> list[float]:
    """When the vehicle entered each edge, later by the time that it spent at stops there."""
    entries = [departure, *exits[:-1]]
    for stop in vehicle.iterchildren("stop"):
        started, ended = float(stop.get("started", -1)), float(stop.get("ended", -1))
        if started >= 0:
            ended = ended if ended >= 0 else exits[-1]
            entries[int(np.searchsorted(exits[:-1], ended))] += ended - started
    return entries
