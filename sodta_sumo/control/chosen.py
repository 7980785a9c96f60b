"""Tell whether a vehicle of a running simulation was chosen for guidance."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sodta_sumo.control.steering import Steering
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.members import Campaign, UsualRoutes
from sodta_sumo.guidance.recruits import Places, UsualTrip, places_of
from sodta_sumo.simulation.guidable import Guidability

Choice = Compliance | Campaign


def chosen_by(choice: Choice, sumo: Any, guidability: Guidability) -> Callable[[str], bool]:
    """Return a function that tells whether a loaded vehicle is chosen. Call it before changing the route."""
    if isinstance(choice, Campaign):
        return _Recruits(sumo, choice, places_of(guidability.roads)).includes
    return partial(_complies, sumo, choice)


def _complies(sumo: Any, compliance: Compliance, vehicle: str) -> bool:
    is_by_type = compliance.types is not None
    type_id = sumo.vehicle.getTypeID(vehicle) if is_by_type else ""
    return compliance.includes(vehicle, type_id)


class _Recruits:
    """Tells who meets a campaign's rule."""

    def __init__(self, sumo: Any, campaign: Campaign, places: Places) -> None:
        self._sumo = sumo
        self._steering = Steering(sumo, colour=False)
        self._groups = campaign.rule.groups
        self._places = places
        self._usual_routes = UsualRoutes.of(campaign.unguided_run, places)

    def includes(self, vehicle: str) -> bool:
        """Return whether a loaded vehicle is recruited."""
        trip = UsualTrip.of(tuple(self._sumo.vehicle.getRoute(vehicle)), self._due(vehicle), self._places)
        if trip is None:
            return False
        # SUMO routes such a vehicle in the guided traffic, and so onto the streets that recruits have left.
        if self._steering.has_device(vehicle):
            trip = trip._replace(route=self._usual_routes.route_of(trip))
        return any(group.holds(trip) for group in self._groups)

    def _due(self, vehicle: str) -> float:
        """Return the simulation time at which a vehicle wants to set out."""
        vehicles = self._sumo.vehicle
        departure = vehicles.getDeparture(vehicle)
        delayed_until = departure if departure >= 0 else self._sumo.simulation.getTime()
        return float(delayed_until - vehicles.getDepartDelay(vehicle))
