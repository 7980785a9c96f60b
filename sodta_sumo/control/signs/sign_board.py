"""One sign in a running simulation: what it shows, and who passes it."""

import math
from collections.abc import Collection
from typing import Any

from sodta_sumo.guidance.sign_log import Shown
from sodta_sumo.guidance.signs import LEAST_SECONDS, Detour, Sign


class SignBoard:
    """Shows one detour at a time, or none, and holds each for the least time.

    Attributes:
        sign: Its place and its messages.
        showing: The detour that it shows now.
    """

    def __init__(self, sumo: Any, sign: Sign) -> None:
        self.sign = sign
        self.showing: Detour | None = None
        self._sumo = sumo
        self._changed = -math.inf  # s of simulation time
        self._shown: list[Shown] = []
        self._past: set[str] = set()  # the vehicles on its edge that are beyond it

    def may_change(self, now: float) -> bool:
        """Return whether the present message, or the lack of one, has lasted long enough."""
        return round(now - self._changed, 3) >= LEAST_SECONDS  # SUMO counts in milliseconds

    def show(self, now: float, detour: Detour | None) -> None:
        """Change to another detour, or to none."""
        if self.showing:
            self._shown[-1] = self._shown[-1]._replace(end=now)
        if detour:
            self._shown.append(Shown(now, math.inf, detour))
        self.showing = detour
        self._changed = now

    def passers(self, heeding: Collection[str]) -> list[str]:
        """Return those of the `heeding` vehicles that passed the sign in SUMO's last step."""
        vehicles = self._sumo.vehicle
        on_edge = [name for name in self._sumo.edge.getLastStepVehicleIDs(self.sign.edge) if name in heeding]
        self._past.intersection_update(on_edge)

        nearing = (name for name in on_edge if name not in self._past)
        passing = [name for name in nearing if vehicles.getLanePosition(name) >= self.sign.position]
        self._past.update(passing)
        return [name for name in passing if not self._set_out_beyond(name)]

    def count_driver(self) -> None:
        """Note that one more driver has taken the detour that is showing."""
        last = self._shown[-1]
        self._shown[-1] = last._replace(drivers=last.drivers + 1)

    def log(self, now: float) -> list[Shown]:
        """Return the messages so far. One that is still showing ends as soon as it may."""
        if not self.showing:
            return list(self._shown)
        *earlier, last = self._shown
        return [*earlier, last._replace(end=max(now, last.begin + LEAST_SECONDS))]

    def _set_out_beyond(self, name: str) -> bool:
        """Return whether a vehicle on the sign's edge was inserted with its rear beyond the sign."""
        vehicles = self._sumo.vehicle
        if vehicles.getRouteIndex(name) != 0:
            return False
        inserted_at = vehicles.getLanePosition(name) - vehicles.getDistance(name)
        return bool(inserted_at > self.sign.position + vehicles.getLength(name) + vehicles.getMinGap(name))
