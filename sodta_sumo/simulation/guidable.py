"""Which vehicles may be given another route."""

from typing import Any

# These keep their routes whoever complies: they run on lines, on rails, or off the carriageway.
_KEPT_CLASSES = {
    *("bus", "tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway", "cable_car"),
    *("ship", "aircraft", "drone", "container", "bicycle", "scooter", "wheelchair", "pedestrian"),
}


def guidable(sumo: Any, vehicle: str) -> bool:
    """Whether a vehicle in the network is free to take another route."""
    vehicles = sumo.vehicle
    return not (
        vehicles.getVehicleClass(vehicle) in _KEPT_CLASSES
        or vehicles.getLine(vehicle)
        or vehicles.getStops(vehicle)
    )
