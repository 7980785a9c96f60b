"""Find detours that a sign could show."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from sodta_sumo.control.turn_graph import FORBIDDEN_SECONDS, Leg, TurnCosts
from sodta_sumo.guidance.plan import Route
from sodta_sumo.guidance.signs import Detour
from sodta_sumo.planning.signs.signed_day import SignedDay
from sodta_sumo.planning.signs.sites import first_fork, place_before

_MOST_SEARCHES = 3000  # drivers whose cheapest route is searched; of more, an even sample is taken
_COMMON_ROUTES = 8  # from a sign, round each of which ways are searched
_USUAL_WAY_SECONDS = FORBIDDEN_SECONDS / 1000  # a charge that keeps a search off the way that it goes round


def cheapest_detours(day: SignedDay) -> list[Detour]:
    """Return the ways by which the drivers' cheapest routes leave their own, the most valuable first.

    Each begins where a sign would have to stand for it.
    """
    drivers = day.drivers
    stride = 1 + len(drivers.courses) // _MOST_SEARCHES
    by_slot = defaultdict(list)
    for driver in list(drivers.courses)[::stride]:
        by_slot[drivers.slot_at(drivers.courses[driver].entries[0])].append(driver)

    worth: dict[Route, float] = defaultdict(float)
    detours: dict[Route, Detour] = {}
    for slot, of_slot in by_slot.items():
        costs = day.costs_in(slot)
        routes = [day.diverted.get(driver, drivers.courses[driver]).route for driver in of_slot]
        cheapest = day.graph.cheapest(
            [Leg(route[0], (), route[-1]) for route in routes], day.for_search(costs)
        )
        gains = day.graph.prices_of(routes, costs) - day.graph.prices_of(cheapest, costs)
        for driver, route, other, gain in zip(of_slot, routes, cheapest, gains.tolist(), strict=True):
            for detour in _deviations(day, route, other):
                detours.setdefault(detour.way, detour)
                worth[detour.way] += drivers.vehicles[driver] * gain
    return [detours[way] for way in sorted(worth, key=lambda way: -worth[way]) if _is_drivable(day, way)]


def ways_round(day: SignedDay, edge: str, costs: TurnCosts) -> list[Detour]:
    """Return for a sign's edge the cheapest other way to each edge of the common routes from there."""
    graph = day.graph
    costs = day.for_search(costs)
    detours: dict[Route, Detour] = {}
    for route in day.drivers.routes_from(edge)[:_COMMON_ROUTES]:
        fork = first_fork(graph.roads, route)
        if fork is None:
            continue

        off_route = costs._replace(price=costs.price + _USUAL_WAY_SECONDS * graph.into(route))
        goals = range(fork + 2, len(route))
        found = graph.cheapest([Leg(route[fork], (), route[goal]) for goal in goals], off_route)
        for goal, rest in zip(goals, found, strict=True):
            detour = Detour(way=route[:fork] + rest, usual=route[: goal + 1])
            if rest and detour.way != detour.usual and _rejoins_at_its_goal(detour):
                detours.setdefault(detour.way, detour)
    return [detour for detour in detours.values() if _is_drivable(day, detour.way)]


def _deviations(day: SignedDay, route: Route, other: Route) -> Iterator[Detour]:
    """Yield a detour for each part of another route between the same ends that lies off this one."""
    index_in_route = {edge: index for index, edge in enumerate(route)}
    shared = [(index_in_route[edge], index) for index, edge in enumerate(other) if edge in index_in_route]
    for (fork, leaves), (goal, rejoins) in pairwise(shared):
        is_another_way = route[fork:goal] != other[leaves:rejoins]
        place = place_before(day.graph.roads, route, fork) if fork < goal and is_another_way else None
        if place is not None:
            yield Detour(way=route[place:fork] + other[leaves : rejoins + 1], usual=route[place : goal + 1])


def _rejoins_at_its_goal(detour: Detour) -> bool:
    """Return whether a detour keeps off the usual way from their fork until its last edge."""
    return set(detour.way[detour.fork + 1 : -1]).isdisjoint(detour.usual)


def _is_drivable(day: SignedDay, way: Route) -> bool:
    """Return whether a way has no loop, and no forbidden turn."""
    graph = day.graph
    if len(set(way)) < len(way) or graph.has_loop(way):
        return False
    [price] = graph.prices_of([way], day.for_search(TurnCosts.steady(graph.free_flow)))
    return bool(price < FORBIDDEN_SECONDS)
