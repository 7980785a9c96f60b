"""Streets that have stopped discharging, and unexpected jams, found from vehicles' own times."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sodta_sumo.control.state_estimate import Position, Snapshot, outflow
from sodta_sumo.control.tuning import Tuning
from sodta_sumo.control.usual_day import UsualDay
from sodta_sumo.ctm.arrays import Flags, Floats, floats, ints


class _Stay(NamedTuple):
    """A vehicle's time on its present stretch."""

    stretch: int
    entered: float  # s
    stopped: float  # s, since when it has been at about...
    room: float  # ...these m from the end


class Jams:
    """Needs only the vehicles in sight, so it works on probes as on all traffic."""

    def __init__(self, day: UsualDay, sees_all: bool, tuning: Tuning) -> None:
        self._day, self._tuning = day, tuning
        self._streets = streets = day.forecast.streets
        self._source = streets.stretch[: streets.turns]
        in_sight = 1.0 if sees_all else day.probes.sum() / max(day.departures.sum(), 1)
        self._enough = max(2.0, tuning.jam_vehicles * in_sight)
        self._stays: dict[str, _Stay] = {}
        self._last_exit = np.full(streets.turns, -np.inf)  # s
        self.stalled: Floats = np.zeros(streets.turns)  # s for which each turn has stalled, or 0
        self.jammed: Flags = np.zeros(len(streets.buffer), bool)  # by stretch
        self.stalls_seen = self.jams_seen = 0  # streets, once for each time

    def look(self, vehicles: Mapping[str, Position], seen: Snapshot) -> None:
        """Update `stalled` and `jammed` from the vehicles in sight and their counts."""
        streets, tuning, now = self._streets, self._tuning, seen.time
        driving = {name: p for name, p in vehicles.items() if not (p.waits or p.at_stop)}
        self._stays = {name: self._stay(now, name, position) for name, position in driving.items()}
        turns = ints([position.gauge for position in driving.values()])
        entered, stopped = floats([stay[1:3] for stay in self._stays.values()]).reshape(-1, 2).T

        self._last_exit[outflow(streets, seen.links)[: streets.turns] > 0] = now
        standing = np.zeros(streets.turns)
        np.maximum.at(standing, turns, now - stopped)
        standing = np.minimum(standing, now - self._last_exit)
        stalled = standing * (standing >= tuning.stall_seconds)
        self.stalls_seen += len(np.setdiff1d(self._source[stalled > 0], self._source[self.stalled > 0]))

        late = now - entered > tuning.jam_factor * self._day.slowest(now)[turns] + tuning.jam_seconds
        jammed = np.bincount(self._source[turns[late]], minlength=len(self.jammed)) >= self._enough
        self.jams_seen += int((jammed & ~self.jammed).sum())
        self.stalled, self.jammed = stalled, jammed

    def heads(self, present: Floats) -> Flags:
        """The jammed stretches that no full street holds up, with `present` (cells,) vehicles."""
        streets = self._streets
        on_road = streets.length > 0
        storage = self._day.forecast.diagrams.storage
        filled = np.zeros(len(self.jammed))
        np.maximum.at(filled, streets.stretch[on_road], (present / storage)[on_road])
        blocking = np.append(self.jammed | (filled > self._tuning.full), False)  # the last is for arrivals
        waiting = present[: streets.turns]
        held, total = (
            np.bincount(self._source, weights, len(filled))
            for weights in (waiting * blocking[streets.target], waiting)
        )
        return np.asarray(self.jammed & (2 * held < total))

    def _stay(self, now: float, name: str, position: Position) -> _Stay:
        stretch, stay = int(self._source[position.gauge]), self._stays.get(name)
        if stay is None or stay.stretch != stretch:
            return _Stay(stretch, now, now, position.room)
        moved = abs(stay.room - position.room) > self._tuning.creep
        return stay._replace(stopped=now, room=position.room) if moved else stay
