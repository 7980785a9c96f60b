"""Changing one vehicle's route through TraCI, safely."""

import logging
from collections import Counter
from typing import Any, cast

from sodta_sumo.guidance.plan import Route, Trip

_GUIDED_COLOUR = (0, 114, 178, 255)

log = logging.getLogger(__name__)


class Steering:
    def __init__(self, sumo: Any, colour: bool) -> None:
        self.sumo, self._colour = sumo, colour
        self.counts: Counter[str] = Counter()
        self.refusal: type[Exception] = _refusal_of(sumo)

    def trip(self, vehicle: str, route: Route) -> Trip:
        vehicles = self.sumo.vehicle
        return Trip(route[0], route[-1], tuple(vehicles.getVia(vehicle)), vehicles.getVehicleClass(vehicle))

    def has_device(self, vehicle: str) -> bool:
        return bool(self.sumo.vehicle.getParameter(vehicle, "has.rerouting.device") == "true")

    def take_over(self, vehicle: str) -> None:
        """Keep SUMO's own rerouting device, which every trip carries, from undoing the guidance."""
        if self.has_device(vehicle):
            self.sumo.vehicle.setParameter(vehicle, "device.rerouting.period", "0")
        if self._colour:
            self.sumo.vehicle.setColor(vehicle, _GUIDED_COLOUR)

    def send(self, vehicle: str, rest: Route) -> bool:
        """Give a vehicle the rest of its route, from the edge that it is on. Return whether SUMO took it."""
        vehicles = self.sumo.vehicle
        before = vehicles.getRoute(vehicle)[max(0, vehicles.getRouteIndex(vehicle)) :]
        try:
            vehicles.setRoute(vehicle, rest)
            if vehicles.isRouteValid(vehicle):  # with --ignore-route-errors, setRoute takes anything
                return True
            vehicles.setRoute(vehicle, before)
        except self.refusal as error:
            log.debug("Vehicle '%s' refused a route: %s", vehicle, error)
        self.counts["refused"] += 1
        return False

    def can_follow(self, vehicle: str, own: Route, route: Route) -> bool:
        """Whether a vehicle that has just departed can still stop before the two routes part."""
        vehicles = self.sumo.vehicle
        braking = vehicles.getSpeed(vehicle) ** 2 / (2 * vehicles.getDecel(vehicle))
        ahead = -vehicles.getLanePosition(vehicle)
        for mine, other in zip(own, route, strict=False):
            if mine != other or ahead >= braking:
                break
            ahead += self.sumo.lane.getLength(f"{mine}_0")
        return bool(ahead >= braking or own == route)


def _refusal_of(sumo: Any) -> type[Exception]:
    """The error of a refused command. Importing libsumo puts its own class in the place of traci's."""
    if getattr(sumo, "isLibsumo", lambda: False)():
        return cast(type[Exception], sumo.TraCIException)
    import traci.connection

    return cast(type[Exception], traci.connection.TraCIException)
