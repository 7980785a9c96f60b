"""The open loop: each compliant vehicle gets its route from the plan when it sets out."""

import heapq
from contextlib import suppress
from typing import Any

from sodta_sumo.control.steering import Steering
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.options import GuidanceOptions
from sodta_sumo.guidance.plan import Plan, Route, Trip
from sodta_sumo.guidance.policy import Policy
from sodta_sumo.guidance.rounding import Rounding
from sodta_sumo.simulation.guidable import guidable
from sodta_sumo.simulation.vehicle_types import present_departures


class OpenLoop:
    def __init__(
        self, sumo: Any, plan: Plan, compliance: Compliance, options: GuidanceOptions, colour: bool = False
    ) -> None:
        self._sumo, self._compliance, self.plan = sumo, compliance, plan
        self._options, self._policy = options, Policy(plan, options)
        self.latest = Plan()  # the closed loop's advice, which goes before the plan's
        self.steering, self.rounding = Steering(sumo, colour), Rounding()
        self.guided: dict[str, Trip] = {}  # the compliant vehicles that are due, or have been
        self._loaded: list[tuple[float, str]] = []  # a heap, by the time at which each is due
        self._waiting: set[str] = set()  # those that have their route but are not yet on the road
        self._step_length = sumo.simulation.getDeltaT()
        self._note_loaded()

    def step(self, t: float = 0) -> bool:
        self._note_loaded()
        for vehicle in present_departures(self._sumo):
            if vehicle in self._waiting:
                self._waiting.remove(vehicle)
            elif self._complies(vehicle):
                self._guide(vehicle, on_road=True)
        # The lane on which a vehicle is inserted may depend on its route, so it gets the route first.
        now = self._sumo.simulation.getTime()
        while self._loaded and self._loaded[0][0] < now + self._step_length:
            vehicle = heapq.heappop(self._loaded)[1]
            with self._unless_gone():
                if (
                    vehicle not in self.guided
                    and self._complies(vehicle)
                    and self._guide(vehicle, on_road=False)
                ):
                    self._waiting.add(vehicle)
        return True

    def record(self) -> dict[str, object]:
        return {"guided": len(self.guided), "diverted": 0, "refused": 0, **self.steering.counts}

    def _note_loaded(self) -> None:
        now = self._sumo.simulation.getTime()
        for vehicle in self._sumo.simulation.getLoadedIDList():
            with self._unless_gone():
                # A device would overwrite a route that is set before insertion.
                if self._chosen(vehicle) and not self.steering.has_device(vehicle):
                    heapq.heappush(self._loaded, (now - self._sumo.vehicle.getDepartDelay(vehicle), vehicle))

    def _unless_gone(self) -> suppress:
        """SUMO may drop a vehicle that it has loaded, and tells nobody."""
        return suppress(self.steering.refusal)

    def _chosen(self, vehicle: str) -> bool:
        by_type = self._compliance.types is not None
        return self._compliance.includes(vehicle, self._sumo.vehicle.getTypeID(vehicle) if by_type else "")

    def _complies(self, vehicle: str) -> bool:
        return self._chosen(vehicle) and guidable(self._sumo, vehicle)

    def _guide(self, vehicle: str, on_road: bool) -> bool:
        """Return whether the vehicle is settled."""
        vehicles, steering = self._sumo.vehicle, self.steering
        own: Route = tuple(vehicles.getRoute(vehicle))
        trip = self.guided[vehicle] = steering.trip(vehicle, own)
        policy = Policy(self.latest, self._options) if trip in self.latest.pairs else self._policy
        departure = vehicles.getDeparture(vehicle) if on_road else self._sumo.simulation.getTime()
        advice = policy.advise(trip, own, departure - vehicles.getDepartDelay(vehicle))
        if not advice or (on_road and vehicles.getRouteIndex(vehicle) != 0):
            return False
        shares = [
            share * (not on_road or steering.can_follow(vehicle, own, r)) for r, share in advice.items()
        ]
        route = self.rounding.choose(list(advice), shares, own) if any(shares) else own
        steering.take_over(vehicle)
        if route != own:
            steering.counts["diverted"] += steering.send(vehicle, route)
        return True
