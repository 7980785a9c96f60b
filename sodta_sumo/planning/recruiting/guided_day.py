"""The model's day while more and more drivers are guided."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.ctm.arrays import Floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Advice, Departures, Plan, Trip
from sodta_sumo.guidance.translation import plan_from
from sodta_sumo.optimize.routing.assign import assign
from sodta_sumo.planning.recruiting.population import Population
from sodta_sumo.planning.step import step_options

_PROXIMAL_SECONDS = 30.0  # half of a round's, since one step must show all that a batch can do
_GENERATIONS = 2  # of new paths in a step


@dataclass(frozen=True, eq=False)
class GuidedDay:
    """The mean day in the model, with some of its drivers on the routes that are best for all.

    Attributes:
        population: All of its drivers.
        forecast: The model, with the guided traffic on those routes. `link_prices` prices it.
        options: The limits on detours.
        following: (drivers,) The chance that each driver follows advice.
        saved_seconds: Of all drivers together, against the day without guidance.
    """

    population: Population
    forecast: Forecast
    options: GuidanceOptions
    following: Floats
    saved_seconds: float = 0.0

    @classmethod
    def unguided(cls, population: Population, forecast: Forecast, options: GuidanceOptions) -> "GuidedDay":
        """Return the day on which nobody is guided, in the calibrated model of a forecast."""
        nobody = Plan(forecast.clock.begin, forecast.clock.period_seconds)
        forecast = replace(forecast, others=population.run.counts(population.weight), compliant=nobody)
        return cls(population, forecast, options, np.zeros(len(population.weight)))

    def with_drivers(self, chances: Floats) -> "GuidedDay":
        """Return the day on which more drivers follow advice, each with a chance (drivers,) that is added.

        They join on their own routes, and then all who are guided take one step towards better ones.
        """
        population = self.population
        following = self.following + chances
        others = population.run.counts(population.weight * np.maximum(1 - following, 0))
        joined = replace(self.forecast, others=others, compliant=self._joined_by(chances))

        problem, choices = joined.pose(self.options)
        limits = replace(step_options(self.options, _PROXIMAL_SECONDS), generations=_GENERATIONS)
        result = assign(problem, choices, limits)
        trips = list(joined.compliant.pairs)
        plan = plan_from(trips, problem.pairs.vehicles, result.choices, joined.streets, joined.clock)
        return replace(
            self,
            forecast=replace(joined, compliant=plan),
            following=following,
            saved_seconds=self.saved_seconds + STEP * result.saved,
        )

    def _joined_by(self, chances: Floats) -> Plan:
        """Return the guided traffic, and with it these further drivers on their own routes."""
        plan = self.forecast.compliant
        by_trip: dict[Trip, Departures] = defaultdict(lambda: defaultdict(float))
        for trip, advice in plan.pairs.items():
            by_trip[trip].update(advice.departures())

        population = self.population
        periods = self.forecast.clock.period_at(population.run.due).tolist()
        for driver in np.flatnonzero(chances).tolist():
            route = population.trajectories[driver].route
            vehicles = float(chances[driver] * population.weight[driver])
            by_trip[population.trips[driver]][periods[driver], route] += vehicles
        return replace(plan, pairs={trip: Advice.of(departures) for trip, departures in by_trip.items()})
