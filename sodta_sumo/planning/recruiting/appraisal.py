"""What each driver's cooperation is worth: the price of the own route, less that of the cheapest one."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sodta_sumo.converters.cells.streets import STEP
from sodta_sumo.ctm.arrays import Floats, Ragged, floats, ints
from sodta_sumo.guidance.forecast import Forecast
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.own_routes import match_routes
from sodta_sumo.guidance.plan import Advice, Departures, Plan, Route, Trip
from sodta_sumo.guidance.pricing import run_adjoint, tolls_from
from sodta_sumo.guidance.translation import pose, rules_for
from sodta_sumo.optimize.routing.problem import FORBIDDING
from sodta_sumo.optimize.routing.search import LinkCosts, price_paths
from sodta_sumo.planning.recruiting.population import Population


class LinkPrices(NamedTuple):
    """What each link costs in one state of the traffic."""

    own: LinkCosts  # to the driver
    total: LinkCosts  # to all drivers together


def link_prices(forecast: Forecast, options: GuidanceOptions) -> LinkPrices:
    """Run a forecast's model and its adjoint, and return the prices of its links."""
    _, own, external_time = run_adjoint(forecast, options)
    if not options.adjoint:
        return LinkPrices(own, own)
    return LinkPrices(own, own._replace(price=floats(own.price + tolls_from(external_time))))


class Appraiser:
    """Values the drivers of a population at any prices. It heeds all the limits on detours."""

    def __init__(self, population: Population, forecast: Forecast, options: GuidanceOptions) -> None:
        streets = forecast.streets
        clock = forecast.clock
        self._options = options
        self._population = population
        self._drivers = np.flatnonzero(population.guidable).tolist()  # the arrays below have a row for each
        self._rules = rules_for(streets, options)

        trips = [population.trips[driver] for driver in self._drivers]
        routes = [population.trajectories[driver].route for driver in self._drivers]
        usual = _usual_routes(trips, routes)
        allowed = match_routes(forecast.routes, usual.pairs, streets)
        self._pairs, self._choices = pose(usual, streets, self._rules, options.max_detour, 1, allowed)

        number_of_pair = {trip: number for number, trip in enumerate(usual.pairs)}
        self._pair = ints([number_of_pair[trip] for trip in trips])
        place_in_pair = [
            usual.pairs[trip].routes.index(route) for trip, route in zip(trips, routes, strict=True)
        ]
        self._own_path = self._choices.pair_start[self._pair] + ints(place_in_pair)

        # Drivers of one pair and period share a search, from the middle of that period.
        period = clock.period_at(population.run.due[self._drivers])
        self._step = floats((period + 0.5) * clock.period_steps)
        takes_offers = self._pairs.longest[self._pair] >= 0
        self._searches = np.unique(np.column_stack([self._pair, self._step])[takes_offers], axis=0)

    def worth(self, prices: LinkPrices) -> Floats:
        """Return the seconds (drivers,) that each would save all drivers together on the cheapest route.

        This holds for the first few who move, and fades as more do. It is 0 for one who cannot be guided.
        """
        search_pair = ints(self._searches[:, 0])
        search_step = floats(self._searches[:, 1])
        offers = self._rules.offers(self._pairs, search_pair, search_step, prices.total)
        if self._options.max_sacrifice is not None:
            offers += self._rules.offers(self._pairs, search_pair, search_step, prices.own)
        choices, renumbered = self._choices.extended(offers)

        paths_of_pair = Ragged(choices.pair_start, np.arange(len(choices.pair)))
        paths = paths_of_pair.take(self._pair)  # by driver, all those of his or her pair
        first_path = paths.start[:-1]
        step = self._step[paths.owner]
        is_allowed = choices.offered[paths.items]
        if self._options.max_sacrifice is not None:
            seconds = STEP * price_paths(choices.paths, paths.items, step, prices.own)
            quickest = np.minimum.reduceat(seconds, first_path)
            is_allowed &= seconds <= quickest[paths.owner] + self._options.max_sacrifice

        price = price_paths(choices.paths, paths.items, step, prices.total)
        cheapest = np.minimum.reduceat(np.where(is_allowed, price, np.inf), first_path)
        own_price = price_paths(choices.paths, renumbered[self._own_path], self._step, prices.total)

        # A closed street bears a charge that is no time, and its queue is priced by the tolls already.
        own_price %= FORBIDDING
        gain = own_price - cheapest
        worth = np.zeros(len(self._population.weight))
        worth[self._drivers] = STEP * np.maximum(gain, 0)
        return worth


def _usual_routes(trips: list[Trip], routes: list[Route]) -> Plan:
    """Return a plan of a single period that has these routes for these trips. Its numbers mean nothing."""
    by_trip: dict[Trip, Departures] = defaultdict(dict)
    for trip, route in zip(trips, routes, strict=True):
        by_trip[trip][0, route] = 1.0
    return Plan(pairs={trip: Advice.of(departures) for trip, departures in by_trip.items()})
