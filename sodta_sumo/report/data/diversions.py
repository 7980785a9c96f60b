"""Diversions: the turns at which guided drivers left the routes that they drove in the baseline."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sodta_sumo.ctm.arrays import floats
from sodta_sumo.report.data.geometry import Route
from sodta_sumo.report.data.run_data import RunData

Turn = tuple[str, str]
_MOST = 50


class Diversion(NamedTuple):
    turn: Turn  # the edge at whose end the routes part, and the advised next edge
    via: Route  # the commonest advised way, up to the edge where it rejoins the usual route
    instead: Route  # the usual way that it replaces
    vehicles: float  # diverted in a run
    begin: float  # s; at least nine in ten of them pass the junction between `begin` and `end`
    end: float
    share: float  # of the guided drivers who pass the junction in that time


def find_diversions(data: RunData) -> list[Diversion]:
    """The diversions that add traffic to their turn, those with most drivers first."""
    if not any(run.control.get("diverted") or run.control.get("rerouted") for run in data.runs["guided"]):
        return []  # drivers who reroute for themselves also change routes, by chance
    net: Counter[Turn] = Counter()
    ways: dict[Turn, Counter[tuple[Route, Route]]] = defaultdict(Counter)
    times: dict[Turn, list[float]] = defaultdict(list)
    for time, fork, via, instead in _diverted(data):
        net.update({(fork, via[0]): 1, (fork, instead[0]): -1})
        ways[fork, via[0]][via[:-1] or via, instead[:-1] or instead] += 1
        times[fork, via[0]].append(time)
    turns = sorted(+net, key=lambda turn: -len(times[turn]))[:_MOST]
    passing, found = _passing(data, {fork for fork, _ in turns}), []
    for turn in turns:
        begin, end = _window(times[turn])
        diverted, came = (sum(begin <= t <= end for t in each) for each in (times[turn], passing[turn[0]]))
        vehicles = len(times[turn]) / len(data.runs["guided"])
        found.append(Diversion(turn, *ways[turn].most_common(1)[0][0], vehicles, begin, end, diverted / came))
    return found


def diverted_drivers(data: RunData) -> float:
    """The guided drivers in a run who took another route than in the baseline."""
    changed = sum(
        before.routes.get(vehicle, after.routes[vehicle]) != after.routes[vehicle]
        for before, after in zip(data.runs["baseline"], data.runs["guided"], strict=True)
        for vehicle in after.exits
    )
    return changed / len(data.runs["guided"])


def deviations(usual: Route, route: Route) -> Iterator[tuple[str, Route, Route]]:
    """Each edge after which two routes part, and the way of each up to the edge where they meet again."""
    old = new = 0
    while usual[old] == route[new] and old + 1 < len(usual) and new + 1 < len(route):
        meeting = next((at for at in range(new + 1, len(route)) if route[at] in usual[old + 1 :]), None)
        if meeting is None:
            return
        rejoined = usual.index(route[meeting], old + 1)
        if usual[old + 1] != route[new + 1]:
            yield route[new], route[new + 1 : meeting + 1], usual[old + 1 : rejoined + 1]
        old, new = rejoined, meeting


def _diverted(data: RunData) -> Iterator[tuple[float, str, Route, Route]]:
    """Each time that a guided driver left the usual route: when, where, and the two ways on."""
    known = data.geometry.index.keys()  # a district's connector is no street
    for before, after in zip(data.runs["baseline"], data.runs["guided"], strict=True):
        for vehicle, exits in after.exits.items():
            route = after.routes[vehicle]
            if (usual := before.routes.get(vehicle, route)) != route:
                for fork, via, instead in deviations(usual, route):
                    via, instead = (tuple(edge for edge in way if edge in known) for way in (via, instead))
                    if fork in known and via and instead and route.index(fork) < len(exits):
                        yield exits[route.index(fork)], fork, via, instead


def _passing(data: RunData, forks: set[str]) -> dict[str, list[float]]:
    """When guided drivers drove on from each of these edges, in all the runs."""
    times = defaultdict(list)
    for run in data.runs["guided"]:
        for vehicle, exits in run.exits.items():
            for edge, time in zip(run.routes[vehicle][:-1], exits.tolist(), strict=False):
                if edge in forks:
                    times[edge].append(time)
    return times


def _window(times: list[float]) -> tuple[float, float]:
    """Round times that enclose all but the earliest and the latest twentieth."""
    first = float(np.quantile(floats(times), 0.05, method="lower"))
    last = float(np.quantile(floats(times), 0.95, method="higher"))
    step = 300 if last - first > 1200 else 60
    return step * math.floor(first / step), step * (math.floor(last / step) + 1)
