"""SUMO's own rerouting device: for the selfish arm, and for non-compliant drivers who answer back."""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from sodta_sumo.converters.scenario.scenario import Scenario
from sodta_sumo.simulation.guidable import Guidability
from sodta_sumo.simulation.process import refusals, takes_a_route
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


def has_barred_streets(scenario: Scenario) -> bool:
    """Whether SUMO's device could gain time on a street that guidance must not use."""
    return bool(scenario.barred_edges) or scenario.has_signed_closures


def device_options(scenario: Scenario, vehicles: Collection[str]) -> dict[str, str]:
    """SUMO's options that equip these vehicles and change no other. See `Equipper` for the rest."""
    if has_barred_streets(scenario):  # the device would replace a route before `KeepOut` has seen it
        return {}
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
        self.equipped: list[str] = []  # in the last step
        self._guidability = guidability
        self._sumo, self._compliance, self._share, self._named = sumo, compliance, share, frozenset(named)

    def step(self, t: float = 0) -> bool:
        self.equipped = [
            v for v in present_departures(self._sumo) if v in self._named or self._is_reactive(v)
        ]
        for vehicle in self.equipped:
            self._sumo.vehicle.setParameter(vehicle, "has.rerouting.device", "true")
            self._sumo.vehicle.setParameter(vehicle, "device.rerouting.period", str(PERIOD))
        return True

    def _is_reactive(self, vehicle: str) -> bool:
        return (
            answers_back(vehicle, self._share)
            and not self._compliance.includes(vehicle, self._sumo.vehicle.getTypeID(vehicle))
            and self._guidability.allows(vehicle)
        )


class KeepOut:
    """Undoes a route of our devices that guidance could not give, such as one over a signed closure."""

    def __init__(self, sumo: Any, guidability: Guidability, equipper: Equipper) -> None:
        self._sumo, self._guidability, self._equipper = sumo, guidability, equipper
        self._routes: dict[str, tuple[str, tuple[str, ...]]] = {}  # each vehicle's route, with its id

    def step(self, t: float = 0) -> bool:
        vehicles = self._sumo.vehicle
        for vehicle in self._sumo.simulation.getArrivedIDList():
            self._routes.pop(vehicle, None)
        changed = [v for v, (name, _) in self._routes.items() if vehicles.getRouteID(v) != name]
        for vehicle in changed:
            self._check(vehicle)
        for vehicle in (*changed, *self._equipper.equipped):
            self._routes[vehicle] = vehicles.getRouteID(vehicle), tuple(vehicles.getRoute(vehicle))
        return True

    def _check(self, vehicle: str) -> None:
        vehicles, may_take = self._sumo.vehicle, self._guidability.may_take
        place = vehicles.getRouteIndex(vehicle)
        old, new = self._routes[vehicle][1][place:], vehicles.getRoute(vehicle)[place:]
        if not takes_a_route(self._sumo, place):
            return
        if old and not may_take(vehicle, new) and may_take(vehicle, old):
            with suppress(*refusals(self._sumo)):  # it has turned off already
                vehicles.setRoute(vehicle, old)
