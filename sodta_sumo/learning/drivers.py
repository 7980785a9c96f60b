"""Drivers who learn from day to day: after a SUMO run, some move to a route that was quicker."""

import random
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sodta_sumo.calibration.trajectories import Trajectory, read_trajectories
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.network.roads import Turn
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Route
from sodta_sumo.guidance.sign_log import read_sign_log
from sodta_sumo.learning.alternatives import Alternative, find_alternatives
from sodta_sumo.learning.demand import DrivenDemand
from sodta_sumo.learning.limits import RouteLimits
from sodta_sumo.learning.room import Room, Wish
from sodta_sumo.learning.times import TurnTimes
from sodta_sumo.simulation.job import Job
from sodta_sumo.simulation.outputs.census import read_census

Learners = Callable[[str], bool]  # by a vehicle's id, whether its driver learns

_FIRST_SWITCHING_SHARE = 0.6  # of the drivers with much to gain, after day 0
_DAYS_TO_HALVE = 4  # after so many days, half as many switch
_FULL_GAIN = 0.1  # of a trip's time. A driver who would gain less is less likely to move, in proportion.
_INDIFFERENCE = 0.02  # of a trip's time; nobody moves for less
_SETBACK = 0.15  # a rise of the total from one day to the next that is beyond the noise between seeds


def switching_share(day: int) -> float:
    """Return the share that moves after a day, counted from 0. It falls, so that noise averages out."""
    return _FIRST_SWITCHING_SHARE / (1 + day / _DAYS_TO_HALVE)


def everybody(vehicle: str) -> bool:
    """Let every driver learn."""
    return True


def unguided(job: Job) -> Learners:
    """Return the drivers who chose their own routes in a finished run.

    Those who heed signs do so too, unless a sign has diverted them.
    """
    signs = read_sign_log(job.folder)
    guided = frozenset(signs.own_routes if signs else read_census(job.folder).compliant)
    return lambda vehicle: vehicle not in guided


def respond(job: Job, learners: Learners, share: float, folder: Path) -> Scenario:
    """Write a finished job's scenario into `folder`, after `share` of the learners took quicker routes."""
    day = LearningDay.of(job, learners)
    return day.demand.with_routes(day.moves(share), folder)


@dataclass(frozen=True)
class LearningDay:
    """What the learners could know after a finished run: their own time, and that of their quickest route."""

    demand: DrivenDemand
    alternatives: dict[str, Alternative]  # by learner
    routes: dict[str, Route]  # as driven; circuits are left out, since a fixed one is never guided
    wishes: list[Wish]
    hours: float  # of all vehicles
    seed: int

    @classmethod
    def of(cls, job: Job, learners: Learners, barred: Collection[Turn] = ()) -> "LearningDay":
        """Read a finished run. Nobody learns a route over a `barred` turn."""
        trajectories = read_trajectories(job.folder)
        hours = job.result()["vehicle_hours"]
        demand = DrivenDemand(job, trajectories)
        traffic = list(demand.choosers.values())
        drivers = [trip for trip in traffic if learners(trip.vehicle)]
        if not drivers:
            return cls(demand, alternatives={}, routes={}, wishes=[], hours=hours, seed=job.seed)

        network = read_network(job.scenario)
        times = TurnTimes.measure(network, traffic)
        limits = RouteLimits(job.scenario, network, barred)
        drivers = [trip for trip in drivers if times.knows(trip.route)]

        alternatives = find_alternatives(drivers, times, limits)
        routes = {trip.vehicle: trip.route for trip in drivers if not limits.is_circuit(trip.route)}
        room = Room(times.connections, traffic)
        wishes = _granted_wishes(_wishes(drivers, alternatives), room, times, limits)
        return cls(demand, alternatives, routes, wishes, hours, job.seed)

    @property
    def relative_gap(self) -> float:
        """The time that the learners' routes take beyond their quickest ones, over the time of those."""
        own = sum(alternative.own_seconds for alternative in self.alternatives.values())
        best = sum(alternative.best_seconds for alternative in self.alternatives.values())
        return own / best - 1 if best else 0.0

    def moves(self, share: float) -> dict[str, Route]:
        """Return the new routes, by id: for `share` of the drivers with much to gain, and fewer of the rest.

        Together they fill at most `share` of any turn's `Room`. They are evenly spaced among the
        drivers who face the same choice, which is less noisy than a draw.
        """
        moves: dict[str, Route] = {}
        credit = random.Random(self.seed).random()
        for wish in sorted(self.wishes, key=lambda wish: (wish.driver.route, wish.route)):
            credit += share * wish.urge
            if credit >= 1 and wish.driver.vehicle not in moves:
                credit -= 1
                moves[wish.driver.vehicle] = wish.route
        return moves


def _wishes(drivers: Sequence[Trajectory], alternatives: Mapping[str, Alternative]) -> list[Wish]:
    """Return a wish for each driver whose quickest route is worth a move."""
    wishes = []
    for driver in drivers:
        alternative = alternatives[driver.vehicle]
        if alternative.gain > _INDIFFERENCE:
            urge = min(1.0, alternative.gain / _FULL_GAIN)
            wishes.append(Wish(driver, alternative.best_route, urge))
    return wishes


def _granted_wishes(wishes: Sequence[Wish], room: Room, times: TurnTimes, limits: RouteLimits) -> list[Wish]:
    """Return the moves that there is room for. Drivers who find too little try their next best route."""
    first = room.grant(wishes)

    refused_share = {}
    for asked, granted in zip(wishes, first.wishes, strict=True):
        refused_share[asked.driver.vehicle] = 1 - granted.urge / asked.urge
    refused = [wish.driver for wish in wishes if refused_share[wish.driver.vehicle]]

    next_best = find_alternatives(refused, times, limits.barring(first.full_turns))
    second_wishes = [
        wish.weakened(refused_share[wish.driver.vehicle]) for wish in _wishes(refused, next_best)
    ]
    second = room.grant(second_wishes)
    return first.wishes + second.wishes


class LearntRoutes:
    """The routes that drivers have taken to, over a series of days.

    After a day that went far worse than the one before, the movers go back, and half as many try again.

    Attributes:
        next: The routes for the coming day, by id.
        kept: The routes of the last day that drivers did not go back on.
        kept_day: The number of that day, from 0.
    """

    def __init__(self, routes: Mapping[str, Route]) -> None:
        self.next = dict(routes)
        self.kept = self.next
        self.kept_day = 0
        self._today = 0
        self._kept_run: LearningDay | None = None

    def learn_from(self, day: LearningDay) -> None:
        """Take in the day that was driven on the `next` routes."""
        if self._kept_run is None or day.hours <= (1 + _SETBACK) * self._kept_run.hours:
            self.kept = self.next
            self.kept_day = self._today
            self._kept_run = day

        setbacks = self._today - self.kept_day
        share = switching_share(self.kept_day) / 2**setbacks
        self.next = self.kept | self._kept_run.moves(share)
        self._today += 1
