"""Routes that people would drive, each with the flow that it would have if nothing had been counted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sodta_sumo.converters.counts.locating import Passage
from sodta_sumo.converters.maps.car_graph import CarGraph, Floats, Indices, path_to_root
from sodta_sumo.converters.maps.streets import StreetMap, bend_between

Route = tuple[int, ...]  # edges, by their numbers in the graph

_SIDE_STREETS = ("residential", "living_street", "service", "track")
_BORDER_LANE = 300.0  # trips/h that begin, or end, on a lane at the network's border
_GIVES_WAY, _MINOR_ROAD = ("m", "s", "w"), 0.3  # a road that enters by such turns only has that share of it
_INNER_KM = 15.0  # trips/h for a kilometre of any other edge
_ON_A_SITE = 0.02  # of that, for a counted edge: a trip should pass a site, and not begin or end on it
_FASTEST_FRONTAGE = 20.0  # m/s; no trip begins or ends along a faster road
_SHARPEST_TURN = 150.0  # degrees; an edge that can only be left by a sharper one is at the border
_INNER_PLACES = 150  # edges that stand for all inner ones
_TRIP_TIME = 600.0  # s; each such time makes a destination e times less likely
_WALK = 90.0  # s of driving; shorter trips are rarely driven
_DIRECTNESS = 0.45  # the straight line over a route's length; less direct trips are rare
_SIDE_STREET_COST = 1.3  # times its time: drivers keep to main roads
_DRIVERS, _DISAGREEMENT = 6, 0.3  # views of the edges' times, and the spread of their logarithms
_QUICKEST_ROUTES, _DETOURS = 6000, 3000  # about so many of each are drawn
_LONGEST_DETOUR = 1.5  # times the quickest route's time
_DETOUR_SHARE, _DETOUR_DECAY = 0.2, 8.0  # a route that takes 10% longer has 0.2 e^-0.8 of the flow


@dataclass(frozen=True)
class RoutePool:
    routes: list[Route]
    prior: Floats  # vehicles/s, by route


def plausible_routes(
    graph: CarGraph, streets: StreetMap, passages: Sequence[Passage], seed: int
) -> RoutePool:
    """A gravity model's trips, on the routes that several drivers find quickest, and on short detours."""
    model = _Gravity(graph, streets, passages, np.random.default_rng(seed))
    flows: dict[Route, float] = {}
    for route, flow in model.quickest_routes():
        if not model.has_loop(route):
            flows[route] = flows.get(route, 0) + flow
    for passage in passages:
        if all(edge in graph.index for edge in passage):
            edges = tuple(graph.index[edge] for edge in passage)
            for route, flow in model.routes_through(edges, max(_DETOURS // len(passages), 6)):
                flows.setdefault(route, flow)
    prior = np.array([flow * model.directness(route) for route, flow in flows.items()])
    return RoutePool(list(flows), prior / 3600)


class _Gravity:
    """Flows are in trips an hour."""

    def __init__(
        self, graph: CarGraph, streets: StreetMap, passages: Sequence[Passage], rng: np.random.Generator
    ) -> None:
        self._graph, self._rng = graph, rng
        self._edges = [streets.edges[edge] for edge in graph.edges]
        is_side = np.array([edge.kind.removeprefix("highway.") in _SIDE_STREETS for edge in self._edges])
        self._costs = graph.free_time * np.where(is_side, _SIDE_STREET_COST, 1)
        self._inner = _INNER_KM * graph.length / 1000 * np.where(graph.speed > _FASTEST_FRONTAGE, 1e-3, 1)
        self._inner[[graph.index[e] for passage in passages for e in passage if e in graph.index]] *= (
            _ON_A_SITE
        )
        entries, exits = _border(graph, streets)
        self._origins, self._sent = self._places(
            entries * ~is_side
        )  # a side street that ends is a cul-de-sac
        self._destinations, self._drawn = self._places(exits * ~is_side)
        self._times = graph.quickest(self._origins, self._costs)[0][:, self._destinations]
        trips = self._drawn * _appeal(self._times)
        self._trips = self._sent[:, None] * trips / trips.sum(axis=1, keepdims=True).clip(1e-9)

    def quickest_routes(self) -> Iterator[tuple[Route, float]]:
        views = self._rng.lognormal(0, _DISAGREEMENT, (_DRIVERS // 2, len(self._costs)))
        for costs in (
            self._costs * np.r_[views, 1 / views]
        ):  # in opposite pairs, so that near ties go both ways
            trees = self._graph.quickest(self._origins, costs)[1].tolist()
            for pair, flow in _sample(
                self._trips.ravel() / _DRIVERS, _QUICKEST_ROUTES // _DRIVERS, self._rng
            ):
                origin, destination = divmod(pair, len(self._destinations))
                yield tuple(path_to_root(trees[origin], int(self._destinations[destination]))[::-1]), flow

    def routes_through(self, passage: Route, count: int) -> Iterator[tuple[Route, float]]:
        """Trips for which the passage is on the way, or nearly. Also a few that begin or end on it."""
        (to_site,), (before,) = self._graph.quickest([passage[0]], self._costs, backwards=True)
        (from_site,), (after,) = self._graph.quickest([passage[-1]], self._costs)
        first, last = to_site[self._origins], from_site[self._destinations]
        through = first[:, None] + self._costs[list(passage[1:])].sum() + last
        detour = (through + _WALK / 3) / (np.where(self._trips > 0, self._times, 0) + _WALK / 3)
        flows = np.zeros(
            (len(first) + 1, len(last) + 1)
        )  # the last row and column are the passage's own ends
        flows[:-1, :-1] = (
            self._trips * (detour <= _LONGEST_DETOUR) * np.exp(-_DETOUR_DECAY * (detour - 1).clip(0))
        )
        for own, others, edge in (
            (flows[-1, :-1], self._drawn * _appeal(last), passage[0]),
            (flows[:-1, -1], self._sent * _appeal(first), passage[-1]),
        ):
            own[:] = max(self._inner[edge], 0.05) * others / max(others.sum(), 1e-9)
        origins, destinations = (
            [*self._origins.tolist(), passage[0]],
            [*self._destinations.tolist(), passage[-1]],
        )
        trees, found = (before.tolist(), after.tolist()), False
        for pair, flow in _sample(flows.ravel() * _DETOUR_SHARE, count, self._rng):
            origin, destination = divmod(pair, len(destinations))
            start, end = (
                path_to_root(trees[0], origins[origin]),
                path_to_root(trees[1], destinations[destination]),
            )
            route = (*start[:-1], *passage, *end[-2::-1])
            if not self.has_loop(route) or (self.has_loop(passage) and len(set(route)) == len(route)):
                found = True
                yield route, flow
        if not found:
            yield passage, _INNER_KM

    def has_loop(self, route: Route) -> bool:
        """Whether the route comes to a junction twice."""
        return len({self._edges[route[0]].start, *(self._edges[edge].end for edge in route)}) <= len(route)

    def directness(self, route: Route) -> float:
        line = math.dist(self._edges[route[0]].shape[0], self._edges[route[-1]].shape[-1])
        return float(np.clip(line / self._graph.length[list(route)].sum() / _DIRECTNESS, 0.1, 1) ** 3)

    def _places(self, border: Floats) -> tuple[Indices, Floats]:
        """The edges at the border, a sample of the others, and the trips that each stands for."""
        inner = _sample(np.where(border > 0, 0, self._inner), _INNER_PLACES, self._rng)
        edges, trips = zip(*((edge, border[edge]) for edge in np.flatnonzero(border)), *inner, strict=True)
        return np.array(edges, dtype=np.int32), np.array(trips)


def _border(graph: CarGraph, streets: StreetMap) -> tuple[Floats, Floats]:
    """By edge: the trips an hour that enter the network on it, and those that leave on it.

    An edge is at the border if nothing leads to it, or from it, but a U-turn. Not even a bus lane may.
    """
    onward = [
        (start, end)
        for start, end in graph.roads.turns
        if not graph.turns_around((start, end))
        and bend_between(streets.edges[start], streets.edges[end]) < _SHARPEST_TURN
    ]
    left, entered = {start for start, _ in onward}, {end for _, end in onward}
    has_way = {turn[0] for turn in onward if graph.roads.states[turn] not in _GIVES_WAY}
    trips = _BORDER_LANE * graph.lane_count
    entries = [(edge not in entered) * (1 if edge in has_way else _MINOR_ROAD) for edge in graph.edges]
    return trips * np.array(entries), trips * np.array(
        [edge not in left for edge in graph.edges], dtype=float
    )


def _appeal(times: Floats) -> Floats:
    """How the time to a destination weighs on going there. It is 0 for no way, and for no distance."""
    return np.asarray(np.exp(-times / _TRIP_TIME) * np.minimum(times / _WALK, 1) ** 2)


def _sample(weights: Floats, count: int, rng: np.random.Generator) -> list[tuple[int, float]]:
    """About `count` items, with weights that stand for the rest too. Every heavy item is among them."""
    ranked = np.sort(weights[weights > 0])[::-1]
    threshold = 0.0
    if len(ranked) > count:
        threshold = float((np.cumsum(ranked[::-1])[::-1][:count] / np.arange(count, 0, -1)).min())
    chances = np.minimum(weights / threshold, 1) if threshold else np.sign(weights)
    chosen = np.flatnonzero(whole_numbers(chances, rng))
    return [(item, max(float(weights[item]), threshold)) for item in chosen.tolist()]


def whole_numbers(amounts: Floats, rng: np.random.Generator) -> Indices:
    """Round each amount up or down at random, so that every run of neighbours keeps its sum to within one."""
    return np.asarray(np.diff(np.floor(np.r_[0, np.cumsum(amounts)] + rng.random())), dtype=np.int32)
