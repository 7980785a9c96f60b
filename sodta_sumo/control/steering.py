"""Changing one vehicle's route through TraCI, safely."""

import logging
from typing import Any

from sodta_sumo.guidance.plan import Route, Trip
from sodta_sumo.simulation.process import refusals

_GUIDED_COLOUR = (0, 114, 178, 255)
_IGNORE_CLOSURES = 8  # a bit of a vehicle's routing mode
_PERIOD = "device.rerouting.period"

log = logging.getLogger(__name__)


class Steering:
    """The TraCI commands that guidance gives to a vehicle."""

    def __init__(self, sumo: Any, colour: bool) -> None:
        self._sumo = sumo
        self._colour = colour
        self._periods: dict[str, str] = {}  # of the devices that were switched off

    def trip(self, vehicle: str, route: Route) -> Trip:
        """Return the OD pair of a vehicle on this route."""
        vehicles = self._sumo.vehicle
        return Trip(route[0], route[-1], tuple(vehicles.getVia(vehicle)), vehicles.getVehicleClass(vehicle))

    def has_device(self, vehicle: str) -> bool:
        """Return whether a vehicle carries SUMO's rerouting device."""
        return bool(self._sumo.vehicle.getParameter(vehicle, "has.rerouting.device") == "true")

    def take_over(self, vehicle: str) -> None:
        """Keep SUMO's own rerouting device, which every trip carries, from undoing the guidance."""
        vehicles = self._sumo.vehicle
        period = vehicles.getParameter(vehicle, _PERIOD) if self.has_device(vehicle) else "0"
        if float(period) > 0:
            self._periods[vehicle] = period
            vehicles.setParameter(vehicle, _PERIOD, "0")
        if self._colour:
            vehicles.setColor(vehicle, _GUIDED_COLOUR)

    def hand_back(self, vehicle: str) -> None:
        """Switch on again a device that `take_over` switched off."""
        period = self._periods.pop(vehicle, None)
        if period:
            self._sumo.vehicle.setParameter(vehicle, _PERIOD, period)

    def send(self, vehicle: str, rest: Route) -> bool:
        """Give a vehicle the rest of its route, from the edge that it is on. Return whether SUMO took it."""
        vehicles = self._sumo.vehicle
        before = vehicles.getRoute(vehicle)[max(0, vehicles.getRouteIndex(vehicle)) :]
        try:
            vehicles.setRoute(vehicle, rest)
            if self._is_open(vehicle):
                return True
            vehicles.setRoute(vehicle, before)
        except refusals(self._sumo) as error:
            log.debug("Vehicle '%s' refused a route: %s", vehicle, error)
        return False

    def can_follow(self, vehicle: str, own: Route, route: Route) -> bool:
        """Return whether a vehicle that has just departed can still stop before the two routes part."""
        vehicles = self._sumo.vehicle
        braking = vehicles.getSpeed(vehicle) ** 2 / (2 * vehicles.getDecel(vehicle))
        ahead = -vehicles.getLanePosition(vehicle)
        for mine, other in zip(own, route, strict=False):
            if mine != other or ahead >= braking:
                break
            ahead += self._sumo.lane.getLength(f"{mine}_0")
        return bool(ahead >= braking or own == route)

    def _is_open(self, vehicle: str) -> bool:
        """Return whether the vehicle's class may take every turn of its route now.

        `setRoute` takes anything under --ignore-route-errors, and a closed street from a vehicle whose
        routing mode lets it wait at closures.
        """
        vehicles = self._sumo.vehicle
        mode = vehicles.getRoutingMode(vehicle)
        if not mode & _IGNORE_CLOSURES:
            return bool(vehicles.isRouteValid(vehicle))
        vehicles.setRoutingMode(vehicle, mode & ~_IGNORE_CLOSURES)
        try:
            return bool(vehicles.isRouteValid(vehicle))
        finally:
            vehicles.setRoutingMode(vehicle, mode)
