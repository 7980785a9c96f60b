"""Between plans, which speak of edges, and the optimizer's pairs and choices, which speak of cells."""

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


def rules_for(streets: Streets, options: GuidanceOptions) -> Rules:
    """The rules on which paths may be offered on these streets."""
    avoided = [streets.edge_stretch[streets.edge_index[e]] for e in options.avoid if e in streets.edge_index]
    return Rules(
        streets.cells, streets.stretch, streets.admitted, np.isin(streets.stretch, avoided), streets.seconds
    )


def paths_along(streets: Streets, routes: Iterable[Route]) -> Ragged:
    """The links of routes that the model is known to hold."""
    turns = Ragged.of([turn for turn in streets.turns_along(route) or () if turn >= 0] for route in routes)
    return streets.links_along(turns)


def zones_of(streets: Streets, edges: Iterable[str]) -> list[int]:
    """The stretches of those edges that the model holds."""
    return [
        int(streets.edge_stretch[streets.edge_index[edge]]) for edge in edges if edge in streets.edge_index
    ]


def pose(
    plan: Plan,
    streets: Streets,
    rules: Rules,
    max_detour: float,
    periods: int,
    own: Mapping[Trip, list[Route]],
) -> tuple[Pairs, Choices]:
    """A plan as the optimizer's pairs and choices. A trip in `own` is offered those routes and no others."""
    trips, routes, pair = list(plan.pairs), [], []
    for index, (trip, advice) in enumerate(plan.pairs.items()):
        known = list(dict.fromkeys([*advice.routes, *own.get(trip, ())]))
        routes += known
        pair += [index] * len(known)
    choices = Choices(
        paths_along(streets, routes), ints(pair), np.zeros((periods, len(pair))), np.ones(len(pair), bool)
    )
    first, vehicles = choices.pair_start[:-1], np.zeros((periods, len(trips)))
    for index, advice in enumerate(plan.pairs.values()):
        vehicles[advice.periods, index] = advice.vehicles
        choices.shares[advice.periods, first[index] : first[index] + len(advice.routes)] = advice.shares
    cells, nothing = streets.cells.link_from[choices.paths.items], Ragged.of([()] * len(trips))
    pairs = Pairs(
        lead=nothing,
        start=cells[choices.paths.start[first]],
        via=Ragged.of(zones_of(streets, trip.via) for trip in trips),
        goal=cells[choices.paths.start[first + 1] - 1],
        fleet=ints([streets.classes.index(trip.vehicle_class) for trip in trips]),
        behind=nothing,
        longest=np.zeros(len(trips)),
        under_way=np.zeros(len(trips), bool),
        vehicles=vehicles,
    )
    everyone = np.arange(len(trips))
    pairs = replace(pairs, longest=max_detour * rules.quickest(pairs.queries(everyone, np.zeros(len(trips)))))
    choices.offered[:] = [
        route in own.get(trips[index], [route]) and rules.allows(pairs, index, choices.paths.row(path))
        for path, (index, route) in enumerate(zip(pair, routes, strict=True))
    ]
    pairs.longest[[trip in own for trip in trips]] = -1
    return pairs, choices.with_shares(choices.shares)


def plan_from(
    trips: Sequence[Trip], vehicles: Floats, choices: Choices, streets: Streets, clock: Clock
) -> Plan:
    """The plan for the first pairs of the choices, which are these trips."""
    pairs, start = {}, choices.pair_start
    for index, trip in enumerate(trips):
        if not len(periods := np.flatnonzero(vehicles[:, index])):
            continue
        shares = choices.shares[periods, start[index] : start[index + 1]].round(4)
        paths = start[index] + np.flatnonzero(shares.any(0))
        routes = tuple(streets.route_of(choices.paths.row(path)) for path in paths)
        expected = tuple(vehicles[periods, index].round(5).tolist())
        offered = tuple(choices.offered[paths].tolist())
        pairs[trip] = Advice(
            routes, offered, tuple(periods.tolist()), expected, _rows(shares[:, shares.any(0)])
        )
    return Plan(clock.begin, clock.period_seconds, pairs)


def _rows(table: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, table.tolist()))
