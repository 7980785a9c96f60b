"""Whom a recruiting rule takes. Only an unguided run shows the usual route of a trip that SUMO routes."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from scipy.spatial import KDTree

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.network.roads import read_roads
from sodta_sumo.guidance.prices import Route
from sodta_sumo.guidance.recruits import Places, RecruitingRule, UsualTrip, places_of


class Campaign(NamedTuple):
    """A rule for a day that has no unguided run of its own."""

    rule: RecruitingRule
    unguided_run: Path  # the folder of a finished run of a similar day


class UsualRoutes:
    """Tells which way a trip would go unguided, from the most similar trip of an unguided run."""

    def __init__(self, trips: Iterable[UsualTrip]) -> None:
        by_ends = defaultdict(list)
        for trip in trips:
            by_ends[*trip.origin, *trip.destination].append(trip)
        self._trips = list(by_ends.values())
        self._ends = KDTree(list(by_ends)) if by_ends else None

    @classmethod
    def of(cls, run: Path, places: Places) -> "UsualRoutes":
        """Return the usual routes of the drivers who may be guided, in a finished unguided run."""
        drivers = [trajectory for trajectory in read_trajectories(run) if trajectory.guidable]
        trips = [UsualTrip.of(driver.route, driver.due, places) for driver in drivers]
        return cls(trip for trip in trips if trip)

    def route_of(self, trip: UsualTrip) -> Route:
        """Return the route of the run's trip with the nearest ends, and among those the nearest in time."""
        if self._ends is None:
            return trip.route
        _, nearest = self._ends.query([*trip.origin, *trip.destination])
        return min(self._trips[nearest], key=lambda other: abs(other.due - trip.due)).route


def recruits_in(run: Path, rule: RecruitingRule, net_file: Path) -> dict[str, int]:
    """Return the index of each recruit's group in a finished unguided run, by the vehicle's id.

    Whoever may not be guided is not recruited.
    """
    places = places_of(read_roads(net_file))
    recruits = {}
    for trajectory in read_trajectories(run):
        group = rule.group_of(trajectory.route, trajectory.due, places)
        if trajectory.guidable and group is not None:
            recruits[trajectory.vehicle] = group
    return recruits
