"""Translate between plans, which speak of edges, and the optimizer, which speaks of cells."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.converters.cells.streets import Streets
from sodta_sumo.ctm.arrays import Floats, Ragged, ints
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Advice, Plan, Route, Trip
from sodta_sumo.optimize.routing.choices import Choices
from sodta_sumo.optimize.routing.pairs import Pairs, Rules

_NO_NEW_PATHS = -1  # s; a limit on a pair's detours that no path can meet
_SHARE_DECIMALS = 4  # in a stored plan
_VEHICLE_DECIMALS = 5


def rules_for(streets: Streets, options: GuidanceOptions) -> Rules:
    """Return the rules that say which paths may be offered on these streets."""
    avoided_cells = np.isin(streets.stretch, zones_of(streets, options.avoid))
    return Rules(streets.cells, streets.stretch, streets.admitted, avoided_cells, streets.seconds)


def zones_of(streets: Streets, edges: Iterable[str]) -> list[int]:
    """Return the stretch of each edge, which the optimizer calls a zone. Unknown edges are skipped."""
    known = [streets.edge_index[edge] for edge in edges if edge in streets.edge_index]
    return [int(streets.edge_stretch[index]) for index in known]


def pose(
    plan: Plan,
    streets: Streets,
    rules: Rules,
    max_detour: float,
    periods: int,
    own_routes: Mapping[Trip, list[Route]],
) -> tuple[Pairs, Choices]:
    """Return a plan as the optimizer's pairs and choices.

    Args:
        plan: The trips, with their vehicles, routes and shares.
        streets: The model, which must hold all of those routes.
        rules: Which paths may be offered.
        max_detour: The longest path to offer, as a multiple of the quickest at free flow.
        periods: The number of periods in the model's day.
        own_routes: For some trips, the only routes that they may be offered.
    """
    trips = list(plan.pairs)
    routes = []
    pair_of_route = []
    for pair, (trip, advice) in enumerate(plan.pairs.items()):
        for route in dict.fromkeys([*advice.routes, *own_routes.get(trip, ())]):
            routes.append(route)
            pair_of_route.append(pair)

    choices = Choices(
        paths=_paths_along(streets, routes),
        pair=ints(pair_of_route),
        shares=np.zeros((periods, len(routes))),
        offered=np.ones(len(routes), bool),
    )
    vehicles = np.zeros((periods, len(trips)))
    first_path = choices.pair_start
    for pair, advice in enumerate(plan.pairs.values()):
        planned_paths = slice(first_path[pair], first_path[pair] + len(advice.routes))
        choices.shares[advice.periods, planned_paths] = advice.shares
        vehicles[advice.periods, pair] = advice.vehicles

    pairs = _with_detour_limit(_pairs_of(trips, vehicles, choices, streets), rules, max_detour)
    for path, (pair, route) in enumerate(zip(pair_of_route, routes, strict=True)):
        trip = trips[pair]
        if trip in own_routes and route not in own_routes[trip]:
            choices.offered[path] = False
        else:
            choices.offered[path] = rules.allows(pairs, pair, choices.paths.row(path))

    pairs.longest[[trip in own_routes for trip in trips]] = _NO_NEW_PATHS
    return pairs, choices.with_shares(choices.shares)


def plan_from(
    trips: Sequence[Trip], vehicles: Floats, choices: Choices, streets: Streets, clock: Clock
) -> Plan:
    """Return the plan that the optimizer's choices stand for, without prices.

    Args:
        trips: The trip of each pair.
        vehicles: (periods, pairs) the vehicles that are expected.
        choices: The paths of all pairs, and their shares.
        streets: The model in which the paths run.
        clock: The model's periods.
    """
    pairs = {}
    first_path = choices.pair_start
    for pair, trip in enumerate(trips):
        periods = np.flatnonzero(vehicles[:, pair])
        if not len(periods):
            continue

        shares = choices.shares[periods, first_path[pair] : first_path[pair + 1]].round(_SHARE_DECIMALS)
        is_used = shares.any(0)
        paths = first_path[pair] + np.flatnonzero(is_used)
        pairs[trip] = Advice(
            routes=tuple(streets.route_of(choices.paths.row(path)) for path in paths),
            offered=tuple(choices.offered[paths].tolist()),
            periods=tuple(periods.tolist()),
            vehicles=tuple(vehicles[periods, pair].round(_VEHICLE_DECIMALS).tolist()),
            shares=tuple(map(tuple, shares[:, is_used].tolist())),
        )
    return Plan(clock.begin, clock.period_seconds, pairs)


def _paths_along(streets: Streets, routes: Iterable[Route]) -> Ragged:
    """Return the links of each route. The model must hold them all."""
    turn_cells = []
    for route in routes:
        turns = streets.turns_along(route) or []
        turn_cells.append([turn for turn in turns if turn >= 0])
    return streets.links_along(Ragged.of(turn_cells))


def _pairs_of(trips: Sequence[Trip], vehicles: Floats, choices: Choices, streets: Streets) -> Pairs:
    """Return trips as the optimizer's pairs. Their ends are those of their paths."""
    first_path = choices.pair_start[:-1]
    first_link = choices.paths.items[choices.paths.start[first_path]]
    last_link = choices.paths.items[choices.paths.start[first_path + 1] - 1]
    return Pairs(
        start=streets.cells.link_from[first_link],
        via=Ragged.of(zones_of(streets, trip.via) for trip in trips),
        goal=streets.cells.link_from[last_link],
        fleet=ints([streets.classes.index(trip.vehicle_class) for trip in trips]),
        longest=np.zeros(len(trips)),
        vehicles=vehicles,
    )


def _with_detour_limit(pairs: Pairs, rules: Rules, max_detour: float) -> Pairs:
    """Return the pairs, each limited to `max_detour` times the free-flow time of its quickest path."""
    count = len(pairs.start)
    quickest = rules.quickest(pairs.queries(np.arange(count), np.zeros(count)))
    return replace(pairs, longest=max_detour * quickest)
