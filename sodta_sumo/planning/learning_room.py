"""How many more vehicles each turn can take, which limits how many drivers move onto it in one day.

Measured times show an empty side street as quick, however few vehicles it can pass. Without this limit the
drivers of a whole arterial move onto it at once, and lock the network.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from sodta_sumo.calibration.trajectories import Trajectory
from sodta_sumo.converters.network.network import Connection
from sodta_sumo.planning.learning_limits import Turn
from sodta_sumo.planning.learning_times import turns_of

_WINDOW = 600.0  # s; vehicles that depart within it compete for the same room
_SATURATION_FLOW = 0.5  # vehicles per second of green, on one lane
_YIELDING = 0.5  # of that flow, where a turn has to give way
_LEAST_ROOM = 0.1  # of a lane's capacity; the capacities are rough, and others may leave
_USABLE = 0.5  # of the spare capacity; queues block their junctions well before a turn is saturated


class Room:
    """The spare capacity of the turns, beside the traffic of one run."""

    def __init__(self, connections: Mapping[Turn, list[Connection]], traffic: Sequence[Trajectory]) -> None:
        self._connections = connections
        self._used: dict[tuple[int, str], float] = defaultdict(float)  # of a lane's capacity, by window
        flows = Counter((window_of(each), turn) for each in traffic for turn in turns_of(each.route))
        for (window, turn), vehicles in flows.items():
            for way in (ways := connections.get(turn, [])):
                self._used[window, way.start.id] += vehicles / len(ways) / _capacity(way)

    def vehicles(self, window: int, turn: Turn) -> float:
        """The vehicles that the turn can take in addition, of those that depart in this window."""
        lanes = {way.start.id: way for way in self._connections[turn]}
        return _USABLE * sum(
            _capacity(way) * max(1 - self._used.get((window, lane), 0), _LEAST_ROOM)
            for lane, way in lanes.items()
        )


def window_of(trajectory: Trajectory) -> int:
    return int(trajectory.departure // _WINDOW)


def _capacity(way: Connection) -> float:
    """Vehicles in a window."""
    if program := way.program:
        green = program.openness[way.link] - (1 - _YIELDING) * program.permitted[way.link]
        open_share = max(float(green @ program.durations / program.durations.sum()), 0.01)
    else:
        open_share = 1.0 if way.state == "M" else _YIELDING
    return _SATURATION_FLOW * open_share * _WINDOW
