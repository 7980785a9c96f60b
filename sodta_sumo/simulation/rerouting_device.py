"""SUMO's own rerouting device: for the selfish arm, and for non-compliant drivers who answer back."""

import hashlib
from collections.abc import Collection
from typing import Any

from sodta_sumo.simulation.guidable import guidable
from sodta_sumo.simulation.selection import Selection

PERIOD = 60  # s between a driver's looks at the traffic
DEVICE_OPTIONS = ("device.rerouting.explicit", "device.rerouting.probability", "device.rerouting.period")


def device_options(vehicles: Collection[str]) -> dict[str, str]:
    """SUMO's options that equip exactly these vehicles."""
    # Probability 0 keeps the period away from trips, which all carry a device for their first route.
    return dict(zip(DEVICE_OPTIONS, (",".join(vehicles), "0", str(PERIOD)), strict=True))


def answers_back(vehicle: str, share: float) -> bool:
    # Not a CRC, salted or otherwise: it is linear, so the draw would depend on who complies.
    return int.from_bytes(hashlib.blake2b(vehicle.encode(), digest_size=4).digest()) / 2**32 < share


class Equipper:
    """Equips vehicles as they depart, where no option can name them ahead of the run."""

    def __init__(self, sumo: Any, compliance: Selection, share: float, named: Collection[str]) -> None:
        self._sumo, self._compliance, self._share, self._named = sumo, compliance, share, frozenset(named)

    def step(self, t: float = 0) -> bool:
        for vehicle in self._sumo.simulation.getDepartedIDList():
            if vehicle in self._named or self._is_reactive(vehicle):
                self._sumo.vehicle.setParameter(vehicle, "has.rerouting.device", "true")
                self._sumo.vehicle.setParameter(vehicle, "device.rerouting.period", str(PERIOD))
        return True

    def _is_reactive(self, vehicle: str) -> bool:
        return (
            answers_back(vehicle, self._share)
            and not self._compliance.includes(vehicle, self._sumo.vehicle.getTypeID(vehicle))
            and guidable(self._sumo, vehicle)
        )
