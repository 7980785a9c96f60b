"""The drivers of planning's unguided runs, as a sample of the mean day."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sodta_sumo.calibration.observed_run import ObservedRun
from sodta_sumo.calibration.trajectories import Trajectory, read_trajectories
from sodta_sumo.ctm.arrays import Flags, Floats, floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.plan import Trip
from sodta_sumo.planning.planning_days import PlanningDay
from sodta_sumo.simulation.outputs.trips import read_trips

_ROUTING_DEVICE = "routing"  # as tripinfo.xml names it


@dataclass(frozen=True, eq=False)
class Population:
    """The drivers of several days in one list. Each array has a row for each of them.

    Attributes:
        run: Their trips, in the model's terms.
        weight: (drivers,) How many vehicles of the mean day each stands for.
        on_given_day: (drivers,) Whether each drove on the given day, and not on a drawn one.
        routed_live: (drivers,) Whether SUMO chose the route of each by the traffic of the moment.
    """

    run: ObservedRun
    weight: Floats
    on_given_day: Flags
    routed_live: Flags

    @classmethod
    def of(cls, days: Sequence[PlanningDay], forecast: Forecast) -> "Population":
        """Return the drivers of these days' finished unguided runs, as far as a model holds them."""
        trajectories = []
        weight = []
        on_given_day = []
        routed_live = []
        for day in days:
            of_day = ObservedRun.of(read_trajectories(day.unguided.folder), forecast.streets, forecast.clock)
            trips = read_trips(day.unguided.folder)
            for trajectory in of_day.trajectories:
                trajectories.append(trajectory)
                weight.append(day.usual_share(trajectory.vehicle) / len(days))
                on_given_day.append(day.number == 0)
                routed_live.append(_ROUTING_DEVICE in trips[trajectory.vehicle].devices)

        run = ObservedRun.of(trajectories, forecast.streets, forecast.clock)
        return cls(run, floats(weight), np.array(on_given_day, bool), np.array(routed_live, bool))

    @property
    def trajectories(self) -> Sequence[Trajectory]:
        """Each driver's trip as it was driven."""
        return self.run.trajectories

    @cached_property
    def guidable(self) -> Flags:
        """(drivers,) Whether each is free to take another route."""
        return np.array([trajectory.guidable for trajectory in self.trajectories], bool)

    @cached_property
    def trips(self) -> list[Trip]:
        """Each driver's OD pair."""
        return [
            Trip(each.route[0], each.route[-1], each.via, each.vehicle_type.vehicle_class)
            for each in self.trajectories
        ]

    @cached_property
    def shares(self) -> Floats:
        """(drivers, 2) The share that each is of the mean day's vehicles, and of the given day's."""
        vehicles = np.column_stack([self.weight, self.on_given_day])
        return floats(vehicles / np.maximum(vehicles.sum(axis=0), 1))
