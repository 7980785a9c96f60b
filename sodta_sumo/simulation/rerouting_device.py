"""SUMO's own rerouting device: for the selfish arm, and for non-compliant drivers who answer back."""

import hashlib
from collections.abc import Collection
from typing import Any

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.simulation.guidable import Guidability
from sodta_sumo.simulation.selection import Selection
from sodta_sumo.simulation.vehicle_types import present_departures

PERIOD = 60  # s between a driver's looks at the traffic
_EXPLICIT, _PROBABILITY, _PERIOD = (
    f"device.rerouting.{key}" for key in ("explicit", "probability", "period")
)


def has_own_devices(scenario: Scenario) -> bool:
    """Whether the scenario gives the device to anybody. SUMO's option for the period would reach them too."""
    return scenario.equips_rerouting or not scenario.settings.keys().isdisjoint(
        (_EXPLICIT, _PROBABILITY, _PERIOD)
    )


def device_options(scenario: Scenario, vehicles: Collection[str]) -> dict[str, str]:
    """SUMO's options that equip these vehicles and change no other. See `Equipper` for the rest."""
    if has_own_devices(scenario):
        return {_EXPLICIT: ",".join(filter(None, (scenario.settings.get(_EXPLICIT), *vehicles)))}
    # Probability 0 keeps the period away from trips, which all carry a device for their first route.
    # A random draw, even at 0, would change who gets the scenario's other devices.
    nobody_else = {_PROBABILITY: "0", "device.rerouting.deterministic": "true"}
    return {_EXPLICIT: ",".join(vehicles), _PERIOD: str(PERIOD), **nobody_else}


def answers_back(vehicle: str, share: float) -> bool:
    # Not a CRC, salted or otherwise: it is linear, so the draw would depend on who complies.
    return int.from_bytes(hashlib.blake2b(vehicle.encode(), digest_size=4).digest()) / 2**32 < share


class Equipper:
    """Equips vehicles and sets their period as they depart, where no option can do it for them alone."""

    def __init__(
        self, sumo: Any, compliance: Selection, guidability: Guidability, share: float, named: Collection[str]
    ) -> None:
        self._guidability = guidability
        self._sumo, self._compliance, self._share, self._named = sumo, compliance, share, frozenset(named)

    def step(self, t: float = 0) -> bool:
        for vehicle in present_departures(self._sumo):
            if vehicle in self._named or self._is_reactive(vehicle):
                self._sumo.vehicle.setParameter(vehicle, "has.rerouting.device", "true")
                self._sumo.vehicle.setParameter(vehicle, "device.rerouting.period", str(PERIOD))
        return True

    def _is_reactive(self, vehicle: str) -> bool:
        return (
            answers_back(vehicle, self._share)
            and not self._compliance.includes(vehicle, self._sumo.vehicle.getTypeID(vehicle))
            and self._guidability.allows(vehicle)
        )
