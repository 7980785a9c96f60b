"""Join edges into stretches, which traffic enters only at the start and leaves only at the end.

So it makes no difference to the model into how many edges a road was cut.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from sodta_sumo.converters.network.network import Connection, Network
from sodta_sumo.converters.network.roads import Lane

CAR = "passenger"
ARRIVE = -1  # the target of the movement that ends a trip
_SPEED_STEP = 1.3  # limits that differ by this factor differ in capacity, so their edges are not joined
_SLOWEST = 0.5  # m/s; a lane whose limit is lower counts as this


class Interruption(NamedTuple):
    """Pedestrians or trains that close a turn again and again."""

    load: float = 0.0  # the seconds for which they close it in each second, were none to overlap
    seconds: float = 0.0  # of one closure


@dataclass(frozen=True)
class Uses:
    """What a scenario does with its network."""

    classes: Collection[str] = (CAR,)  # vehicle classes
    origins: Collection[str] = ()  # edges; those that nothing leads to are origins anyway
    destinations: Collection[str] = ()  # edges; dead ends are destinations anyway
    apart: Collection[str] = ()  # edges that get cells of their own, such as those with an incident
    turns: Mapping[tuple[str, str], float] = field(default_factory=dict)  # vehicles from an edge to the next
    interruptions: Mapping[tuple[str, str], Interruption] = field(default_factory=dict)  # by turn


@dataclass(frozen=True)
class Stretch:
    edges: tuple[str, ...]
    lanes: tuple[Lane, ...]  # the last edge's lanes for cars, or where it has none, for the other classes
    length: float  # m
    seconds: float  # at the speed limit
    classes: frozenset[str]  # those that can drive all of it
    is_origin: bool
    segregated: frozenset[str]  # classes that have a lane of their own beside the cars', on the last edge

    @property
    def speed(self) -> float:
        return self.length / self.seconds


@dataclass(frozen=True)
class Movement:
    """From the end of one stretch to the start of another, or out of the network."""

    source: int
    target: int
    connections: tuple[Connection, ...]  # those for cars where there are any
    lanes: frozenset[int]  # indices on the source's last edge
    classes: frozenset[str]
    vehicles: float = 0.0  # as `Uses.turns` counts them
    interruption: Interruption = field(default_factory=Interruption)

    @cached_property
    def width(self) -> int:
        """The number of vehicles that can cross side by side."""
        return min(len(self.lanes), len({c.end.index for c in self.connections}) or len(self.lanes))

    @cached_property
    def crossing(self) -> tuple[float, float]:
        """The length in m, and the time in s at the speed limit, of the way across the junction."""
        return _measure(self.connections[0].inside if self.connections else ())


def divide(network: Network, uses: Uses) -> tuple[list[Stretch], list[Movement]]:
    lanes = {
        edge: mine for edge, every in network.edges.items() if (mine := _main_lanes(every, uses.classes))
    }
    turns: dict[tuple[str, str], list[Connection]] = defaultdict(list)
    for connection in network.connections:
        if any(map(connection.admits, uses.classes)):
            turns[connection.start.edge, connection.end.edge].append(connection)
    ways_out, ways_in = Counter(start for start, _ in turns), Counter(end for _, end in turns)
    first, last = {*uses.origins, *uses.apart}, {*uses.destinations, *uses.apart}
    crossed = {foe for ways in turns.values() for way in ways for foe in way.yields_to}
    onward = {
        start: end
        for (start, end), ways in turns.items()
        if ways_out[start] == ways_in[end] == 1 and start not in last and end not in first
        if [lane.index for lane in lanes[start]] == [lane.index for lane in lanes[end]]
        if all(c.state == "M" and not c.program for c in ways)
        if (start, end) not in uses.interruptions and not any(c.penalty for c in ways)
        if crossed.isdisjoint(ways)  # those who yield to it need its flow
        if 1 / _SPEED_STEP < max(map(_speed, lanes[start])) / max(map(_speed, lanes[end])) < _SPEED_STEP
    }
    stretches = []
    for edges in _chains(lanes, onward):
        joints = [turns[pair] for pair in pairwise(edges)]
        driven = [
            *(max(lanes[edge], key=_speed) for edge in edges),
            *(x for j in joints for x in j[0].inside),
        ]
        classes = _admitted(network.edges[edges[0]], uses).intersection(*(_users(j, uses) for j in joints))
        is_origin = edges[0] in uses.origins or not ways_in[edges[0]]
        main = lanes[edges[-1]]
        segregated = _admitted([lane for lane in network.edges[edges[-1]] if lane not in main], uses)
        stretches.append(Stretch(tuple(edges), main, *_measure(driven), classes, is_origin, segregated))
    beginning = {stretch.edges[0]: index for index, stretch in enumerate(stretches)}
    ending = {stretch.edges[-1]: index for index, stretch in enumerate(stretches)}
    movements = []
    for (start, end), ways in turns.items():
        if start in ending and end in beginning:
            best = tuple([way for way in ways if way.admits(CAR)] or ways)
            used = frozenset(way.start.index for way in best)
            classes = _users(ways, uses) & stretches[ending[start]].classes
            traffic = uses.turns.get((start, end), 0), uses.interruptions.get((start, end), Interruption())
            movements.append(Movement(ending[start], beginning[end], best, used, classes, *traffic))
    for edge, index in ending.items():
        if edge in uses.destinations or not ways_out[edge]:
            used = frozenset(lane.index for lane in lanes[edge])
            movements.append(Movement(index, ARRIVE, (), used, stretches[index].classes))
    return stretches, sorted(movements, key=lambda movement: (movement.source, movement.target))


def _chains(edges: Collection[str], onward: dict[str, str]) -> Iterable[list[str]]:
    continued, seen = set(onward.values()), set()
    for edge in [*(edge for edge in edges if edge not in continued), *edges]:  # the second pass finds rings
        chain = []
        while edge not in seen:
            seen.add(edge)
            chain.append(edge)
            edge = onward.get(edge, edge)
        if chain:
            yield chain


def _main_lanes(lanes: list[Lane], classes: Collection[str]) -> tuple[Lane, ...]:
    for_cars = [lane for lane in lanes if lane.permission.admits(CAR)]
    return tuple(for_cars or [lane for lane in lanes if any(map(lane.permission.admits, classes))])


def _admitted(lanes: list[Lane], uses: Uses) -> frozenset[str]:
    return frozenset(name for name in uses.classes if any(lane.permission.admits(name) for lane in lanes))


def _users(ways: list[Connection], uses: Uses) -> frozenset[str]:
    return frozenset(name for name in uses.classes if any(way.admits(name) for way in ways))


def _speed(lane: Lane) -> float:
    return max(lane.speed, _SLOWEST)


def _measure(lanes: Collection[Lane]) -> tuple[float, float]:
    lengths = [max(lane.length, 0.01) for lane in lanes]
    return sum(lengths), sum(length / _speed(lane) for length, lane in zip(lengths, lanes, strict=True))
