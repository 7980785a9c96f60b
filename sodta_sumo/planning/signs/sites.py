"""Where a sign can stand: on an edge that gives drivers time to read it, and room to change lanes."""

from sodta_sumo.control.tuning import TUNING
from sodta_sumo.converters.cells.stretches import CAR
from sodta_sumo.converters.network.roads import Roads
from sodta_sumo.guidance.prices import Route

_LEAST_SECONDS_ON_EDGE = 1.5  # at the speed limit; on a shorter edge a driver can pass within one step
_AMPLE_ROOM = 3.0  # times the least room, which a sign leaves where its edge is long enough


def can_carry_a_sign(roads: Roads, edge: str) -> bool:
    """Return whether cars use an edge, and stay on it for long enough."""
    lanes = roads.lanes_for(edge, CAR)
    return any(lane.length >= _LEAST_SECONDS_ON_EDGE * lane.speed for lane in lanes)


def position_on(roads: Roads, edge: str) -> float:
    """Return the metres from the start of an edge at which its sign stands."""
    return round(max(0.0, _length(roads, edge) - _AMPLE_ROOM * _least_room(roads, edge)), 1)


def first_fork(roads: Roads, route: Route) -> int | None:
    """Return the index of the first edge after which a sign at a route's start can ask for a turn."""
    room = -position_on(roads, route[0])
    for index, edge in enumerate(route[:-1]):
        room += _length(roads, edge)
        if room >= _least_room(roads, edge):
            return index
    return None


def place_before(roads: Roads, route: Route, fork: int) -> int | None:
    """Return the index of the last edge of a route from which a sign can ask for a turn after `fork`."""
    least_room = _least_room(roads, route[fork])
    metres = 0.0
    for index in range(fork, -1, -1):
        edge = route[index]
        metres += _length(roads, edge)
        if can_carry_a_sign(roads, edge) and metres - position_on(roads, edge) >= least_room:
            return index
    return None


def _least_room(roads: Roads, edge: str) -> float:
    """Return the metres before the end of an edge that a driver needs, to cross its lanes and to brake.

    On a single lane, reading the sign takes the place of a change of lanes.
    """
    speed = max(lane.speed for lane in roads.edges[edge])
    braking = speed**2 / (2 * TUNING.braking)
    lane_change = max(TUNING.lane_change_seconds * speed, TUNING.lane_change_metres)
    return braking + lane_change * max(1, len(roads.lanes_for(edge, CAR)) - 1)


def _length(roads: Roads, edge: str) -> float:
    return roads.edges[edge][0].length
