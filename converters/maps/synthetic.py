"""Seeded, made-up demand for a network that came without any. Its queues stand in the streets."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from lxml import etree

from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.files.xmlfiles import Element
from sodta_sumo.converters.maps.car_graph import LANE_CAPACITY, CarGraph, path_to_root
from sodta_sumo.converters.maps.trial import Trial

VEHICLE_TYPE = "synthetic_car"
DURATION = 1800.0  # s, where nothing sets an end
NOTE = (
    "The demand is synthetic: random trips, each on the route that is quickest in an empty network. "
    "The results say nothing about real traffic there."
)

_GATEWAY_WEIGHT = 8.0  # most traffic in an extract comes from beyond its border
_BUSIEST = 3  # lanes that may be loaded beyond capacity
_ENTRANCE = 200.0  # m; a queue that begins this near an origin soon stands outside the network
_ENTRANCE_LOAD = 0.75  # of capacity; the most there
_STEPS = 400  # in which the origins' rates are raised
_PATIENCE = 30  # s that a vehicle may wait to enter in a trial, before it counts as turned away
_STUCK = 200.0  # s lost on one edge; in a trial that locks up, such a car does not count as served
_LEAST_DELAY = 0.25  # of the time in a trial; with less, hardly anything queues
_RAISE = 1.4  # of the load, in that case
_DEEPEST_CUT = 0.4
_MOST_UNSERVED = 0.04  # of all vehicles; a cut this small needs no further trial
_MARGIN = 0.9  # a cut origin keeps at least this share of what it served
_TRIALS = 5


@dataclass(frozen=True)
class Recipe:
    seed: int = 0
    load: float = 1.0  # of the busiest lanes, as a multiple of their capacity
    duration: float = DURATION  # s for which the origins must be able to insert their traffic


@dataclass(frozen=True)
class Stream:
    route: tuple[str, ...]
    rate: float  # vehicles/s


def draw_streams(graph: CarGraph, recipe: Recipe) -> list[Stream]:
    """Traffic between a few dozen places, at rates that rest on estimated capacities."""
    draw = random.Random(recipe.seed)
    edges = sorted({edge for turn in graph.turns for edge in turn}) or graph.edges
    if not edges:
        return []
    onward = [turn for turn in graph.turns if not graph.turns_around(turn)]
    count = min(max(round(len(edges) ** 0.5 / 2), 4), 40)
    origins = _places(edges, {end for _, end in onward}, count, graph, draw)
    destinations = _places(edges, {start for start, _ in onward}, count, graph, draw)
    streams = [
        Stream(route, origins[route[0]] * destinations[route[-1]])
        for route in _quickest_routes(list(origins), list(destinations), graph)
    ]
    streams = streams or [Stream((edge,), weight) for edge, weight in origins.items()]  # a lone road
    return _scaled(streams, _origin_factors(streams, graph, recipe.load))


def tuned(streams: list[Stream], graph: CarGraph, trial: Trial, begin: float, recipe: Recipe) -> list[Stream]:
    """The streams after trials in SUMO: raised if nothing queues, and cut to what enters and gets through."""
    for attempt in range(_TRIALS):
        due, served, delay = _try(streams, graph, trial, begin, recipe)
        shares = {edge: max(served[edge] / due[edge], _DEEPEST_CUT) for edge in due - served}
        if attempt == 0 and not shares and delay < _LEAST_DELAY:
            streams = _scaled(streams, _origin_factors(streams, graph, recipe.load * _RAISE))
            continue
        streams = _scaled(streams, {edge: share * max(share**2, _MARGIN) for edge, share in shares.items()})
        if (due - served).total() <= _MOST_UNSERVED * due.total():
            break
    return streams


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


def _try(
    streams: list[Stream], graph: CarGraph, trial: Trial, begin: float, recipe: Recipe
) -> tuple[Counter[str], Counter[str], float]:
    """The cars due and the cars that got through, by origin; and the share of their time that was delay."""
    count = max(round(sum(stream.rate for stream in streams) * recipe.duration), 1)
    demand = list(vehicles(streams, count, begin, begin + recipe.duration, recipe.seed))
    end = begin + recipe.duration + _PATIENCE
    origin = {f"synthetic{index}": stream.route[0] for index, stream in enumerate(streams)}
    cars = {car.get("id"): origin[car.attrib["route"]] for car in demand if car.tag == "vehicle"}
    served, total_time, total_delay = Counter[str](), 1.0, 0.0
    outcome = trial.run(demand, end, {"max-depart-delay": str(_PATIENCE)})
    for drive in outcome.drives:
        if drive.vehicle in cars:
            times = np.diff([*drive.times, end][: len(drive.edges) + 1])
            delays = times - graph.free_time[[graph.index[edge] for edge in drive.edges[: len(times)]]]
            served[cars[drive.vehicle]] += int(not outcome.is_locked or delays.max() < _STUCK)
            total_time, total_delay = total_time + times.sum(), total_delay + delays.clip(0).sum()
    return Counter(cars.values()), served, total_delay / total_time


def _scaled(streams: list[Stream], factors: dict[str, float]) -> list[Stream]:
    return [Stream(stream.route, stream.rate * factors.get(stream.route[0], 1)) for stream in streams]


def _places(
    edges: list[str], inner: set[str], count: int, graph: CarGraph, draw: random.Random
) -> dict[str, float]:
    """Edges for trips to start or end on, each with its weight. Large roads and gateways are favoured."""
    weights, chances = {}, {}
    for edge in edges:
        lanes = graph.lanes(edge)
        weights[edge] = sum(max(lane.speed, 1) ** 2 for lane in lanes)
        room = min(max(lanes[0].length, 1) / 50, 1) ** 2  # few vehicles can enter on a stub
        odds = weights[edge] * room * (1 if edge in inner else _GATEWAY_WEIGHT * len(edges) ** 0.5 / 4)
        chances[edge] = draw.expovariate(odds)  # the earliest win: a weighted draw without replacement
    return {edge: weights[edge] for edge in sorted(edges, key=chances.__getitem__)[:count]}


def _quickest_routes(
    origins: list[str], destinations: list[str], graph: CarGraph
) -> Iterator[tuple[str, ...]]:
    _, trees = graph.quickest([graph.index[edge] for edge in origins], graph.free_time)
    for origin, tree in zip(origins, trees.tolist(), strict=True):
        for destination in destinations:
            path = path_to_root(tree, graph.index[destination])
            if len(path) > 1 and not graph.turns_around((origin, destination)):
                yield tuple(graph.edges[i] for i in reversed(path))


def _origin_factors(streams: list[Stream], graph: CarGraph, load: float) -> dict[str, float]:
    """Raise all origins' rates together until the busiest lanes reach `load`.

    An origin stops early once the lanes of its entrance are well used.
    """
    origins = {edge: i for i, edge in enumerate(dict.fromkeys(stream.route[0] for stream in streams))}
    # By lane, and by the edge that a stream enters on: each origin's flow over the capacity there.
    usage: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(origins)))
    entrances: list[set[str]] = [{edge} for edge in origins]
    for stream in streams:
        origin, driven = origins[stream.route[0]], 0.0
        usage[stream.route[0]][origin] += stream.rate / (len(graph.lanes(stream.route[0])) * LANE_CAPACITY)
        for turn in pairwise(stream.route):
            driven += graph.length[graph.index[turn[0]]]
            for lane in graph.turn_lanes(turn):  # turns that share a lane share its time
                usage[lane][origin] += stream.rate / graph.capacity(turn)
                if driven < _ENTRANCE:
                    entrances[origin].add(lane)
    matrix = np.array(list(usage.values()))
    at_entrance = np.array([[place in entrance for entrance in entrances] for place in usage])
    factors = np.full(len(origins), 0.1 / matrix.sum(axis=1).max())
    for _ in range(_STEPS):
        loads = matrix @ factors
        if np.sort(loads)[-_BUSIEST:].mean() >= load:
            break
        factors[~at_entrance[loads >= _ENTRANCE_LOAD].any(axis=0)] *= 1.01
    return dict(zip(origins, factors.tolist(), strict=True))
