"""Closures and slowdowns that nobody announced, read from the state of the lanes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from sodta_sumo.control.estimation.observation import LaneKey, LaneState
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.converters.scenario.incidents.incident import Incident

_SAME_SPEED = 0.01  # m/s; a network's file rounds its limits to this


class LaneIncidents:
    """Compares what cars may do on each lane with what the network's file says.

    Attributes:
        seen: The number of lanes that were closed to cars or got another limit, once for each time.
    """

    def __init__(self, roads: Roads, expected_seconds: float) -> None:
        """An incident is taken to last `expected_seconds` more, or as long again as it has."""
        self.seen = 0
        self._roads = roads
        self._expected_seconds = expected_seconds
        self._states: Mapping[LaneKey, LaneState] = {}
        self._current: dict[LaneKey, Incident] = {}

    @property
    def edges(self) -> set[str]:
        """The edges that have an incident now."""
        return {edge for edge, _ in self._current}

    def look(self, now: float, lanes: Mapping[LaneKey, LaneState]) -> bool:
        """Take in the state of the lanes. Return whether an incident has begun, changed or ended."""
        before = dict(self._current)
        for key, state in lanes.items():
            if state != self._states.get(key):
                self._update(now, key, state)
        self._states = lanes
        return self._current != before

    def incidents(self, now: float) -> list[Incident]:
        """Return the incidents that go on, each with the end that is expected."""
        return [
            replace(incident, end=now + max(self._expected_seconds, now - incident.begin))
            for incident in self._current.values()
        ]

    def closed_to(self, vehicle_class: str) -> set[str]:
        """Return the edges on which no lane admits a vehicle class now."""
        admits: dict[str, bool] = defaultdict(bool)
        for (edge, _), state in self._states.items():
            admits[edge] |= vehicle_class not in state.disallowed
        return {edge for edge, is_open in admits.items() if not is_open}

    def _update(self, now: float, key: LaneKey, state: LaneState) -> None:
        edge, index = key
        usual = self._roads.edges[edge][index]
        speed = None if CAR in state.disallowed else state.speed
        is_as_usual = speed is not None and abs(speed - usual.speed) < _SAME_SPEED

        if is_as_usual or not usual.permission.admits(CAR):
            self._current.pop(key, None)
        elif key not in self._current or self._current[key].speed != speed:
            self._current[key] = Incident(edge, now, now + self._expected_seconds, (index,), speed)
            self.seen += 1
