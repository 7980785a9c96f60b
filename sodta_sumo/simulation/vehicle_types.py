"""Record what SUMO's outputs do not say about the vehicles: their types, and who may be guided."""

from contextlib import suppress
from typing import Any

from sodta_sumo.simulation.guidable import Guidability
from sodta_sumo.simulation.loaded_files import IN_STATE
from sodta_sumo.simulation.process import refusals
from sodta_sumo.simulation.selection import Selection


class VehicleRecorder:
    """Notes each vehicle as it departs. It only reads, so the run is that of plain `sumo`."""

    def __init__(
        self, sumo: Any, compliance: Selection, guidability: Guidability, *, guided: bool = False
    ) -> None:
        self._sumo, self._compliance, self._guidability = sumo, compliance, guidability
        self._types: dict[str, str] = {}
        self._kept = dict.fromkeys(guidability.files.in_state, IN_STATE)  # each with its reason
        self._teleported: dict[str, None] = {}
        self._via: dict[str, list[str]] = {}
        self._kinds: dict[str, dict[str, object]] = {}
        self._is_guided = guided
        self._judge_own_routes()

    def step(self, t: float = 0) -> bool:
        vehicles = self._sumo.vehicle
        self._judge_own_routes()
        self._teleported |= dict.fromkeys(self._sumo.simulation.getStartingTeleportIDList())
        for vehicle in present_departures(self._sumo):
            kind = self._types[vehicle] = vehicles.getTypeID(vehicle).partition("@")[0]
            if kind not in self._kinds:
                self._kinds[kind] = {
                    "vehicle_class": vehicles.getVehicleClass(vehicle),
                    "spacing": vehicles.getLength(vehicle) + vehicles.getMinGap(vehicle),
                    "reaction": vehicles.getTau(vehicle),
                    "acceleration": vehicles.getAccel(vehicle),
                }
            if reason := self._guidability.reason(vehicle):
                self._kept[vehicle] = reason
            elif via := vehicles.getVia(vehicle):
                self._via[vehicle] = list(via)
        return True

    def record(self) -> dict[str, object]:
        """The content of census.json. Ask as the run ends."""
        kept = self._kept
        compliant = [
            v for v, kind in self._types.items() if v not in kept and self._compliance.includes(v, kind)
        ]
        return {
            "compliant": compliant,
            "kept": list(kept),
            "kept_because": kept,
            "stopped_at_end": self._never_arriving(),
            "teleported": list(self._teleported),
            "via": self._via,
            "types": self._types,
            "kinds": self._kinds,
        }

    def _judge_own_routes(self) -> None:
        """A controller changes a fixed route before its vehicle departs, so look at it when it is loaded."""
        for vehicle in self._sumo.simulation.getLoadedIDList() if self._is_guided else ():
            with suppress(*refusals(self._sumo)):  # SUMO may have dropped it again
                if self._sumo.vehicle.getParameter(vehicle, "has.rerouting.device") != "true":
                    self._guidability.reason(vehicle)

    def _never_arriving(self) -> list[str]:
        """The vehicles that are left by design, and not by a jam: parked, idle, or waiting for a driver."""
        vehicles = self._sumo.vehicle
        if not self._sumo.simulation.getMinExpectedNumber():
            return list(vehicles.getLoadedIDList())
        taxis = set(vehicles.getTaxiFleet(-1))
        return [v for v in vehicles.getIDList() if v in taxis or present_stop(self._sumo, v)]


def present_stop(sumo: Any, vehicle: str) -> Any:
    """The stop at which a vehicle stands, or None. `isStopped` is always false in the mesoscopic model."""
    return next((stop for stop in sumo.vehicle.getStops(vehicle, 1) if stop.arrival >= 0), None)


def present_departures(sumo: Any) -> list[str]:
    """The vehicles that departed in the last step and have not left the network in the same one."""
    departed = sumo.simulation.getDepartedIDList()
    gone = set(sumo.simulation.getArrivedIDList()) if departed else ()
    return [vehicle for vehicle in departed if vehicle not in gone]
