"""The conditions that a group may set, and which drivers meet each: areas, streets and windows of time."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
from scipy.sparse import csr_array, identity

from sodta_sumo.converters.network.parts import Point
from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.guidance.recruits import Area, UsualTrip, Window

_MOST_CENTRES = 150
_RADII = (0.1, 0.15, 0.22, 0.33, 0.5)  # as shares of the extent of all trips' ends
_ROUND_METRES = 50  # radii are multiples of this
_LEAST_RADIUS = 150  # m; a smaller circle would be a single street

_ROUND_SECONDS = 300  # windows begin and end at multiples of this
_SHORTEST_WINDOW = 900  # s
_MOST_SLOTS = 48  # of time; a longer demand gets longer ones

_Item = TypeVar("_Item", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Conditions:
    """All the conditions of one kind. Each covers some items, such as points, and each driver has some.

    Attributes:
        field: The field of `Group` that holds such a condition.
        values: The conditions.
        covers: (conditions, items) 1 where a condition covers an item.
        has: (items, drivers) 1 where a driver has an item. No condition covers two of one driver's.
        credit: (items, drivers) The part of a driver's worth that is won by recruiting for that item.
    """

    field: Literal["origins", "destinations", "street", "window"]
    values: Sequence[Area | str | Window]
    covers: csr_array
    has: csr_array
    credit: csr_array

    def totals(self, by_driver: Floats) -> Floats:
        """Return each one's sum (conditions, columns) of `by_driver` (drivers, columns) over its drivers."""
        return floats(self.covers @ (self.has @ by_driver))

    def total_worth(self, worth: Floats) -> Floats:
        """Return how much (conditions,) of the drivers' `worth` (drivers,) each condition wins."""
        return floats(self.covers @ (self.credit @ worth))

    def credit_of(self, condition: int) -> Floats:
        """Return the part (drivers,) of each one's worth that the condition with this index wins."""
        return floats((self.covers[[condition]] @ self.credit).toarray()[0])

    def met_by(self, condition: int) -> Flags:
        """Return (drivers,) who meets the condition with this index."""
        meets: Flags = (self.covers[[condition]] @ self.has).toarray()[0] > 0
        return meets


def conditions_for(trips: Sequence[UsualTrip], routed_live: Flags) -> list[Conditions]:
    """Return the conditions of each kind that tell some of these trips from the others.

    `routed_live` (trips,) are those whose route SUMO chooses by the traffic of the moment.
    """
    origins = [trip.origin for trip in trips]
    destinations = [trip.destination for trip in trips]
    extent = float(np.ptp(floats([*origins, *destinations]), axis=0).max())
    return [
        _streets(trips, routed_live),
        _areas("origins", origins, extent),
        _areas("destinations", destinations, extent),
        _windows([trip.due for trip in trips]),
    ]


def _streets(trips: Sequence[UsualTrip], routed_live: Flags) -> Conditions:
    """Return a condition for each edge.

    Where SUMO sends only a share of an OD pair's trips along a street, that share counts against it twice.
    Those who pass are a chance pick of their pair, and SUMO sends the others into the room that they leave.
    """
    edges, has = _incidence([trip.route for trip in trips])

    pairs: list[Hashable] = []
    for driver, trip in enumerate(trips):
        # A driver with a fixed route trades places with nobody, and so is a pair of one.
        pairs.append((trip.origin, trip.destination) if routed_live[driver] else driver)
    _, in_pair = _incidence([[pair] for pair in pairs])  # (pairs, drivers)

    passing_share = (has @ in_pair.T).multiply(1 / in_pair.sum(axis=1))  # (edges, pairs)
    credit = csr_array(has.multiply(passing_share.power(2) @ in_pair))
    return Conditions("street", edges, csr_array(identity(len(edges))), has, credit)


def _areas(field: Literal["origins", "destinations"], ends: Sequence[Point], extent: float) -> Conditions:
    """Return circles of several sizes around well-spread ends of trips."""
    points, has = _incidence([[end] for end in ends])
    coordinates = floats(points)
    radii = sorted(
        {max(_LEAST_RADIUS, _ROUND_METRES * round(share * extent / _ROUND_METRES)) for share in _RADII}
    )

    areas = []
    covers = []
    for x, y in _spread_out(coordinates).round().tolist():
        metres = np.hypot(*(coordinates - (x, y)).T)
        areas += [Area(x, y, radius) for radius in radii]
        covers += [metres <= radius for radius in radii]
    return Conditions(field, areas, csr_array(np.array(covers), dtype=float), has, credit=has)


def _spread_out(points: Floats) -> Floats:
    """Return a limited number of points (points, 2), each as far as can be from those before it."""
    chosen = [0]
    metres_to_chosen = np.full(len(points), np.inf)
    while len(chosen) < min(len(points), _MOST_CENTRES):
        metres_to_latest = np.hypot(*(points - points[chosen[-1]]).T)
        metres_to_chosen = np.minimum(metres_to_chosen, metres_to_latest)
        chosen.append(int(metres_to_chosen.argmax()))
    return points[chosen]


def _windows(times: Sequence[float]) -> Conditions:
    """Return the windows between round times that are long enough, within the span of these times."""
    duration = max(times) - min(times)
    slot_seconds = _ROUND_SECONDS * max(1, math.ceil(duration / (_ROUND_SECONDS * _MOST_SLOTS)))
    slots, has = _incidence([[slot_seconds * (time // slot_seconds)] for time in times])
    slot_begins = floats(slots)

    borders = np.arange(min(slots), max(slots) + 2 * slot_seconds, slot_seconds).tolist()
    spans = itertools.combinations(borders, 2)
    windows = [Window(begin, end) for begin, end in spans if end - begin >= _SHORTEST_WINDOW]
    covers = np.zeros((len(windows), len(slots)))
    for row, window in enumerate(windows):
        covers[row] = (window.begin <= slot_begins) & (slot_begins < window.end)
    return Conditions("window", windows, csr_array(covers), has, credit=has)


def _incidence(by_driver: Sequence[Iterable[_Item]]) -> tuple[list[_Item], csr_array]:
    """Return the distinct items, and a matrix (items, drivers) with 1 where a driver has an item."""
    row_of: dict[_Item, int] = {}
    rows = []
    columns = []
    for driver, items in enumerate(by_driver):
        for item in dict.fromkeys(items):
            rows.append(row_of.setdefault(item, len(row_of)))
            columns.append(driver)
    matrix = csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(row_of), len(by_driver)))
    return list(row_of), matrix
