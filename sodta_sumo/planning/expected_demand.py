"""The compliant traffic to plan for: not who complied on one day, but who may on a day like it."""

import zlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sodta_sumo.calibration.counts import Clock
from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.plan import Advice, Plan, Route, Trip
from sodta_sumo.planning.tuning import TUNING


def chances(trajectories: Sequence[Trajectory], compliance: Compliance, follow: float) -> Floats:
    """For each vehicle, the chance that a driver with this trip gets advice and takes it."""
    share = compliance.share
    chosen = [compliance.includes(t.vehicle, t.type_id) if share is None else share for t in trajectories]
    return floats(follow * floats(chosen) * [trajectory.guidable for trajectory in trajectories])


def expected_demand(days: Sequence[tuple[Sequence[Trajectory], Floats]], clock: Clock) -> Plan:
    """The mean compliant demand of these days, on the routes that were driven.

    Each day is its vehicles and their `chances`. Where the OD pairs are too many, a sample of the rare ones
    stands for the rest, but never fewer than comply on one day.
    """
    driven: dict[Trip, dict[tuple[int, Route], float]] = defaultdict(lambda: defaultdict(float))
    for trajectories, weights in days:
        periods = clock.period_at(floats([trajectory.due for trajectory in trajectories])).tolist()
        for each, period, weight in zip(trajectories, periods, weights.tolist(), strict=True):
            if weight:
                trip = Trip(each.route[0], each.route[-1], each.via, each.vehicle_type.vehicle_class)
                driven[trip][period, each.route] += weight / len(days)
    kept = _chances_in_sample(floats([sum(counts.values()) for counts in driven.values()]))
    pairs = {}
    for (trip, counts), chance in zip(driven.items(), kept.tolist(), strict=True):
        if zlib.crc32(repr(tuple(trip)).encode()) / 2**32 < chance:
            pairs[trip] = _advice(counts, 1 / chance)
    return Plan(clock.begin, clock.period_seconds, pairs)


def _chances_in_sample(vehicles: Floats) -> Floats:
    """In proportion to a pair's vehicles. A pair with a whole vehicle or more is always kept."""
    light, heavy = 0.0, 1.0
    if len(vehicles) <= TUNING.most_pairs:
        return np.ones(len(vehicles))
    for _ in range(20):
        middle = (light + heavy) / 2
        too_many = np.minimum(1, vehicles / middle).sum() > TUNING.most_pairs
        light, heavy = (middle, heavy) if too_many else (light, middle)
    return np.minimum(1, vehicles / heavy)


def _advice(counts: dict[tuple[int, Route], float], factor: float) -> Advice:
    periods, routes = (tuple(sorted(set(column))) for column in zip(*counts, strict=True))
    table = floats([[counts.get((period, route), 0) for route in routes] for period in periods])
    vehicles, shares = factor * table.sum(1), table / table.sum(1, keepdims=True)
    return Advice(
        routes, (True,) * len(routes), periods, tuple(vehicles.tolist()), tuple(map(tuple, shares.tolist()))
    )
