"""Drivers who learn from day to day: after a SUMO run, some move to a route that was quicker."""

import random
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.network.network import Network, read_network
from sodta_sumo.converters.scenario.scenario import Incident, Scenario
from sodta_sumo.guidance.plan import Route
from sodta_sumo.planning.learning_demand import DrivenDemand
from sodta_sumo.planning.learning_times import Comparison, Turn, TurnTimes
from sodta_sumo.simulation.job import Job

Learners = Callable[[str], bool]  # by a vehicle's id, whether its driver learns

_FULL_GAIN = 0.1  # of a trip's time. A driver who would gain less is less likely to move, in proportion.
_INDIFFERENCE = 0.02  # of a trip's time; nobody moves for less


def switching_share(day: int) -> float:
    """The share that moves after this day, counted from 0. It falls, so that the days' noise averages out."""
    return 0.6 / (1 + day / 4)


def respond(job: Job, learners: Learners, share: float, folder: Path) -> Scenario:
    """The finished job's scenario, written to `folder`, after `share` of the learners took quicker routes."""
    day = LearningDay.of(job, learners)
    return day.demand.with_routes(day.moves(share), folder)


@dataclass(frozen=True)
class LearningDay:
    """What the learners could know after a finished run: their own time, and that of their quickest route."""

    demand: DrivenDemand
    comparisons: dict[str, Comparison]  # by learner, in the order of departure
    seed: int

    @classmethod
    def of(cls, job: Job, learners: Learners, barred: Collection[Turn] = ()) -> "LearningDay":
        """Nobody learns a route over a `barred` turn, or over one that the day's own incidents cut."""
        trajectories = read_trajectories(job.folder)
        demand = DrivenDemand(job, trajectories)
        drivers = [each for name, each in demand.choosers.items() if learners(name)]
        if not drivers:
            return cls(demand, {}, job.seed)
        network = read_network(job.scenario)
        times = TurnTimes.measure(network, [each for each in trajectories if each.guidable])
        drivers = [each for each in drivers if times.knows(each.route)]
        found = times.compare(drivers, {*barred, *cut_turns(network, job.scenario.incidents)})
        return cls(demand, {each.vehicle: one for each, one in zip(drivers, found, strict=True)}, job.seed)

    @property
    def relative_gap(self) -> float:
        """The time that the learners' routes take beyond their quickest ones, over the time of those."""
        best = sum(each.best_seconds for each in self.comparisons.values())
        return sum(each.own_seconds for each in self.comparisons.values()) / best - 1 if best else 0.0

    @property
    def routes(self) -> dict[str, Route]:
        """The route that each learner drove."""
        return {name: self.demand.choosers[name].route for name in self.comparisons}

    def moves(self, share: float) -> dict[str, Route]:
        """The new routes of those who move: `share` of the drivers with much to gain, and fewer of the rest.

        Movers are evenly spaced among the drivers who face the same choice, which is less noisy than a draw.
        """
        routes, moves = self.routes, {}
        credit = random.Random(self.seed).random()
        for name, (own, best, route) in sorted(
            self.comparisons.items(), key=lambda c: (routes[c[0]], c[1].best)
        ):
            if (gain := 1 - best / own) > _INDIFFERENCE:
                credit += share * min(1.0, gain / _FULL_GAIN)
            if credit >= 1:
                credit -= 1
                moves[name] = route
        return moves


def cut_turns(network: Network, incidents: Collection[Incident]) -> set[Turn]:
    """The turns that have no open lane left when all of these incidents happen at once."""
    closed = {
        lane.id
        for incident in incidents
        if not incident.speed
        for lane in network.edges[incident.edge]
        if not incident.lanes or lane.index in incident.lanes
    }
    is_open: dict[Turn, bool] = {}
    for way in network.connections:
        turn = (way.start.edge, way.end.edge)
        if way.admits("passenger"):
            is_open[turn] = is_open.get(turn, False) or closed.isdisjoint((way.start.id, way.end.id))
    return {turn for turn, passable in is_open.items() if not passable}
