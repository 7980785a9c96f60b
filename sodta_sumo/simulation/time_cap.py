"""When a run that has not emptied is stopped."""

from typing import Any

_GRACE = 3 * 3600  # s after the last departure that every run gets
_EXTENSION = 900  # s
_AT_MOST = 24 * 3600  # s after the last departure


class TimeCap:
    """A cap that the user set is final. Otherwise a slow but sound run is extended, and a gridlock is not."""

    def __init__(self, sumo: Any, last_departure: float, cap: float | None) -> None:
        self._simulation = sumo.simulation
        self._stop = last_departure + (_GRACE if cap is None else cap)
        self._latest = last_departure + (_AT_MOST if cap is None else cap)
        self._arrivals = self._teleports = 0  # shortly before the stop

    def is_over(self) -> bool:
        """Ask once in each step."""
        now = self._simulation.getTime()
        if now > self._stop - _EXTENSION:
            self._arrivals += self._simulation.getArrivedNumber()
            self._teleports += self._simulation.getStartingTeleportNumber()
        if now > self._stop and self._arrivals > self._teleports:
            self._stop = min(self._stop + _EXTENSION, self._latest)
            self._arrivals = self._teleports = 0
        return bool(now > self._stop)
