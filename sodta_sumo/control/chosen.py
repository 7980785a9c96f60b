"""Tell whether a vehicle of a running simulation was chosen for guidance."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.guidance.recruits import Places, RecruitingRule, places_of
from sodta_sumo.simulation.guidable import Guidability

Choice = Compliance | RecruitingRule


def chosen_by(choice: Choice, sumo: Any, guidability: Guidability) -> Callable[[str], bool]:
    """Return a function that tells whether a loaded vehicle is chosen. Call it before changing the route."""
    if isinstance(choice, RecruitingRule):
        return partial(_is_recruited, sumo, choice, places_of(guidability.roads))
    return partial(_complies, sumo, choice)


def _complies(sumo: Any, compliance: Compliance, vehicle: str) -> bool:
    is_by_type = compliance.types is not None
    type_id = sumo.vehicle.getTypeID(vehicle) if is_by_type else ""
    return compliance.includes(vehicle, type_id)


def _is_recruited(sumo: Any, rule: RecruitingRule, places: Places, vehicle: str) -> bool:
    """With no unguided run to ask, the usual route of a trip is the one that SUMO has just found for it."""
    departure = sumo.vehicle.getDeparture(vehicle)
    delayed_until = departure if departure >= 0 else sumo.simulation.getTime()
    due = delayed_until - sumo.vehicle.getDepartDelay(vehicle)
    return rule.group_of(tuple(sumo.vehicle.getRoute(vehicle)), due, places) is not None
