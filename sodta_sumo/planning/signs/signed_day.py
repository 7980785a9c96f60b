"""The model's day under a set of schedules: what they save, and what each turn then costs."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sodta_sumo.control.estimation.usual_day import UsualDay
from sodta_sumo.control.live_prices import Outlook
from sodta_sumo.control.turn_graph import FORBIDDEN_SECONDS, TurnCosts, TurnGraph
from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.ctm.arrays import Floats, floats
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Advice, Departures, Plan, Trip
from sodta_sumo.guidance.prices import ARRIVAL
from sodta_sumo.guidance.pricing import LEAST_TIME
from sodta_sumo.guidance.signs import LEAST_SECONDS
from sodta_sumo.planning.signs.traffic import Course, HeedingDrivers, Schedules


@dataclass(frozen=True, eq=False)
class SignedDay:
    """The mean day in the model, with the drivers whom signs divert on paths of their own.

    Attributes:
        drivers: Those who heed signs.
        graph: The network's turns.
        model: The calibrated model. Its traffic is not used.
        options: The limits on detours.
        schedules: What the signs show.
    """

    drivers: HeedingDrivers
    graph: TurnGraph
    model: Forecast
    options: GuidanceOptions
    schedules: Schedules

    @cached_property
    def diverted(self) -> dict[int, Course]:
        """The course of each driver whom the signs divert."""
        return self.drivers.diverted_by(self.schedules)

    @cached_property
    def guided(self) -> Forecast:
        """The model with the signs."""
        population = self.drivers.population
        weight = population.weight.copy()
        diverted = list(self.diverted)
        weight[diverted] -= self.drivers.vehicles[diverted]
        others = population.run.counts(np.maximum(weight, 0))
        return replace(self.model, others=others, compliant=self._plan_of(self.diverted))

    @property
    def baseline(self) -> Forecast:
        """The model without the signs. The same drivers have paths in it, so that only the routes differ."""
        usual = {driver: self.drivers.courses[driver] for driver in self.diverted}
        return replace(self.guided, compliant=self._plan_of(usual))

    @cached_property
    def saved_seconds(self) -> float:
        """Of all drivers together."""
        if not self.diverted:
            return 0.0
        return self._seconds_of(self.baseline) - self._seconds_of(self.guided)

    def costs_in(self, slot: int) -> TurnCosts:
        """Return the times and the adjoint's prices of the turns, from the middle of a slot on."""
        return self._costs._replace(now=self.drivers.begin_of(slot) + LEAST_SECONDS / 2)

    def for_search(self, costs: TurnCosts) -> TurnCosts:
        """Return some costs with a charge on each turn that no detour may take."""
        return costs._replace(price=costs.price + self._charges)

    @cached_property
    def _usual_day(self) -> UsualDay:
        return UsualDay(self.guided, self.graph, self.options)

    @cached_property
    def _costs(self) -> TurnCosts:
        day = self._usual_day
        outlook = Outlook.of(day.priced, day)
        # Fast drivers gain on a whole stretch, which can be more than its short last edge takes.
        seconds = floats(np.maximum(LEAST_TIME * self.graph.free_flow, outlook.seconds))
        price = seconds + FORBIDDEN_SECONDS * day.to_turns(floats(day.priced.closed))
        if self.options.adjoint:
            price += outlook.tolls
        return TurnCosts(outlook.begin, outlook.begin, outlook.period_seconds, seconds, price)

    @cached_property
    def _charges(self) -> Floats:
        """(turns,) Forbids the turns that the model lacks, that cars may not take, or that are avoided."""
        graph = self.graph
        modelled = {(edge, following or ARRIVAL) for edge, following in self.model.streets.turn_between}
        is_modelled = np.array([turn in modelled for turn in graph.turns])
        is_open = is_modelled & graph.open_to(CAR) & ~graph.into(self.options.avoid)
        is_open |= graph.target == len(graph.edges)  # a search may end on any edge
        return floats(np.where(is_open, 0.0, FORBIDDEN_SECONDS))

    def _plan_of(self, courses: Mapping[int, Course]) -> Plan:
        """Return the heeding part of some drivers as traffic on these courses."""
        population = self.drivers.population
        clock = self.model.clock
        periods = clock.period_at(floats([population.trajectories[driver].due for driver in courses]))

        by_trip: dict[Trip, Departures] = defaultdict(lambda: defaultdict(float))
        for (driver, course), period in zip(courses.items(), periods.tolist(), strict=True):
            by_trip[population.trips[driver]][period, course.route] += float(self.drivers.vehicles[driver])
        pairs = {trip: Advice.of(departures) for trip, departures in by_trip.items()}
        return Plan(clock.begin, clock.period_seconds, pairs)

    def _seconds_of(self, forecast: Forecast) -> float:
        """Return the time of all drivers in a model, with what they were measured to take beyond it."""
        problem, choices = forecast.pose(self.options)
        run = problem.simulate(choices)
        vehicle_steps = run.vehicles + run.outflow * (forecast.error - forecast.diagrams.borrowed)
        return STEP * float(vehicle_steps.sum())
