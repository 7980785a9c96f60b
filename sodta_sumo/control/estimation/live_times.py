"""The time that each turn takes now, from the vehicles in sight.

By Little's law, that time is the vehicle-seconds spent before the turn over the vehicles that got through.
Unlike the times of finished drives, this grows at once where a queue stands still.
"""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from sodta_sumo.control.estimation.observation import Sighting
from sodta_sumo.control.tuning import TUNING
from sodta_sumo.control.turn_graph import TurnGraph
from sodta_sumo.ctm.arrays import NONE, Flags, Floats, floats, ints


class LiveTimes:
    """Follows vehicles from look to look. Of a route, only the part driven and the next turn are counted.

    Attributes:
        present: (turns,) The vehicles that headed for each turn at the last look.
        waiting: By edge, those that waited to be inserted on it.
        newcomers: The number of vehicles that the last look saw for the first time.
        passed: (turns,) The vehicles that made each turn between the last two looks.
        stalled: (turns,) Where vehicles have long waited, and none has got through.
    """

    def __init__(self, graph: TurnGraph, now: float) -> None:
        self._graph = graph
        self._time = now
        self._sightings: Mapping[str, Sighting] = {}
        self._known: set[str] = set()

        turns = len(graph.turns)
        self.present: Floats = np.zeros(turns)
        self.waiting: Counter[str] = Counter()
        self.newcomers = 0
        self.passed: Floats = np.zeros(turns)
        self.stalled: Flags = np.zeros(turns, bool)

        # Sums over the looks so far, in which each look fades with its age.
        self._span = 0.0  # s
        self._spent: Floats = np.zeros(turns)  # vehicle-seconds
        self._exits: Floats = np.zeros(turns)  # vehicles
        self._last_moved = np.full(turns, now)  # s; when each turn was last made, or nobody headed for it
        self._last_empty = np.full(turns, now)  # s; when nobody was on each turn's edge

    def look(self, now: float, sightings: Mapping[str, Sighting]) -> None:
        """Take in the vehicles in sight."""
        elapsed = now - self._time
        self.present = self._count(self._next_turns(sightings))
        self.passed = self._count(self._turns_made(sightings))
        self.waiting = Counter(seen.route[0] for seen in sightings.values() if seen.place < 0)
        self.newcomers = sum(name not in self._known for name in sightings)

        kept = math.exp(-elapsed / TUNING.memory_seconds)
        self._span = kept * self._span + elapsed
        self._spent = kept * self._spent + elapsed * self.present
        self._exits = kept * self._exits + self.passed

        self._last_moved[(self.passed > 0) | (self.present == 0)] = now
        self._last_empty[self._graph.by_edge(self.present) == 0] = now
        self.stalled = now - self._last_moved >= self._graph.free_flow + TUNING.stall_seconds

        self._time = now
        self._sightings = sightings
        self._known.update(sightings)

    @property
    def flow(self) -> Floats:
        """(turns,) The vehicles in sight that have lately made each turn, per second."""
        return self._exits / max(self._span, 1.0)

    @property
    def occupied_seconds(self) -> Floats:
        """(turns,) For how long each turn's edge has had vehicles on it."""
        return floats(self._time - self._last_empty)

    def delay_beyond(self, expected: Floats) -> Floats:
        """Return the seconds (turns,) that each turn has lately taken beyond the `expected` ones (turns,).

        The turns of an edge share one delay, unless one has stalled. Drivers who are told of each turn's own
        queue all switch lanes and streets for it, which costs the others more than it saves them.
        """
        excess = self._graph.by_edge(self._spent - expected * self._exits)
        delay = excess / (self._graph.by_edge(self._exits) + TUNING.prior_vehicles)
        standing = self._time - self._last_moved
        return floats(np.where(self.stalled, np.maximum(delay, standing), delay))

    def _next_turns(self, sightings: Mapping[str, Sighting]) -> list[int]:
        """Return the turn that each vehicle heads for, unless it waits to be inserted or is at a stop."""
        driving = (seen for seen in sightings.values() if seen.place >= 0 and not seen.at_stop)
        return [self._graph.along(seen.route)[seen.place] for seen in driving]

    def _turns_made(self, sightings: Mapping[str, Sighting]) -> list[int]:
        """Return the turns that the vehicles have made since the last look, those that arrived too."""
        made: list[int] = []
        for name, seen in sightings.items():
            if name in self._sightings:
                since = max(self._sightings[name].place, 0)
            else:  # unless it has been out of sight, as in a teleport, it has just set out
                since = seen.place if name in self._known else 0
            if seen.place > since:
                made += self._graph.along(seen.route)[since : seen.place].tolist()

        for name in self._sightings.keys() - sightings.keys():
            last = self._sightings[name]
            rest = self._graph.along(last.route)[max(last.place, 0) :]
            could_have_arrived = self._graph.free_flow[rest[1:-1]].sum() <= TUNING.look_seconds
            if could_have_arrived:
                made += rest.tolist()
        return made

    def _count(self, turns: list[int]) -> Floats:
        """Return how often (turns,) each turn is listed."""
        listed = ints(turns)
        return floats(np.bincount(listed[listed != NONE], minlength=len(self._graph.turns)))
