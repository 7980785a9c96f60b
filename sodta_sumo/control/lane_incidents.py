"""Closures and slowdowns that nobody announced, read from the state of the lanes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.converters.scenario.incidents import Incident

_EXPECTED = (
    900.0  # s that an incident is taken to last from now on, or as long again as it has, if that is longer
)


class LaneIncidents:
    def __init__(self, sumo: Any, edges: Sequence[str]) -> None:
        self._sumo = sumo
        lanes = [(edge, index) for edge in edges for index in range(sumo.edge.getLaneNumber(edge))]
        self._usual = {lane: speed for lane in lanes if (speed := self._speed(*lane)) is not None}
        self._current: dict[tuple[str, int], Incident] = {}
        self._ended: list[Incident] = []

    @property
    def seen(self) -> int:
        return len(self._current) + len(self._ended)

    def look(self, now: float) -> bool:
        """Return whether an incident has begun or ended since the last look."""
        changed = False
        for lane, usual in self._usual.items():
            speed, known = self._speed(*lane), self._current.get(lane)
            if speed != (known.speed if known else usual):
                changed = True
                if known and self._current.pop(lane).begin < now:
                    self._ended.append(replace(known, end=now))
                if speed != usual:
                    self._current[lane] = Incident(lane[0], now, now + _EXPECTED, (lane[1],), speed)
        return changed

    def incidents(self, now: float) -> list[Incident]:
        """Those of the past, and those that go on, with the end that is expected."""
        going = (replace(i, end=now + max(_EXPECTED, now - i.begin)) for i in self._current.values())
        return [*self._ended, *going]

    def _speed(self, edge: str, index: int) -> float | None:
        """The limit of a lane; None where cars may not use it."""
        lane = f"{edge}_{index}"
        return (
            None if CAR in self._sumo.lane.getDisallowed(lane) else float(self._sumo.lane.getMaxSpeed(lane))
        )
