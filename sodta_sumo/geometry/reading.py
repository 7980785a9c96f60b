"""Read the geometry of a SUMO network."""

from pathlib import Path

from sodta_sumo.converters.network.parts import Point
from sodta_sumo.converters.network.roads import Roads, read_roads
from sodta_sumo.ctm.arrays import Floats, floats, ints
from sodta_sumo.geometry.geometry import Geometry

# Lengths and speeds are divided by, so neither may be 0.
_LEAST_LENGTH = 0.1  # m
_LEAST_SPEED = 0.1  # m/s


def read_geometry(net_file: Path) -> Geometry:
    """Return the geometry of a .net.xml."""
    roads = read_roads(net_file)
    speed_limits = [max(lane.speed for lane in lanes) for lanes in roads.edges.values()]
    return Geometry(
        ids=list(roads.edges),
        names=[details.name or details.ref for details in roads.details.values()],
        shapes=[_shape(roads, edge) for edge in roads.edges],
        length=floats([max(lanes[0].length, _LEAST_LENGTH) for lanes in roads.edges.values()]),
        lanes=ints([max(len(roads.lanes_for(edge, "passenger")), 1) for edge in roads.edges]),
        limit=floats([max(limit, _LEAST_SPEED) for limit in speed_limits]),
        left_hand=roads.is_left_hand,
        crossing_seconds={turn: _crossing_seconds(roads, turn) for turn in roads.turns},
    )


def _shape(roads: Roads, edge: str) -> Floats:
    """Return an edge's line, carried on to the middle of both its junctions so that the map has no gaps."""
    shape = floats(roads.details[edge].shape)
    start, end = roads.ends[edge]
    if start in roads.junctions and end in roads.junctions:
        first = _carried_on(shape[1], shape[0], roads.junctions[start].position)
        last = _carried_on(shape[-2], shape[-1], roads.junctions[end].position)
        shape[0] = first
        shape[-1] = last
    return shape


def _carried_on(before: Floats, end: Floats, centre: Point) -> Floats:
    """Return the point straight ahead of a line's end that is nearest to a junction's centre."""
    heading = end - before
    ahead = float(heading @ (floats(centre) - end))
    if ahead <= 0:
        return end.copy()
    return floats(end + heading * ahead / (heading @ heading))


def _crossing_seconds(roads: Roads, turn: tuple[str, str]) -> float:
    """Return the time across a junction at the speed limit, by the turn's first connection."""
    _from_lane, _to_lane, *inside = roads.turns[turn][0]
    if not inside:
        return 0.0
    return sum(lane.length / max(lane.speed, _LEAST_SPEED) for lane in roads.lanes_across(inside[0]))
