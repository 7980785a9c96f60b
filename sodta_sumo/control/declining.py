"""Drivers who take only some of the advice, from guidance or from SUMO's rerouting device."""

import hashlib
import heapq
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from sodta_sumo.guidance.plan import Route
from sodta_sumo.simulation.process import refusals
from sodta_sumo.simulation.rerouting_device import PERIOD
from sodta_sumo.simulation.vehicles import present_departures

_MOST_SKIPPED = 1440  # reroutes in a row, which last a day
_DRAW_BYTES = 4
_DRAWS = 2**32  # that those bytes can hold


def takes_advice(vehicle: str, piece: int, follow: float) -> bool:
    """Return whether a driver takes the `piece`-th advice that he or she gets. Every run draws alike."""
    digest = hashlib.blake2b(
        f"{piece} {vehicle}".encode(), digest_size=_DRAW_BYTES, person=b"follow"
    ).digest()
    return int.from_bytes(digest) / _DRAWS < follow


class DecliningDrivers:
    """Lets each reroute by the rerouting device of these `vehicles` happen only with the chance `follow`.

    A declined reroute is skipped rather than undone, so closure signs keep their effect. Only the one before
    insertion is undone, where the vehicle was loaded ahead of its time and so showed its own route.
    """

    def __init__(self, sumo: Any, vehicles: Collection[str], follow: float) -> None:
        self._sumo = sumo
        self._vehicles = set(vehicles)
        self._follow = follow
        self._own: dict[str, Route] = {}  # of those that are loaded and have not departed
        self._due: list[tuple[float, str, int]] = []  # a heap of the time, the vehicle and its next piece
        self._declined = 0
        self._refusals = refusals(sumo)
        self._step_length = sumo.simulation.getDeltaT()
        self._note_loaded()

    def step(self, t: float = 0) -> bool:
        """Act on the step that SUMO has just made."""
        now = self._sumo.simulation.getTime()
        self._note_loaded()
        while self._due and self._due[0][0] <= now:
            _, vehicle, piece = heapq.heappop(self._due)
            with suppress(*self._refusals):
                self._skip_declined(now, vehicle, piece)

        for vehicle in present_departures(self._sumo):
            if vehicle in self._vehicles:
                with suppress(*self._refusals):
                    self._depart(vehicle)
                # A step later, since a device may be fitted only now.
                heapq.heappush(self._due, (now, vehicle, 1))
        self._vehicles.difference_update(self._sumo.simulation.getArrivedIDList())
        return True

    def record(self) -> dict[str, object]:
        """Return what control.json holds."""
        return {"declined": self._declined}

    def _note_loaded(self) -> None:
        """Note the own routes of the vehicles that SUMO has just loaded."""
        for vehicle in self._sumo.simulation.getLoadedIDList():
            if vehicle in self._vehicles:
                with suppress(*self._refusals):
                    if self._sumo.vehicle.isRouteValid(vehicle):  # a trip has no route yet
                        self._own[vehicle] = tuple(self._sumo.vehicle.getRoute(vehicle))

    def _depart(self, vehicle: str) -> None:
        """Undo the route that the device chose before insertion, if the driver declines it."""
        vehicles = self._sumo.vehicle
        own = self._own.pop(vehicle, None)
        changed = own is not None and own != tuple(vehicles.getRoute(vehicle))
        if changed and vehicles.getRouteIndex(vehicle) == 0 and not takes_advice(vehicle, 0, self._follow):
            vehicles.setRoute(vehicle, own)
            self._declined += 1

    def _skip_declined(self, now: float, vehicle: str, piece: int) -> None:
        """Set the device to wake next for the first reroute that the driver takes."""
        if vehicle not in self._vehicles:
            return
        taken = (
            later for later in range(_MOST_SKIPPED) if takes_advice(vehicle, piece + later, self._follow)
        )
        skipped = next(taken, _MOST_SKIPPED)
        wait = (skipped + 1) * PERIOD
        self._sumo.vehicle.setParameter(vehicle, "device.rerouting.period", str(wait))
        self._declined += skipped
        heapq.heappush(self._due, (now + wait + self._step_length, vehicle, piece + skipped + 1))
