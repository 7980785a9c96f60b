"""Between two updates: among routes that the model finds about as good, take the one whose signals are green.

The model averages each signal over its cycle, so it cannot see this gain.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sodta_sumo.control.drivers import Drivers
from sodta_sumo.control.phases import PACE, PAST
from sodta_sumo.control.plan import Route, Trip
from sodta_sumo.control.watch import Sighting
from sodta_sumo.converters.streets import STEP, Streets
from sodta_sumo.ctm.arrays import Ragged, floats, ints
from sodta_sumo.optimize.pairs import Rules
from sodta_sumo.optimize.search import Tariff, price_paths


def greener_routes(
    vehicles: Mapping[str, tuple[Trip, Sighting]],
    drivers: Drivers,
    streets: Streets,
    rules: Rules,
    tariffs: tuple[Tariff, Tariff],
    least_gain: float,
) -> Iterator[tuple[str, Route]]:
    """Each vehicle that the phases let gain `least_gain` steps, with the rest of its new route."""
    usual, timed = tariffs
    names, seen = list(vehicles), [sighting for _, sighting in vehicles.values()]
    groups = [drivers.alone(trip, sighting) for trip, sighting in vehicles.values()]
    pairs, current = drivers.pose([(group, s.course, 1) for group, s in zip(groups, seen, strict=True)], 1)
    everyone = np.arange(len(names))
    spent = floats(
        [_seconds_since(group.place, s, streets, timed) for group, s in zip(groups, seen, strict=True)]
    )
    start = np.maximum(0, PAST - spent) / STEP
    free_from = start + price_paths(pairs.lead, everyone, start, timed._replace(price=timed.steps))
    if not (offers := rules.offers(pairs, everyone, free_from, timed)):
        return
    owner, paths = ints([pair for pair, _ in offers]), Ragged.of(links for _, links in offers)
    without, with_phases = (
        price_paths(current.paths, owner, start[owner], tariff)
        - price_paths(paths, np.arange(len(owner)), start[owner], tariff)
        for tariff in (usual, timed)
    )
    # What a route gains whatever the phases is for the updates to hand out, since they know that it runs out.
    for index in np.flatnonzero(with_phases - np.maximum(without, 0) > least_gain).tolist():
        pair, links = offers[index]
        yield names[pair], drivers.rest_of(links[seen[pair].place - groups[pair].place :], seen[pair])


def _seconds_since(place: int, seen: Sighting, streets: Streets, timed: Tariff) -> float:
    """How long ago the vehicle would have entered this cell of its course, had nothing held it up."""
    cells, turn = seen.course.cells, seen.course.spans[seen.edge][1]
    here = cells[seen.place : turn + 1]
    whole = PACE * (streets.seconds[here].sum() - streets.crossing[cells[turn]])
    before = timed.steps[0, seen.course.links[place]] * STEP if place < seen.place else 0.0
    return float(before + whole * (1 - seen.room / streets.length[here].sum()))
