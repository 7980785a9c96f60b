"""The vehicles of a finished SUMO run: where each drove, and when."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from sodta_sumo.converters.cells.stretches import CAR


class VehicleType(NamedTuple):
    """What a vehicle's type means for the road."""

    vehicle_class: str = CAR
    spacing: float = 7.5  # m
    reaction: float = 1.0  # s
    acceleration: float = 2.6  # m/s²


class Insertion(NamedTuple):
    """How a vehicle was inserted."""

    speed: float = 0.0  # m/s
    lane: int = 0


class Halt(NamedTuple):
    """A scheduled stop."""

    begin: float  # s
    end: float
    on_road: bool


@dataclass(frozen=True, slots=True)
class Trajectory:
    """One vehicle's trip as it was driven."""

    vehicle: str
    type_id: str
    vehicle_type: VehicleType
    guidable: bool
    via: tuple[str, ...]
    due: float  # s; when it asked to depart
    departure: float
    route: tuple[str, ...]
    exits: tuple[float, ...]  # when it left each edge; the end of the run for those that it never left
    halts: tuple[Halt, ...]
    start: Insertion


def read_trajectories(folder: Path) -> list[Trajectory]:
    """The trips of the vehicles that entered the network in a run's folder, in the order they were due."""
    fleet = json.loads((folder / "census.json").read_text(encoding="utf-8"))
    kept, types = (
        set(fleet["kept"]),
        {name: VehicleType(**kind) for name, kind in fleet["kinds"].items()},
    )
    times = {}
    for _, trip in etree.iterparse(folder / "tripinfo.xml", tag="tripinfo"):
        departure = float(trip.attrib["depart"])
        times[trip.attrib["id"]] = (
            departure - float(trip.attrib["departDelay"]),
            departure,
            float(trip.attrib["duration"]),
            Insertion(
                float(trip.attrib["departSpeed"]), int(trip.attrib["departLane"].rpartition("_")[2] or 0)
            ),
        )
        trip.clear()
    trajectories, routes = [], dict[str, tuple[str, ...]]()
    for _, vehicle in etree.iterparse(folder / "vehroute.xml", tag="vehicle"):
        name, driven = vehicle.attrib["id"], vehicle.findall(".//route")
        if name in fleet["types"] and name in times and driven:
            due, departure, duration, start = times[name]
            edges, end = driven[-1].attrib["edges"], departure + duration
            route = routes.get(edges) or routes.setdefault(edges, tuple(edges.split()))
            route = _part_driven(route, vehicle.get("departEdge", "0"), vehicle.get("arrivalEdge", "-1"))
            exits = [time for text in driven[-1].get("exitTimes", "").split() if (time := float(text)) >= 0]
            halts = tuple(
                Halt(started, ended if ended >= 0 else end, stop.get("parking", "0") in ("0", "false"))
                for stop in vehicle.iter("stop")
                for started, ended in [(float(stop.get("started", -1)), float(stop.get("ended", -1)))]
                if started >= 0
            )
            type_id, via = fleet["types"][name], tuple(fleet["via"].get(name, ()))
            left = (*exits, *[end] * len(route))[: len(route)]
            trajectories.append(
                Trajectory(
                    name,
                    type_id,
                    types[type_id],
                    name not in kept,
                    via,
                    due,
                    departure,
                    route,
                    left,
                    halts,
                    start,
                )
            )
        vehicle.clear()
    return sorted(trajectories, key=lambda trajectory: (trajectory.due, trajectory.vehicle))


def _part_driven(route: tuple[str, ...], first: str, last: str) -> tuple[str, ...]:
    """SUMO lists a whole route also where `departEdge` and `arrivalEdge` name the part that was driven."""
    try:
        return route[int(first) : int(last) + 1 or None] or route
    except ValueError:
        return route
