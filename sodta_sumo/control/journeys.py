"""The vehicles of a finished SUMO run: where each drove, and when."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from sodta_sumo.converters.stretches import CAR


class Build(NamedTuple):
    """What a vehicle's type means for the road."""

    vehicle_class: str = CAR
    spacing: float = 7.5  # m
    reaction: float = 1.0  # s
    acceleration: float = 2.6  # m/s²


class Start(NamedTuple):
    """How a vehicle was inserted."""

    speed: float = 0.0  # m/s
    lane: int = 0


class Halt(NamedTuple):
    begin: float  # s
    end: float
    on_road: bool


@dataclass(frozen=True, slots=True)
class Journey:
    vehicle: str
    type_id: str
    build: Build
    guidable: bool
    via: tuple[str, ...]
    due: float  # s; when it asked to depart
    departure: float
    route: tuple[str, ...]
    exits: tuple[float, ...]  # when it left each edge; the end of the run for those that it never left
    halts: tuple[Halt, ...]
    start: Start


def read_journeys(folder: Path) -> list[Journey]:
    census = json.loads((folder / "census.json").read_text(encoding="utf-8"))
    kept, builds = set(census["kept"]), {name: Build(**kind) for name, kind in census["kinds"].items()}
    times = {}
    for _, trip in etree.iterparse(folder / "tripinfo.xml", tag="tripinfo"):
        departure = float(trip.attrib["depart"])
        times[trip.attrib["id"]] = (
            departure - float(trip.attrib["departDelay"]),
            departure,
            float(trip.attrib["duration"]),
            Start(float(trip.attrib["departSpeed"]), int(trip.attrib["departLane"].rpartition("_")[2] or 0)),
        )
        trip.clear()
    journeys, routes = [], dict[str, tuple[str, ...]]()
    for _, vehicle in etree.iterparse(folder / "vehroute.xml", tag="vehicle"):
        name, driven = vehicle.attrib["id"], vehicle.findall(".//route")
        if name in census["types"] and name in times and driven:
            due, departure, duration, start = times[name]
            edges, end = driven[-1].attrib["edges"], departure + duration
            route = routes.get(edges) or routes.setdefault(edges, tuple(edges.split()))
            exits = [time for text in driven[-1].get("exitTimes", "").split() if (time := float(text)) >= 0]
            halts = tuple(
                Halt(started, ended if ended >= 0 else end, stop.get("parking", "0") in ("0", "false"))
                for stop in vehicle.iter("stop")
                for started, ended in [(float(stop.get("started", -1)), float(stop.get("ended", -1)))]
                if started >= 0
            )
            type_id, via = census["types"][name], tuple(census["via"].get(name, ()))
            left = (*exits, *[end] * len(route))[: len(route)]
            journeys.append(
                Journey(
                    name,
                    type_id,
                    builds[type_id],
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
    return sorted(journeys, key=lambda journey: (journey.due, journey.vehicle))
