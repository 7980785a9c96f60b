"""The compliant drivers: finding them as they set out, and passing advice on to them. Both loops use this."""

import heapq
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from sodta_sumo.control.chosen import Choice, chosen_by
from sodta_sumo.control.declining import takes_advice
from sodta_sumo.control.steering import Steering
from sodta_sumo.guidance.plan import Route, Trip
from sodta_sumo.guidance.rounding import Rounding
from sodta_sumo.simulation.guidable import Guidability
from sodta_sumo.simulation.process import refusals, takes_a_route
from sodta_sumo.simulation.vehicles import present_departures

# Takes a trip, the driver's own route and the time at which it is due. Gives shares by route, or none.
Adviser = Callable[[Trip, Route, float], Mapping[Route, float]]


@dataclass
class Driver:
    """What a controller knows of a guided driver."""

    trip: Trip
    own: Route  # the route without guidance
    # Until it shows whether advice was taken: the routes that the driver may be on, the latest advice last.
    possible: list[Route] = field(default_factory=list)


class Drivers:
    """Advises each compliant vehicle as it sets out, and carries later advice to it.

    Only this class knows who declines. A controller sees that when a driver misses the advised turn.

    Attributes:
        follow: The chance that a driver takes a piece of advice.
        guidability: Who may be guided, and along which routes.
        guided: The guided drivers who are due or under way.
    """

    def __init__(self, sumo: Any, choice: Choice, follow: float, colour: bool = False) -> None:
        self.follow = follow
        self.guidability = Guidability(sumo)
        self.guided: dict[str, Driver] = {}

        self._sumo = sumo
        self._is_chosen = chosen_by(choice, sumo, self.guidability)
        self._steering = Steering(sumo, colour)
        self._rounding = Rounding()
        self._refusals = refusals(sumo)
        self._step_length = sumo.simulation.getDeltaT()
        self._counts = Counter(guided=0, diverted=0, refused=0, barred=0, declined=0, let_go=0)
        self._pieces: Counter[str] = Counter()  # of advice, by vehicle
        self._loaded: list[tuple[float, str]] = []  # a heap, by the time at which each is due
        self._met: set[str] = set()  # all that were ever guided
        self._note_loaded()

    def step(self, advise: Adviser) -> list[str]:
        """Advise the drivers who set out, and return them. Call it after every step of SUMO."""
        self._note_loaded()
        for vehicle in self._sumo.simulation.getArrivedIDList():
            self.guided.pop(vehicle, None)

        newcomers = []
        for vehicle in present_departures(self._sumo):
            with self._unless_gone():
                if not self._pieces[vehicle] and self._complies(vehicle):
                    self._set_out(vehicle, advise, on_road=True)
                    newcomers.append(vehicle)

        # The lane on which a vehicle is inserted may depend on its route, so it gets the route first.
        next_step = self._sumo.simulation.getTime() + self._step_length
        while self._loaded and self._loaded[0][0] < next_step:
            _, vehicle = heapq.heappop(self._loaded)
            with self._unless_gone():
                if vehicle not in self._met and self._complies(vehicle):
                    self._set_out(vehicle, advise, on_road=False)
                    newcomers.append(vehicle)
        return newcomers

    def can_reroute(self, place: int) -> bool:
        """Return whether SUMO takes a new route for a vehicle on the edge with this index in its route."""
        return takes_a_route(self._sumo, place)

    def offer(self, vehicle: str, present: Route, route: Route, place: int) -> bool:
        """Advise a whole route instead of the `present` one, to a driver on the edge with the index `place`.

        Return whether the advice was given, which does not tell whether it was taken.
        """
        with self._unless_gone():
            if not self._may_be_guided(vehicle):
                self._let_go(vehicle)
            elif self._may_take(vehicle, route[place:]):
                return self._give(vehicle, present, route, place)
        return False

    def believed_route(self, vehicle: str, actual: Route, place: int) -> Route:
        """Return the route that a controller must take a vehicle to be on, by the edges it has driven."""
        driver = self.guided.get(vehicle)
        if driver is None:
            return actual
        if actual[-1] != driver.trip.destination:
            self._let_go(vehicle)
            return actual
        if not driver.possible:
            return actual

        driven = actual[: max(place, 0) + 1]
        possible = [route for route in driver.possible if route[: len(driven)] == driven]
        driver.possible = possible if len(possible) > 1 else []
        return driver.possible[-1] if driver.possible else actual

    def record(self) -> dict[str, object]:
        """Return the counts for control.json."""
        return {**self._counts, "guided": len(self._met)}

    def _note_loaded(self) -> None:
        """Note when the compliant vehicles that SUMO has just loaded are due."""
        now = self._sumo.simulation.getTime()
        for vehicle in self._sumo.simulation.getLoadedIDList():
            with self._unless_gone():
                # A device would overwrite a route that is set before insertion.
                if self._is_chosen(vehicle) and not self._steering.has_device(vehicle):
                    due = now - self._sumo.vehicle.getDepartDelay(vehicle)
                    heapq.heappush(self._loaded, (due, vehicle))

    def _unless_gone(self) -> suppress:
        """Return a context that ends quietly if a vehicle has gone. SUMO drops some, and tells nobody."""
        return suppress(*self._refusals)

    def _complies(self, vehicle: str) -> bool:
        return self._is_chosen(vehicle) and self.guidability.allows(vehicle)

    def _may_be_guided(self, vehicle: str) -> bool:
        """Return whether a vehicle is still free. It may have got a stop or a new destination under way."""
        driver = self.guided.get(vehicle)
        return (
            driver is not None
            and self._sumo.vehicle.getRoute(vehicle)[-1] == driver.trip.destination
            and self.guidability.allows(vehicle)
        )

    def _let_go(self, vehicle: str) -> None:
        if self.guided.pop(vehicle, None):
            self._counts["let_go"] += 1
            self._steering.hand_back(vehicle)

    def _may_take(self, vehicle: str, rest: Route) -> bool:
        """Return whether a route meets no closure, and nothing that would change or end the trip."""
        if self.guidability.may_take(vehicle, rest):
            return True
        self._counts["barred"] += 1
        return False

    def _set_out(self, vehicle: str, advise: Adviser, *, on_road: bool) -> None:
        """Take on a driver who is due or has just been inserted, and give the first advice."""
        vehicles = self._sumo.vehicle
        own: Route = tuple(vehicles.getRoute(vehicle))
        driver = Driver(self._steering.trip(vehicle, own), own)
        self.guided[vehicle] = driver
        self._met.add(vehicle)
        if on_road and vehicles.getRouteIndex(vehicle) != 0:
            return

        departure = vehicles.getDeparture(vehicle) if on_road else self._sumo.simulation.getTime()
        advice = advise(driver.trip, own, departure - vehicles.getDepartDelay(vehicle))
        if not advice:
            return

        shares = [
            share if self._can_start_on(vehicle, route, on_road=on_road) else 0.0
            for route, share in advice.items()
        ]
        route = self._rounding.choose(list(advice), shares, own) if any(shares) else own
        if self._give(vehicle, own, route, 0) and route != own:
            self._counts["diverted"] += 1

    def _can_start_on(self, vehicle: str, route: Route, *, on_road: bool) -> bool:
        own = self.guided[vehicle].own
        if route == own:
            return True
        return self._may_take(vehicle, route) and (
            not on_road or self._steering.can_follow(vehicle, own, route)
        )

    def _give(self, vehicle: str, present: Route, route: Route, place: int) -> bool:
        """Give a piece of advice, which may be declined. Return False if SUMO refuses the route."""
        is_taken = takes_advice(vehicle, self._pieces[vehicle], self.follow)
        self._pieces[vehicle] += 1
        is_change = route != present

        if is_taken:
            if is_change and not self._steering.send(vehicle, route[place:]):
                self._counts["refused"] += 1
                return False
            self._steering.take_over(vehicle)
        elif is_change:
            self._counts["declined"] += 1

        if is_change and self.follow < 1:
            driver = self.guided[vehicle]
            earlier = [each for each in driver.possible or [present] if each != route]
            driver.possible = [*earlier, route]
        return True
