"""Drivers who learn from day to day: after a SUMO run, some move to a route that was quicker."""

import json
import random
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.network.network import read_network
from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.guidance.plan import Route
from sodta_sumo.planning.learning_demand import DrivenDemand
from sodta_sumo.planning.learning_limits import RouteLimits, Turn
from sodta_sumo.planning.learning_room import Room, window_of
from sodta_sumo.planning.learning_times import Comparison, TurnTimes, turns_of
from sodta_sumo.simulation.job import Job

Learners = Callable[[str], bool]  # by a vehicle's id, whether its driver learns

_FULL_GAIN = 0.1  # of a trip's time. A driver who would gain less is less likely to move, in proportion.
_INDIFFERENCE = 0.02  # of a trip's time; nobody moves for less
_SETBACK = 0.15  # a rise of the total from one day to the next that is beyond the noise between seeds


def switching_share(day: int) -> float:
    """The share that moves after this day, counted from 0. It falls, so that the days' noise averages out."""
    return 0.6 / (1 + day / 4)


def everybody(vehicle: str) -> bool:
    return True


def unguided(job: Job) -> Learners:
    """The drivers who did not comply in a finished run."""
    compliant = frozenset(json.loads((job.folder / "census.json").read_bytes())["compliant"])
    return lambda vehicle: vehicle not in compliant


def respond(job: Job, learners: Learners, share: float, folder: Path) -> Scenario:
    """The finished job's scenario, written to `folder`, after `share` of the learners took quicker routes."""
    day = LearningDay.of(job, learners)
    return day.demand.with_routes(day.moves(share), folder)


@dataclass(frozen=True)
class LearningDay:
    """What the learners could know after a finished run: their own time, and that of their quickest route."""

    demand: DrivenDemand
    comparisons: dict[str, Comparison]  # by learner
    routes: dict[str, Route]  # as driven; circuits are left out, since a fixed one is never guided
    room: Room
    hours: float  # of all vehicles
    seed: int

    @classmethod
    def of(cls, job: Job, learners: Learners, barred: Collection[Turn] = ()) -> "LearningDay":
        """Read a finished run. Nobody learns a route over a `barred` turn."""
        trajectories, hours = read_trajectories(job.folder), job.result()["vehicle_hours"]
        demand = DrivenDemand(job, trajectories)
        drivers = [each for name, each in demand.choosers.items() if learners(name)]
        if not drivers:
            return cls(demand, {}, {}, Room({}, []), hours, job.seed)
        network, traffic = read_network(job.scenario), [each for each in trajectories if each.guidable]
        times = TurnTimes.measure(network, traffic)
        drivers = [each for each in drivers if times.knows(each.route)]
        limits = RouteLimits(job.scenario, network, barred)
        found = times.compare(drivers, limits)
        comparisons = {each.vehicle: one for each, one in zip(drivers, found, strict=True)}
        routes = {each.vehicle: each.route for each in drivers if not limits.is_circuit(each.route)}
        return cls(demand, comparisons, routes, Room(times.connections, traffic), hours, job.seed)

    @property
    def relative_gap(self) -> float:
        """The time that the learners' routes take beyond their quickest ones, over the time of those."""
        best = sum(each.best_seconds for each in self.comparisons.values())
        return sum(each.own_seconds for each in self.comparisons.values()) / best - 1 if best else 0.0

    def moves(self, share: float) -> dict[str, Route]:
        """The new routes of those who move: `share` of the drivers with much to gain, and fewer of the rest.

        Together they fill at most `share` of any turn's `Room`. They are evenly spaced among the
        drivers who face the same choice, which is less noisy than a draw.
        """
        urges, drivers, moves = self._urges(), self.demand.choosers, {}
        credit = random.Random(self.seed).random()
        for name in sorted(urges, key=lambda name: (drivers[name].route, self.comparisons[name].best)):
            credit += share * urges[name]
            if credit >= 1:
                credit -= 1
                moves[name] = self.comparisons[name].best
        return moves

    def _urges(self) -> dict[str, float]:
        """From 0 to 1 for each driver with a gain, and lower where the new route has no room for all."""
        urges, joins, wanted = {}, {}, defaultdict[tuple[int, Turn], float](float)
        for name, (own, best, route) in self.comparisons.items():
            if (gain := 1 - best / own) > _INDIFFERENCE:
                driver, urges[name] = self.demand.choosers[name], min(1.0, gain / _FULL_GAIN)
                joins[name] = [(window_of(driver), t) for t in {*turns_of(route)} - {*turns_of(driver.route)}]
                for place in joins[name]:
                    wanted[place] += urges[name]
        fits = {place: min(1.0, self.room.vehicles(*place) / wish) for place, wish in wanted.items()}
        return {name: urges[name] * min(map(fits.__getitem__, joins[name]), default=1) for name in urges}


class LearntRoutes:
    """The routes that drivers have taken to, over a series of days.

    After a day that went far worse than the one before, the movers go back, and half as many try again.
    """

    def __init__(self, routes: Mapping[str, Route]) -> None:
        self.next = dict(routes)  # for the coming day
        self.kept, self.kept_day = self.next, 0  # those of the last day that drivers did not go back on
        self._days = 0
        self._lesson: LearningDay | None = None

    def learn_from(self, day: LearningDay) -> None:
        """Take in the day that was driven on the `next` routes."""
        if self._lesson is None or day.hours <= (1 + _SETBACK) * self._lesson.hours:
            self.kept, self.kept_day, self._lesson = self.next, self._days, day
        share = switching_share(self.kept_day) / 2 ** (self._days - self.kept_day)
        self.next = self.kept | self._lesson.moves(share)
        self._days += 1
