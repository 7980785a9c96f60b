"""The compliant traffic to plan for: not who complied on one day, but who may on a day like it."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.compliance import HASH_VALUES, Compliance
from sodta_sumo.guidance.plan import Advice, Departures, Plan, Route, Trip
from sodta_sumo.planning.tuning import TUNING

_BISECTIONS = 20  # find the threshold of a sample to a millionth of a vehicle


class DayOfDrivers(NamedTuple):
    """The vehicles of one unguided run, and how likely each is to follow advice."""

    trajectories: Sequence[Trajectory]
    chances: Floats  # (vehicles,) as `chances_of_following` gives them


class _RouteTable(NamedTuple):
    """The vehicles of one OD pair."""

    routes: tuple[Route, ...]
    vehicles: Floats  # (periods, routes)

    @property
    def peak(self) -> float:
        """The most vehicles in one period."""
        return float(self.vehicles.sum(axis=1).max())

    def as_advice(self) -> Advice:
        """Return the advice to go on as these drivers did."""
        departures = {
            (period, self.routes[column]): float(self.vehicles[period, column])
            for period, column in np.argwhere(self.vehicles).tolist()
        }
        return Advice.of(departures)


def chances_of_following(trajectories: Sequence[Trajectory], compliance: Compliance, follow: float) -> Floats:
    """Return for each vehicle the chance that a driver with its trip gets advice and takes it.

    `follow` is the chance that a driver who gets advice takes it.
    """
    return floats([follow * _chance_of_advice(trajectory, compliance) for trajectory in trajectories])


def expected_demand(days: Sequence[DayOfDrivers], clock: Clock) -> Plan:
    """Return the mean compliant demand of these days, on the routes that were driven.

    Where the OD pairs are too many, a sample of the rare ones stands for the rest, but never fewer than
    comply on one day. The few drivers of a thin pair are spread over nearby periods.
    """
    by_trip = _mean_departures(days, clock)
    vehicles = floats([sum(departures.values()) for departures in by_trip.values()])
    chances = _chances_of_sampling(vehicles).tolist()

    tables = {}
    for (trip, departures), chance in zip(by_trip.items(), chances, strict=True):
        if _stable_draw(trip) < chance:
            tables[trip] = _tabulate(departures, clock.periods, scale=1 / chance)

    thin = {trip: table for trip, table in tables.items() if table.peak <= TUNING.thin_pair}
    tables |= _spread_in_time(thin, clock)
    return Plan(
        clock.begin, clock.period_seconds, {trip: table.as_advice() for trip, table in tables.items()}
    )


def _chance_of_advice(trajectory: Trajectory, compliance: Compliance) -> float:
    """Under a share, another day's hash picks other drivers, so each has the same chance."""
    if not trajectory.guidable:
        return 0.0
    if compliance.share is not None:
        return compliance.share
    return 1.0 if compliance.includes(trajectory.vehicle, trajectory.type_id) else 0.0


def _mean_departures(days: Sequence[DayOfDrivers], clock: Clock) -> dict[Trip, Departures]:
    """Return the drivers of each OD pair who may be expected to follow advice on the mean day."""
    by_trip: dict[Trip, Departures] = defaultdict(lambda: defaultdict(float))
    for day in days:
        due = floats([trajectory.due for trajectory in day.trajectories])
        periods = clock.period_at(due).tolist()
        for trajectory, period, chance in zip(day.trajectories, periods, day.chances.tolist(), strict=True):
            if chance:
                route = trajectory.route
                trip = Trip(route[0], route[-1], trajectory.via, trajectory.vehicle_type.vehicle_class)
                by_trip[trip][period, route] += chance / len(days)
    return by_trip


def _chances_of_sampling(vehicles: Floats) -> Floats:
    """Return each OD pair's chance of being kept, so that about `TUNING.most_pairs` are.

    A pair with more vehicles than some threshold is always kept, and a smaller one in proportion to its
    vehicles. The threshold is one vehicle at most.
    """
    if len(vehicles) <= TUNING.most_pairs:
        return np.ones(len(vehicles))

    low = 0.0
    high = 1.0
    for _ in range(_BISECTIONS):
        threshold = (low + high) / 2
        expected_pairs = np.minimum(1, vehicles / threshold).sum()
        if expected_pairs > TUNING.most_pairs:
            low = threshold
        else:
            high = threshold
    return np.minimum(1, vehicles / high)


def _stable_draw(trip: Trip) -> float:
    """Return a number from 0 to 1 that looks random, but is always the same for an OD pair."""
    return zlib.crc32(repr(tuple(trip)).encode()) / HASH_VALUES


def _tabulate(departures: Departures, periods: int, scale: float) -> _RouteTable:
    """Return one OD pair's departures as a table, with `scale` times as many vehicles."""
    routes = tuple(sorted({route for _, route in departures}))
    column = {route: index for index, route in enumerate(routes)}
    table = np.zeros((periods, len(routes)))
    for (period, route), vehicles in departures.items():
        table[period, column[route]] = scale * vehicles
    return _RouteTable(routes, table)


def _spread_in_time(tables: Mapping[Trip, _RouteTable], clock: Clock) -> dict[Trip, _RouteTable]:
    """Return the OD pairs with their vehicles spread over nearby periods.

    Each route keeps its vehicles, and so does each period: a peak stays as sharp as it was.
    """
    if not tables:
        return {}
    by_pair = floats([table.vehicles.sum(axis=1) for table in tables.values()])  # (pairs, periods)

    # Spreading multiplies the pairs' periods with vehicles by up to 2 * reach + 1.
    affordable_growth = TUNING.most_pair_periods // int(np.count_nonzero(by_pair))
    affordable_reach = max(0, (affordable_growth - 1) // 2)
    reach = min(round(TUNING.departure_spread / clock.period_seconds), affordable_reach)

    exchange = _exchange_between_periods(by_pair.sum(axis=0), reach)
    return {trip: table._replace(vehicles=exchange @ table.vehicles) for trip, table in tables.items()}


def _exchange_between_periods(vehicles: Floats, reach: int) -> Floats:
    """Return (to period, from period) the share of a period's `vehicles` (periods,) that goes to another.

    Two periods swap equal numbers, and the fewer the further they are apart, up to `reach` periods.
    """
    period = np.arange(len(vehicles))
    apart = np.abs(period[:, None] - period)
    triangle = np.maximum(0, reach + 1 - apart) / (reach + 1) ** 2  # a whole row sums to 1
    swapped = triangle * np.minimum.outer(vehicles, vehicles)

    leaving = np.divide(swapped, vehicles, out=np.zeros_like(swapped), where=swapped > 0)
    return floats(leaving + np.diag(1 - leaving.sum(axis=0)))
