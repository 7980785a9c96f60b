"""Seeded, made-up demand that loads a network which came without any."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from lxml import etree
from scipy.sparse import csgraph, csr_array

from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.converters.network.roads import Roads

VEHICLE_TYPE = "synthetic_car"
DURATION = 1800.0  # s, where nothing sets an end
NOTE = (
    "The demand is synthetic: random trips, each on the route that is quickest in an empty network. "
    "The results say nothing about real traffic there."
)

_LANE_CAPACITY = 0.5  # vehicles/s
# By a connection's state: the share of a lane's capacity that it keeps, and its delay in s.
_SIGNAL, _MAJOR, _MINOR = (0.4, 10.0), (1.0, 0.0), (0.35, 4.0)
_RULES = {"o": _SIGNAL, "O": _SIGNAL, "M": _MAJOR, "Z": _MAJOR}
_TURNAROUND_DELAY = 60.0  # s
_GATEWAY_WEIGHT = 8.0  # most traffic in an extract comes from beyond its border
_BUSIEST = 3  # turns that may be loaded beyond capacity


@dataclass(frozen=True)
class Stream:
    route: tuple[str, ...]
    rate: float  # vehicles/s


def draw_streams(roads: Roads, seed: int) -> list[Stream]:
    """Traffic between a few dozen places, at the rate at which the busiest turns just reach capacity."""
    draw = random.Random(seed)
    turns = roads.turns_for("passenger")
    edges = sorted({edge for turn in turns for edge in turn}) or sorted(
        edge for edge in roads.edges if roads.lanes_for(edge, "passenger")
    )
    if not edges:
        return []
    onward = [turn for turn in turns if not _turns_around(turn, roads)]
    count = min(max(round(len(edges) ** 0.5 / 2), 4), 40)
    origins = _places(edges, {end for _, end in onward}, count, roads, draw)
    destinations = _places(edges, {start for start, _ in onward}, count, roads, draw)
    streams = [
        Stream(route, origins[route[0]] * destinations[route[-1]])
        for route in _quickest_routes(edges, turns, list(origins), list(destinations), roads)
    ]
    streams = streams or [Stream((edge,), weight) for edge, weight in origins.items()]  # a lone road
    load = _load(streams, roads)
    return [Stream(stream.route, stream.rate / load) for stream in streams]


def vehicles(streams: list[Stream], count: int, begin: float, end: float, seed: int) -> Iterator[Element]:
    """The children of a route file."""
    draw = random.Random(seed)
    yield etree.Element("vType", id=VEHICLE_TYPE)
    for index, stream in enumerate(streams):
        yield etree.Element("route", id=f"synthetic{index}", edges=" ".join(stream.route))
    routes = draw.choices(range(len(streams)), [stream.rate for stream in streams], k=count)
    departures = sorted(int(draw.random() * (end - begin)) for _ in range(count))
    for index, (route, depart) in enumerate(zip(routes, departures, strict=True)):
        yield etree.Element(
            "vehicle",
            id=f"car{index}",
            type=VEHICLE_TYPE,
            route=f"synthetic{route}",
            depart=format_time(begin + depart),
            departLane="best",
            departSpeed="max",
        )


def _turns_around(turn: tuple[str, str], roads: Roads) -> bool:
    return roads.ends[turn[0]][0] == roads.ends[turn[1]][1]


def _places(
    edges: list[str], inner: set[str], count: int, roads: Roads, draw: random.Random
) -> dict[str, float]:
    """Edges for trips to start or end on, each with its weight. Large roads and gateways are favoured."""
    weights, chances = {}, {}
    for edge in edges:
        lanes = roads.lanes_for(edge, "passenger")
        weights[edge] = sum(max(lane.speed, 1) ** 2 for lane in lanes)
        room = min(max(lanes[0].length, 1) / 50, 1) ** 2  # few vehicles can enter on a stub
        odds = weights[edge] * room * (1 if edge in inner else _GATEWAY_WEIGHT * len(edges) ** 0.5 / 4)
        chances[edge] = draw.expovariate(odds)  # the earliest win: a weighted draw without replacement
    return {edge: weights[edge] for edge in sorted(edges, key=chances.__getitem__)[:count]}


def _quickest_routes(
    edges: list[str], turns: list[tuple[str, str]], origins: list[str], destinations: list[str], roads: Roads
) -> Iterator[tuple[str, ...]]:
    index = {edge: i for i, edge in enumerate(edges)}
    pairs = np.array([(index[start], index[end]) for start, end in turns], dtype=np.int32).reshape(-1, 2)
    starts, ends = pairs.T.copy()
    graph = csr_array(([_time(turn, roads) for turn in turns], (starts, ends)), shape=(len(edges),) * 2)
    _, trees = csgraph.dijkstra(graph, indices=[index[edge] for edge in origins], return_predecessors=True)
    for origin, previous in zip(origins, trees, strict=True):
        for destination in destinations:
            path = [index[destination]]
            while previous[path[-1]] >= 0:
                path.append(previous[path[-1]])
            if len(path) > 1 and not _turns_around((origin, destination), roads):
                yield tuple(edges[i] for i in reversed(path))


def _time(turn: tuple[str, str], roads: Roads) -> float:
    lane = roads.lanes_for(turn[1], "passenger")[0]
    delay = _TURNAROUND_DELAY if _turns_around(turn, roads) else _RULES.get(roads.states[turn], _MINOR)[1]
    return max(lane.length, 0.1) / max(lane.speed, 1) + delay


def _load(streams: list[Stream], roads: Roads) -> float:
    """Flow over capacity on the busiest turns."""
    flows: Counter[tuple[str, str]] = Counter()
    loads: dict[str, float] = defaultdict(float)  # by lane, and by the edge that a stream enters on
    for stream in streams:
        flows.update(dict.fromkeys(pairwise(stream.route), stream.rate))
        entry = stream.route[0]
        loads[entry] += stream.rate / (len(roads.lanes_for(entry, "passenger")) * _LANE_CAPACITY)
    for turn, flow in flows.items():
        lanes = {way[0] for way in roads.turns[turn] if roads.lanes[way[0]].permission.admits("passenger")}
        capacity = len(lanes) * _LANE_CAPACITY * _RULES.get(roads.states[turn], _MINOR)[0]
        for lane in lanes:  # turns that share a lane share its time
            loads[lane] += flow / capacity
    return float(np.mean(sorted(loads.values())[-_BUSIEST:]))
