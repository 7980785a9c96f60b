"""Read the routes that --paths gives, and match them to trips."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.converters.files.xmlfiles import children_of
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.errors import InputError
from sodta_sumo.guidance.plan import Route, Trip


def read_own_routes(path: Path | None, scenario: Scenario) -> tuple[Route, ...]:
    """Every <route> of a route file, each checked against the network."""
    if path is None:
        return ()
    network, routes = read_network(scenario), []
    joined = {(connection.start.edge, connection.end.edge) for connection in network.connections}
    for element in children_of(Path(path)):
        for route in element.iter("route"):
            edges, name = tuple(route.get("edges", "").split()), route.get("id") or element.get("id", "")
            if unknown := [edge for edge in edges if edge not in network.edges]:
                raise InputError(f"{path}: route '{name}' uses the unknown edge '{unknown[0]}'.")
            if gaps := [pair for pair in pairwise(edges) if pair not in joined]:
                raise InputError(
                    f"{path}: route '{name}' has no connection from '{gaps[0][0]}' to '{gaps[0][1]}'."
                )
            routes += [edges] * bool(edges)
    if not routes:
        raise InputError(f'{path}: holds no <route edges="...">.')
    return tuple(dict.fromkeys(routes))


def match_routes(routes: Iterable[Route], trips: Iterable[Trip], streets: Streets) -> dict[Trip, list[Route]]:
    """For each trip whose ends some of the routes join, those that its vehicles can drive."""
    by_ends = defaultdict(list)
    for route in routes:
        by_ends[route[0], route[-1]].append(route)
    return {
        trip: [route for route in by_ends[trip[:2]] if _suits(route, trip, streets)]
        for trip in trips
        if trip[:2] in by_ends
    }


def _suits(route: Route, trip: Trip, streets: Streets) -> bool:
    turns, ahead = streets.turns_along(route), iter(route)
    admitted = streets.admitted[streets.classes.index(trip.vehicle_class)]
    return (
        turns is not None and all(admitted[t] for t in turns if t >= 0) and all(v in ahead for v in trip.via)
    )
